"""The exact sum over all orders of a few columns, by Koivisto and Sood's (2004) recursion over subsets."""

import math

from uci_causal.compiled import Array, entry, inlined, int64
from uci_causal.independence.kernels.chance import uniform
from uci_causal.weighing.kernels.space import Scratch, Space
from uci_causal.weighing.kernels.stepwise import Walk
from uci_causal.weighing.kernels.sums import draw_parents, total


@inlined
def _allowed(space: Space, v: int, earlier: int) -> int:
    """v's candidates among a set of columns, or -1 if a required parent is not among them."""
    allowed = int64(0)
    for i in range(space.first_neighbour[v], space.first_neighbour[v + 1]):
        other = space.neighbours[i]
        allowed |= other.its_bit if earlier >> other.column & 1 else -int64(other.side < 0)
    return allowed  # type: ignore[no-any-return]


@entry
def sum_and_draw(
    space: Space, walk: Walk | None, scratch: Scratch, last: Array, sums: Array, path: Array, masks: Array
) -> None:
    """`sums[S]` becomes the log-weight of all orders of S, and `last[S, v]` the share that end in v."""
    n, stream = len(scratch.allowed), scratch.stream[0]
    sums[0] = 0
    for subset in range(1, len(sums)):
        weights, best, whole = last[subset], -math.inf, 0.0
        for v in range(n):
            earlier = subset ^ 1 << v
            allowed = _allowed(space, v, earlier) if earlier < subset else -1
            weights[v] = -math.inf
            if allowed >= 0:
                weights[v] = sums[earlier] + total(space, walk, scratch.memo, v, allowed)
            best = max(best, weights[v])
        for v in range(n):
            weights[v] = math.exp(weights[v] - best) if weights[v] > -math.inf else 0.0
            whole += weights[v]
        sums[subset] = best + math.log(whole)
        for v in range(n):
            weights[v] /= whole
    for s in range(len(masks)):
        subset = len(sums) - 1
        for place in range(n - 1, -1, -1):
            left, chosen = uniform(stream), int64(0)
            for v in range(n):
                if left > 0 and last[subset, v] > 0:
                    left, chosen = left - last[subset, v], v
            subset ^= 1 << chosen
            allowed = _allowed(space, chosen, subset)
            path[s, chosen] = (place + 0.5) / n
            masks[s, chosen] = draw_parents(space, walk, scratch.memo, chosen, allowed, stream)
