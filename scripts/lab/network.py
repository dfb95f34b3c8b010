"""Namespaces, the links between them, and the processes and sockets inside them."""

import contextlib
import ctypes
import itertools
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)
_serial = itertools.count()


def wait_for(condition: Callable[[], T | None], what: str, timeout: float = 15.0) -> T:
    """Returns the condition's first true result."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout:g} s for {what}")
        time.sleep(0.02)
    return result


def _enter(descriptor: int) -> None:
    if _libc.setns(descriptor, _CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "setns")


class Host:
    """One network namespace."""

    def __init__(self, lab: "Lab", name: str) -> None:
        self.lab = lab
        self.name = name
        self.namespace = f"headway-{os.getpid()}-{next(_serial)}-{name}"
        lab.on_close(lambda: subprocess.run(["ip", "netns", "del", self.namespace], check=False))
        subprocess.run(["ip", "netns", "add", self.namespace], check=True)
        self.ip("link set lo up")
        self.sysctl("net.ipv6.conf.default.accept_dad", 0)

    def command(self, *arguments: str | Path) -> list[str]:
        return ["ip", "netns", "exec", self.namespace, *map(str, arguments)]

    def run(self, *arguments: str | Path, stdin: str | None = None) -> str:
        done = subprocess.run(self.command(*arguments), input=stdin, text=True, capture_output=True)
        if done.returncode != 0:
            raise RuntimeError(f"{arguments} failed in {self.name}: {done.stderr.strip()}")
        return done.stdout

    def ip(self, *commands: str) -> str:
        return self.run("ip", "-batch", "-", stdin="\n".join(commands) + "\n")

    def spawn(self, log: Path, *arguments: str | Path) -> "subprocess.Popen[bytes]":
        """Starts a process that ends with the lab, or with us. Ctrl-C does not reach it."""
        with log.open("ab") as output:
            process = subprocess.Popen(
                ["setpriv", "--pdeathsig=TERM", *self.command(*arguments)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                # In a session of its own, Linux may keep it off a busy CPU for most of a second.
                process_group=0,
            )
        self.lab.on_close(lambda: stop(process))
        return process

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Moves the calling thread into the namespace for a while."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.namespace}") as here:
            _enter(here.fileno())
            try:
                yield
            finally:
                _enter(home.fileno())

    def socket(self, family: int, kind: int, protocol: int = 0) -> socket.socket:
        with self.entered():
            return socket.socket(family, kind, protocol)

    def sysctl(self, key: str, value: int) -> None:
        with self.entered():
            Path("/proc/sys", *key.split(".")).write_text(str(value))

    def become_router(self) -> None:
        """Call before making its links."""
        self.sysctl("net.ipv4.ip_forward", 1)
        self.sysctl("net.ipv6.conf.all.forwarding", 1)

    def accept_srv6(self) -> None:
        """Makes Linux act as End for its own addresses, and decapsulate at the last segment."""
        self.sysctl("net.ipv6.conf.all.seg6_enabled", 1)
        self.sysctl("net.ipv6.conf.default.seg6_enabled", 1)

    def mac_of(self, interface: str) -> str:
        return self.run("cat", f"/sys/class/net/{interface}/address").strip()

    def link_local_is_ready(self, interface: str) -> bool:
        return "fe80" in self.ip(f"address show dev {interface} -tentative")


class Lab:
    """Owns namespaces, processes and a scratch folder, and removes them all on closing."""

    def __init__(self) -> None:
        self._cleanup = contextlib.ExitStack()
        self.folder = Path(tempfile.mkdtemp(prefix="headway-"))
        self.on_close(lambda: shutil.rmtree(self.folder))

    def on_close(self, action: Callable[[], object]) -> None:
        self._cleanup.callback(action)

    def close(self) -> None:
        self._cleanup.close()

    def host(self, name: str) -> Host:
        return Host(self, name)


def connect(
    a: Host,
    b: Host,
    a_addresses: list[str],
    b_addresses: list[str] | None,
    mtu: int = 1500,
    names: tuple[str, str] | None = None,
) -> None:
    """Joins two hosts by a veth pair. Each end is named after the host at the other. `b_addresses`
    is None for a host without IPv6."""
    a_name, b_name = names or (b.name, a.name)
    a.ip(f"link add {a_name} mtu {mtu} type veth peer {b_name} mtu {mtu} netns {b.namespace}")
    ends = ((a, a_name, a_addresses), (b, b_name, b_addresses))
    for host, name, addresses in ends:
        adding = (f"address add {text} dev {name}" for text in addresses or ())
        host.ip(f"link set {name} up", *adding)
    for host, name, addresses in ends:
        if addresses is not None:
            wait_for(lambda: host.link_local_is_ready(name), f"the link from {a.name} to {b.name}")


def stop(process: "subprocess.Popen[bytes]") -> int:
    process.terminate()
    try:
        return process.wait(timeout=10)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()
