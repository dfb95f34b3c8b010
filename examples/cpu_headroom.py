#!/usr/bin/python3
"""Reports how much of this host's CPU is idle, as a CATS metric.

On a site's host, over BGP:   cpu_headroom.py --announce peers.toml SERVICE EGRESS
On the headend's own host:    cpu_headroom.py --socket /run/headway/control.sock SERVICE EGRESS

peers.toml is a file for `headway announce` with a [bgp] table. The capability is 100 for each CPU,
so hosts of different sizes compare.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path


def cpu_times() -> tuple[int, int]:
    """The idle time and all time of the CPUs that we may run on, in clock ticks."""
    ours = {f"cpu{number}" for number in os.sched_getaffinity(0)}
    idle = total = 0
    for line in Path("/proc/stat").read_text().splitlines():
        name, *fields = line.split()
        if name in ours:
            # The fields after the eighth are part of the first two. Waiting for I/O is idling.
            ticks = [int(field) for field in fields[:8]]
            idle += ticks[3] + ticks[4]
            total += sum(ticks)
    return idle, total


def reports(options: argparse.Namespace) -> Iterator[dict[str, str]]:
    """The keys of a [[metric]] table, once in each interval."""
    while True:
        idle_before, total_before = cpu_times()
        time.sleep(options.interval)
        idle, total = cpu_times()
        percent = 100 * (idle - idle_before) // max(total - total_before, 1)
        yield {
            "service": options.service,
            "egress": options.egress,
            "capability": str(100 * len(os.sched_getaffinity(0))),
            "available": f"{min(max(percent, 0), 100)}%",
        }


def set_over_socket(options: argparse.Namespace) -> None:
    for report in reports(options):
        flags = [f"--{key}={value}" for key, value in report.items()]
        # A headend that is restarting gets the next report, but a wrong one would stay wrong.
        done = subprocess.run(
            [options.headway, "--socket", options.socket, "metric", "set", *flags]
        )
        if done.returncode == 2:
            sys.exit(2)


def announce(options: argparse.Namespace) -> None:
    """Keeps one `headway announce` running, and has it read each new report."""
    peers = options.announce.read_text()
    announcer = None
    with tempfile.TemporaryDirectory() as folder:
        current, fresh = Path(folder, "metric.toml"), Path(folder, "fresh.toml")
        try:
            for report in reports(options):
                table = "".join(f'{key} = "{value}"\n' for key, value in report.items())
                fresh.write_text(f"{peers}\n[[metric]]\n{table}")
                fresh.replace(current)
                if announcer is None:
                    announcer = subprocess.Popen([options.headway, "announce", current])
                elif announcer.poll() is None:
                    announcer.send_signal(signal.SIGHUP)
                else:
                    sys.exit(announcer.returncode)
        finally:
            if announcer is not None:
                announcer.terminate()
                announcer.wait()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("service", help="the service's address")
    parser.add_argument("egress", help="the endpoint of the policies that lead to this site")
    route = parser.add_mutually_exclusive_group(required=True)
    route.add_argument("--announce", type=Path, metavar="FILE")
    route.add_argument("--socket", metavar="PATH")
    parser.add_argument("--interval", type=float, default=5, help="seconds between reports")
    parser.add_argument("--headway", default="headway", help="the program to run")
    options = parser.parse_args()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit())
    (announce if options.announce else set_over_socket)(options)


if __name__ == "__main__":
    main()
