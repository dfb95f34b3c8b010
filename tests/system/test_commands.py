"""`headway`, the control socket, and the examples."""

import json
import re
import socket
import stat
import subprocess
from pathlib import Path

import pytest
from lab.network import wait_for
from lab.programs import HEADWAY, HEADWAYD, Announcer
from testbed import ENDPOINT, NORTH, PORTS, SOUTH, announcing, bgp, path, policy, run, steer

ROOT = Path(__file__).resolve().parents[2]
SERVICE = "2001:db8:5e::1"


def metric(available):
    return f"""
        [[metric]]
        service = "{SERVICE}"
        egress = "{ENDPOINT}"
        capability = 200
        available = {available}
    """


def test_announce_sends_a_file_and_then_its_changes(bed):
    bed.start(bgp() + steer())
    first = path(NORTH, extra=f'name = "day"\nservice = [{{ cs_id = "{SERVICE}" }}]')
    announcer = Announcer(
        bed.headend,
        "controller",
        announcing() + policy(first, path(SOUTH, preference=200)) + metric(50),
    )
    bed.wait_for_peer(paths=2, metric_routes=1)
    assert bed.segments_to() == [SOUTH]

    announcer.change(announcing() + "nonsense")
    wait_for(lambda: "what was announced stands" in announcer.log(), "the file to be refused")
    announcer.change(announcing() + policy(first) + metric('"10%"'))
    bed.wait_for_peer(paths=1, times_established=1)
    assert bed.segments_to() == [NORTH]
    metrics = bed.daemon.show("services")["services"][0]["instances"][0]["metrics"]
    assert (
        metrics.items()
        >= {
            "capability": 200,
            "available": None,
            "available_percent": 10,
            "weight": 20,
            "peer": "::1",
        }.items()
    )
    assert "1 announced, 1 withdrawn" in announcer.log()

    assert announcer.stop() == 0
    bed.wait_for_peer(paths=0, metric_routes=0, last_error="received 6/2 cease")


def test_output_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w") as full:
        done = subprocess.run([HEADWAY, "check", ROOT / "examples" / "headend.toml"], stdout=full)
    assert done.returncode == 1


def test_announce_can_wait_for_an_external_headend_to_call(bed):
    bed.start(
        bgp("port = 1790\nconnect_retry = 1", asn=4200000000).replace("passive = true", "")
        + steer()
    )
    Announcer(
        bed.headend,
        "controller",
        """
        [bgp]
        asn = 4200000000
        router_id = "192.0.2.100"
        listen = ["[::1]:1790"]
        peer = [{ address = "::1", asn = 65000, passive = true }]
    """
        + policy('route_target = "192.0.2.1"\n', path(SOUTH)),
    )
    assert bed.wait_for_paths(1)[0]["originator"]["asn"] == 4200000000
    assert bed.segments_to() == [SOUTH]


def test_show_prints_tables_and_json(bed):
    later = """
        name = "night"
        schedule = { start = 2100-01-01T00:00:00Z, duration = "90m", every = "1d", count = 3 }
    """
    now = f'name = "day"\nservice = {{ cs_id = "{SERVICE}", csci_ids = "fc00:0:e:1::" }}'
    bed.start(
        bgp()
        + steer()
        + metric(50)
        + policy(
            path(SOUTH, preference=300, extra=later),
            path("fc00:0:3::", preference=200),
            path(NORTH, extra=now),
        )
    )
    bed.segments_to(SERVICE)

    assert (
        bed.output("show", "policies").partition("\nwarning: the kernel's clock")[0]
        == f"""\
color 100 endpoint {ENDPOINT}: up, 1 packets, MTU 1836, next change 2100-01-01T00:00:00Z
  PATH   PREFERENCE  FROM    STATE
  night  300         config  outside its schedule; active from 2100-01-01T00:00:00Z
                               from 2100-01-01T00:00:00Z for 1h30m every 1d, 3 times
                               weight 1: fc00:0:2::
                                 MTU 1836
  #2     200         config  no valid segment list
                               weight 1: fc00:0:3:: (no route to fc00:0:3::)
  day    100         config  active until 2100-01-01T00:00:00Z
                               service {SERVICE} at fc00:0:e:1::
                               weight 1: fc00:0:1::
                                 MTU 1836
"""
    )
    assert (
        bed.output("show", "services")
        == f"""\
SERVICE         ENDPOINT       INSTANCE      COLOR  AVAILABLE  SHARE   FLOWS  PACKETS  STATE
{SERVICE}  {ENDPOINT}  fc00:0:e:1::  100    50 of 200  100.0%  1      1        serving
  metrics from config
"""
    )
    assert re.search(r"^::1 +65000 +active ", bed.output("show", "bgp"), re.M)
    assert re.search(r"^encapsulated +1 ", bed.output("show", "counters"), re.M)
    assert json.loads(bed.output("--json", "show", "counters"))["events"]["encapsulated"] == 1
    assert json.loads(bed.output("show", "policies", "--json"))["policies"][0]["bytes"] == 56


def test_the_socket_takes_requests_in_any_pieces_and_survives_bad_clients(bed):
    bed.start("")
    assert stat.S_IMODE(bed.daemon.socket_path.stat().st_mode) == 0o660
    request = b'{"jsonrpc": "2.0", "id": 7, "method": "show.counters"}\n'
    with bed.daemon.connect() as deaf, bed.daemon.connect() as client:
        deaf.sendall(request * 1000)
        client.sendall(b"nonsense\r\n\n" + request[:9])
        bed.settle()
        client.sendall(request[9:] + request * 999)
        client.shutdown(socket.SHUT_WR)
        replies = [json.loads(line) for line in client.makefile()]
    assert replies[0]["error"]["code"] == -32700
    assert [reply["id"] for reply in replies[1:]] == [7] * 1000

    with bed.daemon.connect() as client:
        client.sendall(b" " * (2**20 + 1))
        assert "at most 1048576 bytes" in client.makefile().readline()
    assert bed.daemon.show("bgp") == {"asn": None, "router_id": None, "peers": []}


def test_a_wrong_file_stops_both_programs_before_any_port_is_touched(bed):
    config = bed.lab.folder / "wrong.toml"
    config.write_text('[headend]\nsource = "2001:db8:2::1"\nencap = 7\n' + PORTS + "colour = 1\n")
    errors = [
        f'{config}:3: headend.encap: expected "full" or "reduced", found "7"',
        f"{config}:16: port.colour: unknown key; expected one of name, parent, vlan, interface",
    ]
    changes = bed.headend.socket(socket.AF_NETLINK, socket.SOCK_RAW)
    bed.lab.on_close(changes.close)
    changes.bind((0, 1))  # every change to a link

    for command in ([HEADWAYD, "--config", config], [HEADWAY, "check", config]):
        done = run(*bed.headend.command(*command))
        assert done.returncode == 2
        assert [
            line[: len(start)] for line, start in zip(done.stderr.splitlines(), errors, strict=True)
        ] == errors
    with pytest.raises(BlockingIOError):
        changes.recv(1, socket.MSG_DONTWAIT)
    assert json.loads(run(HEADWAY, "--json", "check", config).stdout)["errors"][0] == errors[0]


def test_a_missing_daemon_and_a_wrong_command_have_their_own_exit_codes(lab):
    done = run(HEADWAY, "--socket", lab.folder / "absent", "show", "bgp")
    assert (done.returncode, "start it" in done.stderr) == (3, True)
    assert run(HEADWAY, "show", "weather").returncode == 2
    assert run(HEADWAYD).returncode == 2


def test_the_command_links_no_dpdk():
    assert "librte" in run("ldd", HEADWAYD).stdout
    assert "librte" not in run("ldd", HEADWAY).stdout


@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda p: p.name
)
def test_every_example_loads(example):
    kind = [] if "[headend]" in example.read_text() else ["--announce"]
    done = run(HEADWAY, "check", *kind, example)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_manual_names_every_counter(bed):
    manual = (ROOT / "docs" / "monitoring.md").read_text()
    counters = bed.start("").show("counters")
    assert [
        name for name in [*counters["drops"], *counters["events"]] if f"`{name}`" not in manual
    ] == []
