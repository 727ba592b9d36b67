"""Transient analysis: expected values at a time.

Others ask `reflection` for values in every state, `exits` or `fast_states` for one pass forwards,
and `probabilities` for a distribution with no bound. `uniformization`, `squaring` and `laguerre`
tell them what a time would cost. `poisson` gives the weights of the steps. `one_state` serves
the Kronecker form.
"""
