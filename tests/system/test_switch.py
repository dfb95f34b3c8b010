"""Scheduled switches, measured at the far end."""

import time

import pytest
from bgp_peer import Connection, policy_update, preference, schedule, segment_list
from lab.programs import toml_time
from processes import stopped
from testbed import DESTINATION, NORTH, SOUTH, bgp, path, policy, steer
from wire import Stream


def south_during(start, end):
    return lambda instant: "south" if start <= instant < end else "north"


def announce_window(bed, *, on_list=False):
    """Has a controller give south a window of one second, and returns its start."""
    bed.start(bgp() + steer() + policy(path(NORTH)))
    controller = Connection.dial(bed.headend).establish()
    start = int(time.time()) + 3
    window = schedule(start, 1)
    parts = [segment_list(SOUTH, before=window)] if on_list else [window, segment_list(SOUTH)]
    controller.send(policy_update(preference(200), *parts))
    bed.wait_for_paths(2)
    return controller, start


def stream_across(bed, start):
    return Stream(bed.client, DESTINATION, start - 0.5, start + 1.5)


def check_switch(bed, stream, start):
    counts = stream.check(bed.core, south_during(start, start + 1))
    assert min(counts.values()) > 0
    assert bed.drops() == {}


@pytest.mark.parametrize("on_list", [False, True])
def test_a_window_opens_and_closes_on_its_second_with_nothing_lost(bed, on_list):
    _, start = announce_window(bed, on_list=on_list)
    assert bed.daemon.show("policies")["policies"][0]["next_change"] == toml_time(start)
    check_switch(bed, stream_across(bed, start), start)


def test_the_window_opens_after_its_controller_has_gone(bed):
    controller, start = announce_window(bed)
    controller.close()
    bed.wait_for_peer(state="active", stale_paths=1)
    assert bed.paths()[0]["stale_until"] == toml_time(start + 1)
    check_switch(bed, stream_across(bed, start), start)
    bed.wait_for_paths(1)


def test_the_switch_is_on_time_while_the_control_thread_is_blocked(bed):
    _, start = announce_window(bed)
    # The control thread is the process's first.
    with stopped(bed.daemon.process.pid), bed.daemon.connect() as client:
        assert time.time() < start
        client.sendall(b'{"jsonrpc": "2.0", "id": 1, "method": "show.bgp"}\n')
        counts = stream_across(bed, start).check(bed.core, south_during(start, start + 1))
        client.setblocking(False)
        with pytest.raises(BlockingIOError):
            client.recv(1)
    assert min(counts.values()) > 0
    assert bed.drops() == {}


def test_a_recurring_schedule_from_the_file_may_have_started_long_ago(bed):
    even_seconds = "schedule = [{ start = 2001-01-01T00:00:00Z, duration = 1, every = 2 }]"
    bed.start(steer() + policy(path(NORTH), path(SOUTH, preference=200, extra=even_seconds)))
    stream = Stream(bed.client, DESTINATION, time.time(), time.time() + 3)
    counts = stream.check(bed.core, lambda instant: "north" if int(instant) % 2 else "south")
    assert min(counts.values()) > 0


def test_nothing_is_lost_while_a_policy_is_replaced_again_and_again(bed):
    bed.start(bgp() + steer() + policy(path(NORTH)))
    controller = Connection.dial(bed.headend).establish()
    end = time.time() + 2
    stream = Stream(bed.client, DESTINATION, time.time(), end)
    updates = 0
    while time.time() < end:
        updates += 1
        controller.send(
            policy_update(preference(200), segment_list(NORTH, f"fc00::{updates % 9999}:1"))
        )
        bed.daemon.show("bgp")
    stream.check(bed.core, lambda instant: "north")
    assert len({tuple(frame.segments) for frame in bed.north.frames()}) > 10
