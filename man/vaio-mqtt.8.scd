vaio-mqtt(8)

# NAME

vaio-mqtt - publish a vaiod's channels on an MQTT broker

# SYNOPSIS

*vaio-mqtt* [*-s* _ADDRESS_] *--broker* _URL_ [*--id* _NAME_] [*--allow-writes*] [*--home-assistant*] [_OPTION_...]

# DESCRIPTION

Run one beside each *vaiod*(8), and many boards meet at one broker. It connects
again to either side, with pauses of up to 2 seconds. With the package, set the
options in _/etc/default/vaio-mqtt_, and run *systemctl enable --now vaio-mqtt*.

```
vaio-mqtt --broker mqtt://nas.local --id cell1 --allow-writes
mosquitto_sub -h nas.local -v -t 'vaio/#'
mosquitto_pub -h nas.local -t vaio/cell1/lamp/set -m on
```

# OPTIONS

*--broker* _URL_
	mqtt://_host_[:_port_], or mqtts:// for TLS. It speaks MQTT 5, or 3.1.1 if the
	broker refuses that.

*--id* _NAME_, *--prefix* _TOPIC_
	Topics start with _TOPIC_/_NAME_. The defaults are "vaio" and the host's name.
	Give each board an id of its own: Home Assistant knows it by that alone, and
	two bridges with the same of both throw each other off the broker.

*--channel* _PATTERN_
	Only the channels with this number, or a name that matches, as in 'valve_\*'.
	It may be repeated. The daemon polls the inputs that are chosen.

*--interval* _TIME_
	The least time between two states of an input that is not digital. The
	default is 100ms. Its last value always comes.

*--allow-writes*
	Take commands. Whoever may publish on the topics can then move the machine, so
	restrict them at the broker.

*--home-assistant*, *--discovery-prefix* _TOPIC_
	Announce the channels; see below. The default prefix is "homeassistant".

*--user* _NAME_, *--password-file* _FILE_
	The login at the broker. The password is the file's first line.

*--ca-file* _FILE_, *--cert* _FILE_, *--key* _FILE_
	The certificates that verify the broker, in place of the system's, and a
	client certificate with its key.

*-s*, *--socket* _ADDRESS_
	The daemon: a path, tcp://_host_:_port_ or tls://_host_:_port_. The default is
	as for *vaioctl*(1).

*--server-password-file* _FILE_, *--server-ca-file* _FILE_
	The daemon's password, and the certificates that verify it.

*-h*, *--help*, *--version*
	Show the usage or the version.

# TOPICS

_NAME_ is a channel's name, or else its number. In it and in the id, /, +, #, %,
a space, and characters from U+F000 up such as emoji are written as in a URL:
"a/b" is a%2Fb.

[[ vaio/_ID_/*status*
:[ *online* while the daemon is there and the states are current, else *offline*. Retained, and the will
|  vaio/_ID_/_NAME_/*state*
:  A number, in real units where the channel has a scale. Retained, but for events: an input with *edge*, an IR code or a part
|  vaio/_ID_/_NAME_/*available*
:  *online*, or *offline* during a fault. Retained
|  vaio/_ID_/_NAME_/*set*
:  A value as *vaioctl set* takes it. A plain number is VAIO's value, so a real one needs the channel's *scale_unit*, as in "2.5 V"
|  vaio/_ID_/_NAME_/*error*
:  Why a command was refused. A state follows only what the hardware has taken
|  vaio/_ID_/*lost_events*
:  How many events were dropped since the start. Retained
|  vaio/_ID_/*ping*
:  With *--allow-writes*, the bridge's stamp to itself

The retained topics of a channel that has gone are cleared.

With a slow or absent broker, a level collapses to its latest value. Up to 1024
events wait for a slow one, and none for one that is away.

# STALE COMMANDS

A retained command is refused. With MQTT 3.1.1, one cannot be told from others at
the moment when it is published, and is carried out that once.

The bridge keeps no session and subscribes at QoS 0, so the broker queues nothing
for it and delivers nothing twice. A publisher can still repeat a command at QoS
1: use 0 or 2 for pulses and actions.

A command that was held up for 3 seconds, on the network or in the daemon,
is refused unless it is the safe value. The bridge knows that from its *ping*, so the
broker must let it publish and subscribe there.

An output with *safe_on_disconnect* goes safe when the bridge ends or loses the
broker, which can take 20 seconds to notice. That says nothing of whoever sent the
command: use *safe_after* for that.

# HOME ASSISTANT

The channels are the entities of one device, retained at
homeassistant/device/_ID_/config. A reload adds and removes them. An entity goes
by its channel's name, so renaming makes a new one.

[[ A digital input
:[ binary_sensor
|  Another input
:  sensor, with its unit
|  An input that makes events
:  event, of the type "triggered"
|  A digital output
:  switch; or button, for a pulse or an action
|  Another output
:  number, with its unit and range

Without *--allow-writes*, outputs are shown as inputs are.

*It was never run against Home Assistant.* The tests check the messages against
the rules in its documentation and source.

# EXIT STATUS

0 after SIGTERM or SIGINT, 1 if it could not start, and 2 for a mistake in the
options.

# SEE ALSO

*vaiod*(8), *vaioctl*(1), *vaio-web*(8)
