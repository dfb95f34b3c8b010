"""`explain` and `trace` say what the wire shows."""

import itertools
import json
import time

from bgp_peer import Connection, colors, route_update, service_sid
from cats import ALPHA, BETA, SERVICE, two_sites
from lab.network import wait_for
from lab.programs import toml_time
from scapy.layers.inet6 import ICMPv6PacketTooBig
from srv6 import reply_to, tunnel
from testbed import DESTINATION, ENDPOINT, NORTH, SOUTH, bgp, local_sid, path, policy, steer
from wire import PORT, udp_to

VOICE = (
    f'[[steer]]\nprefix = "2001:db8:9::/48"\ndscp = "ef"\ncolor = 200\nendpoint = "{ENDPOINT}"\n'
)
WEIGHTED = f"""
    [[policy.path]]
    segment_list = [
        {{ segments = ["{NORTH}", "fc00:0:e::"], weight = 2 }}, {{ segments = "{SOUTH}" }}]
"""


def explain(bed, destination, sport=1000, **more):
    source = "2001:db8:1::2" if ":" in destination else "192.0.2.2"
    packet = {"destination": destination, "source": source, "port": PORT, "source_port": sport}
    return bed.daemon.call("explain", **packet, **more)


def test_explain_and_trace_agree_with_the_wire(bed):
    bed.headend.ip(
        "route add fc00:0:3::/48 nexthop via 2001:db8:21::2 nexthop via 2001:db8:22::2",
        "route add 2001:db8:9:77::/64 via 2001:db8:22::2",
        "route add 2001:db8:c::/48 via 2001:db8:21::2",
        "route add 2001:db8:d::/48 via 2001:db8:21::2",
    )
    bed.start(
        bgp()
        + VOICE
        + steer()
        + steer("198.51.100.0/24")
        + steer("2001:db8:d::/48", 400)
        + policy(WEIGHTED)
        + policy(path("fc00:0:3::"), color=200)
        + policy(path("fc00:0:99::"), color=400)
        + two_sites()
    )
    route = route_update("2001:db8:b::/48", colors(400, 100), service_sid("fc00:0:e:d6::"))
    bed.tell(Connection.dial(bed.headend).establish(), route)

    destinations = [
        DESTINATION,
        "198.51.100.1",
        SERVICE,
        "2001:db8:b::1",
        "2001:db8:d::1",
        "2001:db8:9:77::1",
        "2001:db8:c::1",
    ]
    cases = list(itertools.product(destinations, (0, 46), range(1000, 1012)))
    before = bed.daemon.show("counters")
    answers = [explain(bed, to, sport, dscp=dscp) for to, dscp, sport in cases]
    assert bed.daemon.show("counters") == before
    assert bed.daemon.show("flows")["flows"] == []

    trace = bed.feed("trace", count=len(cases))
    for (to, dscp, sport), said in zip(cases, answers):
        link, frame = bed.carry(udp_to(to, sport, **{"tc" if ":" in to else "tos": dscp << 2}))
        hop = said["next_hop"]
        assert (said["segments"] or [], hop["port"], hop["mac"]) == (
            frame.segments,
            link,
            frame.packet.dst,
        )
        if said["diverted"]:
            traced = next(trace)
            for key in (
                "packet",
                "verdict",
                "rule",
                "policy",
                "path",
                "instance",
                "segments",
                "mtu",
                "next_hop",
            ):
                assert traced[key] == said[key]
    # Each kind of choice went both ways.
    assert len({(str(said["segments"]), said["next_hop"]["port"]) for said in answers}) == 9
    assert {said["instance"]["endpoint"] for said in answers if said["instance"]} == {ALPHA, BETA}
    assert [said["diverted"] for said in answers].count(False) == 24


def test_the_mtu_is_the_largest_packet_that_passes(bed):
    bed.headend.ip("link set north mtu 1500")
    bed.start(steer() + policy(path(NORTH, "fc00:0:e::")))
    bed.listen()
    mtu = explain(bed, DESTINATION)["mtu"]
    fill = mtu - len(udp_to(DESTINATION))
    assert len(bed.carry(udp_to(DESTINATION, payload=bytes(fill)))[1].data) == 14 + 1500
    bed.send(udp_to(DESTINATION, payload=bytes(fill + 1)))
    assert bed.access.take(1)[0].packet[ICMPv6PacketTooBig].mtu == mtu


def test_it_says_why_the_others_lost_now_and_later(bed):
    night = 'name = "night"\nschedule = { start = 2100-01-01T00:00:00Z, duration = "1h" }'
    paths = (
        path(SOUTH, preference=300, extra=night),
        path("fc00:0:3::", preference=200),
        path(NORTH),
    )
    bed.start(VOICE + steer() + steer("2001:db8:8::/47", 200) + policy(*paths))
    mac = bed.north.mac
    assert (
        bed.output("explain", DESTINATION, "--at", "2099-01-01T00:00:00Z")
        == f"""\
2099-01-01T00:00:00Z on acc: udp [2001:db8::1]:49152 > [2001:db8:9::1]:9, DSCP 0
  rule        2001:db8:9::/48                   steered, from config
    not rule  2001:db8:9::/48 dscp 46           does not match
    not rule  2001:db8:8::/47                   a longer prefix matches
  policy      color 100 endpoint 2001:db8:e::1  up
    not path  night                             preference 300, outside its schedule; \
active from 2100-01-01T00:00:00Z
    not path  #2                                preference 200, no valid segment list
    not list  fc00:0:3::                        no route to fc00:0:3::
  path        #3                                preference 100, active until 2100-01-01T00:00:00Z
  list        fc00:0:1::                        weight 1 of 1
  SIDs        fc00:0:1::
  next hop    2001:db8:21::2 on north           {mac}
  MTU         1836
  result      encapsulated
"""
    )
    assert explain(bed, DESTINATION, at="2100-01-01T00:59:59Z")["segments"] == [SOUTH]
    assert explain(bed, DESTINATION, at="2100-01-01T01:00:00Z")["segments"] == [NORTH]
    assert "it stays with Linux" in bed.output("explain", "2001:db8:77::1")
    assert "dropped as no_route" in bed.output("explain", "2001:db8:8::1")


def test_what_it_foretells_comes_true(bed):
    start = int(time.time()) + 4
    window = f'schedule = {{ start = {toml_time(start)}, duration = "1h" }}'
    bed.start(steer() + policy(path(SOUTH, preference=200, extra=window), path(NORTH)))
    foretold = [explain(bed, DESTINATION, at=at)["segments"] for at in (start - 1, start)]
    assert foretold == [[NORTH], [SOUTH]]
    wait_for(lambda: time.time() >= start, "the window")
    assert bed.segments_to() == [SOUTH]


def test_a_flow_that_is_tied_to_an_instance_is_explained_so(bed):
    bed.start(two_sites())
    taken = bed.segments_to(SERVICE)
    ours, other = (ALPHA, BETA) if taken == [NORTH] else (BETA, ALPHA)
    for egress, available in ((ours, 0), (other, 10)):
        bed.daemon.call("metric.set", service=SERVICE, egress=egress, available=available)
    said = explain(bed, SERVICE)
    assert said["segments"] == taken == bed.segments_to(SERVICE)
    assert {step["outcome"] for step in said["steps"] if step["stage"] == "instance"} == {
        "the flow is on it already",
        "takes 100.0% of new flows, but not this one",
    }
    assert explain(bed, SERVICE, 1001)["instance"]["endpoint"] == other
    assert explain(bed, SERVICE, at="+1h")["instance"]["endpoint"] == other


def test_an_unresolved_next_hop_is_named(bed):
    bed.headend.ip("route add fc00:0:3::/48 via 2001:db8:21::99")
    bed.start(steer() + policy(path("fc00:0:3::")))
    said = explain(bed, DESTINATION)
    assert (said["verdict"], said["segments"], said["mtu"]) == ("held", ["fc00:0:3::"], 1836)
    assert said["next_hop"] == {"port": "north", "address": "2001:db8:21::99", "mac": None}


def test_trace_takes_only_what_matches_and_leaves_the_packets_alone(bed):
    bed.start(steer() + policy(path(NORTH)) + local_sid("fc00:0:a:d6::", "End.DT6"))
    trace = bed.follow("trace", DESTINATION, "--source-port", "7", "-n", "2")
    for sport in (6, 7, 8, 9):
        bed.send(udp_to(DESTINATION, sport, bytes([sport])))
    bed.send(udp_to(DESTINATION, 7, hlim=1))
    assert [frame.payload for frame in bed.north.take(4)] == [b"\6", b"\7", b"\10", b"\11"]
    first, second, _ = trace.stdout.read().split("\n\n")
    assert trace.wait() == 0
    assert "udp [2001:db8:1::2]:7 > [2001:db8:9::1]:7000" in first and first.endswith(
        "encapsulated"
    )
    assert "dropped as hop_limit_exceeded" in second and "an ICMP error is sent" in second

    inside = bed.follow("--json", "trace", "2001:db8:1::2", "--on", "north", "-n", "1")
    bed.send_from_core(tunnel(["fc00:0:a:d6::"], reply_to("2001:db8:1::2")))
    journey = json.loads(inside.stdout.read())
    assert (journey["steps"][0]["outcome"], "decapsulated" in journey["events"]) == (
        "End.DT6",
        True,
    )


def test_a_trace_that_is_read_late_names_no_other_policy(bed):
    bed.start(steer() + policy(path(NORTH)))
    trace = bed.feed("trace", count=1500)
    frame = bytes(bed.frame_of(udp_to(DESTINATION)))
    for _ in range(10):
        for _ in range(150):
            bed.access.send(frame)
        bed.north.take(150)
    bed.reload("")
    bed.reload(steer(color=555) + policy(path(SOUTH), color=555))
    policies = [(each["policy"] or {}).get("color") for each in itertools.islice(trace, 1500)]
    assert None in policies and 555 not in policies


WRONG_QUESTIONS = [
    (["2001:db8:9::/48"], "expected one address"),
    ([DESTINATION, "--source", "192.0.2.2"], "the same family"),
    ([DESTINATION, "--protocol", "icmpv6", "--port", "1"], "only with TCP, UDP or SCTP"),
    ([DESTINATION, "--on", "west"], "on: expected"),
    ([DESTINATION, "--at", "noon"], "at: expected a date and time"),
]


def test_a_wrong_question_is_refused(bed):
    bed.start("")
    for arguments, complaint in WRONG_QUESTIONS:
        done = bed.command("explain", *arguments)
        assert (done.returncode, complaint in done.stderr) == (2, True)
