vaioctl(1)

# NAME

vaioctl - read, write and monitor the channels of a VAIO server

# SYNOPSIS

*vaioctl* [*-s* _ADDRESS_] [*--json*] _VERB_ [_ARGUMENT_...]

# OPTIONS

*-s*, *--socket* _ADDRESS_
	The server's socket. The default is *$VAIO_SOCKET*, else
	_/run/va-ioserver.sock_, else a demo that this user runs.

*--json*
	Report in JSON. *monitor* prints an object on each line.

*-h*, *--help*, *--version*
	Show the usage or the version.

# VERBS

_CH_ is a channel's number or name. With a VAIO server other than *vaiod*(8),
channels have only numbers.

*list*
	Show every channel and its value.

*get* _CH_...
	Print values. For one channel, it prints the value alone.

*set* _CH_ _VALUE_
	Write an output, and wait until the hardware has taken the value.

*monitor* [_CH_...]
	Print the events of these inputs, or of all, as they come.

*status*
	Show each device's driver, state, last error and counters.

These two use the hardware themselves, so they need no daemon, and cannot use a
port that one holds. Each _KEY_ is one of the device's keys in *vaiod.toml*(5),
or one that the driver's page lists for the verb.

*scan* [_DRIVER_ [_KEY_=_VALUE_...]]
	Print a configuration to start from. With no driver, it has the board's GPIO
	lines, PWM chips, IIO channels and CAN interfaces. With one, it has the
	slaves on that bus. Progress goes to standard error. A scan writes no output,
	but opening an Arduino's port resets it.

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
:  The server could not be reached, or went away

# SEE ALSO

*vaiod*(8), *vaio*(7)
