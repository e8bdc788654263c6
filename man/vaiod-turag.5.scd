vaiod-turag(5)

# NAME

vaiod-turag - TURAG Simple IO devices in vaiod.toml

# DESCRIPTION

A device with *driver* = "turag" is one RS-485 line, which several Simple IO
devices of either firmware generation can share. Each one's checksum, CRC-8 or
XOR, is found by asking it.

The driver was tested against emulated devices that give the firmware's recorded
answers, and never against a physical one. Kernel RS-485 mode, the low pulse of
the UUID search and the switches of a chain are unconfirmed.

# DEVICE

*serial* = _path_, *baud* = _number_
	The serial port, at any rate that it can make. The default is 500000.

*rs485* = true
	Let the kernel switch the transceiver. Off by default: a USB adapter does
	that by itself. An adapter that echoes needs no setting.

*poll* = _duration_
	How often to read inputs while a client listens. The default is 10ms.

*timeout* = _duration_
	How long to wait for a reply. The default is 50ms. A reply does not say
	what it answers, so it must never be later than twice this.

# CHANNEL

*address* = _number_
	The device, from 1 to 127.

*uuid* = _number_
	Names the device by its UUID, such as 0xa1b2c301, in place of *address*.
	vaiod gives the device an address at start and after each of the device's
	restarts. It chooses the highest address that the file does not name and on
	which nothing answers. So boards with the same preset address can share a
	line. If the file also names the device by the address that it has, the
	device keeps that address.

*type* = "digital_in" | "analog_in" | "digital_out" | "analog_out"
	An analog input's range is [-32768, 32767] unless set, and its scale is the
	device's factor. An analog output is a PWM, with the range [0, 65535] unless
	set. A write above the device's maximum is error 5, so set
	*range* = [0, _maximum_], as a scan does.

*index* = _number_
	Among the channels of that type, from 0.

*label* = _text_
	In place of *index*: the firmware's label, exactly. It must be the only one
	of its type.

*ramp_speed* = _number_
	For an analog output: counts per PWM period, from 1 to 65535. The maximum or
	more means no ramp. By default the device keeps its own. A write is
	acknowledged when the device has the target, not when the ramp ends.

Two channels that name one output in different ways are found when the device is
set up. One is served, and the other answers error 5.

# FAULTS

A device is down after three requests in a row without an intact reply. While
another device is up, those that are down together take at most a tenth of the
line's time.

A device does not announce a restart, so vaiod reads its uptime every 250ms, and
less often below 40000 baud. Where the uptime cannot rule out a restart, vaiod
also reads the outputs back. A device that has restarted is set up again and
gets its outputs back.

A device does not reply to a question that it cannot answer. If the file names
channels of some type by *label*, each channel of that type that has no label in
the firmware adds six timeouts to the device's first set-up.

If a device does not tell its PWM maximum, vaiod sends it any value unchecked.

# SHARING THE BUS

The order of requests, the age of a guarding input and *busy_percent* are as in
SHARING THE BUS in *vaiod-modbus*(5). One request reads all inputs of a device,
so G is the number of devices that have a guarding input. A lost reply costs two
timeouts, since vaiod waits for a late one.

# STATUS

*vaioctl status* shows for each device:

*device_name*, *version*, *uuid*, *address*, *checksum*, *uptime*
	These are what the device says of itself.

*pwm*
	Maximum, frequency and ramp speed of each analog output in use. The
	frequency is fixed in the firmware.

*good_packets*, *overflows*, *lost_packets*, *bad_checksums*
	These are the device's own counters, if it has them. They are read once a
	second.

# SCAN AND CONTROL

Both commands take *serial*, *baud*, *rs485* and *timeout*. They need the port
for themselves, so stop the daemon first.

*vaioctl scan turag serial=*_path_ [*search=*_how_]
	Prints a configuration. Labels become names, and outputs get *initial* and
	*safe* = "keep". The default timeout is 20ms, with which a scan takes 5 s or more.

*search* = "address" | "uuid" | "chain"
	*address*, the default, tries each address with both checksums and changes
	nothing.

	*uuid* also finds devices that have no address, or share one.
	*chain* does so in the order of the wiring, where devices can cut the
	line behind them. *Both wipe the address of every device that has a UUID*,
	and give new ones from 1. A restart brings a preset address back.

*vaioctl control turag serial=*_path_ *address=*_number_ *action=*_action_
	Sends one command to the device at that address.

*action* = "info" | "clear_counters" | "assign"
	*info* prints name, version, UUID, uptime and counters. *clear_counters*
	clears the counters. *assign*, with *uuid=*_number_, gives that device the
	address until it restarts, unless another answers there.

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

[channel.1]
device = "line"
uuid = 0xa1b2c301
type = "analog_out"
label = "fan"
range = [0, 1000]
ramp_speed = 10
```

# SEE ALSO

*vaiod.toml*(5), *vaioctl*(1)
