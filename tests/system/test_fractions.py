"""Fractions of a second, from a file or the socket to what is shown, stored and forwarded."""

import json
import re
from decimal import Decimal

from lab.programs import HEADWAY
from scapy.layers.inet6 import IPv6
from scapy.utils import rdpcap
from test_replay import ETHER, HEADEND, MONDAY, at, replay
from testbed import DESTINATION, NORTH, PORTS, SOUTH, path, policy, run, steer
from wire import udp_to


def flicker(start):
    """SOUTH for 40 ms in every 250, and otherwise NORTH."""
    windows = f'schedule = {{ start = {start}, duration = 0.04, every = "250ms" }}'
    return steer() + policy(path(SOUTH, preference=200, extra=windows), path(NORTH))


def test_an_applied_timetable_is_exact_before_and_after_a_restart(bed):
    bed.start("")
    applied = flicker("2100-01-01T00:00:00.5Z")
    assert bed.command("policy", "apply", "-", stdin=applied).returncode == 0
    for _ in range(2):
        for seconds, first_sid in [
            ("00.499999999", NORTH),
            ("00.5", SOUTH),
            ("00.539999999", SOUTH),
            ("00.54", NORTH),
            ("01", SOUTH),
        ]:
            time = f"2100-01-01T00:00:{seconds}Z"
            told = bed.daemon.call("explain", destination=DESTINATION, at=time)
            assert (told["time"], told["segments"]) == (time, [first_sid])
        [schedule] = bed.paths()[0]["schedules"]
        assert (schedule["duration"], schedule["every"]) == (0.04, 0.25)
        text = bed.output("show", "policies")
        assert "from 2100-01-01T00:00:00.5Z for 40ms every 250ms\n" in text
        assert "next change 2100-01-01T00:00:00.5Z" in text
        bed.restart("")

    # Readings of the clock have no fraction.
    for time in (
        bed.daemon.show("policies")["now"],
        bed.daemon.show("status")["now"],
        bed.daemon.call("explain", destination=DESTINATION)["time"],
        bed.daemon.call("explain", destination=DESTINATION, at="+2h")["time"],
    ):
        assert re.fullmatch(r"[-0-9]{10}T[:0-9]{8}Z", time)


def test_an_applied_policy_is_checked_with_the_headends_probe(bed):
    bed.start('[probe]\nmode = "sbfd"\n')
    only_options = policy()
    done = bed.command("policy", "apply", "-", stdin=only_options + "probe = true\n")
    assert (done.returncode, "the reflector's discriminator" in done.stderr) == (2, True)
    given = only_options + "probe.discriminator = 7\n"
    assert bed.command("policy", "apply", "-", stdin=given).returncode == 0
    bed.restart('[probe]\nmode = "sbfd"\n')
    assert bed.command("policy", "delete", "-", stdin=only_options).returncode == 0


def test_a_replay_switches_within_a_second_even_if_the_capture_steps_back(tmp_path):
    expected = [
        ("0.499999", NORTH),
        ("0.5", SOUTH),
        ("0.539999", SOUTH),
        ("0.54", NORTH),
        ("0.52", SOUTH),
        ("0.4", NORTH),
        ("3600.76", SOUTH),
        ("3600.79", NORTH),
    ]
    packets = [at(MONDAY + Decimal(time), ETHER / udp_to(DESTINATION)) for time, _ in expected]
    replay(tmp_path, HEADEND + PORTS + flicker(f"{MONDAY}.5"), packets)
    assert [(each.time, each[IPv6].dst) for each in rdpcap(str(tmp_path / "out.pcap"))] == [
        (MONDAY + Decimal(time), first_sid) for time, first_sid in expected
    ]


def test_a_chart_has_columns_of_less_than_a_second(tmp_path):
    (tmp_path / "flicker.toml").write_text(flicker(f"{MONDAY}.5"))
    chart = ["timeline", "flicker.toml", "--from", f"{MONDAY}.4", "--to", "+600ms"]

    def output(*arguments):
        done = run(HEADWAY, *arguments, cwd=tmp_path, env={"LANG": "C", "COLUMNS": "80"})
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    first = json.loads(output("--json", *chart))["charts"][0]["rows"][0]["active"][0]
    assert first == {"from": "2027-01-04T00:00:00.5Z", "until": "2027-01-04T00:00:00.54Z"}
    text = output(*chart)
    assert "10ms a column" in text and "|00:00:00.6 " in text
    assert " " + "." * 10 + "####" + "." * 21 + "####" + "." * 21 + "\n" in text
    assert ">00:00:00.6<" in output(*chart, "--svg", "-")
