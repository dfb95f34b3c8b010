"""A real gobgpd, driven through its gRPC interface."""

import functools
import importlib
import subprocess
import sys
import tempfile
from pathlib import Path

import grpc
from bgp_peer import packed
from google.protobuf.any_pb2 import Any
from lab.network import wait_for

PROTOS = Path("/usr/share/gocode/src/github.com/osrg/gobgp/api")
ADDRESS = "2001:db8:21::2"
FAMILIES = ("ipv6-srpolicy", "ipv4-unicast", "ipv6-unicast")


@functools.cache
def modules():
    """The interface's messages, its attributes and its client, generated from Debian's files."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = [f"--python_out={folder}", f"--grpc_python_out={folder}"]
        command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{PROTOS}", *outputs]
        subprocess.run([*command, *PROTOS.glob("*.proto")], check=True)
        sys.path.append(folder)
        return [
            importlib.import_module(name)
            for name in ("gobgp_pb2", "attribute_pb2", "gobgp_pb2_grpc")
        ]


def part(name, **fields):
    wrapped = Any()
    wrapped.Pack(getattr(modules()[1], name)(**fields))
    return wrapped


def neighbor(address, extra="", per_family=""):
    families = "".join(
        f'[[neighbors.afi-safis]]\nconfig.afi-safi-name = "{name}"\n{per_family}\n'
        for name in FAMILIES
    )
    return (
        f'[[neighbors]]\nconfig.neighbor-address = "{address}"\nconfig.peer-as = 65000\n'
        f"transport.config.passive-mode = true\n{extra}\n{families}"
    )


def client(router_id, address, extra=""):
    """The [bgp] of one of our programs that calls it."""
    return (
        f'[bgp]\nasn = 65000\nrouter_id = "{router_id}"\n[[bgp.peer]]\naddress = "{ADDRESS}"\n'
        f'local_address = "{address}"\nasn = 65000\nconnect_retry = 1\n{extra}\n'
    )


class Gobgp:
    def __init__(self, host, neighbors, *flags):
        self._api, _, services = modules()
        folder = host.lab.folder
        config, socket = folder / "gobgpd.toml", folder / "gobgpd.sock"
        config.write_text(
            f'[global.config]\nas = 65000\nrouter-id = "192.0.2.50"\n'
            f'local-address-list = ["{ADDRESS}"]\n{neighbors}'
        )
        socket.unlink(missing_ok=True)
        flags = ["-f", config, f"--api-hosts=unix://{socket}", "--pprof-disable", *flags]
        self.process = host.spawn(folder / "gobgpd.log", "gobgpd", *flags)
        wait_for(lambda: ":179 " in host.run("ss", "-ltn") and socket.exists(), "gobgpd to start")
        channel = grpc.insecure_channel(f"unix:{socket}")
        host.lab.on_close(channel.close)
        self._stub = services.GobgpApiStub(channel)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _add(self, afi, safi, nlri, next_hop, attributes, identifier=0):
        family = self._api.Family(afi=afi, safi=safi)
        reach = part("MpReachNLRIAttribute", family=family, next_hops=[next_hop], nlris=[nlri])
        attributes = [part("OriginAttribute"), reach, *attributes]
        path = self._api.Path(family=family, nlri=nlri, pattrs=attributes, identifier=identifier)
        self._stub.AddPath(self._api.AddPathRequest(path=path), timeout=15)
        return lambda: self._stub.DeletePath(
            self._api.DeletePathRequest(family=family, path=path), timeout=15
        )

    def add_policy(self, distinguisher, endpoint, preference, sids, *sub_tlvs):
        """Of color 100, for the headend 192.0.2.1. Returns a function that withdraws it."""
        nlri = part(
            "SRPolicyNLRI",
            length=192,
            distinguisher=distinguisher,
            color=100,
            endpoint=packed(endpoint),
        )
        segments = [part("SegmentTypeB", flags={}, sid=packed(sid)) for sid in sids]
        parts = [
            part("TunnelEncapSubTLVSRPreference", preference=preference),
            *sub_tlvs,
            part("TunnelEncapSubTLVSRSegmentList", weight={"weight": 1}, segments=segments),
        ]
        tunnel = modules()[1].TunnelEncapTLV(type=15, tlvs=parts)
        target = part(
            "IPv4AddressSpecificExtended", is_transitive=True, sub_type=2, address="192.0.2.1"
        )
        attributes = [
            part("ExtendedCommunitiesAttribute", communities=[target]),
            part("TunnelEncapAttribute", tlvs=[tunnel]),
        ]
        return self._add(2, 73, nlri, ADDRESS, attributes)

    def add_route(self, prefix, next_hop, color, service_sid=None, identifier=0):
        address, length = prefix.split("/")
        attributes = [
            part("ExtendedCommunitiesAttribute", communities=[part("ColorExtended", color=color)])
        ]
        if service_sid:
            structure = part(
                "SRv6StructureSubSubTLV",
                locator_block_length=32,
                locator_node_length=16,
                function_length=16,
            )
            information = part(
                "SRv6InformationSubTLV",
                sid=packed(service_sid),
                flags={},
                endpoint_behavior=20,
                sub_sub_tlvs={1: modules()[1].SRv6TLV(tlv=[structure])},
            )
            service = part(
                "SRv6L3ServiceTLV", sub_tlvs={1: modules()[1].SRv6TLV(tlv=[information])}
            )
            attributes.append(part("PrefixSID", tlvs=[service]))
        nlri = part("IPAddressPrefix", prefix=address, prefix_len=int(length))
        return self._add(2 if ":" in prefix else 1, 1, nlri, next_hop, attributes, identifier)
