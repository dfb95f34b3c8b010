"""Both programs against a real BGP speaker, which reflects between them."""

from lab.programs import Announcer
from testbed import NORTH, SOUTH, path, policy, steer

REFLECTOR = """
[global.config]
as = 65000
router-id = "192.0.2.50"
local-address-list = ["2001:db8:21::2"]
"""

CLIENT = """
[[neighbors]]
config = {{ neighbor-address = "{}", peer-as = 65000 }}
transport.config.passive-mode = true
route-reflector.config = {{ route-reflector-client = true, route-reflector-cluster-id = "0.0.0.1" }}
afi-safis = [{{ config.afi-safi-name = "ipv6-srpolicy" }}]
"""


def client_of_reflector(router_id, address):
    return f"""
        [bgp]
        asn = 65000
        router_id = "{router_id}"
        [[bgp.peer]]
        address = "2001:db8:21::2"
        local_address = "{address}"
        asn = 65000
        connect_retry = 1
    """


def test_a_scheduled_path_with_a_service_crosses_a_gobgp_route_reflector(bed):
    headend, controller = "2001:db8:21::1", "2001:db8:21::100"
    bed.headend.ip(f"address add {controller}/64 dev north")
    config = bed.lab.folder / "gobgpd.toml"
    config.write_text(REFLECTOR + CLIENT.format(headend) + CLIENT.format(controller))
    log = bed.lab.folder / "gobgpd.log"
    reflector = bed.far.spawn(
        log, "gobgpd", "-f", config, "--api-hosts=[::1]:50051", "--pprof-disable"
    )

    bed.start(client_of_reflector("192.0.2.1", headend) + 'past_start = "accept"\n' + steer())
    details = """
        schedule = { start = 2020-01-01T00:00:00Z, end = 2100-01-01T00:00:00Z }
        service = { cs_id = "2001:db8:5e::1", csci_ids = ["fc00:0:e:d1::"] }
    """
    paths = policy(
        'route_target = "192.0.2.1"\n', path(NORTH), path(SOUTH, preference=200, extra=details)
    )
    Announcer(bed.headend, "controller", client_of_reflector("192.0.2.100", controller) + paths)

    best = bed.wait_for_paths(2)[0]
    assert best["originator"] == {"asn": 65000, "address": "192.0.2.100"}
    assert best["schedules"][0]["start"] == "2020-01-01T00:00:00Z"
    assert bed.segments_to() == [SOUTH]
    assert bed.segments_to("2001:db8:5e::1") == [SOUTH, "fc00:0:e:d1::"]

    reflector.kill()
    bed.wait_for_peer(paths=1, stale_paths=1, malformed_updates=0)
    assert bed.segments_to() == [SOUTH]
