"""Paths that fail unannounced, counted at the far end. How soon is for perf/handover.py."""

import time

import pytest
from lab.handovers import CONTROL, SUBJECT
from lab.network import wait_for
from lab.two_paths import GATEWAYS, SIDS, path, policy
from relayed.bed import is_one_run, probe, wait_for_path

WITH_BACKUP = path("north", 200), path("south")


def test_the_backup_takes_over_from_a_path_that_dies_further_on(relayed):
    relayed.reload(policy(SUBJECT, *WITH_BACKUP, options=probe()) + policy(CONTROL, *WITH_BACKUP))
    relayed.wait_for_probes(north="up", south="up")
    streams = [relayed.stream(color) for color in (SUBJECT, CONTROL)]
    for stream in streams:
        wait_for_path(stream, "north")
    relayed.links["north"].cut()
    wait_for_path(streams[0], "south")
    for stream in streams:
        stream.stop()
    subject, control = streams[0].tally(), streams[1].tally(patience=0)
    assert subject.paths == ["north", "south"]
    # The misses and the round trip take a third of a second.
    assert is_one_run(subject.lost) and len(subject.lost) < 2000
    assert control.paths == ["north"]


def test_a_list_that_flaps_comes_back_later_each_time(relayed):
    north = relayed.links["north"]
    north.delay = 0.001
    north.flush()
    relayed.reload(policy(1, *WITH_BACKUP, options=probe(misses=10)))
    relayed.wait_for_probes(north="up")
    waits = []
    for _ in range(3):
        north.cut()
        relayed.wait_for_probes(north="dead")
        mended = time.time()
        north.mend()
        relayed.wait_for_probes(north="up")
        waits.append(time.time() - mended)
    assert waits[0] >= 0.25 and waits[1] >= 0.5 and waits[2] >= 1
    assert waits[0] < 1
    assert relayed.probe_of("north")["times_dead"] == 3
    assert relayed.path_taken() == "north"


def test_the_backup_takes_over_from_a_silent_gateway_without_probes(own_relayed):
    bed = own_relayed
    for key, value in [
        ("base_reachable_time_ms", 300),
        ("retrans_time_ms", 100),
        ("delay_first_probe_time", 0),
    ]:
        bed.headend.sysctl(f"net.ipv6.neigh.north.{key}", value)
    bed.start(policy(1, *WITH_BACKUP))
    stream = bed.stream()
    wait_for_path(stream, "north")
    bed.links["north"].cut(silent=True)
    wait_for_path(stream, "south")
    assert "LOWER_UP" in bed.headend.ip("link show north")
    assert bed.list_of("north")["state"] == "doubtful"
    wait_for(lambda: "gateway_silent" in bed.alarms(), "the alarm")

    bed.links["north"].mend()
    wait_for_path(stream, "north")
    wait_for(lambda: "gateway_silent" not in bed.alarms(), "the alarm to end")
    stream.stop()
    tally = stream.tally()
    assert tally.paths == ["north", "south", "north"] and is_one_run(tally.lost)


@pytest.mark.parametrize(
    "gateway, state",
    [("2001:db8:1::2", "invalid"), (GATEWAYS["south"], "doubtful")],
    ids=["by an access port", "by a core port"],
)
def test_a_default_route_does_not_keep_a_withdrawn_locator_in_use(relayed, gateway, state):
    locator = f"{SIDS['north']}/48 via {GATEWAYS['north']}"
    relayed.headend.ip(f"route add ::/0 via {gateway}")
    relayed.on_leaving(relayed.headend.ip, "route del ::/0", f"route replace {locator}")
    relayed.reload(policy(1, *WITH_BACKUP))
    stream = relayed.stream()
    wait_for_path(stream, "north")
    relayed.headend.ip(f"route del {locator}")
    wait_for_path(stream, "south")
    assert relayed.list_of("north")["state"] == state

    relayed.headend.ip(f"route add {locator}")
    wait_for_path(stream, "north")
    stream.stop()
    tally = stream.tally()
    assert (tally.lost, tally.paths) == ([], ["north", "south", "north"])
