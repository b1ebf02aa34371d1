"""Which test `statistic="auto"` runs. The choice never looks at how X and Y go together."""

import math
from collections.abc import Callable, Sequence

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.study import MEASUREMENT

LEAST_KEPT = 0.75  # of the rows that a regression would have left, which the strata must leave


def strata_suffice(
    data: CodedData, given: Sequence[int], n_complete: int, count_strata: Callable[[], tuple[int, int]]
) -> bool:
    """Whether the strata hold Z fixed, and keep most of the information.

    Bins hold only part of a measurement fixed. And each stratum costs a row, as each term of a regression
    does. The test has `n_complete` rows or more; `count_strata` gives its rows and strata, and takes longer.
    """
    if any(data.variables[z].kind == MEASUREMENT for z in given):
        return False
    levels = [int(data.levels[z]) for z in given]
    if len(levels) < 2 or (all(levels) and math.prod(levels) <= (1 - LEAST_KEPT) * n_complete):
        return True
    if not all(levels):  # an ID with too many levels for its codes
        return False
    n_rows, n_strata = count_strata()
    n_terms = 1 + sum(levels) - len(levels)
    return n_rows - n_strata >= LEAST_KEPT * (n_rows - n_terms)
