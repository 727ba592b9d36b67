"""crncheck demo"""

from argparse import Namespace
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from crncheck import examples, watchdog
from crncheck.cli.output import Report
from crncheck.cli.verification import verification_report
from ctmc import Budget
from ctmc.jit.ahead import compiling_ahead
from ctmc.jit.threads import thread_count
from ctmc.source import from_text
from goals import verify
from goals.verification import prove_ahead

_KERNELS = Path(__file__).with_suffix(".kernels")  # from tests/crncheck/cli/demo_kernels.py

_BEFORE = """\
A molecular watchdog timer must stay quiet for 10 s after a heartbeat, and raise its alarm after
160 s of silence, each with probability 0.95. Does the reference design meet its 15 goals?
"""
_AFTER = """
To change the design and check it again:
  crncheck example tree > tree.crn
  crncheck example tree.toml > tree.toml
  crncheck verify tree.crn --goals watchdog --values tree.toml"""


def run(options: Namespace, budget: Budget) -> Report:
    has_room = thread_count(budget.threads) > 1 and budget.max_memory is None
    with compiling_ahead(_KERNELS) if has_room else nullcontext(False) as is_compiling:
        tree, values = watchdog.goal_tree(), from_text(examples.text("tree.toml"), "tree.toml")
        if is_compiling and not options.direct:
            prove_ahead(tree, budget)
        found = verify(tree, examples.network("tree"), values, direct=options.direct, budget=budget)
    report = verification_report(tree, found)
    return replace(report, view=lambda: [_BEFORE, *report.view(), _AFTER])
