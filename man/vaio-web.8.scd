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
	The default is 127.0.0.1:8480. Any address but loopback needs a password.
	Every address is [::]:8480.

*--allow-writes*
	Let the page and the API write outputs.

*--password-file* _FILE_
	Its first line is the password, for HTTP's basic authentication with any user
	name. After a wrong one, the next from that address waits a second.

*--tls-cert* _FILE_, *--tls-key* _FILE_
	Serve HTTPS. Without it, the password crosses the network readable.
	*vaiod.toml*(5) shows how to make a certificate.

*--host* _NAME_
	Another name that browsers reach it by; it may be repeated. Addresses,
	localhost, and the machine's name with or without .local always work. Other
	names are refused, as is a request that another site has made.

*-s*, *--socket* _ADDRESS_
	The daemon: a path, tcp://_host_:_port_ or tls://_host_:_port_. The default is
	as for *vaioctl*(1).

*--server-password-file* _FILE_, *--server-ca-file* _FILE_
	The daemon's password, and the certificates that verify it.

*-h*, *--help*, *--version*
	Show the usage or the version.

# THE PAGE

It shows each device's health and channels, live and in real units, and each
track's counts. A digital channel counts its edges, so a flicker leaves a trace.
While the daemon or the link is gone, values are struck out, and the page keeps
trying. The key / goes to the filter.

Controls work after *Arm outputs*, and show what the hardware has acknowledged.
A write that is held up for 3 seconds is refused, unless it is the safe value.
Escape, a reload of the daemon, a lost link or leaving the tab disarms them. An
output with *safe_on_disconnect* goes safe when the page that wrote it is
disarmed or closed, or about 6 seconds after its link has died.

The button at the end of a row adds it to the scope, whose times are the
daemon's stamps. Click two edges to measure between them; or use the arrow keys,
with Enter to set the first cursor. It keeps 75000 changes of each channel, and
saves them as CSV or VCD. An analog input is sampled every 20 ms at most.

While a page or a stream is open, the daemon polls every input as for any
listener.

# API

_CH_ is a channel's number or name. An error's body is {"error": _text_}. While
the daemon is away, the status is 503.

*GET /api/channels*, *GET /api/channels/*_CH_, *GET /api/status*
	As *vaioctl --json* gives *list*, one row of it, and *status*.

*PUT /api/channels/*_CH_
	The body is {"value": _value_}: a number, or any text that *vaioctl set*
	takes. The answer comes once the hardware has taken it. The status is 400 for
	a bad value or an input, 403 without *--allow-writes*, 404 for no such channel,
	409 for an interlock, a late verdict or a reload that came in between,
	and 503 for a device's fault. As with
	*vaioctl set*, an output with *safe_on_disconnect* is on only for a moment.

*GET /api/events*
	Server-sent events, for inputs and outputs. Each has *channel*, *name*,
	*value* and *time_us*, which is Unix time. At a fault, *value* is null and
	*error* says why. The named event *lost* tells that the daemon is away, and
	*reload* that any channel may have changed.

*GET /metrics*
	For Prometheus: *vaio_up*, *vaio_channel_up*, *vaio_channel_value*,
	*vaio_channel_real*, *vaio_device_up*, *vaio_device_events_total* and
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

0 after SIGTERM or SIGINT, 1 if it could not start, and 2 for a mistake in the
options.

# SEE ALSO

*vaiod*(8), *vaioctl*(1), *vaio-mqtt*(8)
