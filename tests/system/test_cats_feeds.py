"""The ways in which metrics reach a headend: announce, the socket, the example and ExaBGP."""

import os
import struct
import sys
from pathlib import Path

import pytest
from cats import ALPHA, BETA, SERVICE, instances, place, two_sites, wait_for_shares
from lab.network import stop, wait_for
from lab.programs import HEADWAY, Announcer
from testbed import NORTH, SOUTH, announcing, bgp, path, policy

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "cpu_headroom.py"
CARRIERS = '[cats]\nmetrics_prefix = "2001:db8:ffff::/48"\n'


def metric(egress, **keys):
    return {"egress": egress, **keys}


class OverBgp:
    origin = "bgp"

    def __init__(self, bed):
        self._bed, self._announcer, self._metrics = bed, None, {}

    def give(self, *metrics):
        for each in metrics:
            subject = each.get("service") or (each.get("site"), each.get("resource"))
            self._metrics[subject, each["egress"], each.get("metric_type")] = each
        config = (
            announcing()
            + CARRIERS
            + "".join(
                "[[metric]]\n" + "".join(f'{key} = "{value}"\n' for key, value in each.items())
                for each in self._metrics.values()
            )
        )
        if self._announcer:
            self._announcer.change(config)
        else:
            self._announcer = Announcer(self._bed.headend, "egress", config)


class OverSocket:
    origin = "socket"

    def __init__(self, bed):
        self._bed = bed

    def give(self, *metrics):
        for each in metrics:
            flags = [f"--{key.replace('_', '-')}={value}" for key, value in each.items()]
            done = self._bed.command("metric", "set", *flags)
            assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("kind", [OverBgp, OverSocket])
def test_every_metric_and_every_carrier_can_be_given(bed, kind):
    bed.start(
        bgp() + CARRIERS + two_sites() + policy(path(SOUTH), color=7, endpoint="2001:db8:e::c")
    )
    feed = kind(bed)
    raw = dict(raw_period="1m", raw_to_service=5, raw_from_service=6, raw_unit="bytes")
    everything = dict(
        capability=1000,
        available="30%",
        resource=9,
        site=7,
        preference=5,
        delay="250us",
        as_scope=65000,
        **raw,
    )
    feed.give(
        metric(ALPHA, service=SERVICE, **everything),
        metric(BETA, service=SERVICE, available=100, delay_score=20),
    )
    alpha, beta = (each["metrics"] for each in wait_for_shares(bed, 0.75, 0.25))
    assert alpha.pop("age") < 15
    assert alpha == {
        "capability": 1000,
        "available": None,
        "available_percent": 30,
        "weight": 300,
        "metric_types": [0],
        "resource": 9,
        "site": 7,
        "site_availability": None,
        "preference": 5,
        "delay": 0.00025,
        "delay_score": None,
        "as_scope": 65000,
        "raw": [{"unit": "bytes", "period": 60, "to_service": 5, "from_service": 6}],
        "origin": kind.origin,
        "peer": "::1" if kind is OverBgp else None,
    }
    assert beta["delay_score"] == 20

    feed.give(metric(ALPHA, resource=9, available="90%"))
    wait_for_shares(bed, 0.9, 0.1)
    feed.give(metric(ALPHA, service="2001:db8:ffff::9", resource=9, available="40%"))
    wait_for_shares(bed, 0.8, 0.2)
    feed.give(
        metric(ALPHA, site=7, site_availability="25%"),
        metric(BETA, service=SERVICE, metric_type=3, available=1),
    )
    wait_for_shares(bed, 0.5, 0.5)
    feed.give(
        metric("2001:db8:e::c", service=SERVICE, service_sid="fc00:0:c::", color=7, available=200)
    )
    assert wait_for_shares(bed, 0.25, 0.25, 0.5)[2]["source"] == "route"
    assert set(place(bed, SERVICE, range(100)).values()) == {NORTH, SOUTH, "fc00:0:c::"}


def test_what_was_set_survives_sigkill_in_its_order_until_it_is_deleted(bed):
    bed.start(two_sites())
    OverSocket(bed).give(
        metric(BETA, service=SERVICE, available=100),
        metric(ALPHA, resource=9, available=900),
        metric(ALPHA, service=SERVICE, resource=9, available=300),
    )
    bed.daemon.kill()
    bed.start(two_sites())
    assert [each["share"] for each in instances(bed)] == [0.75, 0.25]

    wrong = bed.command("metric", "set", SERVICE, "--egress", BETA, "--available", "101%")
    assert wrong.returncode == 2 and "available: expected an amount" in wrong.stderr
    assert bed.command("metric", "delete", SERVICE, "--egress", ALPHA).returncode == 0
    again = bed.command("metric", "delete", SERVICE, "--egress", ALPHA)
    assert again.returncode == 2 and "no metric was set" in again.stderr
    bed.restart(two_sites())
    assert [each["reason"] for each in instances(bed)] == [
        "no metrics, unlike another instance",
        None,
    ]


@pytest.mark.parametrize("way", ["--announce", "--socket"])
def test_the_example_reports_this_hosts_real_cpu_headroom(idle_cpus, bed, way):
    bed.start(bgp() + two_sites())
    peers, log = bed.lab.folder / "peers.toml", bed.lab.folder / "example.log"
    peers.write_text(announcing())
    pinned = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0))), sys.executable]
    target = peers if way == "--announce" else bed.daemon.socket_path
    example = bed.headend.spawn(
        log, *pinned, EXAMPLE, way, target, "--interval=0.3", f"--headway={HEADWAY}", SERVICE, ALPHA
    )

    def headroom():
        return (instances(bed)[0]["metrics"] or {}).get("available_percent")

    load = bed.headend.spawn(log, *pinned, "-c", "while True: pass")
    wait_for(lambda: headroom() == 0, "a report of a busy CPU")
    assert instances(bed)[0]["metrics"]["capability"] == 100
    stop(load)
    wait_for(headroom, "a report of some idle time", timeout=60)
    assert stop(example) == 0


def test_a_real_exabgp_delivers_the_metadata_attribute(bed):
    bed.start(bgp(peer="2001:db8:21::2") + two_sites())
    OverSocket(bed).give(metric(BETA, service=SERVICE, available=100))
    metadata = struct.pack("!HBxI HBxI HBBI", 1, 5, 77, 5, 5, 1000, 6, 5, 0x80, 30)
    config = bed.lab.folder / "exabgp.conf"
    config.write_text(
        f"""neighbor 2001:db8:21::1 {{
            router-id 192.0.2.60;
            local-address 2001:db8:21::2;
            local-as 65000;
            peer-as 65000;
            family {{
                ipv6 unicast;
            }}
            static {{
                route {SERVICE}/128 next-hop {ALPHA} attribute [ 0x2a 0x80 0x{metadata.hex()} ];
            }}
        }}"""
    )
    settings = ["exabgp.daemon.user=root", "exabgp.api.cli=false", "exabgp.tcp.bind="]
    bed.far.spawn(bed.lab.folder / "exabgp.log", "env", *settings, "/usr/sbin/exabgp", config)
    metrics = wait_for_shares(bed, 0.75, 0.25)[0]["metrics"]
    assert (metrics["peer"], metrics["preference"]) == ("2001:db8:21::2", 77)
    assert list(place(bed, SERVICE, range(1000)).values()).count(NORTH) == pytest.approx(
        750, abs=50
    )


def test_a_carriers_value_outlasts_a_route_refresh(bed):
    carriers = '[cats]\nmetrics_prefix = "2001:db8:1f::/48"\n'
    bed.start(bgp() + carriers + two_sites())
    tables = "".join(
        f'[[metric]]\nservice = "{service}"\negress = "{ALPHA}"\n'
        f"resource = 9\navailable = {amount}\n"
        for service, amount in (("2001:db8:1f::1", 3), (SERVICE, 100))
    )
    Announcer(bed.headend, "egress", announcing('families = "ipv6-unicast"') + carriers + tables)
    for updates in (3, 5):
        wait_for(lambda: bed.peer()["updates"] >= updates, "the routes")
        assert instances(bed)[0]["metrics"]["available"] == 3
        bed.command("bgp", "refresh", "::1")
