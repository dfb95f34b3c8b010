"""What `headway announce` sends, as a peer that shares no code with it sees it."""

import struct

import bgp_peer as wire
import pytest
from bgp_peer import Connection
from lab.programs import Announcer
from testbed import ENDPOINT, announcing

SERVICES = [f"2001:db8:5e::{number:x}" for number in range(1, 601)]
MP_REACH, MP_UNREACH = 14, 15
EXTENDED_MESSAGES = wire.tlv(6, b"")


def file_with(services):
    return announcing("port = 1790") + "".join(
        f'[[metric]]\nservice = "{service}"\negress = "{ENDPOINT}"\ncapability = 10\n'
        for service in services
    )


def receive_routes(peer, kind):
    """The NLRIs of the next UPDATE, whose first attribute must be of this kind."""
    while (received := peer.receive())[0] == wire.KEEPALIVE:
        pass
    body = received[1]
    assert (received[0], body[5]) == (wire.UPDATE, kind)
    size, start = (struct.unpack("!H", body[6:8])[0], 8) if body[4] & 0x10 else (body[6], 7)
    field = body[start : start + size][21 if kind == MP_REACH else 3 :]
    return [field[at : at + 17] for at in range(0, len(field), 17)]


@pytest.mark.parametrize(
    ("capability", "announced", "withdrawn"),
    [(b"", [236, 236, 128], [239, 239, 122]), (EXTENDED_MESSAGES, [600], [600])],
    ids=["4096", "65535"],
)
def test_updates_are_packed_up_to_the_message_size(bed, capability, announced, withdrawn):
    take_call = Connection.listen(bed.headend)
    announcer = Announcer(bed.headend, "egress", file_with(SERVICES))
    peer = take_call().establish(router_id="192.0.2.1", families=[(2, 1)], extra=capability)

    def expect_all_services(kind, counts):
        updates = [receive_routes(peer, kind) for _ in counts]
        assert [len(routes) for routes in updates] == counts
        assert sum(updates, []) == [wire.prefix_nlri(service) for service in SERVICES]

    expect_all_services(MP_REACH, announced)
    assert receive_routes(peer, MP_UNREACH) == [], "End-of-RIB"
    peer.send(wire.message(wire.ROUTE_REFRESH, struct.pack("!HH", 2, 1)))
    expect_all_services(MP_REACH, announced)
    announcer.change(file_with([]))
    expect_all_services(MP_UNREACH, withdrawn)
