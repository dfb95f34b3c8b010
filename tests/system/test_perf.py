"""The measuring tools work. Nothing here depends on how fast anything is."""

import json
import os
import subprocess

import compare
import contenders
import flowgen
import pytest
import rfc2544
from lab.programs import BUILD

needs_two_cpus = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two CPUs")


@pytest.mark.parametrize("limit", [0, 5e3, 1e6, 14.8e6, 20e6])
def test_the_search_ends_within_its_resolution_below_the_limit(limit):
    found = rfc2544.search(lambda rate: rate <= limit, 14.88e6, 0.01)
    assert min(limit, 14.88e6) / 1.01 <= found <= min(limit, 14.88e6)


def test_one_lost_frame_or_a_slow_generator_fails_a_trial():
    def verdict(*outcome):
        judge = rfc2544.Judge(lambda *_: rfc2544.Outcome(*outcome), 64, 1)
        return judge(1000), judge.limit

    assert verdict(1000, 1000, True) == (True, "the line")
    assert verdict(1000, 999, True) == (False, "loss")
    assert verdict(1000, 1000, False) == verdict(0, 0, True) == (False, "the generator")


@needs_two_cpus
def test_the_generator_counts_what_comes_back_encapsulated():
    with rfc2544.software() as trial:
        for size in (64, 1518):
            outcome = trial(size, 4000, 0.25)
            assert (outcome.offered, outcome.returned) == (1000, 1000)


@needs_two_cpus
def test_the_comparison_refuses_a_forwarder_that_does_not_encapsulate():
    with flowgen.loaded(contenders.HEADWAY) as ours, flowgen.loaded(contenders.CEILING) as ceiling:
        assert all(pair.turn(0.5) > 0 for pair in (ours, ceiling, ours))
    idler = contenders.Contender("idler", contenders.prepare_testpmd, contenders.ENCAPSULATION)
    with flowgen.loaded(idler) as pair:
        with pytest.raises(RuntimeError, match="idler sent frames of 60.0 octets"):
            pair.turn(0.5)


def test_the_comparison_gives_the_ratio_of_the_best_and_that_of_neighbouring_turns(capsys):
    compare.report(["ours", "theirs"], [[12, 6], [9, 10], [3, 2]])
    last = capsys.readouterr().out.splitlines()[-1]
    assert last.split() == ["theirs", "10.00", "6.00", "2.00", "1.20", "1.50"]


def test_the_pipelines_workloads_pass_their_own_checks():
    chosen = "against_floor/(ipv4|ipv6|eight_sids|imix|colored|weighted|decapsulation)/1/"
    command = [
        BUILD / "perf/pipeline_bench",
        f"--benchmark_filter={chosen}",
        "--benchmark_format=json",
    ]
    results = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)[
        "benchmarks"
    ]
    assert [result["ticks"] > 0 for result in results] == [True] * 7
