"""CS-IDs and compute metrics, from BGP to the wire."""

import struct
from collections import Counter

import bgp_peer as wire
import pytest
from bgp_peer import Connection, cs_id, metric_update, policy_update, route_update, segment_list
from cats import ALPHA, BETA, SERVICE, instances, place, two_sites, wait_for_shares
from lab.network import wait_for
from testbed import NORTH, SOUTH, bgp


def metadata(*sub_tlvs):
    """Each is a type and its value."""
    return wire.attribute(
        0x80, 42, b"".join(struct.pack("!HB", code, len(value)) + value for code, value in sub_tlvs)
    )


def available(amount, resource=None):
    return 6, struct.pack("!xI", amount) + (struct.pack("!I", resource) if resource else b"")


@pytest.mark.parametrize("service", ["2001:db8:5e::1", "198.51.100.1"])
def test_metrics_move_new_flows_and_leave_running_ones(bed, service):
    bed.start(bgp())
    peer = Connection.dial(bed.headend).establish()
    # One session carries one route for a prefix, so beta reports on a shorter one.
    around = "2001:db8:5e::/64" if ":" in service else "198.51.100.0/24"
    peer.send(
        policy_update(
            cs_id(service, "fc00:0:a:1::", "fc00:0:a:2::"), segment_list(NORTH), endpoint=ALPHA
        ),
        policy_update(cs_id(service), segment_list(SOUTH, "fc00:0:b::"), endpoint=BETA),
        metric_update(service, ALPHA, 1000, 60),
        metric_update(around, BETA, 400, 50),
    )
    bed.wait_for_peer(paths=2, metric_routes=2)

    running = place(bed, service, range(10_000))
    expected = {"fc00:0:a:1::": 3750, "fc00:0:a:2::": 3750, "fc00:0:b::": 2500}
    assert Counter(running.values()) == pytest.approx(expected, abs=200)
    shown = instances(bed)
    assert [each["share"] for each in shown] == [0.375, 0.375, 0.25]
    for count in ("packets", "flows"):
        assert [each[count] for each in shown] == [
            list(running.values()).count(s) for s in expected
        ]

    peer.send(metric_update(service, ALPHA, 1000, 0))
    bed.wait_for_peer(updates=5)
    assert place(bed, service, range(10_000)) == running
    assert set(place(bed, service, range(20_000, 20_100)).values()) == {"fc00:0:b::"}
    assert instances(bed)[0]["reason"] == "no resource available"

    peer.close()
    wait_for(lambda: not bed.daemon.show("services")["services"], "the service to go")


def test_a_numeric_cs_id_and_csci_id_lead_nowhere_until_a_service_maps_them(bed):
    mapping = """
        [[service]]
        name = "render"
        cs_id = 7
        prefixes = "198.51.100.0/24"
        instance = { csci_id = 1, sid = "fc00:0:a:1::" }
    """
    bed.start(bgp() + mapping)
    named = cs_id("0.0.0.7", "0.0.0.1", "0.0.0.2") + cs_id("0.0.0.8")
    bed.tell(Connection.dial(bed.headend).establish(), policy_update(named, segment_list(NORTH)))
    assert bed.segments_to("198.51.100.77") == [NORTH, "fc00:0:a:1::"]
    assert [each["state"] for each in bed.daemon.show("services")["services"]] == ["up", "unmapped"]
    assert "unresolved" in instances(bed)[1]["reason"]


def test_the_routes_of_two_peers_are_instances_and_best_mode_prefers_a_site(bed):
    second = '[[bgp.peer]]\naddress = "127.0.0.1"\nasn = 65000\npassive = true\n'
    bed.start(bgp() + second + '[cats]\nmode = "best"\n')
    alpha = Connection.dial(bed.headend).establish()
    beta = Connection.dial(bed.headend, "127.0.0.1").establish(router_id="192.0.2.101")
    for peer, egress, sid, preference in ((alpha, ALPHA, NORTH, 1), (beta, BETA, SOUTH, 2)):
        rating = metadata(available(100 // preference), (1, struct.pack("!xI", preference)))
        bed.tell(
            peer, route_update("198.51.100.0/24", rating, wire.service_sid(sid), next_hop=egress)
        )
    assert wait_for_shares(bed, 0, 1)[0]["reason"] == "another instance is better"
    assert set(place(bed, "198.51.100.1", range(50)).values()) == {SOUTH}
    beta.close()
    wait_for_shares(bed, 1)
    assert set(place(bed, "198.51.100.1", range(50)).values()) == {NORTH}


def test_one_update_re_rates_ten_thousand_services_that_share_a_resource(bed):
    bed.start(bgp())
    families = (*wire.FAMILIES, (2, 241))
    peer = Connection.dial(bed.headend).establish(
        families=families, extra=wire.tlv(69, bytes([0, 2, 1, 2]))
    )
    services = [f"2001:db8:5e::{number:x}" for number in range(1, 10_001)]

    def routes(path_id, egress, sid, rating):
        nlris = [struct.pack("!I", path_id) + wire.prefix_nlri(each) for each in services]
        return [
            wire.update(
                wire.reach(2, 1, egress, b"".join(nlris[at : at + 100])),
                wire.ORIGIN_AND_PATH,
                wire.service_sid(sid),
                metadata(rating),
            )
            for at in range(0, len(nlris), 100)
        ]

    def all_have(shares):
        shown = bed.daemon.show("services")["services"]
        return Counter(tuple(i["share"] for i in each["instances"]) for each in shown) == {
            shares: len(services)
        }

    bed.tell(
        peer, *routes(1, ALPHA, NORTH, available(100, 9)), *routes(2, BETA, SOUTH, available(100))
    )
    wait_for(lambda: all_have((0.5, 0.5)), "all services", timeout=60)
    resource = wire.reach(2, 241, ALPHA, struct.pack("!BHI", 6, 1, 9))
    bed.tell(peer, wire.update(resource, wire.ORIGIN_AND_PATH, metadata(available(0))))
    wait_for(lambda: all_have((0, 1)), "all services to be re-rated", timeout=60)
    for service in (services[0], services[-1]):
        assert set(place(bed, service, range(50)).values()) == {SOUTH}


def test_a_bad_value_voids_only_itself_and_is_counted_and_logged(bed):
    bed.start(bgp() + two_sites())
    rating = metadata(
        (6, struct.pack("!BI", 0x80, 101)), (5, struct.pack("!xI", 400)), (1, bytes(5))
    )
    bed.tell(
        Connection.dial(bed.headend).establish(), route_update(SERVICE, rating, next_hop=ALPHA)
    )
    bed.wait_for_peer(discarded_parts=2, malformed_updates=0)
    assert instances(bed)[0]["metrics"]["weight"] == 400
    assert "101 is not a percentage" in bed.daemon.log() and "preference of 0" in bed.daemon.log()
