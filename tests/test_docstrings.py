"""Every public name has a docstring in SciPy's style, and its example runs."""

import ast
import builtins
import dataclasses
import doctest
import importlib
import inspect
import re
import textwrap
from collections import Counter
from functools import cached_property

import pytest

from tests.releases.record import PACKAGES

SLOW = ("Cluster", "esign", "ertif", "Obstacle", "ircuit", "Check")  # parts of names
MODULES = [importlib.import_module(package) for package in PACKAGES]
PUBLIC = [(name, getattr(module, name)) for module in MODULES for name in module.__all__]
THINGS = list(dict.fromkeys(thing for _, thing in PUBLIC if callable(thing)))


def is_ours(thing):
    return thing.__module__.partition(".")[0] in PACKAGES


def members(kind):
    """The public ones that it defines or inherits from us."""
    ours = [base for base in reversed(kind.__mro__) if is_ours(base)]
    return {n: m for base in ours for n, m in vars(base).items() if not n.startswith("_")}


CLASSES = list(filter(inspect.isclass, THINGS))
METHODS = {
    getattr(kind, name): kind
    for kind in CLASSES
    for name in members(kind)
    if inspect.isfunction(getattr(kind, name))
}
FUNCTIONS = [thing for thing in THINGS if thing not in CLASSES] + list(METHODS)


def each(things):
    return pytest.mark.parametrize("thing", things, ids=lambda thing: thing.__qualname__)


def own_docstring(thing):
    """As written, and not as inherited or as a dataclass makes one up."""
    return ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]) or ""


def sections(thing):
    _, *parts = re.split(r"^(\w+)\n-+\n", own_docstring(thing), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(thing, section):
    """The names that head an entry which has some words."""
    heads = re.findall(r"^(\S.*)\n    \S", sections(thing).get(section, ""), re.M)
    return {name.strip(" *") for head in heads for name in head.partition(":")[0].split(",")}


def parameters(function):
    return set(inspect.signature(function).parameters) - {"self"}


@each(FUNCTIONS)
def test_a_function_describes_its_parameters_and_what_it_returns(thing):
    assert own_docstring(thing).partition("\n")[0].endswith(".")
    assert described(thing, "Parameters") == parameters(thing)
    gives = described(thing, "Returns") | described(thing, "Yields")
    assert bool(gives) == (inspect.signature(thing).return_annotation is not None)


@each(CLASSES)
def test_a_class_describes_its_parameters_and_attributes(thing):
    """One that only a function of ours makes has attributes, and no parameters."""
    assert own_docstring(thing).partition("\n")[0].endswith(".")
    if taken := described(thing, "Parameters"):
        assert taken == parameters(thing)
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    names = {field.name for field in fields} | set(getattr(thing, "_fields", ()))
    told = taken.union(*(described(base, "Attributes") for base in thing.__mro__ if is_ours(base)))
    assert {name for name in names - told if not name.startswith("_")} == set()
    computed = {
        n: m for n, m in members(thing).items() if isinstance(m, property | cached_property)
    }
    assert [name for name, member in computed.items() if not member.__doc__] == []


@each(
    [
        pytest.param(thing, marks=[pytest.mark.slow] * any(s in thing.__name__ for s in SLOW))
        for thing in (*CLASSES, *FUNCTIONS)
    ]
)
def test_the_example_runs(thing, tmp_path, monkeypatch):
    """A method may leave its example to its class."""
    if thing in METHODS and "Examples" not in sections(thing):
        assert f".{thing.__name__}(" in sections(METHODS[thing])["Examples"]
        return
    monkeypatch.chdir(tmp_path)
    text, failures = sections(thing)["Examples"], []
    example = doctest.DocTestParser().get_doctest(text, {}, thing.__qualname__, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=failures.append)
    assert outcome.attempted and not outcome.failed, "".join(failures)


def test_a_name_that_hides_another_has_a_fuller_one():
    meanings = Counter(name for name, _ in {(name, id(thing)) for name, thing in PUBLIC})
    hiding = {name for name, count in meanings.items() if count > 1 or hasattr(builtins, name)}
    clear = {id(thing) for name, thing in PUBLIC if name not in hiding}
    left = [name for name, thing in PUBLIC if id(thing) not in clear]
    assert hiding and len(left) == len(set(left)) and not any(hasattr(builtins, n) for n in left)
