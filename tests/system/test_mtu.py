"""ICMP errors and fragments, byte for byte."""

import time

import pytest
from lab.network import wait_for
from lab.programs import toml_time
from scapy.layers.inet import ICMP, IP, IPOption_RR, IPOption_Router_Alert, IPOption_NOP
from scapy.layers.inet6 import (
    ICMPv6DestUnreach,
    ICMPv6PacketTooBig,
    ICMPv6TimeExceeded,
    IPv6,
    IPv6ExtHdrFragment,
)
from srv6 import CLIENT4, CLIENT6, aged, error4, error6, srh, tunnel
from testbed import DESTINATION, NORTH, SOURCE, SOUTH, path, policy, steer
from wire import MARK, assert_same, assert_well_formed, udp_to

DESTINATION4 = "198.51.100.1"
OURS4, OURS6 = "192.0.2.1", "2001:db8:1::1"
BOTH = steer() + steer("198.51.100.0/24")
TWO_SIDS = [NORTH, "fc00:0:e::"]


def sized(size, destination=DESTINATION, **fields):
    return udp_to(destination, payload=bytes(size - len(udp_to(destination, **fields))), **fields)


def too_big(offender, mtu):
    if isinstance(offender, IP):
        return error4(OURS4, offender, type=3, code=4, nexthopmtu=mtu)
    return error6(OURS6, ICMPv6PacketTooBig(mtu=mtu), offender)


@pytest.fixture
def narrow(bed):
    bed.headend.ip("link set north mtu 1300", "link set south mtu 1400")
    bed.listen()
    return bed


def answers(bed, cases):
    frames = []
    for sent, expected in cases:
        bed.send(sent)
        frames += bed.access.take(1)
        assert_same(frames[-1], expected)
        assert (frames[-1].packet.src, frames[-1].packet.dst) == (
            bed.mac_of("client"),
            bed.access.mac,
        )
    return frames


def check_fragments(frames, inner, sids, piece, reduced=False):
    data = bytes(aged(inner))
    identification = frames[0].packet[IPv6ExtHdrFragment].id
    for number, frame in enumerate(frames):
        headers = IPv6(src=SOURCE, dst=sids[0], fl=frames[0].label)
        if not (reduced and len(sids) == 1):
            headers /= srh(sids)
        headers /= IPv6ExtHdrFragment(
            nh=4 if isinstance(inner, IP) else 41,
            offset=number * piece // 8,
            m=int(frame is not frames[-1]),
            id=identification,
        )
        assert_same(frame, headers / data[number * piece : (number + 1) * piece])
    return identification


def test_an_expired_packet_gets_time_exceeded_unless_no_error_is_allowed(narrow):
    narrow.start(BOTH + policy(path(NORTH)) + steer("203.0.113.0/24", color=7))
    for unanswerable in [
        IPv6(src=CLIENT6, dst=DESTINATION, hlim=1) / ICMPv6DestUnreach() / MARK,
        IP(src=CLIENT4, dst=DESTINATION4, ttl=1) / ICMP(type=11) / MARK,
        udp_to(DESTINATION4, ttl=1, frag=5),
        IP(src="127.0.0.1", dst=DESTINATION4, ttl=1),
    ]:
        narrow.send(unanswerable)
    short6, long6 = udp_to(DESTINATION, hlim=1), sized(1500, hlim=1)
    short4, long4 = udp_to(DESTINATION4, ttl=1), sized(1500, DESTINATION4, ttl=1)
    stray = udp_to("203.0.113.1")
    frames = answers(
        narrow,
        [(sent, error6(OURS6, ICMPv6TimeExceeded(), sent)) for sent in (short6, long6)]
        + [(sent, error4(OURS4, sent, type=11)) for sent in (short4, long4)]
        + [(stray, error4(OURS4, stray, type=3, code=0))],
    )
    assert_well_formed(narrow.lab.folder, frames)
    assert narrow.drops() == {"hop_limit_exceeded": 7, "bad_source": 1, "no_route": 1}


def test_too_big_gives_the_mtu_of_the_list_in_force(narrow):
    start = int(time.time()) + 5
    window = f"schedule = [{{ start = {toml_time(start)}, duration = 60 }}]"
    with_sid = steer("203.0.113.0/24") + 'service_sid = "fc00:0:e:d4::"\n'
    narrow.start(
        BOTH + with_sid + policy(path(*TWO_SIDS), path(SOUTH, preference=200, extra=window))
    )

    def check(mtu, link):
        assert narrow.daemon.show("policies")["policies"][0]["mtu"] == mtu
        routes = {route["prefix"]: route["mtu"] for route in narrow.daemon.show("routes")["routes"]}
        assert (routes["198.51.100.0/24"], routes["203.0.113.0/24"]) == (mtu, mtu - 16)
        ipv4, ipv6 = sized(mtu + 1, DESTINATION4, flags="DF"), sized(max(mtu, 1280) + 1)
        longer = sized(mtu - 15, "203.0.113.1", flags="DF")
        cases = [(ipv4, mtu), (ipv6, max(mtu, 1280)), (longer, mtu - 16)]
        frames = answers(narrow, [(sent, too_big(sent, told)) for sent, told in cases])
        assert len(narrow.carry(sized(mtu, DESTINATION4, flags="DF"))[1].data) == 14 + link
        return frames

    frames = check(1220, 1300)
    wait_for(lambda: time.time() >= start, "the window to open")
    frames += check(1336, 1400)
    assert "MTU 1336" in narrow.command("show", "policies").stdout
    assert_well_formed(narrow.lab.folder, frames)


def test_the_outer_packet_is_fragmented_where_rfc_2473_asks(narrow):
    reduced = policy('encap = "reduced"\n', path(NORTH), color=7)
    narrow.start(BOTH + policy(path(*TWO_SIDS)) + steer("203.0.113.0/24", 7) + reduced)
    all_frames, identifications = [], set()
    for inner, sids, piece in [
        (sized(1280), TWO_SIDS, 1208),
        (sized(1221), TWO_SIDS, 1208),
        (sized(1500, DESTINATION4), TWO_SIDS, 1208),
        (sized(1500, "203.0.113.1"), [NORTH], 1248),
    ]:
        narrow.send(inner)
        frames = narrow.north.take(2)
        identifications.add(check_fragments(frames, inner, sids, piece, reduced=len(sids) == 1))
        all_frames += frames
    assert len(identifications) == 4
    assert (narrow.drops(), narrow.events()["fragments_made"]) == ({}, 8)
    assert_well_formed(narrow.lab.folder, all_frames)


def test_a_plainly_routed_packet_is_refused_or_fragmented_as_by_any_router(narrow):
    narrow.headend.ip("route add ::/0 via 2001:db8:22::2", "route add 0.0.0.0/0 via 10.0.2.2")
    narrow.start(BOTH)
    refused = [sized(1401), sized(1401, DESTINATION4, flags="DF")]
    answers(narrow, [(sent, too_big(sent, 1400)) for sent in refused])

    copied = [IPOption_Router_Alert()]
    options = copied + [IPOption_RR(routers=["0.0.0.0"]), IPOption_NOP()]
    data = bytes(range(200)) * 7
    header = {"src": CLIENT4, "dst": DESTINATION4, "id": 7, "proto": 253}
    narrow.send(IP(**header, options=options, frag=100) / data)
    first, second = narrow.south.take(2)
    assert_same(first, IP(**header, ttl=63, options=options, frag=100, flags="MF") / data[:1368])
    blanked = copied + [IPOption_NOP()] * 8
    assert_same(second, IP(**header, ttl=63, options=blanked, frag=271) / data[1368:])


def test_an_error_from_inside_the_tunnel_reaches_the_inner_sender(bed):
    bed.headend.ip(f"address add {SOURCE} dev lo")
    bed.listen()
    bed.start(BOTH + policy(path(*TWO_SIDS)))
    router, ours4, ours6 = "2001:db8:77::1", "10.0.1.1", "2001:db8:21::1"

    def report(message, inner):
        outer = tunnel(TWO_SIDS, inner, SOURCE, left=0)
        bed.send_from_core(error6(router, message, outer))

    def cut(inner):
        """What is left of it in the router's error."""
        return type(inner)(bytes(inner)[:1152])

    ipv4, ipv6 = sized(1500, DESTINATION4, flags="DF"), sized(1500)
    frames = []
    for message, inner, expected in [
        (ICMPv6PacketTooBig(mtu=1400), ipv4, error4(ours4, ipv4, type=3, code=4, nexthopmtu=1320)),
        (
            ICMPv6PacketTooBig(mtu=1400),
            ipv6,
            error6(ours6, ICMPv6PacketTooBig(mtu=1320), cut(ipv6)),
        ),
        (ICMPv6TimeExceeded(), ipv4, error4(ours4, ipv4, type=3, code=1)),
        (ICMPv6DestUnreach(), ipv6, error6(ours6, ICMPv6DestUnreach(code=3), cut(ipv6))),
    ]:
        report(message, inner)
        frames += bed.access.take(1)
        assert_same(frames[-1], expected)
    assert_well_formed(bed.lab.folder, frames)

    # Nobody can be told of these two, so the headend fragments them from now on.
    report(ICMPv6PacketTooBig(mtu=1279), sized(1280))
    for inner in (sized(1280), sized(1500, DESTINATION4)):
        report(ICMPv6PacketTooBig(mtu=1300), inner)
    bed.wait_for_drops({"tunnel_error": 7})
    bed.settle()
    for inner in (sized(1280), sized(1500, DESTINATION4)):
        bed.send(inner)
        check_fragments(bed.north.take(2), inner, TWO_SIDS, 1208)
    assert bed.access.frames() == []
