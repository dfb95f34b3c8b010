"""A headend that is driven until every part of its replies is filled in. The files that it takes
are in the folder of a release, under tests/release."""

import contextlib
import sqlite3
import struct
import time

import bgp_peer as bgp
from bgp_peer import Connection, policy_update, preference, schedule, segment_list, tlv
from lab.network import wait_for
from lab.programs import Daemon
from scapy.layers.l2 import Ether
from testbed import DESTINATION, ENDPOINT, NORTH, SOURCE, SOUTH, Feed, path, policy, steer
from wire import PORT, Probe, udp_to

YEAR_2100 = 4_102_444_800
END_OF_9999 = 253_402_300_799
LARGEST = 2**64 - 1
SERVICE, SERVICE_BY_SOURCE = "2001:db8:5e::1", "2001:db8:5f::1"
ETHER = Ether(src="02:00:00:00:01:02", dst="02:00:00:00:01:01")
SHOWN = ("policies", "routes", "services", "sids", "flows", "bgp", "ports", "counters", "status")
PACKET = {
    "destination": SERVICE,
    "source": "2001:db8:1::2",
    "protocol": "udp",
    "port": PORT,
    "source_port": 1000,
    "dscp": 0,
}

# For each report, the parameters that identify it and those that give its values.
REPORTS = [
    (
        {"service": SERVICE, "egress": "2001:db8:e::a", "site": 4},
        {"capability": 100, "available": "40%", "preference": 5, "delay": "20ms"}
        | {"as_scope": 65000, "raw_period": 60, "raw_to_service": 1, "raw_from_service": 2},
    ),
    (
        {"service": SERVICE, "egress": "2001:db8:e::b", "service_sid": "fc00:0:e:b1::"}
        | {"resource": 9, "metric_type": 0},
        {"color": "100,200", "capability": 2**32 - 1, "available": 7, "delay_score": 30}
        | {"raw_period": 2**32 - 1, "raw_unit": "bytes"},
    ),
    ({"egress": "2001:db8:e::a", "site": 4}, {"site_availability": "50%"}),
    ({"egress": "192.0.2.9", "resource": 3, "metric_type": 15}, {"capability": 8}),
]


def local_preference(value):
    return bgp.NO_ADVERTISE + bgp.attribute(0x40, 5, struct.pack("!I", value))


def rich_path():
    """A candidate path with every sub-TLV that the state file keeps."""
    weight = tlv(9, struct.pack("!HI", 0, 3))
    mpls_segment = tlv(1, struct.pack("!HI", 0, 16001 << 12))
    unknown = tlv(99, b"")
    return policy_update(
        preference(300),
        tlv(15, b"\5\0"),
        tlv(129, b"\0pass"),
        tlv(130, b"\0learned"),
        tlv(13, struct.pack("!HI", 0, 24000 << 12)),
        bgp.binding_sid("fc00:0:b:b6::", flags=0xC0, after=bgp.structure(27, 32, 16, 16, 0)),
        schedule(1000, END_OF_9999, end=True),
        bgp.cs_id("2001:db8:5e::3", "fc00:0:e:d1::"),
        unknown,
        segment_list(NORTH, SOUTH, before=weight, after_each=bgp.structure(43, 32, 16, 0, 80)),
        tlv(128, b"\0" + mpls_segment),
        color=300,
    )


def far_paths():
    schedules = [
        schedule(YEAR_2100, 3600, every=86400, limit=END_OF_9999, bound=True),
        schedule(YEAR_2100, 1, every=2**32 - 1, limit=LARGEST - 1),
        schedule(YEAR_2100, LARGEST),
        schedule(LARGEST - 2, LARGEST - 1, end=True),
    ]
    return [
        policy_update(each, segment_list(NORTH), color=301, distinguisher=number)
        for number, each in enumerate(schedules, 1)
    ]


class Scenario:
    """Keeps each call that succeeded in `calls`, and each JSON value received in `replies`."""

    def __init__(self, lab, release):
        self.lab = lab
        self.release = release
        self.calls = []
        self.replies = []
        self.host = lab.host("headend")
        self.host.sysctl("net.ipv6.conf.default.disable_ipv6", 1)
        self.host.ip("link add wire type veth peer probe", "link set wire up", "link set probe up")
        self._probe = Probe(self.host, "probe")
        self._config = (release / "headend.toml").read_text()
        self._applied = (release / "applied.toml").read_text()
        self._state_file = lab.folder / "headwayd.state" / "state.db"

    def start(self, state=None):
        """`state` is a state file, as SQL."""
        if state:
            self._state_file.parent.mkdir()
            with contextlib.closing(sqlite3.connect(self._state_file)) as database:
                database.executescript(state)
        self.daemon = Daemon(self.host, SOURCE, self._config)

    def wait_until_saved(self):
        wait_for(lambda: self.daemon.show("status")["state"]["unsaved"] == 0, "the state's saving")

    def dump_state(self):
        self.wait_until_saved()
        with contextlib.closing(sqlite3.connect(self._state_file)) as database:
            [version] = database.execute("PRAGMA user_version").fetchone()
            return "\n".join([f"PRAGMA user_version = {version};", *database.iterdump(), ""])

    def call(self, method, **params):
        return self._record(method, params, self.daemon.call(method, **params))

    def _record(self, method, params, result):
        self.calls.append((method, params))
        self.replies.append((method, result))
        return result

    def _subscribe(self, method, **params):
        feed = Feed(self.daemon, method, **params)
        self.lab.on_close(feed.close)
        self._record(method, params, feed.reply["result"])
        return feed

    def _read_until(self, feed, **fields):
        """Records a feed's notifications, up to the first that has these fields."""
        while True:
            notification = feed.notification()
            params = notification["params"]
            kind = params.get("event") or ("end" if "end" in params else "record")
            self.replies.append((f"{notification['method']}:{kind}", params))
            if fields.items() <= params.items():
                return

    def _tell(self, peer, *updates):
        def count():
            return sum(each["updates"] for each in self.daemon.show("bgp")["peers"])

        expected = count() + len(updates)
        peer.send(*updates)
        wait_for(lambda: count() == expected, "the UPDATEs to be read")

    def _wait_for_peer(self, address, **fields):
        wanted = (fields | {"address": address}).items()
        wait_for(
            lambda: any(wanted <= each.items() for each in self.daemon.show("bgp")["peers"]),
            f"a peer with {fields}",
        )

    def fill(self):
        """Gives the daemon every kind of record that it keeps on disk, and other routes besides."""
        self._events = self._subscribe("events")
        restarts = bgp.graceful_restart(120) + tlv(2, b"")
        staying = Connection.dial(self.host).establish(extra=restarts)
        self._tell(
            staying,
            rich_path(),
            *far_paths(),
            policy_update(
                schedule(YEAR_2100, 60), segment_list(NORTH), color=302, target=local_preference(50)
            ),
            policy_update(tlv(12, b"malformed"), segment_list(NORTH), color=303),
            bgp.route_update(
                "2001:db8:b::/48", bgp.colors((100, 1)), bgp.service_sid("fc00:0:e:d6::")
            ),
            bgp.route_update("2001:db8:c::/48", bgp.colors(999)),
            bgp.metric_update("2001:db8:5e::3", ENDPOINT, 100, 40),
            bgp.metric_update("2001:db8:5e::4", ENDPOINT, 100, 40, bgp.colors(100)),
        )

        # The second peer's path of color 302 wins by its local preference, once both are stale.
        sends_path_ids = tlv(69, struct.pack("!HBB", 2, 73, 2))
        leaving = Connection.dial(self.host, "127.0.0.1")
        leaving.establish(router_id="192.0.2.101", extra=sends_path_ids)
        scheduled = schedule(YEAR_2100, 60, every=7200, limit=5, revision="07")
        self._tell(
            leaving,
            policy_update(
                segment_list(SOUTH, before=schedule(YEAR_2100, 2**40, revision="07")),
                target=local_preference(150),
                routes=[struct.pack("!I", 6) + bgp.policy_nlri(color=302)],
            ),
            policy_update(
                segment_list(SOUTH, before=scheduled),
                routes=[struct.pack("!I", 1) + bgp.policy_nlri(color=304)],
            ),
        )
        self.call("show.bgp")
        leaving.close()
        self._wait_for_peer("127.0.0.1", stale_paths=2)
        # With no family in common, this session earns a note.
        Connection.dial(self.host, "127.0.0.1").establish(families=[(1, 128)])
        self._wait_for_peer("127.0.0.1", state="established")

        self.call("policy.apply", toml=self._applied, name="applied.toml")
        for identity, values in REPORTS:
            self.call("metric.set", **identity, **values)

    def show_all(self):
        shown = {f"show.{what}": self.call(f"show.{what}") for what in SHOWN}
        day = {"from": "2100-01-01T00:00:00Z", "to": "+24h"}
        return shown | {"timeline": self.call("timeline", **day)}

    def inspect(self):
        """Sends packets, and asks about them in every way."""
        self._watch([SERVICE], 1, **PACKET, on="acc")
        self._watch([SERVICE_BY_SOURCE, DESTINATION, "2001:db8:d::1"], 3)
        self.show_all()
        self.call("show.policies", color=100, endpoint=ENDPOINT)
        self.call("show.routes", prefix="2001:db8:9:1::1")
        self.call("show.routes", color=100, endpoint=ENDPOINT, origin="bgp")
        self.call("show.services", service="render")
        self.call("show.flows", **PACKET, service="render", instance="2001:db8:e::b", limit=1)
        self.call("show.ports", name="core")
        self.call("show.counters", name="e", nonzero=True)
        self.call("timeline", color=100, endpoint=ENDPOINT, service="render")
        self.call("explain", **PACKET, on="acc", at="2100-01-01T06:00:00Z")
        self.call("explain", destination="fc00:0:b:b5::", on="core")
        self.call("explain", destination=DESTINATION, dscp="af41")
        for network in ("9", "9:1", "4", "d", "3"):
            self.call("explain", destination=f"2001:db8:{network}::1")

    def _watch(self, destinations, count, **only):
        trace = self._subscribe("trace", count=count, **only)
        arriving = self._subscribe("capture", count=count, direction="in", **only)
        leaving = self._subscribe("capture", count=1, direction="out")
        for destination in destinations:
            self._probe.send(ETHER / udp_to(destination))
        for feed in (trace, arriving, leaving):
            self._read_until(feed, end=True)

    def reload(self):
        """Leaves the alarm of a failed reload standing."""
        file, text = self.daemon.config_path, self.daemon.config_path.read_text()
        file.write_text(text + "hold_time = 30\n[dataplane]\nicmp_rate = 5\n")
        self.call("reload", dry_run=True)
        for changed in (text + steer("2001:db8:6::/48"), text):
            file.write_text(changed)
            self.call("reload")
        file.write_text(text + "unknown = 1\n")
        self.refusal("reload")
        self.call("show.status")
        self.call("show.policies")
        self._subscribe("events").close()

    def refusal(self, method, **params):
        with contextlib.closing(Feed(self.daemon, method, **params)) as feed:
            self.replies.append(("error", feed.reply["error"]))
            return feed.reply["error"]

    def delete(self):
        """Takes away all that `fill` gave over the socket."""
        self.call("policy.delete", toml=self._applied, name="applied.toml")
        for identity, _ in REPORTS:
            self.call("metric.delete", **identity)

    def cause_events(self):
        """Brings about the kinds of event that have not occurred yet, and reads them all."""
        self.call("bgp.refresh", peer="::1")
        self.call("bgp.reset", peer="::1")
        ending = f"schedule = {{ start = 0, end = {int(time.time()) + 2} }}"
        self.call("policy.apply", toml=policy(path(NORTH, extra=ending), color=400))
        self._read_until(self._events, color=400, cause="schedule")

        # The daemon keeps 4,096 events, and the socket some more, for a reader that has stalled.
        stalled = self._subscribe("events")
        for first in (1000, 4000):
            many = "".join(policy(path(NORTH), color=first + n) for n in range(3000))
            self.call("policy.apply", toml=many)
            for _ in range(3000):
                next(self._events)
        self._read_until(stalled, event="lost")
