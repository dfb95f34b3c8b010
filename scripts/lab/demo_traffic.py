"""The demo's traffic: a stream of datagrams to alpha, and requests to the service."""

import selectors
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

from .demo_network import SERVICE, STREAM_ADDRESS, DemoNetwork
from .network import Host
from .stream import Stream

DATAGRAMS_PER_SECOND = 1000
REQUESTS_PER_SECOND = 50
_PORT = 7000


@dataclass(frozen=True)
class Request:
    started: float
    # None if it failed.
    site: str | None


class Traffic:
    """Runs from `start` to `end`, in threads, and keeps a record of every packet and request."""

    def __init__(self, network: DemoNetwork, start: int, end: int) -> None:
        self.requests: list[Request] = []
        self._client = network.client
        self._closing = threading.Event()
        self._selector = selectors.DefaultSelector()
        for site in network.sites.values():
            self._listen_for_requests(site)
        self.stream = Stream(
            self._client, network.sites["alpha"], STREAM_ADDRESS, start, end, DATAGRAMS_PER_SECOND
        )
        # A request takes two round trips, so several are under way at a time.
        self.pool = ThreadPoolExecutor(50)
        self._requester = threading.Thread(target=self._make_requests, args=(start, end))
        self._server = threading.Thread(target=self._serve)
        self._client.lab.on_close(self._close)
        self._server.start()
        self._requester.start()

    def open_connection(self) -> socket.socket:
        connection = self._client.socket(socket.AF_INET6, socket.SOCK_STREAM)
        connection.settimeout(4)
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
        self._requester.join()

    def _close(self) -> None:
        self._closing.set()
        for thread in (self._server, self._requester):
            if thread.is_alive():
                thread.join()
        self.pool.shutdown(cancel_futures=True)

    def _make_requests(self, start: int, end: int) -> None:
        under_way = []
        for step in range((end - start) * REQUESTS_PER_SECOND):
            if self._closing.wait(start + step / REQUESTS_PER_SECOND - time.time()):
                return
            under_way.append(self.pool.submit(self._make_request))
        wait(under_way)

    def _make_request(self) -> None:
        started = time.time()
        try:
            with self.open_connection() as connection:
                site = self.ask(connection)
        except OSError:
            site = None
        self.requests.append(Request(started, site))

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
