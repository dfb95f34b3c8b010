"""`reload` and SIGHUP."""

import itertools
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from bgp_peer import Connection, colors, policy_update, route_update, schedule, segment_list, signed
from cats import ALPHA, SERVICE, place, two_sites
from lab.network import wait_for
from srv6 import reply_to, tunnel
from testbed import DESTINATION, ENDPOINT, NORTH, PORTS, SOUTH, bgp, local_sid, path, policy, steer
from wire import Stream, udp_to

BASE = steer() + policy(path(NORTH))
POLICY = f"policy color 100 endpoint {ENDPOINT}"


def test_nothing_is_lost_while_every_kind_of_steering_replaces_another(bed):
    def strict(segment, color):
        return policy("drop_upon_invalid = true\n", path(segment), color=color)

    def service(prefix, color):
        instance = f'instance = {{ egress = "{ENDPOINT}", color = {color} }}'
        return f'[[service]]\nprefixes = "{prefix}"\nno_instance = "drop"\n{instance}\n'

    route = '[[route]]\nprefix = "fc00:0:7::/48"\nport = "south"\nvia = "2001:db8:22::7"\n'
    route += f'[[neighbor]]\naddress = "2001:db8:22::7"\nport = "south"\nmac = "{bed.south.mac}"\n'
    files = [
        steer() + strict(NORTH, 100),
        steer() + strict(SOUTH, 100),
        steer(color=200)
        + strict(NORTH, 200)
        + strict("fc00:0:99::", 300)
        + strict("fc00:0:99::", 500),
        steer("2001:db8:9::/64", 300) + strict("fc00:0:7::", 300) + route,
        steer(color=400) + 'protocol = "udp"\n' + strict(NORTH, 400),
        service(DESTINATION, 500) + strict(SOUTH, 500),
        service("2001:db8:9::/48", 600) + strict(NORTH, 600),
    ]
    bed.start(bgp() + files[0])
    peer = Connection.dial(bed.headend).establish()
    bed.wait_for_peer(state="established")
    end = time.time() + 3
    stream = Stream(bed.client, DESTINATION, time.time(), end, burst=8)
    orders = itertools.cycle(itertools.chain.from_iterable(itertools.permutations(files, 2)))
    reloads = 0
    while time.time() < end or reloads < 2 * len(files) * (len(files) - 1):
        bed.reload(bgp() + next(orders))
        reloads += 1
    frames = stream.arrivals(bed.core)
    assert {tuple(frame.segments) for frame in frames} == {(NORTH,), (SOUTH,), ("fc00:0:7::",)}
    assert bed.drops() == {}
    assert (bed.peer()["state"], bed.peer()["times_established"]) == ("established", 1)
    peer.close()


def renumbered(number):
    cs_id = f'cs_id = "2001:db8:c5::{number}"'
    service = f'[[service]]\n{cs_id}\nprefixes = "{DESTINATION}"\nno_instance = "drop"\n'
    return service + policy(path(NORTH, extra=f"service = {{ {cs_id} }}"))


def rerouted(number):
    def route(n, port, via):
        return f'[[route]]\nprefix = "fc00:0:1{n}::/48"\nport = "{port}"\nvia = "{via}"\n'

    routes = route(number, "north", "2001:db8:21::2") + route(3 - number, "south", "2001:db8:22::2")
    policies = "".join(policy(path(f"fc00:0:1{n}::"), color=n) for n in (1, 2))
    return routes + steer("2001:db8:7::/48", 3 - number) + steer(color=number) + policies


def traded(number):
    policies = policy(path(NORTH), color=number) + policy(path(SOUTH), color=3 - number)
    return steer("2001:db8:7::/48", 3 - number) + steer(color=number) + policies


@pytest.mark.parametrize("edit", [renumbered, rerouted, traded])
def test_nothing_is_lost_or_misrouted_by_an_edit_whose_parts_fit_only_together(bed, edit):
    def file(number):
        # Other changes keep the compiler busy between the parts.
        others = [
            steer(f"2001:db8:8:{n}::/64", 1000 * number + n)
            + policy(path(SOUTH), color=1000 * number + n)
            for n in range(300)
        ]
        return edit(number) + "".join(others)

    files = itertools.cycle([file(1), file(2)])
    bed.start(next(files))
    end = time.time() + 1.5
    stream = Stream(bed.client, DESTINATION, time.time(), end, burst=8)
    reloads = 0
    while time.time() < end or reloads < 10:
        bed.reload(next(files))
        reloads += 1
    stream.arrivals(bed.core)
    assert (len(bed.south.frames()), bed.drops()) == (0, {})


def test_traffic_moves_to_a_new_gateway_only_once_that_has_answered(bed):
    def through(gateway):
        return f'[[route]]\nprefix = "{NORTH}/64"\nport = "south"\nvia = "{gateway}"\n'

    # The gateway misses the first solicitation, and 200 packets come before the next.
    for setting in ("retrans_time_ms=50", "mcast_solicit=20"):
        bed.headend.run("sysctl", "-w", f"net.ipv6.neigh.south.{setting}")
    bed.start(BASE)
    gateway = "2001:db8:22::7"
    stream = Stream(bed.client, DESTINATION, time.time(), time.time() + 2, burst=2)
    with ThreadPoolExecutor() as pool:
        reloading = pool.submit(bed.reload, BASE + through(gateway))
        wait_for(lambda: gateway in bed.headend.ip("neigh show"), "the first solicitation")
        bed.far.ip(f"address add {gateway}/64 dev south nodad")
        reloading.result()
    stream.arrivals(bed.core)
    assert (bed.drops(), len(bed.south.frames()) > 0) == ({}, True)

    # One that never answers holds up the reload, but not for ever.
    assert bed.reload(BASE + through("2001:db8:22::8")) == [f"change route {NORTH}/64"]
    wait_for(lambda: "2001:db8:22::8 on port south has not" in bed.daemon.log(), "the warning")


def test_a_dry_run_prints_the_difference_and_only_that_is_applied(bed):
    other = steer("2001:db8:8::/48", 200) + policy(path(NORTH), color=200)
    bed.start(BASE + other + steer("198.51.100.0/24"))
    bed.segments_to("2001:db8:8::1")
    assert bed.output("reload") == "no changes\n"

    bed.rewrite(other + steer() + policy(path(SOUTH)) + local_sid("fc00:0:a::", "End"))
    difference = f"remove steer 198.51.100.0/24\nchange {POLICY}\nadd    local_sid fc00:0:a::/128\n"
    assert bed.output("reload", "--dry-run") == difference + "a dry run: nothing is changed\n"
    assert bed.segments_to() == [NORTH]
    assert bed.output("reload") == difference + "reloaded\n"
    assert bed.segments_to() == [SOUTH]
    assert [each["packets"] for each in bed.daemon.show("policies")["policies"]] == [2, 1]
    assert bed.output("reload", "--dry-run") == "no changes\n"


def test_a_file_is_taken_whole_or_not_at_all(bed):
    bed.start(BASE)
    moved = steer() + policy(path(SOUTH))
    bed.rewrite(moved + "[dataplane]\nhash_seed = 7\n", PORTS.replace('"acc"', '"edge"'))
    tried = bed.command("reload", "--dry-run")
    assert (tried.returncode, "reload_failed" in bed.alarms()) == (2, False)
    assert "change dataplane.hash_seed (needs a restart)\n" in tried.stdout
    refused = bed.command("reload")
    assert [line.partition(": ")[2] for line in refused.stderr.splitlines()] == [
        "it takes a restart to change dataplane.hash_seed",
        "it takes a restart to add port edge",
        "it takes a restart to remove port acc",
        "nothing is changed",
    ]
    bed.rewrite(moved + "preference = 1\n")
    assert (refused.returncode, bed.command("reload").returncode) == (2, 2)
    bed.daemon.config_path.unlink()
    bed.daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "No such file" in bed.alarms()["reload_failed"], "the alarm")
    assert bed.segments_to() == [NORTH]

    bed.rewrite(moved)
    bed.daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "reload_failed" not in bed.alarms(), "the reload")
    assert bed.segments_to() == [SOUTH]


def test_what_bgp_and_the_socket_gave_outlasts_a_reload_and_takes_up_a_new_encap(bed):
    bed.start(bgp() + BASE)
    bed.daemon.call("policy.apply", toml=policy(path(SOUTH, "fc00:0:e::")))
    peer = Connection.dial(bed.headend).establish()
    bed.tell(
        peer,
        policy_update(segment_list(NORTH), color=200),
        route_update("2001:db8:b::/48", colors(200)),
    )
    assert bed.reload(bgp() + steer(), headend='encap = "reduced"\n') == [
        "change headend.encap",
        f"remove {POLICY}",
    ]
    assert bed.segments_to() == ["fc00:0:e::"]
    link, frame = bed.carry(udp_to("2001:db8:b::1"))
    assert (link, frame.packet.payload.dst, frame.packet.payload.nh) == ("north", NORTH, 41)


def test_flows_keep_their_instance_when_their_service_changes(bed):
    bed.start(two_sites())
    ports = range(2000, 2040)
    placed = place(bed, SERVICE, ports)
    metric = f'[[metric]]\nservice = "{SERVICE}"\negress = "{ALPHA}"\navailable = 5\n'
    for more in (f'[[service]]\ncs_id = "{SERVICE}"\nname = "a"\n', '[cats]\nmode = "best"\n'):
        bed.reload(two_sites() + metric + more)
        assert place(bed, SERVICE, ports) == placed
    assert set(place(bed, SERVICE, range(3000, 3040)).values()) == {NORTH}
    bed.reload(two_sites())
    assert set(place(bed, SERVICE, range(4000, 4040)).values()) == {NORTH, SOUTH}


def test_an_address_passes_between_a_local_sid_and_a_binding_sid(bed):
    sid = "fc00:0:a:1::"
    bound = policy(f'binding_sid = "{sid}"\n', path(SOUTH))
    bed.start(bound)

    def stage():
        steps = bed.daemon.call("explain", destination=sid, on="north")["steps"]
        return [step["outcome"] for step in steps if step["stage"] == "sid"]

    assert stage() == ["a Binding SID"]
    bed.reload(bound + local_sid(sid, "End"))
    assert stage() == ["End"]
    bed.reload(bound + local_sid(sid, "End.DT6"))
    bed.send_from_core(tunnel([sid], reply_to("2001:db8:1::2")))
    assert bed.access.take(1)[0].packet.payload.dst == "2001:db8:1::2"
    bed.reload(bound, headend=f'sid_blocks = "{sid}"\n')
    assert stage() == ["a Binding SID"]
    bed.reload("", headend=f'sid_blocks = "{sid}"\n')
    assert stage() == ["closed to access ports"]
    bed.reload("")
    assert stage() == []


def test_a_higher_limit_lets_a_peer_back_in(bed):
    bed.start(bgp("max_prefixes = 1"))
    routes = [route_update(f"2001:db8:{n}::/48", colors(100)) for n in (7, 8)]
    Connection.dial(bed.headend).establish().send(*routes)
    bed.wait_for_peer(state="idle")
    bed.reload(bgp("max_prefixes = 2"))
    Connection.dial(bed.headend).establish().send(*routes)
    bed.wait_for_peer(state="established", routes=2)


def test_only_the_peers_that_change_lose_their_session(bed):
    def peers(extra):
        return (
            bgp(peer="127.0.0.1")
            + f'[[bgp.peer]]\naddress = "::1"\nasn = 65000\npassive = true\n{extra}\n'
        )

    bed.start(bgp(peer="127.0.0.1"))
    Connection.dial(bed.headend, "127.0.0.1").establish()
    assert bed.reload(peers("")) == ["add bgp.peer ::1"]
    peer = Connection.dial(bed.headend).establish(router_id="192.0.2.101")
    bed.reload(peers("max_prefixes = 9"))
    bed.tell(peer, policy_update(schedule(int(time.time()) + 999, 60), segment_list(SOUTH)))

    bed.rewrite(peers('password = "secret"'))
    assert bed.output("reload") == "change bgp.peer ::1 (resets its session)\nreloaded\n"
    assert peer.notification() == (6, 6)
    peer = Connection.dial(bed.headend, prepare=signed(b"secret", "::1")).establish(
        router_id="192.0.2.101"
    )
    assert bed.wait_for_paths(1)[0]["stale"]

    assert bed.reload(bgp(peer="127.0.0.1")) == ["remove bgp.peer ::1"]
    assert peer.notification() == (6, 3)
    bed.wait_for_paths(0)
    assert Connection.dial(bed.headend).receive() is None
    assert (bed.peer()["state"], bed.peer()["times_established"]) == ("established", 1)
    assert "secret" not in bed.daemon.log()


def test_a_file_in_utf_16_works_wherever_a_file_does(bed):
    daemon = bed.start(BASE)
    text = daemon.config_path.read_text().replace("color", "colour").replace("\n", "\r\n")
    daemon.config_path.write_bytes(text.encode("utf-16"))
    assert daemon.call("reload")["changes"] == []
    applied = bed.lab.folder / "applied.toml"
    applied.write_bytes(policy(path(SOUTH, extra='name = "Zürich"')).encode("utf-16"))
    bed.output("policy", "apply", applied)
    assert bed.paths()[0]["name"] == "Zürich"
    bed.assert_carries(10, "south")
