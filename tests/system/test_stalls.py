"""Peers, clients and workers that stop, crawl or flap."""

import contextlib
import itertools
import json
import socket
import time
from pathlib import Path

import pytest
from bgp_peer import (
    KEEPALIVE,
    Connection,
    message,
    open_message,
    policy_nlri,
    policy_update,
    preference,
    schedule,
    segment_list,
)
from lab.network import wait_for
from processes import assert_flat, resident_mib, stopped, workers_of
from testbed import DESTINATION, NORTH, SOUTH, bgp, path, policy, steer
from wire import Stream

ONE_PATH = steer() + policy(path(NORTH))
BY_SOUTH = policy_update(preference(200), segment_list(SOUTH))
NANOSLEEP = "230"


def test_a_peer_that_stalls_in_a_message_times_out_and_its_timetable_stays(bed):
    bed.start(bgp('past_start = "accept"') + ONE_PATH)
    peer = Connection.dial(bed.headend).establish(hold_time=3)
    bed.tell(peer, policy_update(preference(200), schedule(0, 2**40), segment_list(SOUTH)))
    peer.send(BY_SOUTH[:-1])
    bed.assert_carries(100, "south")
    assert peer.notification() == (4, 0)
    bed.assert_carries(100, "south")
    assert [each["stale"] for each in bed.paths()] == [True, False]


def test_a_peer_may_send_an_octet_at_a_time(bed):
    bed.start(bgp() + ONE_PATH)
    peer = Connection.dial(bed.headend)
    peer.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for octet in open_message() + message(KEEPALIVE) + BY_SOUTH:
        bed.assert_carries(1, "north")
        bed.daemon.show("bgp")
        peer.send(bytes([octet]))
    bed.wait_for_paths(2)
    bed.assert_carries(100, "south")


def test_a_peer_that_flaps_a_thousand_times_costs_no_packet_memory_or_flood_of_logs(bed):
    daemon = bed.start(bgp() + ONE_PATH)

    def flap(times):
        for _ in range(times):
            with contextlib.closing(Connection.dial(bed.headend).establish()) as peer:
                peer.send(BY_SOUTH)
                bed.send_numbered(5)
                peer.socket.shutdown(socket.SHUT_WR)
                while peer.receive():
                    pass
        return resident_mib(daemon.process), len(
            list(Path(f"/proc/{daemon.process.pid}/fd").iterdir())
        )

    start = time.monotonic()
    early, late = flap(200), flap(800)
    bed.wait_for_frames(5000)
    assert sum(len(probe.frames()) for probe in bed.core.values()) == 5000
    assert bed.peer()["times_established"] == 1000 and len(bed.paths()) == 1
    assert_flat(early[0], late[0])
    assert late[1] <= early[1] + 1
    assert daemon.log().count("is established") <= 50 * (1 + (time.monotonic() - start) // 5)
    assert "more messages like the last are left out" in daemon.log()


def test_a_client_that_never_reads_is_no_longer_heard_and_holds_up_nobody(bed):
    many = "".join(policy(path(SOUTH), color=color) for color in range(200, 700))
    daemon = bed.start(ONE_PATH + many)
    daemon.show("policies")
    before = resident_mib(daemon.process)
    with daemon.connect() as deaf:
        for method in ("events", "capture"):
            request = {"jsonrpc": "2.0", "id": 1, "method": method}
            deaf.sendall(json.dumps(request).encode() + b"\n")
        request = b'{"jsonrpc": "2.0", "id": 1, "method": "show.policies"}\n'
        deaf.setblocking(False)
        with pytest.raises(BlockingIOError):
            for _ in range(100):
                deaf.sendall(request * 1000)
                bed.settle()
        now = time.time()
        Stream(bed.client, DESTINATION, now, now + 1).arrivals(bed.core)
        assert len(daemon.show("policies")["policies"]) == 501
        # The capture's ring is the most of it.
        assert_flat(before + 40, resident_mib(daemon.process))


class Churn:
    """Replaces a thousand policies at a time."""

    def __init__(self, bed):
        self._bed = bed
        self.peer = Connection.dial(bed.headend).establish()
        self._editions = itertools.count(1)
        self._routes = [
            [policy_nlri(color=color) for color in range(first, first + 100)]
            for first in range(1000, 2000, 100)
        ]

    def replace(self, times):
        """Returns how many objects then wait to be freed."""
        for edition in itertools.islice(self._editions, times):
            parts = preference(edition), segment_list(SOUTH)
            self._bed.tell(self.peer, *(policy_update(*parts, routes=r) for r in self._routes))
        return self._bed.daemon.show("status")["retired"]


def test_a_stalled_worker_raises_an_alarm_and_what_waits_for_it_is_bounded(bed):
    daemon = bed.start('[dataplane]\nidle = "poll"\n' + bgp() + ONE_PATH)
    churn = Churn(bed)
    churn.replace(1)
    with stopped(workers_of(daemon.process)[0]):
        bed.send_numbered(100)
        assert churn.replace(1) > 0
        wait_for(lambda: "worker_stalled" in bed.alarms(), "the alarm")
        most = wait_for(lambda: (n := churn.replace(1)) > 16_384 and n, "a backlog", timeout=60)
        before = resident_mib(daemon.process)
        assert churn.replace(40) <= most + 1000
        assert_flat(before, resident_mib(daemon.process))
        with pytest.raises(RuntimeError, match="saved, but is not in force while a worker"):
            daemon.call("policy.apply", toml=steer("2001:db8:7::/48", 1999))
        with pytest.raises(RuntimeError, match="while a worker is stalled"):
            daemon.call("reload")
    bed.expect_numbered(100, "north")
    wait_for(lambda: "worker_stalled" not in bed.alarms(), "the alarm to end")
    wait_for(lambda: daemon.show("status")["retired"] == 0, "everything to be freed")
    bed.assert_carries(100, "south", "2001:db8:7::1")


def test_a_sleeping_worker_holds_up_no_grace_period(bed):
    daemon = bed.start(bgp() + ONE_PATH)
    churn = Churn(bed)
    worker = workers_of(daemon.process)[0]

    def freed_while_asleep():
        with stopped(worker):
            if Path(f"/proc/{worker}/syscall").read_text().split()[0] != NANOSLEEP:
                return False
            assert churn.replace(3) == 0
            bed.tell(churn.peer, BY_SOUTH)
            bed.send_numbered(100)
        return True

    wait_for(freed_while_asleep, "the worker to be caught asleep")
    bed.expect_numbered(100, "south")
