"""The candidate sets of one question, in order."""

from typing import NamedTuple

import numpy as np

from uci_causal.compiled import Array, inlined, kernel
from uci_causal.independence.kernels.arrays import FINDING

# Besides the pools 0 and 1
BEFORE_FIRST = -1
EXHAUSTED = 2
MOST_PENDING = 256  # candidate sets that may wait for draws while others are screened


class Subsets(NamedTuple):
    """Scratch space for going through the sets."""

    given: Array  # the set that is being tested
    choice: Array  # the next one, as positions among the members
    pending: Array
    finding: Array


def new_subsets(depth: int) -> Subsets:
    given, choice = np.ones((2, depth + 1), np.int64)
    return Subsets(given, choice, np.empty((MOST_PENDING, depth), np.int64), np.zeros(1, FINDING))


@inlined
def _lies_in_first_pool(choice: Array, size: int, members: Array, start: int, end: int) -> bool:
    shared = 0
    for d in range(size):
        for i in range(start, end):
            shared += members[i] == members[choice[d]]
    return shared == size


@kernel
def next_subset(choice: Array, size: int, members: Array, bounds: Array, first: int, pool: int) -> int:
    """Move `choice`, positions in `members`, to the next subset, and return its pool.

    The two pools start at bounds[first] and bounds[first + 1]. A subset of both is given once.
    """
    while True:
        d = size - 1  # the last position that can still move
        while pool != BEFORE_FIRST and d >= 0 and choice[d] == bounds[first + pool + 1] - size + d:
            d -= 1
        if pool != BEFORE_FIRST and d >= 0:
            choice[d] += 1
        else:
            pool += 1
            while pool != EXHAUSTED and bounds[first + pool + 1] - bounds[first + pool] < size:
                pool += 1
            if pool == EXHAUSTED:
                return pool
            d = 0
            choice[0] = bounds[first + pool]
        for later in range(d + 1, size):
            choice[later] = choice[later - 1] + 1
        if pool == 0 or not _lies_in_first_pool(choice, size, members, bounds[first], bounds[first + 1]):
            return pool
