"""Traffic through switches, updates and reloads, for as long as --soak says."""

import itertools
import struct
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from bgp_peer import (
    Connection,
    colors,
    policy_nlri,
    policy_update,
    prefix_nlri,
    route_update,
    segment_list,
    unreach,
)
from lab.network import wait_for
from processes import assert_flat, resident_mib
from testbed import ENDPOINT, NORTH, SOUTH, bgp, path, policy, steer
from wire import udp_to

# Each millisecond, one packet goes to each of these.
SCHEDULED, LEARNED, RELOADED, SERVICE, DROPPED = (f"2001:db8:9:{n}::1" for n in range(5))
FIELDS = struct.Struct("!BId")


def config(edition):
    service = f'service = {{ cs_id = "{SERVICE}", csci_ids = ["fc00::a", "fc00::b"] }}'
    even_seconds = "schedule = { start = 0, duration = 1, every = 2 }"
    return (
        "[dataplane]\nflows = 4096\n"
        + bgp()
        + steer(SCHEDULED, 1)
        + policy(
            path(SOUTH, preference=200, extra=even_seconds), path(NORTH, extra=service), color=1
        )
        + steer(SERVICE, 1)
        + steer(LEARNED, 2)
        + steer(RELOADED, 10 + edition % 2)
        + policy(path((NORTH, SOUTH)[edition % 2]), color=10 + edition % 2)
        + steer(DROPPED, 3)
        + policy("drop_upon_invalid = true\n" + path("fc00:0:3::"), color=3)
    )


class Soak:
    def __init__(self, bed):
        self.bed = bed
        self.peer = Connection.dial(bed.headend).establish(hold_time=0)
        self.done = Counter()
        self.longest = 0
        self.is_over = threading.Event()
        destinations = (SCHEDULED, LEARNED, RELOADED, SERVICE, DROPPED)
        empty = bytes(FIELDS.size)
        self._frames = [bytes(bed.frame_of(udp_to(to, payload=empty))) for to in destinations]
        self._due = [0] * len(destinations)
        self._ahead = [set() for _ in destinations]

    def repeat(self, step, interval):
        start = time.monotonic()
        for number in itertools.count():
            if self.is_over.wait(start + number * interval - time.monotonic()):
                return
            step(number)
            self.done[step.__name__] += 1

    def send(self, number):
        port = (number % 50_000).to_bytes(2)
        for kind, frame in enumerate(self._frames):
            fields = FIELDS.pack(kind, number, time.time())
            self.bed.access.send(frame[:54] + port + frame[56 : -FIELDS.size] + fields)

    def receive(self, _=None):
        """Each must come once, encapsulated, and if scheduled by the link of its time."""
        for link, probe in self.bed.core.items():
            for frame in probe.take(len(probe.frames())):
                kind, number, sent = FIELDS.unpack(frame.payload)
                assert (
                    frame.segments and number >= self._due[kind] and number not in self._ahead[kind]
                )
                self.longest = max(self.longest, frame.received - sent)
                seconds = range(int(sent), int(frame.received) + 1)
                assert kind != 0 or link in {("south", "north")[each % 2] for each in seconds}
                self._ahead[kind].add(number)
                while self._due[kind] in self._ahead[kind]:
                    self._ahead[kind].remove(self._due[kind])
                    self._due[kind] += 1
        return self._due

    def update(self, number):
        """The learned policy moves, a new policy and a new route come, and old ones go."""
        new, old = 1000 + number, 1000 + max(number - 50, -1)
        prefixes = [f"fd00:{n >> 16:x}:{n & 0xFFFF:x}::/48" for n in (new, old)]
        self.peer.send(
            policy_update(segment_list((NORTH, SOUTH)[number % 2]), color=2),
            policy_update(segment_list(NORTH), color=new),
            route_update(prefixes[0], colors(new)),
            unreach(2, 1, prefix_nlri(prefixes[1])),
            unreach(2, 73, policy_nlri(color=old)),
        )

    def reload(self, number):
        daemon = self.bed.daemon
        self.bed.reload(config(number + 1))
        daemon.call("metric.set", service=SERVICE, egress=ENDPOINT, available=1 + number % 9)
        daemon.call(
            ("policy.apply", "policy.delete")[number % 2], toml=policy(path(SOUTH), color=2)
        )
        daemon.show("policies")


def buffers_at_rest(bed):
    """A port keeps the buffers of its last burst until it sends again, so make that one packet."""
    bed.daemon.call(
        "policy.apply",
        toml=steer("2001:db8:7::1", 7)
        + policy(path(NORTH), color=7)
        + steer("2001:db8:7::2", 8)
        + policy(path(SOUTH), color=8),
    )
    bed.assert_carries(1, "north", "2001:db8:7::1")
    bed.assert_carries(1, "south", "2001:db8:7::2")
    return bed.daemon.show("status")["buffers"]


def test_a_soak_loses_no_packet_and_no_buffer_and_its_memory_is_flat(request, bed):
    seconds = request.config.getoption("--soak")
    daemon = bed.start(config(0))
    soak = Soak(bed)
    bed.tell(soak.peer, policy_update(segment_list(NORTH), color=2))
    buffers = buffers_at_rest(bed)

    steps = {soak.send: 0.001, soak.receive: 0.02, soak.update: 0.01, soak.reload: 0.25}
    memory = []
    with ThreadPoolExecutor(len(steps)) as pool:
        jobs = [pool.submit(soak.repeat, *each) for each in steps.items()]
        try:
            for quarter in range(1, 5):
                wait_for(
                    lambda: soak.done["send"] >= quarter * seconds * 250
                    or any(job.done() for job in jobs),
                    "a quarter of the packets to be sent",
                    timeout=seconds + 60,
                )
                memory.append(resident_mib(daemon.process))
        finally:
            soak.is_over.set()
    for job in jobs:
        job.result()

    print(f"the slowest packet took {soak.longest * 1000:.1f} ms")
    each = soak.done["send"]
    wait_for(lambda: soak.receive() == [each] * 4 + [0], "every packet")
    bed.wait_for_drops({"policy_invalid": each})
    assert buffers_at_rest(bed) == buffers
    ports = daemon.show("counters")["ports"]
    total = {
        key: sum(port[key] for port in ports)
        for key in ("received", "sent", "missed", "send_errors")
    }
    assert total == {"received": 5 * each + 4, "sent": 4 * each + 4, "missed": 0, "send_errors": 0}
    assert_flat(memory[0], memory[-1])
    print(
        f"{total}, dropped {bed.drops()}, steps {dict(soak.done)}, MiB {memory}, buffers {buffers}"
    )
