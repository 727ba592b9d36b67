"""crncheck verify"""

from argparse import Namespace
from pathlib import Path

from crncheck.cli import files, views
from crncheck.cli.arguments import command_line
from crncheck.cli.jobs import sampling_text, seed_of
from crncheck.cli.output import Report
from crncheck.cli.trees import instance_for, tree_of
from crncheck.cli.verification import verification_report
from crncheck.tree_jobs import verified
from csl.engine import Method
from csl.explicit.checker import DEFAULT_PRECISION
from csl.statistical.sampling import Sampling
from ctmc import Budget, InputError
from ctmc.expr.spans import as_tolerance
from goals import largest_tolerance
from goals.tolerance import headroom_sentences, percent


def run(options: Namespace, budget: Budget) -> Report:
    tree = tree_of(options.goals)
    instance = instance_for(tree, options)
    network = instance.network
    if options.report == "":
        raise InputError("--report needs the name of a file, such as report.html")
    files.check_outputs(options.report, inputs=(options.model, options.goals, options.values))
    seed = seed_of(options)
    sampling = Sampling(confidence=options.confidence, seed=seed)
    is_sought = options.tolerance == "max"
    tolerance = as_tolerance(0 if is_sought else options.tolerance or 0)
    method = Method(options.engine, options.precision, sampling, tolerance)
    verification, limit = verified(tree, instance, method, options.goal, options.direct, budget)
    report = verification_report(tree, verification)
    data, notes = dict(report.data), []
    headroom = None
    if is_sought and verification.verdict == "holds":
        headroom = largest_tolerance(verification, network, engine=options.engine, budget=budget)
        notes += headroom_sentences(headroom)
    elif tolerance:
        notes.append(f"Each reaction's rate may be off by {percent(tolerance)}.")
    data |= {"tolerance": float(tolerance), "largest_tolerance": headroom and headroom.to_dict()}
    if options.engine == "statistical":
        data |= {"seed": seed, "confidence": options.confidence}
        notes.append(sampling_text(sampling))
    if options.report:
        data["report"] = options.report
        notes.append(f"Wrote {options.report}.")

    def write() -> None:
        from crncheck.report import verification_page  # loads jinja2

        name, command = Path(options.model).name, _command(options, seed)
        page = verification_page(
            verification, network, name=name, command=command, headroom=headroom, budget=budget
        )
        files.write_whole(Path(options.report), page)

    return Report(
        data,
        lambda: [*report.view(), *map(views.plain, notes)],
        report.status,
        write=write if options.report else None,
        limit=limit,
        warnings=verification.warnings,
    )


def _command(options: Namespace, seed: int) -> str:
    """With all that bears on the verdicts, and none of this machine's limits."""
    precision = None if options.precision == DEFAULT_PRECISION else repr(options.precision)
    settings = [
        *(("-c", setting) for setting in options.constants),
        ("--volume", options.volume),
        ("--scale", options.molecules),
        ("--goals", options.goals),
        ("--values", options.values),
        ("--goal", options.goal),
        ("--precision", precision),
        ("--tolerance", options.tolerance),
        ("--report", options.report),
    ]
    if options.engine != "auto":
        settings.append(("--engine", options.engine))
    if options.engine == "statistical":
        settings += [("--confidence", repr(options.confidence)), ("--seed", str(seed))]
    model = "./" * options.model.startswith("-") + options.model
    return command_line(["verify", model], settings) + " --direct" * options.direct
