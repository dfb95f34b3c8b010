"""Numbered datagrams at a steady rate, and what the far end makes of them."""

import itertools
import socket
import struct
import threading
import time
from dataclasses import dataclass

from .network import Host

_DATAGRAM = struct.Struct("!Id")
_SO_RCVBUFFORCE = 33
_SO_TIMESTAMPNS = 35


@dataclass(frozen=True)
class Arrival:
    number: int
    sent: float
    received: float
    # The interface on which it came.
    path: str


@dataclass(frozen=True)
class Tally:
    # When each datagram was sent, by its number.
    departures: list[float]
    arrivals: list[Arrival]

    @property
    def lost(self) -> list[int]:
        arrived = {arrival.number for arrival in self.arrivals}
        return [number for number in range(len(self.departures)) if number not in arrived]

    @property
    def overtaken(self) -> int:
        """How many came after one that was sent later."""
        highest, count = -1, 0
        for arrival in self.arrivals:
            count += arrival.number < highest
            highest = max(highest, arrival.number)
        return count

    @property
    def paths(self) -> list[str]:
        """The paths that the stream took, one after the other."""
        in_order = sorted(self.arrivals, key=lambda arrival: arrival.number)
        return [path for path, _ in itertools.groupby(arrival.path for arrival in in_order)]


class Stream:
    """Sends from `start` to `end`, in a thread. The receiver's socket has room for a minute."""

    def __init__(
        self, sender: Host, receiver: Host, address: str, start: float, end: float, rate: int = 2000
    ) -> None:
        self._departures: list[float] = []
        self._arrivals: list[Arrival] = []
        with receiver.entered():
            self._interfaces = dict(socket.if_nameindex())
        self._receiver = receiver.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self._receiver.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
        self._receiver.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        self._receiver.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 128 << 20)
        self._receiver.setblocking(False)
        self._receiver.bind((address, 0))
        self._sender = sender.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._send, args=(start, end, rate))
        sender.lab.on_close(self._close)
        self._thread.start()

    def arrivals(self) -> list[Arrival]:
        """All so far, in the order of their coming."""
        while True:
            try:
                data, ancillary, _, _ = self._receiver.recvmsg(64, 256)
            except BlockingIOError:
                return self._arrivals
            by_level = {level: value for level, _, value in ancillary}
            seconds, nanoseconds = struct.unpack("qq", by_level[socket.SOL_SOCKET])
            _, interface = struct.unpack("16si", by_level[socket.IPPROTO_IPV6])
            number, sent = _DATAGRAM.unpack(data)
            received = seconds + nanoseconds / 1e9
            self._arrivals.append(Arrival(number, sent, received, self._interfaces[interface]))

    def stop(self) -> None:
        """Ends the stream early."""
        self._stopping.set()

    def tally(self, patience: float = 3.0) -> Tally:
        """Waits for the sender, and then for the last datagram and any that it has overtaken."""
        self._thread.join()
        last = len(self._departures) - 1
        deadline = time.monotonic() + patience
        while len(self.arrivals()) <= last and time.monotonic() < deadline:
            if any(arrival.number == last for arrival in self._arrivals):
                deadline = min(deadline, time.monotonic() + 0.05)
            time.sleep(0.01)
        return Tally(self._departures, self.arrivals())

    def _send(self, start: float, end: float, rate: int) -> None:
        target = self._receiver.getsockname()
        for number in range(round((end - start) * rate)):
            if self._stopping.wait(start + number / rate - time.time()):
                return
            now = time.time()
            self._departures.append(now)
            self._sender.sendto(_DATAGRAM.pack(number, now), target)

    def _close(self) -> None:
        self.stop()
        self._thread.join()
        self._sender.close()
        self._receiver.close()
