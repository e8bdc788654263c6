vaiod-rioc(5)

# NAME

vaiod-rioc - RIOC units in vaiod.toml

# DESCRIPTION

A RIOC unit is an Arduino or a similar board that runs the RIOC firmware. A
device with *driver* = "rioc" is one port, which several units can share. The
driver was tested against emulated units that give the firmware's recorded
answers, and never against a physical one.

# DEVICE

*serial* = _path_, *baud* = _number_
	A serial port. The default rate is 115200.

*can* = _interface_, *bitrate* = _number_
	A CAN interface instead. *bitrate* is as in *vaiod-board*(5).

*timeout* = _duration_
	How long to wait for a reply.

*boot_time* = _duration_
	How long a unit may be silent after its port opens, which resets an Arduino,
	before that counts as a fault. The default on a serial port is 3s.

*poll* = _duration_
	Inputs notify of their changes. In case a notification is lost, they are also
	read this often while a client listens. The default is 250ms. A channel may
	have its own.

# CHANNEL

*unit* = _number_
	The default is 1.

*object*, *pin* = _number_
	An analog pin goes by its digital number: A0 is 14 on an Uno.

[[ *digital_in*, *digital_out*
:[ 0 or 1
|  *pwm_out*
:  0 to 255
|  *analog_in*
:  0 to 65535

*bias* = "pull_up" | "pull_down" | "none"
	For digital_in. The default is pull_up.

*filter* = _number_, *sample_interval* = _duration_
	An input is the mean of this many samples, taken this far apart.

*notify* = false
	The input is only polled.

*notify_interval* = _duration_, *significant_bits* = _number_
	An analog input notifies at most this often (50ms), when one of so many of
	its highest bits (16) has changed.

# EXAMPLE

```
[device.arduino]
driver = "rioc"
serial = "/dev/serial/by-id/usb-Arduino_Uno-if00"

[channel.0]
device = "arduino"
object = "digital_out"
pin = 7
```

# SEE ALSO

*vaiod.toml*(5)
