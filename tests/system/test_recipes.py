"""The manual's recipe for a satellite handover does what its table says."""

import re
from decimal import Decimal
from pathlib import Path

from scapy.layers.inet6 import IPv6
from scapy.utils import rdpcap
from test_replay import ETHER, HEADEND, MONDAY, at, replay
from testbed import DESTINATION, PORTS, steer
from wire import udp_to

PAGE = (Path(__file__).resolve().parents[2] / "docs/handover.md").read_text()
RECIPE = steer().replace("2001:db8:e::1", "2001:db8:e::a") + re.search(
    r"```toml\n(.*?)```", PAGE, re.S
).group(1)
FIRST, SECOND = "fc00:0:51::", "fc00:0:52::"


def test_a_replay_sends_held_packets_at_their_time(tmp_path):
    expected = [
        ("14.954", "14.954", FIRST),
        ("14.955", "15.105", SECOND),
        ("15.055", "15.155", SECOND),
        ("15.145", "15.2", SECOND),
        ("15.3", "15.3", SECOND),
        # The capture ends while this one waits.
        ("29.99", "30.005", FIRST),
    ]
    packets = [at(MONDAY + Decimal(came), ETHER / udp_to(DESTINATION)) for came, *_ in expected]
    _, summary = replay(tmp_path, HEADEND + PORTS + RECIPE, packets)
    assert [(each.time, each[IPv6].dst) for each in rdpcap(str(tmp_path / "out.pcap"))] == [
        (MONDAY + Decimal(left), first_sid) for _, left, first_sid in expected
    ]
    assert "handover_held: 4\n" in summary


def test_explain_and_show_know_the_hold(bed):
    bed.headend.ip("route add fc00:0:50::/44 via 2001:db8:21::2")
    bed.start(RECIPE.replace("2027", "2100"))
    text = bed.output("explain", DESTINATION, "--at", "2100-01-04T00:00:14.96Z")
    assert re.search(r"sat-2 .* packets are held for it\n", text)
    assert re.search(r"not path +sat-1 .* doubtful: inside a guard time", text)
    assert re.search(r"result +held for a handover\n", text)
    told = bed.daemon.call("explain", destination=DESTINATION, at="2100-01-04T00:00:15.105Z")
    assert (told["verdict"], told["segments"][0], told["doubts"]) == ("encapsulated", SECOND, [])

    [shown] = bed.daemon.show("policies")["policies"]
    assert shown["handover"] == {"delay": 0, "margin": 0.005, "hold": 0.15}
    assert (shown["next_change"], shown["next_gap"]) == ("2100-01-03T23:59:59.855Z", None)
    assert "handover: margin 5ms, hold 150ms\n" in bed.output("show", "policies")
