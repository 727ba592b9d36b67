"""The commands and their options."""

from argparse import SUPPRESS, ArgumentParser, _ArgumentGroup
from collections.abc import Callable

from crncheck.cli.quantities import COUNT, DURATION, POSITIVE, SEED, SHARE, SIZE, ends, pulse_sizes

_ENGINES = ("auto", "explicit", "fluid", "statistical")
_FAULT_KINDS = ("lost", "rate", "leak", "depleted", "start")

# `faults` has a --scale of two arguments too, so it reads that of one under this name.
SCALE_ALONE = "--molecules"


def _repeated(
    parser: ArgumentParser, *flags: str, metavar: str, help: str, dest: str | None = None
) -> None:
    parser.add_argument(*flags, action="append", default=[], dest=dest, metavar=metavar, help=help)


def _model(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .crn, PRISM, SBML or PIL file")
    text = "set a constant, or a tree's parameter; may be given again, or with commas"
    _repeated(parser, "-c", "--const", dest="constants", metavar="NAME=VALUE", help=text)
    text = "the same concentrations in another volume, such as 1fL"
    parser.add_argument("--volume", metavar="V", help=text)
    text = "N molecules to one unit of the file's amounts; 1 says that they are counts"
    if parser.get_default("command") == "faults":  # see SCALE_ALONE
        parser.add_argument(SCALE_ALONE, dest="molecules", help=SUPPRESS)
    else:
        parser.add_argument("--scale", dest="molecules", metavar="N", help=text)


def _tree(parser: ArgumentParser) -> None:
    text = "a TOML file, watchdog or watchdog-printed"
    parser.add_argument("--goals", required=True, metavar="TREE", help=text)


def _values(parser: ArgumentParser) -> None:
    parser.add_argument("--values", metavar="FILE", help="the parameters' values, in TOML")
    parser.add_argument("--goal", metavar="ID", help="check this goal alone")


def _fit(parser: ArgumentParser) -> None:
    parser.add_argument("--values", metavar="FILE", help="the values that are given, in TOML")
    parser.add_argument("--out", required=True, metavar="FILE", help="where to write all of them")


def _precision(parser: ArgumentParser) -> None:
    text = "the widest enclosure, relative to its value (default: 1e-6)"
    parser.add_argument("--precision", type=SHARE, default=1e-6, metavar="E", help=text)


def _ranges(parser: ArgumentParser) -> None:
    text = "answer for all rates within this of the model's, such as 10%%"
    text += "; max finds the largest that holds" * (parser.get_default("command") == "verify")
    parser.add_argument("--tolerance", metavar="P", help=text)


def _direct(parser: ArgumentParser) -> None:
    text = "check every goal on the model, and use no proof"
    parser.add_argument("--direct", action="store_true", help=text)


def _limits(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("limits").add_argument
    add("--threads", type=COUNT, metavar="N", help="default: all cores")
    add("--max-states", type=COUNT, metavar="N", help="default: what fits in memory")
    add(
        "--max-memory", type=SIZE, metavar="SIZE", help="such as 500M or 8G (default: what is free)"
    )
    add("--timeout", type=DURATION, metavar="TIME", help="in seconds, or such as 5m or 2h")


def _example(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="such as tree or tree.toml")


def _engine(parser: ArgumentParser) -> _ArgumentGroup:
    """Returns the group of options for the statistical engine."""
    text = "auto (the default) takes one whose bounds are proved; statistical simulates"
    parser.add_argument("--engine", choices=_ENGINES, default="auto", help=text)
    group = parser.add_argument_group("for the statistical engine")
    group.add_argument("--confidence", type=SHARE, default=0.99, metavar="C", help="default: 0.99")
    group.add_argument(
        "--seed", type=SEED, metavar="S", help="default: a new one, which is printed"
    )
    return group


def _check(parser: ArgumentParser) -> None:
    parser.add_argument("properties", nargs="?", metavar="PROPS", help="a file of formulas")
    text = "a formula; may be given again"
    _repeated(parser, "-p", "--property", dest="formulas", metavar="FORMULA", help=text)
    add = parser.add_argument
    text = "the widest interval: relative (default: 1e-6); if statistical, 0.01, absolute for P"
    add("--precision", type=SHARE, metavar="E", help=text)
    add = _engine(parser).add_argument
    add("--max-runs", type=COUNT, default=10**8, metavar="N", help="default: 1e8")
    text = "in one run (default: 1e6 if there is no time bound, and else no limit)"
    add("--max-events", type=COUNT, metavar="N", help=text)


def _simulate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    text = "exact (the default) makes stochastic runs; ode solves the rate equations"
    add("--method", choices=["exact", "ode"], default="exact", help=text)
    add("--until", metavar="T", help="the time at which runs end, such as 50 or 4h")
    add("--steps", type=COUNT, default=100, metavar="N", help="sample N + 1 times (default: 100)")
    add("--times", metavar="T1,T2,...", help="sample at these times instead")
    add("--runs", type=COUNT, default=1, metavar="R", help="default: 1")
    add("--seed", type=SEED, metavar="S", help="default: a new one, which is printed")
    text = "set counts at a time, as in --at 50 A=0,B=A+B; may be given again"
    add("--at", action="append", default=[], nargs=2, metavar=("TIME", "COUNTS"), help=text)
    _outputs(parser)
    add("--events", metavar="FILE", help="write every event, with the counts after it, as CSV")
    _repeated(parser, "--show", metavar="A,B", help="the species of one panel; may be given again")


def _distribution(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--of", required=True, metavar="A[,B]", help="one species, or two")
    add("--time", required=True, metavar="T", help="such as 50 or 4h; inf for the long run")
    text = "the widest bounds on a row, and the most that is left out (default: 1e-6)"
    add("--precision", type=SHARE, default=1e-6, metavar="E", help=text)


def _cluster(parser: ArgumentParser) -> None:
    text = "a running Dask cluster, for the work that splits (default: the local cores)"
    parser.add_argument("--scheduler", metavar="ADDRESS", help=text)


def _sweep(parser: ArgumentParser) -> None:
    text = "map where this tree holds, in place of formulas; -c may sweep its parameters too"
    parser.add_argument("--goals", metavar="TREE", help=text)


_TOLERANCE = "how far each reaction's rate may be off, such as 10%% (default: 0)"


def _design(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--min-delay", required=True, metavar="U", help="no alarm this long after a heartbeat")
    add("--max-delay", required=True, metavar="V", help="an alarm after this much silence")
    text = "the allowed probability of an early alarm, such as 0.05"
    add("--early", required=True, metavar="EPS", help=text)
    add("--late", required=True, metavar="DELTA", help="the allowed probability of a late alarm")
    add(
        "--pulse",
        required=True,
        type=pulse_sizes,
        metavar="MIN:MAX",
        help="the size of a heartbeat, in molecules or as in 80nM:100nM",
    )
    add("--population", type=COUNT, metavar="N", help="detector molecules (default: a few)")
    add("--beat-rate", metavar="RATE", help="of the monitored system (default: 5/U)")
    add("--decay", metavar="RATE", help="of a heartbeat molecule (default: fast beside U)")
    add("--out", required=True, metavar="DIR", help="the folder for the design's files")
    add = parser.add_argument_group("for the bench, with units on times and amounts").add_argument
    add("--volume", metavar="V", help="of the tube, such as 100uL")
    add("--rate", metavar="K", help="the constant of every step of the ladders, such as 1e5/M/s")
    add("--tolerance", metavar="P", help=_TOLERANCE)
    add("--amounts", type=ends, metavar="MIN:MAX", help="to pipette (default: 1nM:1uM)")


def _certify(parser: ArgumentParser) -> None:
    parser.add_argument("--values", required=True, metavar="FILE", help="the root goal's values")
    parser.add_argument("--tolerance", default="0", metavar="P", help=_TOLERANCE)


def _outputs(parser: ArgumentParser) -> None:
    parser.add_argument("--csv", metavar="FILE", help="write a table")
    parser.add_argument("--plot", metavar="FILE", help="draw it, as .png, .svg or .pdf")


def _export(parser: ArgumentParser) -> None:
    parser.add_argument("--to", required=True, choices=["crn", "prism", "sbml"], help="the format")


def _dna(parser: ArgumentParser) -> None:
    add = parser.add_argument
    text = "of gates: chen (the default), or soloveichik, which passes --verify"
    add("--scheme", choices=["chen", "soloveichik"], default="chen", help=text)
    text = "print the gates for Peppercorn or Visual DSD, or their reactions as a network"
    add("--to", choices=["pil", "dsd", "crn"], help=text)
    add("--fuel", metavar="AMOUNT", help="of each fuel (default with --to crn: 10uM)")
    add("--leak", metavar="K", help="the constant at which gates fire by themselves, as 1/M/s")
    add("--svg", metavar="FILE", help="draw each reaction's gates")
    text = "check that the molecules implement the network (needs the extra 'dna')"
    add("--verify", action="store_true", help=text)


def _report(parser: ArgumentParser) -> None:
    parser.add_argument("--report", metavar="FILE.html", help="write a page to hand to a colleague")


def _prove(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--goals", metavar="TREE", help="a TOML file, watchdog or watchdog-printed")
    add("--certificate", metavar="FILE", help="write the proofs' steps to this file")
    add(
        "--replay",
        metavar="FILE",
        help="check such a file with the kernel alone; no tree is needed",
    )
    add("--out", default="obstacles", metavar="DIR", help="where to save any (default: obstacles)")
    add("--no-search", action="store_false", dest="search", help="do not search for obstacles")
    add("--seed", type=SEED, default=0, metavar="S", help="of that search (default: 0)")


def _faults(parser: ArgumentParser) -> None:
    add = parser.add_argument
    text = "a reaction that never fires, such as 'A -> B' or, in a PRISM model, '[serve]'"
    _repeated(parser, "--lose", metavar="REACTION", help=text)
    text = "a reaction whose rate is off; --scale N alone is N molecules to one unit of amount"
    add("--scale", action="append", default=[], nargs=2, metavar=("REACTION", "FACTOR"), help=text)
    _repeated(parser, "--leak", metavar="REACTION", help="one more, such as 'A -> B [k = 0.01]'")
    _repeated(parser, "--start", metavar="SPECIES=COUNT", help="a wrong count at the start")
    text = "try every fault of this kind (default, if no fault is named: all kinds)"
    add("--kind", action="append", choices=_FAULT_KINDS, dest="kinds", help=text)
    add(
        "--factor", type=POSITIVE, default=10, metavar="F", help="for the kind 'rate' (default: 10)"
    )


# Each command's summary, an example of its arguments, and what adds its options.
COMMANDS: dict[str, tuple[str, str, list[Callable[[ArgumentParser], object]]]] = {
    "demo": ("verify the reference watchdog", "", [_direct, _limits]),
    "example": ("list the shipped models, or print one", "tree > tree.crn", [_example]),
    "info": ("build a model's chain, and print its size", "scale.crn -c n=5", [_model, _limits]),
    "check": (
        "check formulas on a model",
        "tree.crn -p 'P=? [ F<=100 Alarm ]'",
        [_model, _check, _ranges, _cluster, _limits],
    ),
    "verify": (
        "check a model against a goal tree",
        "tree.crn --goals watchdog --values tree.toml",
        [_model, _tree, _values, _direct, _report, _precision, _ranges, _engine, _cluster, _limits],
    ),
    "fit": (
        "find values for a tree's other parameters, with which it holds",
        "courier.crn --goals courier-goals.toml -c t=10,e=0.01 --out found.toml",
        [_model, _tree, _fit, _ranges, _cluster, _limits],
    ),
    "prove": (
        "prove that a tree's leaves imply its root on every chain",
        "--goals watchdog",
        [_prove, _limits],
    ),
    "simulate": (
        "simulate a model exactly, or by its rate equations",
        "oscillator.crn --until 100 --steps 500 --plot run.png",
        [_model, _simulate, _cluster, _limits],
    ),
    "distribution": (
        "bound the probability of each count, at a time or in the long run",
        "schloegl.crn --of X --time inf --plot peaks.png",
        [_model, _distribution, _outputs, _limits],
    ),
    "sweep": (
        "check formulas or a tree over a grid, given as -c NAME=FROM:STEP:TO or -c NAME=1,2,5",
        "courier.crn -p 'P=? [ F<=3 Arrived ]' -c step=1:0.5:4 --plot curve.png",
        [_model, _check, _outputs, _sweep, _values, _direct, _ranges, _cluster, _limits],
    ),
    "design": (
        "design a watchdog for a client's deadlines, and certify it",
        "--min-delay 10 --max-delay 20 --early 0.05 --late 0.05 --pulse 4:4 --out design",
        [_design, _limits],
    ),
    "certify": (
        "bound the root goal of a designed watchdog, at any population",
        "design/watchdog.crn --values design/values.toml",
        [_model, _certify],
    ),
    "export": ("print a model in another format", "tree.crn --to prism", [_model, _export]),
    "dna": (
        "compile a network to DNA strand displacement gates",
        "timer.crn --to pil > timer.pil",
        [_model, _dna, _limits],
    ),
    "faults": (
        "inject faults into a model, and see which goals break",
        "tree.crn --goals watchdog --values tree.toml --start R=0",
        [_model, _tree, _values, _faults, _ranges, _cluster, _limits],
    ),
}
