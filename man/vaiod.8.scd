vaiod(8)

# NAME

vaiod - serve a board's inputs and outputs over VAIO

# SYNOPSIS

*vaiod* [*-c* _FILE_] [*--check* | *--safe*]

*vaiod* *--demo* [*--socket* _PATH_]

# DESCRIPTION

vaiod turns the lines of a board, and the I/O devices wired to it, into one
numbered table of channels. *vaiod.toml*(5) describes the table. Clients read,
write and listen to it in the protocol of *vaio*(7). It runs in the foreground
and logs to standard error.

# FIRST STEPS

With the package installed, join the group that may use the daemon, and log in
again. Then find a free line, such as one with an LED on it:

```
sudo adduser $USER vaio
sudo vaioctl scan | less
```

Add it to _/etc/vaiod/vaiod.toml_:

```
[device.board]
driver = "gpio"

[channel.0]
name = "led"
device = "board"
line = "GPIO27"
direction = "output"
```

Apply the file, and blink:

```
sudo systemctl reload vaiod
vaioctl list
while sleep 1; do vaioctl set led 1; sleep 1; vaioctl set led 0; done
```

If a channel does not work, *vaioctl status* says why.

# OPTIONS

*-c*, *--config* _FILE_
	The configuration. The default is _/etc/vaiod/vaiod.toml_.

*--check*
	List the file's mistakes and warnings, and exit. It touches no hardware. A
	warning is about something that loads but is unwise; the log repeats it.

*--safe*
	After a crash: write the safe values of the configuration as it was last
	applied, even if the file has been edited since, and exit. Without *-c*, that
	is the default file, or else the one that this user applied last. It refuses
	while that daemon runs, and gives up on a device after 6 seconds without
	progress.

*--demo*
	Serve a built-in table of simulated channels and emulated slaves, and print
	commands to try. It needs no hardware and no root.

*--socket* _PATH_
	Where the demo listens. The default is _/tmp/vaiod-demo-UID.sock_.

*-h*, *--help*, *--version*
	Show the usage or the version.

# BEHAVIOUR

*The table depends on the file alone.* A missing device does not stop the daemon.
Its channels answer error 5 until it appears. In the first second after the
start, a command waits for its device's first answer.

*An acknowledgement is the truth.* A write succeeds once the kernel or the slave
has taken the value. A write that failed is never sent later, except that
switching off is never given up: a safe value is retried until it is
acknowledged, also when it came from a client.

*No stale value passes as good.* A read of a polled input asks the device after
the command has come, and is error 5 if that is silent. While a device is known
to be away, the error comes at once. When it returns, listeners get what has
changed.

*A device that returns gets its outputs back*: the last acknowledged value, or
the safe value if that fell due meanwhile. A port is tried again at least every
2 seconds.

*Nothing waits for anything else.* A slow device or a stuck client delays no
other. A dead slave delays its neighbours on the bus by one timeout at most.

One connection's commands run in turn, however. So while a command waits for a
silent device, the same client's commands and events for other channels wait too.
Give channels whose timing matters a connection of their own, or lower the
device's *timeout*.

Clients take turns in slices of 100 µs. Between two, vaiod serves its timers and
its hardware, so no client holds up a pulse. With *realtime_priority*, busy
clients leave a ninth of the processor to other programs, since the kernel would
otherwise stop vaiod for milliseconds.

*Idle is free.* With nothing to poll, the process does not wake. The log has one
line when a fault starts and one when it ends.

# SIGNALS

*SIGTERM*, *SIGINT*
	Write the safe values and exit with status 0; see SAFETY.

*SIGHUP*
	Reload the file. It stops a demo.

# RELOAD

A file with a mistake, or with a socket that cannot be had, changes nothing, and
the log says why. Otherwise clients stay connected, and miss no event.

A channel goes on undisturbed as long as these stay the same: its number, the
keys of its device, the keys that its driver reads, *range* and *active_low*.
Any other key, such as *name* or *delay*, changes while the channel runs. An
output goes safe when *pulse* is added or removed. An output that has gone safe
takes a new *safe* value at once.

If one of the first keys changes, the channel is removed and made anew. An output
goes safe before it is removed, as at a stop. If its device does not take the
safe value, the log names the output. If only the device's keys have changed,
the new output then goes on trying to write that value.

Clients that listen to an input's number go on listening to the new input. Its
first value does not count as an edge. Until that value has come, an interlock
that names the input can trip.

One change disturbs other channels too. Giving a RIOC pin another class or other
set-up keys resets its whole unit, since nothing else frees a pin. The log says
so.

# SAFETY

*Switching off comes first.* A safe value, and the end of a pulse, go out as the
next request on the wire, also in the middle of a poll or a set-up. Another
write to the same output that has not left yet is refused. The ends of pulses
go first, then outputs that are known to be on, then those whose state is
unknown, and then those that are safe already. Slaves that answer go before those
that do not, and a write that has failed goes behind the others. A RIOC, RIO3 or
TURAG slave that was away must be recognised first, and a DIO box is read before
each write.

A slave that is away is tried at once. While an output on it may be on, it is
tried without back-off, in up to half of its bus's time. A safe value that a
device has refused three times is retried in its turn among the other writes.

At a stop, a device that answers gets all its safe values, however long that
takes, and systemd is told to wait. One that makes no progress is given up after
3 seconds. Each slave on a bus is asked at least once, so silent slaves whose
timeouts add up to more take that long. If vaiod has left nothing on, one failed
try will do. The log names every output that is not known to be safe at the end:
it may still be on when its device returns.

Safe values are written by software, and only while the board, the daemon and
the link to the device work. They do not replace an emergency-stop circuit.
After a crash or a power cut, slaves and PWM outputs hold their last value until
*vaiod --safe* or the next start. *vaiod-board*(5) says what a GPIO line does.

# SYSTEMD

_vaiod.socket_ listens on _/run/va-ioserver.sock_ for the group *vaio*, and
_vaiod.service_ runs the daemon as the user *vaiod*. The package starts both,
with a table that is empty.

*systemctl reload vaiod* waits until the file is applied. If it cannot be, the
command fails, and *journalctl -u vaiod* says why. A client that connects starts
a stopped service. To keep it stopped, run *systemctl stop vaiod.socket vaiod*.

An upgrade restarts the service, so its outputs go safe and then take their
*initial* values. It keeps your file. Purging removes all of _/etc/vaiod_, the
user vaiod, the group *vaio*, and the group *gpio* if the package made it and it
has no members.

After *meson install* instead of the package, copy _vaiod.toml_ from the examples
to _/etc/vaiod_, run *systemd-sysusers* and *systemctl enable vaiod*, and reboot.

A listener whose *unix* path is that of a socket from systemd adopts it. Its
*owner*, *group* and *mode* then have no effect: set those in the socket unit.
The log warns of a UNIX socket from systemd that no listener names. TCP sockets
are not adopted.

vaiod tells systemd when it is ready, reloading and stopping, and gives it a status
line. Lines in the journal have priorities. The unit's watchdog kills a daemon
that is stuck for 10 seconds. Feeding it wakes the daemon every 5 seconds;
*WatchdogSec=0* turns both off. After any failure the unit runs *vaiod --safe* and
restarts the daemon, until that has failed five times in 10 seconds.

The service is sandboxed. *systemctl edit vaiod* changes these limits:

- It reaches serial ports through the group *dialout*, and GPIO, PWM and IIO
  through *gpio*, as on Raspberry Pi OS. If your system's udev rules choose
  another group, add the user vaiod to it.
- Passwords and keys must be readable by the user vaiod, and not under _/home_.
- Other sockets, and the *link* of a port, belong in _/run/vaiod_.
- Its only capability is CAP_NET_ADMIN, to set up CAN. Its resource limits allow
  *realtime_priority* and *lock_memory*.

# FILES

_/usr/share/doc/vaiod/examples_
	Commented configurations to start from.

_/run/vaiod_
	The configuration as it was last applied, for *--safe*. For a user other than
	root it is _/tmp/vaiod-UID_. *$RUNTIME_DIRECTORY* overrides both.

_/var/lib/vaiod/state/numbers_
	The part numbers that each track has reserved. The folder is
	*$STATE_DIRECTORY*. Without that variable, the file is beside the applied
	configuration, and lasts until the next boot. If it cannot be written, the log
	warns that part numbers may repeat.

# LIMITS

[[ Channels
:[ 4096, numbered from 0
|  Clients
:  1024; one more gets error 6
|  Clients yet to authenticate
:  128 besides, for 10 seconds each, TLS handshake included
|  Wrong passwords
:  1 a second from a host or local user, and 16 from all together
|  Queued events
:  65536 for a client, and 32 MB for all together
|  Delayed writes
:  65536 for all outputs together; one more gets error 6, unless it switches off
|  Configuration file
:  1 MiB, with brackets and dotted keys 16 deep
|  Log lines that nobody has read
:  1 MiB; further ones are dropped and counted
|  Names of channels and devices
:  64 bytes

A client whose queue is over its bound is disconnected, with a line in the log.
No event is dropped silently.

When too many clients have yet to authenticate, the oldest from the host that
has the most is disconnected. While 16 hosts are guessing, all passwords wait
their turn.

A TCP client that has died or lost its cable is disconnected within 15 seconds.
A network outage of 6 seconds can do the same, and so can a client that leaves
its receive buffer full for that long. To tell a client that has closed from one
that only sends no more, vaiod sends it one byte out of band, which an ordinary
read skips. If it closes only after that, its next event or its
kernel's timeout shows it. After *X*, vaiod discards input for up to
5 seconds, so that the last replies are not lost to a reset.

vaiod raises its limit of open files to the hard limit. It keeps the last 64,
or a quarter if that is less, for devices; a client that would need one gets
error 6. A device for which too few files or too little memory are left stays
down, and *vaioctl status* says so.

The log takes 10 lines a minute about each of refused clients, wrong passwords
and closed connections, and then one line that counts the rest. It never holds
text that a client sent.

# EXIT STATUS

0 on success, 1 if the file has a mistake, a socket cannot be had or *--safe*
did not reach every output, and 2 for a mistake on the command line.

# SEE ALSO

*vaiod.toml*(5), *vaioctl*(1), *vaio*(7),
*vaio-web*(8), *vaio-mqtt*(8), *vaiod-line*(5)
