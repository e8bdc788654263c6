vaiod-line(5)

# NAME

vaiod-line - tracks and interlocks in vaiod.toml

# DESCRIPTION

A _track_ follows each part on a conveyor from a sensor to the outputs further
down, such as a camera and a reject gate. The application only gives verdicts,
so the gate's timing does not depend on how long an inspection takes. An
_interlock_ keeps an output safe unless other channels allow it. Both work on
any channel of the table, with no client connected.

*Neither is a safety circuit.* They are software, and act only while the board,
the daemon and the devices work. Guard people with hardware.

# FIRST STEPS

. Wire a light barrier to an input, and the gate's valve through a driver to an
  output. _/usr/share/doc/vaiod/examples/reject-gate.toml_ has pins for a
  Raspberry Pi. Copy it to _/etc/vaiod/vaiod.toml_, and reload.
. Check the wiring: *vaioctl watch* must show _part_present_ as 1 while a part
  is in the beam, and *vaioctl set reject_gate 1* must fire the gate.
. Send a part through. Nobody passes it, so the gate fires and _unjudged_ counts
  it. Change the gate's *at* and reload, until the gate hits the part.
. Have the application listen to _part_, and write each number that it gets to
  _pass_ or _fail_. In VisionAppster that is a ReadDigitalInputTool and a
  WriteDigitalOutputTool; see *vaio*(7). This passes every part:

```
vaioctl monitor part | while read -r _ _ n; do vaioctl set pass "$n"; done
```

# TRACK

A track is a device with *driver* = "track". Its keys name channels by name or
by number.

*trigger* = _channel_
	A digital input. Each time it goes from 0 to 1, a part starts. A reading
	outside its *range* counts as the nearer end.

*holdoff* = _duration_
	Ignore triggers that come this soon after the one that started a part.

*encoder* = _channel_
	An input that counts up as the belt goes forward. It may wrap around at the
	end of its range, if it moves less than half of that between two readings.

*every* = _counts_
	In place of *trigger*, for endless material: start a part each time the belt
	has gone this much further.

*verdict_within* = _duration_
	A part takes no verdict later than this after its trigger.

# CHANNELS OF A TRACK

*field* = _name_
	One of these:

[[ *part*
:[ An input with an event for each part. Its value is the part's number, from 1 to 2147483647 and then from 1 again. After a restart the numbers go on, and skip up to 10000
|  *pass*, *fail*
:  Outputs that take a part's number, in any order
|  *verdict*
:  An output that takes 1 (pass) or 0 for the oldest part that still waits for a verdict
|  *parts*, *passed*, *failed*
:  Inputs that count those
|  *unjudged*
:  Counts the parts that had no verdict in time
|  *missed*
:  Counts the parts for which an output could not fire, and each gap in the trigger, since parts may pass unseen

A part is rejected unless it was passed in time: before it reaches the first
output that depends on the verdict, and within *verdict_within*. A verdict that
is late, a second one, or one for an unknown part is error 3, and changes
nothing. Only a client gives verdicts: a *safe* or *initial* value on these
outputs judges no part. On a track with none of them, a part counts as
_unjudged_ once it has passed its last output.

With *verdict*, one lost frame would give each later verdict to the part before.
Set *verdict_within* longer than the slowest inspection and shorter than the gap
between two parts plus the fastest one. Where no such time exists, use numbers.

# OUTPUTS ON A TRACK

Any output with *pulse* can have these keys. It is pulsed to its maximum, ahead
of other writes on its bus. Clients can still write it.

*track* = _NAME_
	The track that pulses this output. It is the name of a device with
	*driver* = "track".

*at* = _duration_ | _counts_
	After the trigger's own time stamp, and never sooner. For a GPIO edge that is
	the kernel's, and for a polled input it is the time of the reply. A number is a distance in encoder counts. The belt may stop and
	roll back: the output fires once, when the part first gets there. A part that
	rolls back through the sensor starts again, as another part.

*when* = "rejected" | "passed" | "always"
	The default is "rejected". Use "always" for a camera or a light.

*tolerance* = _duration_ | _counts_
	How late the pulse may be sent, as behind a slow reply on its bus. The default
	is 250ms. Where *at* is a distance, this may be one too.

*A gate that opens for "passed" is the arrangement that fails safe.* With a gate
for "rejected", every part that the gate misses goes on as good.

# WHEN THINGS FAIL

While _missed_ is 0, every part was seen and every output has acted as it should.
A part counts as _missed_ in these cases:

- Its pulse could not be sent within *tolerance*, or before the next part was
  nearer to the output. Such a pulse is not sent at all.
- Its pulse found 16384 others of the track waiting for their outputs.
- An interlock held the output back, or the device did not acknowledge the pulse.
- The output should have left the part alone, but was still on, because an earlier
  pulse or its end came late.
- The encoder failed, or its reading was outside its *range*, while the part was
  waiting for a distance. Nobody knows where such a part is, so its outputs do
  not fire.
- Its place is too uncertain. A part is placed from the encoder's readings before
  and after its trigger. If those were slow or lost, the place can be off by more
  than *tolerance*, as when the belt changed its speed meanwhile.

Each gap in the trigger adds 1 to _missed_, however many parts may have passed in
it. A gap is a lost reply, notification or edge, a reading that is too old, or a
fault. On a polled bus, it is also a wait for another request's lost reply, or for
many outputs to be switched off, so a dead neighbour keeps adding to _missed_. The
log tells of gaps, at most once in 10 seconds. After the daemon's start, a track
sees nothing until the trigger's device is set up, and that is not counted.

If a counter is reset without any fault, the track takes that for a movement of
the belt.

A track holds 4096 parts. While it is full, each new part gets no number, and
counts as _unjudged_ and as _missed_. The outputs for "rejected" then fire
without a break, from the first such part to the last. The other outputs do not
fire for these parts.

A reload keeps a track's parts and counts, unless it changes both the track's
name and its inputs. A changed *at* or *when* applies only to parts that start
afterwards. If the keys of the encoder or of its device change, the track acts
as if the encoder had failed.

At a stop, outputs go safe and the parts in flight are forgotten: no gate fires
for them, then or after the next start. Stop the belt with the daemon, and clear
it before you start again.

# INTERLOCKS

*interlock* = { _channel_ = 0 | 1, ... }
	On any output that has a safe value. Each _channel_ is a digital input or
	output. While one differs or cannot be read, the output goes safe at once,
	and writing any other value is error 3, which names the cause. *vaioctl list*
	shows it too.

The output starts safe, and never comes on again by itself. An interlock outranks
a track.

An output meets a condition only while it is known to hold the value, and no
other is in flight or delayed. So two outputs that name each other are never on
together. If only one names the other, it goes off as the other comes on, and
they may overlap for the time of a write.

# ON A BUS

An input _guards_ if an interlock or a track needs it. A bus chooses again after
each request. Switching off goes first, and that includes the ends of pulses. The
reads of guarding inputs come next, and have every second request while other work
waits. Then come the starts of pulses, clients' writes, and all other reads.

The times below need three numbers. _R_ is the time of one request, with its reply
and any *pause*. _G_ is the number of requests that read all guarding inputs of
the bus; neighbouring addresses often share one. _K_ is the number of requests
that may have to switch outputs off at one time.

*The stopping time* is how long an interlocked output on the bus can stay on
after its door has opened:

	*poll* + (2 × _G_ + _K_ + 2) × _R_

For one door and one coil, with *poll* = "20ms" and 30 ms a request, that is
170 ms. A lost reply or a dead neighbour adds its *timeout*. On a RIOC line, up to
three requests can be on their way already, and add to that. The page of each
driver says how its bus is shared.

*The shortest part* that is always seen keeps the trigger on for this long, and
so must the space between two parts:

	*poll* + (2 × _G_ + _K_ + 1) × _R_

A pulse can start that much late, since the part may have come just after the
reading before. So parts that follow each other within twice that time may count
as _missed_. Wire a fast trigger to a GPIO line.

A guarding input whose reading gets too old is at fault, so its interlocks trip.
The bound is its *max_age*. Without that key it is *poll*, one round of the guarding
inputs at their share, and three timeouts, so one lost reply stops no machine. On a
polled bus, the time for switching outputs off is added.

*vaioctl status* shows *busy_percent* for a bus, and as *oldest_guard_ms* the
oldest that a guarding input's reading has been. The log warns when the file asks
more of a bus than it carries.

# EXAMPLE

```
[device.pi]
driver = "gpio"

[device.belt]
driver = "track"
trigger = "part_present"
encoder = "position"

[channel]
0 = { name = "part_present", device = "pi", line = "GPIO17", direction = "input" }
1 = { name = "part", device = "belt", field = "part" }
2 = { name = "pass", device = "belt", field = "pass" }

[channel.3]
name = "position"
device = "pi"
lines = ["GPIO5", "GPIO6"]
direction = "input"
mode = "quadrature"

[channel.4]
name = "accept_gate"
device = "pi"
line = "GPIO27"
direction = "output"
pulse = "20ms"
track = "belt"
at = 1200
when = "passed"

[channel.5]
name = "forward"
device = "pi"
line = "GPIO22"
direction = "output"
interlock = { reverse = 0 }

[channel.6]
name = "reverse"
device = "pi"
line = "GPIO23"
direction = "output"
interlock = { forward = 0 }
```

# SEE ALSO

*vaiod.toml*(5), *vaiod*(8), *vaio*(7)
