"""What `show`, the events, the alarms and Prometheus say of probes."""

import pytest
from lab.network import wait_for
from lab.programs import BUILD
from lab.two_paths import DELAYS, ENDPOINT, SIDS, path, policy
from prometheus import samples, scrape
from relayed.bed import probe
from testbed import run


def series(bed, name):
    labels = f'{{color="1",endpoint="{ENDPOINT}",segments="{SIDS[name]}"}}'
    return {
        key.removeprefix("headway_probe_").removesuffix(labels): value
        for key, value in samples(scrape(bed.headend)).items()
        if key.endswith(labels)
    }


def test_a_death_and_a_return_are_shown_everywhere(relayed):
    handover = 'handover = { delay = "40ms", margin = "5ms", hold = "1.5s" }\n'
    relayed.reload(policy(1, path("north", 200), path("south"), options=handover + probe()))
    relayed.wait_for_probes(north="up", south="up")
    shown = relayed.policy()
    assert (shown["handover"], shown["holding"]) == (
        {"delay": 0.04, "margin": 0.005, "hold": 1.5},
        False,
    )
    for name, delay in DELAYS.items():
        each = relayed.probe_of(name)
        assert (each["mode"], each["lost"], each["times_dead"]) == ("loopback", 0, 0)
        assert each["round_trip"] >= 2 * delay and each["sent"] > each["received"] > 0
        assert series(relayed, name)["up"] == 1

    wait_for(lambda: "list_dead" not in relayed.alarms(), "an earlier test's alarm to end")
    events = relayed.feed("events")

    def read_until(*wanted):
        """Returns the first event that has the fields of each, in whatever order they come."""
        found = {}
        while len(found) < len(wanted):
            event = next(events)
            for number, fields in enumerate(wanted):
                if fields.items() <= event.items():
                    found.setdefault(number, event)
        return [found[number] for number in range(len(wanted))]

    north = {"event": "probe", "color": 1, "endpoint": ENDPOINT, "segments": [SIDS["north"]]}
    switch = {"event": "switch", "color": 1, "cause": "probe"}
    alarm = {"event": "alarm", "name": "list_dead"}
    relayed.links["north"].cut()
    death, away, _ = read_until(north | {"state": "dead"}, switch, alarm | {"state": "raised"})
    assert death["sent"] >= 25
    while away["to"]["name"] != "south":  # the lists came up one after the other
        (away,) = read_until(switch)
    assert away["from"]["name"] == "north"

    dead = relayed.list_of("north")
    assert (dead["state"], dead["probe"]["state"]) == ("invalid", "dead")
    assert "probe" in dead["reason"]
    assert "dead" in relayed.output("show", "policies")
    text = scrape(relayed.headend)
    assert run(BUILD / "promtool", "check", "metrics", input=text).returncode == 0
    assert samples(text)['headway_alarm{name="list_dead"}'] == 1
    got = series(relayed, "north")
    assert (got["up"], got["deaths_total"]) == (0, 1)
    assert got["sent_total"] >= 25
    # A probe counts as lost only when no reply can be on its way any more.
    wait_for(lambda: series(relayed, "north")["lost_total"] > 0, "a lost probe")

    relayed.links["north"].mend()
    life, back, _ = read_until(north | {"state": "up"}, switch, alarm | {"state": "cleared"})
    assert life["round_trip"] >= 2 * DELAYS["north"] and back["to"]["name"] == "north"
    assert life["sent"] > life["lost"] > 0
    wait_for(
        lambda: series(relayed, "north")["round_trip_seconds"] == pytest.approx(0.085, abs=0.005),
        "the round trip",
    )
    assert 0 < series(relayed, "north")["jitter_seconds"] < 0.05
    counted = relayed.events()
    assert counted["probes_sent"] > counted["probe_replies"] > 0
