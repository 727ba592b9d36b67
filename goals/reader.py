"""The reader of goal trees."""

import re
from collections.abc import Collection
from typing import Any

from csl import Formula
from csl.logic.parser import read_formula
from csl.logic.printer import show
from ctmc.errors import InputError, suggestion
from ctmc.expr.binding import Kind, Scope, bind
from ctmc.expr.nesting import allow_depth
from ctmc.expr.parser import parse_expression
from ctmc.expr.syntax import Apply, Expr, Unit, names, walk
from ctmc.source import Source
from goals.constraints import Constraint
from goals.document import Document
from goals.tree import Alternatives, Goal, GoalTree, depth_first
from goals.values import RANGES

_TREE_KEYS = ("root", "counts", "parameters", "constraints", "goals")
_GOAL_KEYS = ("title", "formula", "agent", "children", "alternatives")
_TYPES: dict[type, str] = {str: "text in quotes", dict: "a table", list: "a list in brackets"}
_LARGEST_JOINED = 100_000  # nodes; goals that share children could double a formula at each level


def read_tree(source: Source) -> GoalTree:
    return _Reader(Document(source)).tree()


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document = document

    def tree(self) -> GoalTree:
        self._refuse_other_keys(_TREE_KEYS)
        ids = self._get(dict, "goals")
        if not ids:
            message = "there is no goal here; write one as [goals.NAME] with its formula"
            raise InputError(message, self.document.place("goals"))
        if "root" not in self.document.data:
            message = f'name the top goal on the first line, as in root = "{next(iter(ids))}"'
            raise InputError(message, self.document.place())
        root = self._goal_id(ids, "root")
        parameters = {name: self._kind(name) for name in self._get(dict, "parameters") or ()}
        alternatives = {name: self._alternatives(name, ids) for name in ids}
        steps = [*depth_first(alternatives, root)]
        self._check_shape(alternatives, steps)
        goals: dict[str, Goal] = {}
        for name in (name for name, is_done in steps if is_done):
            goals[name] = self._goal(name, alternatives[name], goals)
        return GoalTree(
            root=root,
            parameters=parameters,
            constraints={
                name: self._constraint(name, parameters)
                for name in self._get(dict, "constraints") or ()
            },
            goals={name: goals[name] for name, is_done in steps if not is_done},
            counts=self._counts({*parameters}.union(*(names(g.formula) for g in goals.values()))),
        )

    def _counts(self, known: Collection[str]) -> tuple[str, ...]:
        counts = [self._get(str, "counts", i) for i in range(len(self._get(list, "counts") or ()))]
        for i, name in enumerate(counts):
            if name not in known:
                message = f"no goal names the count '{name}'{suggestion(name, known)}"
                raise InputError(message, self.document.place("counts", i))
        return tuple(dict.fromkeys(counts))

    def _get(self, kind: type, *key: str | int) -> Any:
        """The value of a key, or None. Those around it have been checked already."""
        value: Any = self.document.data
        for part in key:
            value = value[part] if isinstance(part, int) else value.get(part)
        if value is not None and not isinstance(value, kind):
            name = next(part for part in reversed(key) if isinstance(part, str))
            what = f"'{name}'" if name == key[-1] else f"each item of '{name}'"
            raise InputError(f"{what} must be {_TYPES[kind]}", self.document.place(*key))
        return value

    def _source(self, *key: str) -> Source:
        return self.document.string(self._get(str, *key), *key)

    def _refuse_other_keys(self, known: Collection[str], *key: str) -> None:
        for name in self._get(dict, *key) if key else self.document.data:
            if name not in known:
                message = f"unknown key '{name}'{suggestion(name, known)}"
                raise InputError(message, self.document.key_place(*key, name))

    def _kind(self, name: str) -> str:
        if not re.fullmatch(r"[^\W\d]\w*", name) or name in ("true", "false"):
            message = f"'{name}' cannot name a parameter; use letters, digits and '_'"
            raise InputError(message, self.document.key_place("parameters", name))
        kind = self.document.data["parameters"][name]
        if not (isinstance(kind, str) and kind in RANGES):
            message = f"unknown kind of parameter '{kind}'{suggestion(str(kind), RANGES)}"
            raise InputError(message, self.document.place("parameters", name))
        return kind

    def _constraint(self, name: str, parameters: Collection[str]) -> Constraint:
        source = self._source("constraints", name)
        written = parse_expression(source)
        for unit in (node for node in walk(written) if isinstance(node, Unit)):
            message = "a constraint takes no unit; name a parameter, and give its value the unit"
            raise InputError(message, unit.place)
        condition = bind(written, Scope(species=parameters), Kind.TRUTH)
        return Constraint(name, " ".join(source.text.split()), condition)

    def _goal_id(self, ids: Collection[str], *key: str | int) -> str:
        name: str = self._get(str, *key)
        if name not in ids:
            message = f"there is no goal '{name}'{suggestion(name, ids)}"
            raise InputError(message, self.document.place(*key))
        return name

    def _alternatives(self, name: str, ids: Collection[str]) -> Alternatives:
        self._refuse_other_keys(_GOAL_KEYS, "goals", name)
        children, choices = ("goals", name, "children"), ("goals", name, "alternatives")
        keys: list[tuple[str | int, ...]] = [
            (*choices, i) for i in range(len(self._get(list, *choices) or ()))
        ]
        if self._get(list, *children):
            if keys:
                message = "give a goal either children or alternatives, not both"
                raise InputError(message, self.document.key_place(*choices))
            keys = [children]
        for key in keys:
            if not self._get(list, *key):
                raise InputError("an alternative needs a goal", self.document.place(*key))
        return tuple(
            tuple(
                dict.fromkeys(
                    self._goal_id(ids, *key, i) for i in range(len(self._get(list, *key)))
                )
            )
            for key in keys
        )

    def _check_shape(self, below: dict[str, Alternatives], steps: list[tuple[str, bool]]) -> None:
        path: list[str] = []
        heights: dict[str, int] = {}
        for name, is_done in steps:
            if not is_done:
                path.append(name)
                continue
            children = [child for refinement in below[name] for child in refinement]
            for above in (child for child in children if child not in heights):
                cycle = path[path.index(above) :]
                message = f"a goal cannot refine itself: {' -> '.join([*cycle[:10], above])}"
                raise InputError(message, self.document.key_place("goals", name))
            heights[path.pop()] = max((heights[child] + 1 for child in children), default=0)
        for name in (name for name in below if name not in heights):
            message = f"the goal '{name}' is not below the root; list it among a goal's children"
            raise InputError(message, self.document.key_place("goals", name))
        allow_depth(max(heights.values()), self.document.place("root"))

    def _goal(self, name: str, alternatives: Alternatives, below: dict[str, Goal]) -> Goal:
        place = self.document.key_place("goals", name)
        if self._get(str, "goals", name, "formula") is not None:
            source = self._source("goals", name, "formula")
            formula, text = read_formula(source), " ".join(source.text.split())
        elif alternatives:
            choices = [
                _joined("&", [below[c].formula for c in children]) for children in alternatives
            ]
            formula = _joined("|", choices)
            if any(size > _LARGEST_JOINED for size, _ in enumerate(walk(formula))):
                raise InputError(f"the goal '{name}' is too large to go without a formula", place)
            text = show(formula)
        else:
            raise InputError(f"the goal '{name}' needs a formula", place)
        return Goal(
            id=name,
            formula=formula,
            text=text,
            title=self._get(str, "goals", name, "title"),
            agent=self._get(str, "goals", name, "agent"),
            alternatives=alternatives,
        )


def _joined(connective: str, formulas: list[Expr]) -> Formula:
    return formulas[0] if len(formulas) == 1 else Apply(connective, tuple(formulas))
