"""Runs clang-tidy on all C++ code, or on the files and folders named, a folder at a time.

Much of clang-tidy's time goes into the libraries' headers. Giving it the sources of a folder as one
unit reads those once, and so is several times faster. The price is that two files of a folder
cannot define the same private name.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build"


def compiler_flags(command: str) -> tuple[str, ...]:
    words = shlex.split(command)
    first = next(i for i, word in enumerate(words) if word.startswith("-"))
    return tuple(words[first : words.index("-MD")])


def sources_of(compiled: Path) -> list[Path]:
    """The build makes units of several sources, too."""
    if not compiled.is_relative_to(BUILD):
        return [compiled]
    return [Path(name).resolve() for name in re.findall(r"#include ?<(.*)>", compiled.read_text())]


def unit_folder(source: Path) -> Path:
    """A folder such as control/bgp, with its subfolders."""
    return ROOT.joinpath(*source.parent.relative_to(ROOT).parts[:2])


def find_units(places: list[Path]) -> dict[tuple[Path, tuple[str, ...]], list[Path]]:
    """The sources that share a folder and their flags."""
    units = defaultdict(list)
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        for source in sources_of((BUILD / entry["file"]).resolve()):
            if source.suffix == ".cpp" and any(source.is_relative_to(place) for place in places):
                units[unit_folder(source), compiler_flags(entry["command"])].append(source)
    return units


def check(number: int, folder: Path, flags: tuple[str, ...], sources: list[Path]) -> bool:
    # The static analyser looks into included sources only if the unit has a name like this.
    unit = BUILD / "tidy" / f"UnifiedSource{number}.cpp"
    unit.parent.mkdir(exist_ok=True)
    unit.write_text("".join(f'#include "{source}"  // NOLINT\n' for source in sources))
    # It would spend minutes in the macros of the tests, which have few paths to explore.
    skipped = ["--checks=-clang-analyzer-*"] if ROOT / "tests" in folder.parents else []
    command = ["clang-tidy-22", "--quiet", *skipped, str(unit), "--", *flags]
    done = subprocess.run(command, cwd=BUILD, capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stdout + done.stderr)
    return done.returncode == 0


def main() -> int:
    places = [Path(argument).resolve() for argument in sys.argv[1:]] or [ROOT]
    units = sorted(find_units(places).items(), key=lambda unit: -len(unit[1]))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        jobs = [pool.submit(check, n, *key, sources) for n, (key, sources) in enumerate(units)]
    return 0 if jobs and all(job.result() for job in jobs) else 1


if __name__ == "__main__":
    sys.exit(main())
