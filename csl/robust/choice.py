"""The engine under a search over ranges."""

from collections.abc import Mapping, Sequence

from csl.fluid.choice import has_large_populations, has_vast_chain
from csl.robust.boxes import Bounds
from csl.robust.explicit import ChainBounds
from ctmc.budget import Budget
from ctmc.expr.syntax import Expr
from ctmc.network.family import Family


def bounds_for(
    family: Family,
    formulas: Sequence[Expr],
    labels: Mapping[str, Expr],
    engine: str,
    budget: Budget,
) -> Bounds:
    chain = ChainBounds(family, labels, budget)
    is_open = engine == "auto" and has_large_populations(family.nominal, formulas, labels)
    if not (is_open or engine == "fluid"):
        return chain
    from csl.robust.fluid import TubeBounds  # loads SciPy

    tube = TubeBounds(family, labels, budget)
    if engine == "fluid" or any(map(chain.refusal, formulas)):
        return tube
    taken = [formula for formula in formulas if not tube.refusal(formula)]
    is_small = all(tube.nominal.size(formula).is_small for formula in taken)
    return chain if is_small and not has_vast_chain(family.nominal) else tube
