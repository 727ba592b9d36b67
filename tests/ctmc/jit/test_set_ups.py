"""The library in other set-ups than ours. Each case needs a process of its own."""

import multiprocessing
import os
import subprocess
import sys
import textwrap
import threading
from math import exp
from pathlib import Path

import pytest

import csl
import ctmc


def in_python(code, folder=None, **settings):
    environment = {k: v for k, v in os.environ.items() if k != "GOMP_SPINCOUNT"} | settings
    environment["PYTHONPATH"] = str(Path(ctmc.__file__).parents[1])
    command = [sys.executable, "-B", "-W", "error::RuntimeWarning", "-c", textwrap.dedent(code)]
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


CALLER = """
from callee import SHIFT, scaled
from ctmc.jit.kernels import kernel

@kernel
def total(pair):
    return scaled(pair.first) + SHIFT
"""
CALLEE = """
from collections import namedtuple
from ctmc.jit.kernels import kernel

SHIFT = {shift}
Pair = namedtuple("Pair", "{fields}")

@kernel
def scaled(x):
    return {factor} * x

def unrelated():
    return {other}
"""


@pytest.mark.slow
def test_a_cached_kernel_is_kept_until_something_in_it_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    text = {"shift": 0, "fields": "first second", "factor": 2, "other": 0}

    def after(**edits):
        text.update(edits)
        (tmp_path / "callee.py").write_text(CALLEE.format(**text))
        code = """
            import sys; from caller import total; from callee import Pair
            print(total(Pair(1, 10)), int("numba" not in sys.modules))"""
        return tuple(map(int, in_python(code, tmp_path)))

    assert after() == (2, 0)
    assert after(other=1) == (2, 1)
    assert after(factor=3) == (3, 0)
    assert after(shift=100) == (103, 0)
    assert after(fields="second first") == (130, 0)


def test_neither_importing_nor_reading_changes_the_process():
    in_python("""
        import os, sys, threading, warnings
        import numba, numpy

        def settings():
            return (sys.getrecursionlimit(), dict(os.environ), threading.stack_size(),
                    numpy.geterr(), list(warnings.filters))

        before = settings()
        import crncheck, csl, ctmc, goals
        ctmc.parse("A -> B [rate = 1 / (1 + (A / 5)^2)]"), csl.parse("P=? [ F<=1 B=1 ]")
        assert settings() == before
    """)


@pytest.mark.slow
@pytest.mark.parametrize(
    "deep",
    [
        "'A -> B [rate = ' + '1 + 0 * (' * 199 + 'A' + ')' * 199 + ']'",
        "'A -> B [rate = ' + '-' * 200 + 'A]'",
        "'A -> B [rate = f190]; formula f0 = A;' + ';'.join("
        "f'formula f{i + 1} = min(f{i}, 1) + 0' for i in range(190))",
    ],
    ids=["brackets", "signs", "formulas"],
)
def test_deep_input_gets_the_room_that_it_needs(deep):
    (value,) = in_python(f"""
        import csl, ctmc
        network = ctmc.parse({deep} + "; A @i 1")
        print(csl.check(ctmc.parse(ctmc.export(network, "sbml")), "P=? [ F<=1 B=1 ]").value)
    """)
    assert float(value) == pytest.approx(1 - exp(-1), rel=1e-6)


def test_kernels_run_as_plain_python():
    code = """
        import csl, ctmc
        network = ctmc.parse("A -> B [k = 2]; B -> A [rate = sqrt(B^2)]; A @i 20")
        for formula in ['R{"B"}=? [ I=1 ]', 'R{"B"}=? [ S ]', 'R{"B"}=? [ I=1e9 ]']:
            print(csl.check(network, formula).value)
        print(csl.estimate(network, "P=? [ X B=1 ]", precision=0.2, seed=1).upper)
        print(ctmc.simulate(ctmc.parse(TEXT), until=1, steps=1, seed=1).mean["B"][-1])
    """.replace("TEXT", repr(text := "A <=> B; A @i 300"))
    *values, simulated = map(float, in_python(code, NUMBA_DISABLE_JIT="1"))
    assert values == pytest.approx([40 / 3 * (1 - exp(-3)), 40 / 3, 40 / 3, 1], rel=1e-6)
    assert simulated == ctmc.simulate(ctmc.parse(text), until=1, steps=1, seed=1).mean["B"][-1]


@pytest.mark.slow
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_process_that_has_used_threads_can_fork():
    code = """
        import multiprocessing, csl, ctmc

        def mean(time):
            network = ctmc.parse("A <=> B; C <=> D; A @i 200; C @i 200")
            return csl.check(network, f'R{{"B"}}=? [ I={time} ]').value

        print(mean(1))
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(*pool.map(mean, [0.5, 0.25]))
    """
    values = map(float, in_python(code, NUMBA_NUM_THREADS="2"))
    assert list(values) == pytest.approx([100 * (1 - exp(-2 * t)) for t in (1, 0.5, 0.25)])


@pytest.mark.parametrize("most", [2**28 - 1, 2**20])
def test_a_system_may_refuse_a_large_stack(monkeypatch, most):
    def stack_size(size=0, granted=threading.stack_size):
        if size > most:
            raise ValueError(f"size not valid: {size} bytes")
        return granted(size)

    monkeypatch.setattr(threading, "stack_size", stack_size)
    result = csl.check(ctmc.parse("A -> B; A @i 1"), "P=? [ F<=1 B=1 ]")
    assert result.value == pytest.approx(1 - exp(-1))


@pytest.mark.slow
@pytest.mark.parametrize("formula", ["P=? [ F<=1 A=0 ]", "S=? [ A=0 ]", 'R{"time"}=? [ F A=0 ]'])
def test_a_small_check_loads_nothing_large_once_it_is_compiled(tmp_path, formula):
    (tmp_path / "small.crn").write_text("A <=> B; A @i 3")
    code = f"""
        import sys; from crncheck.cli import main
        assert main(["check", "small.crn", "-p", {formula!r}]) == 0
        print(*sys.modules)"""
    _, loaded = (set(in_python(code, tmp_path)) for _ in ("to compile", "to look"))
    assert "ctmc" in loaded and not loaded & {"numba", "scipy", "networkx", "z3", "goals"}
