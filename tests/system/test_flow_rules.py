"""[[steer]] tables that match more than a destination."""

from scapy.layers.inet import TCP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt
from srv6 import aged, reply_to, tunnel
from testbed import DESTINATION, NORTH, SOURCE, SOUTH, local_sid, path, policy, steer
from wire import MARK, assert_same, udp_to


def rule(name, keys, prefix="::/0"):
    """Its packets go south, and end in a SID that has its name."""
    return steer(prefix, 7) + f'service_sid = "fc00:0:e:{name}::"\n{keys}\n'


POLICIES = steer() + policy(path(NORTH)) + policy(path(SOUTH), color=7)


def rule_for(bed, packet):
    link, frame = bed.carry(packet)
    return frame.segments[-1].split(":")[3] if link == "south" and frame.segments else link


def test_rules_match_in_file_order_and_leave_the_rest_to_the_longest_prefix(bed):
    bed.headend.ip("route add 198.51.100.0/24 via 10.0.2.2")
    bed.start(
        rule("a", 'protocol = "tcp"\nports = [443, "8000-8100"]')
        + rule("b", 'dscp = ["ef", 10]', "2001:db8:9::/64")
        + rule("c", 'source = "2001:db8:1::80/121"')
        + rule("d", "source_ports = 53", "0.0.0.0/0")
        + POLICIES
        + local_sid("fc00:0:a:d46::", "End.DT46")
    )

    def tcp(port, source="2001:db8:1::2", between=None, **fields):
        header = IPv6(src=source, dst=DESTINATION, **fields)
        return (header / between if between else header) / TCP(dport=port) / MARK

    for packet, expected in [
        (tcp(443, tc=0xB8), "a"),
        (tcp(8100, between=IPv6ExtHdrDestOpt()), "a"),
        (tcp(8101, "2001:db8:1::ff", tc=0xBB), "b"),
        (tcp(8101, "2001:db8:1::ff"), "c"),
        (tcp(8101), "north"),
        (udp_to("198.51.100.1", sport=53), "d"),
        (udp_to("198.51.100.1", sport=54), "south"),
    ]:
        assert rule_for(bed, packet) == expected

    frame = bed.carry(tcp(443))[1]
    assert_same(frame, tunnel([SOUTH, "fc00:0:e:a::"], aged(tcp(443)), SOURCE, fl=frame.label))
    # It comes from port 53, and would go round for ever if rules took what leaves the domain.
    bed.send_from_core(tunnel(["fc00:0:a:d46::"], reply_to("192.0.2.2")))
    assert_same(bed.access.take(1)[0], aged(reply_to("192.0.2.2")))
    bed.client.run("ping", "-c1", "-w10", "192.0.2.1")
    assert "::/0 protocol 6 ports 443,8000-8100" in bed.command("show", "routes").stdout


def test_applied_rules_come_first_keep_their_order_and_survive_a_restart(bed):
    config = rule("a", "dscp = 0") + POLICIES
    bed.start(config)

    def change(action, tables):
        return bed.command("policy", action, "-", stdin=tables)

    packet = udp_to(DESTINATION)
    assert (
        change("apply", rule("c", "source_ports = 1000") + rule("b", "ports = 7000")).returncode
        == 0
    )
    assert rule_for(bed, packet) == "c"
    bed.restart(config)
    assert rule_for(bed, packet) == "c"
    assert change("delete", rule("c", "source_ports = 1000")).returncode == 0
    assert rule_for(bed, packet) == "b"
    assert "was not applied" in change("delete", rule("a", "dscp = 0")).stderr

    flood = change("apply", "".join(rule("f", f"ports = {port}") for port in range(4096)))
    assert "there would be 4098 per-flow rules; the most is 4096" in flood.stderr
    assert change("delete", rule("b", "ports = 7000")).returncode == 0
    bed.restart(config)
    assert rule_for(bed, packet) == "a"
