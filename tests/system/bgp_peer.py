"""A BGP peer that sends exactly what a test says. It shares no code with Headway."""

import ipaddress
import socket
import struct
import threading

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH = 1, 2, 3, 4, 5
FAMILIES = ((1, 1), (2, 1), (1, 73), (2, 73))
TCP_MD5SIG = 14


def packed(address):
    return ipaddress.ip_address(address).packed


def message(kind, body=b""):
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def tlv(code, value):
    return struct.pack("!BB" if code < 128 else "!BH", code, len(value)) + value


def open_message(router_id="192.0.2.100", asn=65000, hold_time=90, families=FAMILIES, extra=b""):
    capabilities = b"".join(tlv(1, struct.pack("!HH", *family)) for family in families)
    capabilities += tlv(65, struct.pack("!I", asn)) + tlv(78, b"\x80") + extra
    parameters = tlv(2, capabilities)
    return message(
        OPEN,
        struct.pack("!BHH4sB", 4, asn, hold_time, packed(router_id), len(parameters)) + parameters,
    )


def attribute(flags, code, value):
    return struct.pack("!BBH", flags | 0x10, code, len(value)) + value


def update(*attributes):
    joined = b"".join(attributes)
    return message(UPDATE, struct.pack("!HH", 0, len(joined)) + joined)


ORIGIN_AND_PATH = attribute(0x40, 1, b"\0") + attribute(0x40, 2, b"")
NO_ADVERTISE = attribute(0xC0, 8, b"\xff\xff\xff\x02")


def reach(afi, safi, next_hop, nlri):
    hop = packed(next_hop)
    return attribute(0x80, 14, struct.pack("!HBB", afi, safi, len(hop)) + hop + b"\0" + nlri)


def unreach(afi, safi, nlri=b""):
    return update(attribute(0x80, 15, struct.pack("!HB", afi, safi) + nlri))


def policy_nlri(distinguisher=1, color=100, endpoint="2001:db8:e::1"):
    return struct.pack("!BII", 192, distinguisher, color) + packed(endpoint)


def prefix_nlri(prefix):
    network = ipaddress.ip_network(prefix)
    return (
        bytes([network.prefixlen]) + network.network_address.packed[: (network.prefixlen + 7) // 8]
    )


def preference(value):
    return tlv(12, struct.pack("!HI", 0, value))


def structure(behavior, *lengths):
    """The lengths are those of block, node, function and argument."""
    return struct.pack("!H2x4B", behavior, *lengths)


def segment_list(*sids, before=b"", after_each=b""):
    segments = b"".join(tlv(13, b"\0\0" + packed(sid) + after_each) for sid in sids)
    return tlv(128, b"\0" + before + segments)


def one_schedule(
    start, length, every=None, limit=0, number=1, end=False, bound=False, revision="10"
):
    """`length` is an end if `end` is set, and `limit` a bound if `bound` is."""
    recurs = every is not None
    times = struct.pack("!QQ", start, length)
    if revision == "06":
        tail = struct.pack("!II", every, limit) if recurs else b""
        return struct.pack("!BB2x", number, 2 * end + recurs) + times + tail
    tail = struct.pack("!QI", limit, every) if recurs else b""
    if revision == "07":
        return struct.pack("!IH2x", number, 4 * end + 2 * recurs + bound) + times + tail
    return (
        struct.pack("!IBB2x", number, 4 * recurs + 2 * end + bound, 24 + len(tail)) + times + tail
    )


def schedule(*fields, revision="10", code=126, **named):
    """One schedule in its sub-TLV."""
    header = b"\1\0" if revision == "10" else b"\0\1"
    return tlv(code, header + one_schedule(*fields, revision=revision, **named))


def binding_sid(sid=None, flags=0, code=20, after=b""):
    return tlv(code, bytes([flags, 0]) + (packed(sid) if sid else b"") + after)


def route_target(router_id):
    return attribute(0xC0, 16, b"\1\2" + packed(router_id) + b"\0\0")


def cs_id(service, *instances):
    return tlv(
        127,
        b"\0\0"
        + packed(service)
        + b"".join(tlv(1, b"\0\0" + packed(instance)) for instance in instances),
    )


def policy_update(*sub_tlvs, target=NO_ADVERTISE, routes=None, **nlri):
    """`routes` are several NLRIs, in place of the one that `nlri` describes."""
    inner = b"".join(sub_tlvs)
    return update(
        reach(2, 73, "2001:db8::100", b"".join(routes or [policy_nlri(**nlri)])),
        ORIGIN_AND_PATH,
        target,
        attribute(0xC0, 23, struct.pack("!HH", 15, len(inner)) + inner),
    )


def colors(*values):
    """Each is a color, or a color and its CO bits."""
    pairs = [value if isinstance(value, tuple) else (value, 0) for value in values]
    return attribute(
        0xC0, 16, b"".join(struct.pack("!HHI", 0x030B, co << 14, color) for color, co in pairs)
    )


def service_sid(sid, behavior=20, lengths=()):
    information = b"\0" + packed(sid) + struct.pack("!xHx", behavior)
    if lengths:
        information += struct.pack("!BH4B2x", 1, 6, *lengths)
    service = b"\0" + struct.pack("!BH", 1, len(information)) + information
    return attribute(0xC0, 40, struct.pack("!BH", 5, len(service)) + service)


def route_update(prefix, *attributes, next_hop="2001:db8:e::1", path_id=None):
    nlri = (b"" if path_id is None else struct.pack("!I", path_id)) + prefix_nlri(prefix)
    return update(reach(2 if ":" in prefix else 1, 1, next_hop, nlri), ORIGIN_AND_PATH, *attributes)


def graceful_restart(seconds, forwarding=True):
    families = b"".join(struct.pack("!HBB", *family, 0x80 * forwarding) for family in FAMILIES)
    return tlv(64, struct.pack("!H", seconds) + families)


def metric_update(service, egress, capability, percent, *attributes):
    metadata = struct.pack("!HBBIHBBI", 5, 5, 0, capability, 6, 5, 0x80, percent)
    afi = 2 if ":" in service else 1
    return update(
        reach(afi, 1, egress, prefix_nlri(service)),
        ORIGIN_AND_PATH,
        attribute(0x80, 42, metadata),
        *attributes,
    )


def signed(password, address):
    def prepare(connection):
        if ":" in address:
            peer = struct.pack("H6x16s", socket.AF_INET6, packed(address))
        else:
            peer = struct.pack("H2x4s", socket.AF_INET, packed(address))
        option = struct.pack("128s2xH4x80s", peer, len(password), password)
        connection.setsockopt(socket.IPPROTO_TCP, TCP_MD5SIG, option)

    return prepare


class Connection:
    def __init__(self, lab, connected):
        self._lab = lab
        self.socket = connected
        self.socket.settimeout(15)
        lab.on_close(self.close)

    @classmethod
    def dial(cls, host, address="::1", source=None, prepare=None, timeout=15):
        connection = host.socket(
            socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_STREAM
        )
        if source:
            connection.bind((source, 0))
        if prepare:
            prepare(connection)
        host.lab.on_close(connection.close)
        connection.settimeout(timeout)
        connection.connect((address, 179))
        return cls(host.lab, connection)

    @classmethod
    def listen(cls, host, prepare=None):
        """Returns a function that takes the next call on port 1790."""
        listener = host.socket(socket.AF_INET6, socket.SOCK_STREAM)
        host.lab.on_close(listener.close)
        if prepare:
            prepare(listener)
        listener.settimeout(15)
        listener.bind(("::1", 1790))
        listener.listen()
        return lambda: cls(host.lab, listener.accept()[0])

    def send(self, *messages):
        self.socket.sendall(b"".join(messages))

    def send_meanwhile(self, data):
        sender = threading.Thread(target=self.send, args=(data,))
        sender.start()
        self._lab.on_close(sender.join)

    def _read(self, size):
        data = b""
        while len(data) < size and (more := self.socket.recv(size - len(data))):
            data += more
        return data

    def receive(self):
        """The next message's type and body, or None once the connection has closed."""
        header = self._read(19)
        if not header:
            return None
        length, kind = struct.unpack("!HB", header[16:])
        return kind, self._read(length - 19)

    def expect(self, kind):
        received = self.receive()
        assert received is not None and received[0] == kind
        return received[1]

    def establish(self, **open_fields):
        self.send(open_message(**open_fields))
        self.their_open = self.expect(OPEN)
        self.expect(KEEPALIVE)
        self.send(message(KEEPALIVE))
        return self

    def notification(self):
        """The code and subcode with which the other side ends the session."""
        while (received := self.receive()) and received[0] != NOTIFICATION:
            pass
        assert received is not None
        return tuple(received[1][:2])

    def close(self):
        self.socket.close()
