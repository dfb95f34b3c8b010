"""A headend between a client and a router, to which it has two links: north and south."""

import json
import subprocess

from lab.network import connect, wait_for
from lab.programs import HEADWAY, Daemon
from lab.two_paths import PORTS
from scapy.layers.l2 import Ether
from wire import Probe, is_traffic, udp_to

SOURCE = "2001:db8:2::1"
DESTINATION = "2001:db8:9::1"
ENDPOINT = "2001:db8:e::1"
NORTH = "fc00:0:1::"
SOUTH = "fc00:0:2::"


def steer(prefix="2001:db8:9::/48", color=100):
    return f'[[steer]]\nprefix = "{prefix}"\ncolor = {color}\nendpoint = "{ENDPOINT}"\n'


def policy(*paths, color=100, endpoint=ENDPOINT):
    return f'[[policy]]\ncolor = {color}\nendpoint = "{endpoint}"\n' + "".join(paths)


def path(*segments, preference=100, extra=""):
    return (
        f"[[policy.path]]\npreference = {preference}\n"
        f"segment_list = [{{ segments = {list(segments)} }}]\n{extra}\n"
    )


def bgp(extra="", peer="::1", asn=65000):
    """A headend's [bgp], for a peer that calls it over the loopback interface."""
    return (
        f'[bgp]\nasn = 65000\nrouter_id = "192.0.2.1"\n'
        f'[[bgp.peer]]\naddress = "{peer}"\nasn = {asn}\npassive = true\n{extra}\n'
    )


def dialling(extra="", asn=65000):
    """The same for a peer that the headend calls, at port 1790."""
    return bgp(f"port = 1790\nconnect_retry = 1\n{extra}", asn=asn).replace("passive = true\n", "")


def announcing(extra=""):
    """The [bgp] of an announcer that calls the headend over the loopback interface."""
    return (
        '[bgp]\nasn = 65000\nrouter_id = "192.0.2.100"\n'
        f'[[bgp.peer]]\naddress = "::1"\nasn = 65000\nconnect_retry = 1\n{extra}\n'
    )


def local_sid(sid, behavior, extra=""):
    return f'[[local_sid]]\nsid = "{sid}"\nbehavior = "{behavior}"\n{extra}\n'


def run(*arguments, **options):
    return subprocess.run(arguments, capture_output=True, text=True, timeout=60, **options)


class Feed:
    """The notifications that follow a call."""

    def __init__(self, daemon, method, **params):
        self._socket = daemon.connect()
        self._lines = self._socket.makefile()
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        self._socket.sendall(json.dumps(request).encode() + b"\n")
        self.reply = json.loads(self._lines.readline())

    def __iter__(self):
        return self

    def __next__(self):
        return self.notification()["params"]

    def notification(self):
        return json.loads(self._lines.readline())

    def close(self):
        self._lines.close()
        self._socket.close()


class Testbed:
    __test__ = False

    def __init__(self, lab):
        self.lab = lab
        self.client, self.headend, self.far = map(lab.host, ("client", "headend", "far"))
        self.headend.become_router()
        self.core = {}
        self.connect_client()
        self.connect_core("north")
        self.connect_core("south")
        self.daemon = None

    def connect_client(self):
        connect(
            self.client,
            self.headend,
            ["2001:db8:1::2/64", "192.0.2.2/24"],
            ["2001:db8:1::1/64", "192.0.2.1/24"],
        )
        self.client.ip("route add ::/0 via 2001:db8:1::1", "route add 0.0.0.0/0 via 192.0.2.1")
        self.access = Probe(self.client, "headend")
        self._access_mac = self.mac_of("client")

    def connect_core(self, name):
        number = 1 if name == "north" else 2
        link = f"2001:db8:2{number}"
        connect(
            self.headend,
            self.far,
            [f"{link}::1/64", f"10.0.{number}.1/24"],
            [f"{link}::2/64", f"10.0.{number}.2/24"],
            mtu=1900,
            names=(name, name),
        )
        self.headend.ip(f"route add fc00:0:{number}::/48 via {link}::2")
        self.core[name] = Probe(self.far, name)
        setattr(self, name, self.core[name])

    def mac_of(self, interface):
        return self.headend.mac_of(interface)

    def start(self, config, ports=PORTS, wrapper=(), headend=""):
        self.daemon = Daemon(self.headend, SOURCE, headend + ports + config, wrapper=wrapper)
        self.wait_for_neighbors("2001:db8:21::2", "2001:db8:22::2")
        return self.daemon

    def restart(self, config):
        """Kills the daemon once its state is on disk, and starts another."""
        wait_for(
            lambda: self.daemon.show("status")["state"]["unsaved"] == 0, "the state to be saved"
        )
        self.daemon.kill()
        self.start(config)

    def command(self, *arguments, stdin=None):
        command = [HEADWAY, "--socket", self.daemon.socket_path, *arguments]
        return subprocess.run(command, input=stdin, text=True, capture_output=True, timeout=30)

    def output(self, *arguments):
        done = self.command(*arguments)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    def follow(self, *arguments):
        """A command that keeps going, once it has said that it waits."""
        command = [HEADWAY, "--socket", self.daemon.socket_path, *arguments]
        process = subprocess.Popen(
            command, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )
        self.lab.on_close(process.communicate)
        self.lab.on_close(process.kill)
        assert "--watch" in arguments or "Ctrl-C stops" in process.stderr.readline()
        return process

    def feed(self, method, **params):
        feed = Feed(self.daemon, method, **params)
        self.lab.on_close(feed.close)
        return feed

    def rewrite(self, config, ports=PORTS, headend=""):
        self.daemon.config_path.write_text(self.daemon.head + headend + ports + config)

    def reload(self, config, **parts):
        """Returns the changes, in words."""
        self.rewrite(config, **parts)
        changes = self.daemon.call("reload")["changes"]
        return [" ".join(filter(None, (c["action"], c["what"], c["which"]))) for c in changes]

    def alarms(self):
        return {alarm["name"]: alarm["message"] for alarm in self.daemon.show("status")["alarms"]}

    def wait_for_neighbors(self, *addresses):
        def known():
            table = self.headend.ip("neigh show nud reachable")
            return all(f"{address} " in table for address in addresses)

        wait_for(known, "Headway to have Linux resolve its next hops")
        self.settle()

    def settle(self):
        """Returns once the daemon has published what Linux had told it before the call: each reply
        takes a turn of its loop."""
        for _ in range(3):
            self.daemon.show("counters")

    def frame_of(self, packet):
        return Ether(src=self.access.mac, dst=self._access_mac) / packet

    def send(self, packet):
        self.access.send(self.frame_of(packet))

    def carry(self, packet):
        """Sends a packet, and returns the link and the frame with which it comes out."""
        self.send(packet)
        name = wait_for(
            lambda: next((n for n, p in self.core.items() if p.frames()), None),
            "the packet to come out",
        )
        return name, self.core[name].take(1)[0]

    def send_numbered(self, count, destination=DESTINATION):
        frame = bytes(self.frame_of(udp_to(destination, payload=bytes(4))))
        for number in range(count):
            self.access.send(frame[:-4] + number.to_bytes(4))

    def expect_numbered(self, count, link):
        """All of them, in order, and nothing else."""
        numbers = [int.from_bytes(frame.payload) for frame in self.core[link].take(count)]
        assert numbers == list(range(count))
        assert not any(probe.frames() for probe in self.core.values())

    def assert_carries(self, count, link, destination=DESTINATION):
        self.send_numbered(count, destination)
        self.expect_numbered(count, link)

    def wait_for_frames(self, count):
        wait_for(
            lambda: sum(len(probe.frames()) for probe in self.core.values()) >= count,
            f"{count} frames",
        )

    def segments_to(self, destination=DESTINATION):
        return self.carry(udp_to(destination))[1].segments

    def listen(self):
        """From here on the probes keep ICMP and fragments too."""
        self.access = Probe(self.client, "headend", is_traffic)
        self.north, self.south = (Probe(self.far, name, is_traffic) for name in self.core)
        self.core = {"north": self.north, "south": self.south}

    def send_from_core(self, *packets):
        mac = self.mac_of("north")
        for packet in packets:
            self.north.send(Ether(src=self.north.mac, dst=mac, type=0x86DD) / packet)

    def events(self):
        return self.daemon.show("counters")["events"]

    def drops(self):
        return {
            name: count for name, count in self.daemon.show("counters")["drops"].items() if count
        }

    def wait_for_drops(self, expected):
        wait_for(lambda: sum(self.drops().values()) >= sum(expected.values()), "the drops")
        assert self.drops() == expected

    def paths(self):
        return [path for each in self.daemon.show("policies")["policies"] for path in each["paths"]]

    def wait_for_paths(self, count):
        wait_for(lambda: len(self.paths()) == count, f"{count} candidate paths")
        return self.paths()

    def tell(self, connection, *messages):
        """Sends UPDATEs, and returns once the daemon has published what they say."""

        def updates():
            return sum(peer["updates"] for peer in self.daemon.show("bgp")["peers"])

        expected = updates() + len(messages)
        connection.send(*messages)
        wait_for(lambda: updates() == expected, "the UPDATEs to be read")
        self.settle()

    def peer(self):
        return self.daemon.show("bgp")["peers"][0]

    def wait_for_peer(self, **fields):
        wait_for(lambda: fields.items() <= self.peer().items(), f"a peer with {fields}")
        self.settle()
        return self.peer()
