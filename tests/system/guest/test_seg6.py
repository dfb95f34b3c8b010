"""Linux's own SRv6 at the far end: client -- headend -- guest -- server.

Neither router has a plain route to the other's hosts, so each connection goes out through Linux's
`seg6local` and comes home from its `seg6`.
"""

from dataclasses import dataclass

import pytest
from hosts import exchange
from lab.network import connect
from lab.programs import Daemon
from qemu import Guest
from testbed import SOURCE, local_sid, path, policy, steer

HARDWARE = """
-machine q35 -m 512
-netdev tap,id=core,ifname=core,script=no,downscript=no,vnet_hdr=off
-netdev tap,id=site,ifname=site,script=no,downscript=no,vnet_hdr=off
-device virtio-net-pci,netdev=core,romfile= -device virtio-net-pci,netdev=site,romfile=
"""

# Linux's SIDs in fc00:0:1::/48 are classic, and those in fcbb:0::/32 have the NEXT-CSID flavor.
LINUX_SIDS = {
    "fc00:0:1:e::/64": "End",
    "fc00:0:1:d6::/64": "End.DT6 table main",
    "fc00:0:1:d4::/64": "End.DX4 nh4 198.51.100.2",
    "fcbb:0:1::/48": "End flavors next-csid lblen 32 nflen 16",
    "fcbb:0:2::/48": "End flavors next-csid lblen 32 nflen 16",
    "fcbb:0:d6::/48": "End.DT6 table main",
    "fcbb:0:d4::/48": "End.DX4 nh4 198.51.100.2",
}
OUR_SIDS = (
    local_sid("fc00:0:a:e::", "End")
    + local_sid("fc00:0:a:f::", "End", 'flavors = ["psp"]')
    + local_sid("fc00:0:a:d46::", "End.DT46")
    + local_sid("fcaa:0:1::/48", "End", 'flavors = ["next-csid"]')
    + local_sid("fcaa:0:d46::", "End.DT46")
)


@dataclass
class Case:
    encap: str
    # "dX" stands for the decapsulating SID of the packet's family.
    segments: str
    overhead: int
    linux_mode: str
    linux_segments: str


CASES = {
    "full": Case("full", "fc00:0:1:e:: fc00:0:1:dX::", 80, "encap", "fc00:0:a:e::,fc00:0:a:d46::"),
    "reduced": Case(
        "reduced", "fc00:0:1:e:: fc00:0:1:dX::", 64, "encap.red", "fc00:0:a:e::,fc00:0:a:d46::"
    ),
    "one SID": Case("full", "fc00:0:1:dX::", 64, "encap", "fc00:0:a:d46::"),
    "one SID and no SRH": Case("reduced", "fc00:0:1:dX::", 40, "encap.red", "fc00:0:a:d46::"),
    "one container": Case(
        "reduced", "fcbb:0:1:: fcbb:0:2:: fcbb:0:dX::", 40, "encap.red", "fcaa:0:1:d46::"
    ),
    "two containers": Case(
        "full",
        "fcbb:0:1:: fcbb:0:2:: " * 4 + "fcbb:0:dX::",
        80,
        "encap",
        "fcaa:0:1:1::,fc00:0:a:f::,fc00:0:a:d46::",
    ),
}


def addresses(name, version):
    """The client's and the server's."""
    number = 10 + list(CASES).index(name)
    if version == 4:
        return f"192.0.2.{number}", f"198.51.100.{number}"
    return f"2001:db8:1::{number}", f"2001:db8:9::{number}"


@pytest.fixture(scope="module")
def ends(guest_lab):
    client, headend, server = map(guest_lab.host, ("client", "headend", "server"))
    headend.become_router()
    connect(
        client, headend, ["2001:db8:1::2/64", "192.0.2.2/24"], ["2001:db8:1::1/64", "192.0.2.1/24"]
    )
    client.ip("route add ::/0 via 2001:db8:1::1", "route add 0.0.0.0/0 via 192.0.2.1")
    guest = Guest(guest_lab, HARDWARE)
    guest.plug("core", headend, "2001:db8:21::1/64")
    guest.plug("site", server, "2001:db8:9::2/64", "198.51.100.2/24", mtu=1500)
    headend.ip("route add fc00::/7 via 2001:db8:21::2")
    server.ip("route add ::/0 via 2001:db8:9::1", "route add 0.0.0.0/0 via 198.51.100.1")
    guest.run(
        "cd /proc/sys/net; echo 1 >ipv4/ip_forward; echo 1 >ipv6/conf/all/forwarding\n"
        "for link in eth0 eth1; do echo 0 >ipv6/conf/$link/accept_dad; done"
    )
    # Linux's encapsulation tells no sender of its overhead, so its link has room for that.
    commands = [
        "link set eth0 mtu 1700 up",
        "link set eth1 up",
        "address add 2001:db8:21::2/64 dev eth0",
        "address add 2001:db8:9::1/64 dev eth1",
        "address add 198.51.100.1/24 dev eth1",
        "route add fc00::/7 via 2001:db8:21::1",
        *(
            f"route add {sid} encap seg6local action {action} dev eth0"
            for sid, action in LINUX_SIDS.items()
        ),
    ]
    config = """
        [[port]]
        name = "acc"
        interface = "client"
        [[port]]
        name = "core"
        interface = "core"
        role = "core"
        [[sid_structure]]
        prefix = "fcbb:0::/32"
    """
    color = 0
    for name, case in CASES.items():
        for version in (4, 6):
            near, far = addresses(name, version)
            client.ip(f"address add {near} dev headend")
            server.ip(f"address add {far} dev site")
            commands.append(
                f"route add {near} encap seg6 mode {case.linux_mode} segs {case.linux_segments} "
                "dev eth0"
            )
            segments = case.segments.replace("X", str(version)).split()
            color += 1
            config += steer(far, color)
            config += policy(f'encap = "{case.encap}"\n', path(*segments), color=color)
    guest.ip(*commands)
    daemon = Daemon(headend, SOURCE, config + OUR_SIDS)
    yield client, server, daemon
    assert daemon.stop() == 0


@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("name", CASES)
def test_tcp_goes_out_through_seg6local_and_comes_home_from_seg6(ends, name, version):
    client, server, daemon = ends
    near, far = addresses(name, version)
    before = daemon.show("counters")["events"]["decapsulated"]
    path_mtu, _ = exchange(client, server, far, size=50_000, source=near)
    assert path_mtu == 1500 - CASES[name].overhead
    assert daemon.show("counters")["events"]["decapsulated"] > before + 30
