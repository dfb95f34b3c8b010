"""The demo's hosts, and what Headway and its BGP peers are told."""

from dataclasses import dataclass

from .links import Link, Links, Window
from .network import Host, Lab, connect
from .programs import toml_time

PICTURE = """\
                      +~~ 20 ms ~~ north --+-- alpha
  client -- headend --+                    X
                      +~~ 10 ms ~~ south --+-- beta
"""

SOURCE = "2001:db8:2::1"
SERVICE = "2001:db8:5e::1"
STREAM_ADDRESS = "2001:db8:9::1"
TRANSITS = {"north": 1, "south": 2}
DELAYS = {"north": 0.020, "south": 0.010}
SITES = {"alpha": "a", "beta": "b"}


@dataclass(frozen=True)
class Timetable:
    """South has two windows; at other times the traffic goes north."""

    start: int
    duration = 3
    period = 7

    def windows(self) -> list[Window]:
        return [(at, at + self.duration) for at in (self.start, self.start + self.period)]

    def path_at(self, instant: float) -> str:
        return "south" if any(start <= instant < end for start, end in self.windows()) else "north"


class DemoNetwork:
    def __init__(self, lab: Lab) -> None:
        self.client = lab.host("client")
        self.headend = lab.host("headend")
        self.headend.become_router()
        self.headend.ip(f"address add {SOURCE} dev lo")
        connect(self.client, self.headend, ["2001:db8:1::2/64"], ["2001:db8:1::1/64"])
        self.client.ip("route add ::/0 via 2001:db8:1::1")

        self._relay = Links(lab)
        self.links: dict[str, Link] = {}
        self.sites = {name: self._site(lab, name) for name in SITES}
        self.transits = {name: self._transit(lab, name) for name in TRANSITS}
        self.sites["alpha"].ip(f"address add {STREAM_ADDRESS} dev lo")
        # Replies, returning probes and BGP go north by plain routes. The headend has none to the
        # stream or the service.
        self.headend.ip("route add 2001:db8:e::/48 via 2001:db8:21::2")
        for name, letter in SITES.items():
            self.sites[name].ip(f"route add ::/0 via 2001:db8:{letter}1::1")

    @staticmethod
    def _site(lab: Lab, name: str) -> Host:
        site = lab.host(name)
        site.become_router()
        site.accept_srv6()
        addresses = (SERVICE, f"2001:db8:e::{SITES[name]}", f"fc00:0:{SITES[name]}:d6::")
        site.ip(*(f"address add {address} dev lo" for address in addresses))
        return site

    def _transit(self, lab: Lab, name: str) -> Host:
        number = TRANSITS[name]
        transit = lab.host(name)
        transit.become_router()
        transit.accept_srv6()
        link = f"2001:db8:2{number}"
        ends = [f"{link}::1/64"], [f"{link}::2/64"]
        self.links[name] = self._relay.connect(self.headend, transit, *ends, DELAYS[name], mtu=1700)
        self.headend.ip(f"route add fc00:0:{number}::/48 via {link}::2")
        transit.ip(
            f"address add fc00:0:{number}:: dev lo",
            f"route add 2001:db8:1::/64 via {link}::1",
            f"route add {SOURCE} via {link}::1",
        )
        for site, letter in SITES.items():
            link = f"2001:db8:{letter}{number}"
            connect(transit, self.sites[site], [f"{link}::1/64"], [f"{link}::2/64"], mtu=1700)
            transit.ip(
                f"route add fc00:0:{letter}::/48 via {link}::2",
                f"route add 2001:db8:e::{letter} via {link}::2",
            )
        return transit


HEADEND_CONFIG = f"""
[[port]]
name = "access"
interface = "client"
[[port]]
name = "north"
interface = "north"
role = "core"
[[port]]
name = "south"
interface = "south"
role = "core"

[handover]
delay = "20ms"
margin = "5ms"

[probe]
interval = "20ms"
misses = 5

[bgp]
asn = 65000
router_id = "192.0.2.1"
peer = [
  {{ address = "2001:db8:21::2", asn = 65000, passive = true }},
  {{ address = "2001:db8:e::a", asn = 65000, passive = true }},
  {{ address = "2001:db8:e::b", asn = 65000, passive = true }},
]

[[steer]]
prefix = "{STREAM_ADDRESS}"
color = 100
endpoint = "2001:db8:e::a"
"""


def _speaker(router_id: str, address: str) -> str:
    return f"""
[bgp]
asn = 65000
router_id = "{router_id}"
peer = [{{ address = "{SOURCE}", asn = 65000, local_address = "{address}", connect_retry = 1 }}]
"""


def controller_config(valid_from: int, timetable: Timetable) -> str:
    """Even north has a schedule, because only scheduled paths outlive their controller."""
    config = _speaker("192.0.2.100", "2001:db8:21::2")
    schedules = {
        "north": f'start = {toml_time(valid_from)}, duration = "1h"',
        "south": (
            f"start = {toml_time(timetable.start)}, duration = {timetable.duration}, "
            f"every = {timetable.period}, count = 2"
        ),
    }
    for letter in SITES.values():
        config += f'[[policy]]\ncolor = 100\nendpoint = "2001:db8:e::{letter}"\n'
        for name, number in TRANSITS.items():
            config += f"""
[[policy.path]]
name = "{name}"
preference = {100 * number}
schedule = [{{ {schedules[name]} }}]
segment_list = [{{ segments = ["fc00:0:{number}::", "fc00:0:{letter}:d6::"] }}]
service = [{{ cs_id = "{SERVICE}", csci_ids = ["fc00:0:{letter}:d6::"] }}]
"""
    return config


def egress_config(site: str, available_percent: int) -> str:
    letter = SITES[site]
    return (
        _speaker(f"192.0.2.{int(letter, 16)}", f"2001:db8:e::{letter}")
        + f"""
[[metric]]
service = "{SERVICE}"
egress = "2001:db8:e::{letter}"
capability = 1000
available = "{available_percent}%"
"""
    )
