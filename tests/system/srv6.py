"""SRv6 packets and ICMP errors as the RFCs lay them out, built by Scapy."""

from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting
from wire import MARK, PORT

REMOTE = "2001:db8:e::1"
CLIENT6, CLIENT4 = "2001:db8:1::2", "192.0.2.2"


def srh(sids, left=None, reduced=False, **fields):
    """The SIDs are in travel order."""
    entries = sids[:0:-1] if reduced else sids[::-1]
    left = len(sids) - 1 if left is None else left
    return IPv6ExtHdrSegmentRouting(addresses=list(entries), segleft=left, **fields)


def tunnel(sids, inner, source=REMOTE, left=None, reduced=False, **fields):
    """The packet as it is with `left` segments to go."""
    left = len(sids) - 1 if left is None else left
    outer = IPv6(src=source, dst=fields.pop("dst", sids[-1 - left]), **fields)
    if reduced and len(sids) == 1:
        return outer / inner
    return outer / srh(sids, left, reduced) / inner


def reply_to(destination, payload=b"", **fields):
    """From a host behind the far end."""
    layer, source = (IPv6, "2001:db8:9::1") if ":" in destination else (IP, "198.51.100.1")
    return layer(src=source, dst=destination, **fields) / UDP(dport=PORT) / (MARK + payload)


def aged(packet, hops=1):
    packet = packet.copy()
    if isinstance(packet, IP):
        packet.ttl -= hops
    else:
        packet.hlim -= hops
    return packet


def error6(source, message, offender):
    return IPv6(src=source, dst=offender.src) / message / bytes(offender)[:1232]


def error4(source, offender, **fields):
    header = IP(src=source, dst=offender.src, tos=0xC0, id=0, flags="DF")
    return header / ICMP(**fields) / bytes(offender)[:548]
