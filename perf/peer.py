"""The BGP peer of the whole-process benchmarks, and a headend's configuration for it."""

import socket
import struct
import threading
import time

from lab.network import Host

OPEN, UPDATE, KEEPALIVE = 1, 2, 4
HOLD_TIME = 3

CONFIG = """
[[port]]
name = "core"
interface = "far"
[[route]]
prefix = "fc00::/16"
port = "core"
via = "2001:db8:2::2"
[bgp]
asn = 65000
router_id = "192.0.2.1"
peer = [{ address = "::1", asn = 65000, passive = true }]
"""


def message(kind: int, body: bytes = b"") -> bytes:
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def update(
    afi: int, safi: int, next_hop: bytes, nlri: bytes, *more: tuple[int, int, bytes]
) -> bytes:
    reach = struct.pack("!HBB", afi, safi, len(next_hop)) + next_hop + b"\0" + nlri
    attributes = b"".join(
        struct.pack("!BBH", flags | 0x10, code, len(value)) + value
        for flags, code, value in ((0x80, 14, reach), (0x40, 1, b"\0"), (0x40, 2, b""), *more)
    )
    return message(UPDATE, struct.pack("!HH", 0, len(attributes)) + attributes)


class Peer:
    """Answers each keepalive, and notes by how much it was late."""

    def __init__(self, headend: Host) -> None:
        self.connection = headend.socket(socket.AF_INET6, socket.SOCK_STREAM)
        self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.connection.connect(("::1", 179))
        self.delays: list[float] = []
        self._sending = threading.Lock()
        families = ((1, 1), (2, 1), (2, 73), (2, 241))
        offers = b"".join(struct.pack("!BBHH", 1, 4, *family) for family in families)
        # Extended messages, and path identifiers for IPv6 unicast.
        offers += struct.pack("!BB BBHBB", 6, 0, 69, 4, 2, 1, 2)
        fields = struct.pack("!BHHIBBB", 4, 65000, HOLD_TIME, 100, 2 + len(offers), 2, len(offers))
        self.connection.sendall(message(OPEN, fields + offers) + message(KEEPALIVE))
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        last = 0.0
        while header := self.connection.recv(19, socket.MSG_WAITALL):
            length, kind = struct.unpack("!HB", header[16:])
            if kind != KEEPALIVE:
                self.connection.recv(length - 19, socket.MSG_WAITALL)
                continue
            now = time.monotonic()
            self.delays.append(now - last - HOLD_TIME / 3 if last else 0)
            last = now
            # While a table is on its way, its UPDATEs keep the session up.
            if not self._sending.locked():
                self.send(message(KEEPALIVE))

    def send(self, data: bytes) -> None:
        with self._sending:
            self.connection.sendall(data)
