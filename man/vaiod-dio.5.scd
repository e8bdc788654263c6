vaiod-dio(5)

# NAME

vaiod-dio - ATC-2000 and BF-450 Ethernet I/O boxes in vaiod.toml

# DESCRIPTION

A device with *driver* = "dio" is one box, with three inputs, three outputs and
an e-mail alarm. A closed contact is 1.

The driver was tested against a box emulated from the manual, and never against
a physical one: see UNCONFIRMED. The protocol has no password, and an address
can be forged, so keep the box on a network that you trust.

# DEVICE

One of the first four keys says how the box is reached. Each takes
_host_:_port_, with an IPv6 address in brackets. The default port is 50001.

*tcp*, *udp*
	The box, which is in TCP server or UDP server mode.

*listen_tcp*, *listen_udp*
	Where vaiod listens for a box in TCP client or UDP client mode. "0.0.0.0" is
	every IPv4 address of this machine, and "[::]" every address. Each box needs
	a port of its own. A new connection from the box replaces its old one.

*peer* = _host_[:_port_]
	The box, when vaiod listens; it has no default. Connections and packets from
	other hosts are dropped. While the box is away, one of those makes vaiod
	look the name up again.

	UDP requests go to where the box last sent from. While it does not answer,
	reads also go to this port, by default 50001.

*poll* = _duration_
	How often to read inputs while a client listens. The default is 20ms. The
	box is read at least once a second in any case. What it reports unasked
	("Auto Report I/O Status") makes events at once.

*timeout* = _duration_
	How long to wait for a reply, from 10ms to 10s. The default is 1s. After
	that the device is at fault until it answers a read. Over UDP, a read is
	tried three times in this time. A write or an alarm is sent only once.

*byte_order* = "big" | "little"
	Of the command field. By default both are tried, with the read command
	alone.

# CHANNEL

*direction* = "input" | "output"

*point* = 1 | 2 | 3

*alarm* = _text_
	In place of those two keys: an output that makes the box send an e-mail each
	time that 1 is written. The text has at most 31 ASCII characters. It is an
	action, so it is never repeated or restored. With *listen_udp*, an alarm that
	gets no reply makes others error 5 until its reply comes, or for 10 s.
	The box takes one request at a time, so its outputs wait for an alarm's reply,
	for up to *timeout*. Keep alarms off a box with time-critical outputs.

# OUTPUTS

The box's write command sets all three outputs. So vaiod reads them just before
each write, and those that are not in the table keep their state, unless
something else changes one in that moment. It reads them again afterwards, and
acknowledges a write only if the box shows the value.

When an output no longer holds what vaiod wrote, as after a restart of the box,
it is written again within a second.

The box's error replies are error 5, with their meaning.

# STATUS

*vaioctl status* shows the *byte_order* in use, and counts *timeouts*,
*refusals* (error replies), *reports*, *restored* outputs and *strangers*
(what did not come from *peer*).

# UNCONFIRMED

No document settles these, and none was tried on a device:

- The byte order of the command field, and that a read in the wrong order gets
  an error reply or none, and does nothing else.
- That the checksum adds bytes, and that error replies are whole packets.
- That a datagram holds one packet, and that replies go to the port that asked.
  If a box sends them to a fixed port, use *listen_udp*.
- That a read shows a write as soon as the box has acknowledged it.
- When the box reports unasked, and how soon it answers. If it acknowledges an
  alarm only once the e-mail has left, raise *timeout*.
- How long an alarm's text may be, and its encoding.
- What the outputs do at power-up and when the connection is lost.

# EXAMPLE

```
[device.box]
driver = "dio"
tcp = "192.168.1.20"

[channel.0]
name = "door"
device = "box"
direction = "input"
point = 1

[channel.1]
name = "siren"
device = "box"
direction = "output"
point = 1

[channel.2]
device = "box"
alarm = "The door is open"
```

# SEE ALSO

*vaiod.toml*(5), *vaioctl*(1)
