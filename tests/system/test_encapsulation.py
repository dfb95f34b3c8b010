"""What leaves the headend, byte for byte, and what does not."""

import pytest
from bgp_peer import (
    Connection,
    colors,
    policy_update,
    route_update,
    segment_list,
    service_sid,
    structure,
)
from lab.network import wait_for
from lab.programs import Announcer
from scapy.layers.inet import IPOption_NOP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Ether
from scapy.packet import Raw
from srv6 import aged, tunnel
from testbed import DESTINATION, NORTH, SOURCE, announcing, bgp, path, policy, steer
from wire import MARK, assert_same, assert_well_formed, udp_to

BOTH_FAMILIES = steer() + steer("198.51.100.0/24")


def udp4(**fields):
    return udp_to("198.51.100.1", **fields)


@pytest.mark.parametrize("count", [1, 2, 3, 16])
def test_scapy_agrees_with_every_byte(bed, count):
    sids = [NORTH] + [f"fc00:0:e:{n}::" for n in range(1, count)]
    bed.start(BOTH_FAMILIES + policy(path(*sids)))
    full_size = bytes(1500 - 48 - len(MARK))
    options = [IPOption_NOP()] * 4
    for sent, forwarded, traffic_class in [
        (udp_to(DESTINATION, tc=0xB9, fl=7), udp_to(DESTINATION, tc=0xB9, fl=7, hlim=63), 0xB9),
        (
            udp_to(DESTINATION, payload=full_size),
            udp_to(DESTINATION, payload=full_size, hlim=63),
            0,
        ),
        (udp4(tos=0x2A, ttl=9), udp4(tos=0x2A, ttl=8), 0x2A),
        (udp4(options=options), udp4(options=options, ttl=63), 0),
    ]:
        link, frame = bed.carry(sent)
        label = frame.packet[IPv6].fl
        expected = (
            Ether(src=bed.mac_of("north"), dst=bed.north.mac)
            / IPv6(src=SOURCE, dst=NORTH, tc=traffic_class, fl=label, hlim=64)
            / IPv6ExtHdrSegmentRouting(addresses=sids[::-1])
            / forwarded
        )
        assert (link, frame.data.hex()) == ("north", bytes(expected).hex())
        assert label != 0


def test_the_form_is_the_headends_unless_a_policy_has_its_own(bed):
    lists = [[NORTH] + [f"fc00:0:e:{n}::" for n in range(1, count)] for count in (1, 2, 16)]
    config = ""
    for color, sids in enumerate(lists * 2, 1):
        own = 'encap = "full"\n' if color > len(lists) else ""
        config += policy(own, path(*sids), color=color) + steer(f"198.51.100.{color}", color)
        config += steer(f"2001:db8:9::{color}", color) + 'service_sid = "fc00:0:e:d6::"\n'
    bed.start(config, headend='encap = "reduced"\n')
    frames = []
    for color, sids in enumerate(lists * 2, 1):
        for destination, more in (("198.51.100.", []), ("2001:db8:9::", ["fc00:0:e:d6::"])):
            sent = udp_to(f"{destination}{color}")
            frames.append(bed.carry(sent)[1])
            fields = {"reduced": color <= len(lists), "fl": frames[-1].label}
            assert_same(frames[-1], tunnel(sids + more, aged(sent), SOURCE, **fields))
    assert_well_formed(bed.lab.folder, frames)


def test_what_bgp_signals_is_packed_in_the_form_that_the_headend_gives_its_policy(bed):
    bed.start(bgp() + policy('encap = "reduced"\n'))
    sids = [f"fc00:0:{n}::" for n in range(1, 10)]
    micro, inner = structure(43, 32, 16, 0, 80), udp_to(DESTINATION)
    peer = Connection.dial(bed.headend).establish()
    service = service_sid("fc00:0:e:d6::", 62, (32, 16, 16, 0))
    bed.tell(peer, route_update("2001:db8:9::/48", colors(100), service))

    def check(count, containers, reduced=True):
        bed.tell(peer, policy_update(segment_list(*sids[:count], after_each=micro)))
        frame = bed.carry(inner)[1]
        assert_same(frame, tunnel(containers, aged(inner), SOURCE, reduced=reduced, fl=frame.label))
        return frame

    frames = [
        check(4, ["fc00:0:1:2:3:4:e:d6"]),
        check(5, ["fc00:0:1:2:3:4:5:0", "fc00:0:e:d6::"]),
        check(9, ["fc00:0:1:2:3:4:5:6", "fc00:0:7:8:9:e:d6:0"]),
    ]
    assert bed.paths()[0]["segment_lists"][0]["packed"] == ["fc00:0:1:2:3:4:5:6", "fc00:0:7:8:9::"]
    assert_well_formed(bed.lab.folder, frames)

    plain = policy('encap = "full"\ncompress = false\n')
    assert bed.command("policy", "apply", "-", stdin=plain).returncode == 0
    check(2, sids[:2] + ["fc00:0:e:d6::"], reduced=False)
    assert bed.command("policy", "delete", "-", stdin=policy()).returncode == 0
    check(2, ["fc00:0:1:2:e:d6::"])

    bed.tell(peer, policy_update(segment_list(*(sids * 2)[:17])))
    assert bed.paths()[0]["segment_lists"][0]["reason"] == "it has more than 16 segments"


def test_announce_signals_the_structure_of_its_file(bed):
    bed.start(bgp() + steer())
    formats = '[[sid_structure]]\nprefix = "fc00::/32"\n'
    sids = policy(path(NORTH, "fc00:0:2::", "fc00:0:e:d6::"))
    Announcer(bed.headend, "controller", announcing() + formats + sids)
    bed.wait_for_paths(1)
    assert bed.segments_to() == ["fc00:0:1:2:e:d6::"]


def test_the_flow_label_is_steady_within_a_flow_and_differs_between_flows(bed):
    bed.start(steer() + policy(path(NORTH)))
    for payload in (b"a", b"bb"):
        for port in range(100):
            bed.send(udp_to(DESTINATION, sport=port, payload=payload))
    labels = [frame.packet[IPv6].fl for frame in bed.north.take(200)]
    assert labels[:100] == labels[100:]
    assert len(set(labels)) >= 99


def test_lists_share_flows_by_weight(bed):
    bed.start(
        steer()
        + policy(
            """
        [[policy.path]]
        segment_list = [{ weight = 3, segments = ["fc00:0:1::"] }, { segments = ["fc00:0:2::"] }]
    """
        )
    )
    for port in range(1000):
        bed.send(udp_to(DESTINATION, sport=port))
    wait_for(lambda: len(bed.north.frames()) + len(bed.south.frames()) == 1000, "all packets")
    assert len(bed.south.frames()) == pytest.approx(250, abs=45)


def test_a_malformed_packet_is_a_counted_drop(bed):
    bed.headend.ip("link set north mtu 1500")
    bed.start(BOTH_FAMILIES + policy(path(NORTH)))
    for packet in [
        udp_to(DESTINATION, version=5),
        udp_to(DESTINATION, plen=999),
        udp_to(DESTINATION, hlim=1),
        udp_to(DESTINATION, payload=bytes(1400)),
        IPv6(src="ff02::1", dst=DESTINATION) / Raw(MARK),
        udp4(ihl=4),
        udp4(len=999),
        udp4(chksum=1),
    ]:
        bed.send(packet)
    bed.wait_for_drops(
        {
            "ipv6_bad_header": 1,
            "ipv6_bad_length": 1,
            "hop_limit_exceeded": 1,
            "mtu_exceeded": 1,
            "bad_source": 1,
            "ipv4_bad_header": 1,
            "ipv4_bad_length": 1,
            "ipv4_bad_checksum": 1,
        }
    )
    assert bed.carry(udp_to(DESTINATION, payload=b"good"))[1].payload == b"good"
    ports = {port["name"]: port for port in bed.daemon.show("counters")["ports"]}
    assert (ports["acc"]["received"], ports["acc"]["missed"]) == (9, 0)
    wait_for(
        lambda: bed.daemon.show("counters")["ports"][1]["sent"] == 1, "the count of sent packets"
    )
