"""The speaker, against a peer that sends hand-made bytes."""

import socket
import struct
import time

import bgp_peer as wire
import pytest
from bgp_peer import Connection, policy_update, preference, schedule, segment_list
from lab.network import wait_for
from testbed import NORTH, SOUTH, bgp, dialling, path, policy, steer

BASE = steer() + policy(path(NORTH))
GOOD = policy_update(preference(200), segment_list(SOUTH, "fc00:0:e:d6::"))
FUTURE = 4_102_444_800


def test_a_path_is_installed_and_withdrawn(bed):
    bed.start(bgp() + BASE)
    peer = Connection.dial(bed.headend).establish()
    assert wire.tlv(78, bytes.fromhex("02 000101 000201")) in peer.their_open
    peer.send(GOOD)
    learned = bed.wait_for_paths(2)[0]
    assert (learned["origin"], learned["peer"], learned["active"]) == ("bgp", "::1", True)
    assert bed.segments_to() == [SOUTH, "fc00:0:e:d6::"]
    peer.send(wire.unreach(2, 73, wire.policy_nlri()))
    bed.wait_for_paths(1)
    assert bed.segments_to() == [NORTH]


def test_a_malformed_update_is_a_withdrawal_with_a_reason_and_the_peering_stays_up(bed):
    bed.start(bgp() + BASE)
    peer = Connection.dial(bed.headend).establish()
    lists = segment_list(SOUTH)
    cases = {
        "its length is 2, not 6": policy_update(wire.tlv(12, b"\0\0"), lists),
        "runs past the end of the SR Policy TLV": policy_update(lists[:-1]),
        "is not later than its arrival": policy_update(schedule(1000, FUTURE), lists),
        "is not longer than its window": policy_update(schedule(FUTURE, 60, 60, 2), lists),
        "fit neither a 16-octet nor a 4-octet CS-ID": policy_update(wire.tlv(127, b"123"), lists),
        "neither NO_ADVERTISE nor a route target": policy_update(lists, target=b""),
        "COMMUNITIES: its length is 3": policy_update(
            lists, target=wire.attribute(0xC0, 8, b"123")
        ),
    }
    for reason, malformed in cases.items():
        peer.send(GOOD)
        bed.wait_for_paths(2)
        peer.send(malformed)
        bed.wait_for_paths(1)
        assert bed.segments_to() == [NORTH]
        assert reason in bed.peer()["last_update_problem"]
        assert reason in bed.daemon.log()
    bed.wait_for_peer(state="established", times_established=1, malformed_updates=len(cases))


def test_messages_may_arrive_a_byte_at_a_time_over_ipv4(bed):
    bed.start(bgp(peer="127.0.0.1") + BASE)
    peer = Connection.dial(bed.headend, "127.0.0.1").establish()
    peer.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for byte in GOOD:
        peer.send(bytes([byte]))
        bed.daemon.show("bgp")
    bed.wait_for_paths(2)


def test_only_scheduled_paths_outlive_the_peering_and_only_until_the_peer_disowns_them(bed):
    bed.start(bgp() + BASE)
    peer = Connection.dial(bed.headend).establish()
    start = int(time.time()) + 2
    kept = policy_update(
        preference(300), schedule(start, 3600), segment_list(SOUTH), distinguisher=2
    )
    peer.send(GOOD, kept, policy_update(schedule(FUTURE, 1), segment_list(SOUTH), distinguisher=3))
    bed.wait_for_paths(4)
    peer.close()
    bed.wait_for_peer(paths=2, stale_paths=2)
    wait_for(lambda: bed.paths()[0]["active"], "the window to open")
    assert bed.segments_to() == [SOUTH]

    # Its start has passed by now, but the headend holds that very schedule.
    Connection.dial(bed.headend).establish().send(kept, wire.unreach(2, 73))
    bed.wait_for_peer(paths=1, stale_paths=0, malformed_updates=0)
    assert bed.segments_to() == [SOUTH]


def test_a_session_ends_with_the_right_notification(bed):
    bed.start(bgp() + BASE)
    keepalive = wire.message(wire.KEEPALIVE)
    for sent, code in [
        (bytes(19), (1, 1)),
        (wire.message(9), (1, 3)),
        (wire.open_message(asn=65001), (2, 2)),
        (wire.open_message(router_id="192.0.2.1"), (2, 3)),
        (keepalive, (5, 1)),
        (wire.open_message() + GOOD, (5, 2)),
        (wire.open_message() + keepalive + wire.message(wire.UPDATE, b"\0\xff\0\0"), (3, 1)),
        (wire.open_message(hold_time=3) + keepalive, (4, 0)),
    ]:
        peer = Connection.dial(bed.headend)
        peer.send(sent)
        assert peer.notification() == code
        assert bed.peer()["last_error"].startswith("sent %d/%d" % code)

    peer = Connection.dial(bed.headend).establish()
    bed.wait_for_peer(state="established")
    assert bed.daemon.stop() == 0
    assert peer.notification() == (6, 2)


def test_keepalives_hold_a_session_past_its_hold_time(bed):
    bed.start(bgp("hold_time = 3") + BASE)
    peer = Connection.dial(bed.headend).establish()
    for _ in range(4):
        peer.expect(wire.KEEPALIVE)
        peer.send(wire.message(wire.KEEPALIVE))
    bed.wait_for_peer(state="established", hold_time=3, times_established=1)


def test_strangers_and_second_connections_are_turned_away(bed):
    bed.start(bgp() + BASE)
    assert Connection.dial(bed.headend, "127.0.0.1").receive() is None
    assert "127.0.0.1, which is not a configured peer" in bed.daemon.log()
    first = Connection.dial(bed.headend).establish()
    bed.wait_for_peer(state="established")
    assert Connection.dial(bed.headend).notification() == (6, 7)
    first.send(GOOD)
    bed.wait_for_paths(2)


def test_the_headend_dials_an_external_peer_until_it_answers_and_again_after_a_loss(bed):
    bed.start(dialling(asn=65001) + BASE)
    bed.wait_for_peer(last_error="cannot connect: Connection refused")
    accept = Connection.listen(bed.headend)
    accept().establish(asn=65001).close()
    as_path = wire.attribute(0x40, 2, struct.pack("!BBII", 2, 2, 65001, 65002))
    accept().establish(asn=65001).send(wire.update(as_path, GOOD[23:]))
    assert bed.wait_for_paths(2)[0]["originator"] == {"asn": 65002, "address": "192.0.2.100"}
    bed.wait_for_peer(state="established", times_established=2)


@pytest.mark.parametrize("router_id, headend_wins", [("192.0.2.100", False), ("10.0.0.1", True)])
def test_a_collision_keeps_the_connection_of_the_higher_identifier(bed, router_id, headend_wins):
    accept = Connection.listen(bed.headend)
    bed.start(dialling() + BASE)
    theirs, ours = accept(), Connection.dial(bed.headend)
    for connection in (theirs, ours):
        connection.expect(wire.OPEN)
        connection.send(wire.open_message(router_id))
    kept, closed = (theirs, ours) if headend_wins else (ours, theirs)
    assert closed.notification() == (6, 7)
    kept.send(wire.message(wire.KEEPALIVE), GOOD)
    bed.wait_for_paths(2)
