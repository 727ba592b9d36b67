"""The root goal at any population, from the ladders' structure. docs/ladders.md has the argument.

Time is cut into cells. In each, H is bounded, then Y, then D, each by a binomial tail.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from crncheck.watchdog.designing import tails
from crncheck.watchdog.designing.mechanism import Mechanism
from crncheck.watchdog.trees import TREES
from csl.display import verdict_text
from csl.result import Judged, Verdict, all_hold
from ctmc.display import Table, View, view
from ctmc.expr.machine import enclose
from ctmc.jit.kernels import Floats

ROOT_VALUES = ("u", "v", "eps", "delta", "wa", "g", "eps1", "eps2")

_SHORTEST = 1e-200  # time that a grid covers
_CELLS = 160
_REFINEMENTS = 4
_MOST_ENTRIES = 7_000_000  # in all the cells' matrices
_SHARE = 0.2  # of an allowed risk, for each of H and Y to leave their bounds


@dataclass(frozen=True)
class Risk(Judged):
    """A probability is at most `bound`, and the goal needs it to be at most `allowed`."""

    event: str
    bound: float
    allowed: Fraction

    @property
    def verdict(self) -> Verdict:
        return "holds" if self.bound <= self.allowed else "unknown"

    @property
    def bound_text(self) -> str:
        """To three digits, and never rounded down."""
        return f"{min(self.bound * 1.005, 1):.3g}"


@dataclass(frozen=True)
class Certificate(Judged):
    """Bounds on a watchdog's root goal, from its ladders' structure. `certify` makes one.

    Attributes
    ----------
    risks
        One for each of the goal's three parts: the `event`, a `bound` on its probability, and what
        is `allowed`. In laboratory units, a fourth is that the alarm does not stay on.
    constraints
        Whether each of the tree's holds, if all its parameters have values.
    tolerance
        The bounds hold for every choice of rates within this.

    Examples
    --------
    >>> from crncheck import watchdog
    >>> certificate = watchdog.design(10, 40, 0.05, 0.05, 4, population=10**6).evidence
    >>> [bool(risk.bound <= risk.allowed) for risk in certificate.risks]
    [True, True, True]
    """

    risks: tuple[Risk, ...]
    constraints: Mapping[str, bool] = field(default_factory=dict, hash=False)
    tolerance: Fraction = Fraction(0)

    @property
    def verdict(self) -> Verdict:
        """The bounds may be loose, so only a broken constraint makes it "fails"."""
        if not all(self.constraints.values()):
            return "fails"
        return all_hold(risk.verdict for risk in self.risks)

    def _data(self) -> dict[str, object]:
        constraints = [
            {"id": name, "holds": is_kept, "constraint": TREES["watchdog"][name]}
            for name, is_kept in self.constraints.items()
        ]
        return super()._data() | {"constraints": constraints}


@view.register
def _certificate_view(certificate: Certificate) -> View:
    yield f"Verdict: {verdict_text(certificate.verdict)}"
    risks = [
        (r.event, verdict_text(r.verdict), r.bound_text, f"{float(r.allowed):.3g}")
        for r in certificate.risks
    ]
    yield Table(("risk", "verdict", "at most", "allowed"), risks)
    broken = [name for name, is_kept in certificate.constraints.items() if not is_kept]
    yield Table(("broken constraint", ""), [(name, TREES["watchdog"][name]) for name in broken])


@dataclass(frozen=True)
class Envelope:
    """But for the probability `escape`, D is bounded by a binomial count with these chances."""

    times: Floats
    chances: Floats
    escape: float


@dataclass(frozen=True)
class Bounds:
    """More `cells` make them tighter."""

    plan: Mechanism
    cells: int = _CELLS

    def risks(self, values: Mapping[str, Fraction], must_stay_on: bool) -> tuple[Risk, ...]:
        plan, nested, delta = self.plan, values["eps1"] * values["eps2"], values["delta"]
        first, again, silence = self.envelopes(values)

        def early(envelope: Envelope) -> float:
            alarms = tails.at_least(plan.threshold, plan.filters, envelope.chances)
            return _rounded_up(envelope.escape + alarms.sum())

        def quiet(envelope: Envelope) -> Floats:
            return tails.at_most(plan.threshold - 1, plan.filters, envelope.chances)

        late = _rounded_up(silence.escape + quiet(silence).min())
        risks = (
            Risk("an alarm within u of the start", early(first), values["eps"]),
            Risk("an alarm from g to g + u after a heartbeat", early(again), nested),
            Risk("no alarm within v - wa of silence", late, delta),
        )
        if not must_stay_on:
            return risks
        v = values["v"]
        ringing = self.from_below(
            enclose(2 * v)[1], float(delta), plan.last_pulse, throughout=enclose(v)[0]
        )
        gap = _rounded_up(ringing.escape + quiet(ringing).sum())
        return *risks, Risk("a break in the alarm from v to 2 v of silence", gap, delta)

    def envelopes(self, values: Mapping[str, Fraction]) -> tuple[Envelope, ...]:
        """From above after the start, from above after a heartbeat, and from below in silence."""
        u, g, nested = values["u"], values["g"], float(values["eps1"] * values["eps2"])
        return (
            self.from_above(0.0, enclose(u)[1], float(values["eps"]), after_heartbeat=False),
            self.from_above(enclose(g)[0], enclose(g + u)[1], nested, after_heartbeat=True),
            self.from_below(enclose(values["v"] - values["wa"])[0], float(values["delta"])),
        )

    def from_above(self, begin: float, end: float, risk: float, after_heartbeat: bool) -> Envelope:
        """The most that D reaches in each cell from `begin` to `end`.

        At the start all molecules are on rung 0. At a heartbeat, at worst, they are all on top.
        """
        plan, times = self.plan, self._grid(begin, end)
        spans, each = np.diff(times), _SHARE * risk / len(times)
        surviving = tails.widened(np.exp(-float(plan.decay.most) * times[1:]), 1e-12, -1)
        least_h = tails.floor(plan.pulse * after_heartbeat, surviving, each)
        climbs, falls = float(plan.up.most) * spans, float(plan.reset.least) * least_h * spans
        on_top = _ever_on_top(plan.detector_height, after_heartbeat, climbs, falls)
        most_y = tails.ceiling(plan.detectors, on_top, each)
        climbs, falls = float(plan.climb.most) * most_y * spans, float(plan.fall.least) * spans
        on_top = _ever_on_top(plan.filter_height, after_heartbeat, climbs, falls)
        within = times[:-1] >= begin
        escape = each * _uncertain(least_h, most_y, 0, plan.detectors)
        return Envelope(times[1:][within], on_top[within], escape)

    def from_below(
        self, end: float, risk: float, last_pulse: int = 0, throughout: float | None = None
    ) -> Envelope:
        """The least that D is while no pulse comes: at the end of each cell, or else `throughout`
        each cell from that time on.

        At worst, all molecules begin on rung 0, and H is just short of a heartbeat, or is at
        `last_pulse` if that is more.
        """
        if end < _SHORTEST:
            return Envelope(np.zeros(1), np.zeros(1), 1.0)
        plan, times = self.plan, self._grid(throughout or 0.0, end)
        spans, each = np.diff(times), _SHARE * risk / len(times)
        left = max(plan.pulse - 1, last_pulse)
        surviving = tails.widened(np.exp(-float(plan.decay.least) * times[:-1]), 1e-12, 1)
        most_h = tails.ceiling(left, surviving, each)
        climbs, falls = float(plan.up.least) * spans, float(plan.reset.most) * most_h * spans
        least_y = tails.floor(
            plan.detectors, _always_on_top(plan.detector_height, climbs, falls), each
        )
        climbs, falls = float(plan.climb.least) * least_y * spans, float(plan.fall.most) * spans
        escape = each * _uncertain(least_y, most_h, 0, left)
        if throughout is None:
            rungs, error = _rungs(plan.filter_height, False, climbs, falls)
            return Envelope(times[1:], tails.widened(rungs[1:, -1], error, -1), escape)
        within = times[:-1] >= throughout
        on_top = _always_on_top(plan.filter_height, climbs, falls)
        return Envelope(times[1:][within], on_top[within], escape)

    def _grid(self, begin: float, end: float) -> Floats:
        """Even cells, and ever finer ones towards 0, where the heartbeat dies and resets happen."""
        plan, end = self.plan, max(end, np.nextafter(begin, np.inf), _SHORTEST)
        quickest = max(float(plan.decay.most), float(plan.reset.most) * plan.pulse, 100 / end)
        early = np.geomspace(0.1 / quickest, end, self.cells // 2)
        return np.unique(np.concatenate([np.linspace(0, end, self.cells + 1), early, [begin]]))


def refined_risks(
    plan: Mechanism, values: Mapping[str, Fraction], must_stay_on: bool
) -> tuple[Risk, ...]:
    """The best of ever finer grids, until all are small enough or noise outweighs the cells."""
    coarsest, *finer = grid_sizes(max(plan.detector_height, plan.filter_height))
    risks = Bounds(plan, coarsest).risks(values, must_stay_on)
    for cells in finer:
        if cells**2 > _CELLS**2 * plan.threshold or all(r.verdict == "holds" for r in risks):
            break
        pairs = zip(risks, Bounds(plan, cells).risks(values, must_stay_on), strict=True)
        risks = tuple(min(pair, key=lambda risk: risk.bound) for pair in pairs)
    return risks


def grid_sizes(height: int) -> list[int]:
    """The numbers of cells that a ladder of this height can afford."""
    finer = (_CELLS * 4**k for k in range(1, _REFINEMENTS + 1))
    return [_CELLS, *(cells for cells in finer if cells * (height + 1) ** 2 <= _MOST_ENTRIES)]


def _rungs(height: int, from_top: bool, climbs: Floats, falls: Floats) -> tuple[Floats, float]:
    """A molecule's distribution at each time of the grid, and the error of that."""
    matrices, error = tails.cell_matrices(height, climbs, falls)
    rungs = np.zeros((len(matrices) + 1, height + 1))
    rungs[0, -1 if from_top else 0] = 1
    for cell, matrix in enumerate(matrices):
        rungs[cell + 1] = rungs[cell] @ matrix
    return rungs, error


def _ever_on_top(height: int, from_top: bool, climbs: Floats, falls: Floats) -> Floats:
    """In each cell. That is no likelier than to end on top if the cell had no falls."""
    rungs, error = _rungs(height, from_top, climbs, falls)
    rising, more_error = tails.cell_matrices(height, climbs, 0 * falls)
    return tails.widened((rungs[:-1] * rising[:, :, -1]).sum(axis=1), error + more_error, 1)


def _always_on_top(height: int, climbs: Floats, falls: Floats) -> Floats:
    """Throughout each cell, from a start on rung 0."""
    rungs, error = _rungs(height, False, climbs, falls)
    return tails.widened(rungs[:-1, -1] * np.exp(-falls), error + 1e-12, -1)


def _uncertain(floors: Floats, ceilings: Floats, bottom: int, top: int) -> int:
    """How many of these bounds can be broken at all."""
    return int((floors > bottom).sum() + (ceilings < top).sum())


def _rounded_up(probability: float) -> float:
    return min(float(probability) * (1 + 1e-9), 1.0)
