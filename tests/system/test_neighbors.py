"""Next hops that are slow, silent, forgotten by Linux, or replaced."""

import time

from lab.network import wait_for
from scapy.layers.inet6 import ICMPv6DestUnreach
from srv6 import aged, error6, reply_to, tunnel
from testbed import DESTINATION, NORTH, SOURCE, SOUTH, local_sid, path, policy, steer
from wire import Stream, assert_same, udp_to

DT46 = "fc00:0:a:d46::"
ABSENT = "2001:db8:21::7"
BEHIND_ABSENT = steer("2001:db8:7::/48", 7) + policy(path("fc00:0:7::"), color=7)


def hurry(bed, interface):
    """Linux's timers on the interface run in fractions of a second."""
    for family in ("ipv4", "ipv6"):
        for key, value in [
            ("base_reachable_time_ms", 300),
            ("retrans_time_ms", 100),
            ("delay_first_probe_time", 0),
        ]:
            bed.headend.sysctl(f"net.{family}.neigh.{interface}.{key}", value)


def test_packets_wait_for_a_slow_gateway_and_leave_in_order(bed):
    bed.headend.sysctl("net.ipv6.neigh.north.retrans_time_ms", 100)
    bed.headend.sysctl("net.ipv6.neigh.north.mcast_solicit", 1000)
    bed.headend.ip(f"route add fc00:0:7::/48 via {ABSENT}")
    bed.start(BEHIND_ABSENT + steer() + policy(path(SOUTH)))
    sent = [udp_to("2001:db8:7::1", payload=bytes([number])) for number in range(20)]
    for packet in sent:
        bed.send(packet)
    wait_for(lambda: bed.events()["held"] >= 20, "the packets to wait")
    bed.far.ip(f"address add {ABSENT}/64 dev north")
    for frame, packet in zip(bed.north.take(20), sent):
        assert_same(frame, tunnel(["fc00:0:7::"], aged(packet), SOURCE, fl=frame.label))
    assert bed.drops() == {}


def test_a_silent_gateway_costs_other_traffic_nothing_and_its_senders_are_told(bed):
    bed.headend.ip(f"route add fc00:0:7::/48 via {ABSENT}")
    bed.start(BEHIND_ABSENT + steer() + policy(path(SOUTH)))
    south = bed.south
    bed.listen()
    first = udp_to("2001:db8:7::1")
    bed.send(first)
    start = time.time()
    lost = Stream(bed.client, "2001:db8:7::1", start, start + 1)
    Stream(bed.client, DESTINATION, start, start + 1).check({"south": south}, lambda _: "south")
    assert_same(bed.access.take(1)[0], error6("2001:db8:1::1", ICMPv6DestUnreach(code=3), first))
    bed.wait_for_drops({"neighbor_unresolved": lost.sent + 1})


def test_the_first_packet_for_a_host_waits_while_linux_asks(bed):
    bed.headend.sysctl("net.ipv4.ip_forward", 0)
    bed.headend.sysctl("net.ipv6.conf.all.forwarding", 0)
    bed.start(local_sid(DT46, "End.DT46"))
    bed.client.ip(
        "address add 192.0.2.7/24 dev headend", "address add 2001:db8:1::7/64 dev headend"
    )
    for host in ("192.0.2.7", "2001:db8:1::7"):
        bed.send_from_core(tunnel([DT46], reply_to(host)))
        assert_same(bed.access.take(1)[0], aged(reply_to(host)))
    assert (bed.events()["held"], bed.events()["to_linux"]) == (2, 0)


def test_no_packet_waits_while_linux_ages_and_discards_an_entry(bed):
    hurry(bed, "north")
    bed.start(steer() + policy(path(NORTH)))
    start = time.time()
    stream = Stream(bed.client, DESTINATION, start, start + 3)
    for count in (1000, 3000, 4000):
        wait_for(lambda: stream.sent >= count, "the stream")
        bed.headend.ip("neigh flush dev north")
    stream.check({"north": bed.north}, lambda _: "north")
    assert bed.events()["held"] == 0


def test_a_gateway_and_a_host_are_followed_to_a_mac_address_that_they_do_not_announce(bed):
    hurry(bed, "north")
    hurry(bed, "client")
    bed.start(steer() + policy(path(NORTH)) + local_sid(DT46, "End.DT46"))

    def destinations():
        bed.send_from_core(tunnel([DT46], reply_to("192.0.2.2")))
        bed.send(udp_to(DESTINATION))
        return [probe.take(1)[0].packet.dst for probe in (bed.north, bed.access)]

    assert destinations() == [bed.north.mac, bed.access.mac]
    bed.far.ip("link set north address 02:00:00:00:00:01")
    bed.client.ip("link set headend address 02:00:00:00:00:02")
    wait_for(lambda: destinations() == ["02:00:00:00:00:01", "02:00:00:00:00:02"], "both", 30)
