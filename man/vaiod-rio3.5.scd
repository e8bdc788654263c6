vaiod-rio3(5)

# NAME

vaiod-rio3 - Hitachi HX-RIO3 and Crevis G-series racks in vaiod.toml

# DESCRIPTION

A device with *driver* = "rio3" is one rack behind its Modbus adapter. The rack
is asked which modules it holds and where their data is. Only the bits of the
outputs in the file are ever written, so the others keep their state.

The driver was tested against an emulated rack that follows the manuals, and
never against a physical one: see UNCONFIRMED.

# DEVICE

*tcp*, *serial*, *baud*, *parity*, *stop_bits*, *rs485*, *timeout*, *poll*
	As in *vaiod-modbus*(5). A port is looked at every *poll* while it is idle,
	and without a pause while bytes move.

*unit* = _number_
	The adapter's Modbus address. A serial line needs it; over TCP the default
	is 0.

*watchdog* = _duration_
	The adapter gives all outputs their fault values when it has heard nothing
	for this long, also after vaiod has stopped. From 500ms to an hour, rounded
	up to 100ms; "0s" turns it off. By default the adapter keeps its setting.
	Either way it is sent a request every 150ms or sooner.

# CHANNEL

*slot* = _number_
	From 1, next to the adapter, to 63.

*point* = _number_
	Among the module's inputs or outputs, from 0.

*direction* = "input" | "output"

*type* = "digital" | "analog" | "word"
	The default is "digital". "analog" includes RTD and thermocouple inputs,
	where an open sensor is error 5. "word" is 16 raw bits of the module's data.
	Any module can be read that way, but only one that is not known as digital,
	analog or serial can be written, and *safe* is "keep" unless set.

*signed* = true
	For "analog" and "word": the range is [-32768, 32767] and not [0, 65535].
	Off by default. Values are raw, so set *range* to the module's full scale,
	above all for an output.

*module* = _name_ | _number_
	The only model that will do: "RIO3-YTP8", "YTP8" or 0x2328. By default any
	module will that has the point.

A channel whose module is missing or wrong is error 5, which names what the slot
holds.

# PORT

A RIO3-RS232 or RIO3-RS485 module, at any image size. What it has received
before the port is first set up is dropped. A transfer goes on after a lost
connection with no byte lost or repeated, if the rack kept running and its
buffer sufficed. What a program writes meanwhile waits.

*slot* = _number_

*parameters* = [_byte_, _byte_, _byte_, _byte_]
	The module's raw parameters, which hold its rate, format and image size.
	They are written if the module has others, and take effect when the rack is
	restarted. By default none are written. A new module has 115200 baud, 8N1
	and an image of 16 bytes.

*buffered* = true
	Says that the module's "TxD Process" parameter is on, so that it sends only
	when told. What a program writes at once, up to 1024 bytes, then goes out
	without gaps. Off by default.

*pace* = _baud_
	Hand the module bytes no faster than a line of this rate carries them. It
	does not set the rate. By default they go as fast as they are acknowledged,
	which may overfill the module when a program writes more than 1024 bytes.

The module holds 1024 received bytes, and gives its image size less 2 for each
two requests. When it overruns, its buffer is dropped. That is counted, and
logged once in 10s at most.

# FAULTS

The rack is checked once a second, and before it is used after a failed request
or 400ms without a reply. On a serial line its modules are also checked before
each write of a channel.

It is set up again, and gets its outputs back as *on_return* says, when its
modules have changed, its watchdog has expired, or an output no longer holds
what was written. The last is how a restart shows on a serial line; another
master that writes the same output has the same effect. While the adapter
reports a fault of its module bus, the device is down.

# STATUS

*vaioctl status* shows *modules* in slot order and, summed over the rack's
ports, *bytes_sent*, *bytes_received* and *overruns*.

# SCAN

*vaioctl scan rio3 tcp=*_host_:502, or *serial=*_path_ *unit=*_number_
	Lists the slots and prints a channel for each point. Outputs get *initial* and
	*safe* = "keep". It writes nothing.

# UNCONFIRMED

No fact was confirmed on a device. These are not stated in the manuals that were
at hand either:

- Full scale is probably 4095 for 12-bit modules and 32767 for 16-bit ones.
  Temperatures are probably signed tenths of a degree, and 0x8000 an open sensor.
- The points of the RIO3-XY16T are taken to come before its diagnostics.
- The meaning of the serial parameter bits, and that the first parameter byte
  is the low one of its register.
- Whether a module after an odd number of bytes starts in the middle of a
  register. If so it is written as coils, which are taken to change together.
- Whether power and shield modules count as slots: a scan shows it.
- Which units an adapter accepts over TCP, and its default serial settings.
- Whether a GN-9289 needs register 0x1100 set for its watchdog to act; vaiod
  leaves it alone. What an expiry does to a serial transfer.
- Whether a serial module acknowledges a chunk when it is queued or when it is
  sent, and what it does when its transmit buffer is full.
- When the acknowledgements of initialising and flushing fall; each is given
  500ms. Whether initialising after an overrun drops bytes that wait to be sent.
- Whether Crevis serial modules receive by the same handshake as Hitachi's.

# EXAMPLE

```
[device.rack]
driver = "rio3"
tcp = "192.168.100.100:502"
watchdog = "1s"

[channel.0]
device = "rack"
slot = 2
module = "RIO3-YTP8"
point = 0
direction = "output"

[port.scale]
device = "rack"
slot = 3
link = "/run/vaiod/ttyScale"
```

# SEE ALSO

*vaiod.toml*(5), *vaiod-modbus*(5), *vaioctl*(1)
