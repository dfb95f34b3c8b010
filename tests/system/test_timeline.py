"""`headway timeline`, on files and on a daemon."""

import json
import os
import pty
import re
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest
from bgp_peer import Connection, policy_update, preference, schedule, segment_list
from lab.programs import HEADWAY, toml_time
from testbed import NORTH, SOUTH, bgp, path, policy, run, steer

ROOT = Path(__file__).resolve().parents[2]
SATELLITE = ["timeline", "examples/satellite.toml", "--from", "2027-01-04T00:00:00Z"]
MONDAY, HOUR = 1_799_020_800, 3600
SVG = "{http://www.w3.org/2000/svg}"


def headway(*arguments, **variables):
    done = run(HEADWAY, *arguments, cwd=ROOT, env={"LANG": "C.UTF-8", **variables})
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def hours(*pairs):
    return [
        {"from": toml_time(MONDAY + a * HOUR), "until": toml_time(MONDAY + b * HOUR)}
        for a, b in pairs
    ]


def test_a_file_is_charted_without_a_daemon():
    backhaul, _, service = json.loads(headway("--json", *SATELLITE))["charts"]
    assert {row["label"]: (row["active"], row["standby"]) for row in backhaul["rows"]} == {
        "fiber": (hours((7, 19)), []),
        "sat-1": (hours((0, 3), (6, 7), (19, 21)), hours((7, 9), (12, 15), (18, 19))),
        "sat-2": (hours((3, 5), (21, 23)), hours((9, 11), (15, 17))),
    }
    assert backhaul["gaps"] == hours((5, 6), (23, 24))
    assert [(row["active"], row["standby"]) for row in service["rows"]] == [
        (hours((7, 18)), hours((18, 19))),
        (hours((0, 24)), []),
    ]


def test_the_readme_shows_what_the_command_draws():
    assert headway(*SATELLITE) in (ROOT / "README.md").read_text()
    picture = re.sub(r'<path class="now".*\n', "", headway(*SATELLITE, "--svg", "-"))
    assert picture == (ROOT / "docs" / "timeline.svg").read_text()


def test_a_chart_fits_the_terminal_and_has_color_only_there():
    plain = headway(*SATELLITE, "--color", "100", LANG="C", COLUMNS="40")
    assert "  sat-1  ###...#--...---...-##...\n" in plain
    assert "  GAP    .....!.................!\n" in plain
    assert plain.isascii() and "\x1b" not in plain

    def on_a_terminal(**variables):
        ours, theirs = pty.openpty()
        subprocess.run(
            [HEADWAY, *SATELLITE, "--color", "100"], cwd=ROOT, stdout=theirs, env=variables
        )
        os.close(theirs)
        with open(ours, "rb", buffering=0) as screen:
            return screen.read(200)

    assert b"\x1b[1m" in on_a_terminal()
    assert b"\x1b" not in on_a_terminal(NO_COLOR="1")


def test_a_gap_of_one_second_shows_and_endless_changes_are_cut_short(tmp_path):
    def chart(duration, every):
        windows = f"schedule = {{ start = {MONDAY}, duration = {duration}, every = {every} }}"
        (tmp_path / "file.toml").write_text(policy(path(NORTH, extra=windows)))
        return headway("timeline", tmp_path / "file.toml", "--from", str(MONDAY), "--to", "+7d")

    assert "no path from 2027-01-06T23:59:59Z for 1s\n" in chart(72 * HOUR - 1, 72 * HOUR)
    assert chart(72 * HOUR - 1, 72 * HOUR).count("·!·") == 2
    assert "too many changes to follow past 2027-01-04T02:46:40Z" in chart(1, 2)


@pytest.mark.parametrize(
    "option, value, complaint",
    [
        ("--to", "-1h", "expected a time after"),
        ("--to", "+600w", "at most ten years"),
        ("--to", "2027-01-05T00:00:00", "expected a time with a zone"),
        ("--color", "red", "color: expected"),
    ],
)
def test_a_wrong_period_is_refused(option, value, complaint):
    done = run(HEADWAY, *SATELLITE, f"{option}={value}", cwd=ROOT)
    assert (done.returncode, complaint in done.stderr) == (2, True)


def test_a_daemons_chart_ends_a_stale_path_at_its_expiry(bed):
    bed.start(bgp('stale_time = "1h"') + steer() + policy(path(NORTH)))
    start = int(time.time()) + 600
    peer = Connection.dial(bed.headend).establish()
    bed.tell(peer, policy_update(preference(200), schedule(start, 5 * HOUR), segment_list(SOUTH)))

    def active():
        return bed.daemon.call("timeline")["charts"][0]["rows"][0]["active"]

    assert active() == [{"from": toml_time(start), "until": toml_time(start + 5 * HOUR)}]
    peer.close()
    bed.wait_for_peer(stale_paths=1)
    assert active() == [{"from": toml_time(start), "until": bed.paths()[0]["stale_until"]}]


def test_a_name_from_bgp_stays_text_everywhere(bed):
    name = b'</text><script>&"\x1b[2J\n\xff'
    shown = r'</text><script>&"\x1b[2J\x0a\xff'
    bed.start(bgp() + steer())
    events = bed.follow("events", "-n", "2")
    names = b"".join(bytes([code, 0, len(name) + 1, 0]) + name for code in (129, 130))
    bed.tell(Connection.dial(bed.headend).establish(), policy_update(names, segment_list(NORTH)))

    commands = [["timeline"], ["show", "policies"], ["explain", "2001:db8:9::1"]]
    for text in [bed.output(*command) for command in commands] + [events.stdout.read()]:
        assert shown in text and "\x1b" not in text
    assert bed.paths()[0]["name"] == shown
    picture = ElementTree.fromstring(bed.output("timeline", "--svg", "-"))
    assert shown in [text.text for text in picture.iter(SVG + "text")]
    assert {element.tag.removeprefix(SVG) for element in picture.iter()} == {
        "svg", "style", "rect", "title", "text", "path",
    }  # fmt: skip
