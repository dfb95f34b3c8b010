"""Schedules from BGP: the three revisions, their validation, the outlook, and the clock."""

import ctypes
import time

import bgp_peer as wire
import pytest
from bgp_peer import Connection, policy_update, preference, schedule, segment_list
from lab.network import wait_for
from lab.programs import HEADWAYD, Announcer, toml_time
from testbed import DESTINATION, NORTH, SOUTH, announcing, bgp, path, policy, steer
from wire import Stream

BASE = steer() + policy(path(NORTH))
FUTURE = 4_102_444_800
FAKETIME = "/usr/lib/x86_64-linux-gnu/faketime/libfaketimeMT.so.1"


def south(*schedules, **nlri):
    return policy_update(preference(200), *schedules, segment_list(SOUTH), **nlri)


@pytest.mark.parametrize("revision", ["10", "07", "06"])
def test_each_revision_switches_on_time_at_both_levels_under_other_codes(bed, revision):
    codes = "[bgp.codepoints]\nschedule = 100\nlist_schedule = 101\n"
    bed.start(bgp(f'schedule_format = "{revision}"') + codes + BASE)
    peer = Connection.dial(bed.headend).establish()
    start = int(time.time()) + 2
    twice = schedule(start, start + 1, 2, 2, end=True, revision=revision, code=100)
    once = schedule(start + 3, 1, revision=revision, code=101)
    peer.send(
        south(twice),
        policy_update(preference(200), segment_list(SOUTH, before=once), distinguisher=2),
    )
    bed.wait_for_paths(3)
    counts = Stream(bed.client, DESTINATION, start - 0.3, start + 4.3).check(
        bed.core, lambda instant: "south" if int(instant) - start in (0, 2, 3) else "north"
    )
    assert counts["south"] > counts["north"] > 0


@pytest.mark.parametrize("revision", ["10", "07", "06"])
def test_announce_sends_each_revision_exactly_and_splits_at_the_length(bed, revision):
    accept = Connection.listen(bed.headend)
    starts = range(FUTURE, FUTURE + 1200, 100)
    tables = ", ".join(f"{{ start = {at}, duration = 5, every = 60, count = 3 }}" for at in starts)
    config = announcing(f'port = 1790\nschedule_format = "{revision}"')
    Announcer(
        bed.headend, "controller", config + policy(path(SOUTH, extra=f"schedule = [{tables}]"))
    )

    schedules = [
        wire.one_schedule(at, 5, 60, 3, number, revision=revision)
        for number, at in enumerate(starts, 1)
    ]
    fit = 9 if revision == "06" else 7
    expected = b""
    for part in (schedules[:fit], schedules[fit:]):
        header = [len(part), 0] if revision == "10" else [0, len(part)]
        expected += wire.tlv(126, bytes(header) + b"".join(part))
    assert expected in accept().establish(router_id="192.0.2.1").expect(wire.UPDATE)


def test_each_rule_of_the_draft_has_its_own_reason_in_the_log_and_in_show(bed):
    bed.start(bgp() + BASE)
    peer = Connection.dial(bed.headend).establish()
    rejected = {
        "is not later than its arrival": schedule(1000, FUTURE),
        "is not later than its start": schedule(FUTURE, FUTURE, end=True),
        "is not longer than its window": schedule(FUTURE, 60, 60, 2),
        "is not later than the end of its first": schedule(FUTURE, 60, 90, FUTURE + 60, bound=True),
        "its octets fit revision -07": schedule(FUTURE, 60, revision="07"),
    }
    bed.tell(peer, *(south(each, distinguisher=n) for n, each in enumerate(rejected.values())))
    repeated = south(schedule(FUTURE, 5), schedule(1000, 5), distinguisher=8)
    on_list = segment_list(SOUTH, before=schedule(FUTURE, 5, number=2))
    bed.tell(peer, repeated, policy_update(schedule(1000, 5), on_list, distinguisher=9))

    assert bed.segments_to() == [NORTH]
    assert len(bed.paths()) == 3
    shown = bed.daemon.show("policies")["rejected"]
    assert [each["discriminator"] for each in shown] == list(range(len(rejected)))
    assert all(reason in each["reason"] for reason, each in zip(rejected, shown))
    text = bed.command("show", "policies").stdout
    for reason in [*rejected, "id 1 is repeated", "own schedules are ignored"]:
        assert reason in text
        assert reason in bed.daemon.log()


def test_extreme_schedules_are_taken_and_followed(bed):
    bed.start(bgp('past_start = "accept"') + BASE)
    year_9999 = 253_370_764_800
    Connection.dial(bed.headend).establish().send(
        south(schedule(0, 1, 2, 2**64 - 1)),
        south(schedule(0, 1, 3, year_9999, bound=True), distinguisher=2),
        south(schedule(2**64 - 2, 2**64 - 1), distinguisher=3),
    )
    bed.wait_for_paths(4)
    now = time.time()
    Stream(bed.client, DESTINATION, now, now + 3).check(
        bed.core, lambda t: "north" if int(t) % 2 and int(t) % 3 else "south"
    )
    assert bed.daemon.show("counters")["events"]["outside_timeline"] == 0


def test_show_gives_each_paths_next_change_and_warns_of_a_gap(bed):
    bed.start(bgp('past_start = "accept"\nstale_time = "1h"') + steer())
    peer = Connection.dial(bed.headend).establish()
    current = policy_update(schedule(1000, FUTURE, end=True), segment_list(NORTH), distinguisher=2)
    bed.tell(peer, south(schedule(FUTURE + 60, 60)), current)
    shown = bed.daemon.show("policies")["policies"][0]
    assert shown["next_gap"] == {"from": toml_time(FUTURE), "until": toml_time(FUTURE + 60)}
    assert [(each["reason"], each["next_change"]) for each in shown["paths"]] == [
        ("outside its schedule", toml_time(FUTURE + 60)),
        (None, toml_time(FUTURE)),
    ]

    # Without their controller, the paths last no longer than the stale time.
    peer.close()
    bed.wait_for_peer(stale_paths=2)
    expiry = bed.paths()[1]["stale_until"]
    assert f"warning: no path from {expiry} on" in bed.command("show", "policies").stdout


def test_the_daemon_follows_a_step_of_its_clock_either_way(bed):
    # Only this process sees the other time. The machine's clock is left alone.
    offset = bed.lab.folder / "offset"
    offset.write_text("+0")
    settings = [f"FAKETIME_TIMESTAMP_FILE={offset}", "FAKETIME_NO_CACHE=1", "DONT_FAKE_MONOTONIC=1"]
    # jemalloc reads the clock as it starts and libfaketime allocates, so glibc's malloc has to win.
    glibc = "libstdc++.so.6 libc.so.6" if "jemalloc" in bed.headend.run("ldd", HEADWAYD) else ""
    # ASan's allocator reads it too, unless it never gives memory back.
    asan = "verify_asan_link_order=0:allocator_release_to_os_interval_ms=-1"
    settings += [f"LD_PRELOAD={FAKETIME} {glibc}", f"ASAN_OPTIONS={asan}"]
    start = int(time.time()) - 100 * 86400 + 3600
    hour = f"schedule = {{ start = {start}, duration = '1h', every = '1d' }}"
    bed.start(
        steer() + policy(path(SOUTH, preference=200, extra=hour), path(NORTH)),
        wrapper=["env", *settings],
    )

    def slow_choices_so_far():
        bed.segments_to()
        return bed.daemon.show("counters")["events"]["outside_timeline"]

    for days, direction in ((30, "forward"), (-30, "back")):
        assert bed.segments_to() == [NORTH]
        for seconds, expected in ((5400, SOUTH), (0, NORTH)):
            offset.with_suffix(".new").write_text(f"{days * 86400 + seconds:+}")
            offset.with_suffix(".new").replace(offset)
            assert bed.segments_to() == [expected]
        wait_for(lambda: f"stepped {direction}" in bed.daemon.log(), "the step to be logged")
        wait_for(lambda: slow_choices_so_far() == slow_choices_so_far(), "a refill")


def test_there_is_a_warning_just_when_the_kernel_calls_its_clock_unsynchronised(bed):
    bed.start(BASE)
    read_only, time_error = ctypes.create_string_buffer(256), 5
    unsynchronised = ctypes.CDLL(None).adjtimex(read_only) == time_error
    assert ("clock_unsynchronised" in bed.alarms()) == unsynchronised
    for text in (bed.daemon.log(), bed.command("show", "policies").stdout):
        assert ("clock is not synchronised" in text) == unsynchronised
