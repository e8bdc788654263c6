"""Serves Modbus units with pymodbus, behind a relay that can make faults.

Usage: modbus_server.py tcp | rtu | rtu-echo | rtu-tcp

Prints the device key that reaches it, then answers each line of its input with one line. The
commands are the do_ methods of Relay. Addresses from 0 to 299 exist, apart from 13.
"""

import asyncio
import logging
import os
import socket
import struct
import sys
import time
import tty

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartAsyncTcpServer

try:
    from pymodbus import FramerType
    RTU_FRAMER, TCP_FRAMER = FramerType.RTU, FramerType.SOCKET
except ImportError:  # before 3.7
    from pymodbus.transaction import ModbusRtuFramer as RTU_FRAMER
    from pymodbus.transaction import ModbusSocketFramer as TCP_FRAMER

HOST = "127.0.0.1"


class Unit(ModbusSlaveContext):
    """Holds values by table ("c", "d", "i" or "h") and by the address on the wire."""

    def __init__(self):
        super().__init__()
        self.held = {}
        self.most_coils_on = 0

    def validate(self, function, address, count=1):
        return address + count <= 300 and not address <= 13 < address + count

    def getValues(self, function, address, count=1):
        return [self.held.get((self.decode(function), address + i), 0) for i in range(count)]

    def setValues(self, function, address, values):
        for i, value in enumerate(values):
            self.held[self.decode(function), address + i] = int(value)
        on = sum(value for (table, _), value in self.held.items() if table == "c")
        self.most_coils_on = max(self.most_coils_on, on)


class Relay:
    def __init__(self, mode):
        self.mode = mode
        self.units = {number: Unit() for number in (0, 1, 2, 250, 255)}
        self.ignored = set()
        self.lacking = set()
        self.unreadable = set()
        self.pace = 0
        self.forgotten = []
        self.to_drop = self.to_swallow = 0
        self.mute = set()
        self.clearing = set()
        self.most = 2000
        self.is_one_shot = False
        self.deaf_after_reply = self.deaf_after_connect = self.deaf_until = 0
        self.hanging_up = set()
        self.refusing = set()
        self.trap = None
        self.caught = None
        self.requests = []
        self.late_unit = None
        self.late_reply = b""
        self.connections = []
        self.lock = asyncio.Lock()

    def do_set(self, unit, table, address, value):
        self.units[int(unit)].held[table, int(address)] = int(value)

    def do_get(self, unit, table, address):
        return self.units[int(unit)].held.get((table, int(address)), 0)

    def do_restart(self, unit):
        self.units[int(unit)].held.clear()

    def do_ignore(self, unit, function="0"):
        self.ignored.add((int(unit), int(function)))

    def do_lack(self, function):
        """Over TCP only."""
        self.lacking.add(int(function))

    def do_hide(self, address):
        """The holding register takes writes, but refuses reads. Over TCP only."""
        self.unreadable.add(int(address))

    def do_pace(self, milliseconds):
        """Each request takes this long."""
        self.pace = int(milliseconds) / 1000

    def do_catch(self, unit, function, address):
        """The next such request is carried out, but its reply waits for `release`."""
        self.trap = int(unit), int(function), int(address)

    def do_caught(self):
        return self.caught is not None

    def do_release(self):
        self.caught.set()
        self.caught = None

    def do_heal(self):
        self.ignored.clear()
        self.refusing.clear()
        self.mute.clear()

    def do_delay(self, unit):
        """The unit's next reply comes just before the next one of another unit."""
        self.late_unit = int(unit)

    def do_cut(self):
        while self.connections:
            self.connections.pop().close()

    def do_forget(self):
        """The open connections stay open, and get no more replies."""
        self.forgotten += self.connections

    def do_drop(self):
        """The next write is lost."""
        self.to_drop += 1

    def do_swallow(self):
        """The next write is carried out, and its reply is lost."""
        self.to_swallow += 1

    def do_most_coils_on(self):
        """Of unit 1, at one time."""
        return self.units[1].most_coils_on

    def do_mute(self, address):
        """A request that includes the address gets no reply."""
        self.mute.add(int(address))

    def do_clear(self, address):
        """The input register clears when it is read."""
        self.clearing.add(int(address))

    def do_limit(self, count):
        """A longer read gives exception 3. Over TCP only."""
        self.most = int(count)

    def do_one_shot(self):
        """It closes the connection after each reply."""
        self.is_one_shot = True

    def do_deaf(self, after_reply, after_connect):
        """For so many milliseconds, it hears no request."""
        self.deaf_after_reply = int(after_reply) / 1000
        self.deaf_after_connect = int(after_connect) / 1000

    def do_choke(self, address):
        """A write to the coil closes the connection."""
        self.hanging_up.add(int(address))

    def do_refuse(self, function):
        """It gives exception 4. Over TCP only."""
        self.refusing.add(int(function))

    def do_requests(self):
        """Those since the last call, as <UNIT FUNCTION ADDRESS COUNT>."""
        requests, self.requests = self.requests, []
        return "".join("<%d %d %d %d>" % request for request in requests)

    async def start_pymodbus(self):
        with socket.socket() as probe:
            probe.bind((HOST, 0))
            address = probe.getsockname()
        self.server = asyncio.create_task(StartAsyncTcpServer(
            context=ModbusServerContext(slaves=self.units, single=False), address=address,
            framer=TCP_FRAMER if self.mode == "tcp" else RTU_FRAMER))
        while not self.server.done():
            try:
                self.replies, self.pymodbus = await asyncio.open_connection(*address)
                return
            except ConnectionRefusedError:
                await asyncio.sleep(0.01)
        sys.exit("Could not start pymodbus: %s" % self.server.exception())

    async def answer(self, frame, start):
        unit, function, address, count = request = struct.unpack_from(">BBHH", frame, start)
        self.requests.append(request)
        if self.ignored & {(unit, 0), (unit, function)}:
            return b""
        span = range(address, address + (1 if function in (5, 6) else count))
        if self.mute.intersection(span) or time.monotonic() < self.deaf_until:
            return b""
        if function > 4 and self.to_drop:
            self.to_drop -= 1
            return b""
        if len(span) > self.most:
            return frame[:4] + bytes([0, 3, unit, function | 0x80, 3])
        if function in self.lacking:
            return frame[:4] + bytes([0, 3, unit, function | 0x80, 1])
        if function == 3 and self.unreadable.intersection(span):
            return frame[:4] + bytes([0, 3, unit, function | 0x80, 2])
        if self.pace:
            await asyncio.sleep(self.pace)
        if function in self.refusing:
            return frame[:4] + bytes([0, 3, unit, function | 0x80, 4])
        if function == 5 and address in self.hanging_up:
            raise ConnectionError
        async with self.lock:
            self.pymodbus.write(frame)
            reply = await self.replies.read(1024)
        for cleared in self.clearing.intersection(span) if function == 4 else ():
            self.do_set(unit, "i", cleared, 0)
        self.deaf_until = time.monotonic() + self.deaf_after_reply
        if function > 4 and self.to_swallow:
            self.to_swallow -= 1
            return b""
        if self.trap == request[:3]:
            self.trap, self.caught = None, asyncio.Event()
            await self.caught.wait()
        if self.late_unit == unit and not self.late_reply:
            self.late_reply = reply
            return b""
        if self.late_unit != unit and self.late_reply:
            reply, self.late_reply, self.late_unit = self.late_reply + reply, b"", None
        return reply

    async def serve_tcp(self, reader, writer):
        self.connections.append(writer)
        self.deaf_until = time.monotonic() + self.deaf_after_connect
        try:
            while True:
                if self.mode == "tcp":
                    frame = await reader.readexactly(6)
                    frame += await reader.readexactly(frame[5])
                else:
                    frame = await read_rtu(reader)
                if writer not in self.forgotten:
                    writer.write(await self.answer(frame, 6 if self.mode == "tcp" else 0))
                if self.is_one_shot:
                    raise ConnectionError
        except (asyncio.IncompleteReadError, ConnectionError):
            writer.close()

    async def serve_rtu(self, pty):
        reader = await reader_of(open(pty, "rb", 0))
        while True:
            frame = await read_rtu(reader)
            if self.mode == "rtu-echo":
                os.write(pty, frame)
            os.write(pty, await self.answer(frame, 0))


async def read_rtu(reader):
    frame = await reader.readexactly(8)
    return frame + await reader.readexactly(frame[6] + 1) if frame[1] in (15, 16) else frame


async def reader_of(file):
    reader = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(reader), file)
    return reader


async def main(mode):
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    relay = Relay(mode)
    await relay.start_pymodbus()
    if mode.endswith("tcp"):
        relay.front = await asyncio.start_server(relay.serve_tcp, HOST, 0)
        print("tcp = '%s:%d'" % relay.front.sockets[0].getsockname(), flush=True)
    else:
        pty, port = os.openpty()
        tty.setraw(port)
        relay.front = asyncio.create_task(relay.serve_rtu(pty))
        print("serial = '%s'" % os.ttyname(port), flush=True)

    loop = asyncio.get_running_loop()
    while line := await loop.run_in_executor(None, sys.stdin.readline):
        command, *arguments = line.split()
        print(getattr(relay, "do_" + command)(*arguments), flush=True)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
