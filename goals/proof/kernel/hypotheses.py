"""What a tree says of its names, and the last word on whether a theorem proves a goal."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache

import z3

from ctmc.expr.syntax import Apply, Expr, Name
from goals.proof.kernel.forms import START, Fixed
from goals.proof.kernel.rules import Refused, Theorem
from goals.proof.kernel.runs import EveryRun
from goals.proof.kernel.translation import Z3, Translation

SECONDS = 5.0  # for one question to z3


class Hypotheses:
    """Each parameter's kind, the names that are whole and not negative, and the constraints."""

    def __init__(
        self, kinds: Mapping[str, str], counts: Collection[str], constraints: Mapping[str, Expr]
    ) -> None:
        self.kinds, self.counts, self.constraints = kinds, counts, constraints
        self.linear, self.full = Translation(kinds, counts, True), Translation(kinds, counts, False)
        self.check, self._ranges = cache(self._check), cache(self._ranges_for)
        if not all(z3.is_true(self.linear.truth(Fixed(c))) for c in constraints.values()):
            raise Refused("a constraint names something that is no parameter")

    def solver(self, translation: Translation, used: Iterable[str]) -> Z3:
        solver = z3.SimpleSolver() if translation.linear else z3.Solver()
        solver.set(timeout=int(1000 * SECONDS), ctrl_c=False)  # or z3 would swallow Ctrl-C
        solver.add(
            self._ranges(translation), *(translation.truth(self.constraints[c]) for c in used)
        )
        return solver

    def _ranges_for(self, translation: Translation) -> Z3:
        values = [(translation.number(Name(name)), kind) for name, kind in self.kinds.items()]
        least = [value >= 0 for value, kind in values if kind in ("time", "probability")]
        return z3.And(least + [value <= 1 for value, kind in values if kind == "probability"])

    def _check(self, condition: Expr, used: tuple[str, ...], linear: bool) -> Z3:
        """`unsat` if the condition follows from these constraints, in any state."""
        if isinstance(condition, EveryRun):  # which takes functions of time
            solver, denial = self.solver(self.linear, used), condition.denial(self.linear)
        else:
            translation = self.linear if linear else self.full
            solver, denial = self.solver(translation, used), z3.Not(translation.truth(condition))
        solver.add(denial)
        return solver.check()

    def confirm(
        self,
        proof: Theorem,
        goal: Expr,
        children: Collection[Expr],
        hint: Callable[[Expr], tuple[str, ...]],
    ) -> None:
        """Refuse, unless the children imply the goal. `hint` picks constraints for a condition."""
        if (proof.given, proof.claim) != (START, goal):
            raise Refused("its last step is not the goal")
        assumed, pending, seen = list(children), [proof], {proof}
        for child in assumed:
            assumed += child.arguments if isinstance(child, Apply) and child.operator == "&" else ()
        if not proof.assumed <= set(assumed):
            raise Refused("it assumes what is no child of the goal")
        for step in pending:
            for condition in step.conditions:
                if all(
                    self.check(condition, hint(condition), m) != z3.unsat for m in (True, False)
                ):
                    raise Refused("a side condition does not follow from the constraints", step)
            pending += [premise for premise in dict.fromkeys(step.premises) if premise not in seen]
            seen.update(step.premises)
