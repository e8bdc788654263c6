vaiod.toml(5)

# NAME

vaiod.toml - the channel table of vaiod

# DESCRIPTION

The file is TOML. It has a *[device.*_NAME_*]* for each chip, port or box, and a
*[channel.*_NUMBER_*]* for each input and output. A channel's number is written
in the file, so an edit never renumbers the others. Numbers may be left unused.

Durations are strings with *us*, *ms* or *s*, such as "2.5ms". Relative paths
start at the file's folder. Keys, names and fixed words may be in any letter
case. *vaiod --check* lists all mistakes, each with its line. An unknown key is
a mistake, and so are two channels on one output.

# EXAMPLE

```
[device.pi]
driver = "gpio"

[channel.0]
name = "part_present"
device = "pi"
line = "GPIO17"
direction = "input"
active_low = true
debounce = "2ms"

[channel.1]
name = "lamp"
device = "pi"
line = "GPIO27"
direction = "output"
```

# SERVER

The table *[server]* is optional. If the system refuses one of its settings,
vaiod logs why and runs without it.

*realtime_priority* = _number_
	Run with this SCHED_FIFO priority, from 1 to 99, so that other programs do not
	delay events and pulses. The default, 0, is the ordinary scheduler. A priority
	needs CAP_SYS_NICE. Keep it below 50, which is the priority of the kernel's
	interrupt threads.

	If a reload changes the priority, the threads of the devices that stay keep
	the old one. With a priority, vaiod keeps the memory that it has used, since
	giving it back takes time.

*lock_memory* = true
	Keep the daemon in memory, so that it never waits for a page from the disk.
	It needs CAP_IPC_LOCK, or an unlimited RLIMIT_MEMLOCK.

# LISTENERS

Each *[[listen]]* is a socket for clients. If the file has none, vaiod listens on
_/run/va-ioserver.sock_.

A listener has either *unix* or *tcp*.

*unix* = _path_
	Listen on a UNIX socket at this path. vaiod replaces a socket that a crash left
	behind, but not one that a running server owns.

*owner*, *group* = _name_ | _number_
	The owner and the group of a UNIX socket. The default is the daemon's own.
	Unless vaiod runs as root, it can only choose a group that it is in.

*mode* = "_octal_"
	The permissions of a UNIX socket. A client needs write permission to connect.
	The default is "0660" with *group*, and "0600" without.

*tcp* = "_address_:_port_"
	Listen on TCP. The address is an IPv4 address, an IPv6 address in brackets, or
	localhost for 127.0.0.1.
	"0.0.0.0:1234" is every IPv4 address, and "[::]:1234" every address of both
	kinds.

*password_file* = _path_
	Clients must give the password on this file's first line; see *vaio*(7).
	Make the file readable by vaiod alone. Without TLS, the password crosses the
	network as plain text. By default there is no password.

*allow_unauthenticated* = true
	Allow a *tcp* listener that other machines can reach to have no password.
	Without this key, such a listener is a mistake, even with TLS or *read_only*.

*tls_cert*, *tls_key* = _path_
	Make a *tcp* listener speak only TLS, 1.2 or later. These are PEM files: the
	certificate followed by its chain, and its key with no pass phrase. Clients
	are not asked for certificates. Handshakes take turns on a thread of their
	own, and are much quicker with an elliptic-curve key than with RSA.

*read_only* = true
	Clients may not write outputs: the command *O* gets error 3.
	By default they may.

```
[[listen]]
unix = "/run/va-ioserver.sock"

[[listen]]
tcp = "[::]:1234"
password_file = "password"
tls_cert = "cert.pem"
tls_key = "key.pem"
```

This makes a certificate for the host pi.local, and gives the secrets to the
package's user. Run it as root in _/etc/vaiod_:

```
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \\
	-days 3650 -subj /CN=pi.local -addext subjectAltName=DNS:pi.local \\
	-keyout key.pem -out cert.pem
chown vaiod key.pem password
chmod 600 key.pem password
```

*vaiod --check* and each reload read the password and the certificate again.

Clients stay connected through a reload, even if their password has changed or
their listener is gone. A change of *read_only* applies to them at once.

A reload cannot move a TCP port from one address to all addresses, or back. That
takes a restart.

# DEVICES

*driver*
	The driver is one of those below. The page beside it describes the keys of the
	device and of its channels.

[[ *gpio*, *pwm*, *iio*, *can*
:[ *vaiod-board*(5)
|  *modbus*
:  *vaiod-modbus*(5)
|  *rio3*
:  *vaiod-rio3*(5)
|  *rioc*
:  *vaiod-rioc*(5)
|  *turag*
:  *vaiod-turag*(5)
|  *dio*
:  *vaiod-dio*(5)
|  *track*
:  *vaiod-line*(5)
|  *sim*
:  SIMULATION, below

# CHANNELS

*device* = _NAME_
	The device that the channel is on.

*name*
	The name stands for the channel in *vaioctl*(1), on the web page and in MQTT
	topics. It must be unique, and not all digits.

*range* = [_lo_, _hi_]
	The lowest and the highest value, in the device's raw units. The default is
	all that the wire carries. A client sees the raw value minus _lo_, which runs
	from 0 to _hi_ - _lo_. That is how a signed quantity crosses VAIO, whose values
	are unsigned.

	A reading outside the range is clamped. The first such reading is logged,
	*vaioctl list* marks each, and *vaioctl status* counts them.

	A channel's _rest value_ is 0, or in a signed range the value that stands
	for raw 0, so that a motor at rest stands still.

*active_low* = true
	A client's 1 is the low level. On a channel with more than two values, this
	reverses the range, which must not be signed.

*scale*, *offset* = _number_, *scale_unit* = _text_
	Clients such as *vaioctl*(1) show the value in real units, as
	(raw + *offset*) × *scale*. For a channel with a *resolution*, raw is the
	device's own number. The default is the device's own scale, if it reports one.
	These keys do not change the values that VAIO carries.

*online* = true
	Make the channel an input that is 1 while its device answers. On a bus, add
	the key that names a slave, such as *unit* or *address*. A client that listens
	in plain VAIO has no other way to learn of a fault.

## Inputs

*edge* = "rising" | "falling" | "both"
	Which changes of a digital input are events, after *active_low*. The default
	is both. Reading the channel still gives its true level.

*deadband* = _number_
	There is an event only when the value has moved more than this since the
	last one.

*max_age* = _duration_
	While a polled input is watched, a reading older than this is a fault, so it
	trips interlocks. Without the key, only the inputs that an interlock or a
	track needs have such a bound; see *vaiod-line*(5). It has no effect on an
	input that is not polled.

## Outputs

*safe* = _value_ | "keep"
	The value to write when vaiod stops, when a reload removes the output, and
	when one of the keys below makes the output go safe. "keep" writes nothing.

	The default is "keep" for an action, for a position such as a servo's, and for
	a Modbus register. For other outputs it is the rest value. See SAFETY in
	*vaiod*(8).

*initial* = _value_ | "keep"
	The value to write at the start. The default is the same as *safe*. Until an
	output has a known value, reading it is error 5.

*on_return* = "restore" | "safe"
	What to write when the device comes back after a fault. "restore", the
	default, writes the last acknowledged value. "safe" writes the safe value, and
	is for a load that must not restart by itself. With "safe", nothing is written
	if the key *safe* is "keep".

*safe_after* = _duration_
	Go safe when nobody has written the output for this long.

*safe_on_disconnect* = true
	Go safe when the client that last wrote the output leaves. If the client is
	gone, that happens at once. If it has only closed its sending side, it happens
	after its last command. So *vaioctl set* switches such an output only for a
	moment.

*delay* = _duration_
	Each write takes effect this much later, and never sooner. The write is
	acknowledged once it is scheduled, provided that the device answers. Many writes
	can be pending, and going safe cancels them all.

	If a write falls due while the device is away, a level is written when the
	device returns. A pulse or an action is dropped instead, and *vaioctl status*
	counts it.

*pulse* = _duration_
	The output returns to its rest value this long after the hardware took a
	write, and never sooner. Pulses that overlap merge. Writing the rest value
	does nothing. With *pulse*, the default of *safe* is always the rest value.

An output can also be pulsed by a track, or have an interlock; see
*vaiod-line*(5).

# PORTS

A serial port behind a bus is a stream of bytes, so it is no channel. Each
*[port.*_NAME_*]* makes a pseudo-terminal that any program can open. It is there
whether or not its device is. The driver's page has the keys that set the line's
rate and format; settings that a program makes on the pseudo-terminal have no
effect.

*device* = _NAME_
	The device that the port is on.

*link* = _path_
	The symbolic link to make. Its folder must exist. Like any serial port, the
	pseudo-terminal is open to the group *dialout*, provided that the daemon is in
	that group or runs as root. Otherwise only the daemon's user can open it.

# SIMULATION

The *sim* driver has channels that exist only in memory. Their range is [0, 1]
unless set.

*direction* = "input" | "output"

*follows* = _name_
	The input takes each value of this output of the same device, before the
	write is acknowledged.

*wave* = "square" | "ramp" | "triangle" | "sine"
	The input sweeps its range.

*period* = _duration_
	The period of the wave. The default is 1s.

# SEE ALSO

*vaiod*(8), *vaioctl*(1),
*vaio-web*(8), *vaio-mqtt*(8), *vaiod-line*(5)
