"""The rate of a whole headwayd over memif, beside that of testpmd, and of VPP if VPP_DIR names an
installation. testpmd on another CPU sends IPv4 frames of 64 octets as fast as the link takes them,
and counts those that come back. The contenders take turns, and each one's best turn counts."""

import argparse
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import contenders

FRAME, FCS = 64, 4


def mpps_of(contender: contenders.Contender, seconds: float) -> float:
    with contenders.running(contender) as memif:
        # A socket is made a little before its owner takes calls on it.
        time.sleep(0.5)
        command = contenders.testpmd(
            contenders.cpus()[0],
            f"role=client,socket={memif}",
            *("-i", "--forward-mode=flowgen", f"--txpkts={FRAME}"),
        )
        pipe = subprocess.PIPE
        generator = subprocess.Popen(
            [*contenders.ENDS_WITH_US, *command],
            stdin=pipe,
            stdout=pipe,
            stderr=subprocess.STDOUT,
            text=True,
        )
        try:
            assert generator.stdin is not None
            for line, pause in (("start", 1.5), ("show port stats 0", seconds)):
                print(line, file=generator.stdin, flush=True)
                time.sleep(pause)
            report = generator.communicate("show port stats 0\nstop\nquit\n", timeout=30)[0]
        finally:
            generator.kill()
            generator.wait()

    totals = re.findall(r"RX-packets: *(\d+) .*RX-bytes: *(\d+)", report)
    rates = re.findall(r"Rx-pps: *(\d+)", report)
    if len(totals) != 2 or rates[1] == "0":
        raise RuntimeError(f"nothing came back from {contender.name}:\n{report}")
    packets, octets = (int(last) - int(first) for first, last in zip(*totals))
    if round(octets / packets) != FRAME - FCS + contender.added:
        raise RuntimeError(f"{contender.name} sent frames of {octets / packets:.1f} octets")
    return int(rates[1]) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(prog="perf/compare", description=__doc__)
    parser.add_argument("--turns", type=int, default=15)
    parser.add_argument("--seconds", type=float, default=1, help="of each turn")
    options = parser.parse_args()
    if options.turns < 1 or options.seconds <= 0:
        parser.error("--turns and --seconds must be above 0")
    field = [contenders.HEADWAY, contenders.TESTPMD]
    if installation := os.environ.get("VPP_DIR"):
        field.append(contenders.vpp(Path(installation)))

    turns = [[mpps_of(each, options.seconds) for each in field] for _ in range(options.turns)]
    ours = max(turn[0] for turn in turns)
    print("            best Mpps  Headway / it  all turns")
    for contender, rates in zip(field, zip(*turns)):
        each = " ".join(f"{rate:.1f}" for rate in rates)
        print(f"{contender.name:11} {max(rates):9.2f} {ours / max(rates):13.2f}  {each}")


if __name__ == "__main__":
    try:
        main()
    except (RuntimeError, TimeoutError) as error:
        sys.exit(str(error))
