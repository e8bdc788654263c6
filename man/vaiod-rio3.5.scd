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
	These keys are as in *vaiod-modbus*(5). A serial module is read every *poll*
	while it is idle, and without a pause while bytes move.

*unit* = _number_
	The adapter's Modbus address. A serial line needs it; over TCP the default
	is 0.

*watchdog* = _duration_
	The adapter gives all outputs their fault values when it has heard nothing
	for this long, also after vaiod has stopped. The time is from 500ms to an
	hour, and is rounded up to a multiple of 100ms. "0s" turns the watchdog off.

	By default the adapter keeps its own setting. With or without this key,
	vaiod sends it a request at least every 150ms.

# CHANNEL

*slot* = _number_
	The module's slot, from 1 to 63. Slot 1 is next to the adapter.

*point* = _number_
	The number of the input or output within its module, from 0.

*direction* = "input" | "output"

*type* = "digital" | "analog" | "word"
	The default is "digital". "analog" includes RTD and thermocouple inputs,
	where an open sensor is error 5.

	"word" is 16 raw bits of the module's data. Any module can be read as words.
	A word can be written only to a module that vaiod does not know as digital,
	analog or serial, and its *safe* is "keep" unless set.

*signed* = true
	Makes the range of an "analog" or "word" channel [-32768, 32767] instead
	of [0, 65535]. It is off by default. Values are raw, so set *range* to the
	module's full scale, above all for an output.

*module* = _name_ | _number_
	The model that the slot must hold, such as "RIO3-YTP8", "YTP8" or 0x2328. By
	default the channel accepts any module that has the point.

A channel whose module is missing or wrong is error 5, and the error names what
the slot holds.

# PORT

A port serves a RIO3-RS232 or RIO3-RS485 module, at any image size. What the
module has received before the port is first set up is dropped.

After a lost connection, a transfer goes on with no byte lost or repeated, if
the rack kept running and its buffer sufficed. What a program writes to the port
meanwhile waits.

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

The module holds 1024 received bytes. It takes two requests to fetch one chunk
of them, and a chunk is the image size less 2 bytes. When the module overruns,
its buffer is dropped. Each overrun is counted, and one in 10s at most is
logged.

# FAULTS

vaiod checks once a second that the rack has not restarted or changed. After a
failed request, or 400ms without a reply, it checks before it uses the rack
again. On a serial line it also checks the modules before each write of a
channel.

The rack is set up again, and gets its outputs back as *on_return* says, in
these cases:

- Its modules have changed.
- Its watchdog has expired.
- An output no longer holds what was written. This is how a restart shows on a
  serial line. Another master that writes the same output has the same effect.

While the adapter reports a fault of its module bus, the device is down.

# SHARING THE BUS

The order of requests, the age of a guarding input and *busy_percent* are as in
SHARING THE BUS in *vaiod-modbus*(5). G is 1 if the guarding inputs lie within
125 registers.

Some requests belong together, and a guarding input waits for all of them: those
that read one image, one step of the serial modules, the check before a write on
a serial line, and the check after a silence. A guarding input may be nine
requests older here, to allow for that.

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
