"""Checks that the folders of the code include each other only as the layers allow.

Each plane lists its folders from the bottom up. A folder may include only itself and those before
it, so no two folders include each other. The build keeps the two planes apart.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

LAYERS = {
    "include": ["headway/net", "headway", "headway/fib", "headway/dataplane"],
    "control": [
        "base", "model", "kernel", "store",
        "config/reader", "config",
        "bgp/wire", "bgp/route", "bgp/family", "bgp/update", "bgp/rib", "bgp/export", "bgp/session",
        "compile/publish", "compile/underlay", "compile/policy", "cats",
        "compile/fib", "compile/sid", "compile", "predict",
        "api/rpc", "api/show", "api/edit", "api/prometheus",
        "daemon", "announce", "cli",
    ],
    "src": [
        "cpu", "rcu", "fib", "stats", "ports/xdp", "ports", "queues", "packet", "trace",
        "stages/common", "stages/input", "stages/output", "stages/cats", "stages/steer",
        "stages/local_sid", "stages/probe", "stages", "replay", ".",
    ],
}

# What the order alone would allow: a folder, with its subfolders, and what it may not include.
FORBIDDEN = {
    "bgp": ("config", "store"),
    "compile": ("bgp", "config", "kernel", "store"),
    "cats": ("bgp", "config", "kernel", "store"),
    "config": ("kernel", "store"),
    "predict": ("bgp", "kernel", "store"),
}

# The one file in which the planes meet.
MAIN = Path("src/main.cpp")


def top(folder: str) -> str:
    return folder.split("/")[0]


def fault(root: Path, plane: str, folder: str, name: str) -> str | None:
    """Why a file in `folder` may not include `name`, if it may not."""
    layers = LAYERS[plane]
    other = str(Path(name).parent)
    if not (root / plane / name).exists():
        is_shared = plane != "include" and (root / "include" / name).exists()
        is_beside = (root / plane / folder / name).exists() and other == "."
        return None if is_shared or is_beside else "is not of this plane"
    if other in layers and layers.index(other) > layers.index(folder):
        return f"is in a higher layer than {folder}"
    if top(other) in FORBIDDEN.get(top(folder), ()):
        return f"is forbidden to {top(folder)}"
    return None


def faults(root: Path) -> Iterator[str]:
    for plane, layers in LAYERS.items():
        for file in sorted((root / plane).rglob("*")):
            path = file.relative_to(root)
            if file.suffix not in (".c", ".h", ".cpp", ".hpp") or path == MAIN:
                continue
            folder = str(file.parent.relative_to(root / plane))
            if folder not in layers:
                yield f"{path}: its folder has no place in scripts/layers.py"
                continue
            for quote, name in re.findall(r'^#include (["<])(.*)[">]', file.read_text(), re.M):
                if quote == "<" and name.startswith("rte_") and plane != "src":
                    yield f"{path}: {name} is DPDK's, which only src may include"
                if quote == '"' and (why := fault(root, plane, folder, name)):
                    yield f"{path}: {name} {why}"


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1]
    found = list(faults(root))
    for line in found:
        print(line)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
