"""Headway as the sender of probes. Scapy reads them, and writes the reflector's replies."""

import time

import pytest
from lab.network import wait_for
from lab.two_paths import DELAYS, ENDPOINT, HEADEND_SID, SIDS, SOURCE, path, policy
from relayed.bed import probe
from relayed.probe_wire import (
    ADMIN_DOWN,
    BFD,
    SBFD_PORT,
    STAMP_PORT,
    UP,
    Reflector,
    StampProbe,
    ntp_now,
    parse,
    sbfd_reply,
    stamp_reply,
)
from scapy.layers.inet import UDP
from scapy.layers.inet6 import IPv6
from testbed import local_sid
from wire import Probe, assert_well_formed, protocol_of

DISCRIMINATOR = 0x0A0B0C0D
ROUND_TRIP = 2 * DELAYS["north"]
MODES = {
    "stamp": (STAMP_PORT, stamp_reply, {}),
    "sbfd": (SBFD_PORT, sbfd_reply, {"discriminator": DISCRIMINATOR}),
}


def capture(bed):
    """What has an SRH, as it enters north's link."""
    entrance = bed.links["north"].ends[0]
    return Probe(bed.network.relay.host, entrance, lambda data: protocol_of(data) == bytes([43]))


def reflect(bed, mode, answer=None, **keys):
    """Probes north, whose router is the endpoint, and returns its reflector once the list is up."""
    port, correct, needed = MODES[mode]
    bed.add_address(bed.routers["north"], ENDPOINT)
    reflector = Reflector(bed, bed.routers["north"], ENDPOINT, port, answer or correct)
    bed.reload(policy(1, path("north"), options=probe("20ms", mode=mode, **needed, **keys)))
    bed.wait_for_probes(north="up")
    return reflector


def payloads(frames, destination, port=None):
    """Checks the headers. Without a port, both of a probe's must be equal."""
    for frame in frames:
        inner = frame.packet.getlayer(IPv6, 2)
        assert (frame.packet[IPv6].src, frame.segments) == (SOURCE, [SIDS["north"]])
        assert (inner.src, inner.dst, inner.hlim) == (SOURCE, destination, 255)
        assert inner[UDP].sport >= 61440 and inner[UDP].dport == (port or inner[UDP].sport)
    assert len({frame.packet[UDP].sport for frame in frames}) == 1
    return [frame.data[-(frame.packet[UDP].len - 8) :] for frame in frames]


def assert_round_trip(bed):
    """A stall of the machine lengthens some round trips, until later ones outweigh them."""
    right = pytest.approx(ROUND_TRIP + 0.004, abs=0.005)
    wait_for(lambda: bed.probe_of("north")["round_trip"] == right, "the round trip of the link")


def assert_stamp(frames, sent):
    probes = [parse(StampProbe, payload) for payload in sent]
    assert [each.seq - probes[0].seq for each in probes] == list(range(len(probes)))
    for frame, payload, each in zip(frames, sent, probes):
        assert (len(payload), each.mbz, each.err_estimate.Z) == (44, 0, 0)
        assert each.err_estimate.multiplier > 0
        age = ntp_now() - time.time() + frame.received - float(each.ts)
        assert -0.001 < age < 0.5


def test_a_loopback_probe_needs_nothing_but_a_far_end_that_decapsulates(relayed):
    wire = capture(relayed)
    relayed.reload(policy(1, path("north"), options=probe()))
    frames = wire.take(5)
    assert_stamp(frames, payloads(frames, SOURCE))
    assert_round_trip(relayed)
    assert relayed.list_of("north")["state"] == "clear"


def test_return_segments_follow_the_lists_own(relayed):
    wire = capture(relayed)
    relayed.reload(
        local_sid(HEADEND_SID, "End.DT6")
        + policy(1, path("north"), options=probe(return_segments=[HEADEND_SID]))
    )
    assert wire.take(1)[0].segments == [SIDS["north"], HEADEND_SID]
    assert_round_trip(relayed)
    assert relayed.path_taken() == "north"


def test_scapy_reads_a_stamp_probe_and_its_reflectors_own_time_does_not_count(relayed):
    def slowly(payload):
        received = ntp_now()
        time.sleep(0.012)
        return stamp_reply(payload, received)

    wire = capture(relayed)
    reflect(relayed, "stamp", slowly)
    frames = wire.take(5)
    assert_stamp(frames, payloads(frames, ENDPOINT, STAMP_PORT))
    assert_round_trip(relayed)


def test_scapy_reads_an_sbfd_probe(relayed):
    wire = capture(relayed)
    reflect(relayed, "sbfd", misses=20)
    assert_round_trip(relayed)
    frames = wire.take(10)
    for payload in payloads(frames, ENDPOINT, SBFD_PORT):
        each = BFD(payload)
        assert (each.version, each.len, len(payload), each.detect_mult) == (1, 24, 24, 20)
        assert each.flags.D and not (each.flags.F or each.flags.A or each.flags.M)
        assert each.my_discriminator != 0 and each.your_discriminator == DISCRIMINATOR
        assert (each.min_tx_interval, each.min_rx_interval, each.echo_rx_interval) == (20_000, 0, 0)
    wait_for(lambda: BFD(wire.take(1)[0].data[-24:]).sta == UP, "a probe that says Up")
    assert_well_formed(relayed.lab.folder, frames)


def test_a_reflector_that_is_administratively_down_is_no_dead_path(relayed):
    reflector = reflect(relayed, "sbfd")
    reflector.answer = lambda payload: sbfd_reply(payload, ADMIN_DOWN)
    relayed.wait_for_probes(north="admin_down")
    assert relayed.path_taken() == "north"
    assert relayed.probe_of("north")["times_dead"] == 0


def test_repeated_stray_and_malformed_replies_are_counted_and_change_nothing(relayed):
    reflector = reflect(relayed, "stamp")
    good = reflector.replies[-1]
    never_sent = good[:24] + (int.from_bytes(good[24:28]) + 1_000_000).to_bytes(4) + good[28:]
    for reply in (good, never_sent, good[:20], b""):
        reflector.send(reply)
    relayed.wait_for_drops({"probe_repeated": 1, "probe_stray": 1, "probe_malformed": 2})
    shown = relayed.probe_of("north")
    assert (shown["state"], shown["lost"], shown["times_dead"]) == ("up", 0, 0)
    assert shown["received"] <= len(reflector.replies)


@pytest.mark.parametrize("kind", ["repeated", "stray", "malformed", "by an access port"])
def test_a_wrong_reply_to_every_probe_keeps_no_list_alive(relayed, kind):
    relayed.add_address(relayed.client, ENDPOINT)
    impostor = relayed.udp(relayed.client, ENDPOINT, STAMP_PORT)
    reflector = reflect(relayed, "stamp", misses=10)
    good = reflector.replies[-1]
    reflector.answer = {
        "repeated": lambda _: good,
        "stray": lambda payload: stamp_reply(b"\x40" + payload[1:]),
        "malformed": lambda payload: stamp_reply(payload)[:30],
        "by an access port": lambda p: impostor.sendto(stamp_reply(p), reflector.sender) and None,
    }[kind]
    relayed.wait_for_probes(north="dead")


def test_late_replies_are_counted_and_bring_no_list_back(relayed):
    reflector = reflect(relayed, "stamp", misses=10)
    reflector.answer = lambda _: None
    relayed.wait_for_probes(north="dead")
    before = relayed.probe_of("north")
    missed = reflector.probes[len(reflector.replies) :][:3]
    for payload in missed:
        reflector.send(stamp_reply(payload))
    relayed.wait_for_drops({"probe_late": 3})
    after = relayed.probe_of("north")
    for key in ("state", "received", "round_trip", "times_dead"):
        assert after[key] == before[key]


def test_a_list_is_probed_only_in_its_windows_and_at_once(relayed):
    wire = capture(relayed)
    start = round(time.time() + 0.4, 3)
    relayed.reload(policy(1, path("north", windows=[(start, start + 0.3)]), options=probe("1m")))
    assert relayed.probe_of("north")["state"] == "idle" or time.time() > start
    (first,) = wire.take(1)
    assert 0 <= first.received - start < 0.2
    relayed.wait_for_probes(north="idle")
    assert relayed.probe_of("north")["sent"] == 1


def test_a_reload_turns_probes_on_and_off(relayed):
    both = path("north", 200), path("south")
    everywhere = '[probe]\ninterval = "10ms"\nmisses = 25\n'
    relayed.reload(policy(1, *both) + policy(2, *both, options="probe = false\n"))
    assert relayed.probe_of("north") is None and relayed.events()["probes_sent"] == 0

    relayed.reload(everywhere + policy(1, *both) + policy(2, *both, options="probe = false\n"))
    relayed.wait_for_probes(north="up", south="up")
    assert relayed.probe_of("north", color=2) is None
    relayed.links["north"].cut()
    relayed.wait_for_probes(north="dead")
    assert relayed.path_taken() == "south"

    # Without probes, nothing says that north is dead.
    relayed.reload(policy(1, *both))
    relayed.links["north"].mend()
    assert relayed.probe_of("north") is None
    assert relayed.path_taken() == "north"
    sent = relayed.events()["probes_sent"]
    assert relayed.path_taken() == "north"
    assert relayed.events()["probes_sent"] == sent
    wait_for(lambda: "list_dead" not in relayed.alarms(), "the alarm to end")


def test_a_reload_that_leaves_a_list_alone_keeps_it_dead(relayed):
    probed = policy(1, path("north", 200), path("south"), options=probe(misses=15))
    relayed.reload(probed)
    relayed.wait_for_probes(north="up")
    relayed.links["north"].cut()
    relayed.wait_for_probes(north="dead")
    relayed.reload(probed.replace("= 200", "= 300") + policy(2, path("south")))
    assert relayed.probe_of("north")["state"] == "dead"
