"""The demo's traffic. The sites tell which way it came by the interface on which it arrives."""

import selectors
import socket
import struct
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from .demo_network import SERVICE, STREAM_ADDRESS, DemoNetwork
from .network import Host

DATAGRAMS_PER_SECOND = 1000
REQUESTS_PER_SECOND = 50
_PORT = 7000
_DATAGRAM = struct.Struct("!Id")
_SO_TIMESTAMPNS = 35
_SO_RCVBUFFORCE = 33


@dataclass(frozen=True)
class Arrival:
    number: int
    sent: float
    received: float
    path: str


@dataclass(frozen=True)
class Request:
    started: float
    # None if it failed.
    site: str | None


class Traffic:
    """Runs from `start` to `end`, in threads, and keeps a record of every packet and request."""

    def __init__(self, network: DemoNetwork, start: int, end: int) -> None:
        self.sent = 0
        self.arrivals: list[Arrival] = []
        self.requests: list[Request] = []
        self._client = network.client
        self._start, self._end = start, end
        self._closing = threading.Event()
        self._selector = selectors.DefaultSelector()
        self._listen_for_stream(network.sites["alpha"])
        for site in network.sites.values():
            self._listen_for_requests(site)
        self._stream = self._client.socket(socket.AF_INET6, socket.SOCK_DGRAM)

        self._senders = [
            threading.Thread(target=self._pace, args=(DATAGRAMS_PER_SECOND, self._send_datagram)),
            threading.Thread(target=self._pace, args=(REQUESTS_PER_SECOND, self._make_request)),
        ]
        self._server = threading.Thread(target=self._serve)
        self._client.lab.on_close(self._close)
        for thread in (self._server, *self._senders):
            thread.start()

    def open_connection(self) -> socket.socket:
        connection = self._client.socket(socket.AF_INET6, socket.SOCK_STREAM)
        connection.settimeout(2)
        connection.connect((SERVICE, _PORT))
        return connection

    @staticmethod
    def ask(connection: socket.socket) -> str | None:
        """The name of the site that answers."""
        try:
            connection.sendall(b"?")
            return connection.recv(64).decode() or None
        except OSError:
            return None

    def finish(self) -> None:
        """Waits for the senders, and then up to a second for what is still on its way."""
        for thread in self._senders:
            thread.join()
        deadline = time.monotonic() + 1
        while len(self.arrivals) < self.sent and time.monotonic() < deadline:
            time.sleep(0.01)

    def _close(self) -> None:
        self._closing.set()
        for thread in (self._server, *self._senders):
            if thread.is_alive():
                thread.join()

    def _pace(self, rate: int, action: Callable[[], None]) -> None:
        for step in range((self._end - self._start) * rate):
            if self._closing.wait(self._start + step / rate - time.time()):
                return
            if time.time() > self._end + 1:
                return
            action()

    def _send_datagram(self) -> None:
        self._stream.sendto(_DATAGRAM.pack(self.sent, time.time()), (STREAM_ADDRESS, _PORT))
        self.sent += 1

    def _make_request(self) -> None:
        started = time.time()
        try:
            with self.open_connection() as connection:
                site = self.ask(connection)
        except OSError:
            site = None
        self.requests.append(Request(started, site))

    def _listen_for_stream(self, site: Host) -> None:
        with site.entered():
            interfaces = dict(socket.if_nameindex())
        receiver = site.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        receiver.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
        receiver.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        receiver.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 8 << 20)
        receiver.bind((STREAM_ADDRESS, _PORT))

        def receive() -> None:
            data, ancillary, _, _ = receiver.recvmsg(64, 256)
            by_level = {level: value for level, _, value in ancillary}
            seconds, nanoseconds = struct.unpack("qq", by_level[socket.SOL_SOCKET])
            _, interface = struct.unpack("16si", by_level[socket.IPPROTO_IPV6])
            number, sent = _DATAGRAM.unpack(data)
            received = seconds + nanoseconds / 1e9
            self.arrivals.append(Arrival(number, sent, received, interfaces[interface]))

        self._selector.register(receiver, selectors.EVENT_READ, receive)

    def _listen_for_requests(self, site: Host) -> None:
        listener = site.socket(socket.AF_INET6, socket.SOCK_STREAM)
        listener.bind((SERVICE, _PORT))
        listener.listen(128)

        def accept() -> None:
            connection, _ = listener.accept()
            self._selector.register(connection, selectors.EVENT_READ, lambda: answer(connection))

        def answer(connection: socket.socket) -> None:
            try:
                if connection.recv(64):
                    connection.sendall(site.name.encode())
                    return
            except OSError:
                pass  # the client counts it
            self._selector.unregister(connection)
            connection.close()

        self._selector.register(listener, selectors.EVENT_READ, accept)

    def _serve(self) -> None:
        while not self._closing.is_set():
            for key, _ in self._selector.select(timeout=0.1):
                key.data()
