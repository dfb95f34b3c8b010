"""headwayd in the guest, on emulated NICs behind an IOMMU."""

import re
from pathlib import Path

import pytest
from bgp_peer import Connection, policy_update, segment_list
from lab.network import wait_for
from qemu import Guest, GuestDaemon
from scapy.layers.inet6 import ICMPv6PacketTooBig
from scapy.layers.l2 import Dot1Q, Ether
from srv6 import aged, reply_to, tunnel
from testbed import DESTINATION, NORTH, SOURCE, bgp, local_sid, path, policy, steer
from wire import MARK, Probe, assert_same, is_traffic, udp_to

ACCESS, CORE, MANY_QUEUES = "0000:00:04.0", "0000:81:00.0", "0000:00:05.0"
UNBOUND, NO_IOMMU = "0000:00:06.0", "0000:41:00.0"
ACCESS_MAC, CORE_MAC, MANY_QUEUES_MAC, KERNEL_MAC = (f"02:00:00:00:00:0{n}" for n in range(1, 5))

VLAN_MAC = "02:00:00:00:07:01"

TAP = "script=no,downscript=no,vnet_hdr=off"
# The core NIC is on the second NUMA node, with the last CPU.
HARDWARE = f"""
-machine q35,kernel-irqchip=split -m 2G -smp 3,sockets=3
-object memory-backend-ram,id=m0,size=1G -numa node,memdev=m0,cpus=0-1
-object memory-backend-ram,id=m1,size=1G -numa node,memdev=m1,cpus=2
-device intel-iommu,intremap=on
-device pxb-pcie,id=far,bus=pcie.0,addr=8,bus_nr=128,numa_node=1
-device pcie-root-port,id=far_slot,bus=far,chassis=1
-device pxb-pcie,id=bare,bus=pcie.0,addr=9,bus_nr=64,bypass_iommu=on
-device pcie-root-port,id=bare_slot,bus=bare,chassis=2
-netdev tap,id=acc,ifname=acc,{TAP} -netdev tap,id=core,ifname=core,{TAP}
-netdev tap,id=many,ifname=many,queues=2,{TAP} -netdev tap,id=kernel,ifname=kernel,{TAP}
-device e1000e,bus=pcie.0,addr=4,netdev=acc,mac={ACCESS_MAC},romfile=
-device e1000e,bus=far_slot,netdev=core,mac={CORE_MAC},romfile=
-device virtio-net-pci,bus=pcie.0,addr=5,netdev=many,mac={MANY_QUEUES_MAC},romfile=,\
mq=on,rss=on,vectors=6,disable-legacy=on,iommu_platform=on
-device e1000e,bus=pcie.0,addr=6,romfile= -device e1000e,bus=bare_slot,romfile=
-device virtio-net-pci,bus=pcie.0,addr=7,netdev=kernel,mac={KERNEL_MAC},romfile=
"""

HEADEND = f'[headend]\nsource = "{SOURCE}"\nstate_dir = "/tmp/state"\n'


def pci_port(name, address, extra=""):
    return f'[[port]]\nname = "{name}"\npci = "{address}"\n{extra}\n'


def set_hugepages(guest, count):
    guest.run(
        "for node in /sys/devices/system/node/node?; do\n"
        f"echo {count} >$node/hugepages/hugepages-2048kB/nr_hugepages; done"
    )


class Machine:
    def __init__(self, lab):
        self.client, self.far = lab.host("client"), lab.host("far")
        self.guest = Guest(lab, HARDWARE)
        self.guest.plug("acc", self.client, "2001:db8:1::2/64", "192.0.2.2/24", mtu=9000)
        self.guest.plug("many", self.client)
        self.guest.plug("kernel", self.client)
        self.guest.plug("core", self.far, "2001:db8:21::2/64", mtu=9000)
        self.guest.run(
            "echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad; cd /sys/bus/pci\n"
            f"for device in {ACCESS} {CORE} {MANY_QUEUES}; do\n"
            "  echo vfio-pci >devices/$device/driver_override\n"
            "  test ! -e devices/$device/driver || echo $device >devices/$device/driver/unbind\n"
            "  echo $device >drivers_probe\n"
            "done"
        )
        self.daemon = None

    def start(self, config):
        self.daemon = GuestDaemon(self.guest, HEADEND + config)
        return self.daemon

    def port(self, name):
        return next(port for port in self.daemon.show("ports")["ports"] if port["name"] == name)

    def wait_for_link(self, name, up=True):
        wait_for(lambda: self.port(name)["up"] == up, f"the link of {name}", timeout=60)

    def route_to_core(self):
        self.wait_for_link("core")
        self.guest.ip(
            "address add 2001:db8:21::1/64 dev core", "route add fc00::/16 via 2001:db8:21::2"
        )
        wait_for(lambda: self.daemon.show("policies")["policies"][0]["state"] == "up", "a path")


@pytest.fixture(scope="module")
def shared_machine(guest_lab):
    return Machine(guest_lab)


@pytest.fixture
def machine(shared_machine):
    set_hugepages(shared_machine.guest, 200)
    yield shared_machine
    daemon, shared_machine.daemon = shared_machine.daemon, None
    assert daemon is None or daemon.stop() == 0


def test_pci_ports_forward_and_hold_a_peering_through_their_taps(machine):
    client, far, guest = machine.client, machine.far, machine.guest
    daemon = machine.start(
        pci_port("acc", ACCESS, "mtu = 9000")
        + pci_port("core", CORE, 'mtu = 9000\nrole = "core"')
        + '[[port]]\nname = "guests"\nparent = "acc"\nvlan = 7\n'
        + bgp(peer="2001:db8:21::2")
        + steer()
        + steer("198.51.100.0/24")
        + local_sid("fc00:0:a:d46::", "End.DT46")
    )
    for name in ("acc", "core"):
        machine.wait_for_link(name)
    guest.ip(
        "address add 2001:db8:1::1/64 dev acc",
        "address add 192.0.2.1/24 dev acc",
        "address add 2001:db8:21::1/64 dev core",
        "route add fc00::/16 via 2001:db8:21::2",
    )
    expected = {"driver": "net_e1000_em", "checksum_offload": True, "mtu": 9000, "mac": ACCESS_MAC}
    assert expected.items() <= machine.port("acc").items()
    assert [machine.port(name)["numa_node"] for name in ("acc", "core")] == [1, 1]

    for target in ("192.0.2.1", "2001:db8:1::1"):
        client.run("ping", "-c1", "-w30", "-Mdo", "-s8900", target)
    peer = Connection.dial(far, "2001:db8:21::1", timeout=60).establish(hold_time=9)
    peer.send(policy_update(segment_list(NORTH)))
    wait_for(lambda: daemon.show("policies")["policies"][0]["mtu"] == 8936, "the policy")

    access, core = Probe(client, "acc", is_traffic), Probe(far, "core")
    ether = Ether(src=access.mac, dst=ACCESS_MAC)
    jumbo = bytes(8936 - 48 - len(MARK))
    for header, sent, forwarded in [
        (ether, udp_to("198.51.100.1"), udp_to("198.51.100.1", ttl=63)),
        (ether, udp_to(DESTINATION, payload=jumbo), udp_to(DESTINATION, payload=jumbo, hlim=63)),
        (ether / Dot1Q(vlan=7), udp_to(DESTINATION), udp_to(DESTINATION, hlim=63)),
    ]:
        access.send(header / sent)
        [frame] = core.take(1)
        assert (frame.packet.src, frame.packet.dst) == (CORE_MAC, core.mac)
        assert_same(frame, tunnel([NORTH], forwarded, SOURCE, fl=frame.label))

    access.send(ether / udp_to("198.51.100.1", chksum=1))
    access.send(ether / udp_to(DESTINATION, payload=jumbo + b"!"))
    assert access.take(1)[0].packet[ICMPv6PacketTooBig].mtu == 8936
    assert daemon.show("counters")["drops"]["ipv4_bad_checksum"] == 1

    reply = reply_to("192.0.2.2", bytes(8000))
    core.send(Ether(dst=CORE_MAC) / tunnel(["fc00:0:a:d46::"], reply))
    assert_same(access.take(1)[0], aged(reply))

    # The daemon's keepalives come through the TAP too.
    peer.expect(4)
    assert daemon.show("bgp")["peers"][0]["state"] == "established"

    guest.set_link("core", up=False)
    machine.wait_for_link("core", up=False)
    assert daemon.show("policies")["policies"][0]["state"] == "down"
    guest.set_link("core", up=True)
    machine.wait_for_link("core")


def test_rss_gives_each_worker_its_flows_and_pools_lie_with_their_nics(machine):
    daemon = machine.start(
        "[dataplane]\nworkers = [0, 1]\n"
        + pci_port("acc", MANY_QUEUES)
        + '[[port]]\nname = "guests"\nparent = "acc"\nvlan = 7\n'
        + pci_port("core", CORE, 'role = "core"')
        + steer()
        + policy(path(NORTH))
    )
    machine.wait_for_link("acc")
    machine.route_to_core()
    assert [machine.port(name)["numa_node"] for name in ("acc", "core")] == [0, 1]
    assert "port core is on NUMA node 1, and none of dataplane.workers is" in daemon.log()
    assert "port core: its NIC has no RSS" in daemon.log()
    assert "the workers use sse4 instructions" in daemon.log()

    access, core = Probe(machine.client, "many"), Probe(machine.far, "core")

    def shares_of(ports):
        before = machine.port("acc")["received_by_worker"]
        for port in ports:
            access.send(Ether(src=access.mac, dst=MANY_QUEUES_MAC) / udp_to(DESTINATION, port))
            assert core.take(1)[0].segments == [NORTH]
        return sorted(b - a for a, b in zip(before, machine.port("acc")["received_by_worker"]))

    assert machine.port("acc")["rss"]
    assert shares_of(range(100))[0] > 25
    # The client's own stack may say a few words too.
    assert shares_of([7] * 50)[0] < 10

    # Virtio takes only the tags that it has been told of.
    access.send(Ether(src=access.mac, dst=MANY_QUEUES_MAC) / Dot1Q(vlan=7) / udp_to(DESTINATION))
    assert core.take(1)[0].segments == [NORTH]

    machine.guest.ip("link set acc mtu 2000")
    wait_for(lambda: "takes packets of up to 1500 octets, not 2000" in daemon.log(), "a warning")


def test_the_example_for_trex_forwards_without_a_linux_side(machine):
    example = (Path(__file__).resolve().parents[3] / "examples/trex.toml").read_text()
    config = example[example.index("[[port]]") :]
    machine.start(config.replace("0000:3b:00.0", ACCESS).replace("0000:3b:00.1", CORE))
    access, core = Probe(machine.client, "acc"), Probe(machine.far, "core")

    # No link state tells when the NICs are ready.
    def comes_through():
        access.send(Ether(src=access.mac, dst=ACCESS_MAC) / udp_to("198.19.0.1"))
        return core.frames()

    assert len(wait_for(comes_through, "a packet", timeout=60)[0].segments) == 3
    assert "wire" not in machine.guest.ip("link show")


def test_a_vlan_of_a_linux_interface_forwards_to_a_pci_port_and_back(machine):
    guest = machine.guest
    config = (
        '[[port]]\nname = "trunk"\ninterface = "eth1"\nrole = "core"\n'
        '[[port]]\nname = "eth1.7"\nparent = "trunk"\nvlan = 7\n'
        + pci_port("core", CORE, 'role = "core"')
        + steer()
        + policy(path(NORTH))
        + local_sid("fc00:0:a:d46::", "End.DT46")
    )
    with pytest.raises(RuntimeError, match="`ip link add link eth1 name eth1.7 type vlan id 7`"):
        machine.start(config)
    guest.ip(
        "link set eth1 up",
        f"link add link eth1 name eth1.7 address {VLAN_MAC} up type vlan id 7",
        "address add 2001:db8:1::1/64 dev eth1.7",
        "neighbor add 2001:db8:1::2 dev eth1.7 lladdr 02:00:00:00:01:02",
    )
    daemon = machine.start(config)
    machine.route_to_core()

    trunk, core = Probe(machine.client, "kernel"), Probe(machine.far, "core")
    # Linux would take these two for the VLAN's.
    trunk.send(Ether(src=trunk.mac, dst=KERNEL_MAC) / Dot1Q(vlan=7) / udp_to("fc00:0:a:d46::"))
    trunk.send(Ether(dst=VLAN_MAC) / Dot1Q(vlan=0) / Dot1Q(vlan=7) / udp_to("fc00:0:a:d46::"))
    tagged = Ether(src=trunk.mac, dst=VLAN_MAC) / Dot1Q(vlan=7)
    trunk.send(tagged / udp_to("fc00:0:a:d46::"))
    trunk.send(tagged / udp_to(DESTINATION))
    [frame] = core.take(1)
    assert_same(frame, tunnel([NORTH], udp_to(DESTINATION, hlim=63), SOURCE, fl=frame.label))
    drops = daemon.show("counters")["drops"]
    assert (drops["domain_edge"], drops["no_linux_side"]) == (1, 2)

    reply = reply_to("2001:db8:1::2")
    core.send(Ether(dst=CORE_MAC) / tunnel(["fc00:0:a:d46::"], reply))
    [frame] = trunk.take(1)
    assert frame.vlan == 7
    assert_same(frame, aged(reply))


@pytest.mark.parametrize(
    "config, message",
    [
        (pci_port("x", "0000:00:1e.0"), "port x: there is no PCI device 0000:00:1e.0"),
        (pci_port("x", "0000:00:00.0"), "is no network controller"),
        (pci_port("x", UNBOUND), f"bound to no driver .*dpdk-devbind.py --bind=vfio-pci {UNBOUND}"),
        (pci_port("x", "00:07.0"), "0000:00:07.0 is bound to virtio-pci and not to vfio-pci"),
        (pci_port("x", NO_IOMMU), "is behind no IOMMU.*intel_iommu=on"),
        (
            "[dataplane]\nworkers = [0, 1, 2]\n" + pci_port("x", ACCESS),
            "has 2 pairs of receive and transmit queues, and needs 3.*dataplane.workers",
        ),
        ('[dataplane]\ninstructions = "avx2"\n' + pci_port("x", ACCESS), "this CPU has is sse4"),
    ],
    ids=["absent", "no NIC", "unbound", "kernel's", "no IOMMU", "few queues", "old CPU"],
)
def test_a_port_that_cannot_start_says_how_to_mend_it(machine, config, message):
    with pytest.raises(RuntimeError, match=message):
        machine.start(config)


def test_the_advice_on_hugepages_is_enough(machine):
    set_hugepages(machine.guest, 3)
    config = pci_port("core", CORE, "mtu = 9000")
    with pytest.raises(RuntimeError) as failure:
        machine.start(config)
    pattern = r"need \d+ MiB of hugepages on NUMA node ., and 6 MiB are free; run `(.*?)`"
    commands = re.findall(pattern, str(failure.value))
    assert len(commands) == 2
    machine.guest.run("\n".join(commands))
    machine.start(config)
    machine.wait_for_link("core")
