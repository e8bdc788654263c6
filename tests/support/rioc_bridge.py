"""A stand-in for the vendor's WebSocket-to-serial bridge, for websockets 10 and later.

Its first line of output is the URL that it serves. Then come "client" for each connection, and
"queue N" whenever more requests wait than ever before. It ends with its standard input.
"""

import argparse
import asyncio
import collections
import os
import re
import sys
import tty

import websockets


def checksum(body):
    return -sum(body) % 256


class Port:
    """A serial port. Once it fails, it stays closed."""

    def __init__(self, path, deliver):
        self.fd = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        tty.setraw(self.fd)
        self.deliver = deliver
        self.pending = b""
        asyncio.get_running_loop().add_reader(self.fd, self.read)

    def close(self):
        if self.fd is not None:
            asyncio.get_running_loop().remove_reader(self.fd)
            os.close(self.fd)
        self.fd = None

    def write(self, body):
        try:
            if self.fd is not None:
                os.write(self.fd, b"\x5a" + body + bytes([checksum(body), 0xA5]))
        except OSError:
            self.close()

    def read(self):
        try:
            data = os.read(self.fd, 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self.close()
        self.pending += data
        while len(self.pending) >= 14:
            frame, body = self.pending[:14], self.pending[1:12]
            valid = (frame[:2] == b"\x5a\x00" and frame[13] == 0xA5
                     and frame[12] in (checksum(body), 0xFF))
            if valid:
                self.deliver(body.hex())
            self.pending = self.pending[14 if valid else 1:]


class Bridge:
    def __init__(self, paths, pace):
        self.paths = paths
        self.pace = pace
        self.ports = []
        self.client = None
        self.requests = collections.deque()
        self.longest = 0

    async def serve(self, client):
        previous, self.client = self.client, client
        replies = asyncio.Queue()
        self.reopen(replies.put_nowait)
        replies.put_nowait(f"0000000080{len(self.ports):02x}0000000000")
        print("client", flush=True)
        sender = asyncio.create_task(self.forward(replies, client))
        try:
            if previous:
                await previous.close()
            async for text in client:
                self.accept(text)
        except websockets.ConnectionClosed:
            pass
        sender.cancel()

    def reopen(self, deliver):
        while self.ports:
            self.ports.pop().close()
        for path in self.paths:
            try:
                self.ports.append(Port(path, deliver))
            except OSError:
                pass

    async def forward(self, replies, client):
        try:
            while True:
                await client.send(await replies.get())
        except websockets.ConnectionClosed:
            pass

    def accept(self, text):
        if not isinstance(text, str) or not re.fullmatch("00[0-9a-fA-F]{20}", text):
            return
        self.requests.append(bytes.fromhex(text))
        if len(self.requests) > self.longest:
            self.longest = len(self.requests)
            print("queue", self.longest, flush=True)
        if not self.pace:
            self.release()

    def release(self):
        if self.requests:
            body = self.requests.popleft()
            for port in self.ports:
                port.write(body)

    def tick(self):
        self.release()
        asyncio.get_running_loop().call_later(self.pace, self.tick)


async def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("serial", nargs="+")
    parser.add_argument("--port", type=int, default=0, help="default: any that is free")
    parser.add_argument("--pace", type=float, default=50, help="in ms; 0 for none")
    options = parser.parse_args()

    bridge = Bridge(options.serial, options.pace / 1000)
    if bridge.pace:
        bridge.tick()
    ended = asyncio.Event()
    asyncio.get_running_loop().add_reader(sys.stdin, ended.set)
    async with websockets.serve(bridge.serve, "127.0.0.1", options.port,
                                ping_interval=1, ping_timeout=60) as server:
        print(f"ws://127.0.0.1:{list(server.sockets)[0].getsockname()[1]}/rioc", flush=True)
        await ended.wait()


asyncio.run(main())
