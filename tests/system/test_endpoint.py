"""Local SIDs and Binding SIDs, byte for byte, and the edge of the domain."""

import os
import socket
import time
from pathlib import Path

import pytest
from bgp_peer import Connection, binding_sid, policy_update, segment_list, structure
from lab.network import wait_for
from lab.programs import toml_time
from scapy.layers.inet import UDP
from scapy.layers.inet6 import (
    ICMPv6EchoReply,
    ICMPv6EchoRequest,
    ICMPv6ParamProblem,
    ICMPv6TimeExceeded,
    IPv6,
    IPv6ExtHdrDestOpt,
    IPv6ExtHdrHopByHop,
    IPv6ExtHdrRouting,
    in6_chksum,
)
from scapy.layers.l2 import Dot1AD, Dot1Q
from scapy.utils import rdpcap
from srv6 import CLIENT4, CLIENT6, REMOTE, aged, error4, error6, reply_to, srh, tunnel
from testbed import DESTINATION, NORTH, SOURCE, SOUTH, bgp, local_sid, path, policy, steer
from wire import MARK, PORT, assert_same, assert_well_formed, udp_to

END, PSP, USD, X, X_PSP = (f"fc00:0:a:{n}::" for n in ("e", "e1", "e2", "e3", "e4"))
DX4, DX6, DT4, DT6, DT46, BSID = (f"fc00:0:a:{n}::" for n in ("4", "6", "d4", "d6", "d46", "b5"))
OUR_NORTH = "2001:db8:21::1"
TO_NORTH = 'port = "north"\nvia = "2001:db8:21::2"\n'

SIDS = (
    local_sid(END, "End")
    + local_sid(PSP, "End", 'flavors = ["psp"]')
    + local_sid(USD, "End", 'flavors = ["usd"]')
    + local_sid(X, "End.X", TO_NORTH)
    + local_sid(X_PSP, "End.X", TO_NORTH + 'flavors = ["psp", "usd"]')
    + local_sid("fc00:0:b::/48", "End", 'flavors = ["next-csid", "psp"]')
    + local_sid("fc00:0:c::/48", "End.X", TO_NORTH + 'flavors = ["next-csid"]')
    + local_sid("fc00:0:d46::/48", "End.DT46")
    + local_sid(DX4, "End.DX4", 'port = "south"\nvia = "10.0.2.2"')
    + local_sid(DX6, "End.DX6", 'port = "south"\nvia = "2001:db8:22::2"')
    + local_sid(DT4, "End.DT4")
    + local_sid(DT6, "End.DT6")
    + local_sid(DT46, "End.DT46")
)
PRIORITY_TAGS = [
    Dot1Q(vlan=0, prio=5),
    Dot1AD(vlan=0),
    Dot1AD(vlan=0) / Dot1Q(vlan=0) / Dot1Q(vlan=0),
]
INNER4, INNER6 = reply_to(CLIENT4), reply_to(CLIENT6)


@pytest.fixture
def node(bed):
    bed.headend.ip(f"route add {REMOTE} via 2001:db8:21::2")
    bed.listen()
    return bed


def check_all(bed, cases):
    """Each case is what comes from the north, the probe at which it comes out, and as what."""
    frames = []
    for sent, probe, expected in cases:
        bed.send_from_core(sent)
        frames += probe.take(1)
        assert_same(frames[-1], expected)
        assert frames[-1].packet.dst == probe.mac
    return frames


def test_end_and_end_x_move_a_packet_on(node):
    node.start(SIDS)
    options = IPv6ExtHdrHopByHop() / IPv6ExtHdrDestOpt()

    def hop(sids, left, hops=1, **fields):
        return aged(tunnel(sids, INNER4, left=left, **fields), hops)

    def popped(destination, between=()):
        outer = IPv6(src=REMOTE, dst=destination, hlim=63)
        return (outer / between if between else outer) / INNER4

    three, packed = [END, SOUTH, NORTH], ["fc00:0:b:2:7::", NORTH]
    cases = [
        (hop(three, 2, 0, tc=0xB9, fl=7), node.south, hop(three, 1, tc=0xB9, fl=7)),
        (hop(three, 2, 0, reduced=True), node.south, hop(three, 1, reduced=True)),
        (hop([END, END, SOUTH], 2, 0), node.south, hop([END, END, SOUTH], 0, 2)),
        (hop([PSP, SOUTH, NORTH], 2, 0), node.south, hop([PSP, SOUTH, NORTH], 1)),
        (hop([PSP, SOUTH], 1, 0), node.south, popped(SOUTH)),
        (
            IPv6(src=REMOTE, dst=PSP) / options / srh([PSP, SOUTH]) / INNER4,
            node.south,
            popped(SOUTH, options),
        ),
        (hop([X, SOUTH], 1, 0), node.north, hop([X, SOUTH], 0)),
        (hop([X_PSP, SOUTH], 1, 0), node.north, popped(SOUTH)),
        (hop(packed, 1, 0), node.south, hop(packed, 1, dst="fc00:0:2:7::")),
        (hop(["fc00:0:b:2::"], 0, 0, reduced=True), node.south, popped(SOUTH)),
        (hop(["fc00:0:b::", SOUTH], 1, 0), node.south, popped(SOUTH)),
        (hop(["fc00:0:c:2::"], 0, 0, reduced=True), node.north, popped(SOUTH)),
    ]
    assert_well_formed(node.lab.folder, check_all(node, cases))
    counts = {sid["sid"]: sid["packets"] for sid in node.daemon.show("sids")["local_sids"]}
    assert (counts[f"{END}/128"], counts["fc00:0:b::/48"], counts[f"{DT4}/128"]) == (4, 3, 0)
    assert "psp usd" in node.command("show", "sids").stdout


def test_last_segments_decapsulate(node):
    node.start(SIDS)
    elsewhere4, elsewhere6 = reply_to("203.0.113.1"), reply_to("2001:db8:77::1")
    options = IPv6(src=REMOTE, dst=DT6) / IPv6ExtHdrDestOpt() / srh([DT6]) / IPv6ExtHdrDestOpt()
    cases = [
        (tunnel([DT4], INNER4), node.access, INNER4),
        (tunnel([DT6], INNER6, hlim=1), node.access, INNER6),
        (tunnel([DT46], INNER4, reduced=True), node.access, INNER4),
        (tunnel([NORTH, DT46], INNER6, left=0, reduced=True), node.access, INNER6),
        (tunnel([END, DT46], INNER6), node.access, INNER6),
        (tunnel(["fc00:0:b:d46::"], INNER4, reduced=True), node.access, INNER4),
        (options / INNER6, node.access, INNER6),
        (tunnel([USD], INNER4), node.access, INNER4),
        (tunnel([USD], tunnel([END, DT6], INNER6)), node.access, INNER6),
        (tunnel([X_PSP], elsewhere4), node.north, elsewhere4),
        (tunnel([DX4], elsewhere4), node.south, elsewhere4),
        (tunnel([DX6], elsewhere6), node.south, elsewhere6),
    ]
    frames = check_all(node, [(sent, probe, aged(inner)) for sent, probe, inner in cases])
    assert_well_formed(node.lab.folder, frames)
    assert node.drops() == {}


def test_ecn_leaves_the_tunnel_by_rfc_6040(node):
    node.start(SIDS)
    # By the inner and then the outer field: Not-ECT, ECT(1), ECT(0), CE.
    table = [[0, 0, 0, None], [1, 1, 1, 3], [2, 1, 2, 3], [3, 3, 3, 3]]
    for client, field in ((CLIENT4, "tos"), (CLIENT6, "tc")):
        for inner, row in enumerate(table):
            for outer, result in enumerate(row):
                sent = tunnel([DT46], reply_to(client, **{field: 0xB8 | inner}), tc=0x20 | outer)
                node.send_from_core(sent)
                if result is not None:
                    expected = aged(reply_to(client, **{field: 0xB8 | result}))
                    assert_same(node.access.take(1)[0], expected)
    assert node.drops() == {"congestion_not_ecn": 2}


def test_a_fault_at_a_sid_gets_the_error_that_rfc_8986_names(node):
    node.start(SIDS)

    def problem(sent, pointer, code=0):
        return sent, node.north, error6(OUR_NORTH, ICMPv6ParamProblem(code=code, ptr=pointer), sent)

    def expired(sent):
        return sent, node.north, error6(OUR_NORTH, ICMPv6TimeExceeded(), sent)

    to_end = IPv6(src=REMOTE, dst=END)
    echo = {"id": 7, "seq": 8, "data": MARK}
    cases = [
        expired(tunnel([END, SOUTH], INNER4, hlim=1)),
        expired(tunnel(["fc00:0:b:2::"], reply_to(CLIENT4, bytes(1400)), hlim=1)),
        problem(to_end / srh([END, SOUTH], left=3) / INNER4, 43),
        problem(to_end / srh([END, SOUTH], lastentry=2) / INNER4, 43),
        problem(to_end / IPv6ExtHdrRouting(type=0, addresses=[SOUTH]) / INNER4, 42),
        problem(tunnel([DT46, SOUTH], INNER4), 43),
        problem(tunnel([END], INNER4), 64, code=4),
        problem(tunnel([DT4], INNER6), 64, code=4),
        problem(tunnel([DX6], INNER4, reduced=True), 40, code=4),
        problem(IPv6(src=REMOTE, dst=DT46) / UDP(dport=PORT) / MARK, 40, code=4),
        (
            to_end / ICMPv6EchoRequest(**echo),
            node.north,
            IPv6(src=END, dst=REMOTE) / ICMPv6EchoReply(**echo),
        ),
    ]
    check_all(node, cases)

    node.send_from_core(
        to_end / srh([END, SOUTH], len=200) / INNER4,
        tunnel([END, "ff02::1"], INNER4),
        tunnel([DT46], reply_to("fe80::1")),
        tunnel([DT46], IPv6(src="fe80::9", dst="2001:db8:1::1")),
        tunnel([DT46], reply_to(CLIENT4, chksum=1)),
        tunnel([DT46], reply_to(CLIENT6, plen=999)),
    )
    node.wait_for_drops(
        {
            "hop_limit_exceeded": 2,
            "srh_invalid": 5,
            "sid_payload": 4,
            "bad_destination": 2,
            "bad_source": 1,
            "ipv4_bad_checksum": 1,
            "ipv6_bad_length": 1,
        }
    )
    assert node.north.frames() == node.access.frames() == []


def test_an_error_about_an_inner_packet_goes_home_through_a_tunnel(node):
    node.start(SIDS + steer("198.51.100.0/24") + policy(path(SOUTH)))
    offender = reply_to(CLIENT4, ttl=1)
    node.send_from_core(tunnel([DT46], offender))
    [frame] = node.south.take(1)
    error = error4("10.0.1.1", offender, type=11)
    assert_same(frame, tunnel([SOUTH], error, SOURCE, fl=frame.label, tc=0xC0))
    assert_well_formed(node.lab.folder, [frame])


def test_what_is_decapsulated_for_the_host_or_another_interface_reaches_linux(node):
    node.headend.sysctl("net.ipv4.conf.all.rp_filter", 2)
    node.headend.ip("route add 198.51.100.0/24 via 10.0.1.2")
    # The client's link is no port here.
    node.start(
        SIDS,
        ports='[[port]]\nname = "north"\ninterface = "north"\nrole = "core"\n'
        '[[port]]\nname = "south"\ninterface = "south"\n',
    )
    with node.headend.socket(socket.AF_INET6, socket.SOCK_DGRAM) as server:
        server.settimeout(15)
        server.bind(("::", PORT))
        for own in ("192.0.2.1", "2001:db8:1::1"):
            node.send_from_core(tunnel([DT46], reply_to(own)))
            assert server.recv(100) == MARK
    check_all(
        node, [(tunnel([DT46], inner), node.access, aged(inner)) for inner in (INNER4, INNER6)]
    )


def test_a_binding_sid_follows_its_policys_schedule(node):
    start = int(time.time()) + 5
    window = f"schedule = [{{ start = {toml_time(start)}, duration = 2 }}]"
    node.start(
        policy(
            f'binding_sid = "{BSID}"\nencap = "reduced"\n',
            path(SOUTH, "fc00:0:e::", preference=200, extra=window),
            path(NORTH, extra=f"schedule = [{{ start = {toml_time(start - 60)}, duration = 61 }}]"),
        )
    )
    sids = [BSID, "fc00:0:9::"]

    def check(probe, *segments):
        node.send_from_core(tunnel(sids, INNER4, tc=0xB9))
        [frame] = probe.take(1)
        inner = aged(tunnel(sids, INNER4, left=0, tc=0xB9))
        assert_same(frame, tunnel(segments, inner, SOURCE, reduced=True, fl=frame.label, tc=0xB9))
        return frame

    frames = [check(node.north, NORTH)]
    wait_for(lambda: time.time() >= start, "the window to open")
    frames.append(check(node.south, SOUTH, "fc00:0:e::"))
    wait_for(lambda: time.time() >= start + 2, "the window to close")
    node.send_from_core(tunnel(sids, INNER4))
    node.wait_for_drops({"policy_invalid": 1})
    assert_well_formed(node.lab.folder, frames)
    [shown] = node.daemon.show("sids")["binding_sids"]
    assert (shown["behavior"], shown["state"]) == ("End.B6.Encaps.Red", "down")


def test_a_binding_sid_has_the_behavior_that_bgp_signals(node):
    node.start(bgp())
    peer = Connection.dial(node.headend).establish()
    sids, segments = [BSID, "fc00:0:9::"], [SOUTH, "fc00:0:e::"]
    for behavior, reduced in ((27, True), (14, False)):
        signalled = binding_sid(BSID, 0x20, after=structure(behavior, 32, 16, 16, 0))
        node.tell(peer, policy_update(signalled, segment_list(*segments)))
        node.send_from_core(tunnel(sids, INNER6))
        [frame] = node.south.take(1)
        inner = aged(tunnel(sids, INNER6, left=0))
        assert_same(frame, tunnel(segments, inner, SOURCE, reduced=reduced, fl=frame.label))


def test_an_access_port_reaches_no_sid_and_no_block(node):
    config = SIDS + steer("::/0") + policy(f'binding_sid = "{BSID}"\n', path(NORTH))
    node.start(config, headend='sid_blocks = ["fc00:0:2::/48"]\n')
    for sid in (DT46, "fc00:0:b:1::", BSID, SOUTH):
        node.send(tunnel([sid], INNER6, CLIENT6))
    node.wait_for_drops({"domain_edge": 4})
    assert node.carry(udp_to(DESTINATION))[1].segments == [NORTH]
    check_all(node, [(tunnel([SOUTH], INNER6), node.south, aged(tunnel([SOUTH], INNER6)))])


def test_priority_tags_get_no_packet_past_the_edge_or_its_policy(node):
    node.start(steer() + policy(path(NORTH)), headend='sid_blocks = ["fc00:0:2::/48"]\n')
    for tags in PRIORITY_TAGS:
        node.send(tags / tunnel([SOUTH], INNER6, CLIENT6))
        assert node.carry(tags / udp_to(DESTINATION))[1].segments == [NORTH]
    node.wait_for_drops({"domain_edge": len(PRIORITY_TAGS)})


def sample(name):
    default = Path(__file__).resolve().parents[3] / "shared" / "data"
    file = Path(os.environ.get("HEADWAY_SAMPLES", default)) / f"tcpdump-ipv6-srh-{name}.pcap"
    if not file.exists():
        pytest.skip(f"there is no {file}")
    return rdpcap(str(file))[0].original[14:]


def test_the_captured_packets_are_handled_as_their_content_demands(node):
    encapsulated, inserted, ethernet = map(sample, ("ext-header", "insert-cksum", "ipproto-ether"))
    node.headend.ip("route add ::/0 via 2001:db8:22::2")
    node.start(
        local_sid("a:b:c:2::f1:0", "End")
        + local_sid("a:b:c:3::d6", "End.DT6")
        + local_sid("2::f1:0", "End")
        + local_sid("3::d6", "End", 'flavors = ["psp"]')
        + local_sid("c::2", "End.DT46")
        + local_sid("cafe:1::2", "End.DT46")
    )
    node.send_from_core(encapsulated, inserted, ethernet)
    frames = node.south.take(3)
    assert_same(frames[0], aged(IPv6(encapsulated[80:])))

    # Its sender summed over the last segment, so the checksum is right only at the end of its way.
    datagram = inserted[96:]
    expected = IPv6(src="12::1", dst="b2::2", fl=0x8F8B8, hlim=62, nh=17) / datagram
    assert_same(frames[1], expected)
    assert in6_chksum(17, expected, datagram) == 0

    refusal = error6(OUR_NORTH, ICMPv6ParamProblem(code=4, ptr=64), IPv6(ethernet))
    assert_same(frames[2], refusal)
    assert_well_formed(node.lab.folder, frames)

    # These two end in their TLVs, with nothing to deliver.
    node.send_from_core(sample("tlv-hmac"), sample("tlv-pad1-padn-5"))
    node.wait_for_drops({"sid_payload": 3})
    assert node.south.frames() == []
