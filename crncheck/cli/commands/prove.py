"""crncheck prove"""

import re
import shlex
from argparse import Namespace
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from rich.text import Text

from crncheck.cli import views
from crncheck.cli.files import check_outputs, write_whole
from crncheck.cli.inputs import read
from crncheck.cli.output import Report, status_of
from crncheck.cli.trees import tree_of
from ctmc import Budget, InputError
from ctmc.display import counted
from goals import Obstacle, Proof, ProofStep, Refinement, prove, replay

_Saved = dict[str, str | None]


def run(options: Namespace, budget: Budget) -> Report:
    check_outputs(options.certificate, inputs=[options.goals, options.replay])
    proof = _proof(options, budget)
    saved = [
        _save(r.obstacle, r.goal, Path(options.out)) if r.obstacle else {}
        for r in proof.refinements
    ]
    data = proof.to_dict()
    for refinement, files in zip(data["refinements"], saved, strict=True):
        refinement["obstacle"] = refinement["obstacle"] and refinement["obstacle"] | files

    def write() -> None:
        if options.certificate:
            write_whole(Path(options.certificate), proof.certificate)

    return Report(data, lambda: _view(proof, saved, options), status_of(proof.verdict), write=write)


def _proof(options: Namespace, budget: Budget) -> Proof:
    tree = tree_of(options.goals) if options.goals is not None else None
    if options.replay is not None:
        text = read(options.replay).text
        try:
            return replay(text, tree)
        except InputError as error:
            raise (
                error if error.place else InputError(f"{options.replay}: {error.message}")
            ) from None
    if tree is None:
        raise InputError("name a tree with --goals TREE, or a certificate with --replay FILE")
    return prove(tree, search=options.search, seed=options.seed, budget=budget)


def _save(obstacle: Obstacle, goal: str, folder: Path) -> _Saved:
    """Under the goal's name, with a number if a different file has that name."""
    stem = re.sub(r"[^A-Za-z0-9_-]", "_", goal)[:80].lstrip("-") or "goal"
    texts = {".crn": obstacle.network, ".toml": obstacle.values}
    try:
        for number in count(1):
            name = stem if number == 1 else f"{stem}-{number}"
            files = {folder / f"{name}{suffix}": text for suffix, text in texts.items()}
            if all(not f.exists() or f.read_bytes() == text.encode() for f, text in files.items()):
                break
        for file, text in files.items():
            write_whole(file, text)
    except (InputError, OSError) as error:
        return {"network_file": None, "values_file": None, "unsaved": str(error)}
    return dict(zip(("network_file", "values_file"), map(str, files), strict=True))


def _view(proof: Proof, saved: list[_Saved], options: Namespace) -> Iterator[Text]:
    for refinement in proof.refinements:
        title = f"{refinement.goal}, from {', '.join(refinement.children)}: "
        yield views.plain(title, "bold") + views.verdict_text(refinement.verdict)
        for number, step in enumerate(refinement.steps, 1):
            yield from _step_lines(number, step)
        yield Text()
    for refinement, files in zip(proof.refinements, saved, strict=True):
        if refinement.verdict != "holds":
            yield from _failure_lines(refinement, files, options)
    if not proof.refinements:
        yield Text("No goal has children, so there is nothing to prove; try 'crncheck verify'.")
    if proof.unused_constraints:
        yield views.plain(f"No proof uses {', '.join(proof.unused_constraints)}.")
    proved = sum(refinement.verdict == "holds" for refinement in proof.refinements)
    tally = f"Proved: {proved} of {counted(len(proof.refinements), 'refinement')}."
    yield Text(f"{tally} Verdict: ") + views.verdict_text(proof.verdict)


def _step_lines(number: int, step: ProofStep) -> Iterator[Text]:
    yield views.plain(f"{number:4}  {step.claim}")
    premises = f" from {', '.join(map(str, step.premises))}" if step.premises else ""
    name = f"{step.pattern} ({step.rule})" if step.pattern not in (None, step.rule) else step.rule
    argument = f": {step.argument}" if step.argument else ""
    yield views.plain(f"        by {name}{premises}{argument}", "dim")
    for condition, constraints in step.conditions.items():
        yield views.plain(f"        with {', '.join(constraints)} for {condition}", "cyan")
    for gap in step.gaps:
        yield views.plain(f"        but nothing gives {gap}", "red")


def _failure_lines(refinement: Refinement, files: _Saved, options: Namespace) -> Iterator[Text]:
    yield views.plain(f"{refinement.goal} is not proved: {refinement.reason}.", "bold")
    if refinement.missing:
        yield Text("  These constraints would close its proof:")
    for constraint, replaced in refinement.missing.items():
        yield views.plain(
            f"    {constraint}" + (f"    (in place of {replaced})" if replaced else "")
        )
    if refinement.obstacle is None:
        searched = options.search and not options.replay
        yield Text("  No obstacle was found, so it may still be right." if searched else "")
    elif files["network_file"] and files["values_file"]:
        words = [files["network_file"], "--goals", options.goals, "--values", files["values_file"]]
        yield Text("  It is wrong. An obstacle shows the children holding and the goal failing:")
        yield views.plain(f"    crncheck verify {shlex.join(words)}")
    else:
        yield views.plain(f"  It is wrong. Its obstacle could not be saved: {files['unsaved']}")
        for line in f"{refinement.obstacle.network}\n{refinement.obstacle.values}".splitlines():
            yield views.plain(f"    {line}")
    yield Text()
