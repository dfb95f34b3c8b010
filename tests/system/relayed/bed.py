"""The testbed whose links take time to cross and can be cut: see `lab.two_paths`."""

import contextlib
import socket
import time
from collections import Counter

from lab.network import wait_for
from lab.programs import Daemon
from lab.stream import Stream
from lab.two_paths import DELAYS, GATEWAYS, PORTS, SOURCE, TwoPaths, destination
from testbed import Feed, Testbed


def probe(interval="10ms", misses=25, **keys):
    """A policy's key. By default a stall of the machine for 200 ms kills no path."""
    keys |= {"interval": interval, "misses": misses}
    return "probe = { " + ", ".join(f"{key} = {value!r}" for key, value in keys.items()) + " }\n"


def is_one_run(numbers):
    return bool(numbers) and numbers == list(range(numbers[0], numbers[-1] + 1))


class RelayedBed(Testbed):
    def __init__(self, lab):
        self.lab = lab
        self.network = TwoPaths(lab)
        self.client, self.headend = self.network.client, self.network.headend
        self.links, self.routers = self.network.links, self.network.routers
        self.daemon = None
        self._ports = PORTS
        self._counted = {"drops": {}, "events": {}}
        self._cleanup = contextlib.ExitStack()
        lab.on_close(self._cleanup.close)

    def start(self, config="", ports=PORTS, gateways=GATEWAYS.values()):
        self._ports = ports + "[prometheus]\n"
        self.daemon = Daemon(self.headend, SOURCE, self._ports + config)
        self.wait_for_neighbors(*gateways)

    def start_two_workers(self, cpus):
        """A veth allows one worker, so the ports are packet sockets and Linux stands aside."""
        self.headend.sysctl("net.ipv6.conf.all.forwarding", 0)
        self.headend.ip(f"address del {SOURCE} dev lo")
        ports = f"[dataplane]\nworkers = {cpus}\n"
        for number, name in enumerate(("client", *GATEWAYS)):
            ports += (
                f'[[port]]\nname = "{name}"\nvdev = "net_af_packet{number},iface={name},qpairs=2"\n'
                f'tap = false\nmac = "{self.mac_of(name)}"\n'
            )
            if name in GATEWAYS:
                where = f'port = "{name}"\n'
                ports += (
                    f'role = "core"\n[[route]]\nprefix = "fc00:0:{number}::/48"\n'
                    f'via = "{GATEWAYS[name]}"\n{where}[[neighbor]]\naddress = "{GATEWAYS[name]}"\n'
                    f'mac = "{self.routers[name].mac_of("headend")}"\n{where}'
                )
        self.client.run("ethtool", "--offload", "headend", "tx", "off")
        self.start(ports=ports, gateways=())

    def reload(self, config):
        return super().reload(config, ports=self._ports)

    @contextlib.contextmanager
    def borrowed(self):
        """Counts from zero, and afterwards leaves no policy, cut, socket or frame in flight."""
        self._counted = self.daemon.show("counters")
        logged = len(self.daemon.log())
        with self._cleanup:
            yield
        print(f"--- log\n{self.daemon.log()[logged:]}\n--- counters", self.drops(), self.events())
        print("--- policies", self.daemon.show("policies"))
        self.reload("")
        for name, link in self.links.items():
            link.delay = DELAYS[name]
            link.cut()
        for link in self.links.values():
            link.mend()

    def on_leaving(self, action, *arguments):
        self._cleanup.callback(action, *arguments)

    def events(self):
        return self._since("events")

    def drops(self):
        return dict(self._since("drops"))

    def _since(self, kind):
        return Counter(self.daemon.show("counters")[kind]) - Counter(self._counted[kind])

    def feed(self, method, **params):
        feed = Feed(self.daemon, method, **params)
        self.on_leaving(feed.close)
        return feed

    def stream(self, color=1, start=None, length=30):
        start = start or time.time()
        made = Stream(self.client, self.network.server, destination(color), start, start + length)
        self.on_leaving(made.stop)
        return made

    def udp(self, host, address, port=0):
        made = host.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self.on_leaving(made.close)
        made.settimeout(15)
        made.bind((address, port))
        return made

    def add_address(self, host, address):
        host.ip(f"address add {address} dev lo")
        self.on_leaving(host.ip, f"address del {address} dev lo")

    def path_taken(self, color=1):
        """By a few packets, which must all arrive."""
        tally = self.stream(color, length=0.01).tally()
        assert tally.lost == []
        (name,) = tally.paths
        return name

    def policy(self, color=1):
        return next(p for p in self.daemon.show("policies")["policies"] if p["color"] == color)

    def list_of(self, name, color=1):
        return next(p for p in self.policy(color)["paths"] if p["name"] == name)["segment_lists"][0]

    def probe_of(self, name, color=1):
        return self.list_of(name, color)["probe"]

    def wait_for_probes(self, color=1, **states):
        wait_for(
            lambda: all(self.probe_of(n, color)["state"] == state for n, state in states.items()),
            f"the probes to say {states}",
        )


def wait_for_path(stream, name):
    """Returns once the stream's latest datagram has come by that path."""
    wait_for(lambda: [a.path for a in stream.arrivals()[-1:]] == [name], f"the stream on {name}")
