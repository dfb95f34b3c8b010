"""Affinity and timing, with the kernel's own TCP, fragments and ICMP errors."""

import contextlib
import itertools
import socket
import socketserver
import threading
import time

import pytest
from cats import ALPHA, BETA, SERVICE, instances, place, two_sites
from lab.demo_network import HEADEND_CONFIG, SITES, SOURCE, DemoNetwork
from lab.network import wait_for
from lab.programs import Daemon
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import ICMPv6PacketTooBig, IPv6
from testbed import NORTH, SOUTH, path, policy
from wire import MARK, PORT, Stream, udp_to


def favor(daemon, service, winner, loser):
    daemon.call("metric.set", service=service, egress=winner, available=100)
    daemon.call("metric.set", service=service, egress=loser, available=0)


def serve_echo(host, name):
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            for line in self.rfile:
                self.wfile.write(name.encode() + b" " + line)

    class Server(socketserver.ThreadingTCPServer):
        address_family = socket.AF_INET6
        daemon_threads = True

    with host.entered():
        server = Server((SERVICE, PORT), Handler)
    threading.Thread(target=server.serve_forever, args=(0.05,)).start()
    host.lab.on_close(server.server_close)
    host.lab.on_close(server.shutdown)


def test_tcp_connections_to_two_sites_all_finish_while_the_metrics_flap(lab):
    network = DemoNetwork(lab)
    named = f'service = {{ cs_id = "{SERVICE}" }}'
    policies = [
        policy(path(NORTH, f"fc00:0:{letter}:d6::", extra=named), endpoint=f"2001:db8:e::{letter}")
        for letter in SITES.values()
    ]
    daemon = Daemon(network.headend, SOURCE, HEADEND_CONFIG + "".join(policies))
    for name, host in network.sites.items():
        serve_echo(host, name)

    with contextlib.ExitStack() as stack:
        connections, start = [], time.monotonic()
        for turn, favored in zip(range(1, 31), itertools.cycle(SITES)):
            favor(daemon, SERVICE, *((ALPHA, BETA) if favored == "alpha" else (BETA, ALPHA)))
            for _ in range(2):
                connection = stack.enter_context(
                    network.client.socket(socket.AF_INET6, socket.SOCK_STREAM)
                )
                connection.settimeout(15)
                connection.connect((SERVICE, PORT))
                connections.append(
                    (connection, stack.enter_context(connection.makefile()), favored)
                )
            for connection, replies, site in connections:
                connection.sendall(b"%d\n" % turn)
                assert replies.readline() == f"{site} {turn}\n"
            time.sleep(max(0, start + turn / 10 - time.monotonic()))
        assert [each["flows"] for each in daemon.show("services")["services"][0]["instances"]] == [
            30,
            30,
        ]
        for connection, replies, _ in connections:
            connection.shutdown(socket.SHUT_WR)
            assert replies.read() == ""


@pytest.mark.parametrize("service", [SERVICE, "198.51.100.1"])
def test_the_kernels_fragments_and_an_icmp_error_follow_their_flow(bed, service):
    bed.start(two_sites(service))
    with bed.client.socket(
        socket.AF_INET6 if ":" in service else socket.AF_INET, socket.SOCK_DGRAM
    ) as client:
        favor(bed.daemon, service, ALPHA, BETA)
        client.sendto(MARK, (service, PORT))
        bed.north.take(1)
        favor(bed.daemon, service, BETA, ALPHA)
        client.sendto(MARK * 500, (service, PORT))
        bed.north.take(3)
        port = client.getsockname()[1]

    if ":" in service:
        error = (
            IPv6(src="2001:db8:1::9", dst=service)
            / ICMPv6PacketTooBig()
            / IPv6(src=service, dst="2001:db8:1::2")
        )
    else:
        error = (
            IP(src="192.0.2.9", dst=service)
            / ICMP(type=3, code=4)
            / IP(src=service, dst="192.0.2.2")
        )
    assert bed.carry(error / UDP(sport=PORT, dport=port) / MARK)[0] == "north"
    assert bed.carry(udp_to(service, 1))[0] == "south"


def test_an_instance_drains_and_then_loses_its_flows_in_the_instant_that_its_window_closes(bed):
    end = int(time.time()) + 7
    window = f"schedule = {{ start = 0, end = {end} }}"
    bed.start("[cats]\ndrain = 2\n" + two_sites(beta_extra=window))
    favor(bed.daemon, SERVICE, BETA, ALPHA)
    stream = Stream(bed.client, SERVICE, end - 2.5, end + 0.3)
    wait_for(lambda: instances(bed)[1]["draining"], "beta to drain")
    assert [each["share"] for each in instances(bed)] == [1, 0]
    assert "draining" in instances(bed)[1]["reason"]
    counts = stream.check(bed.core, lambda instant: "south" if instant < end else "north")
    assert min(counts.values()) > 0


def test_with_no_instance_a_service_drops_if_it_says_so_and_other_ports_pass(bed):
    bed.headend.ip(f"route add {SERVICE} via 2001:db8:22::2")
    bed.start(f'[[service]]\ncs_id = "{SERVICE}"\nports = {PORT}\nno_instance = "drop"\n')
    other_port = udp_to(SERVICE)
    other_port[UDP].dport = 53
    assert bed.carry(other_port)[0] == "south"
    bed.send(udp_to(SERVICE))
    bed.wait_for_drops({"service_unavailable": 1})


def test_flows_survive_policies_being_replaced_and_a_flood_that_fills_the_table(bed):
    bed.start("[dataplane]\nflows = 1024\n")
    bed.command("policy", "apply", "-", stdin=two_sites())
    running = place(bed, SERVICE, range(200))
    favor(bed.daemon, SERVICE, BETA, ALPHA)
    assert set(place(bed, SERVICE, range(1000, 4000)).values()) == {SOUTH}
    assert bed.daemon.show("counters")["events"]["flow_table_full"] == 3200 - 1024
    bed.command("policy", "apply", "-", stdin=two_sites(beta_extra="discriminator = 5"))
    assert place(bed, SERVICE, range(200)) == running
