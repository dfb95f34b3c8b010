"""Linux's own TCP through handovers without overlap."""

import socket
import struct
import time

import pytest
from lab.handovers import CONTROL, HELD, SUBJECT, Case, prepare, soon
from lab.two_paths import destination

PERIOD = 2
BLOCK = bytes(1000)
BLOCKS_PER_SECOND = 1000


class Transfer:
    def __init__(self, bed, color):
        with bed.network.server.socket(socket.AF_INET6, socket.SOCK_STREAM) as listener:
            listener.bind((destination(color), 0))
            listener.listen()
            self._near = bed.client.socket(socket.AF_INET6, socket.SOCK_STREAM)
            bed.on_leaving(self._near.close)
            self._near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._near.settimeout(15)
            self._near.connect(listener.getsockname())
            self._far, _ = listener.accept()
            bed.on_leaving(self._far.close)
        self._near.setblocking(False)
        self.sent = self.received = 0

    def step(self):
        """Sends a block if there is room, and reads what has come."""
        try:
            self.sent += self._near.send(BLOCK)
            self.received += len(self._far.recv(1 << 20, socket.MSG_DONTWAIT))
        except BlockingIOError:
            pass

    def finish(self):
        self._near.shutdown(socket.SHUT_WR)
        self._far.settimeout(15)
        while data := self._far.recv(1 << 20):
            self.received += len(data)
        assert self.received == self.sent

    def retransmissions(self):
        """tcpi_total_retrans, which counts tail-loss probes too."""
        info = self._near.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 104)
        return struct.unpack_from("I", info, 100)[0]


@pytest.mark.parametrize("handovers", [2, 6])
def test_tcp_retransmits_nothing_through_a_handover_every_two_seconds(relayed, request, handovers):
    if handovers > 2:
        request.getfixturevalue("needs_all")
    instants = [0.8 + PERIOD * n for n in range(handovers)]
    windows = list(zip([-9, *instants], [*instants, 99]))
    timetable = {"north": windows[::2], "south": windows[1::2]}
    start = soon()
    relayed.reload(prepare(relayed.network, Case(HELD, timetable, timetable), start))

    subject, control = transfers = [Transfer(relayed, color) for color in (SUBJECT, CONTROL)]
    while time.time() < start + instants[-1] + 0.3:
        for transfer in transfers:
            transfer.step()
        time.sleep(1 / BLOCKS_PER_SECOND)
    for transfer in transfers:
        transfer.finish()
    assert subject.retransmissions() == 0
    assert control.retransmissions() > 0
    assert relayed.events()["handover_held"] > 10
