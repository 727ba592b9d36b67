"""The limit of large populations: the rate equations, and the linear noise about their solution.

`solve` gives both, as numbers with no guarantee.

`tube` proves how near a run of the chain stays, and `compiler` makes Python functions of rates.
"""

from ctmc.ode.solution import ABOUT_COUNTS as ABOUT_COUNTS
from ctmc.ode.solution import firings as firings
from ctmc.ode.solution import solve as solve
