"""Past each limit: a clear refusal, within a cap on memory and time, that changes nothing."""

import contextlib
import struct

import pytest
from bgp_peer import (
    ORIGIN_AND_PATH,
    Connection,
    colors,
    metric_update,
    policy_nlri,
    policy_update,
    preference,
    reach,
    route_update,
    segment_list,
    tlv,
    update,
)
from lab.network import wait_for
from lab.programs import HEADWAY
from processes import capped
from testbed import DESTINATION, ENDPOINT, NORTH, SOUTH, bgp, path, policy, run, steer
from wire import udp_to

ONE_PATH = steer() + policy(path(NORTH))
OTHER = f'[[policy]]\ncolor = 7\nendpoint = "{ENDPOINT}"\n'
PATH = OTHER + "[[policy.path]]\n"


def too_many_policies():
    return "".join(steer(f"fd00::{n >> 16}:{n & 0xFFFF:x}", n + 200) for n in range(262_144))


FILES = {
    "at most 262144 [[policy]] tables": lambda: "[[policy]]\n" * 262_144,
    "at most 262144 policies, with those": too_many_policies,
    "at most 4096 [[policy.path]] tables": lambda: OTHER + "[[policy.path]]\n" * 4097,
    "1 to 64 [[policy.path.segment_list]]": lambda: (
        PATH + f'[[policy.path.segment_list]]\nsegments = "{NORTH}"\n' * 65
    ),
    "1 to 16 SIDs": lambda: OTHER + path(*[NORTH] * 17),
    "at most 4096 [[policy.path.schedule]]": lambda: PATH + "[[policy.path.schedule]]\n" * 4097,
    "at most 65536 [[service]] tables": lambda: "[[service]]\n" * 65_537,
    "at most 65536 [[local_sid]] tables": lambda: "[[local_sid]]\n" * 65_537,
    "at most 4096 per-flow rules": lambda: "".join(steer() + f"ports = {n}\n" for n in range(4097)),
    "at most 4096 [[bgp.peer]] tables": lambda: bgp() + "[[bgp.peer]]\n" * 4096,
    "at most 256 [[port]] tables": lambda: "[[port]]\n" * 254,
    "from 1 to 67108864": lambda: "[dataplane]\nflows = 67108865\n",
    "at most 16384 values": lambda: "[cats]\nmetrics_prefix = [" + "'::/0'," * 16_385 + "]\n",
    "at most 16777216 keys and values": lambda: "a = [" + "1," * 16_777_216 + "]\n",
    "maximum nested value depth": lambda: "a = " + "[" * 100_000,
    "more faults than these": lambda: "".join(f"key{n} = 1\n" for n in range(100_000)),
    "larger than 256 MiB": lambda: "\n" * (256 << 20),
}


def test_a_file_past_any_limit_is_refused_and_the_daemon_runs_on_as_it_was(bed):
    daemon = bed.start(ONE_PATH, wrapper=capped(2048))
    before = bed.paths()
    for reason, make in FILES.items():
        bed.rewrite(ONE_PATH + make())
        checked = run(*capped(1024), HEADWAY, "check", daemon.config_path)
        assert checked.returncode == 2 and reason in checked.stderr, checked.stderr[:1000]
        reloaded = bed.command("reload")
        assert reloaded.returncode == 2 and reason in reloaded.stderr, reloaded.stderr[:1000]
    assert bed.paths() == before
    bed.assert_carries(100, "north")


def test_a_file_too_large_for_the_memory_that_the_daemon_has_is_refused(bed):
    if not capped(0):
        pytest.skip("ASan cannot run under a cap")
    daemon = bed.start(ONE_PATH, wrapper=capped(700))
    with daemon.config_path.open("a") as file:
        file.write("\n" * (250 << 20))
    assert "not enough memory to read it" in bed.command("reload").stderr
    bed.assert_carries(100, "north")


def flood(bed, peer, updates):
    expected = bed.peer()["updates"] + len(updates)
    peer.send_meanwhile(b"".join(updates))
    wait_for(lambda: bed.peer()["updates"] == expected, "the UPDATEs", timeout=300)
    return bed.peer()


def policy_updates(routes):
    parts = (routes[at : at + 150] for at in range(0, len(routes), 150))
    return [policy_update(segment_list(SOUTH), routes=part) for part in parts]


def test_a_policy_takes_4096_paths_and_those_may_still_change(bed):
    bed.start(bgp() + steer(), wrapper=capped(1024))
    peer = Connection.dial(bed.headend).establish()
    shown = flood(bed, peer, policy_updates([policy_nlri(n) for n in range(4100)]))
    assert (shown["paths"], shown["unusable_updates"], shown["state"]) == (4096, 1, "established")
    assert "the limit of 4096 candidate paths for one policy" in shown["last_update_problem"]
    bed.assert_carries(100, "south")
    bed.tell(peer, policy_update(preference(200), segment_list(NORTH), distinguisher=7))
    bed.assert_carries(100, "north")


def test_a_route_takes_4096_bgp_paths(bed):
    bed.start(bgp() + policy(path(NORTH)), wrapper=capped(1024))
    peer = Connection.dial(bed.headend).establish(extra=tlv(69, struct.pack("!HBB", 2, 1, 2)))
    updates = [route_update("2001:db8:9::/48", colors(100), path_id=n) for n in range(4100)]
    shown = flood(bed, peer, updates)
    assert (shown["routes"], shown["unusable_updates"]) == (4096, 4)
    assert "the limit of 4096 BGP paths for one route" in shown["last_update_problem"]
    bed.assert_carries(100, "north")


def test_a_full_table_of_policies_refuses_more_from_bgp_the_socket_and_the_file(bed):
    daemon = bed.start(bgp() + ONE_PATH, wrapper=capped(2048))
    peer = Connection.dial(bed.headend).establish(hold_time=0)
    routes = [policy_nlri(color=color) for color in range(1, 262_146)]
    shown = flood(bed, peer, policy_updates(routes))
    assert (shown["paths"], shown["unusable_updates"]) == (262_144, 1)
    assert "the limit of 262144 policies" in shown["last_update_problem"]
    daemon.call("policy.apply", toml=steer("2001:db8:7::/48", 262_144))

    more = steer(color=300_000) + policy(path(SOUTH), color=300_000)
    with pytest.raises(RuntimeError, match="262145 policies, and the limit is 262144"):
        daemon.call("policy.apply", toml=more)
    with pytest.raises(RuntimeError, match="262145 policies, and the limit is 262144"):
        bed.reload(bgp() + more)
    bed.assert_carries(100, "north")
    bed.assert_carries(100, "south", "2001:db8:7::1")


def test_services_past_the_limit_are_left_out_and_the_others_carried(bed):
    daemon = bed.start(bgp() + policy(path(NORTH)), wrapper=capped(1024))
    peer = Connection.dial(bed.headend).establish(hold_time=0)
    bed.tell(peer, metric_update(DESTINATION, ENDPOINT, 1, 50, colors(100)))
    others = (f"fd00::{n:x}" for n in range(65_536))
    flood(bed, peer, [metric_update(each, ENDPOINT, 1, 50, colors(100)) for each in others])
    wait_for(lambda: "the limit of 65536 services" in daemon.log(), "the error", timeout=120)
    bed.assert_carries(100, "north")
    assert (
        daemon.call("show.services", service=DESTINATION)["services"][0]["instances"][0]["packets"]
        == 100
    )


@pytest.mark.parametrize(
    "things, table",
    [
        ("services", '[[service]]\ncs_id = "fd00:{}::{:x}"\n'),
        ("local SIDs", '[[local_sid]]\nsid = "fd00:{}::{:x}"\nbehavior = "End"\n'),
    ],
    ids=["services", "local_sids"],
)
def test_a_reload_without_room_for_the_old_and_the_new_is_refused_whole(bed, things, table):
    def many(group, count):
        return "".join(table.format(group, n) for n in range(count))

    bed.start(ONE_PATH + many(1, 40_000), wrapper=capped(1024))
    south = steer() + policy(path(SOUTH))
    with pytest.raises(RuntimeError, match=f"65537 {things}, and the limit is 65536"):
        bed.reload(south + many(2, 25_537))
    bed.assert_carries(100, "north")

    # What stays takes no more room, and what goes makes room for the next reload.
    for tables in (many(1, 40_000), many(2, 25_536), many(3, 40_000)):
        bed.reload(south + tables)
    bed.assert_carries(100, "south")
    assert "further ones are not installed" not in bed.daemon.log()


def test_a_peer_may_send_4194304_routes(request, bed):
    if not request.config.getoption("--all"):
        pytest.skip("needs `scripts/test --all`")
    bed.start(bgp() + policy(path(NORTH)), wrapper=capped(4096))
    peer = Connection.dial(bed.headend).establish(hold_time=0)
    bed.tell(peer, route_update("2001:db8:9::/48", colors(100)))
    host = struct.Struct("!BI").pack
    fields = (
        b"".join(host(32, n) for n in range(at, at + 512))
        for at in range(10 << 24, (10 << 24) + 2**22, 512)
    )
    shown = flood(
        bed, peer, [update(reach(1, 1, "192.0.2.9", each), ORIGIN_AND_PATH) for each in fields]
    )
    assert (shown["routes"], shown["unusable_updates"]) == (2**22, 1)
    assert "the limit of 4194304 routes from one peer" in shown["last_update_problem"]
    bed.assert_carries(100, "north")


def test_flows_past_the_table_are_still_carried(bed):
    service = path(NORTH, extra=f'service = {{ cs_id = "{DESTINATION}" }}')
    bed.start("[dataplane]\nflows = 64\n" + policy(service))
    for port in range(300):
        bed.send(udp_to(DESTINATION, sport=port))
    assert len(bed.north.take(300)) == 300
    assert bed.events()["flow_table_full"] >= 300 - 64


def test_the_socket_refuses_a_client_or_a_request_too_many(bed):
    daemon = bed.start(ONE_PATH, wrapper=capped(1024))
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(daemon.connect()) for _ in range(64)]
        refused = bed.command("show", "bgp")
        assert refused.returncode == 1 and "the limit of 64 clients" in refused.stderr
        requests = {
            "nested too deeply": b"[" * 500_000 + b"\n",
            "1 to 64 requests": b"[" + b"{}," * 64 + b"{}]\n",
            "at most 1048576 bytes": b" " * (2**20 + 1),
        }
        for client, (reason, line) in zip(clients, requests.items()):
            client.sendall(line)
            with client.makefile() as replies:
                assert reason in replies.readline()
        bed.assert_carries(100, "north")
    assert len(bed.paths()) == 1
