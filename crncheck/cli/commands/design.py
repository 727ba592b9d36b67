"""crncheck design"""

from argparse import Namespace
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from rich.console import RenderableType

from crncheck import watchdog
from crncheck.cli import files, views
from crncheck.cli.arguments import command_line
from crncheck.cli.certificates import certificate_report
from crncheck.cli.output import Report
from crncheck.cli.verification import verification_report
from crncheck.plots import plot_design
from crncheck.report import design_page
from crncheck.watchdog import Design
from crncheck.watchdog.designing.bench.order import NEEDS_BENCH
from crncheck.watchdog.designing.bench.recipe import Recipe
from crncheck.watchdog.designing.designer import design_sentences
from ctmc import Budget, InputError, source
from ctmc.expr.constants import given_value
from ctmc.expr.printer import show_number
from ctmc.expr.syntax import Value
from ctmc.expr.units import Units, units_data

_NUMBERS = ("min_delay", "max_delay", "early", "late", "beat_rate", "decay")
_MEASURED = ("min_delay", "max_delay", "beat_rate", "decay")
_BENCH = ("volume", "rate", "tolerance")
_FILES = {
    "network": "watchdog.crn",
    "ladders": "ladders.crn",
    "values": "values.toml",
    "plot": "alarm.png",
    "report": "report.html",
}
_OURS = "designed by crncheck"
_OUR_PAGE = '<meta name="generator" content="crncheck'

_CERTIFIED = {"tree": "The whole goal tree", "root": "The root goal, but not the whole tree,"}
_METHODS = {"explicit": "the explicit engine", "bounds": "bounds from the ladders' structure"}


def run(options: Namespace, budget: Budget) -> Report:
    folder = Path(options.out)
    bench = {name: given for name in (*_BENCH, "amounts") if (given := getattr(options, name))}
    paths = {role: folder / name for role, name in _FILES.items() if bench or role != "ladders"}
    _check_folder(folder, paths)
    texts = {name: text for name in _NUMBERS if (text := getattr(options, name)) is not None}
    for name in (name for name, text in texts.items() if text.endswith("%")):
        raise InputError(f"{_flag(name)} takes no percentage; write 5% as 0.05")
    numbers = {
        name: text if bench and name in _MEASURED else _number(name, text)
        for name, text in texts.items()
    }
    design = watchdog.design(
        **numbers, **bench, pulse=options.pulse, population=options.population, budget=budget
    )
    options.units = {"units": units_data(design.network.units)} if bench else None

    header = f"# Values for watchdog.crn, {_OURS}. To check them again, in this folder:\n"
    header += f"#   {_check_command(design, Path())}\n"
    files.write_plot(str(paths["plot"]), plot_design(design))
    files.write_whole(paths["network"], design.blueprint.text)
    files.write_whole(paths["values"], header + design.values_text)
    if isinstance(design.blueprint, Recipe):
        files.write_whole(paths["ladders"], design.blueprint.ladders_text)
    page = design_page(design, command=_design_command(options), budget=budget)
    files.write_whole(paths["report"], page)
    return _report(design, paths, _check_command(design, folder))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _number(name: str, text: str) -> Value:
    """One that can be read only with units shows that the bench's flags were forgotten."""
    try:
        return given_value(_flag(name), text)
    except InputError:
        given_value(_flag(name), text, Units("s", Fraction(1)))
        raise InputError(NEEDS_BENCH) from None


def _check_folder(folder: Path, paths: dict[str, Path]) -> None:
    """Only the files of an earlier design may be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; name a folder for --out")

    def is_ours(role: str) -> bool:
        if role in ("network", "ladders", "values"):
            return _OURS in source.read(paths[role]).text.partition("\n")[0]
        has_design = paths["network"].exists()
        return has_design and (role == "plot" or _OUR_PAGE in source.read(paths[role]).text)

    for role, path in paths.items():
        if path.exists() and not is_ours(role):
            raise InputError(f"{path}: this file is not from an earlier design; name another --out")
    files.check_outputs(*map(str, paths.values()))


def _design_command(options: Namespace) -> str:
    settings = [
        *((_flag(name), getattr(options, name)) for name in _NUMBERS),
        ("--pulse", ":".join(map(str, options.pulse))),
        ("--population", options.population and str(options.population)),
        *((_flag(name), getattr(options, name)) for name in _BENCH),
        ("--amounts", options.amounts and ":".join(options.amounts)),
        ("--out", options.out),
    ]
    return command_line(["design"], settings)


def _check_command(design: Design, folder: Path) -> str:
    network, values = (str(folder / _FILES[role]) for role in ("network", "values"))
    if isinstance(design.evidence, watchdog.Certificate):
        share = design.evidence.tolerance
        tolerance = f"{show_number(100 * share)}%" if share else None
        return command_line(
            ["certify", network], [("--values", values), ("--tolerance", tolerance)]
        )
    goal = "root" if design.certified == "root" else None
    settings = [("--values", values), ("--goals", "watchdog"), ("--goal", goal)]
    return command_line(["verify", network], settings)


def _report(design: Design, paths: dict[str, Path], again: str) -> Report:
    written = {"files": {role: str(path) for role, path in paths.items()}, "command": again}
    if isinstance(design.evidence, watchdog.Certificate):
        evidence = certificate_report(design.evidence)
    else:
        evidence = verification_report(watchdog.goal_tree(), design.evidence)

    def view() -> Iterator[RenderableType]:
        yield from (*design_sentences(design), "")
        yield from evidence.view()
        yield f"\n{_CERTIFIED[design.certified]} is certified by {_METHODS[design.method]}."
        *others, last = map(str, paths.values())
        yield views.plain(f"Wrote {', '.join(others)} and {last}. To check it again:")
        yield views.plain(f"  {again}")

    return Report(design.to_dict() | written, view)
