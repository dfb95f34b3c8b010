"""Headway as a reflector. Scapy writes the probes, and reads the replies."""

import socket

import pytest
from lab.two_paths import DELAYS, GATEWAYS, HEADEND_SID, SOURCE
from relayed.probe_wire import (
    BFD,
    DOWN,
    SBFD_PORT,
    STAMP_PORT,
    UP,
    StampProbe,
    StampReply,
    ntp_now,
    parse,
)
from scapy.layers.inet import UDP
from scapy.layers.inet6 import IPv6
from srv6 import tunnel
from testbed import local_sid

OURS, THEIRS = 0x0A0B0C0D, 77
# North's link is allowed and south's is not. The client's is, but it is on an access port.
REFLECTOR = f"""
[reflector]
stamp = true
sbfd_discriminators = [5, {OURS}]
sources = ["2001:db8:21::/64", "2001:db8:1::/64"]
"""


def sbfd(**fields):
    usual = {"sta": DOWN, "flags": "D", "detect_mult": 7, "min_tx_interval": 30_000}
    ends = {"my_discriminator": THEIRS, "your_discriminator": OURS}
    return bytes(BFD(**usual | ends | fields, min_rx_interval=0, echo_rx_interval=0))


PROBES = {STAMP_PORT: bytes(StampProbe(seq=1)), SBFD_PORT: sbfd()}


def sender(bed, name="north", port=0):
    made = bed.udp(bed.routers[name], GATEWAYS[name], port)
    made.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, 250)
    made.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVHOPLIMIT, 1)
    return made


def reply_at(asker, port, address=SOURCE):
    """Linux has checked its checksum."""
    payload, ancillary, _, origin = asker.recvmsg(2000, 64)
    assert origin[:2] == (address, port)
    assert int.from_bytes(ancillary[0][2], "little") == 255
    return payload


def ask(asker, port, payload, address=SOURCE):
    asker.sendto(payload, (address, port))
    return reply_at(asker, port, address)


def assert_unanswered(*askers):
    for asker in askers:
        asker.setblocking(False)
        with pytest.raises(BlockingIOError):
            asker.recv(1)


def test_scapy_reads_the_reply_to_a_stamp_probe(relayed):
    relayed.reload(REFLECTOR)
    before = ntp_now()
    sent = bytes(StampProbe(seq=0x01020304, ts=before, ssid=0x0506))
    payload = ask(sender(relayed), STAMP_PORT, sent)
    reply, probe = parse(StampReply, payload), parse(StampProbe, sent)
    assert len(payload) == 44
    assert (reply.seq, reply.seq_sender, reply.ssid) == (probe.seq, probe.seq, probe.ssid)
    assert (reply.ts_sender, reply.ttl_sender, reply.mbz1, reply.mbz2) == (probe.ts, 250, 0, 0)
    assert bytes(reply.err_estimate_sender)[:2] == sent[12:14]
    assert reply.err_estimate.Z == 0 and reply.err_estimate.multiplier > 0
    flight = DELAYS["north"] - 0.001
    assert before + flight <= float(reply.ts_rx) <= float(reply.ts) <= ntp_now() - flight
    assert len(ask(sender(relayed), STAMP_PORT, sent + bytes(100))) == 144
    assert relayed.events()["probes_reflected"] == 2


def test_scapy_reads_the_reply_to_an_sbfd_probe(relayed):
    relayed.reload(REFLECTOR)
    for flags, answer in (("D", ""), ("DP", "F")):
        payload = ask(sender(relayed), SBFD_PORT, sbfd(flags=flags))
        reply = BFD(payload)
        assert (reply.version, reply.sta, str(reply.flags)) == (1, UP, answer)
        assert (reply.my_discriminator, reply.your_discriminator) == (OURS, THEIRS)
        assert (reply.detect_mult, reply.min_tx_interval) == (7, 30_000)
        assert (reply.len, len(payload), reply.echo_rx_interval) == (24, 24, 0)
        assert reply.min_rx_interval > 0


def test_a_probe_may_come_through_a_local_sid(relayed):
    relayed.reload(REFLECTOR + local_sid(HEADEND_SID, "End.DT6"))
    north = relayed.routers["north"]
    asker = sender(relayed)
    with north.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_RAW) as raw:
        for port, payload in PROBES.items():
            udp = UDP(sport=asker.getsockname()[1], dport=port)
            inner = IPv6(src=GATEWAYS["north"], dst=SOURCE, hlim=255) / udp / payload
            raw.sendto(bytes(tunnel([HEADEND_SID], inner)), (HEADEND_SID, 0))
            assert len(reply_at(asker, port)) == len(payload)


def test_access_ports_and_other_sources_get_no_answer(relayed):
    relayed.reload(REFLECTOR)
    refused = relayed.udp(relayed.client, "2001:db8:1::2"), sender(relayed, "south")
    for asker in refused:
        for port, payload in PROBES.items():
            asker.sendto(payload, (SOURCE, port))
    # Those from the access port are left to Linux, and not counted.
    relayed.wait_for_drops({"probe_refused": 2})
    # North is furthest away, so any other reply would have come before this one.
    ask(sender(relayed), STAMP_PORT, PROBES[STAMP_PORT])
    assert_unanswered(*refused)
    assert relayed.events()["probes_reflected"] == 1


def test_wrong_probes_get_no_answer(relayed):
    relayed.reload(REFLECTOR)
    asker, other_reflector = sender(relayed), sender(relayed, port=SBFD_PORT)
    wrong = [sbfd(your_discriminator=6), sbfd(flags=0), sbfd(version=2), sbfd()[:23], b""]
    for payload in wrong:
        asker.sendto(payload, (SOURCE, SBFD_PORT))
    asker.sendto(bytes(10), (SOURCE, STAMP_PORT))
    other_reflector.sendto(sbfd(), (SOURCE, SBFD_PORT))
    ask(sender(relayed), SBFD_PORT, sbfd())
    assert_unanswered(asker, other_reflector)
    assert sum(relayed.drops().values()) == len(wrong) + 2
    assert relayed.drops().keys() <= {"probe_malformed", "probe_refused"}


def test_a_reload_turns_the_reflector_on_moves_it_and_turns_it_off(relayed):
    other, asker = "2001:db8:21::1", sender(relayed)

    def assert_linux_gets(address, port):
        with relayed.udp(relayed.headend, address, port) as listener:
            asker.sendto(PROBES[STAMP_PORT], (address, port))
            assert listener.recv(100) == PROBES[STAMP_PORT]

    assert_linux_gets(SOURCE, STAMP_PORT)
    relayed.reload(REFLECTOR)
    assert len(ask(asker, STAMP_PORT, PROBES[STAMP_PORT])) == 44
    assert_linux_gets(SOURCE, 8620)
    relayed.reload(REFLECTOR + f'stamp_port = 8620\naddresses = ["{other}"]\n')
    assert len(ask(asker, 8620, PROBES[STAMP_PORT], other)) == 44
    assert_linux_gets(SOURCE, STAMP_PORT)
    relayed.reload("")
    assert_linux_gets(other, 8620)
    assert relayed.events()["probes_reflected"] == 2
