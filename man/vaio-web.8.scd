vaio-web(8)

# NAME

vaio-web - see and commission a vaiod's channels in a browser

# SYNOPSIS

*vaio-web* [*-s* _ADDRESS_] [*--listen* _HOST_:_PORT_] [*--allow-writes*] [_OPTION_...]

# DESCRIPTION

vaio-web serves a page and an HTTP API. It is a client of *vaiod*(8) like any
other, so the machine does not notice if it stalls or ends.

Its package starts it read-only on http://127.0.0.1:8480/. To reach it from a
phone, put a password in a file that the user vaio-web can read, set the options
in _/etc/default/vaio-web_, and run *systemctl restart vaio-web*.

# OPTIONS

*--listen* _HOST_:_PORT_
	Serve on this address. The default is 127.0.0.1:8480, and [::]:8480 stands for
	all of the machine's addresses. Any address but loopback needs a password.

*--allow-writes*
	Let the page and the API write outputs.

*--password-file* _FILE_
	Ask for the password on this file's first line, through HTTP's basic
	authentication. Any user name will do. After a wrong password, the next try
	from the same address waits for a second.

*--tls-cert* _FILE_, *--tls-key* _FILE_
	Serve HTTPS. Without TLS, the password crosses the network as plain text.
	*vaiod.toml*(5) shows how to make a certificate.

*--host* _NAME_
	Accept another host name by which browsers reach this machine. The option may
	be repeated. Numeric addresses, localhost, and the machine's name with or
	without .local always work. A request for any other name is refused, and so is
	a request that another site has made in the user's browser.

*-s*, *--socket* _ADDRESS_
	The daemon's address: a path, tcp://_host_:_port_ or tls://_host_:_port_. The
	default is the same as for *vaioctl*(1).

*--server-password-file* _FILE_, *--server-ca-file* _FILE_
	These files hold the daemon's password, and the certificates that verify the
	daemon.

*-h*, *--help*, *--version*
	Show the usage or the version.

# THE PAGE

The page shows each device's health and channels, live and in real units, and
each track's counts. It counts the edges of each digital channel, so even a brief
flicker leaves a trace. The key / moves to the filter.

While the daemon is away or the link to vaio-web is lost, the values are struck
out, and the page keeps trying to connect.

While a page or an event stream is open, the daemon polls every input, as it does
for any client that listens.

## Writing outputs

The controls work only after you press *Arm outputs*. They show the value that
the hardware has acknowledged. A write that is held up for 3 seconds is refused,
unless it writes the safe value.

The controls are disarmed when you press Escape or leave the tab, when the daemon
reloads, and when the link is lost.

An output with *safe_on_disconnect* goes safe when the page that wrote it is
disarmed or closed, or about 6 seconds after that page's link has died.

## The scope

The button at the end of a row adds the channel to the scope. The scope's times
are the daemon's time stamps. An analog input is sampled at most once in 20 ms.

To measure the time between two edges, click both. You can also use the arrow
keys, with Enter to set the first cursor.

The scope keeps 75000 changes of each channel, and can save them as CSV or VCD.

# API

_CH_ is a channel's number or name. An error's body is {"error": _text_}. While
the daemon is away, the status is 503.

*GET /api/channels*, *GET /api/channels/*_CH_, *GET /api/status*
	These return the same JSON as *vaioctl --json list*, one row of that list, and
	*vaioctl --json status*.

*PUT /api/channels/*_CH_
	Write an output. The body is {"value": _value_}, where _value_ is a number, or
	any text that *vaioctl set* takes. The answer comes once the hardware has taken
	the value. As with *vaioctl set*, an output with *safe_on_disconnect* is on
	only for a moment. A write that fails has one of these statuses:

	- 400: the value is wrong, or the channel is an input
	- 403: vaio-web runs without *--allow-writes*
	- 404: there is no such channel
	- 409: an interlock holds the output, a verdict came too late, or a reload came in between
	- 503: the device has a fault

*GET /api/events*
	Stream the changes of inputs and outputs as server-sent events. Each has
	*channel*, *name*, *value* and *time_us*, which is Unix time. At a fault,
	*value* is null and *error* says why.

	An event named *lost* says that the daemon is away. One named *reload* says
	that any channel may have changed.

*GET /metrics*
	Return these metrics for Prometheus:
	*vaio_up*, *vaio_channel_up*, *vaio_channel_value*,
	*vaio_channel_real*, *vaio_device_up*, *vaio_device_events_total*,
	*vaio_device_busy_percent*, *vaio_device_oldest_guard_ms* and
	*vaio_track_parts_in_flight*.

```
curl http://127.0.0.1:8480/api/channels/lamp
curl -X PUT -d '{"value": 1}' http://127.0.0.1:8480/api/channels/lamp
curl -X PUT -d '{"value": "2.5 V"}' http://127.0.0.1:8480/api/channels/dac
curl -N -u me --cacert cert.pem https://pi.local:8480/api/events
```

# LIMITS

[[ Connections
:[ 256. Past that, the oldest that is idle is closed
|  Streams, pages included
:  64. One that falls 2 MB behind is closed
|  A request
:  8 kB of headers and 1 kB of body, sent within 15 seconds
|  An answer
:  60 seconds, and then status 504

# EXIT STATUS

The status is 0 after SIGTERM or SIGINT, 1 if the program could not start, and 2
for a mistake in the options.

# SEE ALSO

*vaiod*(8), *vaioctl*(1), *vaio-mqtt*(8)
