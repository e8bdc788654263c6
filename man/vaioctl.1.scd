vaioctl(1)

# NAME

vaioctl - read, write and monitor the channels of a VAIO server

# SYNOPSIS

*vaioctl* [*-s* _ADDRESS_] [*--json*] _VERB_ [_ARGUMENT_...]

# OPTIONS

*-s*, *--socket* _ADDRESS_
	The server's address: a path, *tcp://*_host_:_port_ or *tls://*_host_:_port_.
	The default is *$VAIO_SOCKET* if that is set. Otherwise it is
	_/run/va-ioserver.sock_ or, if that does not exist, the socket of a demo that
	this user runs.

*--password-file* _FILE_
	If the server asks for a password, use the first line of this file. Without
	this option, the password is the text in *$VAIO_PASSWORD*.

*--ca-file* _FILE_
	Trust the certificates in this file in place of the system's. It may hold the
	server's own certificate. The server is always verified, and its certificate
	must name the _host_.

*--json*
	Report in JSON. *monitor* prints an object on each line.

*-h*, *--help*, *--version*
	Show the usage or the version.

Output has colour only on a terminal. Setting *$NO_COLOR* turns it off.

# VERBS

_CH_ is a channel's number or name. With a VAIO server other than *vaiod*(8),
channels have only numbers.

*list* [*--names*]
	Show every channel and its value. Where the device or the file gives a scale,
	the value is also shown in real units. A note marks a reading that was clamped
	to its range, and says what holds an interlocked output.

	*--names* prints only each channel's name, or its number if it has no name.

*get* _CH_...
	Print values. For one channel, it prints the value alone.

*set* _CH_ _VALUE_
	Write an output, and wait until the hardware has taken the value. _VALUE_ is
	one of these:

	- a whole number, as VAIO has it
	- *on* or *off*; on a channel with more than two values, *off* is the rest value
	- a share of the range, such as 50%
	- a number with the channel's unit, such as 3.3V

*monitor* [*--count* _N_] [*--timeout* _TIME_] [*--vcd*] [_CH_...]
	Print the events of these inputs, or of all inputs, as they come. Each line has
	the server's time stamp in local time, the channel and the value. In JSON,
	*time_us* is Unix time. Faults, their ends and reloads are reported on standard
	error.

	It ends after _N_ events, after a _TIME_ such as 2s or 500ms, or at Ctrl-C.

	*--vcd* prints a value change dump instead, with a wire for each bit.

	```
	vaioctl monitor --vcd --timeout 10s > line.vcd
	pulseview -I vcd line.vcd
	```

*watch* [_CH_...]
	Show these channels, or all, live on the terminal. The history has a bar for
	each fifth of a second, which shows the highest value in that time.

*status*
	Show each device's driver, state, last error and counters.

The verbs *scan* and *control* open the hardware themselves. So they need no
daemon, and cannot use a port that a daemon holds. Each _KEY_ is one of the
device's keys in *vaiod.toml*(5), or a key that the driver's page lists for the
verb.

*scan* [_DRIVER_ [_KEY_=_VALUE_...]]
	Print a configuration to start from. With no driver, it lists the board's GPIO
	lines, PWM chips, IIO channels and CAN interfaces. With a driver, it lists the
	slaves on that bus. Progress goes to standard error.

	A scan switches no output, but opening an Arduino's port resets the Arduino.
	To open the hardware, a scan needs root, or the group *gpio* or *dialout*.

	```
	vaioctl scan turag serial=/dev/ttyUSB0 baud=115200 > vaiod.toml
	```

*control* _DRIVER_ *action*=_NAME_ _KEY_=_VALUE_...
	Send one command to a slave, such as a reset.

# EXIT STATUS

[[ 0
:[ Success
|  1
:  The server refused, or a device failed
|  2
:  A mistake on the command line
|  3
:  The server could not be reached, did not accept the password, or went away.
   With *--timeout*, the server has that time or 5 seconds to answer, whichever is longer
|  4
:  *monitor* ended before *--count* events came

# SEE ALSO

*vaiod*(8), *vaio*(7),
*vaio-web*(8), *vaio-mqtt*(8)
