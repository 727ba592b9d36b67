"""Chebyshev models: polynomials in variables from -1 to 1, with a bound on what they leave out."""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product, zip_longest

import numpy as np

from ctmc.jit.kernels import ROUNDOFF, Floats, Integers, Mask
from ctmc.solve.enclosure import Enclosure

# A product of Chebyshev polynomials, by its degree in each variable up to the last that it has.
Term = tuple[int, ...]

_UNDERFLOW = 1e-300
_DECAY, _HIGHEST = 0.3, 40  # a guess at how coefficients fall with the degree, and its limit


@dataclass(frozen=True, eq=False)
class Model:
    """Some functions. Each is within its `error` of a sum of the `terms`.

    An error that is not finite says that nothing is known.
    """

    terms: Mapping[Term, Floats]
    error: Floats

    @staticmethod
    def within(values: Enclosure) -> "Model":
        middle = values.lower / 2 + values.upper / 2
        radius = np.maximum(values.upper - middle, middle - values.lower)
        return Model({(): middle}, radius * (1 + 4 * ROUNDOFF))

    @staticmethod
    def joined(parts: Sequence["Model"]) -> "Model":
        terms = sorted({term for part in parts for term in part.terms})
        joined = {term: np.concatenate([part[term] for part in parts]) for term in terms}
        return Model(joined, np.concatenate([[], *(part.error for part in parts)]))

    def __getitem__(self, term: Term) -> Floats:
        return self.terms.get(term, np.zeros(len(self.error)))

    @property
    def constant(self) -> Floats:
        return self[()]

    @cached_property
    def norm(self) -> Floats:
        """No function is larger."""
        total = sum(map(np.abs, self.terms.values()), self.error)
        return total * (1 + 2 * (len(self.terms) + 2) * ROUNDOFF)

    def centred(self) -> "Model":
        """Without the constant term."""
        return Model({t: c for t, c in self.terms.items() if t}, self.error)

    def at(self, functions: Integers) -> "Model":
        terms = {term: column[functions] for term, column in self.terms.items()}
        return Model(terms, self.error[functions])

    def where(self, keep: Mask, other: "Model") -> "Model":
        terms = {t: np.where(keep, self[t], other[t]) for t in {**self.terms, **other.terms}}
        return Model(terms, np.where(keep, self.error, other.error))

    def widened(self, error: Floats) -> "Model":
        return Model(self.terms, (self.error + error) * (1 + 4 * ROUNDOFF))

    def scaled(self, power_of_two: float) -> "Model":
        terms = {term: column * power_of_two for term, column in self.terms.items()}
        return Model(terms, self.error * power_of_two).widened(np.asarray(_UNDERFLOW))

    def pruned(self, relative: float, most: int) -> "Model":
        """With at most so many terms, and no coefficient this small beside its function's norm."""
        least, kept, lost = relative * self.norm, dict[Term, Floats](), np.zeros(len(self.error))
        shares = {t: np.nansum(np.abs(c) / (self.norm + _UNDERFLOW)) for t, c in self.terms.items()}
        for term in sorted(shares, key=shares.__getitem__, reverse=True):
            is_kept = (np.abs(column := self.terms[term]) > least) & (len(kept) < most)
            lost += np.where(is_kept, 0.0, np.abs(column))
            if is_kept.any():
                kept[term] = np.where(is_kept, column, 0.0)
        return Model(kept, self.error).widened(lost * (1 + 1e-9))

    def __neg__(self) -> "Model":
        return Model({t: -c for t, c in self.terms.items()}, self.error)

    def __add__(self, other: "Model") -> "Model":
        terms = {term: self[term] + other[term] for term in {**self.terms, **other.terms}}
        rounding = 2 * ROUNDOFF * (self.norm + other.norm)
        return Model(terms, self.error).widened(other.error + rounding)

    def __mul__(self, other: "Model") -> "Model":
        terms = defaultdict[Term, Floats](lambda: np.zeros(len(self.error)))
        for (one, left), (another, right) in product(self.terms.items(), other.terms.items()):
            for term in (parts := times(one, another)):
                terms[term] += left * right / len(parts)
        rounding = 2 * (len(self.terms) * len(other.terms) + 2) * ROUNDOFF
        error = self.norm * (other.error + rounding * other.norm) + self.error * other.norm
        underflow = np.where((self.norm > 0) & (other.norm > 0), _UNDERFLOW, 0.0)
        return Model(dict(terms), error * (1 + 8 * ROUNDOFF)).widened(underflow)

    def enclosure(self) -> Enclosure:
        """By the sum of the coefficients' magnitudes, which is exact for a linear function."""
        reach = self.centred().norm + 4 * ROUNDOFF * self.norm
        return Enclosure(self.constant - reach, self.constant + reach)


def times(one: Term, another: Term) -> list[Term]:
    """The product of two terms is the mean of these."""
    pairs = zip_longest(one, another, fillvalue=0)
    choices = ((a + b, abs(a - b)) if a and b else (a + b,) for a, b in pairs)
    return list(map(term_of, product(*choices)))


def term_of(degrees: Sequence[int]) -> Term:
    length = max((i + 1 for i, degree in enumerate(degrees) if degree), default=0)
    return tuple(degrees[:length])


def degrees_of(terms: Sequence[Term], variables: int) -> Integers:
    return np.array([term + (0,) * (variables - len(term)) for term in terms], np.int64)


def leading_terms(weights: Sequence[float], count: int) -> list[Term]:
    """The constant, and the terms that seem largest if each variable matters as its weight."""
    total, found = sum(weights), dict[Term, None]()
    queue = [(-1.0, (0,) * len(weights))]
    while queue and len(found) < count:
        size, term = heapq.heappop(queue)
        if term not in found and sum(term) <= _HIGHEST:
            found[term] = None
            for axis, degree in enumerate(term):  # the terms of a power of a weighted sum
                ratio = _DECAY * weights[axis] / total * (sum(term) + 1) / (degree + 1)
                heapq.heappush(queue, (size * ratio, (*term[:axis], degree + 1, *term[axis + 1 :])))
    return list(map(term_of, found))
