"""How long keepalives and the control socket wait while a full table comes and goes.

Run as root: PYTHONPATH=scripts /usr/bin/python3 perf/full_table.py
"""

import argparse
import contextlib
import ipaddress
import random
import socket
import struct
import subprocess
import threading
import time
from collections.abc import Callable
from pathlib import Path

from lab.network import Lab, connect
from lab.programs import HEADWAY, Daemon

OPEN, UPDATE, KEEPALIVE = 1, 2, 4
HOLD_TIME = 3
EGRESSES = 64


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


def egress(number: int) -> bytes:
    return (ipaddress.IPv6Address("fc00:0:e::") + number % EGRESSES).packed


def routes(count: int, per_update: int) -> bytes:
    """Colored IPv4 prefixes of lengths 16 to 24, half of them /24, in random order."""
    draw = random.Random(1)
    distinct: dict[bytes, None] = {}
    while len(distinct) < count:
        length = max(16, 24 - int(draw.expovariate(0.7)))
        address = draw.randrange(11 << 16, 127 << 16) >> (24 - length) << (24 - length)
        distinct[bytes([length]) + address.to_bytes(3, "big")[: (length + 7) // 8]] = None
    nlris = list(distinct)
    return b"".join(
        update(
            1,
            1,
            egress(n),
            b"".join(nlris[at : at + per_update]),
            (0xC0, 16, struct.pack("!HHI", 0x030B, 0, 1 + n % 100)),
        )
        for n, at in enumerate(range(0, count, per_update))
    )


def policies(count: int) -> bytes:
    """Each has one path of three SIDs, with a window of 9 minutes in every 95."""
    start = int(time.time()) + 3600
    schedule = struct.pack("!BBBxIBB2xQQQI", 126, 38, 1, 1, 4, 36, start, 540, 1000, 5700)
    segments = b"".join(b"\x0d\x12\0\0" + egress(n) for n in range(3))
    path = schedule + struct.pack("!BHx", 128, 1 + len(segments)) + segments
    attributes = (0xC0, 8, b"\xff\xff\xff\x02"), (
        0xC0,
        23,
        struct.pack("!HH", 15, len(path)) + path,
    )
    return b"".join(
        update(
            2,
            73,
            egress(0),
            struct.pack("!BII", 192, 1, 1 + n // EGRESSES) + egress(n),
            *attributes,
        )
        for n in range(count)
    )


class Peer:
    """Answers each keepalive, and notes by how much it was late."""

    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection
        self.delays: list[float] = []
        self._sending = threading.Lock()
        # IPv4 unicast, IPv6 SR Policy, and extended messages.
        offers = struct.pack("!BBHHBBHHBB", 1, 4, 1, 1, 1, 4, 2, 73, 6, 0)
        fields = struct.pack("!BHHIBBB", 4, 65000, HOLD_TIME, 100, 2 + len(offers), 2, len(offers))
        connection.sendall(message(OPEN, fields + offers) + message(KEEPALIVE))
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


def cpu_ticks(daemon: Daemon) -> int:
    """Of its control thread."""
    pid = daemon.process.pid
    fields = Path(f"/proc/{pid}/task/{pid}/stat").read_text().split()
    return int(fields[13]) + int(fields[14])


def measure(name: str, daemon: Daemon, peer: Peer, action: Callable[[], object]) -> None:
    """Asks `show bgp` again and again, until the action is over and the control thread is quiet."""
    peer.delays.clear()
    actor = threading.Thread(target=action)
    start = busy_until = time.monotonic()
    actor.start()
    longest = 0.0
    while actor.is_alive() or time.monotonic() < busy_until + 1:
        ticks, round_start = cpu_ticks(daemon), time.monotonic()
        while time.monotonic() < round_start + 0.2:
            asked = time.monotonic()
            daemon.show("bgp")
            longest = max(longest, time.monotonic() - asked)
            time.sleep(0.002)
        if cpu_ticks(daemon) - ticks > 4:
            busy_until = time.monotonic()
    held = daemon.show("bgp")["peers"][0]
    resident = int(Path(f"/proc/{daemon.process.pid}/statm").read_text().split()[1]) * 4096
    late = f"{max(peer.delays) * 1000:.0f}" if peer.delays else "-"
    print(
        f"{name:14} {busy_until - start:7.1f} {longest * 1000:10.0f} {late:>13} "
        f"{held['routes']:9} {held['paths']:7} {resident >> 20:6}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routes", type=int, default=1_000_000)
    parser.add_argument("--per-update", type=int, default=8, help="routes, up to 16000")
    parser.add_argument("--policies", type=int, default=100_000)
    options = parser.parse_args()
    table, timetable = routes(options.routes, options.per_update), policies(options.policies)

    with contextlib.closing(Lab()) as lab:
        headend, far = lab.host("headend"), lab.host("far")
        connect(headend, far, ["2001:db8:2::1/64"], ["2001:db8:2::2/64"])
        daemon = Daemon(headend, "2001:db8:2::1", CONFIG)
        connection = headend.socket(socket.AF_INET6, socket.SOCK_STREAM)
        connection.connect(("::1", 179))
        peer = Peer(connection)
        show = [str(HEADWAY), "--socket", str(daemon.socket_path), "--json", "show", "policies"]

        print("               seconds  socket ms  keepalive ms    routes   paths    MiB")
        measure("policies", daemon, peer, lambda: peer.send(timetable))
        measure("routes", daemon, peer, lambda: peer.send(table))
        measure(
            "show policies",
            daemon,
            peer,
            lambda: subprocess.run(show, stdout=subprocess.DEVNULL, check=True),
        )
        measure("peer lost", daemon, peer, lambda: connection.shutdown(socket.SHUT_RDWR))


if __name__ == "__main__":
    main()
