"""The lint that holds the code to its layers."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts/layers.py"
HEADERS = [
    "include/headway/time.hpp", "control/base/log.hpp", "control/model/policy.hpp",
    "control/bgp/wire/open.hpp", "control/config/config.hpp", "src/fib/fib.hpp",
]


@pytest.mark.parametrize("file, include, complaint", [
    ("control/model/new.cpp", '"base/log.hpp"', ""),
    ("control/model/new.cpp", '"headway/time.hpp"', ""),
    ("src/main.cpp", '"base/log.hpp"', ""),
    ("control/model/new.cpp", '"bgp/wire/open.hpp"', "higher layer"),
    ("control/model/new.cpp", '"config/config.hpp"', "higher layer"),
    ("control/compile/new.cpp", '"bgp/wire/open.hpp"', "forbidden to compile"),
    ("control/model/new.cpp", "<rte_mbuf.h>", "DPDK"),
    ("control/model/new.cpp", '"fib/fib.hpp"', "not of this plane"),
    ("src/worker.cpp", '"base/log.hpp"', "not of this plane"),
    ("control/unknown/new.cpp", '"base/log.hpp"', "has no place"),
])
def test_an_include_is_allowed_only_down_the_layers(tmp_path, file, include, complaint):
    for name in [*HEADERS, file]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / file).write_text(f"#include {include}\n")
    done = subprocess.run([sys.executable, SCRIPT, tmp_path], capture_output=True, text=True)
    assert done.returncode == (1 if complaint else 0), done.stdout + done.stderr
    assert complaint in done.stdout
