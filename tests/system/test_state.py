"""What survives a restart, and what happens when the disk lets us down."""

import errno
import sqlite3
import subprocess
import time

import bgp_peer as wire
import pytest
from bgp_peer import Connection, policy_update, preference, schedule, segment_list
from lab.network import wait_for
from lab.programs import Daemon
from testbed import DESTINATION, ENDPOINT, NORTH, PORTS, SOURCE, SOUTH, bgp, path, policy, steer
from wire import Stream

BASE = steer() + policy(path(NORTH))
CONFIG = bgp('past_start = "accept"') + BASE
RUNNING = policy_update(preference(200), schedule(1000, 2**40), segment_list(SOUTH))
APPLIED = steer("2001:db8:7::/48", 7) + policy(path(SOUTH), color=7)


def learn(bed, update=RUNNING):
    peer = Connection.dial(bed.headend).establish()
    bed.tell(peer, update)
    return peer


def state_file(bed):
    return bed.lab.folder / "headwayd.state" / "state.db"


def test_after_sigkill_and_with_no_controller_the_next_window_opens_on_time(bed):
    config = bgp() + BASE
    bed.start(config)
    first = int(time.time()) + 2
    timetable = policy_update(preference(200), schedule(first, 1, 2, 1000), segment_list(SOUTH))
    unscheduled = policy_update(preference(300), segment_list(SOUTH), distinguisher=2)
    bed.tell(learn(bed, timetable), unscheduled)
    bed.restart(config)
    assert [each["stale"] for each in bed.paths()] == [True, False]

    start = max(first, time.time())
    counts = Stream(bed.client, DESTINATION, start, start + 2.2).check(
        bed.core, lambda instant: "north" if int(instant - first) % 2 else "south"
    )
    assert min(counts.values()) > 0
    assert bed.drops() == {}

    # The controller returns with a schedule that has started. The headend still holds it.
    bed.tell(learn(bed, timetable), wire.unreach(2, 73))
    bed.wait_for_peer(paths=1, stale_paths=0, malformed_updates=0)


def test_a_restart_brings_back_nothing_that_was_taken_away(bed):
    bed.start(CONFIG)
    peer = learn(bed)
    for number in (2, 3, 4):
        bed.tell(
            peer, policy_update(schedule(1000, 2**40), segment_list(NORTH), distinguisher=number)
        )
    bed.tell(
        peer,
        wire.unreach(2, 73, wire.policy_nlri(2)),
        policy_update(segment_list(NORTH), distinguisher=3),
    )
    bed.restart(CONFIG)
    assert [each["discriminator"] for each in bed.paths() if each["stale"]] == [1, 4]
    bed.tell(learn(bed), wire.unreach(2, 73))
    bed.restart(CONFIG)
    assert [each["discriminator"] for each in bed.paths() if each["stale"]] == [1]
    bed.restart(BASE)
    assert bed.segments_to() == [NORTH]
    assert "::1 is no longer a peer" in bed.daemon.log()


def test_a_restart_does_not_prolong_the_stale_time(bed):
    config = bgp('past_start = "accept"\nstale_time = "1h"') + BASE
    bed.start(config)
    learn(bed).close()
    bed.wait_for_peer(stale_paths=1)
    until, now = bed.paths()[0]["stale_until"], bed.daemon.show("status")["now"]
    wait_for(lambda: bed.daemon.show("status")["now"] != now, "the next second")
    assert bed.daemon.stop() == 0
    bed.start(config)
    assert bed.paths()[0]["stale_until"] == until


def test_what_the_socket_has_acknowledged_survives_sigkill(bed):
    bed.start(BASE)
    overriding = policy(path(SOUTH))
    done = bed.command("policy", "apply", "-", stdin=APPLIED + overriding)
    assert done.stdout == "applied: policies 2, steered prefixes 1\n"
    bed.daemon.kill()
    bed.start(BASE)
    assert bed.segments_to("2001:db8:7::1") == bed.segments_to() == [SOUTH]
    assert [each["origin"] for each in bed.paths()] == ["socket", "socket", "config"]

    assert bed.command("policy", "delete", "-", stdin=overriding).returncode == 0
    replacing = policy(path(NORTH, extra="discriminator = 5"), color=7)
    assert bed.command("policy", "apply", "-", stdin=replacing).returncode == 0
    bed.daemon.kill()
    bed.start(BASE)
    assert bed.segments_to("2001:db8:7::1") == bed.segments_to() == [NORTH]
    assert len(bed.paths()) == 2


def test_a_wrong_file_or_an_unknown_name_changes_nothing(bed):
    bed.start(BASE)
    wrong = bed.command("policy", "apply", "-", stdin=APPLIED + "colour = 1\n")
    assert (wrong.returncode, len(bed.paths())) == (2, 1)
    assert "policy.path.colour: unknown key" in wrong.stderr
    bed.command("policy", "apply", "-", stdin=APPLIED)
    unknown = bed.command("policy", "delete", "-", stdin=APPLIED + policy())
    assert (unknown.returncode, len(bed.paths())) == (2, 2)
    assert f"color 100 endpoint {ENDPOINT} was not applied" in unknown.stderr
    bed.command("policy", "delete", "-", stdin=APPLIED)
    assert [route["prefix"] for route in bed.daemon.show("routes")["routes"]] == ["2001:db8:9::/48"]


def test_a_damaged_file_is_set_aside_and_the_daemon_starts(bed):
    state_file(bed).parent.mkdir()
    state_file(bed).write_bytes(b"not a database" * 500)
    bed.start(CONFIG)
    aside = state_file(bed).with_name("state.db.damaged-1")
    assert f"is set aside as {aside}" in bed.alarms()["state_damaged"]
    assert f"is set aside as {aside}" in bed.daemon.log()
    assert aside.read_bytes() == b"not a database" * 500
    learn(bed)
    bed.restart(CONFIG)
    assert bed.segments_to() == [SOUTH]
    assert "state_damaged" not in bed.alarms()


def test_a_file_from_a_newer_version_is_refused_and_left_untouched(bed):
    bed.start(CONFIG)
    learn(bed)
    bed.daemon.stop()
    database = sqlite3.connect(state_file(bed))
    database.execute("PRAGMA user_version = 3")
    database.close()
    before = {file.name: file.read_bytes() for file in state_file(bed).parent.iterdir()}
    with pytest.raises(RuntimeError, match="(?s)ended with 1.*format 3, from a newer Headway"):
        Daemon(bed.headend, SOURCE, PORTS + CONFIG)
    assert {file.name: file.read_bytes() for file in state_file(bed).parent.iterdir()} == before


@pytest.mark.parametrize("full_at_start", [False, True])
def test_a_full_disk_raises_an_alarm_and_loses_nothing_once_there_is_room(bed, full_at_start):
    folder = state_file(bed).parent
    folder.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256k", "headway", folder], check=True)
    bed.lab.on_close(lambda: subprocess.run(["umount", "--lazy", folder], check=True))

    def fill():
        with pytest.raises(OSError) as raised:
            (folder / "filler").write_bytes(bytes(1 << 20))
        assert raised.value.errno == errno.ENOSPC

    for step in (fill, lambda: bed.start(CONFIG))[:: 1 if full_at_start else -1]:
        step()
    learn(bed)
    applied = bed.command("policy", "apply", "-", stdin=APPLIED)
    assert applied.returncode == 1 and "in force, but would not survive" in applied.stderr
    assert "disk is full" in bed.alarms()["state_not_saved"]
    assert "state_not_saved" in bed.command("show", "status").stdout
    assert bed.segments_to("2001:db8:7::1") == bed.segments_to() == [SOUTH]

    (folder / "filler").unlink()
    wait_for(lambda: "state_not_saved" not in bed.alarms(), "the alarm to end")
    fill()
    bed.restart(CONFIG)
    assert bed.segments_to("2001:db8:7::1") == bed.segments_to() == [SOUTH]


def test_a_contested_binding_sid_has_the_same_holder_after_a_restart(bed):
    bed.start(BASE)
    for color in (8, 7, 9):
        claim = policy('binding_sid = "fc00:0:a:b5::"\n', path(SOUTH), color=color)
        bed.command("policy", "apply", "-", stdin=claim)
    bed.restart(BASE)
    policies = bed.daemon.show("policies")["policies"]
    assert [each["color"] for each in policies if each["binding_sids"]] == [8]
