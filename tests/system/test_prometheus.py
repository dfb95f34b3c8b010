"""The Prometheus endpoint, and the alert rules and dashboard that read it."""

import json
import re
import socket
import time
from pathlib import Path

import pytest
from bgp_peer import Connection, policy_update, schedule, segment_list
from cats import ALPHA, SERVICE, two_sites
from lab.programs import BUILD
from prometheus import samples, scrape
from testbed import ENDPOINT, NORTH, SOUTH, bgp, path, policy, run, steer
from wire import udp_to

ROOT = Path(__file__).resolve().parents[2]
PROMTOOL = BUILD / "promtool"


def listening(bed):
    return [line.split()[3] for line in bed.headend.run("ss", "-Hltn").splitlines()]


def test_it_is_off_by_default_and_on_loopback_unless_told_otherwise(bed):
    bed.start("")
    assert listening(bed) == []
    bed.restart("[prometheus]\n")
    assert listening(bed) == ["127.0.0.1:9464"]
    bed.restart('[prometheus]\nlisten = "[2001:db8:1::1]:9000"\n')
    assert "headway_build_info" in scrape(bed.headend, "2001:db8:1::1", 9000)


def test_idle_and_wrong_visitors_do_not_keep_a_scraper_out(bed):
    bed.start("[prometheus]\n")

    def visit(request):
        visitor = bed.headend.socket(socket.AF_INET, socket.SOCK_STREAM)
        bed.lab.on_close(visitor.close)
        visitor.settimeout(15)
        visitor.connect(("127.0.0.1", 9464))
        visitor.sendall(request)
        return visitor

    idlers = [visit(b"GET /metr") for _ in range(20)]
    assert visit(b"GET / HTTP/1.1\r\n\r\n").recv(12) == b"HTTP/1.1 404"
    assert visit(bytes(20_000)).recv(12) == b"HTTP/1.1 431"
    visit(b"GET /metrics HTTP/1.1\r\n\r\n").close()
    idlers[-1].sendall(b"ics HTTP/1.1\r\n\r\n")
    assert idlers[-1].recv(12) == b"HTTP/1.1 200"
    assert "headway_build_info" in scrape(bed.headend)


def test_an_address_that_is_taken_stops_the_start(bed):
    with bed.headend.socket(socket.AF_INET, socket.SOCK_STREAM) as other:
        other.bind(("127.0.0.1", 9464))
        other.listen()
        with pytest.raises(RuntimeError, match="cannot listen on 127.0.0.1:9464"):
            bed.start("[prometheus]\n")


def test_the_metrics_are_right_pass_promtool_and_are_all_in_the_manual(bed):
    now = int(time.time())
    until_later = f"schedule = {{ start = {now - 5}, end = {now + 1000} }}"
    # Its window stays closed, so no probe is sent.
    probed = policy("probe = true\n", color=7)
    config = bgp() + steer() + policy(path(NORTH, extra=until_later)) + probed + two_sites()
    config += "[prometheus]\n"
    bed.start(config)
    name = b'a"}\\\n'
    named = bytes([130, 0, len(name) + 1, 0]) + name
    peer = Connection.dial(bed.headend).establish()
    bed.tell(peer, policy_update(named, schedule(now + 500, 60), segment_list(SOUTH), color=7))
    bed.segments_to()
    on_alpha = bed.segments_to(SERVICE) == [NORTH]
    bed.send(udp_to("2001:db8:9::1", hlim=1))
    bed.wait_for_drops({"hop_limit_exceeded": 1})
    bed.rewrite("nonsense")
    bed.command("reload")

    text = scrape(bed.headend)
    checked = run(PROMTOOL, "check", "metrics", input=text)
    assert (checked.returncode, checked.stderr) == (0, "")
    got = samples(text)
    ours, late = (f'{{color="{color}",endpoint="{ENDPOINT}"}}' for color in (100, 7))
    alpha = f'{{service="{SERVICE}",endpoint="{ALPHA}",id="color 100"}}'
    expected = {
        'headway_port_received_packets_total{port="acc"}': 3,
        'headway_dropped_packets_total{reason="hop_limit_exceeded"}': 1,
        'headway_policies{state="up"}': 3,
        f"headway_policy_packets_total{ours}": 1,
        f"headway_policy_up{late}": 0,
        f"headway_policy_next_gap_seconds{late}": 0,
        f'headway_policy_next_gap_seconds{{color="100",endpoint="{ALPHA}"}}': float("inf"),
        f"headway_instance_share_ratio{alpha}": 0.5,
        f"headway_instance_flows{alpha}": on_alpha,
        'headway_peer_paths{peer="::1"}': 1,
        'headway_alarm{name="reload_failed"}': 1,
    }
    assert {key: got[key] for key in expected} == expected
    assert got[f"headway_policy_next_gap_seconds{ours}"] == got["headway_next_gap_seconds"]
    between = got["headway_next_gap_seconds"] - got["headway_next_switch_seconds"]
    assert between == pytest.approx(500)
    assert 1000 - (time.time() - now) <= got["headway_next_gap_seconds"] <= 1000
    assert got['headway_worker_busy_seconds_total{worker="0"}'] > 0

    names = set(re.findall(r"^# TYPE (headway_\w+)", text, re.M))
    # These need a reply, and are checked where probes get one.
    names |= {"headway_probe_round_trip_seconds", "headway_probe_jitter_seconds"}
    assert set(re.findall(r"`(headway_\w+)`", (ROOT / "docs/monitoring.md").read_text())) == names
    for example in ("alerts.yml", "dashboard.json"):
        assert set(re.findall(r"headway_\w+", (ROOT / "examples" / example).read_text())) <= names

    bed.reload(config + "max_detail = 1\n")
    got = samples(scrape(bed.headend))
    assert (got['headway_policies{state="up"}'], got["headway_left_out"]) == (3, 4)


def test_the_alert_rules_and_the_dashboards_queries_are_valid(tmp_path):
    panels = json.loads((ROOT / "examples/dashboard.json").read_text())["panels"]
    queries = [target["expr"] for panel in panels for target in panel["targets"]]
    rules = [
        {"record": f"query{number}", "expr": query.replace("$__rate_interval", "1m")}
        for number, query in enumerate(queries)
    ]
    (tmp_path / "queries.yml").write_text(json.dumps({"groups": [{"name": "all", "rules": rules}]}))
    done = run(PROMTOOL, "check", "rules", ROOT / "examples/alerts.yml", tmp_path / "queries.yml")
    assert done.returncode == 0, done.stderr
