"""What a release offered its users is still there: files, state, commands, JSON and metrics.

Each test observes the build as a set of facts, one line each, and finds among them all the facts
that were recorded from a release. A build may add facts, and may lose none. docs/extending.md says
how to freeze a release.
"""

import json
import re
from pathlib import Path

import pytest
from lab.network import wait_for
from lab.programs import HEADWAY, HEADWAYD, Program
from prometheus import scrape
from release_scenario import Scenario
from testbed import run

RELEASES = sorted(each for each in (Path(__file__).parents[1] / "release").iterdir())

# Fields that hold one of a few words, which scripts compare.
KEYWORDS = set(
    "action add_path affinity behavior cause direction drop edge_metadata encap event events "
    "families flavors kind mode no_instance origin role schedule_format source stage state unit "
    "verdict what".split()
)
# Fields whose values depend on the moment, or are prose that may be reworded.
UNSTABLE = {"now", "age", "alarms", "reason", "label", "title"}
# Fields whose type depends on the machine.
UNTYPED = {"numa_node"}


class Release:
    def __init__(self, folder, is_freezing):
        self.folder = folder
        self.is_freezing = is_freezing

    def assert_kept(self, name, facts):
        file = self.folder / f"{name}.txt"
        if self.is_freezing:
            file.write_text("".join(f"{fact}\n" for fact in sorted(set(facts))))
        frozen = file.read_text().splitlines()
        assert frozen, f"{file} is empty"
        lost = sorted(set(frozen) - set(facts))
        assert not lost, f"release {self.folder.name} had:\n" + "\n".join(lost)


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    version = request.param.name
    is_freezing = request.config.getoption("--freeze") == version
    if is_freezing:
        assert run(HEADWAYD, "--version").stdout == f"headwayd {version}\n"
    return Release(request.param, is_freezing)


def walk(value, path, numbered=False, key=None):
    """Yields the path, the key and the value of everything in a JSON value."""
    yield path, key, value
    if isinstance(value, dict):
        for name, member in value.items():
            yield from walk(member, f"{path}.{name}", numbered, name)
    elif isinstance(value, list):
        for index, element in enumerate(value):
            yield from walk(element, f"{path}[{index if numbered else ''}]", numbered, key)


def type_of(value):
    if isinstance(value, str):
        is_time = re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z", value)
        return "time" if is_time else "string"
    return {bool: "boolean", int: "integer", float: "float", list: "array", dict: "object"}[
        type(value)
    ]


def json_facts(replies):
    """One fact holds all the types of a field, so a type that is added counts as a loss too."""
    types, facts = {}, set()
    for source, reply in replies:
        for path, key, value in walk(reply, f"{source} "):
            seen = types.setdefault(path, set())
            if key in UNTYPED:
                seen.add("any")
            elif value is None:
                facts.add(f"{path} may be null")
            else:
                seen.add(type_of(value))
            if key in KEYWORDS and isinstance(value, str) and ":" not in value:
                facts.add(f'{path} may be "{value}"')
    facts.update(f"{path} is {' or '.join(sorted(seen))}" for path, seen in types.items() if seen)
    return facts


def value_facts(source, reply):
    for path, _, value in walk(reply, f"{source} ", numbered=True):
        if UNSTABLE.isdisjoint(re.findall(r"\.(\w+)", path.partition(" ")[2])):
            if isinstance(value, list):
                yield f"{path} has {len(value)}"
            elif not isinstance(value, dict):
                yield f"{path} = {json.dumps(value)}"


def socket_facts(scenario):
    for method, params in scenario.calls:
        yield f"{method} is a method"
        yield from (f"{method} takes {name}" for name in params)
    yield f"an unknown method gives {scenario.refusal('unknown')['code']}"
    yield f"a wrong parameter gives {scenario.refusal('show.ports', name='absent')['code']}"
    # The scenario has reset this peer, so there is no session to refresh.
    yield f"a failure gives {scenario.refusal('bgp.refresh', peer='::1')['code']}"


def metric_facts(text):
    for name, kind in re.findall(r"^# TYPE (\w+) (\w+)", text, re.M):
        yield f"{name} is a {kind}"
    for name, labels in re.findall(r"^(\w+)\{(.*)\}", text, re.M):
        for label, value in re.findall(r'(\w+)="(.*?)"', labels):
            yield f"{name} has the label {label}"
            if label in ("reason", "event", "state"):
                yield f'{name} has {label}="{value}"'


def command_facts(program, *words):
    """From the --help of a program or command, and of all those below it."""
    text = run(program, *words, "--help").stdout
    command = " ".join([program.name, *words])

    def listed(heading):
        section = text.partition(f"{heading}:\n")[2].partition("\n\n")[0]
        return re.findall(r"^  (\S+)( [A-Z]+\b)?", section, re.M)

    yield f"{command} is a command"
    for position, _ in enumerate(listed("Positionals"), 1):
        yield f"{command} takes argument {position}"
    for names, value in listed("Options"):
        for name in names.split(","):
            yield f"{command} takes {name}{' VALUE' if value else ''}"
    for name, _ in listed("Subcommands"):
        yield from command_facts(program, *words, name)


def assert_complete(scenario, facts):
    """A release must not be frozen with parts that the scenario never reached."""
    methods = scenario.refusal("unknown")["message"].removeprefix("the methods are ")
    for method in methods.split(", "):
        assert f"{method} is a method" in facts
        parameters = scenario.refusal(method, unknown=1)["message"].partition(": ")[2]
        for name in filter(None, parameters.split(", ")):
            assert f"{method} takes {name}" in facts
    typed = {fact.partition(" is ")[0] for fact in facts}
    wanted = {fact.removesuffix(" may be null") for fact in facts if fact.endswith(" may be null")}
    wanted |= {fact.replace(" is array", "[]") for fact in facts if fact.endswith(" is array")}
    assert sorted(wanted - typed) == []


def test_its_configuration_files_load(release):
    files = [release.folder / "every-key.toml", *(release.folder / "examples").iterdir()]
    for file in files:
        purpose = [] if "[headend]" in file.read_text() else ["--announce"]
        done = run(HEADWAY, "check", *purpose, file)
        assert (done.returncode, done.stderr) == (0, ""), file


def test_its_defaults_hold(lab, release):
    """A daemon that runs without the stated defaults must find no change in a file with them."""
    stated = (release.folder / "defaults.toml").read_text()
    bare = re.sub(r"^.* # default\n", "", stated, flags=re.M)
    # The default socket and state are in folders that only this daemon sees.
    mount = 'mount -t tmpfs run /run && mount -t tmpfs lib /var/lib && exec "$0" "$@"'
    private = ["unshare", "--mount", "sh", "-c", mount]
    daemon = Program(lab.host("headend"), "headwayd", bare, *private, HEADWAYD, "--config")
    socket = Path(f"/proc/{daemon.process.pid}/root/run/headway/control.sock")
    wait_for(lambda: "forwarding" in daemon.log() and socket.exists(), "headwayd", timeout=30)
    daemon.config_path.write_text(stated)
    beside_it = ["nsenter", "--mount", f"--target={daemon.process.pid}"]
    done = run(*beside_it, HEADWAY, "--json", "reload", "--dry-run")
    assert (done.stderr, json.loads(done.stdout)["changes"]) == ("", [])
    assert daemon.stop() == 0


def test_its_commands_options_and_exit_codes_remain(release, tmp_path):
    (tmp_path / "right.toml").write_text((release.folder / "examples/satellite.toml").read_text())
    (tmp_path / "wrong.toml").write_text("unknown = 1\n")
    (tmp_path / "doubtful.toml").write_text((release.folder / "defaults.toml").read_text())
    facts = {*command_facts(HEADWAY), *command_facts(HEADWAYD)}
    replies = []
    for line in (
        "headway --version",
        "headway --json check right.toml",
        "headway --json check doubtful.toml",
        "headway --json check wrong.toml",
        "headway check absent.toml",
        "headway announce wrong.toml",
        "headway unknown",
        "headway --socket absent show status",
        "headway --json timeline right.toml --from 2027-01-04T00:00:00Z",
        "headway timeline right.toml --svg absent/chart.svg",
        "headwayd --version",
        "headwayd --unknown",
        "headwayd --config wrong.toml",
        "headwayd --config right.toml --replay absent.pcap --output out.pcap",
    ):
        program, *words = line.split()
        done = run({"headway": HEADWAY, "headwayd": HEADWAYD}[program], *words, cwd=tmp_path)
        facts.add(f"{line} exits with {done.returncode}")
        if words[0] == "--json":
            replies.append((f"headway {words[1]}", json.loads(done.stdout)))
    release.assert_kept("commands", facts | json_facts(replies))


def test_its_methods_fields_and_metrics_remain(lab, release):
    scenario = Scenario(lab, release.folder)
    scenario.start()
    scenario.fill()
    if release.is_freezing:
        (release.folder / "state.sql").write_text(scenario.dump_state())
    scenario.inspect()
    scenario.reload()
    metrics = set(metric_facts(scrape(scenario.host)))
    scenario.delete()
    scenario.cause_events()
    facts = set(socket_facts(scenario)) | json_facts(scenario.replies)
    if release.is_freezing:
        assert_complete(scenario, facts)
    release.assert_kept("socket", facts)
    release.assert_kept("metrics", metrics)
    assert scenario.daemon.stop() == 0


def test_its_state_file_opens_whole_and_shows_the_same_values(lab, release):
    scenario = Scenario(lab, release.folder)
    scenario.start((release.folder / "state.sql").read_text())
    shown = scenario.show_all()
    assert "state_damaged" not in [alarm["name"] for alarm in shown["show.status"]["alarms"]]
    assert not re.search("error:|forgotten", scenario.daemon.log())

    facts = {f"{shown['show.status']['state']['records']} records are read"}
    for method in ("show.policies", "show.routes", "show.services", "show.sids", "timeline"):
        facts.update(value_facts(method, shown[method]))
    # A record that this build names otherwise would stay behind, and return at the next start.
    scenario.delete()
    scenario.wait_until_saved()
    facts.add(f"{scenario.call('show.status')['state']['records']} records outlast the deletions")
    release.assert_kept("state", facts)
    assert scenario.daemon.stop() == 0
