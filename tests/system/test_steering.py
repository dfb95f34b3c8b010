"""Steering by BGP routes with Color communities and service SIDs."""

import time

import bgp_peer as wire
import pytest
from bgp_peer import Connection, colors, policy_update, route_update, segment_list, service_sid
from testbed import DESTINATION, ENDPOINT, NORTH, SOUTH, bgp, path, policy, steer
from wire import Stream, udp_to

PREFIX = "2001:db8:9::/48"
SERVICE_SID = "fc00:0:2:d46::"


@pytest.mark.parametrize(
    "prefix, destination", [(PREFIX, DESTINATION), ("198.51.100.0/24", "198.51.100.1")]
)
def test_the_fallbacks_are_the_next_color_the_service_sid_and_plain_routing(
    bed, prefix, destination
):
    via = "2001:db8:21::2" if ":" in prefix else "10.0.1.2"
    bed.headend.ip(f"route add {prefix} via {via}")
    bed.start(bgp())
    peer = Connection.dial(bed.headend).establish()
    bed.tell(peer, route_update(prefix, colors(100, 200), service_sid(SERVICE_SID)))
    bed.tell(peer, *(policy_update(segment_list(f"fc00:0:1::{c}"), color=c) for c in (100, 200)))

    def outcome():
        (route,) = bed.daemon.show("routes")["routes"]
        link, frame = bed.carry(udp_to(destination))
        return link, frame.segments, route["action"]

    for color in (200, 100):
        assert outcome() == ("north", [f"fc00:0:1::{color}", SERVICE_SID], "policy")
        bed.tell(peer, wire.unreach(2, 73, wire.policy_nlri(color=color)))
    assert outcome() == ("south", [SERVICE_SID], "service_sid")
    bed.headend.ip("route del fc00:0:2::/48")
    bed.settle()
    assert outcome() == ("north", [], "unresolved")
    bed.headend.ip("route add 2001:db8:e::/48 via 2001:db8:22::2")
    bed.settle()
    assert outcome() == ("north", [], "plain")
    bed.headend.ip(f"route del {prefix}")
    bed.settle()
    assert outcome() == ("south", [], "plain")
    bed.headend.ip(f"route add {prefix} via {via}")

    # Withdrawn, the prefix no longer leaves the kernel.
    bed.tell(peer, wire.unreach(2 if ":" in prefix else 1, 1, wire.prefix_nlri(prefix)))
    before = bed.daemon.show("counters")["events"]
    assert bed.segments_to(destination) == []
    assert bed.daemon.show("counters")["events"] == before


def test_the_next_color_takes_over_in_the_instant_that_a_window_closes(bed):
    bed.start(bgp() + policy(path(NORTH)))
    peer = Connection.dial(bed.headend).establish()
    start = int(time.time()) + 2
    scheduled = policy_update(wire.schedule(start, 1), segment_list(SOUTH), color=200)
    bed.tell(peer, route_update(PREFIX, colors(100, 200)), scheduled)
    counts = Stream(bed.client, DESTINATION, start - 0.3, start + 1.3).check(
        bed.core, lambda instant: "south" if int(instant) == start else "north"
    )
    assert min(counts.values()) > 0


def test_the_co_bits_admit_the_null_endpoint_and_then_any(bed):
    bed.start(
        bgp()
        + policy(path("fc00:0:1::a"), endpoint="0.0.0.0", color=200)
        + policy(path("fc00:0:1::b"), endpoint="2001:db8:f::1", color=300)
        + policy(path(SOUTH))
    )
    peer = Connection.dial(bed.headend).establish()
    for co, expected in enumerate([SOUTH, "fc00:0:1::a", "fc00:0:1::b", SOUTH]):
        bed.tell(peer, route_update(PREFIX, colors(100, (200, co), (300, co))))
        assert bed.segments_to() == [expected]


def test_a_plain_ipv4_update_steers_into_a_policy_with_an_ipv4_endpoint(bed):
    bed.start(bgp() + policy(path(SOUTH), endpoint="192.0.2.77"))
    attributes = (
        wire.ORIGIN_AND_PATH + wire.attribute(0x40, 3, wire.packed("192.0.2.77")) + colors(100)
    )
    body = wire.update(attributes)[19:] + wire.prefix_nlri("198.51.100.0/24")
    bed.tell(Connection.dial(bed.headend).establish(), wire.message(wire.UPDATE, body))
    assert bed.segments_to("198.51.100.1") == [SOUTH]
    assert bed.daemon.show("policies")["policies"][0]["steered_prefixes"] == 1


def test_of_several_paths_the_best_that_resolves_is_used(bed):
    other = "2001:db8:f::1"
    bed.start(bgp() + policy(path(NORTH)) + policy(path(SOUTH), endpoint=other))
    peer = Connection.dial(bed.headend).establish(extra=wire.tlv(69, bytes([0, 2, 1, 2])))
    preferred = wire.attribute(0x40, 5, (200).to_bytes(4, "big"))
    bed.tell(
        peer,
        route_update(PREFIX, colors(100), preferred, next_hop=other, path_id=7),
        route_update(PREFIX, colors(100), path_id=1),
    )
    bed.wait_for_peer(routes=2, add_path=["ipv6-unicast"])
    assert bed.segments_to() == [SOUTH]
    assert bed.command("show", "routes", DESTINATION).stdout == (
        "PREFIX           FROM  NEXT HOP       COLORS  SERVICE SID  MTU   NOW\n"
        f"{PREFIX}  bgp   {other}  100     -            1836  into color 100 endpoint {other}\n"
        f"                       {ENDPOINT}  100     -\n"
    )
    assert bed.command("show", "routes", "2001:db8:8::/48").stdout == "no steered prefixes\n"

    bed.headend.ip("route del fc00:0:2::/48")
    bed.settle()
    assert bed.segments_to() == [NORTH]
    bed.headend.ip("route add fc00:0:2::/48 via 2001:db8:22::2")
    bed.tell(peer, wire.unreach(2, 1, (7).to_bytes(4, "big") + wire.prefix_nlri(PREFIX)))
    assert bed.segments_to() == [NORTH]


def test_nothing_is_lost_when_many_routes_are_recolored_and_their_old_policy_is_withdrawn(bed):
    bed.start(bgp() + policy(path(NORTH), color=2))
    peer = Connection.dial(bed.headend).establish()

    def table(color):
        nlris = [b"\x20\x20\x00" + number.to_bytes(2, "big") for number in range(30_000)]
        parts = [b"".join(nlris[first : first + 500]) for first in range(0, len(nlris), 500)]
        return [
            wire.update(wire.reach(2, 1, ENDPOINT, part), wire.ORIGIN_AND_PATH, colors(color))
            for part in [*parts, wire.prefix_nlri(PREFIX)]
        ]

    bed.tell(peer, policy_update(segment_list(NORTH), color=1), *table(1))
    change = [*table(2), wire.unreach(2, 73, wire.policy_nlri(color=1))]
    stream = Stream(bed.client, DESTINATION, time.time(), time.time() + 1)
    bed.tell(peer, *change)
    stream.check(bed.core, lambda instant: "north")


def test_show_routes_names_a_plain_route_that_wins_inside_a_steered_prefix(bed):
    bed.headend.ip("route add 2001:db8:9:1::/64 via 2001:db8:22::2")
    bed.start(steer() + policy(path(NORTH)))
    shown = bed.command("show", "routes", "2001:db8:9:1::5").stdout.splitlines()[1]
    assert shown.split() == ["2001:db8:9:1::/64", "route", *"----", "routed", "plainly"]
