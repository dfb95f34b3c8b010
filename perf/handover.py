"""What handovers and failures cost a stream of 2,000 packets a second, counted at the far end.

Run as root: PYTHONPATH=scripts /usr/bin/python3 perf/handover.py
"""

import argparse
import contextlib
import random
import statistics
import time
from collections.abc import Callable

from lab import handovers
from lab.network import Lab, wait_for
from lab.programs import Daemon
from lab.stream import Stream, Tally
from lab.two_paths import DELAYS, GATEWAYS, PORTS, SIDS, SOURCE, TwoPaths, destination, path, policy

CASES = {
    "a link ends with its window": handovers.LINK_ENDS,
    "the next comes up at that instant": handovers.NO_OVERLAP,
    "100 ms later, as planned": handovers.GAP,
    "100 ms later, unplanned": handovers.LATE_LINK,
    "the same, with a silent gateway": handovers.LATE_GATEWAY,
    "the new path is shorter": handovers.SHORTER_BEGINS,
    "the clock is 5 ms ahead": handovers.clock_ahead_by(0.005),
    "the clock is 5 ms behind": handovers.clock_ahead_by(-0.005),
    "a path never comes up": handovers.NEVER_UP,
}
PACKETS_PER_MS = 2


class Bench:
    def __init__(self, lab: Lab) -> None:
        self.network = TwoPaths(lab)
        self.daemon = Daemon(self.network.headend, SOURCE, PORTS)
        wait_for(self._knows_gateways, "Linux to resolve the gateways")

    def _knows_gateways(self) -> bool:
        table = self.network.headend.ip("neighbor show nud reachable")
        return all(gateway in table for gateway in GATEWAYS.values())

    def load(self, policies: str) -> None:
        """Probes forget a list that has gone, so each run starts without a history of flaps."""
        for config in ("", policies):
            self.daemon.config_path.write_text(self.daemon.head + PORTS + config)
            self.daemon.call("reload")

    def probe_states(self) -> set[str]:
        (shown,) = self.daemon.show("policies")["policies"]
        return {each["segment_lists"][0]["probe"]["state"] for each in shown["paths"]}

    def stream(self, length: float) -> Stream:
        now = time.time()
        return Stream(self.network.client, self.network.server, destination(1), now, now + length)

    def milliseconds_lost_without_probes(self, fail: Callable[[], object]) -> float:
        self.load(policy(1, path("north", 200), path("south")))
        stream = self.stream(90)
        wait_for(stream.arrivals, "the stream")
        fail()
        wait_for(lambda: stream.arrivals()[-1].path == "south", "the backup", timeout=90)
        stream.stop()
        return len(stream.tally().lost) / PACKETS_PER_MS

    def milliseconds_lost_at_a_cut(self, delay: float) -> float:
        for link in self.network.links.values():
            link.delay = delay
            link.mend()
        options = 'probe = { interval = "10ms", misses = 3 }'
        self.load(policy(1, path("north", 200), path("south"), options=options))
        wait_for(lambda: self.probe_states() == {"up"}, "both lists to be up")
        # The cut falls anywhere between two probes.
        self.network.links["north"].cut(time.time() + 0.3 + random.uniform(0, 0.01))
        return len(self.stream(0.6).tally().lost) / PACKETS_PER_MS


def longest_wait_ms(tally: Tally) -> float:
    return 1000 * max(each.received - each.sent - DELAYS[each.path] for each in tally.arrivals)


def report_handovers(bench: Bench, runs: int) -> None:
    print(f"Each run has two handovers. Packets are the median of {runs} runs, then the worst.")
    print(f"{'':34}{'without':^20}{'with':^20}{'longest':>10}")
    print(f"{'':34}{'      lost overtaken' * 2}{'wait ms':>10}")
    for name, case in CASES.items():
        played = [handovers.play(bench.network, bench.load, case) for _ in range(runs)]
        subjects, controls = zip(*played)
        columns = ""
        for tallies in (controls, subjects):
            for counts in ([len(t.lost) for t in tallies], [t.overtaken for t in tallies]):
                columns += f"{statistics.median_low(counts)}/{max(counts)}".rjust(10)
        print(f"{name:34}{columns}{statistics.median(map(longest_wait_ms, subjects)):10.1f}")


def report_failures(bench: Bench, cuts: int) -> None:
    print(f"A path dies, probed at 10 ms x 3. Milliseconds of traffic lost, over {cuts} cuts.")
    print("one-way ms     least    median     worst")
    for delay in (0.001, 0.025):
        lost = [bench.milliseconds_lost_at_a_cut(delay) for _ in range(cuts)]
        figures = delay * 1000, min(lost), statistics.median(lost), max(lost)
        print("".join(f"{figure:10.1f}" for figure in figures))


def report_without_probes() -> None:
    failures: dict[str, Callable[[TwoPaths], object]] = {
        "its locator is withdrawn": lambda it: it.headend.ip(f"route del {SIDS['north']}/48"),
        "its gateway falls silent": lambda it: it.links["north"].cut(silent=True),
    }
    print("A path fails without probes, beside a default route. Linux has its default timers.")
    for name, fail in failures.items():
        with contextlib.closing(Lab()) as lab:
            bench = Bench(lab)
            bench.network.headend.ip("route add ::/0 via 2001:db8:1::2")
            lost = bench.milliseconds_lost_without_probes(lambda: fail(bench.network))
            print(f"{name:34}{lost:10.1f} ms lost")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="of each timetable")
    parser.add_argument("--cuts", type=int, default=50, help="at each delay")
    parser.add_argument("--quick", action="store_true", help="leave out failures without probes")
    arguments = parser.parse_args()
    with contextlib.closing(Lab()) as lab:
        bench = Bench(lab)
        if arguments.runs:
            report_handovers(bench, arguments.runs)
        if arguments.cuts:
            report_failures(bench, arguments.cuts)
    if not arguments.quick:
        report_without_probes()


if __name__ == "__main__":
    main()
