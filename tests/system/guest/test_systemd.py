"""The unit, with all its hardening, under a real systemd."""

import json

import pytest
from lab.network import wait_for
from qemu import Guest
from scapy.layers.l2 import Ether
from testbed import DESTINATION, SOURCE, bgp, path, policy, steer
from wire import Probe, udp_to

INTERFACE_MAC, NIC_MAC, NIC = "02:00:00:00:00:01", "02:00:00:00:00:02", "0000:00:04.0"
TAP = "script=no,downscript=no,vnet_hdr=off"
HARDWARE = f"""
-machine q35,kernel-irqchip=split -m 2G -smp 2 -device intel-iommu,intremap=on
-netdev tap,id=acc,ifname=acc,{TAP} -netdev tap,id=core,ifname=core,{TAP}
-device virtio-net-pci,bus=pcie.0,addr=5,netdev=acc,mac={INTERFACE_MAC},romfile=
-device e1000e,bus=pcie.0,addr=4,netdev=core,mac={NIC_MAC},romfile=
"""
CONFIG = f"""
[headend]
source = "{SOURCE}"
[prometheus]
[[port]]
name = "acc"
interface = "eth0"
[[port]]
name = "core"
pci = "{NIC}"
[[route]]
prefix = "fc00::/16"
port = "core"
via = "fe80::2"
[[neighbor]]
address = "fe80::2"
port = "core"
mac = "02:00:00:00:00:99"
"""

# The unit is as built, but for where the programs are and for what a whole system would start.
SET_UP = f"""
ip link set lo up; ip link set eth0 up
echo vfio-pci >/sys/bus/pci/devices/{NIC}/driver_override
echo {NIC} >/sys/bus/pci/drivers_probe
echo 128 >/proc/sys/vm/nr_hugepages
mkdir -p /etc/systemd/system /etc/headway /var/tmp /var/lib
echo root:x:0:0::/:/bin/sh >/etc/passwd
cd /etc/systemd/system
sed -E 's,^(Exec[A-Za-z]+=)[^ ]*/,\\1/build/,; /^(Wants|After)=/c DefaultDependencies=no' \\
  /build/dist/headway.service >headway.service
printf '[Service]\\nStandardOutput=append:/share/headwayd.log\\nTimeoutSec=180\\n' >>headway.service
ln -s /dev/null systemd-tmpfiles-setup.service
echo '[Unit]' >empty.target
echo 'SYSTEMD_GENERATOR_PATH=/none exec /usr/lib/systemd/systemd --unit=empty.target' \
  >/share/next-init
"""


@pytest.fixture
def guest(guest_lab):
    made = Guest(guest_lab, HARDWARE)
    made.run(SET_UP)
    wait_for(lambda: made.attempt("systemctl is-active empty.target")[0] == 0, "systemd", 120)
    yield made
    print(made.attempt("cat /share/headwayd.log; systemctl status headway")[1])


def test_the_service_is_ready_when_it_forwards_and_reloads(guest, guest_lab):
    far = guest_lab.host("far")
    for wire in ("acc", "core"):
        guest.plug(wire, far)
    access, core = Probe(far, "acc"), Probe(far, "core")

    def configure(sid):
        (guest.share / "headend.toml").write_text(CONFIG + bgp() + steer() + policy(path(sid)))
        guest.run("cp /share/headend.toml /etc/headway/")

    def segments():
        access.send(Ether(dst=INTERFACE_MAC) / udp_to(DESTINATION))
        return core.take(1)[0].segments

    def show(what):
        return json.loads(guest.run(f"headway --json show {what}"))

    configure("fc00:0:1::")
    guest.run("systemctl start headway && test -S /run/headway/control.sock")
    wait_for(lambda: show("policies")["policies"][0]["state"] == "up", "the NIC's link", 60)
    assert segments() == ["fc00:0:1::"]
    configure("fc00:0:2::")
    guest.run("systemctl reload headway")
    assert segments() == ["fc00:0:2::"]
    configure("nonsense")
    assert guest.attempt("systemctl reload headway")[0] != 0
    assert segments() == ["fc00:0:2::"]
    status = guest.run("cat /proc/$(systemctl show -P MainPID headway)/status")
    assert "NoNewPrivs:\t1" in status and "Seccomp:\t2" in status
    guest.run("systemctl stop headway")
    assert guest.run("systemctl show -P Result headway") == "success\n"
    assert "warning" not in guest.run("grep -v alarm /share/headwayd.log")
