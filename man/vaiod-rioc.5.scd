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

*websocket* = _URL_
	The vendor's WebSocket bridge instead, as in "ws://192.168.1.20:50000/rioc".
	See *BRIDGE*.

*pace* = _duration_
	The least time between two requests to a bridge. The default is 50ms, which
	is how often the bridge passes one on with its shipped settings.

*timeout* = _duration_
	How long to wait for a reply, besides the time for which a command blocks the
	unit. The default is 200ms, or more on a slow line.

*boot_time* = _duration_
	How long a unit may be silent after its port opens, which resets an Arduino,
	before that counts as a fault. The default on a serial port is 3s.

*poll* = _duration_
	Inputs notify of their changes. In case a notification is lost, they are also
	read this often while a client listens, or an interlock or a track needs them.
	The default is 250ms. A channel may have its own.

# CHANNEL

*unit* = _number_
	The default is 1.

*object* = _name_
	One of those below. The stock firmware 0.53 has only digital_in, digital_out,
	pwm_out, analog_in, stepper, servo, encoder, tone and user. That of 0.41 lacks
	thermometer, led_strip, ir_send and ir_receive.

*pin* = _number_, *pins* = [_number_, ...]
	A motor, stepper, encoder or ultrasonic takes *pins*. An analog pin goes by
	its digital number: A0 is 14 on an Uno.

*field* = _name_
	Which of the object's values the channel is. The default is the first.
	Channels share an object by giving the same pins and the same *mode*, *bias*,
	*count* and the like.

*direction* = "input" | "output"
	Optional, and must agree with the object and its field.

Ranges are raw. Where one is signed, the channel's value counts from its lower
end, so a motor rests at 255 and a stepper's 0 is 16777215. See *range* in
*vaiod.toml*(5).

An *action* is written only when a client asks, and is never restored. If the
reply to a pulse, a preset or an IR code is lost, the write fails and is not
repeated, although it may have been done. Only its *safe* value, if it has one,
is retried.

## Keys of inputs

*bias* = "pull_up" | "pull_down" | "none"
	For digital_in, multi_in and encoder. The default is pull_up. pull_down needs
	firmware 0.53 and a chip that has one. On an AVR, such as an Uno or a Mega,
	the pin floats.

*filter* = _number_, *sample_interval* = _duration_
	A digital_in changes after this many equal samples, and an analog_in is their
	mean. They are taken this far apart. At most 32; the default is no filter.
	The input has no value until its filter has had time to fill, which takes
	longer in a unit with many objects. An Uno runs out of memory with more than
	288 samples in all its filters.

*debounce*
	Is a mistake here: use *filter*.

*notify* = false
	The input is only polled.

*notify_interval* = _duration_
	An analog_in (50ms), encoder or user (20ms) notifies at most this often.

*significant_bits* = _number_
	An analog_in (16) or encoder (24) notifies only when one of so many of its
	highest bits has changed.

# OBJECTS

*digital_in*, *analog_in*
	0 or 1, and 0 to 65535.

*digital_out*, with *idle* = "low" | "high"
	Its field *level* is 0 or 1. Instead, the action *pulse* has the unit make a
	pulse of so many microseconds, at most 100000, since it attends to nothing
	else meanwhile. Between pulses the pin is at *idle*, by default low. For
	longer ones, use the key *pulse* of *vaiod.toml*(5).

*pwm_out*, *analog_out*
	0 to 255, and 0 to 65535. Only a Due has analog outputs. A pin that has no PWM
	is high from 128.

*multi_in*, *multi_out*, with *count* = _number_
	*count* pins in a row as one number, with *pin* as its lowest bit. At most 32,
	but on an AVR, such as an Uno or a Mega, the firmware gets more than 16 wrong.

*motor*, with *mode* = _name_
	Its power, from -255 to 255. With *mode* = "two_pwm" (the default) the first
	pin drives forward and the second backward. With "pwm_dir" they are power and
	direction.

*stepper*, with *mode* = _name_, *speed* = _number_
	*mode* is "four_wire" (A+, A-, B+, B-), "pulse_dir", or "pulse_dir_low" for
	the same active low. The default is one of the first two, by the number of
	pins. Positions run from -16777215 to 16777215, and a unit that restarts
	counts from 0 again. The fields:

	- *target*: an action that starts a move to this position.
	- *steps*: an action that moves the target by so much.
	- *position*: an input, which is polled. It shows when a move has ended.
	- *speed*: steps a second, at least 16. A unit starts with 100. For a fixed
	  one, give *target* or *steps* the key *speed* instead.
	- *stop*: an action; any value stops the motor at once.
	- *preset*: an action that stops the motor, and sets the position.

	When *target* or *steps* goes safe, the motor stops.

*servo*
	Its field *angle* is 0 to 180. The servo gets no pulses until the first angle
	is written. Writing 0 to the action *enable* stops the pulses. Writing 1
	starts them again, and so does every angle from a client. When *vaiod*
	restores the angle of a servo that was stopped, it stops the servo again at
	once. The firmware gets the first angle wrong, so *vaiod* sends it twice.

	A servo spoils PWM on pins 9 and 10 of an Uno, and 44 to 46 of a Mega. That
	lasts until the unit's reset button is pressed, even if the servo is removed
	from the file.

*encoder*, with *limits* = [_lo_, _hi_]
	Its field *position* counts the falling edges of the first pin, and stops at
	*limits*, which are then also its range. By default, they are as a stepper's
	positions. The action *preset* sets it. The unit samples the pins every
	*sample_interval*; by default, as often as it can.

*ultrasonic*
	The distance in cm. The pins are trigger and echo. No echo is error 5.

*thermometer*, with *mode* = _name_
	*mode* is "dht11" (the default) or "dht22". Its field *temperature* is in
	tenths of a degree above -273 °C, and *humidity* in tenths of a percent. A
	failed reading is error 5. The sensor needs rest, so a reading stands for
	*sample_interval* (2s).

*tone*
	31 to 20000 Hz, or 0 for silence. A lower tone is refused, since an AVR would
	play another. A *safe* or *initial* one from 20 to 30 Hz gets a warning, and
	plays at 31 Hz. The key *pulse* of *vaiod.toml*(5) gives a tone a length. An
	AVR plays only one at a time.

*led_strip*, with *count* = _number_, *led* = _number_, *order* = _name_
	The value is a colour, as 0xRRGGBB. The strip has *count* LEDs, at most 1024,
	and *led* chooses one of them, counted from 0. Without *led*, the channel
	colours all of them, which takes one request for each. *order* is the order in
	which the strip takes the colours, such as "rgb". The default is "grb".

*ir_send*, *ir_receive*
	A 32-bit NEC code. Sending is an action, on pin 3 of an Uno or 9 of a Mega.
	Every code that is received is an event; 4294967295 is that of a held key.

*user*
	32 bits that are shared with the unit's sketch. *pin* is the number of the
	user channel, and *direction* (or *field*) is "input", the default, or
	"output".

# PORT

A *[port.*_NAME_*]* of *vaiod.toml*(5) is one of a unit's spare UARTs. The stock
firmware 0.53 has none.

*unit* = _number_, *uart* = _number_
	The default unit is 1. A Mega or a Due has UARTs 1 to 3.

*baud* = _number_, *data_bits* = _number_, *parity* = "none" | "even" | "odd", *stop_bits* = _number_
	The defaults are 9600, 8, none and 1. What a program sets on the
	pseudo-terminal has no effect.

A program that writes to the port is slowed to the baud rate, and has to wait
while the unit is away. A frame carries at most 4 bytes. So if the line to the
unit runs at 115200 baud, the UART can receive about 3000 bytes a second, and
send about half as many.

Received bytes are lost if they come faster than that, or if more than 64 arrive
while a command blocks the unit. A damaged frame loses its bytes too. The
counter *uart_bytes_dropped* counts the received bytes for which the
pseudo-terminal had no room. The counter *uart_bytes_unconfirmed* counts the
bytes that were sent to a unit that had just gone silent.

# A BUSY LINE

An input that an interlock or a block, such as a track, needs is a _guarding
input_. All units of a line share it in this order:

. Switching off: safe values, and the ends of pulses.
. The due reads of guarding inputs. While anything below waits, these have every
  second request.
. The starts of a track's pulses.
. Clients' writes.
. Other reads, and set-ups.

Each of the last two gets about one in nine of the requests that the first two
leave, however much waits above it.

Up to four requests are on their way at once, so one can find three ahead of it.
Those cannot be called back. Any other write that is recalled, or that is later
than its *tolerance*, is not sent, and is not repeated after a lost reply. If a
line has guarding inputs, one of the four places is kept for them and for
switching off.

## The age of a guarding input

Without *max_age*, a guarding input is at fault once its last reading is older
than the sum of these:

- Its *poll*, or a thermometer's *sample_interval* if that is longer.
- Two requests for each guarding object on the line. A request counts as 47ms at
  9600 baud, 6ms at 115200, one *pace* on a bridge, and at least 3ms.
- The time for which commands can block the units that have guarding inputs:
  each unit's longest command, once for each of its guarding objects and once
  more.
- Three times *timeout*.

So one lost reply is no fault. The input is still polled while it is at fault,
and its next reading ends the fault. An ir_receive cannot be polled, and has no
such bound.

## Gaps

A track counts each gap in its trigger as *missed*. These are gaps:

- The reply to a read is lost.
- A digital_in or multi_in notifies the same value twice.
- A read of one of those finds a value that was not notified, and the
  notification has not come by the next read either. A guarding input is read
  again at once to find that out.

If both notifications of one part are lost, and no read falls between them,
nothing shows it. Make the trigger's *poll* shorter than the shortest part to
rule that out.

## Load

*vaioctl status* shows *busy_percent* for the device. It is the part of the time
for which frames took up the line, in the busier direction of a serial port. It
covers a second or more, and is renewed only when the line is used. It is not
shown for CAN without *bitrate*, or for a bridge whose *pace* is 0.

The log warns once if the polls of the inputs that are guarding or listened to
would take more than the line carries.

# RESTARTS

When a unit restarts, *vaiod* sets it up again and restores its outputs. It does
so even if the unit's start message was lost. It keeps probing the units that do
not answer, and all those probes together take at most a tenth of the line's
time.

## When vaiod resets a unit

The firmware frees a pin only when it restarts. If a channel needs a pin that is
still set up as something else, *vaiod* therefore sends the unit RESET. Until
the unit is set up again, all its channels give error 5. On an AVR, the output
pins hold their levels meanwhile. Servos and tones pause, and steppers stop and
count from 0 again.

A safe value does not wait for the RESET. If an earlier run of *vaiod* left an
object of the same kind on the pin, the safe value is written through that
object. A digital_out, pwm_out, analog_out or tone from an earlier run is kept
in use as it is, and needs no RESET.

## How a hang is avoided

RESET can hang a unit that is sending a frame or playing a tone. So *vaiod*
first asks every pin whether it has an object from an earlier run, and switches
all notifications and tones off. Through a bridge, asking takes about 5s.

A unit cannot be told to stop passing on what its UARTs receive. If a UART has
received anything in the last 2s, *vaiod* sends no RESET. Instead it closes the
port and opens it again, which resets every Arduino on that port that has a DTR
line. It tries this once. If the pin is still in use afterwards, it stays so
until the UART falls silent or someone presses the unit's reset button.

# PRESETS

The firmware sets a pin up as it finds it. These pins are therefore preset, as
inputs with or without a pull-up:

- An output that is off at a high level, by *active_low*, *safe* or *idle*. It
  would come on until its first write.
- An output that is off at a low level, on a pin that was an input.
- A stepper's pulse and direction pins. Its first move could run backward.
- An analog input, whose pin could still be driven or pulled up.

Presetting takes one or two RESETs. It happens when *vaiod* starts, after the
unit restarts, and at a reload that adds such a channel. A pin that is known to
be in the right state is not preset. For example, an analog input needs no
preset if *vaiod* heard the unit power up.

A preset needs an AVR whose RESET works and leaves its pins alone, such as an
Uno, a Nano or a Mega. On a Leonardo or a Micro, the log warns that the preset
could not be made. On a Due, the preset is lost without a warning. On those
three boards an active-low output is on for a moment when it is set up, so use
an active-high one. For the same reason, make the first move of a
"pulse_dir_low" stepper there one step backward.

# BRIDGE

This follows the source of the vendor's bridge, and was tested against a
stand-in, never the bridge itself. The bridge has no TLS and no password. It
serves one client, and drops it when another connects. Each connection reopens
its serial ports, which resets an Arduino. After 5s in which no unit answers,
*vaiod* connects again, to find a unit that was plugged back in.

All units share the *pace*: 20 requests a second by default, with writes first.
Notifications are not paced. The default *timeout* is 600ms plus eight paces,
and the least is two paces. The default *boot_time* is 3s, and the device's
*poll* is raised to four paces.

*vaiod* notices a dead connection in about 5s. It drops a stalled connection as
soon as a request times out, so that the network cannot deliver a failed write
later. A request that the bridge's computer has already received cannot be
called back.

# SCAN AND CONTROL

These work on the port itself, so stop *vaiod* first. They take the device's
keys, except *poll*, as _KEY_=_VALUE_. Opening the port resets most Arduinos.

```
vaioctl scan rioc serial=/dev/ttyACM0
vaioctl control rioc serial=/dev/ttyACM0 unit=1 action=version
```

A scan sends only VERSION. It asks all units at once, until one answers or
*boot_time* has passed, and prints an *online* channel for each.

*sweep* = true
	A scan also asks each address in turn, since replies can clash on a shared
	line. That is the default on a serial port, and takes about 2s at 115200 baud.

*action* = _name_
	What *control* tells its *unit* (default 1): one of those below.

*version*
	Shows the firmware's name and version.

*reset*
	Frees all pins. RESET can hang a unit that sends or plays a tone, so
	notifications and tones are switched off first, and a unit that keeps sending
	is not reset. If it hangs all the same, the port is opened again. On an AVR,
	outputs stay as they were: this is no safe state.

*set_id*, with *id* = 1 to 254
	Stores an id, which applies from the next reset, and only in firmware built
	with id 0. A stock build acknowledges it and stays unit 1.

*sleep*, with *duration* up to 65535ms
	The unit does nothing for that long. The command ends when it wakes.

*silence*, with *silent* = true (default) or false
	A silent unit does not acknowledge writes. *vaiod* switches this off again.

Several actions with commas, as in *action*=sleep,version, are sent as a sync
batch, which the unit runs once it has them all. *reset* cannot be one of them.
*vaiod* itself uses no batches: a unit runs an unfinished one by itself after
5s, which would carry out writes that have been reported as failed.

# EXAMPLE

```
[device.arduino]
driver = "rioc"
serial = "/dev/serial/by-id/usb-Arduino_Uno-if00"

[channel.0]
device = "arduino"
object = "digital_out"
pin = 7
active_low = true  # a relay module that is on while its input is low
```

# SEE ALSO

*vaiod.toml*(5)
