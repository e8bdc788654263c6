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
	channel may have its own.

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

Inputs at consecutive addresses share a request. An address without a channel is
not read, with one exception: a unit that has only an *online* channel is asked
for holding register 0, and may refuse. A write waits for the poll under way,
unless it switches off.

Channels are read once when their unit is set up. An idle unit is then checked
every 250ms (less often below 40000 baud), or every *poll* if that is longer, by
reading one of its channels: an output or a bit if it has one.

For a register that clears when it is read, set *poll* to 1s or more. Registers
that are inputs are then read for clients alone, unless the unit has no other
channel and must be checked: for an *online* channel, or after a silence. Keep a
client listening to get those readings too, and every *bit* of one reading.

# FAULTS

An address that the unit refuses is error 5 on its own channel, with the meaning
of the exception. So is one that gets no reply three times while the unit
answers for others; it is tried again after ten timeouts or more. An output that
cannot be read can still be written, also on a unit that ignores all reads. For
that, until a unit has answered a read, a write to it may be tried and take
three timeouts to fail. Only a write can find that such a unit has gone.

A unit is down after three requests in a row without an intact reply. A
gateway's exceptions 10 and 11, and exception 5, count as no reply. Such units
together take a tenth of the time at most, while another is up and they are owed
no safe value.

A server may close the connection after each reply, or when it is idle. vaiod
opens a new one if nothing is answered for 5s and three timeouts, or if a safe
value gets no reply. While a safe value waits, and on its first try, *timeout* is
cut to 1s, or to twice the slowest reply so far.

A unit that returns gets its outputs back. Modbus does not announce a restart,
so written outputs are read back as often as an idle unit is checked. If
one has lost a value that it was seen to hold, or has lost it during a silence,
the unit counts as restarted and gets all its outputs back. That would repeat a
command that clears itself, so give such an output *verify* = false. A value
that is lost before its first read-back, with no silence, is taken for such a
command, and is not written again.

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
