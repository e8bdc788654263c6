vaiod-turag(5)

# NAME

vaiod-turag - TURAG Simple IO devices in vaiod.toml

# DESCRIPTION

A device with *driver* = "turag" is one RS-485 line, which several Simple IO
devices can share. Each one's kind of checksum is found by asking it. The driver
was tested against emulated devices that give the firmware's recorded answers,
and never against a physical one.

# DEVICE

*serial* = _path_, *baud* = _number_
	The serial port. The default rate is 500000.

*rs485* = true
	Let the kernel switch the transceiver. A USB adapter does that by itself.

*poll* = _duration_
	How often to read inputs while a client listens. The default is 10ms.

*timeout* = _duration_
	How long to wait for a reply. The default is 50ms.

# CHANNEL

*address* = _number_
	From 1 to 127.

*type* = "digital_in" | "analog_in" | "digital_out" | "analog_out"
	An analog input's range is [-32768, 32767] unless set.

*index* = _number_
	Among the channels of that type, from 0.

# EXAMPLE

```
[device.line]
driver = "turag"
serial = "/dev/ttyUSB0"

[channel.0]
device = "line"
address = 1
type = "digital_in"
index = 0
```

# SEE ALSO

*vaiod.toml*(5)
