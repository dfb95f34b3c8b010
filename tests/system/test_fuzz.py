"""A few seconds of each fuzz target, from its seeds. `scripts/fuzz` runs them for longer."""

import os
import re
import subprocess

import pytest
from builds import ROOT, UNOPTIMIZED


@pytest.mark.parametrize("target", ["bgp", "config", "pipeline", "probes", "socket", "state"])
def test_fuzzing_finds_nothing(fuzzers, target):
    command = [ROOT / "scripts/fuzz", "3", target]
    done = subprocess.run(command, env=os.environ | UNOPTIMIZED, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    # Seeds that are refused at once would reach a few hundred edges.
    assert int(re.search(rf"{target}: .* cov: (\d+)", done.stdout)[1]) > 2000
