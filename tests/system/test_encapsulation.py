"""What leaves the headend, byte for byte, and what does not."""

import pytest
from lab.network import wait_for
from scapy.layers.inet import IPOption_NOP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Ether
from scapy.packet import Raw
from testbed import DESTINATION, NORTH, SOURCE, path, policy, steer
from wire import MARK, udp_to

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
