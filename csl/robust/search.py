"""Branch and bound in the unit cube. Bounds come from boxes, and attained values from points."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from csl.explicit.answers import narrowed
from csl.result import Result
from ctmc.network.family import Box, Family, Point

_LOW, _HIGH = Fraction(0), Fraction(1)
_THINNEST = Fraction(1, 2**24)
_FLOOR = 0.05  # of the best gain; a side that has gained nothing so far may still be in the way
_TERMS = (24, 56, 120, 224)  # of a box's polynomials, in turn; in three shares, degrees 3 to 9
_LEAST_WEIGHT, _LONGEST = 0.2, 16  # beside the greatest weight; and a box's sides beside each other
_WORTH_SHRINKING = 0.7


@dataclass(frozen=True)
class Effort:
    """Polynomials of so many `terms`, shared out by `weights`.

    They are for an answer of about this `size`, and of this relative `precision`.
    """

    terms: int
    weights: tuple[float, ...]
    size: float
    precision: float = 0.01


@dataclass(frozen=True)
class Insight:
    """What a polynomial tells. The `blur` is its remainder, beside the size of the answer.

    It bends in each share as the `bends` say. By the sign, it is greatest or least at the `leads`.
    The `cores` alone are no guesses: the answer itself is greatest or least in them.
    """

    blur: float = 0.0
    bends: tuple[float, ...] = ()
    leads: Mapping[int, Point] = field(default_factory=dict)
    cores: Mapping[int, Box] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Piece:
    """It answers for the upper end if 1 is among its `signs`, and for the lower if -1 is."""

    box: Box
    result: Result
    effort: Effort | None = None
    insight: Insight = field(default_factory=Insight)
    signs: frozenset[int] = frozenset({-1, 1})

    def end(self, sign: int) -> float:
        """The upper end if the `sign` is 1, and minus the lower end if it is -1."""
        if sign not in self.signs:
            return -math.inf
        end = self.result.upper if sign > 0 else self.result.lower
        return math.inf if end is None else sign * end


Job = tuple[Box, Effort | None]


@dataclass
class Cover:
    """Boxes that hold the extremes of the cube, each with what `bounds` says of it.

    If the bound `has_polynomials`, a box shrinks to its core, or gets more terms while they
    converge, or is halved where it bends most. Otherwise a side is halved where that has narrowed
    the bounds most, which are MILP's pseudo-costs. Until then, the `weights` say what matters.
    """

    family: Family
    bounds: Callable[[Sequence[Job], Iterable[Job]], list[Piece]]  # of some, with the likely next
    has_polynomials: bool
    precision: float
    weights: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.pieces = [self.bound(self.family.cube, None)]
        self.tried = 1
        self._gains: dict[int, float] = {}

    @property
    def ends(self) -> tuple[float, float]:
        lower, upper = (max(piece.end(sign) for piece in self.pieces) for sign in (-1, 1))
        return 0.0 - lower, upper

    def bound(self, box: Box, effort: Effort | None) -> Piece:
        return self.bounds([(box, effort)], ())[0]

    def refine(self, piece: Piece, sign: int, size: float) -> bool:
        """To lower its `end`, for an answer of about this size. False if it is too thin."""
        if not self.has_polynomials:
            return self._halve(piece, sign, None)
        effort = Effort(
            piece.effort.terms if piece.effort else 0, self._weights(piece), size, self.precision
        )
        if (core := piece.insight.cores.get(sign)) and self._shrink(piece, core, sign, effort):
            return True
        more = [terms for terms in _TERMS if terms > effort.terms]
        if effort.terms and not (more and self.precision / 8 < piece.insight.blur < 1):
            return self._halve(piece, sign, effort)
        self._replace(piece, [self.bound(piece.box, replace(effort, terms=more[0]))])
        return True

    def _shrink(self, piece: Piece, core: Box, sign: int, effort: Effort) -> bool:
        """False if that would gain less than halving. The other end stays with the piece."""
        sides = zip(*piece.box, *core, strict=True)
        shares = [float((top - bottom) / (high - low)) for low, high, bottom, top in sides]
        weights = tuple(w * share for w, share in zip(effort.weights, shares, strict=True))
        is_thin = any(high - low < _THINNEST for low, high in zip(*core, strict=True))
        if is_thin or sum(weights) > _WORTH_SHRINKING * sum(effort.weights):
            return False
        found = self.bound(
            core, replace(effort, weights=weights, terms=min(effort.terms, _TERMS[1]))
        )
        self._replace(replace(piece, signs=frozenset({sign})), [found])
        self.pieces[self.pieces.index(piece)] = replace(piece, signs=piece.signs - {sign})
        return True

    def _weights(self, piece: Piece) -> tuple[float, ...]:
        widths = [float(high - low) for low, high in zip(*piece.box, strict=True)]
        found = next(filter(any, (piece.insight.bends, self.weights, widths)))
        return tuple(
            weight / max(found) + _LEAST_WEIGHT * width / max(widths)
            for weight, width in zip(found, widths, strict=True)
        )

    def _replace(self, piece: Piece, parts: list[Piece]) -> None:
        self.pieces = [other for other in self.pieces if other is not piece]
        self.pieces += [
            replace(part, result=narrowed(piece.result, part.result), signs=piece.signs)
            for part in parts
        ]
        self.tried += len(parts)

    def _halve(self, piece: Piece, sign: int, effort: Effort | None) -> bool:
        low, high = piece.box
        if not (sides := _thick_sides(piece.box)):
            return False
        side = self._best_side(piece.box)
        if effort and piece.insight.blur > self.precision / 8:
            weights, longest = list(effort.weights), max(high[i] - low[i] for i in sides)
            sides = [i for i in sides if _LONGEST * (high[i] - low[i]) >= longest]
            weights[side := max(sides, key=weights.__getitem__)] /= 2
            effort = replace(effort, weights=tuple(weights), terms=min(effort.terms, _TERMS[1]))
        elif effort:  # the width has another cause, such as an inner comparison
            effort = replace(effort, terms=_TERMS[0])
        jobs = [(half, effort) for half in _halves(piece.box, side)]
        likely = () if effort else self._likely(piece, sign)
        self._replace(piece, halves := self.bounds(jobs, likely))
        gain = (piece.end(sign) - max(half.end(sign) for half in halves)) / (high[side] - low[side])
        gain = max(gain, 0.0) if math.isfinite(gain) else 0.0
        self._gains[side] = (self._gains.get(side, gain) + gain) / 2
        return True

    def _best_side(self, box: Box) -> int:
        return max(_thick_sides(box), key=lambda i: self._promise(i) * (box[1][i] - box[0][i]))

    def _likely(self, after: Piece, sign: int) -> Iterator[Job]:
        """The halves of the next worst boxes."""
        for piece in sorted(self.pieces, key=lambda piece: -piece.end(sign)):
            if piece is not after and piece.result.verdict != "holds" and _thick_sides(piece.box):
                yield from ((half, None) for half in _halves(piece.box, self._best_side(piece.box)))

    def _promise(self, side: int) -> float:
        weight = 1.0
        if any(self.weights):  # a share with a small effect may still widen the bounds
            weight = (self.weights[side] / max(self.weights)) ** 0.25 + _FLOOR
        best = max(self._gains.values(), default=0.0)
        if best < 1e-6 * _FLOOR * self._spread:
            return weight
        return self._gains.get(side, 2 * best * weight) + _FLOOR * best

    @property
    def _spread(self) -> float:
        lower, upper = self.ends
        return min(upper - lower, 1e300)


@dataclass
class Samples:
    """The `score` at some points. It is None where it says nothing."""

    family: Family
    score: Callable[[Point], float | None]

    def __post_init__(self) -> None:
        self.scores: dict[Point, float | None] = {}
        self.slopes: list[float] = []

    def at(self, point: Point) -> float | None:
        if point not in self.scores:
            self.scores[point] = self.score(point)
        return self.scores[point]

    def measure_slopes(self) -> None:
        """From the middle to the upper end of each range."""
        middle = self.family.middle
        base = self.at(middle)
        for side in range(len(middle)):
            moved = self.at(_with(middle, side, _HIGH))
            slope = 0.0 if base is None or moved is None else moved - base
            self.slopes.append(slope if math.isfinite(slope) else 0.0)

    def corner(self, sign: int) -> Point:
        """That where the score seems greatest if the `sign` is 1, and least if it is -1."""
        return tuple(_HIGH if sign * slope > 0 else _LOW for slope in self.slopes)

    def best(self, sign: int) -> Point:
        known = {point: score for point, score in self.scores.items() if score is not None}
        return max(known, key=lambda point: sign * known[point], default=self.family.middle)

    def candidate(self, box: Box, sign: int) -> Point:
        """The middle of a box, but on the faces of the cube that it shares with the best point."""
        return tuple(
            best if best in (low, high) and best in (_LOW, _HIGH) else (low + high) / 2
            for best, low, high in zip(self.best(sign), *box, strict=True)
        )


def _thick_sides(box: Box) -> list[int]:
    return [i for i, (low, high) in enumerate(zip(*box, strict=True)) if high - low > _THINNEST]


def _halves(box: Box, side: int) -> tuple[Box, Box]:
    low, high = box
    cut = (low[side] + high[side]) / 2
    return (low, _with(high, side, cut)), (_with(low, side, cut), high)


def _with(point: Point, side: int, value: Fraction) -> Point:
    return (*point[:side], value, *point[side + 1 :])
