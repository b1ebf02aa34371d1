"""The compiled code. Kernels allocate nothing: they work in the arrays of `arrays.py`.

Symbols follow Kim, Neykov, Balakrishnan and Wasserman: a stratum has σ rows, cell counts o,
row sums a and column sums b; X and Y have ℓ₁ and ℓ₂ levels.
"""
