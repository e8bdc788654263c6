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

The table *[server]* is optional. If the system refuses one of these, vaiod logs
why and runs without it.

*realtime_priority* = _number_
	Run with this SCHED_FIFO priority, from 1 to 99, so that other programs do not
	delay events and pulses. The default, 0, is the ordinary scheduler. It needs
	CAP_SYS_NICE. Keep it below 50, that of the kernel's interrupt threads. After
	a reload, the threads of devices that stayed keep their old priority. With a
	priority, vaiod keeps the memory that it has used, since giving it back takes
	time.

*lock_memory* = true
	Keep the daemon in memory, so that it never waits for a page from the disk.
	It needs CAP_IPC_LOCK, or an unlimited RLIMIT_MEMLOCK.

# LISTENERS

Each *[[listen]]* is a socket for clients. With none, vaiod listens on
_/run/va-ioserver.sock_.

A listener has either *unix* or *tcp*.

*unix* = _path_
	A UNIX socket. One that a crash left behind is replaced. One that a running
	server owns is not.

*owner*, *group* = _name_ | _number_
	Of a UNIX socket. The default is the daemon's own. Unless vaiod runs as
	root, it can only choose a group that it is in.

*mode* = "_octal_"
	Of a UNIX socket; connecting takes write permission. The default is "0660"
	with *group*, and "0600" without.

*tcp* = "_address_:_port_"
	An IPv4 address, an IPv6 address in brackets, or localhost for 127.0.0.1.
	"0.0.0.0:1234" is every IPv4 address, and "[::]:1234" every address of both
	kinds.

*password_file* = _path_
	Clients must give the password on this file's first line; see *vaio*(7).
	Make the file readable by vaiod alone. Without TLS, the password crosses the
	network as plain text. By default there is none.

*allow_unauthenticated* = true
	Without this, a *tcp* listener beyond loopback that has no password is a
	mistake, even with TLS or *read_only*.

*tls_cert*, *tls_key* = _path_
	Make a *tcp* listener speak only TLS, 1.2 or later. These are PEM files: the
	certificate followed by its chain, and its key with no pass phrase. Clients
	are not asked for certificates. Handshakes take turns on a thread of their
	own, and are much quicker with an elliptic-curve key than with RSA.

*read_only* = true
	*O* is error 3. By default clients may write.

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
their listener is gone; *read_only* applies to them at once. Moving a port
between one address and all of them takes a restart.

# DEVICES

*driver*
	One of these. The page describes the keys of the device and of its channels.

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
	The device that it is on.

*name*
	Unique, and not all digits. It stands for the channel in *vaioctl*(1), on the
	web page and in MQTT topics.

*range* = [_lo_, _hi_]
	In the device's raw units. A client sees raw - _lo_, from 0 to _hi_ - _lo_,
	which is how a signed quantity crosses an unsigned protocol. The default is
	all that the wire carries. A reading outside the range is clamped. The first
	is logged, *vaioctl list* marks each, and *vaioctl status* counts them.

	A channel's _rest value_ is 0, or in a signed range the value that stands
	for raw 0, so that a motor at rest stands still.

*active_low* = true
	A client's 1 is the low level. On a wider channel, it reverses the range,
	which must not be signed.

*scale*, *offset* = _number_, *scale_unit* = _text_
	Clients such as *vaioctl*(1) show the value in real units, as (raw + *offset*) ×
	*scale*, where raw is the device's own number if it has a *resolution*. The default is the device's own scale, where it tells one. VAIO's
	values do not change.

*online* = true
	Makes the channel an input that is 1 while its device answers. On a bus, add
	the key that names a slave, such as *unit* or *address*. A client that listens
	in plain VAIO has no other way to learn of a fault.

## Inputs

*edge* = "rising" | "falling" | "both"
	Which changes of a digital input are events, after *active_low*. The default
	is both. Reading the channel still gives its true level.

*deadband* = _number_
	There is an event only when the value has moved more than this since the
	last one.

## Outputs

*safe* = _value_ | "keep"
	The value to write when vaiod stops, when a reload removes the output, and as
	the keys below ask. The default is the rest value. "keep" writes nothing, and
	is the default for an action, a position such as a servo's, and a Modbus
	register. See SAFETY in *vaiod*(8).

*initial* = _value_ | "keep"
	The value to write at the start. The default is as *safe*. Until an output
	has a known value, reading it is error 5.

*on_return* = "restore" | "safe"
	What a device that comes back after a fault is given: the last acknowledged
	value (the default), or the safe one, for what must not restart by itself. If
	*safe* is "keep", it is then given nothing.

*safe_after* = _duration_
	Go safe when nobody has written the output for this long.

*safe_on_disconnect* = true
	Go safe when the client that last wrote it leaves: at once if it is gone, and
	after its last command if it only sends no more. So *vaioctl set* switches
	such an output only for a moment.

*delay* = _duration_
	Each write takes effect this much later, and never sooner. It is acknowledged
	once it is scheduled on a device that answers. Many can be pending.
	Going safe cancels them. A level that falls
	due while its device is away is written on its return. A pulse or an action
	is dropped, and *vaioctl status* counts it.

*pulse* = _duration_
	The output returns to its rest value this long after the hardware took a
	write, and never sooner. Pulses that overlap merge. Writing the rest value
	does nothing. The default of *safe* is then always the rest value.

An output can also be pulsed by a track, or have an interlock; see
*vaiod-line*(5).

# PORTS

A serial port behind a bus is a stream of bytes, so it is no channel. Each
*[port.*_NAME_*]* makes a pseudo-terminal that any program can open. It is there
whether or not its device is. The driver's page has the keys that set the line's
rate and format; settings that a program makes on the pseudo-terminal have no
effect.

*device* = _NAME_

*link* = _path_
	The symbolic link to make. Its folder must exist. Like any serial port, the
	pseudo-terminal is open to the group *dialout*, if the daemon is a member or
	root; otherwise it is the daemon's user's alone.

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
	Of the wave. The default is 1s.

# SEE ALSO

*vaiod*(8), *vaioctl*(1),
*vaio-web*(8), *vaio-mqtt*(8), *vaiod-line*(5)
