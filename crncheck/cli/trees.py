"""The goal tree that the command line names, with its model and its values."""

from argparse import Namespace
from pathlib import Path

from crncheck.cli.inputs import constants_of, maker_of, read
from crncheck.cli.jobs import method_of
from crncheck.tree_jobs import Instance, TreeJob, instance_of
from crncheck.watchdog.trees import TREES, tree_source
from ctmc.errors import InputError, suggestion
from ctmc.expr.units import units_data
from goals import GoalTree
from goals.reader import read_tree


def tree_of(name: str) -> GoalTree:
    if name in TREES:
        return read_tree(tree_source(name))
    if not (Path(name).suffix or Path(name).exists()):
        raise InputError(f"there is no file or shipped tree '{name}'{suggestion(name, TREES)}")
    return read_tree(read(name))


def instance_for(tree: GoalTree, options: Namespace) -> Instance:
    """As `model_of`, but -c may also set the tree's parameters."""
    model, values = maker_of(options), read(options.values) if options.values else None
    instance = instance_of(model, tree, values, constants_of(options))
    options.warnings = instance.warnings
    options.units = {"units": units_data(instance.network.units)}
    return instance


def tree_job_of(options: Namespace) -> TreeJob:
    if options.properties or options.formulas:
        raise InputError("a sweep takes formulas or --goals, but not both")
    model, tree = maker_of(options), tree_of(options.goals)
    values, method = read(options.values) if options.values else None, method_of(options)
    return TreeJob(model, tree, values, method, options.goal, options.direct)
