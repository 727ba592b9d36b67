"""A Dask cluster gives the same results as one machine, also when a worker is lost."""

import os
import shlex
import signal
import time
import tomllib
from contextlib import contextmanager
from math import exp
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, SchedulerPlugin

import crncheck
import csl
import ctmc
import goals
from crncheck import examples
from ctmc.parallel import attempts, outcomes

WITH_TREE = "courier.crn --goals courier-goals.toml --values courier.toml"
SOON = "courier.crn -p 'P=? [ F<=3 Arrived ]'"
BUSY = ctmc.parse_network("A <=> B; A @initial 1000")
EVER = "P=? [ F<=1e12 A=0 ]"  # no run of BUSY ends in our time


@contextmanager
def two_workers():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(crncheck.__file__).parents[1]))
        with LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster:
            yield cluster


@pytest.fixture(scope="module")
def workers():
    with two_workers() as cluster:
        yield cluster


@pytest.fixture
def budget(workers):
    with crncheck.Cluster(workers.scheduler_address) as cluster:
        yield ctmc.Budget(cluster=cluster)


def untimed(data):
    return {key: value for key, value in data.items() if key != "seconds"}


def wait_for(condition):
    for _ in range(12_000):
        if found := condition():
            return found
        time.sleep(0.01)
    pytest.fail("it never came about")


def half(number, budget):
    if number % 2:
        raise ctmc.InputError(f"{number} is odd")
    return number // 2


@pytest.mark.parametrize("threads", [1, 2])
def test_outcomes_come_in_order_with_their_errors(threads):
    limits = ctmc.Budget(threads=threads)
    found = list(attempts(half, range(50), limits))
    assert found[::2] == list(range(25))
    assert [error.message for error in found[1::2]] == [f"{n} is odd" for n in range(1, 50, 2)]
    with pytest.raises(ctmc.InputError, match="3 is odd"):
        list(outcomes(half, [2, 3, 4, 5], limits))


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        f"sweep {SOON} -c step=-1:1:3",
        f"sweep {WITH_TREE} -c step=1,2",
        f"faults {WITH_TREE}",
        f"check {SOON} --engine statistical --seed 1",
        "verify courier.crn --goals sure.toml --engine statistical --seed 1",
        "check courier.crn -p 'R{\"Parcel\"}=? [ C<=3 ]' --engine statistical --seed 1",
        "check pulse.crn -p 'P=? [ F<=2 A>2 ]' --engine statistical --seed 1",
        "check steps.crn -p 'P=? [ F=1 B=1 ] - P=? [ F=2 B=1 ]'",
        "check tube.crn -p 'R{\"A\"}=? [ I=1 ]'",
        "check steps.crn -p 'quantile(min t, P>=0.5 [ F<=t C=1 ])' --precision 0.05",
        "simulate oscillator.crn --until 2 --runs 100 --seed 1 --at 1 A=0",
        "simulate pulse.crn --until 2 --runs 4 --seed 1 --plot runs.png",
    ],
)
def test_a_command_prints_the_same(line, workers, command, folder):
    (folder / "pulse.crn").write_text("-> A [rate = exp(-time)]; A -> ; at 1: A = A + 2")
    (folder / "steps.crn").write_text("const k in [0.2, 50]; A -> B [k]; B -> C [k]; A @i 1")
    (folder / "tube.crn").write_text("const k in [1, 2]; 2 A -> [k * 1e-12]; A @i 1e12")
    (folder / "sure.toml").write_text('root = "a"\ngoals.a.formula = "P>=0.5 [ F<=3 Arrived ]"')
    words, before = [*shlex.split(line), "--json"], workers.scheduler.n_tasks
    status, there, _ = command(*words, "--scheduler", workers.scheduler_address)
    assert status != 2 and workers.scheduler.n_tasks > before + 1
    assert untimed(there) == untimed(command(*words)[1])


@pytest.mark.slow
def test_fit_writes_the_same_values(workers, command, folder):
    line = "fit courier.crn --goals courier-goals.toml -c t=10,e=0.01 --tolerance 3% --out"
    assert command(*line.split(), "there.toml", "--scheduler", workers.scheduler_address)[0] == 0
    assert command(*line.split(), "here.toml")[0] == 0
    assert (folder / "there.toml").read_text() == (folder / "here.toml").read_text()


@pytest.mark.slow
def test_the_kept_runs_and_an_error_come_back(budget):
    there, here = (
        ctmc.simulate(BUSY, 1, 5, runs=200, keep=10, seed=1, budget=b) for b in (budget, None)
    )
    assert there.samples["A"].tolist() == here.samples["A"].tolist()
    assert len({tuple(run) for run in there.samples["A"]}) == 10
    with pytest.raises(ctmc.InputError, match="negative"):
        ctmc.simulate(BUSY, 1, runs=4, interventions={0.5: {"A": "A - 2000"}}, budget=budget)


@pytest.mark.slow
def test_a_timeout_keeps_its_enclosure_and_frees_the_workers(workers, budget):
    result = csl.estimate(BUSY, EVER, budget=ctmc.Budget(timeout=2, cluster=budget.cluster))
    assert (result.verdict, result.lower, result.upper) == ("unknown", 0, 1)
    assert list(outcomes(half, [2, 4], budget)) == [1, 2]


@pytest.mark.slow
def test_work_that_nobody_waits_for_is_stopped(workers, budget):
    def endless(number, limits):
        while number and not limits.expired():
            time.sleep(0.05)
        return number

    with Client(workers, set_as_default=False) as client:

        def running():
            return sum(client.run(lambda dask_worker: dask_worker.state.executing_count).values())

        found = outcomes(endless, [0, 1], budget)
        assert next(found) == 0 and wait_for(running)
        found.close()
        assert wait_for(lambda: not running())


def simulated(budget):
    return ctmc.simulate(BUSY, 200, 4, runs=128, seed=1, budget=budget).to_dict()


def estimated(budget):
    result = csl.estimate(BUSY, "P=? [ F[3,3] A<500 ]", precision=0.03, seed=1, budget=budget)
    return result.to_dict()


def ranged(budget):
    """The chance of one step of each kind is greatest inside the ranges, so boxes are halved."""
    text = "const k in [0.2, 5]; const j in [0.9, 1.1]; A -> B [k]; A -> [j]; B -> C; B -> [k]"
    network = ctmc.parse_network(f"{text}; A @initial 1")
    result = csl.check(network, "P=? [ F C=1 ]", precision=0.1, budget=budget)
    assert result.lower < 1 / (1 + 0.9**0.5) ** 2 < result.upper < 0.3
    return result.to_dict()


def injected(budget):
    tree = goals.parse_tree(examples.text("courier-goals.toml"))
    values = tomllib.loads(examples.text("courier.toml"))
    return goals.inject(tree, examples.network("courier"), values, budget=budget).to_dict()


@pytest.mark.slow
@pytest.mark.parametrize("threads", [2, 8])
def test_boxes_that_are_bounded_ahead_change_nothing(threads, workers, budget, monkeypatch):
    monkeypatch.setattr(budget.cluster, "_threads", lambda: threads)
    before = workers.scheduler.n_tasks
    assert ranged(budget) == ranged(ctmc.Budget())
    assert workers.scheduler.n_tasks > before + 4


@pytest.mark.slow
@pytest.mark.parametrize("work", [simulated, estimated, injected, ranged])
def test_a_lost_worker_changes_nothing(work):
    given, killed = [], []

    class Killer(SchedulerPlugin):
        def transition(self, key, start, finish, **_):
            """The worker that is given the third task dies with it, and with any results."""
            if finish == "processing":
                given.append(worker := workers.scheduler.tasks[key].processing_on)
                if len(given) == 3:
                    killed.append(worker.address)
                    os.kill(workers.workers[worker.name].pid, signal.SIGKILL)

    with two_workers() as workers, crncheck.Cluster(workers) as cluster:
        workers.scheduler.add_plugin(Killer())
        there = work(ctmc.Budget(cluster=cluster))
        assert killed and wait_for(lambda: killed[0] not in workers.scheduler.workers)
    assert there == work(ctmc.Budget())


@pytest.mark.slow
def test_a_client_of_the_users_own_stays_open(workers):
    decay = ctmc.parse_network("A -> ; A @initial 1")
    with Client(workers, set_as_default=False) as client:
        with crncheck.Cluster(client) as cluster:
            limits = ctmc.Budget(cluster=cluster)
            found = crncheck.sweep(decay, "P=? [ F<=T A=0 ]", {"T": [1, 2]}, budget=limits)
        assert client.status == "running"
    assert found.to_frame()["value"].tolist() == pytest.approx([1 - exp(-1), 1 - exp(-2)])
    with pytest.raises(ctmc.InputError, match="closed"):
        ctmc.simulate(decay, 1, runs=2, budget=limits)
