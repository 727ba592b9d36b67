"""Exact stochastic simulation: the direct method for small networks, and else the rejection method.

Others make a simulator with `walker`. They give it to `ensemble` for time courses, to `event_log`
for every event, or to `trials` for runs that test a path formula.
"""
