"""Given which candidates come earlier: the summed weight of a column's families, and a draw among them.

`walk` is None where the families are listed. numba then compiles that branch alone.
"""

import math

import numpy as np

from uci_causal.compiled import Array, Record, inlined, kernel
from uci_causal.discovery.averaging.kernels.space import GOLDEN, MEMO_BITS, Space
from uci_causal.discovery.averaging.kernels.stepwise import Walk, draw_near_best, sum_near_best
from uci_causal.independence.kernels.chance import uniform

_NEGLIGIBLE = 9.0  # nats below the best family that an order allows


@kernel
def _sum_listed(masks: Array, scores: Array, start: int, end: int, allowed: int) -> float:
    best = -math.inf
    total = 0.0
    for f in range(start, end):
        if scores[f] < best - _NEGLIGIBLE:
            break
        if masks[f] & ~allowed == 0:
            best = max(best, scores[f])
            total += math.exp(scores[f] - best)
    return best + math.log(total)


@inlined
def total(space: Space, walk: Walk | None, memo: Array, y: int, allowed: int) -> float:
    """The log of the summed weights of y's families within `allowed`."""
    if walk is not None:
        return sum_near_best(walk, y, allowed)
    known = memo[np.uint64(y), np.uint64(allowed) * GOLDEN >> np.uint64(64 - MEMO_BITS)]
    first = space.first_family
    if known.allowed != allowed:
        known.allowed = allowed
        known.total = _sum_listed(space.masks, space.scores, first[y], first[y + 1], allowed)
    return float(known.total)


@kernel
def draw_parents(space: Space, walk: Walk | None, memo: Array, y: int, allowed: int, stream: Record) -> int:
    if walk is not None:
        return draw_near_best(walk, y, allowed, stream)
    whole = total(space, walk, memo, y, allowed)
    left = uniform(stream)
    chosen = 0
    for f in range(space.first_family[y], space.first_family[y + 1]):
        if space.masks[f] & ~allowed == 0:
            chosen = space.masks[f]
            left -= math.exp(space.scores[f] - whole)
            if left <= 0:
                break
    return chosen
