"""Daemons that end at any moment, and those that follow them."""

import ctypes
import itertools
import mmap
import random
import signal
import socket
import struct
import threading
from concurrent.futures import ThreadPoolExecutor

from lab.network import wait_for
from testbed import NORTH, PORTS, SOUTH, path, policy, steer

ONE_PATH = steer() + policy(path(NORTH))
AF_XDP, SOL_XDP, XDP_COPY = 44, 283, 2
XDP_RX_RING, XDP_UMEM_REG, XDP_UMEM_FILL_RING, XDP_UMEM_COMPLETION_RING = 2, 4, 5, 6


def test_twenty_restarts_all_forward_and_a_clean_stop_leaves_nothing(bed):
    ports = PORTS + '[[port]]\nname = "spare"\nvdev = "net_null0,no-rx=1"\n'
    bed.headend.ip("link set client promisc on")
    before = bed.headend.ip("link show")
    for number in range(20):
        daemon = bed.start(ONE_PATH, ports)
        daemon.process.send_signal(signal.SIGHUP)
        bed.assert_carries(50, "north")
        if number % 2 == 0:
            daemon.kill()
        else:
            assert all(name in bed.headend.ip("link show") for name in ("xdp", "spare", "headway0"))
            assert daemon.stop() == 0
            assert bed.headend.ip("link show") == before


def take_queue(host, interface):
    """An AF_XDP socket on the first queue, like that of a daemon which Linux has yet to free."""
    memory = mmap.mmap(-1, 1 << 16)
    start = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    with host.entered():
        holder = socket.socket(AF_XDP, socket.SOCK_RAW)
        address = struct.pack("HHIII", AF_XDP, XDP_COPY, socket.if_nametoindex(interface), 0, 0)
    holder.setsockopt(SOL_XDP, XDP_UMEM_REG, struct.pack("QQII", start, len(memory), 4096, 0))
    for ring in (XDP_RX_RING, XDP_UMEM_FILL_RING, XDP_UMEM_COMPLETION_RING):
        holder.setsockopt(SOL_XDP, ring, 16)
    assert ctypes.CDLL(None).bind(holder.fileno(), address, len(address)) == 0
    return holder


def test_a_start_waits_for_a_queue_that_is_still_taken(bed):
    with ThreadPoolExecutor(1) as pool:
        with take_queue(bed.headend, "north"):
            starting = pool.submit(bed.start, ONE_PATH)
            # The driver attaches the program, and then binds.
            wait_for(lambda: "xdp" in bed.headend.ip("link show north"), "the start to get there")
            assert "xdp" not in bed.headend.ip("link show south")
        starting.result()
        bed.assert_carries(50, "north")
        assert bed.daemon.stop() == 0


def test_sigkill_during_writes_loses_nothing_that_was_acknowledged(bed):
    chance = random.Random(8)
    numbers = itertools.count(1)
    acknowledged = []

    def prefix_of(number):
        return f"2001:db8:a:{number:x}::/64"

    def apply_until_killed(daemon):
        try:
            for number in numbers:
                toml = steer(prefix_of(number), number) + policy(path(SOUTH), color=number)
                daemon.call("policy.apply", toml=toml)
                acknowledged.append(number)
        except (OSError, ValueError):
            return

    for _ in range(10):
        daemon = bed.start("")
        writers = [threading.Thread(target=apply_until_killed, args=(daemon,)) for _ in range(3)]
        goal = len(acknowledged) + chance.randrange(1, 20)
        for writer in writers:
            writer.start()
        wait_for(lambda: len(acknowledged) >= goal, "some writes")
        daemon.kill()
        for writer in writers:
            writer.join()

    bed.start("")
    assert "state_damaged" not in daemon.log()
    for number in acknowledged:
        bed.send_numbered(1, prefix_of(number).removesuffix("/64"))
    assert {tuple(frame.segments) for frame in bed.south.take(len(acknowledged))} == {(SOUTH,)}
