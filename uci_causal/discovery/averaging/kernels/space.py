"""The arrays that say which DAGs there are, and what each weighs."""

from typing import NamedTuple

import numpy as np

from uci_causal.compiled import Array

SLOTS = 48  # candidate parents of one column. The first has a mask's highest bit
MASK = (1 << SLOTS) - 1
BITS = 1 << np.arange(SLOTS - 1, -1, -1)
MEMO_BITS = 10
GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # spreads consecutive keys over a hash table

# `side` is -1 for a neighbour that must come earlier, 1 if later, and else 0.
NEIGHBOUR = np.dtype([("column", "i8"), ("its_bit", "i8"), ("my_bit", "i8"), ("side", "i8")])
GAP = np.dtype([("end", "f8"), ("weight", "f8"), ("neighbour", "i8")])
MEMO = np.dtype([("allowed", "i8"), ("total", "f8")])


class Space(NamedTuple):
    """Column y has the neighbours from `first_neighbour[y]` on, and the families alike, best first.

    The regression lists no families: it finds them as it goes. See `stepwise.py`.
    """

    neighbours: Array
    first_neighbour: Array
    first_family: Array
    masks: Array
    scores: Array


class Scratch(NamedTuple):
    """One thread's, for one space."""

    memo: Array  # [column, hash of the allowed candidates]
    allowed: Array
    gaps: Array
    stream: Array  # the state of the random numbers


def new_scratch(n_columns: int) -> Scratch:
    memo = np.empty((n_columns, 2**MEMO_BITS), MEMO)
    memo["allowed"] = -1
    stream = np.zeros(1, [("random", "u8")])
    return Scratch(memo, np.zeros(n_columns, np.int64), np.empty(n_columns + 1, GAP), stream)
