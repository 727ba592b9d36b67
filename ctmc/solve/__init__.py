"""Graph analysis and numerical solvers. They see a matrix of rates, and no network.

Each takes a `matrix` and returns an `enclosure`. `graph` finds what is reachable, and the BSCCs.
`transient` answers for a time. `steady_state`, `stationary` and `total_reward` answer for the long
run, through the systems of `linear`. docs/enclosures.md derives the bounds. `ranged` does the same
for a box of rates. `kronecker` is a matrix that takes no memory for each state.
"""
