"""Looking at a running process from outside, and holding one of its threads still."""

import contextlib
import ctypes
import os
from pathlib import Path

from lab.programs import HEADWAYD

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207

# ASan keeps freed memory for a while, and reserves terabytes of address space.
HAS_ASAN = HEADWAYD.exists() and b"__asan_init" in HEADWAYD.read_bytes()


def threads_of(process):
    """Each thread's status, by its id."""
    threads = {}
    for task in Path(f"/proc/{process.pid}/task").iterdir():
        # A reload's thread may end meanwhile.
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            lines = (task / "status").read_text().splitlines()
            threads[int(task.name)] = dict(line.split(":\t", 1) for line in lines)
    return threads


def workers_of(process):
    return [id for id, each in threads_of(process).items() if "worker" in each["Name"]]


def resident_mib(process):
    return int(threads_of(process)[process.pid]["VmRSS"].split()[0]) / 1024


def assert_flat(before_mib, after_mib):
    """The heap grows by huge pages of 2 MiB."""
    assert HAS_ASAN or after_mib - before_mib <= 6


def capped(mib):
    """A command that runs another with at most that much memory."""
    return [] if HAS_ASAN else ["prlimit", f"--data={mib << 20}"]


@contextlib.contextmanager
def stopped(thread_id):
    """Holds one thread still, as a debugger would, while the rest of its process runs."""
    libc = ctypes.CDLL(None, use_errno=True)
    for request in (PTRACE_SEIZE, PTRACE_INTERRUPT):
        assert libc.ptrace(request, thread_id, None, None) == 0, os.strerror(ctypes.get_errno())
    os.waitpid(thread_id, 0)
    try:
        yield
    finally:
        libc.ptrace(PTRACE_DETACH, thread_id, None, None)
