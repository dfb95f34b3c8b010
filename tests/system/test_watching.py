"""`capture`, `events`, and `show` with its filters."""

import json
import re
import time

from bgp_peer import Connection, policy_update, preference, schedule, segment_list
from cats import ALPHA, BETA, SERVICE, place, two_sites
from lab.network import wait_for
from lab.programs import toml_time
from scapy.utils import rdpcap
from testbed import DESTINATION, NORTH, SOUTH, bgp, path, policy, run, steer
from wire import udp_to


def test_capture_writes_the_frames_as_they_came_and_left(bed):
    bed.start(steer() + policy(path(NORTH)))
    file = bed.lab.folder / "some.pcapng"
    capture = bed.follow("capture", DESTINATION, "-n", "4", "-o", file)
    bed.carry(udp_to("2001:db8:9::2"))
    outgoing = bed.feed("capture", direction="out", protocol="udp")
    expected = []
    for size in (1, 1400):
        packet = udp_to(DESTINATION, payload=bytes(size))
        expected += [bytes(bed.frame_of(packet)), bed.carry(packet)[1].data]
    assert capture.wait(timeout=15) == 0
    assert next(outgoing)["frame"] == expected[1].hex()
    frames = rdpcap(str(file))
    assert [bytes(frame) for frame in frames] == expected
    assert all(abs(float(frame.time) - time.time()) < 60 for frame in frames)
    fields = ["-eframe.interface_name", "-eframe.packet_flags_direction"]
    seen = run("tshark", "-r", file, "-Tfields", *fields).stdout.replace("0x0000000", "")
    assert seen.split() == ["acc", "1", "north", "2"] * 2


def test_a_capture_that_is_not_read_loses_no_packet_and_says_what_it_missed(bed):
    bed.start(steer() + policy(path(NORTH)))
    deaf = bed.feed("capture", on="acc", count=100_000)
    frame = bytes(bed.frame_of(udp_to(DESTINATION, payload=bytes(1000))))
    for _ in range(40):
        for _ in range(200):
            bed.access.send(frame)
        bed.north.take(200)
    assert bed.drops() == {}
    taken = 0
    for record in deaf:
        taken += 1
        if taken + record["missed"] == 8000:
            break
    assert record["missed"] > 0


def test_a_watch_ends_with_its_client(bed):
    bed.start("")
    feeds = [bed.feed(method) for method in ("trace", "capture") * 2]
    assert "which is the most" in bed.command("trace").stderr
    feeds[0].close()
    wait_for(lambda: "result" in bed.feed("trace").reply, "room for another trace")


def test_events_tell_of_peerings_switches_alarms_and_reloads(bed):
    base = bgp() + steer() + policy(path(NORTH, extra='name = "day"'))
    bed.start(base)
    text = bed.follow("events", "-n", "2")
    events = bed.feed("events")
    peer = Connection.dial(bed.headend).establish()
    assert next(events).items() >= {"event": "peer", "peer": "::1", "state": "up"}.items()

    start = int(time.time()) + 2
    peer.send(policy_update(preference(200), schedule(start, 1), segment_list(SOUTH)))
    for at, segments in ((start, SOUTH), (start + 1, NORTH)):
        switch = next(events)
        assert time.time() >= at
        assert (switch["time"], switch["cause"]) == (toml_time(at), "schedule")
        assert switch["to"]["segment_lists"] == [[segments]]
    assert text.stdout.readlines()[1] == (
        f"{toml_time(start)} switch color 100 endpoint 2001:db8:e::1: "
        f"day ({NORTH}) -> #1 ({SOUTH}), by schedule\n"
    )

    bed.headend.ip("route del fc00:0:1::/48")
    assert next(events).items() >= {"event": "switch", "cause": "update", "to": None}.items()
    peer.close()
    assert next(events).items() >= {"state": "down", "reason": "closed by the other side"}.items()
    bed.rewrite("nonsense")
    assert bed.command("reload").returncode == 2
    bed.reload(base)
    assert [(each["event"], each.get("state")) for _, each in zip(range(3), events)] == [
        ("alarm", "raised"),
        ("reload", None),
        ("alarm", "cleared"),
    ]


def test_show_flows_lists_each_flow_on_its_instance(bed):
    bed.start(two_sites())
    placed = place(bed, SERVICE, range(2000, 2040))
    flows = bed.daemon.show("flows")["flows"]
    assert {
        flow["source_port"]: {ALPHA: NORTH, BETA: SOUTH}[flow["endpoint"]] for flow in flows
    } == placed

    def count(**query):
        return len(bed.daemon.call("show.flows", **query)["flows"])

    assert count(instance=ALPHA) == list(placed.values()).count(NORTH)
    assert [count(limit=3), count(protocol="tcp"), count(service="other")] == [3, 0, 0]
    assert count(source="2001:db8:1::/64", destination=SERVICE, port=7000) == 40
    row = bed.output("show", "flows", "--source-port", "2001").splitlines()[1]
    assert re.match(rf"udp +\[2001:db8:1::2\]:2001 +\[{SERVICE}\]:7000 ", row)


def test_filters_narrow_down_what_is_shown(bed):
    bed.start(
        steer()
        + steer("198.51.100.0/24", 200)
        + policy(path(NORTH))
        + policy(path(SOUTH), color=300)
    )
    bed.segments_to()

    def shown(subject, *arguments):
        return json.loads(bed.output("--json", "show", subject, *arguments))

    assert [each["prefix"] for each in shown("routes", "--color", "200")["routes"]] == [
        "198.51.100.0/24"
    ]
    assert shown("routes", "--origin", "bgp")["routes"] == []
    assert [port["name"] for port in shown("ports", "south")["ports"]] == ["south"]
    assert "expected" in bed.command("show", "ports", "west").stderr
    assert shown("counters", "--nonzero")["events"] == {"encapsulated": 1}
    assert list(shown("counters", "ipv6")["drops"]) == ["ipv6_bad_header", "ipv6_bad_length"]
    unused = "nothing is steered into it"
    assert [unused in bed.output("show", "policies", "--color", c) for c in ("100", "300")] == [
        False,
        True,
    ]


def test_a_policy_that_leads_to_a_service_counts_as_used(bed):
    by_metric = (
        f'[[metric]]\nservice = "2001:db8:5f::1"\negress = "{ALPHA}"\ncolor = 7\navailable = 1\n'
    )
    bed.start(two_sites() + policy(path(NORTH), color=7, endpoint=ALPHA) + by_metric)
    assert [each["in_use"] for each in bed.daemon.show("policies")["policies"]] == [True] * 3


def test_watch_shows_again_and_ends_with_the_daemon(bed):
    bed.start(steer() + policy(path(NORTH)))
    watch = bed.follow("show", "counters", "encapsulated", "--watch", "--interval", "0.05")
    assert watch.stdout.readline().split() == ["EVENT", "PACKETS", "A", "SECOND", "MEANING"]
    bed.segments_to()
    row = next(line.split() for line in watch.stdout if line.split()[:2] == ["encapsulated", "1"])
    assert row[2] != "0"
    bed.daemon.stop()
    assert "\x1b" not in watch.stdout.read()
    assert watch.wait() == 3
