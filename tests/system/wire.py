"""Sending and capturing frames on an interface."""

import errno
import socket
import struct
import subprocess
import threading
import time
from dataclasses import dataclass

from lab.network import wait_for
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether
from scapy.utils import wrpcap

PORT = 7000
ETH_P_ALL = 3
SO_RCVBUFFORCE = 33
SO_TIMESTAMPNS = 35
SOL_PACKET, PACKET_AUXDATA, TP_STATUS_VLAN_VALID = 263, 8, 0x10
MARK = b"headway!"


def udp_to(destination, sport=1000, payload=b"", **fields):
    layer, source = (IPv6, "2001:db8:1::2") if ":" in destination else (IP, "192.0.2.2")
    return (
        layer(src=source, dst=destination, **fields)
        / UDP(sport=sport, dport=PORT)
        / (MARK + payload)
    )


def protocol_of(data):
    return {b"\x86\xdd": data[20:21], b"\x08\x00": data[23:24]}.get(data[12:14], b"")


def is_icmp(data):
    return protocol_of(data) in (b"\x01", b"\x3a")


def is_marked(data):
    """One of the tests' packets, and not an error that quotes it."""
    return MARK in data and not is_icmp(data)


def is_traffic(data):
    """Any IP packet but those of neighbor discovery and multicast."""
    is_discovery = protocol_of(data) == b"\x3a" and data[54] >= 130
    return bool(protocol_of(data)) and not is_discovery and not data[0] & 1


def assert_same(frame, expected):
    """Compares what follows the Ethernet header."""
    assert frame.data[14:].hex() == bytes(expected).hex()


def assert_well_formed(folder, frames):
    """tshark must find no fault in the frames, nor in their checksums."""
    capture = folder / "frames.pcap"
    wrpcap(str(capture), [frame.data for frame in frames], linktype=1)
    options = [f"-o{layer}.check_checksum:TRUE" for layer in ("ip", "udp", "tcp")]
    options.append("-otcp.analyze_sequence_numbers:FALSE")
    faults = "_ws.malformed || _ws.expert.severity >= warning"
    command = ["tshark", "-n", "-r", capture, *options, f"-dudp.port=={PORT},data", "-Y", faults]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == ""


@dataclass
class Frame:
    data: bytes
    received: float
    # Linux takes the tag off before a probe sees the frame.
    vlan: int | None = None

    @property
    def packet(self):
        return Ether(self.data)

    @property
    def label(self):
        return int.from_bytes(self.data[14:18]) & 0xFFFFF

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
    """Sends raw frames on an interface, and keeps those that arrive and are wanted."""

    def __init__(self, host, interface, wanted=is_marked):
        self._wanted = wanted
        self._socket = host.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        host.lab.on_close(self._socket.close)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self._socket.bind((interface, ETH_P_ALL))
        self.mac = self._socket.getsockname()[4].hex(":")
        self._frames = []

    def send(self, frame):
        self._socket.send(bytes(frame))

    def frames(self):
        """All that have arrived and were not taken."""
        while True:
            try:
                data, ancillary, _, sender = self._socket.recvmsg(10000, 128, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return self._frames
            except OSError as error:
                if error.errno == errno.ENETDOWN:  # reported once each time the link is set down
                    continue
                raise
            if sender[2] != socket.PACKET_OUTGOING and self._wanted(data):
                seconds, nanoseconds = struct.unpack("qq", ancillary[0][2])
                status, tag = struct.unpack("I12xH2x", ancillary[1][2])
                vlan = tag if status & TP_STATUS_VLAN_VALID else None
                self._frames.append(Frame(data, seconds + nanoseconds / 1e9, vlan))

    def take(self, count):
        wait_for(lambda: len(self.frames()) >= count, f"{count} frames")
        taken, self._frames = self._frames[:count], self._frames[count:]
        return taken


class Stream:
    """Sends 2,000 bursts of numbered and dated datagrams a second from `start` to `end`."""

    RATE = 2000
    FIELDS = struct.Struct("!Id")

    def __init__(self, host, destination, start, end, burst=1):
        self._burst = burst
        self.sent = 0
        self._thread = threading.Thread(target=self._run, args=(host, destination, start, end))
        self._thread.start()
        host.lab.on_close(self._thread.join)

    def _run(self, host, destination, start, end):
        with host.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sender:
            for number in range(int((end - start) * self.RATE)):
                time.sleep(max(0, start + number / self.RATE - time.time()))
                for _ in range(self._burst):
                    payload = MARK + self.FIELDS.pack(self.sent, time.time())
                    sender.sendto(payload, (destination, PORT))
                    self.sent += 1

    def arrivals(self, probes):
        """Each datagram must arrive once."""
        self._thread.join()
        wait_for(
            lambda: sum(len(p.frames()) for p in probes.values()) >= self.sent,
            f"all {self.sent} datagrams",
        )
        frames = [frame for probe in probes.values() for frame in probe.frames()]
        numbers = sorted(self.FIELDS.unpack(frame.payload)[0] for frame in frames)
        assert numbers == list(range(self.sent))
        return frames

    def check(self, probes, expected_at):
        """The same, at the probe whose name `expected_at` gives for some moment of its flight.
        Returns how many each probe got."""
        self.arrivals(probes)
        wrong = []
        for name, probe in probes.items():
            for frame in probe.frames():
                sent = self.FIELDS.unpack(frame.payload)[1]
                if name not in (expected_at(sent), expected_at(frame.received)):
                    wrong.append((name, sent, frame.received))
        assert wrong == []
        return {name: len(probe.frames()) for name, probe in probes.items()}
