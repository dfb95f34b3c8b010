"""A stateless TRex profile for examples/trex.toml: IPv4 and UDP between the addresses that RFC 2544
sets aside, in 65,536 flows. In TRex's console:

    start -f perf/trex_profile.py -p 0 -m 50% -t size=64
"""

import argparse
from typing import Any

from trex.stl import api  # type: ignore

FCS = 4


def stream(size: int) -> Any:
    """`size` is that of a frame with its FCS."""
    headers = api.Ether() / api.IP(src="198.18.0.1", dst="198.19.0.1") / api.UDP(dport=7, chksum=0)
    flows = api.STLVM()
    flows.var(name="source", min_value="198.18.0.0", max_value="198.18.255.255", size=4, op="inc")
    flows.write(fv_name="source", pkt_offset="IP.src")
    flows.fix_chksum()
    packet = api.STLPktBuilder(pkt=headers / bytes(size - FCS - len(headers)), vm=flows)
    return api.STLStream(packet=packet, mode=api.STLTXCont())


class Profile:
    def get_streams(self, tunables: list[str], **_: Any) -> list[Any]:
        parser = argparse.ArgumentParser()
        parser.add_argument("--size", type=int, default=64)
        return [stream(parser.parse_args(tunables).size)]


def register() -> Profile:
    return Profile()
