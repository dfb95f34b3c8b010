"""The rate of a whole headwayd over memif, beside that of testpmd, and of VPP if VPP_DIR names an
installation. testpmd on another CPU sends IPv4 frames of 64 octets, and counts those that come
back. The contenders take turns, and each one's best turn counts. The ceiling is what the generator
can take in of frames as long as Headway's, from a sender that forwards nothing."""

import argparse
import contextlib
import os
import statistics
import sys
from pathlib import Path

import contenders
import flowgen


def report(names: list[str], turns: list[list[float]]) -> None:
    """Headway is the first of each turn."""
    ours = [turn[0] for turn in turns]
    print(f"{'':11}{'Mpps':^24}{'Headway / it':^28}")
    print(f"{'':11}{'best':>8}{'median':>8}{'worst':>8}{'of the best':>14}{'turn by turn':>14}")
    for name, rates in zip(names, zip(*turns)):
        paired = statistics.median(one / other for one, other in zip(ours, rates))
        figures = f"{max(rates):8.2f}{statistics.median(rates):8.2f}{min(rates):8.2f}"
        print(f"{name:11}{figures}{max(ours) / max(rates):14.2f}{paired:14.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="perf/compare", description=__doc__)
    parser.add_argument("--turns", type=int, default=150)
    parser.add_argument("--seconds", type=float, default=0.2, help="of each turn")
    options = parser.parse_args()
    if options.turns < 1 or options.seconds <= 0:
        parser.error("--turns and --seconds must be above 0")
    field = [contenders.HEADWAY, contenders.CEILING, contenders.TESTPMD]
    if installation := os.environ.get("VPP_DIR"):
        field.append(contenders.vpp(Path(installation)))

    with contextlib.ExitStack() as stack:
        pairs = [stack.enter_context(flowgen.loaded(contender)) for contender in field]
        turns = [[pair.turn(options.seconds) for pair in pairs] for _ in range(options.turns)]
    report([contender.name for contender in field], turns)


if __name__ == "__main__":
    try:
        main()
    except (RuntimeError, TimeoutError) as error:
        sys.exit(str(error))
