"""How long one UPDATE takes to move the new flows of all the services that share a resource.

Run as root: PYTHONPATH=scripts /usr/bin/python3 perf/rerate.py
"""

import contextlib
import ipaddress
import itertools
import socket
import statistics
import struct
import time

from lab.network import Host, Lab, connect, wait_for
from lab.programs import Daemon
from peer import CONFIG, Peer, update

FIRST_SERVICE = ipaddress.IPv6Address("2001:db8:5e::1")
# Each is a site's egress, and its instances' SID.
SHARING, OTHER = (
    ipaddress.IPv6Address("fc00:0:a::").packed,
    ipaddress.IPv6Address("fc00:0:b::").packed,
)
RESOURCE = 9
ROUNDS = 20
ETH_P_IPV6 = 0x86DD


def available(amount: int, resource: int) -> tuple[int, int, bytes]:
    return 0x80, 42, struct.pack("!HBxII", 6, 9, amount, resource)


def instances(services: int, site: bytes, amount: int, resource: int) -> bytes:
    sid = (0xC0, 40, struct.pack("!BHx BHx16sxHx", 5, 25, 1, 21, site, 18))
    nlris = [site[2:6] + b"\x80" + (FIRST_SERVICE + n).packed for n in range(services)]
    return b"".join(
        update(2, 1, site, b"".join(nlris[at : at + 100]), sid, available(amount, resource))
        for at in range(0, services, 100)
    )


class Prober:
    """Starts new flows to a service, and sees where the headend sends them."""

    def __init__(self, client: Host, far: Host, service: ipaddress.IPv6Address) -> None:
        self._sender = client.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self._receiver = far.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ETH_P_IPV6))
        self._receiver.settimeout(0.001)
        self._service = str(service)
        self._ports = itertools.count(1)

    def seconds_until(self, site: bytes) -> float:
        start = time.monotonic()
        while time.monotonic() < start + 30:
            self._sender.sendto(b"", (self._service, next(self._ports)))
            with contextlib.suppress(TimeoutError):
                while self._receiver.recv(2000)[24:40] != site:
                    pass
                return time.monotonic() - start
        raise TimeoutError("no new flow went to the expected site")


def measure(services: int) -> list[float]:
    with contextlib.closing(Lab()) as lab:
        client, headend, far = map(lab.host, ("client", "headend", "far"))
        connect(client, headend, ["2001:db8:1::2/64"], ["2001:db8:1::1/64"])
        connect(headend, far, ["2001:db8:2::1/64"], ["2001:db8:2::2/64"])
        client.ip("route add ::/0 via 2001:db8:1::1")
        daemon = Daemon(
            headend, "2001:db8:2::1", CONFIG + '[[port]]\nname = "access"\ninterface = "client"\n'
        )
        peer = Peer(headend)
        peer.send(instances(services, SHARING, 0, RESOURCE) + instances(services, OTHER, 1, 0))

        def is_loaded() -> bool:
            shown = daemon.show("services")["services"]
            return sum(len(each["instances"]) for each in shown) == 2 * services

        wait_for(is_loaded, "the services", timeout=60)
        # Services are re-rated in order of their addresses, so the last one waits longest.
        prober = Prober(client, far, FIRST_SERVICE + services - 1)
        prober.seconds_until(OTHER)
        times = []
        for amount, site in [(2**32 - 1, SHARING), (0, OTHER)] * (ROUNDS // 2):
            peer.send(
                update(2, 241, SHARING, struct.pack("!BHI", 48, 1, RESOURCE), available(amount, 0))
            )
            times.append(prober.seconds_until(site))
        return times


def main() -> None:
    print("services  median ms  longest ms")
    for services in (1, 1000, 10_000):
        times = measure(services)
        print(f"{services:8} {statistics.median(times) * 1000:10.1f} {max(times) * 1000:11.1f}")


if __name__ == "__main__":
    main()
