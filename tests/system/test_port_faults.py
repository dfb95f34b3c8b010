"""Links that flap or are made anew, full queues, and buffers that run out."""

import time

import pytest
from lab.network import wait_for
from processes import assert_flat, resident_mib
from scapy.utils import wrpcap
from testbed import DESTINATION, NORTH, PORTS, SOUTH, path, policy, steer
from wire import Probe, Stream, is_traffic, udp_to

TWO_PATHS = steer() + policy(path(NORTH, preference=200), path(SOUTH))
BYSTANDER = "2001:db8:7::1"
BY_SOUTH = steer("2001:db8:7::/48", 7) + policy(path(SOUTH), color=7)


def wait_for_north(bed, active):
    def is_so():
        (found,) = bed.daemon.call("show.policies", color=100)["policies"]
        return found["paths"][0]["active"] == active

    wait_for(is_so, "the path by north to follow its link")
    if active:
        bed.wait_for_neighbors("2001:db8:21::2")


def test_a_link_that_flaps_costs_other_links_nothing(bed):
    bed.far.sysctl("net.ipv6.conf.north.keep_addr_on_down", 1)
    bed.start(TWO_PATHS + BY_SOUTH)
    now = time.time()
    stream = Stream(bed.client, BYSTANDER, now, now + 1.5)
    for _ in range(10):
        bed.far.ip(*["link set north down", "link set north up"] * 10)
    stream.arrivals(bed.core)
    bed.south.take(stream.sent)

    bed.far.ip("link set north down")
    wait_for_north(bed, False)
    bed.assert_carries(100, "south")
    bed.far.ip("link set north up")
    wait_for_north(bed, True)
    bed.assert_carries(100, "north")
    assert bed.drops() == {}


def test_an_interface_that_is_deleted_and_made_again_forwards_again(bed):
    bed.start(TWO_PATHS)
    held = []
    for round in range(4):
        bed.headend.ip("link del north")
        wait_for_north(bed, False)
        wait_for(lambda: "no interface north" in bed.alarms().get("port_lost", ""), "the alarm")
        bed.assert_carries(100, "south")
        # A port keeps the buffers of its last burst.
        bed.assert_carries(1, "south")

        bed.headend.ip("link del client")
        # The new XDP program has to have what changed while there was none.
        bed.daemon.call("policy.apply", toml=steer(f"2001:db8:a:{round}::/64"))
        bed.connect_client()
        bed.connect_core("north")
        wait_for(lambda: "port_lost" not in bed.alarms(), "the ports to come back")
        wait_for_north(bed, True)
        bed.assert_carries(100, "north")
        bed.assert_carries(1, "north", f"2001:db8:a:{round}::1")

        # An error leaves in the buffer in which its packet came, from the new link's address.
        errors = Probe(bed.client, "headend", is_traffic)
        bed.send(udp_to(DESTINATION, hlim=1))
        assert errors.take(1)[0].packet.payload.src == "2001:db8:1::1"
        bed.assert_carries(1, "north")
        held.append((bed.daemon.show("status")["buffers"], resident_mib(bed.daemon.process)))
    assert held[-1][0] == held[0][0]
    assert_flat(held[0][1], held[-1][1])
    assert bed.drops() == {"hop_limit_exceeded": 4}


def test_an_interface_that_comes_back_unfit_waits_until_it_is_mended(bed):
    bed.start(TWO_PATHS)
    bed.headend.ip(f"link set client netns {bed.far.namespace}")
    wait_for(lambda: "port_lost" in bed.alarms(), "the alarm")
    bed.far.ip("link set client xdp off", f"link set client mtu 9000 netns {bed.headend.namespace}")
    wait_for(lambda: "the MTU of client is 9000" in bed.alarms()["port_lost"], "the reason")
    bed.headend.ip("link set client mtu 1500 up")
    wait_for(lambda: bed.daemon.show("ports")["ports"][0]["up"], "the port")
    wait_for(lambda: bed.client.link_local_is_ready("headend"), "the far end")
    bed.assert_carries(100, "north")


def test_an_interface_on_which_the_device_fails_is_given_up_until_there_is_another(bed):
    bed.start(TWO_PATHS)
    # A veth takes no XDP program while its far end may send frames larger than a page.
    bed.headend.ip("link del north", "link add north type veth peer large mtu 9000")
    wait_for(lambda: "did not start" in bed.alarms().get("port_lost", ""), "the alarm")
    bed.assert_carries(100, "south")
    bed.headend.ip("link del north")
    bed.connect_core("north")
    wait_for_north(bed, True)
    bed.assert_carries(100, "north")


@pytest.fixture
def packet_bed(bed):
    """The access port is a virtual device, whose rings hold no buffers."""
    bed.headend.sysctl("net.ipv6.conf.client.disable_ipv6", 1)
    bed.ports = PORTS.replace('interface = "client"', 'vdev = "net_af_packet0,iface=client"')
    return bed


def test_a_tap_or_the_tun_that_is_deleted_is_made_again(packet_bed):
    bed = packet_bed
    bed.start(TWO_PATHS, bed.ports)
    bed.headend.ip("link del acc", "link del headway0")
    wait_for(lambda: "port acc has an interface again" in bed.daemon.log(), "the TAP")
    wait_for(lambda: "headway0" in bed.headend.ip("link show"), "the TUN")
    bed.headend.ip(f"link set acc netns {bed.far.namespace}")
    wait_for(lambda: "another namespace" in bed.alarms().get("port_lost", ""), "the alarm")
    bed.far.ip(f"link set acc netns {bed.headend.namespace}")
    wait_for(lambda: "port_lost" not in bed.alarms(), "the TAP to be taken back")
    bed.headend.ip("link set acc up", "address add 2001:db8:1::1/64 dev acc")
    bed.client.run("ping", "-c1", "-W5", "2001:db8:1::1")
    bed.assert_carries(100, "north")


def test_a_full_transmit_queue_drops_and_counts_and_holds_up_no_other_port(bed):
    # Nothing reads from this port's ring, so it takes nothing.
    full = f"""
        [[port]]
        name = "full"
        vdev = "net_memif0,role=server,socket-abstract=no,socket={bed.lab.folder}/memif"
        tap = false
        [[route]]
        prefix = "{NORTH}"
        port = "full"
        [[neighbor]]
        address = "{NORTH}"
        port = "full"
        mac = "02:00:00:00:00:02"
    """
    bed.start(TWO_PATHS + BY_SOUTH + full)
    bed.assert_carries(1, "south", BYSTANDER)
    before = bed.daemon.show("status")["buffers"]
    bed.send_numbered(1000)
    bed.assert_carries(100, "south", BYSTANDER)
    bed.assert_carries(1, "south", BYSTANDER)
    bed.wait_for_drops({"tx_queue_full": 1000})
    assert bed.daemon.show("status")["buffers"] == before


def test_when_buffers_run_out_packets_wait_in_the_ring_and_all_are_accounted_for(bed):
    hoard = bed.lab.folder / "hoard.pcap"

    def start(hoarded):
        # This device keeps a buffer for each packet of its file. It sends them round, as drops.
        wrpcap(str(hoard), [bytes(4)] * hoarded, linktype=1)
        hoarder = f"net_pcap0,rx_pcap={hoard},infinite_rx=1"
        config = TWO_PATHS + steer("2001:db8:22:0:1::/80", 9)
        bed.start(config + f'[[port]]\nname = "hoard"\nvdev = "{hoarder}"\ntap = false\n')
        return bed.daemon.show("status")["buffers"]["total"] - 3 * 2048

    room = start(1)
    assert bed.daemon.stop() == 0
    start(room - 600)

    # Packets for hosts that do not answer take what is left, until they are given up.
    for host in range(12):
        bed.send_numbered(60, f"2001:db8:22:0:1::{host}")
    bed.assert_carries(100, "north")
    assert bed.drops()["neighbor_unresolved"] > 0
    wait_for(lambda: bed.drops()["neighbor_unresolved"] == 720, "the others to be dropped")
    assert bed.daemon.show("ports")["ports"][0]["received"] == 820
