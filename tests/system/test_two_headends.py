"""Hosts whose only way to each other is SRv6: client -- west -- transit -- east -- server.

The veths keep their offloads. Linux is the transit router, with no part in SRv6.
"""

import socket

import pytest
from hosts import exchange
from lab.network import connect
from lab.programs import Daemon
from testbed import local_sid, path, policy, steer
from wire import PORT, Probe, assert_well_formed, is_traffic

SERVERS = ("198.51.100.2", "2001:db8:9::2")


class Chain:
    def __init__(self, lab, west_mtu, east_mtu, headend=""):
        names = ("client", "west", "transit", "east", "server")
        self.client, west, self.transit, east, self.server = map(lab.host, names)
        self.transit.become_router()
        self.daemons = [
            self._site(self.client, west, ("192.0.2", "1"), ("198.51.100", "9"), west_mtu, headend),
            self._site(self.server, east, ("198.51.100", "9"), ("192.0.2", "1"), east_mtu, headend),
        ]

    def _site(self, host, router, near, far, mtu, headend):
        """Linux does not forward on the headend; all of it is the workers' doing."""
        (ipv4, n), (far_ipv4, m) = near, far
        connect(
            host,
            router,
            [f"{ipv4}.2/24", f"2001:db8:{n}::2/64"],
            [f"{ipv4}.1/24", f"2001:db8:{n}::1/64"],
            names=("router", "host"),
        )
        host.ip(f"route add 0.0.0.0/0 via {ipv4}.1", f"route add ::/0 via 2001:db8:{n}::1")
        link = f"2001:db8:2{n}"
        connect(router, self.transit, [f"{link}::1/64"], [f"{link}::2/64"], mtu=mtu)
        router.ip(f"route add fc00::/16 via {link}::2")
        self.transit.ip(f"route add fc00:0:{n}::/48 via {link}::1")
        config = f"""{headend}
            [[port]]
            name = "acc"
            interface = "host"
            [[port]]
            name = "core"
            interface = "transit"
            role = "core"
            [[sid_structure]]
            prefix = "fc00::/32"
        """
        config += local_sid(f"fc00:0:{n}::/48", "End", 'flavors = ["next-csid"]')
        config += local_sid("fc00:0:d46::", "End.DT46")
        config += steer(f"{far_ipv4}.0/24") + steer(f"2001:db8:{m}::/64")
        config += policy(path(f"fc00:0:{m}::", "fc00:0:d46::"))
        return Daemon(router, f"{link}::1", config, name=router.name)


@pytest.mark.parametrize(
    "west_mtu, east_mtu, headend, path_mtu",
    [
        (1500, 1500, "compress = false", 1420),
        (1500, 1400, 'encap = "reduced"', 1360),
        (1280, 1280, "", 1216),
    ],
    ids=["full", "compressed, and narrow beyond the first hop", "below IPv6's minimum"],
)
def test_tcp_finds_the_path_mtu_both_ways(lab, west_mtu, east_mtu, headend, path_mtu):
    chain = Chain(lab, west_mtu, east_mtu, headend)
    probe = Probe(chain.transit, "west", is_traffic)
    assert exchange(chain.client, chain.server, SERVERS[0]) == (path_mtu, path_mtu)
    assert exchange(chain.client, chain.server, SERVERS[1]) == (max(path_mtu, 1280),) * 2
    for daemon in chain.daemons:
        events = daemon.show("counters")["events"]
        assert events["checksum_finished"] > 400
        assert (events["reassembled"] > 200) == (path_mtu < 1280)
        assert daemon.stop() == 0
    assert_well_formed(lab.folder, probe.frames())


def test_large_datagrams_and_traceroute_cross_too(lab):
    chain = Chain(lab, 1500, 1500)
    data = bytes(range(256)) * 20
    # The far end has no IPv4 address on its core port, and so takes another.
    routers = (("192.0.2.1", "198.51.100.1"), ("2001:db8:1::1", "2001:db8:29::1"))
    for address, expected in zip(SERVERS, routers):
        chain.client.run("ping", "-c1", "-w10", address)
        for hops, router in enumerate(expected, 1):
            output = chain.client.run("sh", "-c", f"! ping -n -c1 -w10 -t{hops} {address}")
            assert f"From {router} icmp_seq=1 Time" in output
    with chain.server.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.bind((SERVERS[0], PORT))
        receiver.settimeout(15)
        with chain.client.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            sender.sendto(data, (SERVERS[0], PORT))
        assert receiver.recv(10000) == data
