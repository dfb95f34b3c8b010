"""Timetables that cost packets unless the headend guards, holds or probes.

Two policies follow each timetable at once over the same links. One has `[handover]` and `[probe]`
settings, and the other, the control, has none.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from .links import Window
from .stream import Stream, Tally
from .two_paths import TwoPaths, delay_of, destination, path, policy

SUBJECT, CONTROL = 1, 2
GUARDED = 'handover = { margin = "5ms" }\n'
HELD = 'handover = { margin = "5ms", hold = "400ms" }\n'
# Slow to give up, because these cases are not about how soon a death is noticed.
PROBED = 'probe = { interval = "10ms", misses = 25 }\n'

# Windows by path, in seconds from the start of the traffic.
Timetable = dict[str, list[Window]]


@dataclass(frozen=True)
class Case:
    options: str
    # The preferred path comes first. One without windows always exists.
    planned: Timetable
    # The links that are left out are never cut.
    real: Timetable = field(default_factory=dict)
    length: float = 1.0
    is_silent: bool = False


def shifted(timetable: Timetable, start_by: float, end_by: float) -> Timetable:
    return {
        name: [(start + start_by, end + end_by) for start, end in windows]
        for name, windows in timetable.items()
    }


_NORTH_TWICE: Timetable = {"north": [(-9, 0.3), (0.5, 0.8)]}
_ABUTTING: Timetable = {"north": [(-9, 0.3), (0.8, 9)], "south": [(0.3, 0.8)]}
_WITH_GAPS: Timetable = {"north": [(-9, 0.3), (1.0, 9)], "south": [(0.4, 0.9)]}
_SLOWER: Timetable = {"north": [(-9, 0.3), (1.0, 9)], "south": [(0.3, 1.0)]}

LINK_ENDS = Case(GUARDED, _NORTH_TWICE | {"south": []}, _NORTH_TWICE)
NO_OVERLAP = Case(HELD, _ABUTTING, _ABUTTING)
GAP = Case(HELD, _WITH_GAPS, _WITH_GAPS, length=1.2)
LATE_LINK = Case(HELD + PROBED, _SLOWER, shifted(_SLOWER, 0.1, 0), length=1.3)
LATE_GATEWAY = replace(LATE_LINK, is_silent=True)
LONGER_ENDS = Case(HELD, _NORTH_TWICE | {"south": []})
SHORTER_BEGINS = Case(HELD, {"south": [(0.3, 0.5), (0.8, 9)], "north": []})
NEVER_UP = Case(PROBED, {"south": [(0.3, 0.8)], "north": []}, {"south": []})


def clock_ahead_by(seconds: float) -> Case:
    """A margin of just the clock's error would leave the worker no time to send."""
    options = 'handover = { margin = "8ms", hold = "400ms" }\n'
    return Case(options, _ABUTTING, shifted(_ABUTTING, seconds, seconds))


def prepare(network: TwoPaths, case: Case, start: float) -> str:
    """Gives the links their timetable, and returns the two policies."""
    for name, link in network.links.items():
        link.mend()
        if name in case.real:
            link.exist_during(shifted(case.real, start, start)[name], case.is_silent)
    planned = list(enumerate(shifted(case.planned, start, start).items()))
    subject = (path(name, 200 - rank, windows, delay_of(name)) for rank, (name, windows) in planned)
    control = (path(name, 200 - rank, windows) for rank, (name, windows) in planned)
    return policy(SUBJECT, *subject, options=case.options) + policy(CONTROL, *control)


def soon() -> float:
    """A start that leaves time for a reload. Files are written to the millisecond."""
    return round(time.time() + 0.15, 3)


def play(network: TwoPaths, load: Callable[[str], object], case: Case) -> tuple[Tally, Tally]:
    """Returns what arrived of the subject's stream, and of the control's."""
    start = soon()
    load(prepare(network, case, start))
    subject, control = (
        Stream(network.client, network.server, destination(color), start, start + case.length)
        for color in (SUBJECT, CONTROL)
    )
    return subject.tally(), control.tally()
