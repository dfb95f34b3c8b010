"""Virtual devices, several queues and workers, and ports that cannot start."""

import contextlib
import fcntl
import os
import select
import struct
import subprocess

import pytest
from lab.network import connect, wait_for
from lab.programs import Announcer, Daemon
from prometheus import samples, scrape
from scapy.layers.l2 import ARP, Dot1Q, Ether
from scapy.utils import rdpcap, wrpcap
from srv6 import aged, reply_to, tunnel
from testbed import DESTINATION, NORTH, PORTS, SOURCE, bgp, local_sid, path, policy, steer
from wire import Frame, Probe, assert_same, is_marked, udp_to

ONE_PATH = steer() + policy(path(NORTH))
STATIC_ROUTE = """
[[route]]
prefix = "fc00::/16"
port = "wire"
via = "2001:db8:2::2"
[[neighbor]]
address = "2001:db8:2::2"
port = "wire"
mac = "02:00:00:00:02:02"
"""
ETHER = Ether(src="02:00:00:00:01:02", dst="02:00:00:00:01:01")


def test_a_vdev_without_a_linux_side_takes_routes_and_neighbors_from_the_file(lab):
    given, taken = lab.folder / "in.pcap", lab.folder / "out.pcap"
    wrpcap(
        str(given),
        [
            ETHER / udp_to(DESTINATION),
            ETHER / udp_to("fc00::7"),
            ETHER / udp_to("2001:db8:7::1"),
            ETHER / udp_to("ff02::1"),
            ETHER / b"",
        ],
    )
    daemon = Daemon(
        lab.host("headend"),
        SOURCE,
        ONE_PATH
        + STATIC_ROUTE
        + f"""
        [dataplane]
        idle = "poll"
        [[port]]
        name = "wire"
        vdev = "net_pcap0,rx_pcap={given},tx_pcap={taken}"
        tap = false
        mac = "02:00:00:00:01:01"
    """,
    )
    wait_for(lambda: daemon.show("counters")["drops"]["no_linux_side"] == 2, "the file to be read")
    assert daemon.show("counters")["drops"]["no_route"] == 1
    assert daemon.stop() == 0
    out = rdpcap(str(taken))
    assert [(packet.dst, Frame(bytes(packet), 0).segments) for packet in out] == [
        ("02:00:00:00:02:02", [NORTH]),
        ("02:00:00:00:02:02", []),
        (ETHER.src, []),  # Destination Unreachable
    ]
    assert {packet.src for packet in out} == {ETHER.dst}


def wired(lab, mtu=1500):
    """The headend's veths are only wires for virtual devices."""
    client, headend, far = map(lab.host, ("client", "headend", "far"))
    headend.become_router()
    connect(client, headend, ["2001:db8:1::2/64", "192.0.2.2/24"], [], mtu=mtu)
    connect(headend, far, [], ["2001:db8:21::2/64"], mtu=mtu)
    client.ip("route add ::/0 via 2001:db8:1::1")
    far.ip("route add ::/0 via 2001:db8:21::1")
    for veth in ("client", "far"):
        headend.sysctl(f"net.ipv6.conf.{veth}.disable_ipv6", 1)
        headend.ip(f"link set {veth} arp off")
    return client, headend, far


def test_vlans_are_ports_with_a_role_and_a_linux_side_of_their_own(lab):
    client, headend, _ = wired(lab, mtu=9100)
    config = """
        [[port]]
        name = "trunk"
        vdev = "net_af_packet0,iface=client,framesz=10240,blocksz=20480"
        mac = "02:00:00:00:01:01"
        mtu = 9000
        [[port]]
        name = "acc"
        parent = "trunk"
        vlan = 7
        [[port]]
        name = "wire"
        parent = "trunk"
        vlan = 4094
        role = "core"
    """
    sids = [NORTH] + [f"fc00:0:e:{n}::" for n in range(4)]
    config += STATIC_ROUTE + steer() + policy(path(*sids)) + local_sid("fc00:0:a::", "End.DT46")
    daemon = Daemon(headend, SOURCE, config)
    headend.ip("address add 192.0.2.1/24 dev acc")
    probe = Probe(client, "headend", lambda data: is_marked(data) or data[12:14] == b"\x08\x06")

    def expect(vlan):
        [frame] = probe.take(1)
        assert frame.vlan == vlan
        return frame

    # The headers of five SIDs leave no room in front for the tag.
    jumbo = udp_to(DESTINATION, payload=bytes(8816))
    probe.send(ETHER / Dot1Q(vlan=8) / udp_to(DESTINATION))
    probe.send(ETHER / Dot1Q(vlan=7) / tunnel(["fc00:0:a::"], reply_to("192.0.2.7")))
    probe.send(ETHER / Dot1Q(vlan=7) / Dot1Q(vlan=0) / tunnel(["fc00:0:a::"], udp_to(DESTINATION)))
    probe.send(ETHER / Dot1Q(vlan=7, prio=5) / jumbo)
    frame = expect(4094)
    assert_same(frame, tunnel(sids, aged(jumbo), SOURCE, fl=frame.label))
    assert daemon.show("counters")["drops"]["domain_edge"] == 2

    probe.send(ETHER / Dot1Q(vlan=4094) / tunnel(["fc00:0:a::"], reply_to("192.0.2.7")))
    assert expect(7).packet[ARP].pdst == "192.0.2.7"
    answer = ARP(op="is-at", hwsrc=ETHER.src, psrc="192.0.2.7", hwdst=ETHER.dst, pdst="192.0.2.1")
    probe.send(ETHER / Dot1Q(vlan=7) / answer)
    assert_same(expect(7), aged(reply_to("192.0.2.7")))
    shown = {port["name"]: (port["vlan"], port["mtu"]) for port in daemon.show("ports")["ports"]}
    assert shown == {"trunk": (None, 9000), "acc": (7, 9000), "wire": (4094, 9000)}
    assert daemon.stop() == 0


def test_a_vdevs_tap_lets_linux_answer_route_and_resolve(lab):
    client, headend, far = wired(lab)
    daemon = Daemon(
        headend,
        SOURCE,
        ONE_PATH
        + """
        [[port]]
        name = "acc"
        vdev = "net_af_packet0,iface=client"
        mac = "02:00:00:00:01:01"
        [[port]]
        name = "core"
        vdev = "net_af_packet1,iface=far"
    """,
    )
    headend.ip(
        "address add 2001:db8:1::1/64 dev acc",
        "address add 192.0.2.1/24 dev acc",
        "address add 2001:db8:21::1/64 dev core",
        "route add fc00::/16 via 2001:db8:21::2",
    )
    assert "02:00:00:00:01:01" in headend.ip("link show acc")
    for target in ("192.0.2.1", "2001:db8:1::1", "2001:db8:21::2", "2001:db8:21::2"):
        client.run("ping", "-c1", "-w10", target)
    assert daemon.show("counters")["events"]["routed_plainly"] > 0

    probe = Probe(far, "headend")
    Probe(client, "headend").send(Ether(dst="02:00:00:00:01:01") / udp_to(DESTINATION))
    assert probe.take(1)[0].segments == [NORTH]
    assert daemon.stop() == 0
    assert "acc" not in headend.ip("link show")


def memif_daemon(host, role, address, config):
    daemon = Daemon(
        host,
        SOURCE,
        config
        + f"""
        [[port]]
        name = "core"
        vdev = "net_memif0,role={role},bsize=4096,socket-abstract=no,socket={host.lab.folder}/memif"
    """,
        name=host.name,
    )
    host.ip("link set core mtu 3000", f"address add {address}/64 dev core")
    return daemon


def test_a_tap_follows_its_devices_link_and_carries_bgp_in_large_frames(lab):
    near, far = lab.host("near"), lab.host("far")
    daemon = memif_daemon(near, "server", "2001:db8:21::1", bgp(peer="2001:db8:21::2"))

    def wait_for_link(up):
        wait_for(lambda: daemon.show("counters")["ports"][0]["up"] == up, "the link to change")

    wait_for_link(False)
    other = memif_daemon(far, "client", "2001:db8:21::2", "")
    wait_for_link(True)
    far.run("ping", "-c1", "-w10", "-Mdo", "-s2952", "2001:db8:21::1")
    Announcer(
        far,
        "controller",
        """
        [bgp]
        asn = 65000
        router_id = "192.0.2.100"
        peer = { address = "2001:db8:21::1", asn = 65000, connect_retry = 1 }
    """
        + "".join(policy(path(NORTH), color=color) for color in range(1, 501)),
    )
    wait_for(lambda: daemon.show("bgp")["peers"][0]["paths"] == 500, "the policies")
    assert other.stop() == 0
    wait_for_link(False)
    assert daemon.stop() == 0


def open_tap_queue(host, name):
    """A TAP is the one virtual interface that has combined queues, as a NIC does."""
    set_interface, multi_queue_tap = 0x400454CA, 0x1102
    with host.entered():
        queue = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    host.lab.on_close(lambda: os.close(queue))
    fcntl.ioctl(queue, set_interface, struct.pack("16sH22x", name.encode(), multi_queue_tap))
    return queue


def multi_queue_nic(host, count):
    """Makes the interface "nic", and returns its queues."""
    queues = [open_tap_queue(host, "nic") for _ in range(count)]
    if subprocess.run(host.command("ethtool", "-l", "nic"), capture_output=True).returncode:
        pytest.skip("this kernel does not report a TAP's queues")
    host.ip("link set nic address 02:00:00:00:01:01 up")
    return queues


@pytest.mark.parametrize("workers", [1, 2])
def test_every_queue_of_an_interface_is_served(lab, workers):
    cpus = sorted(os.sched_getaffinity(0))[:workers]
    if len(cpus) < workers:
        pytest.skip("needs two CPUs")
    headend = lab.host("headend")
    queues = multi_queue_nic(headend, 3)
    daemon = Daemon(
        headend,
        SOURCE,
        ONE_PATH
        + STATIC_ROUTE
        + f"""
        [dataplane]
        workers = {cpus}
        [[port]]
        name = "wire"
        interface = "nic"
    """,
    )
    for port in range(300):
        os.write(queues[port % 3], bytes(ETHER / udp_to(DESTINATION, sport=port)))

    sent = []

    def all_have_left():
        for queue in select.select(queues, [], [], 0)[0]:
            with contextlib.suppress(BlockingIOError):
                while True:
                    sent.append(Frame(os.read(queue, 4096), 0).segments)
        return sent.count([NORTH]) == 300

    wait_for(all_have_left, "every queue's packets")
    assert daemon.show("policies")["policies"][0]["packets"] == 300
    assert daemon.stop() == 0


@pytest.mark.parametrize("count", [33, 48, 64])
def test_the_counters_of_more_queues_than_dpdk_has_counters_for_can_be_read(lab, count):
    headend = lab.host("headend")
    queues = multi_queue_nic(headend, count)
    port = '[[port]]\nname = "wire"\ninterface = "nic"\n'
    daemon = Daemon(headend, SOURCE, ONE_PATH + STATIC_ROUTE + port + "[prometheus]\n")
    for queue in queues:
        os.write(queue, bytes(ETHER / udp_to(DESTINATION)))

    wait_for(lambda: daemon.show("counters")["ports"][0]["received"] == count, "every queue")
    [shown] = daemon.show("ports")["ports"]
    assert (shown["queues"], shown["missed"], shown["send_errors"]) == (count, 0, 0)
    assert samples(scrape(headend))['headway_port_received_packets_total{port="wire"}'] == count
    assert daemon.stop() == 0


def test_queues_that_cannot_be_served_are_refused(lab):
    headend = lab.host("headend")
    headend.ip("link add nic numrxqueues 2 type veth peer wire")
    with pytest.raises(RuntimeError, match="run `ethtool -L nic rx 1`"):
        Daemon(headend, SOURCE, '[[port]]\nname = "wire"\ninterface = "nic"')


@pytest.mark.parametrize(
    "last, message",
    [
        ('[[port]]\nname = "x"\ninterface = "absent"', "port x: there is no interface absent"),
        ('[[port]]\nname = "x"\ninterface = "lo"', "port x: lo is not an Ethernet interface"),
        ('[[port]]\nname = "x"\nvdev = "net_nonsense0"', "port x: DPDK cannot create"),
        ('[[port]]\nname = "lo"\nvdev = "net_null0"', "port lo: its TAP would be called lo"),
        ('[[port]]\nname = "x"\nparent = "acc"\nvlan = 7', "port x: Linux has no such VLAN"),
        ("[dataplane]\nworkers = [1023]", "names CPU 1023"),
        ('[bgp]\nasn = 1\nrouter_id = "1.1.1.1"\nlisten = "[2001:db8::9]:179"', "cannot listen on"),
    ],
)
def test_a_failed_start_says_why_and_leaves_the_interfaces_as_they_were(bed, last, message):
    with pytest.raises(RuntimeError, match=f"(?s)ended with 1.*{message}"):
        Daemon(bed.headend, SOURCE, PORTS + last)
    assert "xdp" not in bed.headend.ip("link show")
