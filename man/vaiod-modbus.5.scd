vaiod-modbus(5)

# NAME

vaiod-modbus - Modbus TCP and RTU devices in vaiod.toml

# DESCRIPTION

A device with *driver* = "modbus" is one TCP connection or one serial line. It
can lead to several units.

The driver was tested against pymodbus, over TCP and over a pty, and never
against a physical device. A pty has no parity, stop bits, line timing or RS-485
mode, so these are unconfirmed.

# DEVICE

*tcp* = "_host_:_port_"
	A Modbus TCP server or gateway. The default port is 502.

*serial* = _path_, *baud* = _number_
	In place of *tcp*: a serial port for Modbus RTU. The default is 19200.

*parity* = "none" | "even" | "odd", *stop_bits* = 1 | 2
	The defaults are "even" and 1, as in the Modbus standard. Some ports have no
	parity; see SERIAL PORTS in *vaiod-board*(5).

*rs485* = true
	Let the kernel switch the transceiver. Off by default: a USB adapter does
	that by itself. An adapter that echoes needs no setting.

*framing* = "tcp" | "rtu"
	With *tcp*, "rtu" is for a serial server that passes RTU frames through
	unchanged.

*poll* = _duration_
	How often to read inputs while a client listens. The default is 20ms. vaiod
	reads nothing of its own accord more often than this; see READS.

*pause* = _duration_, *connect_pause* = _duration_
	How long to leave the device alone after each reply, and after connecting.
	None by default, and 10s at most. Safe values wait for these too, so keep
	them well below a stop's 3s.

*write_function* = "single" | "multiple"
	Write a coil or a 16-bit register with function 5 or 6, or with 15 or 16. By
	default the first is tried, and the second if the unit refuses that. A
	channel may have its own. With "multiple", the safe values of neighbouring
	coils or registers share one request, except for *bit* channels. If the unit
	refuses that request, they are sent one by one.

*timeout* = _duration_
	How long to wait for a reply. The default is 500ms. Behind a gateway, make
	it longer than the gateway's own. An RTU reply does not say what it answers,
	so it must never be later than twice this.

# CHANNEL

*unit* = _number_
	From 1 to 255, or from 0 in TCP frames, where a device that is no gateway
	mostly takes 1 or 255. The default is 1. With *online* = true and no *unit*,
	the channel tells whether the connection or port is open.

*table* = "coil" | "discrete" | "input" | "holding"
	Coils, discrete inputs, input registers or holding registers.

*address* = _number_
	As on the wire, from 0 to 65535. What a data sheet calls 40001 is holding
	register 0.

*direction* = "input" | "output"
	Needed for a coil or a holding register. The other tables are inputs.

*bits* = 16 | 32
	For registers. The default is 16. With 32 the value takes the next register
	too, and both are read or written in one request.

*signed* = true
	For registers: two's complement. Off by default. A client sees the value
	less the low end of *range*, which is -32768 for 16 bits unless set.

*type* = "integer" | "float32", *resolution* = _number_
	A float takes two registers. It is served in whole steps of *resolution*,
	which is 1 unless set, and *range* counts in those steps. The range starts at
	0 unless it or *signed* is set. NaN and infinity are error 5.

*bit* = _number_
	One bit of a register, from 0 for the least significant. An output's
	register is read and written back, so no other master may write it.

*word_order* = "big" | "little"
	For 32 bits. The default, "big", has the high word at *address*.

*verify* = false
	For an output that the device or another master also changes, such as a
	command that clears itself: do not read it back. On by default; see FAULTS.

For a whole register, *safe* and *initial* are "keep" unless set, and until its
first write it reads as what it held when the unit was set up. Two outputs must
not overlap.

# READS

Inputs at consecutive addresses are read with one request. Inputs that guard are
read apart from the others; see SHARING THE BUS.

vaiod does not read an address that has no channel. The one exception is a unit
whose only channel is an *online* channel. vaiod asks that unit for holding
register 0, and the unit may refuse the request.

Each channel is read once when its unit is set up. After that, vaiod checks that
an idle unit is still there by reading one of its channels. It chooses an
output, a coil or a discrete input if the unit has one. The check runs every
250ms, and less often below 40000 baud. If *poll* is longer than that, the check
runs once every *poll*.

## Registers that clear when they are read

For such a register, set *poll* to 1s or more. Registers that are inputs are
then read only for clients.

If a unit has no other channel, vaiod must still read one of these registers to
check the unit. It does so only if the unit has an *online* channel, or after a
request got no reply. Keep a client listening, so that it gets those readings
too. A client that listens also gets every *bit* channel of a register from the
same reading.

# SHARING THE BUS

An input _guards_ if an interlock or a track needs it. After each request, vaiod
chooses the next in this order:

. Switching off: safe values and the ends of pulses.
. Reads of guarding inputs that are due. While anything below waits, these have
  every second request.
. The starts of a track's pulses.
. Clients' writes.
. Other reads, read-backs and set-ups.

The last two each get a turn after eight turns of the last three, so an
overloaded track starves nothing.

An interlocked output is therefore off within *poll* and 2G + K + 2 requests of
its door's opening. G requests read all guarding inputs on the bus, and K switch
outputs off. A *bit* output takes two requests. A lost reply or a dead unit adds
its *timeout*. Over RTU it can add two, since vaiod waits for a late reply.

Unless it has a *max_age*, a guarding input is at fault when its reading is
older than *poll*, plus 3G + 2 requests, plus three times *timeout*. A request
counts as long as the slowest recent one, with its *pause*. So one lost reply
stops no machine.

A write is not sent if its output has gone safe meanwhile, or if it starts a
pulse that is past its *tolerance*. vaiod checks that just before the bytes
leave.

*vaioctl status* shows *busy_percent*, the share of the last few seconds that
went into requests. The log warns once if the bus stays busy because one round
of the polled inputs takes longer than *poll*.

# FAULTS

## Addresses

If the unit refuses an address, that channel alone answers error 5, with the
meaning of the exception. A channel also answers error 5 if its address gets no
reply three times while the unit answers for other addresses. vaiod tries such
an address again after ten timeouts or more.

An output that cannot be read can still be written, even on a unit that ignores
all reads. Until a unit has answered a read, vaiod therefore lets writes to it
be tried, and such a write may take three timeouts to fail. If a unit ignores
all reads, only a write can show that it has gone.

## Units

A unit is down after three requests in a row without an intact reply. A
gateway's exceptions 10 and 11, and exception 5, count as no reply.

While another unit is up, the units that are down together take at most a tenth
of the time. That limit does not apply while a safe value waits for one of them.

## Connections

A server may close the connection after each reply, or when it is idle. vaiod
itself opens a new connection if nothing is answered for 5s plus three timeouts,
or if a safe value gets no reply.

While a safe value waits to be sent, and on its first try, vaiod waits less for
a reply. It cuts *timeout* to 1s, or to twice the slowest reply so far if that
is longer.

## Restarts

A unit that returns gets its outputs back. Modbus does not announce a restart,
so vaiod reads the outputs that it has written as often as it checks an idle
unit. The unit counts as restarted, and gets all its outputs back, in two cases:

- An output has lost a value that it was seen to hold.
- An output has lost its value while the unit did not answer.

That would repeat a command that clears itself, so give such an output
*verify* = false.

If an output loses its value before the first read-back, and the unit has
answered throughout, vaiod takes the value for such a command and does not write
it again.

# EXAMPLE

```
[device.cabinet]
driver = "modbus"
tcp = "192.168.1.20:502"

[channel.0]
name = "lamp"
device = "cabinet"
unit = 1
table = "coil"
address = 0
direction = "output"

[channel.1]
name = "parts_made"
device = "cabinet"
unit = 1
table = "input"
address = 10
bits = 32

 # An energy meter and a drive, behind a serial server.
[device.line]
driver = "modbus"
tcp = "192.168.1.21:8899"
framing = "rtu"
pause = "50ms"
connect_pause = "1s"
write_function = "multiple"

[channel.2]
name = "mains_voltage"    # 238.45 V reads 23845
device = "line"
table = "input"
address = 0
type = "float32"
resolution = 0.01
scale_unit = "V"

[channel.3]
name = "drive_fault"
device = "line"
unit = 2
table = "holding"
address = 3
direction = "input"
bit = 3
```

# SEE ALSO

*vaiod.toml*(5), *vaiod*(8), *vaioctl*(1)
