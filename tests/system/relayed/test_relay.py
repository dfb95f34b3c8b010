"""The relay that the tests of handovers rely on. Linux routes; Headway takes no part."""

import contextlib
import signal
import time

import pytest
from lab.network import Lab
from lab.stream import Arrival, Stream, Tally
from lab.two_paths import DELAYS, GATEWAYS, TwoPaths, destination
from relayed.bed import is_one_run


@pytest.fixture(scope="module")
def network():
    with contextlib.closing(Lab()) as lab:
        made = TwoPaths(lab)
        made.headend.ip(f"route add {destination(1)} via {GATEWAYS['north']}")
        made.headend.run("ping", "-c1", "-w10", GATEWAYS["north"])
        yield made


def test_an_outage_loses_what_is_in_flight_and_a_stall_of_the_relay_changes_nothing(network):
    start = time.time() + 0.05
    down, up = start + 0.15, start + 0.2
    network.links["north"].cut(down, up)
    stream = Stream(network.client, network.server, destination(1), start, start + 0.4)
    time.sleep(max(0, start + 0.05 - time.time()))
    network.relay.process.send_signal(signal.SIGSTOP)
    time.sleep(0.25)
    network.relay.process.send_signal(signal.SIGCONT)

    tally = stream.tally()
    assert is_one_run(tally.lost) and tally.overtaken == 0
    # A datagram enters the link between its own departure and the next one's.
    first, last, departures = tally.lost[0], tally.lost[-1], tally.departures
    assert departures[first - 1] < down - DELAYS["north"] <= departures[first + 1]
    assert departures[last] < up <= departures[last + 2]
    assert min(each.received - each.sent for each in tally.arrivals) >= DELAYS["north"]


@pytest.mark.parametrize("silent", [False, True])
def test_only_a_silent_cut_stops_neighbor_discovery(network, silent):
    network.links["south"].cut(silent=silent)
    network.headend.ip("neighbor flush dev south")
    network.headend.run("sh", "-c", f"! ping -c1 -W0.3 {GATEWAYS['south']}")
    assert ("lladdr" in network.headend.ip(f"neighbor show {GATEWAYS['south']}")) != silent


def test_a_tally_counts_the_lost_and_the_overtaken():
    came = [(0, "north"), (4, "south"), (2, "north"), (3, "north"), (5, "south")]
    tally = Tally([0.0] * 7, [Arrival(number, 0, 0, path) for number, path in came])
    assert (tally.lost, tally.overtaken, tally.paths) == ([1, 6], 2, ["north", "south"])
