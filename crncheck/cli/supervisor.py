"""Runs a command under its limits, and shows its progress."""

import argparse
import importlib
from contextlib import ExitStack
from dataclasses import replace

from crncheck.cli.output import Report
from crncheck.cli.progress import ProgressLine
from ctmc.budget import Budget
from ctmc.errors import Error, ModelWarning, without_advice
from ctmc.supervision import supervised

# After a limit, the engines hand in what they have well before this. Parsers and z3 do not.
_GRACE = 4.0


def supervise(options: argparse.Namespace) -> Report:
    command = importlib.import_module(f"crncheck.cli.commands.{options.command}")
    line = ProgressLine()
    budget = Budget(
        max_states=options.max_states,
        max_memory=options.max_memory,
        timeout=options.timeout,
        threads=options.threads,
        progress=line.note,
    ).stoppable()
    reports: list[Report] = []
    connections = ExitStack()

    def run() -> None:
        cluster = None
        if getattr(options, "scheduler", None) is not None:
            from crncheck.cluster import Cluster

            cluster = connections.enter_context(Cluster(options.scheduler))
        reports.append(command.run(options, budget.changed(cluster=cluster)))

    with connections, line:
        try:
            if not supervised(run, budget, _GRACE, line.draw):
                raise budget.out_of_time()
            if reports[0].write:
                supervised(reports[0].write, Budget(), float("inf"), line.draw)
        except MemoryError:
            raise budget.out_of_memory() from None
        except Error as error:
            if "engine" not in options:
                error.message = without_advice(error.message, "engine")
            raise
    report = replace(reports[0], data={**reports[0].data, **(options.units or {})})
    return _with_warnings(report, options)


def _with_warnings(report: Report, options: argparse.Namespace) -> Report:
    """Also those of the command line, and of the model that it names."""
    lost = [
        ModelWarning("repeated-option", f"{flag} is given more than once, and only the last counts")
        for flag in sorted(options.overridden)
    ]
    if options.warnings is None and not lost:
        return report
    return replace(report, warnings=[*lost, *(options.warnings or ()), *(report.warnings or ())])
