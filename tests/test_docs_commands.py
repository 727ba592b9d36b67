"""Every command on every page runs, and prints what the page shows, as CONTRIBUTING.md says."""

import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest

import ctmc
from crncheck import examples
from crncheck.cli.arguments import _parsers
from crncheck.cli.options import COMMANDS, SCALE_ALONE
from tests.test_docs import DOCS, ROOT, text_of

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]
SLOW = {"README", "bench", "design", "dna", "simulation", "watchdog"}
PARSERS = _parsers()[1]

PIECE = re.compile(r"^ *```(\w*)\n(.*?)^ *```|`(crncheck [^`]*)`", re.S | re.M)
PLACEHOLDER = re.compile(r"\b(COMMAND|MODEL|TREE|NAME|FILE|DIR)\b")
SETUP = re.compile(r"python3? -m (venv|benchmarks)|(pip|pytest|mkdocs|\.ci/run)\b")
FLAG = re.compile(r"(?<![\w-])(--[a-z][a-z-]*|-[cp])\b")


class Exchange(NamedTuple):
    """A command, the lines or `phrases` that it must print, and all that is `said` of it."""

    line: str
    lines: tuple[str, ...] = ()
    phrases: tuple[str, ...] = ()
    said: str = ""
    is_inline: bool = False


def is_synopsis(line):
    """It has a placeholder, or lacks what the command needs."""
    if PLACEHOLDER.search(line) or len(words := shlex.split(line)) == 2:
        return True
    return words[1] != "prove" and words[2].startswith("-")


def first_command(lines):
    """It goes on past a backslash, and within quotes. The lines that are left come with it."""
    for count in range(1, len(lines) + 1):
        line = "\n".join(lines[:count]).replace("\\\n", "")
        if not line.endswith("\\") and line.partition(" # ")[0].count("'") % 2 == 0:
            return line.strip(), lines[count:]
    raise AssertionError(f"a command has no end: {lines}")


def steps_in(page):
    """In order, each file to save as a pair of its name and text, and each `Exchange`."""
    text = page.read_text(encoding="utf-8")
    for piece in PIECE.finditer(text):
        language, code, inline = piece.groups()
        if inline and not is_synopsis(inline):
            row = text[piece.end() :].partition("\n")[0]
            phrases = re.findall("`(.*?)`", row) if row.endswith("|") else ()
            yield Exchange(" ".join(inline.split()), (), tuple(phrases), row, is_inline=True)
        elif language == "console":
            for exchange in re.split(r"^ *\$ ", code, flags=re.M)[1:]:
                line, shown = first_command(exchange.splitlines())
                kept = tuple(text for text in shown if text.strip() not in ("", "..."))
                yield Exchange(line, kept, said=" ".join(kept))
        elif language == "sh":
            lines = code.splitlines()
            while lines:
                line, lines = first_command(lines)
                yield from (
                    Exchange(part.removeprefix(".venv/bin/")) for part in line.split(" && ")
                )
        elif code and (file := re.match(r"(?:#|//) ([\w-]+\.\w+)\n", code)):
            yield file[1], code


def run(line, command):
    """Its status and all its output. A plain call of crncheck runs in this process, for speed."""
    words = shlex.split(line, comments=True)
    if words[0] == "crncheck" and "; crncheck" not in line and "|" not in words:
        target = words.pop() if words[-2:-1] == [">"] else None
        status, out, err = command(*words[1 : -1 if target else None])
        out = out if isinstance(out, str) else json.dumps(out)
        if target:
            Path(target).write_text(out, encoding="utf-8")
        return status, out + err
    script = f'set -e; crncheck() {{ {shlex.quote(sys.executable)} -m crncheck "$@"; }}\n{line}'
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=environment)
    return done.returncode, done.stdout + done.stderr


def says_the_same(shown, printed):
    """Word for word, but that a number's last digits may differ from one machine to the next."""
    ours, theirs = (re.split(r"(\d+\.\d{6,})", " ".join(t.split())) for t in (shown, printed))
    numbers = [list(map(float, parts[1::2])) for parts in (ours, theirs)]
    return ours[::2] == theirs[::2] and numbers[0] == pytest.approx(numbers[1], rel=2e-6)


def departures(step, command):
    """How a command departs from its page. Only one that is said to fail may have that status."""
    for name in set(step.line.split()) & set(examples.files()) if step.is_inline else ():
        Path(name).write_text(examples.text(name), encoding="utf-8")
    status, output = run(step.line, command)
    statuses = {1: "fail|break", 2: "error", 3: "unknown"}
    if status and not re.search(statuses[status], step.said):
        yield f"it has status {status}: {output[-600:]}"
    if not status and re.match(r" \| \**fails", step.said):
        yield "it does not fail"
    remaining = iter(output.splitlines())
    missing = [t for t in step.lines if not any(says_the_same(t, line) for line in remaining)]
    if missing := missing + [phrase for phrase in step.phrases if phrase not in output]:
        yield f"it does not print {missing[0]!r}, but:\n{output[-1500:]}"


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[pytest.mark.slow] * (page.stem in SLOW))
        for page in PAGES
        if any(not SETUP.match(step[0]) for step in steps_in(page))
    ],
)
def test_commands_print_what_the_page_shows(page, command, tmp_path, monkeypatch):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    problems = []
    for step in dict.fromkeys(steps_in(page)):
        if not isinstance(step, Exchange):
            name, text = step
            Path(name).write_text(text, encoding="utf-8")
            if name.endswith((".crn", ".sm")):
                assert ctmc.load(name, constants={"c": 5} if "-c c=5" in text else {}).reactions
        elif not SETUP.match(step.line):
            problems += [f"{step.line}\n  {problem}" for problem in departures(step, command)]
    assert not problems, "\n\n".join(problems)


def code_on(page):
    """Each span of code, and each line of a block, that is not shown as output."""
    text = page.read_text(encoding="utf-8")
    spans = re.findall("`([^`]+)`", re.sub("^ *```.*?^ *```", "", text, flags=re.S | re.M))
    return spans + [step.line for step in steps_in(page) if isinstance(step, Exchange)]


def flags_of(name):
    """Each option by its first spelling."""
    spellings = [action.option_strings for action in PARSERS[name]._actions]
    return {each[0] for each in spellings if each} - {"-h", SCALE_ALONE}


def test_each_command_has_just_the_options_that_the_reference_gives_it():
    rows = [re.split(r"(?<!\\)\|", row)[1:-1] for row in text_of("commands.md").splitlines()]
    usages = [row[0].strip(" `") for row in rows if len(row) == 2]
    synopses = {}
    for usage in usages:
        synopses.setdefault(usage.split()[0], usage)
    listed = {name: set(FLAG.findall(synopses[name])) for name in COMMANDS}
    for flags, takers, _ in (row for row in rows if len(row) == 3 and "`-" in row[0]):
        names = set(re.findall(r"\w+", takers)) & set(COMMANDS)
        if "with a MODEL" in takers:
            names = {name for name in COMMANDS if "MODEL" in synopses[name]}
        elif takers.startswith(" all"):
            names = set(COMMANDS) - names
        for name in names:
            listed[name] |= set(FLAG.findall(flags))
    assert listed == {name: flags_of(name) for name in COMMANDS}


def test_what_is_named_but_not_run_exists():
    """These are synopses, scripts that measure for long, and what .ci/run does itself."""
    project = tomllib.loads(text_of("../pyproject.toml"))["project"]
    for page in PAGES:
        for code in code_on(page):
            words, flags = code.removeprefix("crncheck ").split(), set(FLAG.findall(code))
            if code.startswith("python -m benchmarks"):
                path = ROOT.joinpath(*words[2].split("."))
                sources = list(path.glob("*.py")) or [path.with_suffix(".py")]
                known = "--help " + "".join(file.read_text(encoding="utf-8") for file in sources)
                assert flags <= set(FLAG.findall(known)), (page.name, code)
            elif extras := re.search(r"pip install .*\[(.*)\]", code):
                assert set(extras[1].split(",")) <= set(project["optional-dependencies"]), code
            elif words[0] in COMMANDS:
                assert flags <= flags_of(words[0]), (page.name, code)


@pytest.mark.parametrize(
    "line",
    [
        "example",
        "info courier.crn",
        "check courier.crn -p true",
        "simulate courier.crn --until 1",
        "distribution courier.crn --of Parcel --time 1",
        "verify courier.crn --goals courier-goals.toml --values courier.toml",
        "prove --goals courier-goals.toml",
        "sweep courier.crn -p true -c step=1,2",
        "faults courier.crn --goals courier-goals.toml --values courier.toml --start Cargo=0",
        "export courier.crn --to prism",
        "dna courier.crn",
    ],
    ids=lambda line: line.split()[0],
)
def test_the_reference_has_the_keys_of_the_json(line, command):
    rows = re.findall(r"^\| (.*?) \| (.*)", text_of("commands.md").partition("## JSON")[2], re.M)
    own = " ".join(keys for who, keys in rows if f"`{line.split()[0]}`" in who or "any that" in who)
    assert set(command(*line.split(), "--json")[1]) <= set(re.findall(r"`(\w+)", own))
