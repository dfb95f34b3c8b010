"""--help, the man pages, completion and the manual keep up with the programs."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from lab.programs import BUILD, HEADWAY, HEADWAYD
from testbed import run

ROOT = Path(__file__).resolve().parents[2]


def helps(*command):
    """Of a program or command, and of all those below it."""
    text = run(*command, "--help").stdout
    yield command[1:], text
    listed = text.partition("Subcommands:\n")[2].partition("\n\n")[0]
    for name in re.findall(r"^  (\w+)", listed, re.M):
        yield from helps(*command, name)


def test_every_command_has_examples_that_it_accepts(tmp_path):
    for words, text in helps(HEADWAY):
        examples = re.findall(r"^  headway (.*)", text.partition("Examples:")[2], re.M)
        assert examples, words
        for example in examples:
            arguments = shlex.split(example.partition("|")[0].replace("/etc/headway/", ""))
            done = run(HEADWAY, "--socket", "absent", *arguments, cwd=tmp_path)
            assert re.search("cannot reach|cannot read|Usage", done.stderr + done.stdout), example


@pytest.mark.parametrize("program, page", [(HEADWAY, "headway.1"), (HEADWAYD, "headwayd.8")])
def test_the_man_page_has_every_command_and_option(program, page):
    shown = run(
        "man", "--warnings", "-l", ROOT / "dist" / page, env={"MANWIDTH": "500", "PATH": "/usr/bin"}
    )
    assert (shown.returncode, shown.stderr) == (0, "")
    manual = (ROOT / "docs/commands.md").read_text()
    for words, text in helps(program):
        assert " ".join(words) in shown.stdout and " ".join(words) in manual
        if words[:1] != ("metric",):
            for option in re.findall(r"^  (?:\S+?,)??(--[a-z-]+)", text, re.M):
                assert option in shown.stdout and option in manual
    assert re.fullmatch(rf"{program.name} \d+\.\d+\.\d+\n", run(program, "--version").stdout)


@pytest.mark.parametrize(
    "line, offered",
    [
        ("headway e", "explain events"),
        ("headway --json show p", "policies ports"),
        ("headway reload --d", "--dry-run"),
        ("headway show counters --n", "--nonzero"),
        ("headway show bgp --j", "--json"),
        ("headway --socket ", ""),
        ("headwayd --r", "--replay"),
    ],
)
def test_completion(line, offered):
    words = line.split(" ")
    script = f"""
        PATH={BUILD}:$PATH; source {ROOT}/dist/headway.bash
        COMP_WORDS=({shlex.join(words)}); COMP_CWORD={len(words) - 1}
        _headway {shlex.join([words[0], words[-1], words[-2]])}; echo "${{COMPREPLY[*]}}"
    """
    assert run("bash", "-c", script).stdout.strip() == offered


def test_a_denied_socket_says_what_to_do(bed):
    bed.start("")
    bed.lab.folder.chmod(0o755)
    program = shutil.copy(HEADWAY, bed.lab.folder)
    done = run(program, "-s", bed.daemon.socket_path, "show", "bgp", user="nobody", group="nogroup")
    assert (done.returncode, "run as root" in done.stderr) == (3, True)


def test_the_manual_has_every_method(bed):
    bed.start("")
    methods = bed.feed("unknown").reply["error"]["message"].removeprefix("the methods are ")
    manual = (ROOT / "docs/socket.md").read_text()
    assert [name for name in methods.split(", ") if f"`{name}`" not in manual] == []


def test_the_manuals_links_lead_somewhere_and_its_configurations_load(tmp_path):
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        text = page.read_text()
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / file if file else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (
                page,
                file,
                anchor,
            )
        for block in re.findall(r"^```toml\n(.*?)^```", text, re.M | re.S):
            done = run(HEADWAY, "timeline", "-", input=block)
            assert done.returncode == 0, (page, done.stderr)
