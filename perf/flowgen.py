"""A contender under the load of testpmd, which sends IPv4 frames as fast as the link takes them,
and counts those that come back. Between its turns both are frozen."""

import contextlib
import os
import re
import signal
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import contenders
from lab.network import wait_for

FCS = 4
# To fill the caches again after the other contenders' turns.
WARM_UP = 0.02


@dataclass
class Reading:
    packets: int
    octets: int
    # Since the reading before, by testpmd's own clock.
    mpps: float


class Pair:
    def __init__(
        self, contender: contenders.Contender, pid: int, generator: "subprocess.Popen[str]"
    ) -> None:
        self.contender = contender
        self._pids = (pid, generator.pid)
        self._generator = generator

    def start(self) -> None:
        self._tell("start")
        wait_for(lambda: self._read().packets, f"frames to come back from {self.contender.name}")
        self.signal(signal.SIGSTOP)

    def turn(self, seconds: float) -> float:
        """Gives the Mpps that came back."""
        self.signal(signal.SIGCONT)
        time.sleep(WARM_UP)
        first = self._read()
        time.sleep(seconds)
        last = self._read()
        self.signal(signal.SIGSTOP)

        name = self.contender.name
        if last.packets == first.packets:
            raise RuntimeError(f"nothing came back from {name} in a whole turn")
        size = (last.octets - first.octets) / (last.packets - first.packets)
        if round(size) != contenders.FRAME - FCS + self.contender.added:
            raise RuntimeError(f"{name} sent frames of {size:.1f} octets")
        return last.mpps

    def signal(self, number: int) -> None:
        for pid in self._pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def _tell(self, command: str) -> None:
        # If it has ended, reading says why.
        assert self._generator.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            os.write(self._generator.stdin.fileno(), f"{command}\n".encode())

    def _read(self) -> Reading:
        self._tell("show port stats 0")
        assert self._generator.stdout is not None
        report = ""
        for line in self._generator.stdout:
            report += line
            fields = r"RX-packets: *(\d+) .*?RX-bytes: *(\d+).*Rx-pps: *(\d+)"
            if found := re.search(fields, report, re.DOTALL):
                return Reading(int(found[1]), int(found[2]), int(found[3]) / 1e6)
        raise RuntimeError(f"the generator for {self.contender.name} has ended:\n{report}")


def generator_command(memif: Path) -> list[str]:
    options = ("-i", "--forward-mode=flowgen", f"--txpkts={contenders.FRAME}")
    testpmd = contenders.testpmd(contenders.cpus()[0], f"role=client,socket={memif}", *options)
    return [*contenders.ENDS_WITH_US, "stdbuf", "--output=L", *testpmd]


@contextlib.contextmanager
def loaded(contender: contenders.Contender) -> Iterator[Pair]:
    with contenders.running(contender) as (pid, memif):
        # A socket is made a little before its owner takes calls on it, and testpmd calls once.
        time.sleep(0.5)
        pipe = subprocess.PIPE
        with subprocess.Popen(
            generator_command(memif), stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, text=True
        ) as generator:
            pair = Pair(contender, pid, generator)
            try:
                pair.start()
                yield pair
            finally:
                generator.kill()
                pair.signal(signal.SIGCONT)
