"""Editing a running timetable, and getting it to a headend in mid-window."""

import struct
import time

import bgp_peer as wire
import pytest
from bgp_peer import Connection, policy_update, preference, schedule, segment_list
from lab.network import wait_for
from lab.programs import Announcer, toml_time
from testbed import DESTINATION, NORTH, SOUTH, announcing, bgp, path, policy, steer
from wire import Stream

FALLBACK = path(NORTH)
FUTURE = 4_102_444_800


def scheduled(sid, times, preference=200, extra=""):
    return path(sid, preference=preference, extra=f"schedule = {{ {times} }}\n{extra}")


DONE = scheduled(NORTH, "start = 1000, duration = 60")
NEXT = scheduled(NORTH, f"start = {FUTURE}, duration = 60")


def live(end=FUTURE, **keys):
    return scheduled(SOUTH, f"start = 2000, end = {end}", **keys)


def assert_no_switch(bed, events):
    """Causes a switch, which must be the first."""
    marker = policy(path(NORTH), color=7)
    assert bed.command("policy", "apply", "-", stdin=marker).returncode == 0
    assert next(event for event in events if event["event"] == "switch")["color"] == 7


def test_no_edit_refresh_or_restart_of_announce_moves_a_packet(bed):
    bed.start(bgp() + steer() + policy(path(NORTH, preference=1)))
    announcer = Announcer(bed.headend, "controller", announcing() + policy(DONE, live(), NEXT))
    bed.wait_for_peer(paths=3)
    events = bed.feed("events")
    stream = Stream(bed.client, DESTINATION, time.time(), time.time() + 1.5)

    def await_numbers(*numbers):
        def shown():
            return [each["discriminator"] for each in bed.paths() if each["origin"] == "bgp"]

        wait_for(lambda: sorted(shown()) == list(numbers), f"the paths {numbers}")

    def edit(paths, outcome):
        seen = len(announcer.log())
        announcer.change(announcing() + policy(*paths))
        wait_for(lambda: outcome in announcer.log()[seen:], outcome)

    edit([live(), NEXT], "0 announced, 1 withdrawn")
    edit([NEXT, live(FUTURE - 1)], "1 announced, 0 withdrawn")
    hourly = f"start = {int(time.time()) - 3600 * 9000}, duration = '50m', every = '1h'"
    edit([scheduled(SOUTH, hourly), NEXT], "1 announced, 0 withdrawn")
    final = [scheduled(SOUTH, hourly + ", count = 9001", 300), NEXT, FALLBACK]
    edit(final, "2 announced, 0 withdrawn")
    await_numbers(2, 3, 4)
    updates = bed.peer()["updates"]
    bed.output("bgp", "refresh", "::1")
    bed.wait_for_peer(updates=updates + 3)
    bed.output("bgp", "reset", "::1")
    bed.wait_for_peer(times_established=2, stale_paths=0, paths=3)
    # The next path now gets the number under which the headend holds the live one.
    announcer.stop()
    Announcer(bed.headend, "controller", announcing() + policy(*final))
    await_numbers(1, 2, 3)

    stream.check(bed.core, lambda _: "south")
    assert bed.peer()["malformed_updates"] == 0
    assert_no_switch(bed, events)


def test_any_controller_may_edit_a_schedule_whose_start_the_headend_holds(bed):
    bed.start(bgp() + steer() + policy(FALLBACK))
    peer = Connection.dial(bed.headend).establish()

    def tell(*times):
        bed.tell(peer, policy_update(preference(200), schedule(*times), segment_list(SOUTH)))

    start = int(time.time() + 0.5) + 1
    tell(start, 600)
    wait_for(lambda: bed.paths()[0]["active"], "the window to open")
    for times in ([599], [900], [60, 90, 5]):
        tell(start, *times)
        assert bed.segments_to() == [SOUTH]
    tell(start - 1, 600)
    assert bed.segments_to() == [NORTH]


def test_a_strict_peer_gets_a_running_window_by_make_before_break(bed):
    take_call = Connection.listen(bed.headend)
    Announcer(bed.headend, "controller", announcing("port = 1790") + policy(DONE, live()))
    peer = take_call().establish(router_id="192.0.2.1", families=[(2, 73)])

    def receive():
        """The distinguisher and the start, as far as the UPDATE has them."""
        body = peer.expect(wire.UPDATE)
        nlri = body.find(wire.policy_nlri()[5:])
        number = int.from_bytes(body[nlri - 4 : nlri]) if nlri > 0 else None
        window = body.find(struct.pack("!Q", FUTURE))
        return number, int.from_bytes(body[window - 8 : window]) if window > 0 else None

    stand_in, its_start = receive()
    assert stand_in > 2 and time.time() < its_start <= time.time() + 2
    number, start = receive()
    assert number == 2 and its_start < time.time() < start
    assert receive() == (None, None), "End-of-RIB"
    assert receive() == (stand_in, None)
    assert time.time() > start


@pytest.mark.parametrize("way", ["reload", "apply"])
def test_deleting_a_finished_path_on_the_headend_is_no_switch(bed, way):
    def load(*paths):
        if way == "reload":
            bed.reload(steer() + policy(*paths))
        else:
            assert bed.command("policy", "apply", "-", stdin=policy(*paths)).returncode == 0

    bed.start(steer())
    load(DONE, live(), FALLBACK)
    events = bed.feed("events")
    stream = Stream(bed.client, DESTINATION, time.time(), time.time() + 0.3)
    load(live(FUTURE - 1), FALLBACK)
    stream.check(bed.core, lambda _: "south")
    assert bed.paths()[0]["next_change"] == toml_time(FUTURE - 1)
    assert_no_switch(bed, events)
