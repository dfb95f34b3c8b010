"""The demo: a timetable and a compute metric steer real traffic. `scripts/demo` runs it."""

import signal
import socket
import sys
import time
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import Future

from . import demo_network as plan
from .demo_traffic import DATAGRAMS_PER_SECOND, REQUESTS_PER_SECOND, Traffic
from .network import Lab, wait_for
from .programs import HEADWAY, Announcer, Daemon
from .stream import Arrival, Tally

# In seconds from the start of the traffic.
FIRST_WINDOW = 2
CONTROLLER_KILLED = 7
SOUTH_FAILS = 11
LOAD_REPORTED = 14
END = 19

# How long the headend may take to find a path alive or dead, and how early it may leave one.
LEEWAY = 0.4
LASTING_CONNECTIONS = 20
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def is_on_wrong_path(arrival: Arrival, timetable: plan.Timetable, failure: float) -> bool:
    """South is right only in its windows. North is right unless south was open and working, from
    well before the packet was sent until well after it arrived."""
    if arrival.path == "south":
        return "south" not in map(timetable.path_at, (arrival.sent, arrival.received))
    return any(
        start + LEEWAY < arrival.sent and arrival.received < min(end, failure) - LEEWAY
        for start, end in timetable.windows()
    )


def count_losses(stream: Tally, failure: float) -> tuple[int, int]:
    """Those that the failure explains, and the others."""
    explained = sum(abs(stream.departures[number] - failure) < LEEWAY for number in stream.lost)
    return explained, len(stream.lost) - explained


def tally(names: Iterable[str | None], columns: Iterable[str]) -> str:
    counts = Counter(names)
    return "".join(f"{counts[column] or '.':>7}" for column in columns)


class Demo:
    def __init__(self, lab: Lab) -> None:
        self.network = plan.DemoNetwork(lab)
        self.daemon = Daemon(self.network.headend, plan.SOURCE, plan.HEADEND_CONFIG)
        self.egresses = {
            name: Announcer(site, name, plan.egress_config(name, 80))
            for name, site in self.network.sites.items()
        }
        wait_for(
            lambda: sum(peer["metric_routes"] for peer in self._peers()) == 2, "both sites' metrics"
        )

        # A schedule must arrive before it starts.
        self.start = int(time.time()) + 4
        self.timetable = plan.Timetable(self.start + FIRST_WINDOW)
        self.failure = self.start + SOUTH_FAILS
        self.network.links["south"].exist_during(self.timetable.windows())
        self.network.links["south"].cut(self.failure)
        self.controller = Announcer(
            self.network.transits["north"],
            "controller",
            plan.controller_config(self.start - 1, self.timetable),
        )
        wait_for(
            lambda: sum(peer["paths"] for peer in self._peers()) == 4, "the controller's paths"
        )
        self.traffic = Traffic(self.network, self.start, self.start + END)
        self.lasting: list[Future[tuple[socket.socket, str | None]]] = []

    def _peers(self) -> list[dict[str, int]]:
        return list(self.daemon.show("bgp")["peers"])

    def show(self, what: str) -> None:
        output = self.network.headend.run(
            HEADWAY, "--socket", self.daemon.socket_path, "show", what
        )
        print(f"$ headway show {what}\n{output}")

    def play(self) -> None:
        print(
            f"A stream of {DATAGRAMS_PER_SECOND} UDP packets a second goes to alpha, and "
            f"{REQUESTS_PER_SECOND} TCP requests\na second go to a service that both sites offer. "
            "The sites do the counting.\nSouth's link exists only during its windows.\n"
        )
        print("            UDP by path   TCP by site\nsecond      north  south  alpha   beta")
        for second in range(END):
            self._sleep_until(self.start + second)
            note = self._act(second)
            self._sleep_until(self.start + second + 1.2)
            self._report(second, note)
        self.traffic.finish()
        print()

    @staticmethod
    def _sleep_until(instant: float) -> None:
        time.sleep(max(0.0, instant - time.time()))

    def _act(self, second: int) -> str:
        if second == CONTROLLER_KILLED:
            self.controller.kill()
            return "(2) the controller is killed"
        if second == SOUTH_FAILS:
            return "(3) south fails unannounced; probes notice"
        if second == LOAD_REPORTED - 1:
            submit = self.traffic.pool.submit
            self.lasting = [submit(self._open_lasting) for _ in range(LASTING_CONNECTIONS)]
            return f"    {LASTING_CONNECTIONS} more connections open, and stay open"
        if second == LOAD_REPORTED:
            self.egresses["alpha"].change(plan.egress_config("alpha", 5))
            return "(4) alpha reports 5% free; beta still has 80%"
        before, now = (self.timetable.path_at(self.start + s) for s in (second - 1, second))
        if before == now or second > SOUTH_FAILS:
            return ""
        if now == "north":
            return "    the window closes"
        return "(1) south's window opens" if second == FIRST_WINDOW else "    the next window opens"

    def _open_lasting(self) -> tuple[socket.socket, str | None]:
        connection = self.traffic.open_connection()
        return connection, self.traffic.ask(connection)

    def _has_moved(self, opened: Future[tuple[socket.socket, str | None]]) -> bool:
        connection, site = opened.result()
        return site is None or self.traffic.ask(connection) != site

    def _report(self, second: int, note: str) -> None:
        instant = self.start + second
        paths = (a.path for a in self.traffic.stream.arrivals() if int(a.sent) == instant)
        sites = (r.site for r in self.traffic.requests if int(r.started) == instant)
        row = f"{second:>6}    {tally(paths, plan.TRANSITS)}{tally(sites, plan.SITES)}   {note}"
        print(row.rstrip())

    def _alpha_share(self, first: int, last: int) -> float:
        sites = [
            request.site
            for request in self.traffic.requests
            if self.start + first <= request.started < self.start + last
        ]
        return sites.count("alpha") / max(len(sites), 1)

    def judge(self) -> bool:
        traffic = self.traffic
        failed = sum(request.site is None for request in traffic.requests)
        moved = sum(traffic.pool.map(self._has_moved, self.lasting))
        before = self._alpha_share(0, LOAD_REPORTED)
        after = self._alpha_share(LOAD_REPORTED + 1, END)
        stream = traffic.stream.tally(patience=1)
        sent = len(stream.departures)
        cost, lost = count_losses(stream, self.failure)
        wrong = sum(is_on_wrong_path(a, self.timetable, self.failure) for a in stream.arrivals)
        print(
            f"TCP: {len(traffic.requests)} requests, {failed} failed. Alpha's share went from "
            f"{before:.0%} to {after:.0%}; {moved} of {len(self.lasting)} open connections moved."
        )
        milliseconds = cost * 1000 // DATAGRAMS_PER_SECOND
        print(f"UDP: south's failure cost {cost} packets, or {milliseconds} ms. Apart from those:")
        print(f"packets sent {sent}, lost {lost}, on the wrong path {wrong}")
        return sent > 0 and after < before / 2 and not (failed or moved or lost or wrong)


def main() -> int:
    def interrupt(number: int, _frame: object) -> None:
        ignore_signals()
        sys.exit(128 + number)

    def ignore_signals() -> None:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)

    for number in STOP_SIGNALS:
        signal.signal(number, interrupt)
    print("Setting up seven network namespaces. Linux does all but the headend's part.\n")
    print(plan.PICTURE)
    lab = Lab()
    try:
        demo = Demo(lab)
        demo.play()
        demo.show("policies")
        demo.show("services")
        return 0 if demo.judge() else 1
    except (OSError, RuntimeError) as error:
        print(f"The demo failed: {error}", file=sys.stderr)
        for log in sorted(lab.folder.glob("*.log")):
            print(f"--- {log.name}\n{log.read_text()}", file=sys.stderr)
        return 1
    finally:
        ignore_signals()
        lab.close()


if __name__ == "__main__":
    sys.exit(main())
