"""STAMP and S-BFD as Scapy reads and writes them."""

import threading
import time

from scapy.contrib.bfd import BFD
from scapy.contrib.stamp import STAMPSessionReflectorTestUnauthenticated as StampReply
from scapy.contrib.stamp import STAMPSessionSenderTestUnauthenticated as StampProbe
from scapy.layers.inet import UDP

STAMP_PORT, SBFD_PORT = 862, 7784
ADMIN_DOWN, DOWN, UP = 0, 1, 3
NTP_EPOCH = 2_208_988_800


def ntp_now():
    return time.time() + NTP_EPOCH


def parse(layer, payload):
    """Scapy's STAMP layers ask the UDP header for their length."""
    return layer(payload, _parent=UDP(len=8 + len(payload)))


def stamp_reply(payload, received=None):
    probe = parse(StampProbe, payload)
    reply = StampReply(
        seq=probe.seq,
        ts=ntp_now(),
        ssid=probe.ssid,
        ts_rx=received or ntp_now(),
        seq_sender=probe.seq,
        err_estimate_sender=probe.err_estimate,
    )
    # Scapy would round the sender's time stamp, which must come back as it was.
    return bytes(reply)[:28] + payload[4:12] + bytes(reply)[36:]


def sbfd_reply(payload, state=UP):
    probe = BFD(payload)
    reply = BFD(
        sta=state,
        flags="F" if probe.flags.P else 0,
        detect_mult=probe.detect_mult,
        my_discriminator=probe.your_discriminator,
        your_discriminator=probe.my_discriminator,
        min_tx_interval=probe.min_tx_interval,
        min_rx_interval=1000,
        echo_rx_interval=0,
    )
    return bytes(reply)


class Reflector:
    """Sends back what `answer` makes of each probe, unless that is None, and keeps both."""

    def __init__(self, bed, host, address, port, answer):
        self.socket = bed.udp(host, address, port)
        self.socket.settimeout(0.02)
        self.answer = answer
        self.probes, self.replies = [], []
        self.sender = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()
        bed.on_leaving(self._thread.join)
        bed.on_leaving(self._stopping.set)

    def send(self, reply):
        self.socket.sendto(reply, self.sender)

    def _run(self):
        while not self._stopping.is_set():
            try:
                probe, self.sender = self.socket.recvfrom(2000)
            except TimeoutError:
                continue
            self.probes.append(probe)
            if reply := self.answer(probe):
                self.send(reply)
                self.replies.append(reply)
