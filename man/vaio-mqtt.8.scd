vaio-mqtt(8)

# NAME

vaio-mqtt - publish a vaiod's channels on an MQTT broker

# SYNOPSIS

*vaio-mqtt* [*-s* _ADDRESS_] *--broker* _URL_ [*--id* _NAME_] [*--allow-writes*] [*--home-assistant*] [_OPTION_...]

# DESCRIPTION

vaio-mqtt is a bridge between one *vaiod*(8) and an MQTT broker. Run one beside
each daemon, and many boards meet at one broker. If it loses the daemon or the
broker, it connects again, with pauses of up to 2 seconds.

With the package, set the options in _/etc/default/vaio-mqtt_, and run
*systemctl enable --now vaio-mqtt*.

```
vaio-mqtt --broker mqtt://nas.local --id cell1 --allow-writes
mosquitto_sub -h nas.local -v -t 'vaio/#'
mosquitto_pub -h nas.local -t vaio/cell1/lamp/set -m on
```

# OPTIONS

*--broker* _URL_
	The broker's address: mqtt://_host_[:_port_], or mqtts:// for TLS. The bridge
	speaks MQTT 5, or 3.1.1 if the broker refuses that.

*--id* _NAME_, *--prefix* _TOPIC_
	Topics start with _TOPIC_/_NAME_. The default prefix is "vaio", and the default
	id is the host's name.

	Give each board an id of its own, since Home Assistant knows a board by its id
	alone. Two bridges with the same id and the same prefix throw each other off
	the broker.

*--channel* _PATTERN_
	Publish only the channel with this number, or the channels whose names match a
	pattern such as 'valve_\*'. The option may be repeated. The daemon polls the
	inputs that are chosen.

*--interval* _TIME_
	Leave at least this time between two states of an input that is not digital.
	The default is 100ms. The input's latest value is always published in the end.

*--allow-writes*
	Take commands on the *set* topics. Whoever may publish there can then move the
	machine, so restrict those topics at the broker.

*--home-assistant*, *--discovery-prefix* _TOPIC_
	Announce the channels, as HOME ASSISTANT describes. The default discovery
	prefix is "homeassistant".

*--user* _NAME_, *--password-file* _FILE_
	Log in to the broker as this user. The password is the file's first line.

*--ca-file* _FILE_, *--cert* _FILE_, *--key* _FILE_
	*--ca-file* holds the certificates that verify the broker, in place of the
	system's. *--cert* and *--key* hold a client certificate and its key.

*-s*, *--socket* _ADDRESS_
	The daemon's address: a path, tcp://_host_:_port_ or tls://_host_:_port_. The
	default is the same as for *vaioctl*(1).

*--server-password-file* _FILE_, *--server-ca-file* _FILE_
	These files hold the daemon's password, and the certificates that verify the
	daemon.

*-h*, *--help*, *--version*
	Show the usage or the version.

# TOPICS

_NAME_ is a channel's name, or its number if it has none. In _NAME_ and _ID_,
some characters are escaped as in a URL, so "a/b" becomes a%2Fb. They are /, +,
\#, %, the space, and the characters from U+F000 up, such as emoji.

[[ vaio/_ID_/*status*
:[ *online* while the daemon is there and the states are current, else *offline*. It is retained, and *offline* is also the bridge's will
|  vaio/_ID_/_NAME_/*state*
:  A number, in real units where the channel has a scale. It is retained, unless the channel reports events, as an input with *edge*, an IR code or a part does
|  vaio/_ID_/_NAME_/*available*
:  *online*, or *offline* during a fault. It is retained
|  vaio/_ID_/_NAME_/*set*
:  A value as *vaioctl set* takes it. A plain number is VAIO's value. A value in real units needs the channel's *scale_unit*, as in "2.5 V"
|  vaio/_ID_/_NAME_/*error*
:  Why a command was refused. The *state* changes only once the hardware has taken a value
|  vaio/_ID_/*lost_events*
:  How many events were dropped since the start. It is retained
|  vaio/_ID_/*ping*
:  With *--allow-writes*, a time stamp that the bridge sends to itself; see STALE COMMANDS

The retained topics of a channel that has gone are cleared.

While the broker is slow or away, the bridge keeps only the latest value of each
channel that holds a level. Up to 1024 events wait for a slow broker. Events that
come while the broker is away are dropped.

# STALE COMMANDS

A retained command is refused. With MQTT 3.1.1, however, a command that is being
published with the retain flag looks like any other to a bridge that is connected
at that moment. So it is carried out that one time.

The bridge keeps no session and subscribes at QoS 0, so the broker queues nothing
for it and delivers nothing twice. A publisher can still repeat a command at QoS
1: use 0 or 2 for pulses and actions.

A command that was held up for 3 seconds, on the network or in the daemon, is
refused unless it writes the safe value. The bridge measures the delay by sending
itself time stamps on the *ping* topic, so the broker must let it publish and
subscribe there.

An output with *safe_on_disconnect* goes safe when the bridge ends or loses the
broker. It can take 20 seconds to notice that the broker is lost. The output does
not go safe when the sender of the command goes away: use *safe_after* for that.

# HOME ASSISTANT

The bridge announces the channels as the entities of one device, in a retained
message at homeassistant/device/_ID_/config. A reload of the daemon adds and
removes entities. An entity is identified by its channel's name, so renaming a
channel makes a new entity.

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

*The bridge was never run against Home Assistant.* The tests check the messages against
the rules in its documentation and source.

# EXIT STATUS

The status is 0 after SIGTERM or SIGINT, 1 if the program could not start, and 2
for a mistake in the options.

# SEE ALSO

*vaiod*(8), *vaioctl*(1), *vaio-web*(8)
