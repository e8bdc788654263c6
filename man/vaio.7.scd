vaio(7)

# NAME

vaio - the text protocol that vaiod speaks

# DESCRIPTION

VAIO is the I/O protocol of the VisionAppster machine-vision engine. A client
sends one command on each line, and gets the replies in the same order. A reply
ends with an empty line. An error is the single line "E _code_ _text_".

On a new connection the server sends "VAIO 1" and an empty line.

Channels and values are unsigned 32-bit decimal numbers. A line has at most 1024
bytes. A last line with no line feed is error 1, and is not run. CRLF and extra
spaces are accepted. A client that has closed its sending side still gets its
replies, and its events if it was listening.

# COMMANDS

*Q*
	List the table: "I _max_" or "O _max_" for each channel in order. A number
	that the file does not use is listed as "I 1".

*I* [_channel_]
	Read a channel: "_channel_ _value_". An output gives the last value that it
	took. With no channel, read every input that can be read now.

*O* _channel_ _value_
	Write an output. The reply comes once the hardware has taken the value.

*A* [_channel_], *R* [_channel_]
	Add an input to those whose events are queued for this client, or remove it.
	With no channel, all inputs. Queued events stay queued.

*L*
	Listen. The queued events come first, then live ones, each as
	"_channel_ _value_". Only *S* is accepted while listening.

*S*
	Stop listening. A client that listens and writes on one connection cycles
	*S*, *O*, *L*, and may send all three at once. That loses no event.

*C* _password_
	Authenticate; see PASSWORD. Error 3 where none is needed, or once accepted.

*X*
	Close the connection.

# PASSWORD

A listener with a password sends "E 4 Authentication required" in place of the
greeting, and again for every line but *X* and the right *C*. The password is
all that follows "C ", spaces included. The reply to the right one is the
greeting. Commands may follow it without waiting.

A client has 10 seconds to authenticate, and then gets error 6 and is
disconnected. After a wrong password, the next one from the same host, or on a
UNIX socket from the same user, is judged a second later, on whatever connection
it comes. Clients that have authenticated never wait for this.

# EXTENSIONS

These commands are vaiod's own. A client that sends none sees plain VAIO. A
reply has a record on each line, as _key_=_value_ fields with tabs between them.
Later versions may add fields.

*+channels*
	A record for each channel: *channel*, *name*, *direction*, *max*, *device*.
	Where the scale is known, a value in *unit* is _value_ × *factor* + *offset*.
	*kind* is *level*, *position* (an output with no rest), *action* (an output
	that does something once), *counter* or *message* (an input whose every
	reading is an event). An output has an *id*, which changes with its name, its
	hardware or its device's keys. Where they apply, there are *edge*, *safe*, *rest* (if that is not
	0), *pulse_us*, *safe_on_disconnect*, *interlock*, a track's *field*, and a
	*note*: *clamped* after a reading outside the range, *writable* for an output
	that has no known value but no fault, or what holds an output.

*+status*
	A record for each device, and for each slave on a bus: *name*, *device*,
	*driver*, *state* (*starting*, *up* or *down*), *last_error* and the
	driver's details. After an empty field come its counters.

*+stamps*
	From now on, this client's events are "_channel_ _value_ _time_", in
	nanoseconds of the server's monotonic clock. That is the kernel's time stamp
	for a GPIO edge and a buffered IIO sample, and otherwise when the value
	reached vaiod. The reply has that clock and the Unix time at one instant, as
	*monotonic* and *realtime*.

*+write* _channel_ _value_ _id_ [_deadline_]
	As *O*, but error 3 unless the channel still has this *id*, so that a reload
	cannot give the write to another output. Any value but the safe one is also
	error 3 if it has not left by _deadline_, on the clock of *+stamps*.

*+notices*
	As *+stamps*, and records come between this client's events, queued like
	them. They tell of all outputs, and of the inputs that it has added. Each
	starts with *notice*, and all but the last kind have a *time*:

[[ *value*
:[ *channel*, *value*, *note*: an output has taken a new value, a fault has ended, an input with *edge* has made its other edge, or the note has changed
|  *fault*
:  *channel*, *error*: it cannot be read
|  *reload*
:  The table may have changed
|  *clock*
:  *monotonic*, *realtime*: the Unix time was stepped

A reply that goes through the whole table is made a few channels at a time, so a
reload can come in the middle of it.

# ERRORS

[[ 1
:[ Unknown command, empty line, or line too long
|  2
:  Bad argument, no such channel, wrong direction, or value above max
|  3
:  Not accepted now
|  4
:  Authentication required
|  5
:  The device is absent, silent or refused; the text says which and why
|  6
:  Other

The connection goes on after an error.

# VISIONAPPSTER

*vaiod was never tried with the VisionAppster Engine.* It follows the published
protocol, and this section follows the manuals of versions 3.0 and 3.1.

An application uses the tools ReadDigitalInputTool and WriteDigitalOutputTool.
Set these inputs on each:

*socketType*, *serverAddress*, *port*
	On the same machine, LocalSocket and _/run/va-ioserver.sock_. The package
	opens that socket to the group *vaio*, so add the engine's user to it and
	restart the engine.

	From another machine, TcpSocket or SslSocket with the host and the port of a
	*tcp* listener; see *vaiod.toml*(5). SslSocket takes a host name, not an
	address.

*password*
	The first line of the listener's *password_file*, if it has one.

*channel*
	The channel's number, as *vaioctl list* shows it. The engine knows no names.

For a reject gate, see *vaiod-line*(5).

With none of its inputs connected, ReadDigitalInputTool emits a value for each
event, so an input with *edge* = "rising" triggers once for each part. Otherwise
it reads the channel each time that it runs. Add an *online* channel to learn of
a fault while listening.

Tools with the same type, address and port share one connection, and are one
client to vaiod. So *safe_on_disconnect* acts when the engine closes it, and not
when one tool stops.

# EXAMPLE

```
printf 'O 1 1\\nI 0\\n' | socat - UNIX-CONNECT:/run/va-ioserver.sock
```

# SEE ALSO

*vaiod*(8), *vaioctl*(1), *vaio-web*(8), *vaio-mqtt*(8)
