"""Flexible regression on arrays, for the residual test and for effects. It knows nothing of either.

A column enters by the terms of `terms.py`. `least_squares.py` fits many responses with one factorisation,
as a test needs. `selection.py` chooses the terms of one linear or logistic response, as an effect needs.
"""
