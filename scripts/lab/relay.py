"""The process that stands for long links: it delays frames, and loses them during outages.

This kernel may lack netem, and netem would not lose the frames that are in flight at a cut.
Each frame's fate and its place in the order follow from the time at which the kernel received it,
so a stall of this process makes frames late and changes nothing else. `links.py` runs it.
"""

import contextlib
import gc
import heapq
import itertools
import json
import os
import select
import socket
import struct
import sys
import time
from typing import NamedTuple

_ETH_P_ALL = 3
_SO_RCVBUFFORCE = 33
_SO_TIMESTAMPNS = 35
_TIMESPEC = struct.Struct("qq")
_NEIGHBOR_DISCOVERY = range(133, 138)


class Outage(NamedTuple):
    start: float
    end: float
    # Otherwise the cut lies beyond the gateway, which still answers neighbor discovery.
    silences_gateway: bool


def is_neighbor_discovery(frame: bytes) -> bool:
    if frame[12:14] == b"\x86\xdd":
        return frame[20] == socket.IPPROTO_ICMPV6 and frame[54] in _NEIGHBOR_DISCOVERY
    return frame[12:14] == b"\x08\x06"


class Direction:
    """One way across a link."""

    def __init__(self, exit_interface: str) -> None:
        self.delay = 0.0
        self.outages: list[Outage] = []
        self._exit = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self._exit.bind((exit_interface, 0))

    def deliver(self, frame: bytes, entered: float, left: float) -> None:
        for start, end, silences_gateway in self.outages:
            if start <= left and entered < end:
                if silences_gateway or not is_neighbor_discovery(frame):
                    return
        # The far end may be down or full, which loses the frame as a wire would.
        with contextlib.suppress(OSError):
            self._exit.send(frame)


class Relay:
    def __init__(self, commands: socket.socket) -> None:
        self._commands = commands
        self._by_entrance: dict[str, Direction] = {}
        # One heap for all links keeps the order between them too.
        self._in_flight: list[tuple[float, int, float, Direction, bytes]] = []
        self._serial = itertools.count()
        self._frames = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_ETH_P_ALL))
        self._frames.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 64 << 20)
        self._frames.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        self._frames.setblocking(False)

    def run(self) -> None:
        while True:
            wait = max(0.0, self._in_flight[0][0] - time.time()) if self._in_flight else None
            ready, _, _ = select.select([self._frames, self._commands], [], [], wait)
            # Read first, so that no frame which is due by then can still be in the socket.
            now = time.time()
            self._receive()
            self._release(now)
            if self._commands in ready and not self._obey():
                return

    def _receive(self) -> None:
        while True:
            try:
                frame, ancillary, _, sender = self._frames.recvmsg(10_000, 64)
            except BlockingIOError:
                return
            direction = self._by_entrance.get(sender[0])
            if direction and sender[2] != socket.PACKET_OUTGOING:
                seconds, nanoseconds = _TIMESPEC.unpack(ancillary[0][2])
                entered = seconds + nanoseconds / 1e9
                flight = entered + direction.delay, next(self._serial), entered, direction, frame
                heapq.heappush(self._in_flight, flight)

    def _release(self, now: float) -> None:
        while self._in_flight and self._in_flight[0][0] <= now:
            left, _, entered, direction, frame = heapq.heappop(self._in_flight)
            direction.deliver(frame, entered, left)

    def _obey(self) -> bool:
        """A command is all that there is to know of one link. False once no more will come."""
        message = self._commands.recv(1 << 18)
        if not message:
            return False
        ends, delay, outages = json.loads(message)
        for entrance, exit_interface in (ends, ends[::-1]):
            if entrance not in self._by_entrance:
                self._by_entrance[entrance] = Direction(exit_interface)
            self._by_entrance[entrance].delay = delay
            self._by_entrance[entrance].outages = [Outage(*outage) for outage in outages]
        self._commands.send(b"done")
        return True


def main() -> None:
    # Frames that were sent from two CPUs could pass each other in the kernel's backlogs.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # A late frame looks like a lost probe, so a wire must not wait for its turn.
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    gc.disable()
    commands = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    commands.connect(sys.argv[1])
    Relay(commands).run()


if __name__ == "__main__":
    main()
