"""`headwayd --replay`."""

import json
import shutil
from pathlib import Path

import pytest
from lab.programs import HEADWAY, HEADWAYD, toml_time
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import CookedLinux, Dot1Q, Ether
from scapy.utils import rdpcap, wrpcap
from srv6 import reply_to, tunnel
from testbed import DESTINATION, NORTH, PORTS, SOURCE, local_sid, path, policy, run, steer
from wire import Frame, udp_to

SATELLITE = Path(__file__).resolve().parents[2] / "examples" / "satellite.toml"
MONDAY = 1_799_020_800
HEADEND = f'[headend]\nsource = "{SOURCE}"\n'
STEERED = steer() + steer("198.51.100.0/24") + policy(path(NORTH, "fc00:0:e::"))
ETHER = Ether(src="02:00:00:00:00:aa", dst="02:00:00:00:00:bb")


def at(time, packet):
    packet.time = time
    return packet


def replay(folder, config, packets, *options):
    """Returns the frames that leave, and what it prints."""
    (folder / "headend.toml").write_text(config)
    if packets is not None:
        wrpcap(str(folder / "in.pcap"), packets)
    done = run(
        HEADWAYD,
        *"-c headend.toml --replay in.pcap --output out.pcap".split(),
        *options,
        cwd=folder,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return [
        Frame(bytes(each), float(each.time)) for each in rdpcap(str(folder / "out.pcap"))
    ], done.stdout


def test_a_week_is_replayed_as_its_timeline_says_and_without_root(lab):
    hours = range(MONDAY, MONDAY + 7 * 86_400, 3600)
    times = [hour + offset for hour in hours for offset in (0, 3599.5)]
    wrpcap(str(lab.folder / "in.pcap"), [at(time, ETHER / udp_to(DESTINATION)) for time in times])
    for file in (HEADWAYD, SATELLITE):
        shutil.copy(file, lab.folder)
    lab.folder.chmod(0o777)
    command = "./headwayd -c satellite.toml --replay in.pcap --output out.pcap"
    done = run(*command.split(), cwd=lab.folder, user="nobody", group="nogroup", env={})
    assert (done.returncode, done.stderr) == (0, "")

    period = ["--from", str(MONDAY), "--to", "+7d"]
    rows = json.loads(run(HEADWAY, "--json", "timeline", SATELLITE, *period).stdout)["charts"][0][
        "rows"
    ]
    first_sids = {"fiber": "fc00:0:1::", "sat-1": "fc00:0:51::", "sat-2": "fc00:0:52::"}

    def charted(time):
        spans = [(row["label"], span) for row in rows for span in row["active"]]
        text = toml_time(int(time))
        return next(
            (first_sids[name] for name, span in spans if span["from"] <= text < span["until"]),
            DESTINATION,
        )

    left = [(float(each.time), each[IPv6].dst) for each in rdpcap(str(lab.folder / "out.pcap"))]
    assert left == [(time, charted(time)) for time in times]
    assert "encapsulated: 308\nrouted_plainly: 28\n" in done.stdout


def test_a_replay_gives_the_octets_that_the_daemon_sends(bed):
    bed.start(STEERED)
    packets = [udp_to(DESTINATION, 7, tc=0xB9), udp_to("198.51.100.1", 8, bytes(900))]
    live = [bed.carry(packet)[1].data[12:] for packet in packets]
    frames, _ = replay(
        bed.lab.folder, HEADEND + PORTS + STEERED, [ETHER / each for each in packets]
    )
    assert [frame.data[12:] for frame in frames] == live


@pytest.mark.parametrize("form", ["raw", "cooked", "pcapng", "cut"])
def test_other_forms_of_capture_give_the_same(tmp_path, form):
    config, packet = HEADEND + PORTS + STEERED, udp_to(DESTINATION, payload=bytes(200))
    expected, _ = replay(tmp_path, config, [at(2**31 + 5, ETHER / packet)])
    if form in ("raw", "cooked"):
        framed = CookedLinux(proto=0x86DD) / packet if form == "cooked" else packet
        wrpcap(str(tmp_path / "in.pcap"), at(2**31 + 5, framed))
    else:
        (tmp_path / "in.pcap").rename(tmp_path / "first.pcap")
        option = "-Fpcapng" if form == "pcapng" else "-s96"
        assert run("editcap", option, "first.pcap", "in.pcap", cwd=tmp_path).returncode == 0
    assert replay(tmp_path, config, None)[0] == expected
    assert (expected[0].segments, expected[0].received) == ([NORTH, "fc00:0:e::"], 2**31 + 5)


def test_packets_can_arrive_at_a_core_port_and_on_vlans(tmp_path):
    vlan = '[[port]]\nname = "v7"\nparent = "north"\nvlan = 7\nrole = "core"\n'
    route = '[[route]]\nprefix = "2001:db8:1::/64"\nport = "v7"\n'
    config = HEADEND + PORTS + vlan + route + local_sid("fc00:0:a::", "End.DT6")
    packet = ETHER / Dot1Q(vlan=7) / tunnel(["fc00:0:a::"], reply_to("2001:db8:1::2"))
    [frame], said = replay(tmp_path, config, [packet], "--on", "north")
    assert (frame.packet[Dot1Q].vlan, frame.packet[IPv6].dst) == (7, "2001:db8:1::2")
    assert "port v7: received 1, sent 1\n" in said


def test_what_cannot_be_replayed_is_refused_and_destroys_nothing(tmp_path):
    replay(tmp_path, HEADEND + PORTS + STEERED, [ETHER / udp_to(DESTINATION)] * 2)
    files = {file: file.read_bytes() for file in tmp_path.iterdir()}
    (tmp_path / "cut.pcap").write_bytes(files[tmp_path / "in.pcap"][:-1])
    for arguments, code, complaint in [
        ("--replay absent -o out.pcap", 2, "cannot read absent: No such file"),
        ("--replay headend.toml -o out.pcap", 2, "unknown file format"),
        ("--replay in.pcap -o ./in.pcap", 2, "would overwrite in.pcap"),
        ("--replay in.pcap -o out.pcap --on west", 2, "--on: expected"),
        ("--replay in.pcap", 2, "requires --output"),
        ("--replay cut.pcap -o part.pcap", 2, "truncated"),
        ("--replay in.pcap -o /dev/full", 1, "No space left"),
    ]:
        done = run(HEADWAYD, "-c", "headend.toml", *arguments.split(), cwd=tmp_path)
        assert (done.returncode, complaint in done.stderr) == (code, True), done.stderr
    assert {file: file.read_bytes() for file in files} == files
    assert len(rdpcap(str(tmp_path / "part.pcap"))) == 1
