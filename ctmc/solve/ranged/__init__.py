"""Bounds for all the generators in a box of rates at once. docs/boxes.md has the argument.

Others state a `box`, and ask `transient` or `long_run`. With the rates as `chebyshev` models,
`expansion` gives a polynomial, whose extremes a `grid` finds.
"""
