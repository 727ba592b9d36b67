"""The continuous-time Markov chain of a network."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ctmc.budget import Budget
from ctmc.display import Table, View, counts_text, view
from ctmc.errors import InputError, LimitError, suggestion
from ctmc.expr.exact import Number, as_fraction
from ctmc.jit.kernels import Floats, Integers, Words
from ctmc.network import Network
from ctmc.records import Record
from ctmc.solve.matrix import RateMatrix
from ctmc.solve.stationary import stationary
from ctmc.solve.transient.probabilities import probabilities_at
from ctmc.statespace.packing import Layout

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Chain(Record):
    """The reachable states of a network, and the rates between them. `explore` makes one.

    State 0 is the start. `to_dict` gives the sizes that ``crncheck info`` prints.

    Attributes
    ----------
    network
        What it is the chain of.
    states, transitions
        How many there are. A transition is an entry of the generator off its diagonal.

    Examples
    --------
    >>> import ctmc
    >>> chain = ctmc.explore(ctmc.parse_network("A -> [k = 2]; A @initial 1"))
    >>> chain.generator.toarray().tolist()
    [[-2.0, 2.0], [0.0, 0.0]]
    """

    def __init__(self, network: Network, layout: Layout, packed: Words, matrix: RateMatrix) -> None:
        self.network = network
        self.states = matrix.size
        self.transitions = len(matrix.targets)
        self.matrix = matrix
        self.frontier = np.zeros(self.states, bool)  # the states whose transitions are left out
        self._layout = layout
        self._packed = packed
        self._index = {name: i for i, name in enumerate(network.species)}

    @property
    def _dead_ends(self) -> int:
        return int(self.matrix.dead_ends.sum())

    @cached_property
    def generator(self) -> "csr_array":
        """The matrix Q, as a sparse array: rates off the diagonal, and rows that sum to 0."""
        from scipy.sparse import diags_array

        generator = self.matrix.to_scipy() - diags_array(self.matrix.exit_rates, format="csr")
        generator.sort_indices()
        return generator

    def counts(self, species: str, states: slice | Integers = slice(None)) -> Integers:
        """The count of one species.

        Parameters
        ----------
        species
            Its name.
        states
            A slice or an array of their numbers. By default, all.

        Returns
        -------
        ndarray
            A count for each state.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.explore(ctmc.parse_network("A -> B; A @initial 2")).counts("B").tolist()
        [0, 1, 2]
        """
        if species not in self._index:
            raise InputError(f"there is no species '{species}'{suggestion(species, self._index)}")
        return self._layout.counts(self._packed[states], self._index[species])

    def all_counts(self, states: slice | Integers = slice(None)) -> Integers:
        """The counts of all species.

        Parameters
        ----------
        states
            A slice or an array of their numbers. By default, all.

        Returns
        -------
        ndarray
            A row for each state, and a column for each of the network's species.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.explore(ctmc.parse_network("A -> B; A @initial 1")).all_counts().tolist()
        [[1, 0], [0, 1]]
        """
        packed = self._packed[states]
        return np.column_stack([self._layout.counts(packed, i) for i in self._index.values()])

    def state(self, number: int) -> dict[str, int]:
        """One state.

        Parameters
        ----------
        number
            From 0.

        Returns
        -------
        dict
            The count of every species.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.explore(ctmc.parse_network("A -> B; A @initial 2")).state(0)
        {'A': 2, 'B': 0}
        """
        counts = self._layout.unpack(self._packed[number]).tolist()
        return dict(zip(self.network.species, counts, strict=True))

    def transient(self, time: Number, *, budget: Budget | None = None) -> Floats:
        """The distribution at a time. For error bounds, ask `distribution` or `csl.check`.

        Parameters
        ----------
        time
            In the model's unit.
        budget
            Limits on the work. By default, all cores and the memory that is free.

        Returns
        -------
        ndarray
            The probability of each state.

        Examples
        --------
        The mean is 3 exp(-2).

        >>> import ctmc
        >>> chain = ctmc.explore(ctmc.parse_network("A -> [k = 2]; A @initial 3"))
        >>> print(f"{chain.transient(1) @ chain.counts('A'):.5f}")
        0.40601
        """
        exact_time = as_fraction(time, "the time")
        if exact_time < 0:
            raise InputError(f"the time cannot be negative, as {time} is")
        if self.matrix.divergence(exact_time) > 1e-12:
            raise LimitError("a rate is too small for a double, and in so long a time it matters")
        return probabilities_at(self.matrix, exact_time, budget or Budget())

    def steady_state(self, *, budget: Budget | None = None) -> Floats:
        """The distribution in the long run. For error bounds, ask `distribution`.

        Parameters
        ----------
        budget
            Limits on the work. By default, all cores and the memory that is free.

        Returns
        -------
        ndarray
            The probability of each state, from the start.

        Raises
        ------
        LimitError
            If the chain is too large for this.

        Examples
        --------
        >>> import ctmc
        >>> chain = ctmc.explore(ctmc.parse_network("A <=> B; A @initial 2"))
        >>> chain.steady_state().round(5).tolist()
        [0.25, 0.5, 0.25]
        """
        budget = budget or Budget()
        bounds = stationary(self.matrix, budget)
        if bounds.lower.sum() < 1 - 1e-5:
            too_large = LimitError("the chain is too large for its steady state; ask `csl.check`")
            raise budget.out_of_time() if budget.expired() else too_large
        middle = np.where(bounds.lower > 0, (bounds.lower + bounds.upper) / 2, 0.0)
        distribution: Floats = middle / middle.sum()
        return distribution

    def __repr__(self) -> str:
        return f"<Chain of {self.states:,} states and {self.transitions:,} transitions>"

    def _data(self) -> dict[str, object]:
        return {
            "species": len(self.network.species),
            "reactions": len(self.network.reactions),
            "states": self.states,
            "transitions": self.transitions,
            "dead_ends": self._dead_ends,
            "labels": list(self.network.labels),
        }


@view.register
def _chain_view(chain: Chain) -> View:
    """Its size, and the states nearest to the start."""
    first = [(i, counts_text(chain.state(i).items())) for i in range(min(chain.states, 5))]
    yield repr(chain).strip("<>")
    yield Table(("state", "counts"), first + [("…", "")] * (chain.states > len(first)))
