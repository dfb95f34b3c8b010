"""What the CATS tests share."""

from lab.network import wait_for
from testbed import NORTH, SOUTH, path, policy
from wire import udp_to

SERVICE = "2001:db8:5e::1"
ALPHA, BETA = "2001:db8:e::a", "2001:db8:e::b"


def two_sites(service=SERVICE, beta_extra=""):
    """Alpha is north and beta is south."""
    named = f'service = {{ cs_id = "{service}" }}\n'
    return policy(path(NORTH, extra=named), endpoint=ALPHA) + policy(
        path(SOUTH, extra=named + beta_extra), endpoint=BETA
    )


def place(bed, service, ports):
    """The last SID that each flow is sent to."""
    frame = bytearray(bytes(bed.frame_of(udp_to(service, 0, b"\0\0"))))
    placed = {}
    for first in range(0, len(ports), 200):
        some = ports[first : first + 200]
        for port in some:
            frame[-18:-16] = frame[-2:] = port.to_bytes(2, "big")
            bed.access.send(frame)
        bed.wait_for_frames(len(some))
        for probe in bed.core.values():
            for each in probe.take(len(probe.frames())):
                placed[int.from_bytes(each.payload, "big")] = each.segments[-1]
    return placed


def instances(bed, service=0):
    services = bed.daemon.show("services")["services"]
    return services[service]["instances"] if services else []


def wait_for_shares(bed, *shares):
    wait_for(
        lambda: tuple(round(each["share"], 3) for each in instances(bed)) == shares,
        f"the shares {shares}",
    )
    return instances(bed)
