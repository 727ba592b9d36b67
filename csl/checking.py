"""Several properties on one model: the work of `check`."""

import os
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from csl.caps import with_cap_warnings
from csl.display import facts_table
from csl.engine import Method, ModelChecker
from csl.logic.parser import Property, PropertyFile, read_properties
from csl.logic.printer import show
from csl.logic.properties import bind_properties
from csl.result import Judged, Result, Verdict, all_hold
from ctmc import Budget, Chain, InputError, LimitError, ModelWarning, Network, source
from ctmc.display import View, view, warnings_table
from ctmc.errors import suggestion
from ctmc.expr.constants import Given
from ctmc.expr.syntax import Expr
from ctmc.expr.units import Units, units_data
from ctmc.statespace.explorer import network_of

_Text = source.FilePath | source.Source | Expr
Properties = _Text | Iterable[_Text]

_FILE_NAME = re.compile(r"[^=<>\[\n]+\.(csl|props|prop|pctl|txt)")  # no formula looks like this


@dataclass(frozen=True, kw_only=True)
class Results(Judged):
    """A result for each property. `check_all` makes one.

    It is a sequence of results, which also takes a property's name or text as an index.

    Attributes
    ----------
    properties
        Each has its `name` or None, its `text` and its `formula`.
    results
        In the same order.
    states, transitions
        The size of the largest chain that was built, or None.
    seconds
        The time to "build" and to "check".
    seed, confidence
        Those of the statistical engine, or None.
    units
        The model's, or None.
    warnings
        Why a right answer may mislead.

    Examples
    --------
    >>> import csl, ctmc
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> found = csl.check_all(decay, "P>=1 [ F A=0 ]; P>=1 [ G A=1 ]")
    >>> [result.verdict for result in found], found.verdict
    (['holds', 'fails'], 'fails')
    """

    properties: tuple[Property, ...]
    results: tuple[Result, ...]
    states: int | None = None
    transitions: int | None = None
    seconds: Mapping[str, float] = field(default_factory=dict, compare=False)
    seed: int | None = None
    confidence: float | None = None
    units: Units | None = None
    warnings: tuple[ModelWarning, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """The worst of the verdicts. A query that met its precision counts as "holds"."""
        return all_hold(result.verdict or "holds" for result in self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __getitem__(self, key: int | str) -> Result:
        if not isinstance(key, str):
            return self.results[key]
        for checked, result in zip(self.properties, self.results, strict=True):
            if key in (checked.name, checked.text):
                return result
        raise KeyError(f"there is no property '{key}'{suggestion(key, titles_of(self.properties))}")

    def _data(self) -> dict[str, object]:
        data = {name: getattr(self, name) for name in ("states", "transitions", "seconds")}
        if self.confidence:
            data |= {"seed": self.seed, "confidence": self.confidence}
        results = [
            {"property": checked.text, "name": checked.name} | result.to_dict()
            for checked, result in zip(self.properties, self.results, strict=True)
        ]
        data |= {"verdict": self.verdict, "results": results}
        return data | {"units": units_data(self.units), "warnings": self.warnings}


@view.register
def _results_view(found: Results) -> View:
    titles = [[title] for title in titles_of(found.properties)]
    yield facts_table(["property"], list(zip(titles, found.results, strict=True)))
    yield warnings_table(found.warnings)


def titles_of(properties: Sequence[Property]) -> list[str]:
    return [checked.name or checked.text for checked in properties]


def property_file(given: Properties) -> PropertyFile:
    """What some files, texts and formulas say together."""

    def as_source(text: object) -> source.Source:
        if isinstance(text, os.PathLike) or (isinstance(text, str) and _FILE_NAME.fullmatch(text)):
            return source.read(text)
        if isinstance(text, str | Expr):
            return source.from_text(text if isinstance(text, str) else show(text), "<formula>")
        if isinstance(text, source.Source):
            return text
        raise InputError(f"expected a formula or a file of them, not {type(text).__name__}")

    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    sources = list(map(as_source, given if is_several else [given]))  # type: ignore[arg-type]
    written = read_properties(*sources)
    if not written.properties:
        message = "there is no formula to check; give one, such as 'P=? [ F<=10 A=0 ]'"
        raise InputError(message, sources[0].place(0) if sources else None)
    return written


def check_properties(
    model: Network | Chain, written: PropertyFile, constants: Given, method: Method, budget: Budget
) -> tuple[Results, LimitError | None]:
    """All that was found, and the limit that kept a chain from being built."""
    network = network_of(model)
    bound = bind_properties(written, network, constants)
    started = time.perf_counter()
    formulas = [checked.formula for checked in bound.properties]
    checker = ModelChecker(model, formulas, bound.labels, method, budget)
    results, work = checker.check(formulas), checker.figures
    checking = time.perf_counter() - started - work.build_seconds
    results = with_cap_warnings(checker, formulas, results)
    sampling = method.sampling if method.engine == "statistical" else None
    found = Results(
        properties=tuple(written.properties),
        results=tuple(results),
        states=work.states,
        transitions=work.transitions,
        seconds={"build": work.build_seconds, "check": checking},
        seed=sampling.seed if sampling else None,
        confidence=sampling.confidence if sampling else None,
        units=network.units,
        warnings=(*network.warnings, *bound.warnings, *(w for r in results for w in r.warnings)),
    )
    return found, checker.limit
