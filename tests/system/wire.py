"""Sending and capturing frames on an interface."""

import errno
import socket
import struct
import threading
import time
from dataclasses import dataclass

from lab.network import wait_for
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

PORT = 7000
ETH_P_ALL = 3
SO_RCVBUFFORCE = 33
SO_TIMESTAMPNS = 35
MARK = b"headway!"


def udp_to(destination, sport=1000, payload=b"", **fields):
    layer, source = (IPv6, "2001:db8:1::2") if ":" in destination else (IP, "192.0.2.2")
    return (
        layer(src=source, dst=destination, **fields)
        / UDP(sport=sport, dport=PORT)
        / (MARK + payload)
    )


@dataclass
class Frame:
    data: bytes
    received: float

    @property
    def packet(self):
        return Ether(self.data)

    @property
    def payload(self):
        return self.data.partition(MARK)[2]

    @property
    def segments(self):
        """In travel order; empty without an SRH."""
        if self.data[12:14] != b"\x86\xdd" or self.data[20] != 43:
            return []
        offsets = range(62 + 16 * self.data[58], 61, -16)
        return [socket.inet_ntop(socket.AF_INET6, self.data[at : at + 16]) for at in offsets]


class Probe:
    """Sends raw frames on an interface, and keeps those that arrive with the tests' mark."""

    def __init__(self, host, interface):
        self._socket = host.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        host.lab.on_close(self._socket.close)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._socket.bind((interface, ETH_P_ALL))
        self.mac = self._socket.getsockname()[4].hex(":")
        self._frames = []

    def send(self, frame):
        self._socket.send(bytes(frame))

    def frames(self):
        """All that have arrived and were not taken."""
        while True:
            try:
                data, ancillary, _, sender = self._socket.recvmsg(4096, 64, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return self._frames
            except OSError as error:
                if error.errno == errno.ENETDOWN:  # reported once each time the link is set down
                    continue
                raise
            is_icmp = data[12:14] == b"\x86\xdd" and data[20] == 58
            if MARK in data and sender[2] != socket.PACKET_OUTGOING and not is_icmp:
                seconds, nanoseconds = struct.unpack("qq", ancillary[0][2])
                self._frames.append(Frame(data, seconds + nanoseconds / 1e9))

    def take(self, count):
        wait_for(lambda: len(self.frames()) >= count, f"{count} frames")
        taken, self._frames = self._frames[:count], self._frames[count:]
        return taken


class Stream:
    """Sends 2,000 numbered and dated datagrams a second from `start` to `end`."""

    RATE = 2000
    FIELDS = struct.Struct("!Id")

    def __init__(self, host, destination, start, end):
        self.sent = 0
        self._thread = threading.Thread(target=self._run, args=(host, destination, start, end))
        self._thread.start()
        host.lab.on_close(self._thread.join)

    def _run(self, host, destination, start, end):
        with host.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sender:
            for number in range(int((end - start) * self.RATE)):
                time.sleep(max(0, start + number / self.RATE - time.time()))
                sender.sendto(MARK + self.FIELDS.pack(number, time.time()), (destination, PORT))
                self.sent += 1

    def check(self, probes, expected_at):
        """Each datagram must arrive once, at the probe whose name `expected_at` gives for some
        moment of its flight. Returns how many each probe got."""
        self._thread.join()
        wait_for(
            lambda: sum(len(p.frames()) for p in probes.values()) >= self.sent,
            f"all {self.sent} datagrams",
        )
        numbers, wrong = [], []
        for name, probe in probes.items():
            for frame in probe.frames():
                number, sent = self.FIELDS.unpack(frame.payload)
                numbers.append(number)
                if name not in (expected_at(sent), expected_at(frame.received)):
                    wrong.append((name, sent, frame.received))
        assert sorted(numbers) == list(range(self.sent))
        assert wrong == []
        return {name: len(probe.frames()) for name, probe in probes.items()}
