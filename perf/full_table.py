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
from peer import CONFIG, Peer, update

EGRESSES = 64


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
        peer = Peer(headend)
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
        measure("a reload", daemon, peer, lambda: daemon.call("reload"))
        measure("peer lost", daemon, peer, lambda: peer.connection.shutdown(socket.SHUT_RDWR))


if __name__ == "__main__":
    main()
