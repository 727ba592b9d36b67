"""The wait before an answer: a tiny check beside Storm, and first runs beside the release."""

import json
import math
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import ctmc
from benchmarks.speed.commands import Done, python
from benchmarks.speed.rows import Row, compared, require, timings
from crncheck import examples

RELEASE = "4f4cf97"

_ROOT = Path(__file__).parents[2]
_TINY = "On -> Off; Off -> On [k = 2]; On @initial 3"
_FORMULAS = {"with a time bound": "P=? [ F<=1 On=0 ]", "of the long run": "S=? [ On=0 ]"}
_MORE_ROUNDS = 3  # times as many, for work so short
_IN_STORM = """
import sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1], prism_compatibility=True)
goals = stormpy.parse_properties(sys.argv[2], program)
model = stormpy.build_model(program, goals)
print("", stormpy.model_checking(model, goals[0]).get_value(0))
"""


def rows(folder: Path, rounds: int) -> Iterator[Row]:
    yield from _tiny_checks(folder, _MORE_ROUNDS * rounds)
    yield from _first_runs(folder, rounds)


def _installed(folder: Path, *arguments: object, **settings: str) -> Done:
    """With bytecode, as pip leaves it. So each side first runs once, untimed."""
    bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    return python("-P", *arguments, settings={"PYTHONPATH": str(_ROOT), **bytecode, **settings})


def _tiny_checks(folder: Path, rounds: int) -> Iterator[Row]:
    (model := folder / "tiny.crn").write_text(_TINY)
    (program := folder / "tiny.sm").write_text(ctmc.export(ctmc.parse(_TINY), "prism"))

    def seconds(*arguments: object) -> float:
        return _installed(folder, *arguments).seconds

    for kind, formula in _FORMULAS.items():
        ours = "-m", "crncheck", "check", model, "-p", formula
        theirs = "-c", _IN_STORM, program, formula
        value = json.loads(_installed(folder, *ours, "--json").output)["results"][0]["value"]
        stormy = float(_installed(folder, *theirs).output.split()[-1])
        require(math.isclose(value, stormy, rel_tol=1e-4), formula)
        work = f"a tiny `check` {kind}, whole process"
        yield compared(work, partial(seconds, *ours), partial(seconds, *theirs), rounds)


def _first_runs(folder: Path, rounds: int) -> Iterator[Row]:
    archive, release = folder / "release.tar", folder / "release"
    subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=_ROOT, check=True)
    with tarfile.open(archive) as files:
        files.extractall(release, filter="data")
    (model := folder / "oscillator.crn").write_text(examples.text("oscillator"))
    commands: list[list[object]] = [["demo"], ["simulate", model, "--until", 50, "--seed", 1]]

    def with_no_kernels(source: Path) -> list[float]:
        settings = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
        return [_installed(folder, "-m", "crncheck", *c, **settings).seconds for c in commands]

    _, *timed = [(with_no_kernels(_ROOT), with_no_kernels(release)) for _ in range(rounds + 1)]
    for place, (name, *_) in enumerate(commands):
        ours, theirs = ([pair[side][place] for pair in timed] for side in (0, 1))
        yield timings(f"the first `{name}` after installing, beside {RELEASE}", ours, theirs)
