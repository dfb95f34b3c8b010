"""CS-IDs and compute metrics, from BGP to the wire."""

from collections import Counter

import pytest
from bgp_peer import Connection, cs_id, metric_update, policy_update, segment_list
from lab.network import wait_for
from testbed import NORTH, SOUTH, bgp
from wire import udp_to

ALPHA, BETA = "2001:db8:e::a", "2001:db8:e::b"


def place(bed, service, ports):
    """The last SID that each flow is sent to."""
    for port in ports:
        bed.send(udp_to(service, port, b"%d" % port))
    wait_for(lambda: sum(len(p.frames()) for p in bed.core.values()) == len(ports), "all packets")
    return {
        int(frame.payload): frame.segments[-1]
        for probe in bed.core.values()
        for frame in probe.take(len(probe.frames()))
    }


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

    running = place(bed, service, range(800))
    expected = {"fc00:0:a:1::": 300, "fc00:0:a:2::": 300, "fc00:0:b::": 200}
    assert Counter(running.values()) == pytest.approx(expected, abs=45)
    instances = bed.daemon.show("services")["services"][0]["instances"]
    assert [each["share"] for each in instances] == [0.375, 0.375, 0.25]
    assert [each["packets"] for each in instances] == [
        list(running.values()).count(s) for s in expected
    ]

    peer.send(metric_update(service, ALPHA, 1000, 0))
    bed.wait_for_peer(updates=5)
    assert place(bed, service, range(800)) == running
    assert set(place(bed, service, range(1000, 1100)).values()) == {"fc00:0:b::"}
    assert (
        bed.daemon.show("services")["services"][0]["instances"][0]["reason"]
        == "no resource available"
    )

    peer.close()
    wait_for(lambda: not bed.daemon.show("services")["services"], "the service to go")
