"""The statistical engine: statistical model checking, with confidence intervals.

Others use `engine`, and `sampling` for its settings.
"""
