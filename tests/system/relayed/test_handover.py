"""Scheduled handovers over links that really end, counted at the far end.

Beside each policy runs a control without `handover` or `probe`, which shows what there is to lose.
"""

import pytest
from lab import handovers
from lab.handovers import CONTROL, GUARDED, SUBJECT, play, prepare, soon
from lab.network import wait_for
from lab.two_paths import DELAYS, GATEWAYS, SIDS, path, policy
from relayed.bed import probe

THERE_AND_BACK = ["north", "south", "north"]


def test_nothing_is_in_flight_when_a_link_ends_with_its_window(relayed):
    subject, control = play(relayed.network, relayed.reload, handovers.LINK_ENDS)
    assert (subject.lost, subject.paths) == ([], ["north", "south"] * 2)
    assert len(control.lost) > 40
    assert relayed.events()["handover_held"] == 0


@pytest.mark.parametrize("case", ["NO_OVERLAP", "GAP", "LATE_LINK", "LATE_GATEWAY"])
def test_packets_wait_for_a_link_that_comes_up_as_the_last_ends_or_later(relayed, case):
    subject, control = play(relayed.network, relayed.reload, getattr(handovers, case))
    assert (subject.lost, subject.overtaken, subject.paths) == ([], 0, THERE_AND_BACK)
    assert len(control.lost) > 40
    events = relayed.events()
    assert events["handover_held"] > 40
    assert (events["hold_queue_full"], events["hold_expired"]) == (0, 0)


def test_packets_wait_for_a_late_gateway_that_linux_has_never_heard(own_relayed):
    bed = own_relayed
    bed.links["south"].cut(silent=True)
    bed.headend.ip("neighbor flush dev south")
    bed.start(gateways=[GATEWAYS["north"]])
    assert "lladdr" not in bed.headend.ip(f"neighbor show {GATEWAYS['south']}")
    subject, control = play(bed.network, bed.reload, handovers.LATE_GATEWAY)
    assert (subject.lost, subject.overtaken, subject.paths) == ([], 0, THERE_AND_BACK)
    assert len(control.lost) > 40


@pytest.mark.parametrize("case", ["LONGER_ENDS", "SHORTER_BEGINS"])
def test_with_hold_a_shorter_path_overtakes_nothing(relayed, case):
    subject, control = play(relayed.network, relayed.reload, getattr(handovers, case))
    assert (subject.lost, subject.overtaken, subject.paths) == ([], 0, ["north", "south"] * 2)
    assert control.lost == [] and control.overtaken > 10


@pytest.mark.parametrize("error", [0.005, -0.005])
def test_the_margin_covers_a_clock_that_is_off(relayed, error):
    subject, control = play(relayed.network, relayed.reload, handovers.clock_ahead_by(error))
    assert (subject.lost, subject.overtaken, subject.paths) == ([], 0, THERE_AND_BACK)
    assert len(control.lost) > 40


def test_a_probed_path_that_never_comes_up_gets_no_packet_and_raises_an_alarm(relayed):
    start = soon()
    case = handovers.Case(probe(misses=3), {"south": [(0.3, 60)], "north": []}, {"south": []})
    relayed.reload(prepare(relayed.network, case, start))
    streams = [relayed.stream(color, start, 0.8) for color in (SUBJECT, CONTROL)]
    relayed.wait_for_probes(south="dead")
    wait_for(lambda: SIDS["south"] in relayed.alarms().get("list_dead", ""), "the alarm")
    assert [each["active"] for each in relayed.policy()["paths"]] == [False, True]
    subject, control = streams[0].tally(), streams[1].tally(patience=0)
    assert (subject.lost, subject.paths) == ([], ["north"])
    assert len(control.lost) > 900


def test_a_measured_delay_feeds_the_guard(relayed):
    def load(windows):
        paths = path("north", 200, windows), path("south")
        relayed.reload(
            policy(SUBJECT, *paths, options=GUARDED + probe())
            + policy(CONTROL, *paths, options=GUARDED)
        )

    # The control thread takes up a measurement within a second or so.
    start = soon()
    windows = [(start - 9, start + 1.8)]
    relayed.links["north"].exist_during(windows)
    load(windows)
    delay = wait_for(lambda: relayed.list_of("north")["delay"], "the measurement")
    assert 2 * DELAYS["north"] <= delay < 0.2
    streams = [relayed.stream(color, start + 1.5, 0.5) for color in (SUBJECT, CONTROL)]
    subject, control = (stream.tally() for stream in streams)
    assert (subject.lost, subject.paths) == ([], ["north", "south"])
    assert len(control.lost) > 10
