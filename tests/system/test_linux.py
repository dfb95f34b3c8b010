"""Sharing the host with Linux: the netlink mirror, and what the XDP program leaves alone."""

import signal

import pytest
from lab.network import wait_for
from lab.programs import HEADWAYD, Daemon
from scapy.layers.l2 import Ether
from testbed import DESTINATION, NORTH, SOURCE, SOUTH, path, policy, steer
from wire import udp_to

TWO_PATHS = steer() + policy(path(NORTH, preference=200), path(SOUTH))


def seen_by_workers(bed):
    return sum(port["received"] for port in bed.daemon.show("counters")["ports"])


def wait_for_active(bed, preference):
    wait_for(
        lambda: [p["preference"] for p in bed.paths() if p["active"]] == [preference],
        f"the path of preference {preference} to be active",
    )


def test_a_path_follows_its_route_and_its_link(bed):
    bed.start(TWO_PATHS)
    for host, breaking, mending in [
        (bed.headend, "route del fc00:0:1::/48", "route add fc00:0:1::/48 via 2001:db8:21::2"),
        (bed.headend, "route add blackhole fc00:0:1::/64", "route del fc00:0:1::/64"),
        (
            bed.far,
            "link set north down",
            "link set north up\naddress add 2001:db8:21::2/64 dev north",
        ),
    ]:
        host.ip(breaking)
        wait_for_active(bed, 100)
        assert NORTH in bed.paths()[0]["segment_lists"][0]["reason"]
        assert bed.segments_to() == [SOUTH]
        host.ip(mending)
        wait_for_active(bed, 200)
        bed.wait_for_neighbors("2001:db8:21::2")
        assert bed.segments_to() == [NORTH]


def test_a_port_works_again_after_being_set_down(bed):
    bed.start(TWO_PATHS)
    bed.headend.ip("link set client down", "link set north down")
    wait_for_active(bed, 100)
    bed.headend.ip(
        "link set client up",
        "link set north up",
        "address add 2001:db8:21::1/64 dev north",
        "route add fc00:0:1::/48 via 2001:db8:21::2",
    )
    wait_for_active(bed, 200)
    bed.wait_for_neighbors("2001:db8:21::2")
    assert bed.segments_to() == [NORTH]


def links(bed, destination=DESTINATION):
    bed.settle()
    return {bed.carry(udp_to(destination, sport=port))[0] for port in range(20)}


def test_a_replaced_or_multipath_route_picks_the_port(bed):
    bed.start(TWO_PATHS)
    bed.headend.ip("route replace fc00:0:1::/48 via 2001:db8:22::2")
    assert links(bed) == {"south"}
    bed.headend.ip("route append fc00:0:1::/48 via 2001:db8:21::2")
    assert links(bed) == {"north", "south"}
    bed.headend.ip("route del fc00:0:1::/48 via 2001:db8:22::2")
    assert links(bed) == {"north"}


@pytest.mark.parametrize("compatibility", [1, 0])
def test_routes_follow_their_nexthop_objects(bed, compatibility):
    bed.headend.sysctl("net.ipv4.nexthop_compat_mode", compatibility)
    bed.headend.ip(
        "nexthop add id 1 via 2001:db8:21::2 dev north",
        "nexthop add id 2 via 2001:db8:22::2 dev south",
        "nexthop add id 3 group 1/2",
        "route replace fc00:0:1::/48 nhid 3",
    )
    bed.start(TWO_PATHS)
    assert links(bed) == {"north", "south"}
    bed.headend.ip("nexthop replace id 1 via 2001:db8:22::2 dev south")
    assert links(bed) == {"south"}
    bed.headend.ip("nexthop replace id 1 via 2001:db8:21::2 dev north", "nexthop del id 2")
    assert links(bed) == {"north"}
    bed.headend.ip("route add fc00:0:1::/64 nhid 1", "route del fc00:0:1::/64")
    assert links(bed) == {"north"}

    # Losing the carrier deletes the nexthop, and with it the route, for good.
    bed.far.ip("link set north down")
    wait_for_active(bed, 100)
    bed.far.ip("link set north up")
    wait_for(lambda: bed.daemon.show("counters")["ports"][1]["up"], "the link to come back")
    assert links(bed) == {"south"}


def test_of_ipv4_routes_with_one_metric_the_first_wins(bed):
    bed.start(steer("198.51.100.0/24"))
    bed.headend.ip(
        "route add 198.51.0.0/16 via 10.0.2.2 proto static",
        "route append 198.51.0.0/16 via 10.0.2.2 proto bgp",
        "route append 198.51.0.0/16 via 10.0.1.2",
    )
    bed.wait_for_neighbors("10.0.2.2")
    assert links(bed, "198.51.100.1") == {"south"}
    bed.headend.ip("route del 198.51.0.0/16 proto static")
    assert links(bed, "198.51.100.1") == {"south"}
    bed.headend.ip("route del 198.51.0.0/16 proto bgp")
    bed.wait_for_neighbors("10.0.1.2")
    assert links(bed, "198.51.100.1") == {"north"}


def test_an_ipv4_route_may_have_a_link_local_ipv6_gateway(bed):
    bed.far.ip("address add fe80::2/64 dev south")
    bed.headend.ip("route add 198.51.0.0/16 via inet6 fe80::2 dev south")
    bed.start(steer("198.51.100.0/24"))
    assert links(bed, "198.51.100.1") == {"south"}


def test_the_loss_of_a_ports_program_is_reported(bed):
    bed.start(TWO_PATHS)
    bed.headend.ip("link set client xdp off")
    wait_for(lambda: "port acc has lost its XDP program" in bed.daemon.log(), "the error")


def test_a_neighbor_is_resolved_again_followed_and_left_permanent(bed):
    bed.start(TWO_PATHS)
    bed.headend.ip("neigh del 2001:db8:21::2 dev north")
    bed.wait_for_neighbors("2001:db8:21::2")
    assert bed.carry(udp_to(DESTINATION))[1].packet.dst == bed.north.mac

    bed.headend.ip(
        "neigh replace 2001:db8:21::2 dev north lladdr 02:00:00:00:00:77 nud permanent",
        "neigh change 2001:db8:22::2 dev south nud stale",
    )
    wait_for(lambda: "2001:db8:22::2" not in bed.headend.ip("neigh show nud stale"), "a refresh")
    assert bed.carry(udp_to(DESTINATION))[1].packet.dst == "02:00:00:00:00:77"
    assert "2001:db8:21::2" in bed.headend.ip("neigh show nud permanent")


def test_ipv4_routes_that_linux_drops_silently_are_dropped_too(bed):
    bed.headend.ip("route add 198.51.100.0/25 via 10.0.2.2")
    bed.start(steer("198.51.100.0/24") + policy(path(NORTH)))
    packet = udp_to("198.51.100.1")
    assert bed.carry(packet)[0] == "south"
    bed.headend.ip("address del 10.0.2.1/24 dev south")
    bed.settle()
    assert bed.carry(packet)[1].segments == [NORTH]


def test_the_mirror_recovers_from_lost_notifications(bed):
    bed.start(TWO_PATHS)
    bed.daemon.process.send_signal(signal.SIGSTOP)
    flood = [f"route {verb} blackhole 2001:db8:77::/64" for verb in ("add", "del")] * 20_000
    bed.headend.ip(*flood, "route del fc00:0:1::/48")
    bed.daemon.process.send_signal(signal.SIGCONT)
    wait_for_active(bed, 100)
    assert "netlink notifications were lost" in bed.daemon.log()


def test_under_a_steered_default_route_linux_keeps_its_own_traffic(bed):
    bed.headend.ip("route add 2001:db8:7::/48 via 2001:db8:22::2")
    bed.start(steer("::/0") + steer("0.0.0.0/0") + policy(path(NORTH)))
    bed.headend.ip("address add 2001:db8:77::1 dev lo")
    bed.settle()
    for own in ("2001:db8:1::1", "192.0.2.1", "2001:db8:77::1", "ff02::2%headend"):
        bed.client.run("ping", "-c1", "-W5", own)
    link, frame = bed.carry(udp_to("2001:db8:7::1"))
    assert (link, frame.segments) == ("south", [])
    bed.access.send(Ether(dst="02:00:00:00:00:99") / udp_to(DESTINATION, payload=b"not for us"))
    assert bed.carry(udp_to(DESTINATION))[1].payload == b""
    assert seen_by_workers(bed) == 1


def test_a_port_follows_its_own_new_mac_address(bed):
    bed.start(TWO_PATHS)
    bed.headend.ip(
        "link set client address 02:00:00:00:00:01", "link set north address 02:00:00:00:00:02"
    )
    bed.wait_for_neighbors("2001:db8:21::2")
    bed.access.send(Ether(dst="02:00:00:00:00:01") / udp_to(DESTINATION))
    assert bed.north.take(1)[0].packet.src == "02:00:00:00:00:02"


def test_without_a_path_the_workers_route_plainly(bed):
    bed.headend.ip("route add ::/0 via 2001:db8:22::2")
    bed.start(steer())
    link, frame = bed.carry(udp_to(DESTINATION))
    assert (link, frame.data[14:]) == ("south", bytes(udp_to(DESTINATION, hlim=63)))
    assert bed.daemon.show("counters")["events"]["policy_fallback"] == 1


def test_linux_routes_everything_while_the_daemon_is_dead_and_a_new_one_takes_over(bed):
    bed.headend.ip("route add ::/0 via 2001:db8:22::2")
    bed.start(TWO_PATHS).kill()
    assert "xdp" in bed.headend.ip("link show client")
    assert bed.segments_to() == []

    bed.start(TWO_PATHS)
    assert bed.segments_to() == [NORTH]
    assert bed.daemon.stop() == 0
    assert "xdp" not in bed.headend.ip("link show")
    assert not bed.daemon.socket_path.exists()


def test_a_second_daemon_is_refused_and_does_no_harm(bed):
    bed.start(TWO_PATHS)
    ports = '[[port]]\nname = "acc"\ninterface = "client"\n'
    with pytest.raises(RuntimeError, match="port acc: another headwayd is using client"):
        Daemon(bed.headend, SOURCE, ports, name="second")
    with pytest.raises(RuntimeError, match="another headwayd is using the control socket"):
        bed.headend.run(HEADWAYD, "--config", bed.daemon.config_path)
    same_state = bed.lab.folder / "same-state.toml"
    same_state.write_text(bed.daemon.config_path.read_text().replace(".sock", ".other"))
    with pytest.raises(RuntimeError, match="state.db: another headwayd is using it"):
        bed.headend.run(HEADWAYD, "--config", same_state)
    assert bed.segments_to() == [NORTH]
    assert seen_by_workers(bed) == 1
