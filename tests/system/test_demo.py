"""The demo passes, can fail, and leaves nothing behind."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from lab.demo import count_losses, is_on_wrong_path
from lab.demo_network import STREAM_ADDRESS, Timetable
from lab.stream import Arrival, Tally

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
        assert len(children) == 5
        yield process
    finally:
        process.terminate()
        process.communicate(timeout=30)
    assert [pid for pid in children if Path("/proc", pid).exists()] == []
    assert [name for name in os.listdir("/run/netns") if f"-{process.pid}-" in name] == []


def test_the_demo_passes(demo):
    output = demo.stdout.read()
    assert demo.wait() == 0, output
    assert re.search(r"south's failure cost [1-9]\d+ packets", output)
    assert re.search(r"packets sent \d{5}, lost 0, on the wrong path 0\n$", output)


def test_the_demo_fails_if_packets_are_lost(demo):
    alpha = next(
        name
        for name in os.listdir("/run/netns")
        if f"-{demo.pid}-" in name and name.endswith("alpha")
    )
    # Probes would lead the stream around a broken path, so its destination goes.
    subprocess.run(["ip", "-n", alpha, "address", "del", STREAM_ADDRESS, "dev", "lo"], check=True)
    output = demo.stdout.read()
    assert demo.wait() == 1, output
    assert re.search(r"lost [1-9]\d+, on the wrong path 0\n$", output)


def test_ctrl_c_ends_the_demo(demo):
    demo.send_signal(signal.SIGINT)
    assert demo.wait(timeout=30) == 130


def test_south_is_right_only_in_its_windows_and_north_only_near_their_edges_or_the_failure():
    def wrong(sent, taken):
        return is_on_wrong_path(Arrival(0, sent, sent + 0.02, taken), Timetable(100), failure=109)

    assert [wrong(sent, "south") for sent in (99.9, 99.99, 102.99, 103)] == [1, 0, 0, 1]
    assert [wrong(sent, "north") for sent in (99, 100.1, 101, 102.9)] == [0, 0, 1, 0]
    assert [wrong(sent, "north") for sent in (108, 109.5)] == [1, 0]


def test_the_failure_explains_only_the_losses_around_it():
    departures = [103, 108.99, 109.1, 109.2, 110]
    assert count_losses(Tally(departures, [Arrival(3, 0, 0, "north")]), failure=109) == (2, 2)
