"""Builds that take minutes. They run from the start of the session, on the CPU time that the other
tests leave, and the tests that need them come last."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SYSTEM_PATH = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"}
UNOPTIMIZED = {"HEADWAY_OPTIMIZATION": "0"}


class Build:
    def __init__(self, folder, command, cwd, variables):
        self.folder = folder
        self._log = folder / "build.log"
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                ["chrt", "--idle", "0", *command],
                cwd=cwd,
                env=os.environ | variables,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                process_group=0,
            )

    def wait(self):
        assert self._process.wait() == 0, self._log.read_text()[-5000:]
        return self.folder

    def stop(self):
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGTERM)
            self._process.wait()


def package(folder):
    source = folder / "headway"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns("build", "build-*", ".*"))
    # Optimising and debug information would take three times as long.
    quick = {"DEB_BUILD_OPTIONS": "noopt noautodbgsym", "DEB_CXXFLAGS_APPEND": "-g0"}
    return Build(folder, ["dpkg-buildpackage", "-b", "--no-sign"], source, SYSTEM_PATH | quick)


def fuzzers(folder):
    return Build(folder, ["scripts/fuzz", "0"], ROOT, UNOPTIMIZED)


BUILDS = {"package": package, "fuzzers": fuzzers}
