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
	The address of a box that is in TCP server or UDP server mode.

*listen_tcp*, *listen_udp*
	Where vaiod listens for a box in TCP client or UDP client mode. "0.0.0.0" is
	every IPv4 address of this machine, and "[::]" every address. Each box needs
	a port of its own. A new connection from the box replaces its old one.

*peer* = _host_[:_port_]
	The address of the box, which *listen_tcp* and *listen_udp* need.
	Connections and packets from other hosts are dropped. While the box is away,
	such a connection or packet makes vaiod look the name up again, since the
	box may have a new address.

	UDP requests go to the address and port that the box last sent from. While
	the box does not answer, reads also go to the port in *peer*, which is 50001
	by default.

*poll* = _duration_
	How often to read inputs while a client listens. The default is 20ms. The
	box is read at least once a second in any case. If the box reports its
	inputs unasked ("Auto Report I/O Status"), each report makes events at once.

*timeout* = _duration_
	How long to wait for a reply, from 10ms to 10s. The default is 1s. With no
	reply in that time, the device is at fault until it answers a read. Over
	UDP, a read is tried three times within the timeout. A write or an alarm is
	sent only once. A write that gets no reply over UDP is error 5, but the
	device is at fault only if the next read fails too.

	An input that an interlock or a track needs is at fault when its reading is
	older than *poll* and three timeouts. A request that got no reply is a gap in
	the inputs, which a track counts as _missed_.

*byte_order* = "big" | "little"
	The byte order of a packet's command field. By default vaiod tries both, and
	sends only reads until one of them works.

# CHANNEL

*direction* = "input" | "output"

*point* = 1 | 2 | 3

*alarm* = _text_
	This key takes the place of *direction* and *point*. It makes an output that
	has the box send an e-mail each time that 1 is written. The text has at most
	31 ASCII characters. An alarm is an action, so it is never repeated or
	restored.

	With *listen_udp*, a late reply could pass for that of the next alarm. So
	after an alarm that got no reply, further alarms are error 5 until the reply
	comes, or for 10 s.

	The box takes one request at a time, so its outputs wait for an alarm's
	reply, for up to *timeout*. Keep alarms off a box with time-critical
	outputs.

# OUTPUTS

The box's write command sets all three outputs. So vaiod reads them just before
each write, and writes back what it found to the outputs that have no channel.
Those keep their state, unless something else changes one between the read and
the write.

The same read has the inputs. A write is dropped if that read trips its
interlock, or if its track's *tolerance* has run out by then.

After the write vaiod reads the outputs again, and it acknowledges the write
only if the box shows the value.

When an output no longer holds what vaiod wrote, as after a restart of the box,
it is written again within a second.

When the box replies with an error, the client gets error 5, with the meaning of
that reply.

# STATUS

*vaioctl status* shows the *byte_order* in use, and these counts:

- *timeouts*: requests that got no reply in time.
- *refusals*: error replies.
- *reports*: packets that the box sent unasked.
- *restored*: outputs that had lost their value and were written again.
- *strangers*: connections and packets that did not come from *peer*.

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
