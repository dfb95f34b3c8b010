"""Both programs against a real BGP speaker."""

import time

from bgp_peer import schedule
from gobgp import Gobgp, client, neighbor, part
from lab.programs import Announcer
from testbed import DESTINATION, ENDPOINT, NORTH, SOUTH, path, policy, steer
from wire import Stream

HEADEND, CONTROLLER = "2001:db8:21::1", "2001:db8:21::100"
REFLECTED = """
route-reflector.config.route-reflector-client = true
route-reflector.config.route-reflector-cluster-id = "0.0.0.1"
"""
RESTARTING = "graceful-restart.config = { enabled = true, restart-time = 120 }"


def test_gobgp_drives_scheduled_policies_and_colored_routes_over_a_protected_session(bed):
    guards = (
        'config.auth-password = "sesame"\nttl-security.config = { enabled = true, ttl-min = 255 }'
    )
    gobgp = Gobgp(bed.far, neighbor(HEADEND, guards))
    bed.start(client("192.0.2.1", HEADEND, 'password = "sesame"\nttl_security = 1'))
    gobgp.add_policy(1, ENDPOINT, 100, [NORTH])
    withdraw = gobgp.add_route("2001:db8:9::/48", ENDPOINT, 100)
    gobgp.add_route("198.51.100.0/24", ENDPOINT, 100, "fc00:0:e:d46::")
    bed.wait_for_peer(paths=1, routes=2, extended_next_hop=True, route_refresh=True)
    assert bed.segments_to("198.51.100.1") == [NORTH, "fc00:0:e:d46::"]

    start = int(time.time()) + 3
    window = part("TunnelEncapSubTLVUnknown", type=126, value=schedule(start, 1)[2:])
    gobgp.add_policy(2, ENDPOINT, 200, [SOUTH], window)
    bed.wait_for_paths(2)
    counts = Stream(bed.client, DESTINATION, start - 0.3, start + 1.3).check(
        bed.core, lambda instant: "south" if int(instant) == start else "north"
    )
    assert min(counts.values()) > 0

    # The schedule has started by now, and is taken again because the headend holds it.
    updates = bed.peer()["updates"]
    assert bed.command("bgp", "refresh", "2001:db8:21::2").returncode == 0
    withdraw()
    bed.wait_for_peer(updates=updates + 5, routes=1, paths=2, malformed_updates=0)


def test_gobgp_sends_several_paths_and_restarts_gracefully(bed):
    per_family = "mp-graceful-restart.config.enabled = true\nadd-paths.config.send-max = 4"
    peering = neighbor(HEADEND, RESTARTING, per_family)
    gobgp = Gobgp(bed.far, peering)
    bed.start(client("192.0.2.1", HEADEND, 'past_start = "accept"'))
    running = part("TunnelEncapSubTLVUnknown", type=126, value=schedule(1000, 2**40)[2:])
    gobgp.add_policy(1, ENDPOINT, 100, [NORTH], running)
    for identifier, next_hop in enumerate(("2001:db8:f::1", ENDPOINT), 1):
        gobgp.add_route("2001:db8:9::/48", next_hop, 100, identifier=identifier)
    assert "ipv6-unicast" in bed.wait_for_peer(paths=1, routes=2)["add_path"]

    gobgp.kill()
    bed.wait_for_peer(stale_paths=1, stale_routes=2)
    assert bed.segments_to() == [NORTH]
    # It comes back with nothing, and its End-of-RIB says so.
    Gobgp(bed.far, peering, "--graceful-restart")
    bed.wait_for_peer(state="established", paths=0, routes=0, malformed_updates=0)


def test_a_scheduled_path_with_a_service_crosses_a_gobgp_route_reflector(bed):
    bed.headend.ip(f"address add {CONTROLLER}/64 dev north")
    reflector = Gobgp(bed.far, neighbor(HEADEND, REFLECTED) + neighbor(CONTROLLER, REFLECTED))
    bed.start(client("192.0.2.1", HEADEND, 'past_start = "accept"') + steer())
    details = """
        schedule = { start = 2020-01-01T00:00:00Z, end = 2100-01-01T00:00:00Z }
        service = { cs_id = "2001:db8:5e::1", csci_ids = ["fc00:0:e:d1::"] }
    """
    common = (
        'route_target = "192.0.2.1"\nname = "gold"\npriority = 7\nbinding_sid = "fc00:0:a:b5::"\n'
    )
    paths = policy(common, path(NORTH), path(SOUTH, preference=200, extra=details))
    Announcer(bed.headend, "controller", client("192.0.2.100", CONTROLLER) + paths)

    best = bed.wait_for_paths(2)[0]
    assert best["originator"] == {"asn": 65000, "address": "192.0.2.100"}
    assert best["schedules"][0]["start"] == "2020-01-01T00:00:00Z"
    shown = bed.daemon.show("policies")["policies"][0]
    assert (shown["name"], shown["priority"], shown["binding_sids"]) == (
        "gold",
        7,
        ["fc00:0:a:b5::"],
    )
    assert bed.segments_to() == [SOUTH]
    assert bed.segments_to("2001:db8:5e::1") == [SOUTH, "fc00:0:e:d1::"]

    reflector.kill()
    bed.wait_for_peer(paths=1, stale_paths=1, malformed_updates=0)
    assert bed.segments_to() == [SOUTH]
