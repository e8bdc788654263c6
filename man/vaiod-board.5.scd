vaiod-board(5)

# NAME

vaiod-board - a board's own GPIO, PWM, ADC and CAN in vaiod.toml

# DESCRIPTION

These drivers use the kernel's interfaces. They were tested against the kernel's
drivers under emulation, and never on a physical board.

The kernel numbers its chips in the order that it finds them, which changes with
updates. Name a chip by its label or its device, not by its number.

# GPIO

## Device

*chip*
	A label such as "pinctrl-rp1", a parent device such as "4804c000.gpio", or a
	path. It is optional when all lines go by name. On a BeagleBone use the
	parent device, since the labels move too.

## Channel

*direction* = "input" | "output"

*line* = _name_ | _offset_
	A line's name comes from the device tree, and *vaioctl scan* shows it.
	"P9_14" also finds "P9_14 [ehrpwm1a]". Debian's trees for the Raspberry Pi
	name some lines by their function, so GPIO4 can be "GPIO_GCLK".

	An offset needs *chip*. On a Raspberry Pi, the offset is the GPIO's number.

*lines* = [_line_, ...]
	This key takes the place of *line*, and serves up to 32 lines of one chip as
	one number. The first line is the lowest bit.

*bias* = "pull_up" | "pull_down" | "none"
	By default the line's bias is left as it is. A chip that cannot pull a line
	reports no error, and the MCP23017's driver ignores the bias.

*drive* = "push_pull" | "open_drain" | "open_source"
	How an output drives its line. The default is push_pull.

*debounce* = _duration_
	An input must be steady for this long. vaiod measures that between the
	kernel's time stamps, so it can be as short as "200us".

*interrupt* = false
	Polls an input even though the kernel offers an interrupt for it. Use it for
	an expander whose interrupt pin is declared but not wired, or the input keeps
	its first level for ever. Raspberry Pi's mcp23017 overlay declares one unless
	it is given *noints*:

	```
	[device.expander]
	driver = "gpio"
	chip = "1-0020" # an MCP23017 at 0x20 on I2C bus 1

	[channel.0]
	device = "expander"
	line = 0
	direction = "input"
	interrupt = false
	poll = "20ms"
	```

*poll* = _duration_
	How often to read an input that has no interrupt, or *interrupt* = false. The
	default is 10ms.

*mode* = "level" | "counter" | "quadrature"
	What an input's value is. The default is level.

An output's first value is part of the request for its line, so the line does
not glitch at the start.

When an input's edges come faster than the kernel's queue takes them, some are
lost, but the channel still ends on the true level. *vaioctl status* counts such
*overflows*. With libgpiod 2 it also counts the *lost_edges*.

A track counts an overflow of its trigger as _missed_, unless the edges were lost
within less than *debounce*. Give a contact that bounces a *debounce*, or each
bounce starts a part.

The expanders of a device take one call at a time. Switching off goes first, and
the reads of inputs that an interlock or a track needs have every second of the
other turns. If such an input is polled, it is at fault when its reading is older
than the sum of *poll*, 3 s, and 20 ms for each channel of the device.

Requesting a line can take its pin from the console, an I2C bus or the SD card
until the next boot. *vaioctl scan* marks such lines with "may belong to". It goes
by their names and by a Raspberry Pi's header, so it can miss some.

## Counting

A *counter* counts the edges of one *line*. The key *edge* says which, after
*active_low* is applied, and for a counter its default is rising. The range
is [0, 4294967295] unless set.

*quadrature* counts every edge of an encoder's two *lines*, so four to a cycle,
and upwards when the first line leads. To reverse it, swap the lines;
*active_low* changes nothing. Its range is [-2147483648, 2147483647] unless set,
so a client reads 2147483648 at the start.

A count starts at 0 with vaiod, or when a reload changes how the channel counts,
and wraps around at the ends of its *range*.

A count is kept while the chip is away, but the edges of that time are missed.
Lines with no interrupt are polled all the time, and a pulse shorter than *poll*
can pass unnoticed.

Each step of the count is an event, with the kernel's time stamp. Set *deadband*
to get fewer events.

For narrow pulses, count rising or falling edges on a line of the board itself,
with no *debounce*. vaiod then asks the kernel for that edge alone.

In every other case the kernel reports both edges, and tells them apart by
reading the line afterwards. A pulse that is over by then can be miscounted.
With *debounce*, such a pulse is taken for a bounce. Without *debounce*, it is
counted, and the count is in doubt.

The kernel queues 1024 edges with libgpiod 2, and 16 for each line with libgpiod
1.6. When that queue overflows, a *counter* with no *debounce* stays exact with
libgpiod 2. Every other count is then in doubt.

The count of an encoder is also in doubt when its lines do not change in turn.
*vaioctl status* counts those cases as *illegal_transitions*.

Each time that a count is in doubt, *vaioctl status* adds one to
*doubtful_counts*. The log names the channel, once an hour at most.

## Released lines

vaiod writes the safe values before it ends. The kernel then takes the lines
back, and what they do depends on the board. This is from the kernels' sources,
and was not confirmed on a board.

Raspberry Pi with Raspberry Pi's own kernel
	An output goes on driving its last level, even after a crash, until
	*vaiod --safe* runs. With the line *dtparam=strict_gpiod* in _config.txt_ it
	becomes an input.

Raspberry Pi up to 4 with a mainline kernel
	It becomes an input, unless the module parameter *persist_gpio_outputs* is
	set. Linux 6.12 has that parameter, and 6.1 does not.

BeagleBone (AM335x)
	It becomes an input.

Other boards, and expanders
	The kernel promises nothing. Measure it.

An input drives nothing, so give each output a resistor that pulls it to its safe
level. Choose a pin that the board pulls the same way at boot: a Raspberry Pi's
GPIO 0 to 8 and a BeagleBone's P9_12 are pulled up. None of this replaces an
emergency-stop circuit.

# PWM

## Device

*chip*
	The chip's device, such as "48302200.pwm", or "pwmchip0". The device tree
	decides which pins it reaches. With Debian's trees for the Raspberry Pi, the
	only chip can be the audio jack's: "fe20c800.pwm" on a Pi 4, and on a Pi 3
	"3f20c000.pwm" until an overlay leads it to the header.

## Channel

*index* = _number_
	The chip's output, from 0.

*frequency* = _hertz_, *period* = _duration_
	Give one of the two. On some chips all outputs share one period.

*polarity* = "normal" | "inversed"

*duty* = [_duration_, _duration_]
	The pulse widths of a servo at the two ends of the range. With this key the
	period is 20ms unless set, and *safe* is "keep".

The range is [0, 65535] unless set, and spans 0 to 100 %. An output stays
enabled when vaiod ends, since the level of a disabled one is undefined.

To change a period that outputs share, vaiod disables and unexports them for a
moment. If you unexport one yourself, write 0 to its _enable_ first: a
BeagleBone's output can otherwise take every later write and never move.

# SERIAL PORTS

A port that cannot make a device's *baud*, *parity* or *stop_bits* is an error.
A pty takes any.

On a Raspberry Pi 3, 4 and Zero W, _/dev/serial0_ is the mini UART, which has no
parity and one stop bit, while Modbus has even parity by default. Either set
*parity* = "none" at both ends, or put *dtoverlay=disable-bt* in _config.txt_,
which gives the header the full UART.

# IIO

## Device

*name*
	The chip's name as in _/sys/bus/iio/devices/\*/name_, such as "ads1015".

*poll* = _duration_
	How often to read an input while a client listens to it. The default is
	100ms. A channel may have its own.

*buffered* = true
	Takes all inputs from the kernel's buffer instead of polling them, for rates
	that polling cannot reach. Off by default. The keys below need it.

*trigger* = _name_
	The name of an existing trigger, as in
	_/sys/bus/iio/devices/trigger\*/name_. A chip that takes no trigger, like
	the AM335x's ADC, gets none.

	By default vaiod makes a timer. That needs the module iio-trig-hrtimer, and
	the right to write in _/sys/kernel/config/iio/triggers/hrtimer_ and to the
	new trigger's files. The systemd service has that right if the module is
	loaded before the service starts, so name the module in _/etc/modules_.

	Stop vaiod before you remove a timer that it uses, since Linux 6.12 can
	crash otherwise.

*sampling_frequency* = _number_
	The rate of the samples, in whole Hz. It is set on the trigger or, if that
	has no frequency, on the chip. The default is 100 for vaiod's own timer.
	Other triggers and the chip are left as they are by default. A timer does
	not change how fast the chip converts.

*watermark* = _number_
	How many samples gather before vaiod wakes, from 1 (the default) to 1024.
	More costs less CPU time, and delays events and readings.

*timeout* = _duration_
	With no sample for this long, the inputs answer error 5 until the next one.
	The default is 1s, or three periods of *sampling_frequency* if that is longer.

The buffer runs while a client listens to an input, and for 2 s after a reading.
So a mistake in its set-up shows only at its first use.

A reading gives the latest sample. Events carry the kernel's time stamp if the
chip has one, and otherwise the time when vaiod read the sample. A reload that
changes which inputs are captured leaves a short gap in the samples.

Some chips, like the ADS1015, capture one input at a time, and their other
inputs then answer error 5. Some chips refuse all other access while they
capture, also to their outputs. Such a chip cannot be *buffered*.

The buffer holds 4096 samples, and the kernel drops what does not fit. *vaioctl
status* counts _samples_, and as _overflows_ the times that the buffer was found
full.

Capture was tested with the kernel's ADS1015 and dummy drivers under emulation,
never on a real device, and never with a chip that takes no trigger.

## Channel

*attribute*
	An input such as "in_voltage0", or an output such as "out_voltage0".

*resolution* = _number_
	The step in which the number in the input's file is served. The default is 1,
	which drops its decimals. *range* counts in these steps.

Values are raw. The exception is an input whose file ends in "\_input", which is
served as the file has it. The range is [0, 65535] unless set, which is too
narrow for most sensors and for a differential input. *vaioctl scan* prints a
range that fits, as here for a BME280:

```
[device.bme280]
driver = "iio"
name = "bme280"

[channel.0]
device = "bme280"
attribute = "in_pressure_input"    # 99.185 kPa reads 99185
resolution = 0.001
range = [0, 1000000000]
```

# CAN

## Device

*interface*
	The network interface, such as "can0" or "vcan0".

*bitrate* = _number_
	With this key, vaiod configures the link and brings it up, which needs
	CAP_NET_ADMIN. Without the key, the link must be up already.

A controller that has gone bus-off is restarted by taking its link down and up.

## Frames that no node acknowledges

A write succeeds when a node has acknowledged its frame. Some kernel drivers,
such as slcan and vcan, do not report that. With those, a write succeeds when
the driver has taken the frame.

A write that has not succeeded after 500 ms is error 5, and its outcome is
unknown. The kernel keeps trying to send the frame, even after vaiod has ended,
so vaiod holds further writes and repeats back. If the frame has a value that
the output should no longer take, one of two things happens:

- With *bitrate* and CAP_NET_ADMIN, vaiod drops it by taking the link down and
  up. Other programs on that link lose their waiting frames too. This is also
  done once if vaiod's first frame is not acknowledged, since a daemon that
  crashed may have left frames ahead of it.
- Otherwise *the frame goes out when the bus recovers*. vaiod queues the right
  value behind it, which at a stop is the safe value, so the output may be on
  for a moment. This needs room in the kernel's queue: 10 frames, unless
  *ip link* sets a longer _txqueuelen_.

The same holds for RIOC over CAN.

A write that an interlock recalls, or a pulse that is past its *tolerance*, is
dropped unless the kernel has its frame already. A frame that switches off goes
to the kernel before all others.

## Channel

A channel is a signal in a frame, described as in a DBC file. Several can share
a frame.

*direction* = "input" | "output"

*id* = _number_, *extended* = true
	The frame's identifier, and whether it has 29 bits.

*id_mask* = _number_
	An input takes every frame whose id equals *id* in these bits. For a J1939
	group from any source, at any priority, that is 0x03FFFF00.

*multiplex* = { *start_bit* = _number_, *bits* = _number_, *value* = _number_ }
	The signal is in a frame only when this other signal, the multiplexer, has
	*value*. The multiplexer has the channel's *byte_order*, unless its own
	table gives one.

	The signals with the same *value* make one page of the frame. Each page of
	an output's frame is sent by itself, so all the outputs of that frame need
	the same multiplexer.

*bits* = _number_
	The signal's size, up to 32.

*byte_order* = "little" | "big"
	The default is little.

*start_bit* = _number_
	The least significant bit of a little-endian signal, and the most significant
	of a big-endian one. The default is the start of the frame.

*signed* = true
	The signal is in two's complement.

*length* = _bytes_
	The length of the frame: up to 8, or 12, 16, 20, 24, 32, 48 or 64. By
	default an output's frame has 8 bytes, or more if its signals need them.

	An input ignores a frame that is too short. If the input has no value, its
	error says that the frame was too short.

*fd* = true, *bit_rate_switch* = true
	*fd* sends an FD frame, which a frame of more than 8 bytes always is.
	*bit_rate_switch* also sends the frame's data at the faster rate. Inputs
	take both classic and FD frames.

	Set the link up for FD with *ip link*, since vaiod sets no data bit rate. FD
	was tested on vcan alone.

*timeout* = _duration_
	An input is error 5 when its frame has not come for this long.

*repeat* = _duration_
	An output's frame is sent again this often.

# EXAMPLE

```
[device.fan]
driver = "pwm"
chip = "48302200.pwm"

[device.adc]
driver = "iio"
name = "ads1015"

[device.vehicle]
driver = "can"
interface = "can0"
bitrate = 250000

[channel.0]
device = "fan"
index = 0
frequency = 25000

[channel.1]
device = "adc"
attribute = "in_voltage0"
deadband = 8

[channel.2]
device = "vehicle"
direction = "input"
id = 0x181
start_bit = 16
bits = 16
signed = true
timeout = "500ms"

[channel.3]
name = "engine_speed"    # J1939's EEC1
device = "vehicle"
direction = "input"
id = 0x0CF00400
extended = true
id_mask = 0x03FFFF00
start_bit = 24
bits = 16
scale = 0.125

[channel.4]
name = "cell_3"    # a battery's FD frame, with a page for each cell
device = "vehicle"
direction = "input"
id = 0x401
multiplex = { start_bit = 0, bits = 8, value = 3 }
start_bit = 96
bits = 16
```

# SEE ALSO

*vaiod.toml*(5)
