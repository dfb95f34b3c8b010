"""S-BFD both ways with the bfdd of FRR 10, which `scripts/test --all` unpacks from Debian 13."""

import json
import shutil
import tempfile
from pathlib import Path

import pytest
from lab.network import stop, wait_for
from lab.two_paths import DELAYS, ENDPOINT, GATEWAYS, HEADEND_SID, SOURCE, path, policy
from relayed.bed import probe
from testbed import local_sid

ROOT = Path(__file__).resolve().parents[3] / "build/frr10"
LIBRARIES = ROOT / "usr/lib/x86_64-linux-gnu"
# Debian 13's programs need its C library, and so its loader.
LOADER = LIBRARIES / "ld-linux-x86-64.so.2", "--library-path", f"{LIBRARIES}:{LIBRARIES}/frr"


class Bfdd:
    """It needs zebra, to learn of the interfaces."""

    def __init__(self, bed, host):
        self._host = host
        self._folder = Path(tempfile.mkdtemp(dir=bed.lab.folder))
        bed.lab.folder.chmod(0o711)
        shutil.chown(self._folder, "frr", "frr")
        for daemon in ("zebra", "bfdd"):
            process = host.spawn(
                bed.lab.folder / f"{daemon}.log",
                *(*LOADER, ROOT / "usr/lib/frr" / daemon),
                *("--vty_port", "0", "--log", "stdout", "--vty_socket", self._folder),
                *("--pid_file", self._folder / f"{daemon}.pid", "--socket", self._folder / "zserv"),
            )
            bed.on_leaving(stop, process)
            wait_for((self._folder / f"{daemon}.vty").exists, f"{daemon} to start")

    def _run(self, *lines):
        commands = [part for line in lines for part in ("-c", line)]
        vtysh = *LOADER, ROOT / "usr/bin/vtysh", "--vty_socket", self._folder
        return self._host.run(*vtysh, *commands)

    def configure(self, *lines):
        self._run("configure", "bfd", *lines)

    def wait_for_session(self, status):
        def statuses():
            return [peer["status"] for peer in json.loads(self._run("show bfd peers json"))]

        wait_for(lambda: statuses() == [status], f"bfdd's session to be {status}")


@pytest.fixture
def bfdd(needs_all, relayed):
    relayed.add_address(relayed.routers["north"], ENDPOINT)
    return Bfdd(relayed, relayed.routers["north"])


def test_bfdd_reflects_headways_probes(bfdd, relayed):
    bfdd.configure(f"sbfd reflector source-address {ENDPOINT} discriminator 456")
    relayed.reload(
        policy(1, path("north"), options=probe("20ms", mode="sbfd", discriminator=456))
        + policy(2, path("north"), options=probe("20ms", 3, mode="sbfd", discriminator=457))
    )
    relayed.wait_for_probes(north="up")
    assert wait_for(lambda: relayed.probe_of("north")["round_trip"], "it") >= 2 * DELAYS["north"]
    relayed.wait_for_probes(color=2, north="dead")
    assert relayed.probe_of("north")["times_dead"] == 0

    relayed.links["north"].cut()
    relayed.wait_for_probes(north="dead")
    relayed.links["north"].mend()
    relayed.wait_for_probes(north="up")
    assert "probe_malformed" not in relayed.drops()


@pytest.mark.parametrize("sid", [None, HEADEND_SID], ids=["plain", "over SRv6"])
def test_headway_reflects_bfdds_probes(bfdd, relayed, sid):
    local = GATEWAYS["north"]
    config = f'[reflector]\nsbfd_discriminators = [456]\nsources = ["{local}"]\n'
    peer = f"peer {SOURCE} bfd-mode sbfd-init bfd-name a multihop local-address {local}"
    peer += " remote-discr 456"
    if sid:
        config += local_sid(sid, "End.DT6")
        peer += f" srv6-source-ipv6 {local} srv6-encap-data {sid}"
    relayed.reload(config)
    bfdd.configure(peer, "transmit-interval 100")
    bfdd.wait_for_session("up")
    assert relayed.events()["probes_reflected"] > 0 and relayed.drops() == {}
    assert any(each["packets"] for each in relayed.daemon.show("sids")["local_sids"]) == bool(sid)

    relayed.reload(config.replace("456", "457"))
    bfdd.wait_for_session("down")
    relayed.reload(config)
    bfdd.wait_for_session("up")
