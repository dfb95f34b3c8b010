"""Services over links that end or die. Alpha is behind north, and beta behind south."""

import socket

from cats import ALPHA, BETA
from lab.handovers import GUARDED, soon
from lab.network import wait_for
from lab.two_paths import delay_of, destination, path
from relayed.bed import probe

SERVICE = destination(1)
NAMED = f'service = {{ cs_id = "{SERVICE}" }}\n'


def site(endpoint, only_path, options=""):
    return f'[[policy]]\ncolor = 1\nendpoint = "{endpoint}"\n{options}{only_path}'


def two_sites(options):
    north, south = (path(name, extra=NAMED) for name in ("north", "south"))
    return site(ALPHA, north, options) + site(BETA, south, options)


def paths_of_new_flows(bed, count=40):
    """Each flow is one datagram, which must arrive."""
    receiver = bed.udp(bed.network.server, SERVICE)
    receiver.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
    for _ in range(count):
        bed.udp(bed.client, "::").sendto(b"", receiver.getsockname())
    infos = [receiver.recvmsg(1, 64)[1][0][2] for _ in range(count)]
    with bed.network.server.entered():
        return {socket.if_indextoname(int.from_bytes(info[16:], "little")) for info in infos}


def wait_for_states(bed, *states):
    def shown():
        return tuple(path["segment_lists"][0]["probe"]["state"] for path in bed.paths())

    wait_for(lambda: shown() == states, f"the probes to say {states}")


def test_an_instance_behind_a_dead_path_takes_no_flows(relayed):
    relayed.reload(two_sites(probe()))
    wait_for_states(relayed, "up", "up")
    assert paths_of_new_flows(relayed) == {"north", "south"}
    relayed.links["north"].cut()
    wait_for_states(relayed, "dead", "up")
    assert paths_of_new_flows(relayed) == {"south"}
    instances = relayed.daemon.show("services")["services"][0]["instances"]
    assert [each["share"] for each in instances] == [0, 1]
    relayed.links["north"].mend()
    wait_for_states(relayed, "up", "up")
    assert paths_of_new_flows(relayed) == {"north", "south"}


def test_a_services_flow_leaves_an_instance_before_its_link_ends(relayed):
    def tally(options, delay):
        start = soon()
        windows = [(start - 9, start + 0.3)]
        relayed.links["north"].exist_during(windows)
        # Beta comes later, so that the flow begins on alpha.
        relayed.reload(
            site(ALPHA, path("north", windows=windows, extra=NAMED + delay), options)
            + site(BETA, path("south", windows=[(start + 0.2, start + 9)], extra=NAMED))
        )
        return relayed.stream(start=start, length=0.4).tally()

    subject, control = tally(GUARDED, delay_of("north")), tally("", "")
    assert (subject.lost, subject.paths) == ([], ["north", "south"])
    assert len(control.lost) > 10


def test_best_mode_may_add_the_measured_delay_to_a_sites(relayed):
    config = two_sites(probe()) + "".join(
        f'[[metric]]\nservice = "{SERVICE}"\negress = "{egress}"\ndelay = "{delay}"\n'
        for egress, delay in ((ALPHA, "1ms"), (BETA, "5ms"))
    )
    config += '[cats]\nmode = "best"\nhysteresis = "0%"\ndamping = "0%"\n'
    relayed.reload(config)
    wait_for_states(relayed, "up", "up")
    assert paths_of_new_flows(relayed, 5) == {"north"}
    relayed.reload(config + "add_path_delay = true\n")
    wait_for(lambda: paths_of_new_flows(relayed, 5) == {"south"}, "the nearer site to win")
