"""Links that take time to cross, and that can be cut while their carrier stays up."""

import itertools
import json
import math
import socket
import sys
import time
from collections.abc import Iterable

from . import relay
from .network import Host, Lab, connect
from .relay import Outage

Window = tuple[float, float]

# In seconds. An outage that ended longer ago can lose no frame any more.
_LONGEST_FLIGHT = 2


class Link:
    """A frame is lost if the link is down at any time between its entering and its leaving.

    A cut lies beyond the gateway, so neighbor discovery still passes, unless it is `silent`.
    """

    def __init__(self, commands: socket.socket, ends: tuple[str, str], delay: float) -> None:
        self._commands = commands
        # The relay's interfaces that face the first host and the second.
        self.ends = ends
        self._outages: list[Outage] = []
        self.delay = delay
        self.flush()

    def cut(self, start: float | None = None, end: float = math.inf, silent: bool = False) -> None:
        self._outages.append(Outage(time.time() if start is None else start, end, silent))
        self.flush()

    def exist_during(self, windows: Iterable[Window], silent: bool = False) -> None:
        """Cuts the link at all other times. The windows are in order."""
        edges = [0.0, *itertools.chain.from_iterable(windows), math.inf]
        gaps = zip(edges[::2], edges[1::2])
        self._outages = [Outage(start, end, silent) for start, end in gaps if start < end]
        self.flush()

    def mend(self) -> None:
        """Ends the present outage, and calls off those to come."""
        now = time.time()
        begun = (each for each in self._outages if each.start < now)
        ended = (each._replace(end=min(each.end, now)) for each in begun)
        self._outages = [each for each in ended if each.end > now - _LONGEST_FLIGHT]
        self.flush()

    def flush(self) -> None:
        """Returns once the relay knows the link as it now is, and has delivered what was due."""
        self._commands.send(json.dumps([self.ends, self.delay, self._outages]).encode())
        if not self._commands.recv(16):
            raise RuntimeError("the relay has ended")


class Links:
    """The relay, in a namespace of its own. Only one thread may use it and its links."""

    def __init__(self, lab: Lab) -> None:
        self.host = lab.host("relay")
        self.host.sysctl("net.ipv6.conf.default.disable_ipv6", 1)
        self._serial = itertools.count()
        path = lab.folder / "relay.sock"
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
            listener.bind(str(path))
            listener.listen()
            listener.settimeout(30)
            command = sys.executable, "-IS", relay.__file__, path
            self.process = self.host.spawn(lab.folder / "relay.log", *command)
            self._commands, _ = listener.accept()
        self._commands.settimeout(30)
        lab.on_close(self._commands.close)

    def connect(
        self,
        a: Host,
        b: Host,
        a_addresses: list[str],
        b_addresses: list[str],
        delay: float,
        mtu: int = 1500,
    ) -> Link:
        """As `network.connect`, with a delay in seconds each way."""
        ends = f"end{next(self._serial)}", f"end{next(self._serial)}"
        for host, name, addresses, end in (
            (a, b.name, a_addresses, ends[0]),
            (b, a.name, b_addresses, ends[1]),
        ):
            connect(host, self.host, addresses, None, mtu, names=(name, end))
            # The relay would pass on the checksums that a veth leaves unfinished.
            host.run("ethtool", "--offload", name, "tx", "off")
        return Link(self._commands, ends, delay)
