"""SR Policies from BGP: selection, validity, Binding SIDs and who a policy is for."""

import struct

import bgp_peer as wire
from bgp_peer import Connection, binding_sid, packed, policy_update, preference, segment_list, tlv
from testbed import DESTINATION, NORTH, SOUTH, bgp, path, policy, steer
from wire import udp_to

BSID = "fc00:0:a:b5::"
SPECIFIED_ONLY, DROP_UPON_INVALID = 0x80, 0x40


def start(bed, config=steer(), **peer):
    bed.start(bgp("\n".join(f'{key} = "{value}"' for key, value in peer.items())) + config)
    return Connection.dial(bed.headend).establish()


def weight(value):
    return tlv(9, struct.pack("!HI", 0, value))


def test_ties_are_broken_by_origin_then_originator_then_discriminator(bed):
    peer = start(bed, steer() + policy(path("fc00:0:1::c", preference=50)))

    def offer(distinguisher, originator, value=100):
        target = wire.NO_ADVERTISE + wire.attribute(0x80, 9, packed(originator))
        lists = segment_list(f"fc00:0:2::{distinguisher}")
        bed.tell(
            peer,
            policy_update(preference(value), lists, target=target, distinguisher=distinguisher),
        )
        return bed.segments_to()

    assert offer(1, "10.0.0.5", 50) == ["fc00:0:1::c"]
    assert offer(2, "10.0.0.5") == ["fc00:0:2::2"]
    assert offer(4, "10.0.0.6") == ["fc00:0:2::2"]
    assert offer(3, "10.0.0.5") == ["fc00:0:2::3"]
    assert offer(1, "10.0.0.4") == ["fc00:0:2::1"]


def test_flows_follow_the_weights_of_the_lists_that_are_valid(bed):
    peer = start(bed)
    names = tlv(130, b"\0gold") + tlv(129, b"\0day") + tlv(15, b"\x07\0")
    lists = [
        segment_list(sid, before=weight(w)) for sid, w in ((NORTH, 3), (SOUTH, 1), ("fc00:9::", 50))
    ]
    bed.tell(peer, policy_update(names, *lists))
    shown = bed.daemon.show("policies")["policies"][0]
    assert (shown["name"], shown["priority"], shown["paths"][0]["name"]) == ("gold", 7, "day")
    for port in range(400):
        bed.send(udp_to(DESTINATION, port))
    bed.wait_for_frames(400)
    assert 260 < len(bed.north.take(len(bed.north.frames()))) < 340
    bed.south.take(len(bed.south.frames()))

    bed.headend.ip("link set north down")
    bed.settle()
    for port in range(100):
        bed.send(udp_to(DESTINATION, port))
    assert len(bed.south.take(100)) == 100


def test_segments_of_types_i_j_and_k_give_their_sids_and_other_lists_say_why_not(bed):
    peer = start(bed)
    sids = [SOUTH, "fc00:0:e:1::", "fc00:0:e:2::"]
    with_sids = b"".join(
        tlv(code, bytes(2 + descriptor) + packed(sid))
        for (code, descriptor), sid in zip(((14, 16), (15, 40), (16, 32)), sids)
    )
    invalid = {
        "it has MPLS segments": tlv(1, struct.pack("!HI", 0, 16001 << 12))
        + tlv(13, b"\0\0" + packed(NORTH)),
        "a type I segment carries no SID": tlv(14, bytes(18)),
        "its weight is 0": weight(0) + tlv(13, b"\0\0" + packed(NORTH)),
        "it has no segments": b"",
        "verification fails: no route to fc00:9::": tlv(13, b"\0\0" + packed(NORTH))
        + tlv(13, b"\x80\0" + packed("fc00:9::")),
    }
    bed.tell(
        peer,
        policy_update(segment_list(before=with_sids)),
        policy_update(
            preference(200),
            *(segment_list(before=each) for each in invalid.values()),
            distinguisher=2,
        ),
    )
    assert bed.segments_to() == sids
    assert [each["reason"] for each in bed.paths()[0]["segment_lists"]] == list(invalid)


def test_a_path_that_requires_its_binding_sid_waits_for_the_holder_to_give_it_up(bed):
    peer = start(bed, steer() + policy(path(NORTH)))
    bed.tell(peer, policy_update(binding_sid(BSID, code=13), segment_list(NORTH), color=200))
    bed.tell(
        peer, policy_update(preference(200), binding_sid(BSID, SPECIFIED_ONLY), segment_list(SOUTH))
    )
    conflict = f"Binding SID {BSID} is held by color 200"
    assert bed.segments_to() == [NORTH]
    assert conflict in bed.paths()[0]["reason"] and conflict in bed.daemon.log()
    assert [each["binding_sids"] for each in bed.daemon.show("policies")["policies"]] == [
        [],
        [BSID],
    ]

    bed.tell(peer, wire.unreach(2, 73, wire.policy_nlri(color=200)))
    assert bed.segments_to() == [SOUTH]
    assert bed.daemon.show("policies")["policies"][0]["binding_sids"] == [BSID]


def test_the_i_flag_drops_what_would_be_routed_plainly(bed):
    bed.headend.ip("route add 2001:db8:9::/48 via 2001:db8:22::2")
    peer = start(bed)
    bed.tell(peer, policy_update(segment_list("fc00:9::")))
    assert bed.segments_to() == []
    bed.tell(
        peer, policy_update(binding_sid(flags=DROP_UPON_INVALID, code=13), segment_list("fc00:9::"))
    )
    bed.send(udp_to(DESTINATION))
    bed.wait_for_drops({"policy_invalid": 1})


def test_a_route_target_must_name_this_headend_even_with_no_advertise(bed):
    peer = start(bed, steer() + policy(path(NORTH)))
    for target, expected in [
        (wire.route_target("192.0.2.1"), SOUTH),
        (wire.route_target("192.0.2.9"), NORTH),
        (wire.NO_ADVERTISE, SOUTH),
        (wire.NO_ADVERTISE + wire.route_target("192.0.2.9"), NORTH),
        (wire.NO_ADVERTISE + wire.route_target("192.0.2.1"), SOUTH),
        (b"", NORTH),
    ]:
        bed.tell(peer, policy_update(preference(200), segment_list(SOUTH), target=target))
        assert bed.segments_to() == [expected]


def test_a_peer_may_be_allowed_what_real_senders_get_wrong(bed):
    allowed = ("missing_target", "zero_weight", "unknown_sub_tlvs", "transitive_metadata")
    peer = start(bed, **dict.fromkeys(allowed, "accept"))
    metadata = wire.attribute(0xC0, 42, struct.pack("!HBBI", 5, 5, 0, 7))
    bed.tell(
        peer,
        policy_update(tlv(99, b""), segment_list(SOUTH, before=weight(0)), target=b""),
        wire.route_update("2001:db8:5e::1/128", metadata),
    )
    assert bed.segments_to() == [SOUTH]
    assert bed.paths()[0]["notes"] == ["unknown sub-TLVs are ignored: 99"]
    bed.wait_for_peer(metric_routes=1, malformed_updates=0)
