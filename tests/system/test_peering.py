"""The capabilities and the guards of a peering."""

import socket
import struct

import bgp_peer as wire
import pytest
from bgp_peer import Connection, colors, graceful_restart, policy_update, route_update, segment_list
from lab.network import wait_for
from lab.programs import Announcer
from testbed import NORTH, SOUTH, announcing, bgp, dialling, path, policy, steer

BASE = steer() + policy(path(NORTH))
GOOD = policy_update(wire.preference(200), segment_list(SOUTH))
COLORED = route_update("2001:db8:7::/48", colors(100))
EXTENDED_MESSAGES, ROUTE_REFRESH = wire.tlv(6, b""), wire.tlv(2, b"")


def test_a_message_may_pass_4096_octets_only_if_both_sides_agree(bed):
    bed.start(bgp() + BASE)
    windows = [wire.schedule(4_102_444_800 + 9 * n, 5, number=n) for n in range(2000)]
    long = policy_update(*windows, segment_list(SOUTH))
    peer = Connection.dial(bed.headend).establish(extra=EXTENDED_MESSAGES)
    bed.tell(peer, long)
    assert len(bed.paths()[1]["schedules"]) == 2000
    peer.close()
    bed.wait_for_peer(state="active")
    peer = Connection.dial(bed.headend).establish()
    peer.send(long[:100])
    assert peer.notification() == (1, 2)


def test_the_headend_asks_for_a_refresh_and_announce_answers_one(bed):
    bed.start(bgp('families = "ipv6-sr-policy"') + BASE)
    assert "not established" in bed.command("bgp", "refresh", "::1").stderr
    assert bed.command("bgp", "refresh", "::2").returncode == 2
    peer = Connection.dial(bed.headend).establish(extra=ROUTE_REFRESH)
    peer.send(wire.message(wire.ROUTE_REFRESH, struct.pack("!HH", 2, 73)))
    bed.wait_for_peer(route_refresh=True)
    assert bed.command("bgp", "refresh", "::1").returncode == 0
    assert peer.expect(wire.ROUTE_REFRESH) == struct.pack("!HH", 2, 73)
    assert bed.command("bgp", "reset", "::1").returncode == 0
    assert peer.notification() == (6, 4)

    Announcer(bed.headend, "controller", announcing() + policy(path(SOUTH)))
    bed.wait_for_peer(paths=1, updates=2)
    bed.command("bgp", "refresh", "::1")
    bed.wait_for_peer(paths=1, updates=3, times_established=2)


def test_a_family_that_was_not_agreed_is_ignored_and_none_in_common_is_shown(bed):
    bed.start(bgp() + BASE)
    peer = Connection.dial(bed.headend).establish(families=[(25, 70)])
    bed.tell(peer, GOOD, COLORED)
    bed.wait_for_peer(state="established", families=[], ignored_updates=2, paths=0, routes=0)
    assert "no address family in common" in bed.command("show", "bgp").stdout


def test_routes_forward_through_a_graceful_restart_until_end_of_rib(bed):
    bed.start(bgp() + BASE)
    old = Connection.dial(bed.headend).establish(extra=graceful_restart(120))
    assert {old.expect(wire.UPDATE)[-3:] for _ in range(4)} == {
        b"\0\0\0",
        b"\0\2\1",
        b"\0\1\x49",
        b"\0\2\x49",
    }
    bed.tell(old, GOOD, COLORED)

    # The peer comes back before its old connection is known to be dead.
    new = Connection.dial(bed.headend).establish(extra=graceful_restart(120))
    assert old.receive() is None
    bed.wait_for_peer(state="established", times_established=2, stale_paths=1, stale_routes=1)
    assert bed.segments_to("2001:db8:7::1") == [SOUTH]
    assert "kept while its peer restarts" in bed.command("show", "policies").stdout
    bed.tell(new, COLORED, wire.unreach(2, 1), wire.unreach(2, 73))
    bed.wait_for_peer(paths=0, routes=1, stale_routes=0)
    assert bed.segments_to("2001:db8:7::1") == [NORTH]

    new.send(wire.message(wire.NOTIFICATION, b"\6\2"))
    bed.wait_for_peer(routes=0)


def test_a_graceful_restart_that_takes_too_long_loses_the_routes(bed):
    bed.start(bgp() + BASE)
    peer = Connection.dial(bed.headend).establish(extra=graceful_restart(2))
    bed.tell(peer, GOOD)
    peer.close()
    bed.wait_for_peer(stale_paths=1)
    assert bed.segments_to() == [SOUTH]
    bed.wait_for_paths(1)
    assert bed.segments_to() == [NORTH]


def with_ttl(ttl):
    def prepare(connection):
        if connection.family == socket.AF_INET6:
            connection.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, ttl)
        else:
            connection.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)

    return prepare


def at_least_ttl_255(connection):
    with_ttl(255)(connection)
    ip_minttl, ipv6_minhopcount = (socket.IPPROTO_IP, 21), (socket.IPPROTO_IPV6, 73)
    connection.setsockopt(
        *(ipv6_minhopcount if connection.family == socket.AF_INET6 else ip_minttl), 255
    )


@pytest.mark.parametrize("address", ["::1", "127.0.0.1"])
def test_a_caller_needs_the_password_which_is_never_shown(bed, address):
    bed.start(bgp('password = "sesame"', peer=address) + BASE)
    for prepare in (None, wire.signed(b"wrong", address)):
        with pytest.raises(TimeoutError):
            Connection.dial(bed.headend, address, prepare=prepare, timeout=0.3)
    bed.tell(
        Connection.dial(bed.headend, address, prepare=wire.signed(b"sesame", address)).establish(),
        GOOD,
    )
    assert bed.segments_to() == [SOUTH]
    assert "sesame" not in bed.daemon.log() + str(bed.daemon.show("bgp"))


@pytest.mark.parametrize("address", ["::1", "127.0.0.1"])
def test_ttl_security_holds_for_the_call_and_for_every_later_packet(bed, address):
    bed.start(bgp("ttl_security = 2\nhold_time = 3", peer=address) + BASE)
    assert Connection.dial(bed.headend, address, prepare=with_ttl(253)).receive() is None
    bed.wait_for_peer(
        last_error="refused a connection: its TTL is 253, and ttl_security asks for at least 254"
    )
    peer = Connection.dial(bed.headend, address, prepare=at_least_ttl_255).establish()
    with_ttl(254)(peer.socket)
    bed.tell(peer, COLORED)
    with_ttl(253)(peer.socket)
    peer.send(GOOD)
    assert bed.wait_for_peer(state="active")["updates"] == 1


def test_the_headend_signs_its_own_calls_and_sends_them_with_a_full_ttl(bed):
    def prepare(listener):
        wire.signed(b"sesame", "::1")(listener)
        at_least_ttl_255(listener)

    accept = Connection.listen(bed.headend, prepare)
    bed.start(dialling('password = "sesame"\nttl_security = 1') + BASE)
    bed.tell(accept().establish(), GOOD)
    assert bed.segments_to() == [SOUTH]


@pytest.mark.parametrize("retry", ["1h", "1s"])
def test_a_peer_past_its_limit_is_kept_out_until_a_reset_or_its_time(bed, retry):
    bed.start(bgp(f'max_prefixes = 2\nmax_prefixes_retry = "{retry}"') + BASE)
    peer = Connection.dial(bed.headend).establish()
    bed.tell(peer, GOOD, COLORED, GOOD)
    peer.send(route_update("2001:db8:6::/48"))
    assert peer.expect(wire.NOTIFICATION) == struct.pack("!BBHBI", 6, 1, 2, 1, 2)
    if retry == "1h":
        assert "max_prefixes" in bed.wait_for_peer(state="idle", paths=0, routes=0)["note"]
        assert Connection.dial(bed.headend).notification() == (6, 5)
        bed.command("bgp", "reset", "::1")
    bed.wait_for_peer(state="active")
    bed.tell(Connection.dial(bed.headend).establish(), GOOD)
    assert bed.segments_to() == [SOUTH]


def test_the_control_socket_answers_in_the_midst_of_a_large_table_and_of_its_removal(bed):
    bed.start(bgp() + BASE)
    peer = Connection.dial(bed.headend).establish(extra=EXTENDED_MESSAGES)
    count, seen = 200_000, set()
    table = b"".join(
        wire.update(
            wire.reach(
                1,
                1,
                "2001:db8:e::1",
                b"".join(
                    b"\x18" + (0x0B0000 + n).to_bytes(3, "big")
                    for n in range(first, first + 10_000)
                ),
            ),
            wire.ORIGIN_AND_PATH,
            colors(100),
        )
        for first in range(0, count, 10_000)
    )

    def watch_until(routes):
        seen.clear()
        wait_for(lambda: seen.add(bed.peer()["routes"]) or routes in seen, f"{routes} routes", 120)
        assert seen - {0, count}

    peer.send_meanwhile(table)
    watch_until(count)
    assert bed.peer()["updates"] == 20
    wait_for(
        lambda: bed.daemon.show("policies")["policies"][0]["steered_prefixes"] == count + 1,
        "all to be steered",
        120,
    )
    assert bed.segments_to("11.0.0.1") == bed.segments_to("14.13.63.1") == [NORTH]
    peer.close()
    watch_until(0)
