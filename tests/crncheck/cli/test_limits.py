"""A limit loses no work, wherever it strikes. The clock is replaced, so that no test is timed."""

import sys
import threading
from fractions import Fraction
from math import exp, log
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import binom, poisson

from ctmc import Budget
from ctmc.solve.linear import portfolio

IN_C = expm(np.array([[-1.0, 1, 0], [1, -2, 1], [0, 1, -1]]))[0, 2]
STIFF = "A <=> B [1e7, 1e7]; A -> C [2]; A @i 1"
DRAINED = expm(np.array([[-1e7 - 2, 1e7, 2], [1e7, -1e7, 0], [0, 0, 0]]))[0, 2]
WALK = "X -> 2 X; X ->; X @i 30; X @max 100"
LINE = "A <=> B; B <=> C; A @i {}"

# The module that is stopped, a model, a query that it works on, and the answer.
WORK = [
    ("expander", LINE.format(40), "S=? [ C=10 ]", binom.pmf(10, 40, 1 / 3)),
    ("uniformization", LINE.format(40), "P=? [ F=1 C=10 ]", binom.pmf(10, 40, IN_C)),
    ("elimination", WALK, "P=? [ F X=100 ]", Fraction(3, 10)),
    ("krylov", WALK, "P=? [ F X=100 ]", Fraction(3, 10)),
    ("relative_values", LINE.format(40), "S=? [ C=12 ]", binom.pmf(12, 40, 1 / 3)),
    ("squaring", STIFF, "P=? [ F<=1 C=1 ]", DRAINED),
    ("time_bounded", "-> X [50]; X ->", "P=? [ F=1 X<=30 ]", poisson.cdf(30, 50 - 50 / exp(1))),
    ("exits", "-> X [500]", "P=? [ F<=1 X>=520 ]", poisson.sf(519, 500)),
    ("long_run", "-> X [500]; X ->", "S=? [ X<=480 ]", poisson.cdf(480, 500)),
    pytest.param(
        "laguerre",
        "A <=> B [1e6, 1e6]; A -> C [1e-4]; B -> C [1e-4]; A @i 40",
        "P=? [ F<=3600 C>=10 ]",
        binom.sf(9, 40, 1 - exp(-0.36)),
        marks=pytest.mark.slow,
    ),
    pytest.param(
        "tube.tube", "A -> B; A @i 1e15", 'R{"A"}=? [ I=1 ]', 1e15 / exp(1), marks=pytest.mark.slow
    ),
    pytest.param(
        "faber",
        "A <=> B [100, 100]; B <=> D [100, 100]; A -> C; B -> C; D -> C; A @i 60",
        f"P=? [ F<={log(2)} C>=30 ]",
        binom.sf(29, 60, 0.5),
        marks=pytest.mark.slow,
    ),
]


class Clock:
    """Time runs out when `module` has looked at it `looks` times."""

    def __init__(self, monkeypatch, module, looks):
        self.left = looks

        def expired(_, grace=0.0):
            if sys._getframe(1).f_globals["__name__"].endswith(module):
                self.left -= 1
            return self.left < 0 and not grace

        monkeypatch.setattr(Budget, "expired", expired)


def encloses(answer, truth):
    return answer["lower"] <= truth * (1 + 1e-8) and truth * (1 - 1e-8) <= answer["upper"]


@pytest.mark.parametrize(("module", "model", "query", "truth"), WORK)
def test_each_solver_and_the_search_hand_in_what_they_have(
    module, model, query, truth, command, monkeypatch
):
    if module == "krylov":
        monkeypatch.setattr(portfolio, "dissect", lambda *_: (None, np.inf))
    Path("m.crn").write_text(model)
    words = "check", "m.crn", "-p", query, "--timeout", "1000", "--json"
    clock = Clock(monkeypatch, module, 10**9)
    assert command(*words)[0] == 0
    looks, statuses = 10**9 - clock.left, set()
    assert looks
    for stop in {0, looks // 3, 2 * looks // 3, looks - 1}:
        Clock(monkeypatch, module, stop)
        status, data, _ = command(*words)
        (answer,) = data["results"]
        assert encloses(answer, truth)
        assert status == 0 or (answer["verdict"], status) == ("unknown", 3)
        assert status == 0 or "--timeout" in answer["reason"]
        statuses.add(status)
    assert 3 in statuses


def test_sampling_hands_in_the_interval_of_its_runs_so_far(command, monkeypatch):
    Path("m.crn").write_text("A -> B; A @i 1")
    Clock(monkeypatch, "statistical.engine", 1)
    words = (
        "-p",
        "P=? [ F<=1 B=1 ]",
        "--engine",
        "statistical",
        "--precision",
        "1e-5",
        "--seed",
        "1",
    )
    status, data, _ = command("check", "m.crn", *words, "--timeout", "1000", "--json")
    (answer,) = data["results"]
    assert status == 3 and answer["runs"] and encloses(answer, 1 - exp(-1))


def test_check_keeps_the_answers_before_the_limit(command, monkeypatch):
    Path("m.crn").write_text(STIFF)
    Clock(monkeypatch, "squaring", 0)
    formulas = "-p", "S=? [ C=1 ]", "-p", "P=? [ F<=1 C=1 ]"
    status, data, _ = command("check", "m.crn", *formulas, "--timeout", "1000", "--json")
    done, stopped = data["results"]
    assert (status, done["lower"], done["verdict"], stopped["verdict"]) == (3, 1, None, "unknown")
    assert encloses(stopped, DRAINED)


@pytest.mark.parametrize("looks", [0, 3])
def test_verify_lists_every_goal(looks, command, monkeypatch):
    Clock(monkeypatch, "uniformization", looks)
    tree = "--goals", "courier-goals.toml", "--values", "courier.toml", "--direct"
    status, data, _ = command("verify", "courier.crn", *tree, "--timeout", "1000", "--json")
    verdicts = {goal["id"]: goal["verdict"] for goal in data["goals"]}
    assert (status, data["verdict"], verdicts["arrives"]) == (3, "unknown", "unknown")
    assert verdicts["picked-up"] == ("holds" if looks else "unknown")


@pytest.mark.parametrize("limit", [("--max-states", "100"), ("--max-memory", "1M")])
def test_verify_lists_every_goal_when_the_chain_does_not_fit(limit, command):
    tree = "--goals", "watchdog", "--values", "tree.toml"
    status, data, _ = command("verify", "tree.crn", *tree, *limit, "--json")
    assert (status, data["verdict"]) == (3, "unknown")
    assert any(limit[0] in (goal["reason"] or "") for goal in data["goals"])
    assert all(constraint["holds"] for constraint in data["constraints"])


def test_a_sweep_keeps_the_points_that_fit(command):
    Path("m.crn").write_text("const n = 1; A -> B; A @i n")
    grid = "-p", "P=? [ F=1 A=0 ]", "-c", "n=2:28:30"
    status, data, _ = command("sweep", "m.crn", *grid, "--max-states", "10", "--json")
    (small,), (large,) = (point["results"] for point in data["points"])
    assert (status, small["verdict"], large["verdict"]) == (3, None, "unknown")
    assert encloses(small, (1 - exp(-1)) ** 2)
    assert encloses(large, (1 - exp(-1)) ** 30)


def test_a_kernel_that_never_returns_is_left_behind(command, monkeypatch):
    """Memory runs out while a solver is deaf to its budget."""
    from ctmc.solve.transient import expectation

    stuck, released = threading.Event(), threading.Event()

    def never(*_):
        stuck.set()
        released.wait()

    monkeypatch.setattr(expectation, "backward", never)
    monkeypatch.setattr(Budget, "memory_left", lambda _: -1 if stuck.is_set() else 2**32)
    Path("m.crn").write_text("A -> B; A @i 2")
    formulas = "-p", "S=? [ A=0 ]", "-p", "P=? [ F<=1 A=0 ]"
    status, data, _ = command("check", "m.crn", *formulas, "--max-memory", "4G", "--json")
    released.set()
    done, stopped = data["results"]
    assert (status, done["lower"], stopped["verdict"]) == (3, 1, "unknown")
    assert "--max-memory" in stopped["reason"]
