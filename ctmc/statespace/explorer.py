"""The whole chain of a network, by a breadth-first search."""

import math
import time
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ctmc.budget import Budget
from ctmc.display import View, view
from ctmc.errors import InputError
from ctmc.expr.syntax import Expr
from ctmc.jit.numbering import number
from ctmc.jit.threads import meanwhile
from ctmc.network import Network
from ctmc.solve.graph import run_to_frontier
from ctmc.statespace import search
from ctmc.statespace.chain import Chain
from ctmc.statespace.expander import MOST_STATES, Expander
from ctmc.statespace.growth import refuse_growth
from ctmc.statespace.moves import EVERYWHERE
from ctmc.statespace.ordering import order_of
from ctmc.statespace.transitions import Transitions

if TYPE_CHECKING:
    from ctmc.statespace.product import Product

WORTH_FACTORING = 30_000  # states; from here on, it pays to ask whether the chain is a product
_QUICK = 10  # times so many are quickly searched
_WATCHED_STATES = 300_000  # growth without bound shows early, and looking for it takes a pass


def explore(network: Network, *, budget: Budget | None = None) -> Chain:
    """Build the Markov chain of a network.

    Parameters
    ----------
    network
        It must have finitely many reachable states, and no events.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Chain
        Its states are numbered breadth first from the start, which is 0.

    Raises
    ------
    InputError
        If the network is no plain Markov chain.
    LimitError
        If the chain is infinite, or outgrows the budget.

    Examples
    --------
    >>> import ctmc
    >>> ctmc.explore(ctmc.parse_network("A <=> B; A @initial 3"))
    <Chain of 4 states and 6 transitions>
    """
    budget = budget or Budget()
    explorer = Explorer(network_of(network), budget)
    if not explorer.ends_within(WORTH_FACTORING) and (
        product := factored(explorer.network, budget)
    ):
        return ProductChain(product, Budget(max_memory=budget.max_memory, threads=budget.threads))
    return explorer.chain()


def factored(network: Network, budget: Budget) -> "Product | None":
    """Its Kronecker form, if it has one that is too large for a quick search."""
    from ctmc.statespace.product import product_of

    product = product_of(network, budget)
    most = min(budget.max_states or MOST_STATES, MOST_STATES)
    return product if product and _QUICK * WORTH_FACTORING < product.census.states <= most else None


def network_of(model: Network | Chain) -> Network:
    if not isinstance(model, Network | Chain):
        raise InputError(
            f"expected a network, as from ctmc.load_network, not {type(model).__name__}"
        )
    return model.network if isinstance(model, Chain) else model


def chain_of(model: Network | Chain, budget: Budget) -> Chain:
    """With every state and transition listed."""
    if isinstance(model, ProductChain):
        return model.flat(budget)
    return model if isinstance(model, Chain) else Explorer(network_of(model), budget).chain()


class ProductChain(Chain):
    """A chain in Kronecker form. Its states are listed only when something asks for them."""

    def __init__(self, product: "Product", budget: Budget) -> None:
        self.network, self.product, self._budget = product.network, product, budget
        self.states, self.transitions = product.census.states, product.census.transitions
        self._flat: Chain | None = None

    @property
    def _dead_ends(self) -> int:
        return self.product.census.dead_ends

    def flat(self, budget: Budget) -> Chain:
        self._flat = self._flat or Explorer(self.network, budget).chain()
        return self._flat

    def __getattr__(self, name: str) -> Any:
        if name not in ("matrix", "frontier", "_layout", "_packed", "_index"):
            raise AttributeError(name)
        return getattr(self.flat(self._budget), name)


@view.register
def _product_view(chain: ProductChain) -> View:
    yield repr(chain).strip("<>")


class Explorer(Expander):
    """A breadth-first search that can pause."""

    def __init__(self, network: Network, budget: Budget, within: Expr = EVERYWHERE) -> None:
        super().__init__(network, budget, within)
        self.transitions = Transitions()

    def ends_within(self, states: float, deadline: float = math.inf) -> bool:
        """Search on, until all states are found, or more than so many, or the clock has a time."""
        while (first := self.transitions.rows) < self.found:
            if self.found > states or (first and time.monotonic() > deadline):
                return False
            self.budget.report("Building the chain", self.found)
            done = self.expand(self.states.keys, self.states.size, first)
            self.transitions.append(self.page, done, len(self.rates.used), self.reserve)
            if self.reason == search.NEEDS_WIDER_FIELDS or (
                self.reason == search.NEEDS_ROOM and self.found < _WATCHED_STATES
            ):
                self._refuse_unbounded_growth()
            elif self.reason == search.PAUSED and self.found > _WATCHED_STATES:
                self._pipelined(states, deadline)
        return True

    def _pipelined(self, states: float, deadline: float) -> None:
        """While the queue is long, one thread numbers a page's targets as another writes the next.

        The numbers are those of one thread. Whatever needs a decision is left to the plain loop.
        """
        first, length = self.transitions.rows, len(self.page.targets)
        long = length // max(len(self.groups), 1)  # a page takes at least so many states
        if self.found - first < 2 * long:
            return
        page, other = (search.Page.of(length, self.layout.words) for _ in range(2))
        most = min(states, self.most_states)
        reason, done = self._write(page, self.states.keys, self.states.size.copy(), first)
        while reason == search.PAUSED and self.found - first - done >= long:
            if self.found > most or time.monotonic() > deadline or self.budget.expired():
                break
            self.budget.report("Building the chain", self.found)
            first, sources, stop = first + done, self.states.keys, self.states.size.copy()
            with meanwhile(partial(self._keep, page, done), self.budget.threads):
                reason, done = self._write(other, sources, stop, first)
            page, other = other, page
        self._keep(page, done)

    def _keep(self, page: search.Page, rows: int) -> None:
        keys = page.keys[: page.ends[rows - 1] if rows else 0]
        if self.found + len(keys) > len(self.states.keys):
            self.states = self._table(self.states.used, len(keys))
        number(self.states, keys, page.targets)
        self.transitions.append(page, rows, len(self.rates.used), self.reserve)
        if self.found > self.most_states:
            raise self.too_many_states()

    def chain(self) -> Chain:
        """Search to the end."""
        self.ends_within(np.inf)
        packed = self.states.used
        del self.states  # its slots are freed before the transitions are joined
        matrix = self.transitions.matrix(self.distinct_rates(), self.rate_error)
        order = partial(order_of, self.network, self.layout, packed)
        matrix = replace(matrix, order=order, excess=self.excess)
        return Chain(self.network, self.layout, packed, matrix)

    def _refuse_unbounded_growth(self) -> None:
        """Look at the end of a shortest run to the next state for a stretch that repeats."""
        if self.within == EVERYWHERE:
            run = run_to_frontier(self.transitions.matrix(np.zeros(0), 0.0), 1000)
            refuse_growth(self.network, self.groups, self.layout.unpack(self.states.keys[run]))
