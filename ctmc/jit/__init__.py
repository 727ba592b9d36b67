"""Numba and LLVM plumbing, which knows no chemistry.

Others may use `kernels` (the decorators, and the types of arrays), `lanes` (vectors of eight
doubles), `instructions` (others of LLVM's), `threads` (work in lockstep), `routines` (loops written
out for one model), `numbering` (a hash table) and `ahead` (compiling on a second core).
"""
