"""Ctrl-C ends a run, whatever it is doing."""

import ctypes
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

import crncheck
import csl
import ctmc
import goals
from crncheck import examples
from goals.tautology import AnyChain

ENDLESS = "A <=> B [1e6, 1e6]; B -> C [1e-9]; A @i 100"


def test_progress_shows_on_a_terminal_and_ctrl_c_ends_the_run(folder):
    (folder / "m.crn").write_text(ENDLESS)
    words = "check", "m.crn", "-p", "P=? [ F<=1000 C=99 ]", "--timeout", "200"
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "crncheck", *words],
        env=os.environ | {"PYTHONPATH": str(Path(crncheck.__file__).parents[1])},
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown, is_sent = b"", False
        with suppress(OSError):  # read to the end: a full terminal would block the command
            while more := os.read(screen, 4096):
                shown += more
                if b"Uniformization" in shown and not is_sent:
                    process.send_signal(signal.SIGINT)
                    is_sent = True
    os.close(screen)
    assert process.returncode == 130 and shown.rstrip().endswith(b"interrupted")


def prove():
    assert goals.prove(goals.parse_tree(examples.text("courier-goals.toml")))


def judge_by_definition():
    chain = AnyChain(ctmc.parse_network("A -> B"))
    assert all(chain.satisfies(csl.parse_formula(f"A + {n} > 0")) for n in range(1, 200))


def bound_an_open_network():
    network = ctmc.parse_network("-> 2 X; 2 X ->")
    assert all(csl.check(network, f"P<=0 [ F X = {n} ]") for n in range(1, 20, 2))


@pytest.mark.parametrize("work", [prove, judge_by_definition, bound_an_open_network])
def test_z3_leaves_the_signal_to_python(work):
    """By default it takes the signal over while it solves, and a press then goes unheard."""
    handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    seen = {handler(signal.SIGINT)}
    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(work)
        while not done.done():
            seen.add(handler(signal.SIGINT))
            os.sched_yield()
    done.result()
    assert len(seen) == 1
