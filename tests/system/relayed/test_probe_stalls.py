"""A headend's own stalls say nothing about its paths."""

import contextlib
import os
import signal
import time

import pytest
from lab.network import wait_for
from lab.two_paths import path, policy
from processes import stopped, workers_of
from relayed.bed import is_one_run, probe, wait_for_path

# Several, so that each worker has some probes to send and some replies to take.
COLORS = range(1, 9)
# A path is dead 200 ms and a round trip after its last reply.
CONFIG = "".join(
    policy(color, path("north", 200), path("south"), options=probe("20ms", 10)) for color in COLORS
)
STALL = 0.45


@pytest.fixture(params=["one worker", "two workers"])
def bed(request):
    if request.param == "one worker":
        return request.getfixturevalue("relayed")
    request.getfixturevalue("needs_all")
    cpus = sorted(os.sched_getaffinity(0))
    if len(cpus) < 2:
        pytest.skip("needs two CPUs")
    made = request.getfixturevalue("own_relayed")
    made.start_two_workers(cpus[:2])
    return made


def probes(bed):
    return [each["segment_lists"][0]["probe"] for each in bed.paths()]


def load(bed):
    bed.reload(CONFIG)
    wait_for(lambda: {each["state"] for each in probes(bed)} == {"up"}, "all lists to be up")


@contextlib.contextmanager
def all_stopped(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def test_no_stall_makes_a_live_path_dead(bed):
    load(bed)
    process = bed.daemon.process
    stalls = {"the control thread": stopped(process.pid), "the daemon": all_stopped(process)}
    stalls |= {f"worker {n}": stopped(thread) for n, thread in enumerate(workers_of(process))}
    for name, stall in stalls.items():
        with stall:
            time.sleep(STALL)
        # Eight replies take longer than a round trip, so some answer probes from after the stall.
        before = [each["received"] for each in probes(bed)]
        wait_for(
            lambda: all(p["received"] >= b + 8 for p, b in zip(probes(bed), before)), "replies"
        )
        assert {(p["state"], p["times_dead"]) for p in probes(bed)} == {("up", 0)}, name


def test_a_stalled_control_thread_does_not_keep_a_dead_path_in_use(bed):
    load(bed)
    stream = bed.stream()
    wait_for_path(stream, "north")
    # The control thread is the process's first.
    with stopped(bed.daemon.process.pid):
        bed.links["north"].cut()
        wait_for_path(stream, "south")
        stream.stop()
        tally = stream.tally()
    assert tally.paths == ["north", "south"]
    assert is_one_run(tally.lost) and len(tally.lost) < 2000
    bed.wait_for_probes(north="dead", south="up")
