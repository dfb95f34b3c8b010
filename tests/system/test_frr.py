"""Routes as a real FRR installs them."""

import shutil

import pytest
from lab.network import wait_for
from testbed import path, policy, steer
from wire import udp_to


class Frr:
    """zebra and staticd, with all their files in the lab's folder."""

    def __init__(self, host):
        self._host = host
        self._folder = host.lab.folder / "frr"
        self._folder.mkdir()
        host.lab.folder.chmod(0o711)
        shutil.chown(self._folder, "frr", "frr")
        for daemon in ("zebra", "staticd"):
            host.spawn(
                host.lab.folder / f"{daemon}.log",
                f"/usr/lib/frr/{daemon}",
                *("--config_file", "/dev/null", "--vty_port", "0", "--log", "stdout"),
                *("--pid_file", self._folder / f"{daemon}.pid", "--vty_socket", self._folder),
                *("--socket", self._folder / "zserv"),
            )
            wait_for((self._folder / f"{daemon}.vty").exists, f"{daemon} to start")

    def configure(self, *lines):
        commands = [part for line in ("configure", *lines) for part in ("-c", line)]
        self._host.run("vtysh", "--vty_socket", self._folder, *commands)


@pytest.mark.parametrize("compatibility", [1, 0])
def test_multipath_link_local_and_blackhole_routes_are_followed(bed, compatibility):
    bed.headend.sysctl("net.ipv4.nexthop_compat_mode", compatibility)
    bed.far.ip("address add fe80::2/64 dev north", "address add fe80::2/64 dev south")
    bed.start(steer() + policy(path("fc00:0:7::")) + steer("198.51.100.0/24", color=7))
    frr = Frr(bed.headend)

    def configure(*lines, until):
        frr.configure(*lines)
        wait_for(lambda: until(bed.headend.run("sh", "-c", "ip route; ip -6 route")), lines[-1])
        bed.settle()

    def ways(destination):
        frames = [bed.carry(udp_to(destination, sport=port)) for port in range(20)]
        assert all(frame.packet.dst == bed.core[link].mac for link, frame in frames)
        return {link for link, _ in frames}

    configure(
        "ipv6 route fc00:0:7::/48 fe80::2 north",
        "ipv6 route fc00:0:7::/48 fe80::2 south",
        "ip route 198.51.0.0/16 10.0.1.2",
        "ip route 198.51.0.0/16 10.0.2.2",
        until=lambda routes: "fc00:0:7::/48 nhid" in routes and "198.51.0.0/16 nhid" in routes,
    )
    for destination in ("2001:db8:9::1", "198.51.100.1"):
        wait_for(lambda: ways(destination) == {"north", "south"}, "both next hops")

    frr.configure("no ipv6 route fc00:0:7::/48 fe80::2 north", "no ip route 198.51.0.0/16 10.0.2.2")
    wait_for(lambda: ways("2001:db8:9::1") == {"south"}, "one next hop")
    wait_for(lambda: ways("198.51.100.1") == {"north"}, "one next hop")

    configure(
        "ipv6 route fc00:0:7::/64 blackhole",
        "ip route 198.51.64.0/18 blackhole",
        until=lambda routes: routes.count("blackhole") == 2,
    )
    assert "discards packets" in bed.paths()[0]["segment_lists"][0]["reason"]
    bed.send(udp_to("198.51.100.1"))
    bed.wait_for_drops({"discard_route": 1})

    configure("no ipv6 route fc00:0:7::/64 blackhole", until=lambda r: r.count("blackhole") == 1)
    assert ways("2001:db8:9::1") == {"south"}
