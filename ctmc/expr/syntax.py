"""The syntax tree of expressions. Formulas add their own kinds of node."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any, ClassVar, TypeVar, cast

from ctmc.errors import Place

Value = Fraction | bool

_Node = TypeVar("_Node", bound="Node")

CONNECTIVES = frozenset({"!", "&", "|", "=>", "<=>"})
COMPARISONS = frozenset({"=", "!=", "<", "<=", ">", ">="})

# The fewest and the most arguments of each function.
FUNCTIONS = {
    "min": (1, None),
    "max": (1, None),
    "floor": (1, 1),
    "ceil": (1, 1),
    "round": (1, 1),
    "pow": (2, 2),
    "exp": (1, 1),
    "log": (1, 2),
    "mod": (2, 2),
    **dict.fromkeys(["sqrt", "ln", "log10", "abs", "sign", "sin", "cos", "tanh"], (1, 1)),
}


@dataclass(frozen=True)
class Node:
    """Two nodes are equal if they say the same, wherever they were written."""

    place: Place | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __init_subclass__(cls) -> None:
        if "__hash__" not in vars(cls):
            cls.__hash__ = _remembered_hash  # type: ignore[method-assign, assignment]

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_hash"}


def _remembered_hash(node: Node) -> int:
    """Trees are keys of many tables, and hashing one anew would walk all of it."""
    state = vars(node)
    if "_hash" not in state:
        state["_hash"] = hash((type(node), *(state[f.name] for f in fields(node) if f.compare)))
    return int(state["_hash"])


@dataclass(frozen=True)
class Expr(Node):
    """A number or a truth value that may depend on the state. Users know it as `csl.Formula`.

    It is a frozen syntax tree, which `csl.parse_formula` makes and `str` prints.

    Attributes
    ----------
    place
        Where it was written.

    Examples
    --------
    >>> import csl
    >>> isinstance(csl.parse_formula("A + B > 3"), csl.Formula)
    True
    """

    def __str__(self) -> str:
        from ctmc.expr.printer import show

        return show(self)


@dataclass(frozen=True, eq=False)
class Literal(Expr):
    value: Value

    # Python takes True for 1, which would make `true` and `1` the same node.
    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Literal)
            and type(self.value) is type(other.value)
            and self.value == other.value
        )

    def __hash__(self) -> int:
        return hash(self.value)


@dataclass(frozen=True)
class Name(Expr):
    """Any bare name. Once the expression is bound, a species."""

    name: str


@dataclass(frozen=True)
class Flag(Name):
    """A Boolean variable. States hold it as 0 or 1."""


@dataclass(frozen=True)
class Share(Name):
    """How far along its range a constant is, from 0 to 1. No species can have its name."""

    @staticmethod
    def of(constant: str) -> "Share":
        return Share(f"±{constant}")

    @property
    def constant(self) -> str:
        return self.name[1:]


@dataclass(frozen=True)
class Label(Expr):
    name: str


@dataclass(frozen=True)
class Clock(Expr):
    """The time since the start. A state that has it holds it under `name`."""

    name: ClassVar[str] = "(time)"


@dataclass(frozen=True)
class Unit(Expr):
    """A unit as it was written. `4 h` is the product of 4 and one, which binding makes a number."""

    text: str


@dataclass(frozen=True)
class Apply(Expr):
    """An operator or a function, with its arguments.

    `+ * & |` take any number of them, so that a long sum is no deep tree. `-` is negation alone,
    `?` is the conditional, and `^` is written `pow`. `round`, `sqrt`, `ln` and `log10` are never
    operators: they are read as `floor`, `pow` and `log`.
    """

    operator: str
    arguments: tuple[Expr, ...]


@dataclass(frozen=True)
class Declaration:
    """`const type name = default`. The default of one with a range is the middle of its `ends`."""

    name: str
    type: str | None
    default: Expr | None
    place: Place
    ends: tuple[Expr, Expr] | None = None


def children(node: Node) -> Iterator[Node]:
    for name in node.__dataclass_fields__:
        value = getattr(node, name)
        for child in value if isinstance(value, tuple) else (value,):
            if isinstance(child, Node):
                yield child


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, from left to right."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(list(children(node))))


def rewritten(node: _Node, change: Callable[[Node], Node]) -> _Node:
    """The tree with every node changed, from the leaves up. Each must keep its kind."""

    def visit(part: object) -> object:
        if isinstance(part, tuple):
            return tuple(map(visit, part))
        return rewritten(part, change) if isinstance(part, Node) else part

    parts: dict[str, Any] = {f.name: visit(getattr(node, f.name)) for f in fields(node)}
    return cast(_Node, change(replace(node, **parts)))


def names(node: Node) -> dict[str, Place | None]:
    """The bare names in a tree, each with the place where it first stands."""
    found: dict[str, Place | None] = {}
    for part in walk(node):
        if isinstance(part, Name):
            found.setdefault(part.name, part.place)
    return found


def reads_clock(node: Node) -> bool:
    return any(isinstance(part, Clock) for part in walk(node))


def species_in(exprs: Iterable[Expr], labels: Mapping[str, Expr]) -> list[str]:
    """The species that bound expressions read, also by way of these labels."""
    species: dict[str, None] = {}
    pending, seen = list(exprs), set()
    while pending:
        for node in walk(pending.pop()):
            if isinstance(node, Name):
                species[node.name] = None
            elif isinstance(node, Label) and node.name in labels and node.name not in seen:
                seen.add(node.name)
                pending.append(labels[node.name])
    return list(species)
