"""A headend with two long paths to a server, for the tests and the benchmark of handovers.

                     ~~ north --+
   client -- headend            +-- server          ~~ is a link through the relay
      ~              ~~ south --+     |
      +~~~~~~~~~~~ replies ~~~~~~~~~~~+

North and south decapsulate, and each sends loopback probes back over its own link.
"""

from collections.abc import Iterable

from .links import Links, Window
from .network import Host, Lab, connect
from .programs import toml_time

SOURCE = "2001:db8:2::1"
ENDPOINT = "2001:db8:e::1"
# The routers lead this to the headend, which may make it a local SID.
HEADEND_SID = "fc00:0:a:d6::"
SIDS = {"north": "fc00:0:1::", "south": "fc00:0:2::"}
GATEWAYS = {"north": "2001:db8:21::2", "south": "2001:db8:22::2"}
DELAYS = {"north": 0.040, "south": 0.025}

PORTS = """
[[port]]
name = "acc"
interface = "client"
[[port]]
name = "north"
interface = "north"
role = "core"
[[port]]
name = "south"
interface = "south"
role = "core"
"""


class TwoPaths:
    def __init__(self, lab: Lab) -> None:
        self.client, self.headend, self.server = map(lab.host, ("client", "headend", "server"))
        self.relay = Links(lab)
        self.headend.become_router()
        self.headend.ip(f"address add {SOURCE} dev lo")
        connect(self.client, self.headend, ["2001:db8:1::2/64"], ["2001:db8:1::1/64"])
        self.client.ip("route add ::/0 via 2001:db8:1::1")

        self.routers = {name: lab.host(name) for name in SIDS}
        self.links = {}
        for number, (name, router) in enumerate(self.routers.items(), 1):
            router.become_router()
            router.accept_srv6()
            ends = [f"2001:db8:2{number}::1/64"], [f"{GATEWAYS[name]}/64"]
            self.links[name] = self.relay.connect(self.headend, router, *ends, DELAYS[name], 1700)
            self._route_through(router, number)

        # The server's replies have a link that is never cut, so a test sees one direction alone.
        ends = ["2001:db8:4::1/64"], ["2001:db8:4::2/64"]
        self.relay.connect(self.server, self.client, *ends, DELAYS["south"])
        self.server.ip("route add ::/0 via 2001:db8:4::2", "route add local 2001:db8:9::/64 dev lo")
        self.server.sysctl("net.ipv6.ip_nonlocal_bind", 1)

    def _route_through(self, router: Host, number: int) -> None:
        name, near, far = router.name, f"2001:db8:2{number}", f"2001:db8:3{number}"
        connect(router, self.server, [f"{far}::1/64"], [f"{far}::2/64"])
        self.headend.ip(f"route add {SIDS[name]}/48 via {GATEWAYS[name]}")
        # A router that had to resolve its neighbors would delay or drop the first packets.
        router.ip(
            f"address add {SIDS[name]} dev lo",
            f"neighbor replace {near}::1 dev headend lladdr {self.headend.mac_of(name)}",
            f"neighbor replace {far}::2 dev server lladdr {self.server.mac_of(name)}",
            f"route add {SOURCE} via {near}::1",
            f"route add {HEADEND_SID} via {near}::1",
            f"route add 2001:db8:9::/64 via {far}::2",
        )


def destination(color: int) -> str:
    """The server's address that the policy of this color carries."""
    return f"2001:db8:9::{color}"


def delay_of(name: str) -> str:
    return f'delay = "{DELAYS[name] * 1000:g}ms"\n'


def policy(color: int, *paths: str, options: str = "") -> str:
    key = f'color = {color}\nendpoint = "{ENDPOINT}"\n'
    steer = f'[[steer]]\nprefix = "{destination(color)}"\n{key}'
    return f"{steer}[[policy]]\n{key}{options}\n{''.join(paths)}"


def path(name: str, preference: int = 100, windows: Iterable[Window] = (), extra: str = "") -> str:
    schedules = "".join(
        f"[[policy.path.schedule]]\nstart = {toml_time(start)}\nend = {toml_time(end)}\n"
        for start, end in windows
    )
    return (
        f'[[policy.path]]\nname = "{name}"\npreference = {preference}\n'
        f'segment_list = {{ segments = ["{SIDS[name]}"] }}\n{extra}\n{schedules}'
    )
