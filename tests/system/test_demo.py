"""The demo passes, can fail, and leaves nothing behind."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from lab.demo import is_on_wrong_path
from lab.demo_network import Timetable
from lab.demo_traffic import Arrival

SCRIPTS = Path(__file__).resolve().parents[2] / "scripts"


@pytest.fixture
def demo():
    """The running demo. Afterwards, its processes and namespaces must be gone."""
    process = subprocess.Popen(
        [sys.executable, "-u", "-m", "lab.demo"],
        cwd=SCRIPTS,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    try:
        for line in process.stdout:
            if line.split()[:1] == ["0"]:
                break
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        assert len(children) == 4
        yield process
    finally:
        process.terminate()
        process.communicate(timeout=30)
    assert [pid for pid in children if Path("/proc", pid).exists()] == []
    assert [name for name in os.listdir("/run/netns") if f"-{process.pid}-" in name] == []


def test_the_demo_passes(demo):
    output = demo.stdout.read()
    assert demo.wait() == 0, output
    assert re.search(r"packets sent \d{5}, lost 0, on the wrong path 0\n$", output)


def test_the_demo_fails_if_packets_are_lost(demo):
    south = next(
        name
        for name in os.listdir("/run/netns")
        if f"-{demo.pid}-" in name and name.endswith("south")
    )
    subprocess.run(["ip", "-n", south, "route", "del", "fc00:0:a::/48"], check=True)
    output = demo.stdout.read()
    assert demo.wait() == 1, output
    assert re.search(r"lost [1-9]\d+, on the wrong path 0\n$", output)


def test_ctrl_c_ends_the_demo(demo):
    demo.send_signal(signal.SIGINT)
    assert demo.wait(timeout=30) == 130


def test_a_path_is_right_only_if_some_moment_of_the_flight_allows_it():
    def wrong(sent, received, taken):
        return is_on_wrong_path(Arrival(0, sent, received, taken), Timetable(start=100))

    assert not wrong(99.999, 100.001, "north") and not wrong(99.999, 100.001, "south")
    assert wrong(100.0, 100.001, "north")
    assert wrong(99.998, 99.999, "south")
