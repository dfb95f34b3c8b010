"""Forwarders on a memif link. Each runs on one CPU, and sends back over the link what it gets."""

import contextlib
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from lab.network import stop, wait_for
from lab.programs import HEADWAYD

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "memif.toml"
# Where testpmd sends what it generates.
MAC = "00:01:02:03:04:01"
FRAME, ENCAPSULATION = 64, 48 + 3 * 16
# A frozen process would not act on any other signal.
ENDS_WITH_US = ("setpriv", "--pdeathsig=KILL")

VPP_STARTUP = """
unix {{ nodaemon runtime-dir {folder} exec {folder}/commands }}
api-segment {{ prefix {name} }}
socksvr {{ socket-name {folder}/api.sock }}
statseg {{ socket-name {folder}/stats.sock }}
cpu {{ main-core {cpu} }}
plugins {{ path {plugins} plugin default {{ disable }} plugin memif_plugin.so {{ enable }} }}
"""
VPP_COMMANDS = """
create memif socket id 1 filename {folder}/memif.sock
create interface memif socket-id 1 id 0 master hw-addr {mac}
set interface ip address memif1/0 192.0.2.1/24
set interface ip address memif1/0 2001:db8:2::1/64
set ip neighbor memif1/0 2001:db8:2::2 02:00:00:00:02:02 static
ip route add fc00::/16 via 2001:db8:2::2 memif1/0
set sr encaps source addr 2001:db8:2::1
sr policy add bsid fc01::1 next fc00:0:1:: next fc00:0:2:: next fc00:0:e:d4:: encap
sr steer l3 10.0.0.0/8 via bsid fc01::1
set interface state memif1/0 up
"""


@dataclass
class Contender:
    name: str
    # Writes its files into a folder, and gives the command that makes `memif.sock` there.
    prepare: Callable[[Path], list[str]]
    # The octets that it must add to each frame.
    added: int


def cpus() -> tuple[int, int]:
    """The generator's, and the forwarder's."""
    allowed = sorted(os.sched_getaffinity(0))
    if len(allowed) < 2:
        raise RuntimeError("this needs two CPUs")
    return allowed[0], allowed[-1]


def testpmd(cpu: int, memif: str, *options: str) -> list[str]:
    return [
        *"dpdk-testpmd --no-huge -m 512 --no-pci --no-shconf --no-telemetry".split(),
        f"--lcores=0@{cpus()[0]},1@{cpu}",
        f"--vdev=net_memif0,socket-abstract=no,{memif}",
        *"-- --total-num-mbufs=8192 --burst=64 --port-topology=loop".split(),
        *options,
    ]


def serving_testpmd(folder: Path, *options: str) -> list[str]:
    memif = f"role=server,socket={folder}/memif.sock"
    return testpmd(cpus()[1], memif, "--stats-period=60", *options)


def prepare_testpmd(folder: Path) -> list[str]:
    return serving_testpmd(folder, "--forward-mode=io")


def prepare_ceiling(folder: Path) -> list[str]:
    """No forwarder: it discards what comes, and sends copies of a frame as long as Headway's."""
    size = f"--txpkts={FRAME + ENCAPSULATION}"
    return serving_testpmd(folder, "--forward-mode=flowgen", "--flowgen-clones=63", size)


def prepare_headway(folder: Path) -> list[str]:
    config = folder / "headend.toml"
    config.write_text(EXAMPLE.read_text().replace("/run/headway", str(folder)))
    return [str(HEADWAYD), "--config", str(config)]


def vpp(installation: Path) -> Contender:
    program = installation / "bin" / "vpp"
    plugin = next(installation.glob("lib*/**/vpp_plugins/memif_plugin.so"), None)
    if plugin is None or not program.exists():
        raise RuntimeError(f"{installation} holds no bin/vpp, or no memif plugin under lib")
    plugins = plugin.parent

    def prepare(folder: Path) -> list[str]:
        startup = VPP_STARTUP.format(
            folder=folder, name=folder.name, cpu=cpus()[1], plugins=plugins
        )
        (folder / "startup.conf").write_text(startup)
        (folder / "commands").write_text(VPP_COMMANDS.format(folder=folder, mac=MAC))
        return [str(program), "-c", str(folder / "startup.conf")]

    return Contender("VPP", prepare, ENCAPSULATION)


TESTPMD = Contender("testpmd io", prepare_testpmd, 0)
HEADWAY = Contender("Headway", prepare_headway, ENCAPSULATION)
CEILING = Contender("ceiling", prepare_ceiling, ENCAPSULATION)


@contextlib.contextmanager
def running(contender: Contender) -> Iterator[tuple[int, Path]]:
    """Gives its process id, and the path of its memif socket."""
    with tempfile.TemporaryDirectory(prefix="headway-") as name:
        folder = Path(name)
        log, memif = folder / "log", folder / "memif.sock"
        with log.open("wb") as output:
            command = [*ENDS_WITH_US, *contender.prepare(folder)]
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        try:
            wait_for(lambda: memif.exists() or process.poll() is not None, contender.name)
            if process.poll() is not None:
                raise RuntimeError(f"{contender.name} did not start:\n{log.read_text()}")
            yield process.pid, memif
        finally:
            stop(process)
