"""Finds the throughput of RFC 2544, 26.1: for each size of frame, the highest rate with no loss.

With --trex it drives a TRex whose port 0 leads to the headend and whose port 1 leads back; TRex's
`interactive` folder must be on PYTHONPATH. Without, it runs a headwayd and a software generator.

    PYTHONPATH=scripts /usr/bin/python3 perf/rfc2544.py
"""

import argparse
import contextlib
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import contenders
from lab.programs import BUILD

# RFC 2544, 9.1
SIZES = [64, 128, 256, 512, 1024, 1280, 1518]
PREAMBLE_AND_GAP = 20


@dataclass
class Outcome:
    offered: int
    returned: int
    # Whether the generator managed the rate that it was asked for.
    kept_up: bool


# Takes the size of a frame, frames a second, and seconds.
Trial = Callable[[int, float, float], Outcome]


def search(passes: Callable[[float], bool], highest: float, resolution: float) -> float:
    """The highest rate that passed, or 0. One that is higher by `resolution` of it has failed."""
    if passes(highest):
        return highest
    good, bad = 0.0, highest
    while bad - good > resolution * good and bad > highest / 10_000:
        rate = (good + bad) / 2
        good, bad = (rate, bad) if passes(rate) else (good, rate)
    return good


@contextlib.contextmanager
def software() -> Iterator[Trial]:
    with contenders.running(contenders.HEADWAY) as (_, memif):
        command = [
            "taskset",
            "-c",
            str(contenders.cpus()[0]),
            f"{BUILD}/perf/generator",
            str(memif),
        ]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as generator:

            def trial(size: int, rate: float, seconds: float) -> Outcome:
                assert generator.stdin is not None and generator.stdout is not None
                print(size, rate, seconds, file=generator.stdin, flush=True)
                if not (answer := generator.stdout.readline()):
                    raise RuntimeError("the generator has ended")
                offered, returned, took = answer.split()
                return Outcome(int(offered), int(returned), float(took) < 1.01 * seconds)

            yield trial


@contextlib.contextmanager
def trex(server: str) -> Iterator[Trial]:
    from trex_profile import api, stream  # type: ignore[attr-defined]

    client = api.STLClient(server=server)
    client.connect()

    def trial(size: int, rate: float, seconds: float) -> Outcome:
        client.reset(ports=[0, 1])
        client.add_streams([stream(size)], ports=[0])
        start = time.monotonic()
        client.start(ports=[0], mult=f"{rate:.0f}pps", duration=seconds, force=True)
        client.wait_on_traffic(ports=[0])
        took = time.monotonic() - start
        time.sleep(2)  # RFC 2544, 23
        counters = client.get_stats(ports=[0, 1])
        offered, returned = counters[0]["opackets"], counters[1]["ipackets"]
        # Even the shortest encapsulation adds 40 octets; the counter may leave out the FCS.
        if counters[1]["ibytes"] < returned * (size + 36):
            raise RuntimeError("frames came back without an outer header")
        return Outcome(offered, returned, offered > 0.99 * rate * seconds and took < seconds + 2)

    try:
        yield trial
    finally:
        client.disconnect()


class Judge:
    """Says whether a rate passes, for one size of frame."""

    def __init__(self, trial: Trial, size: int, seconds: float) -> None:
        self._trial, self._size, self._seconds = trial, size, seconds
        # What made the latest trial fail, which is the lowest that did.
        self.limit = "the line"

    def __call__(self, rate: float) -> bool:
        outcome = self._trial(self._size, rate, self._seconds)
        lost = outcome.offered - outcome.returned
        print(f"{self._size} octets, {rate / 1e6:.3f} Mpps: {lost} lost", file=sys.stderr)
        if outcome.kept_up and outcome.offered > 0 and lost == 0:
            return True
        self.limit = "loss" if outcome.kept_up and lost != 0 else "the generator"
        return False


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--trex", metavar="SERVER")
    parser.add_argument("--gbps", type=float, default=10, help="the line rate (default: 10)")
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, help="with the FCS")
    parser.add_argument("--seconds", type=float, default=60, help="of a trial (default: 60)")
    parser.add_argument("--resolution", type=float, default=1, help="in percent (default: 1)")
    options = parser.parse_args()
    if min(options.gbps, options.seconds, options.resolution) <= 0 or min(options.sizes) < 64:
        parser.error("numbers must be above 0, and sizes at least 64")

    with trex(options.trex) if options.trex else software() as trial:
        print("octets     Mpps  % of the line  limited by")
        for size in options.sizes:
            line_rate = options.gbps * 1e9 / 8 / (size + PREAMBLE_AND_GAP)
            judge = Judge(trial, size, options.seconds)
            rate = search(judge, line_rate, options.resolution / 100)
            share = 100 * rate / line_rate
            print(f"{size:6} {rate / 1e6:8.3f} {share:14.1f}  {judge.limit}", flush=True)


if __name__ == "__main__":
    try:
        main()
    except (RuntimeError, TimeoutError, ImportError) as error:
        sys.exit(str(error))
