"""Gibbs sampling of an order of the columns, with each column's parents summed out.

Each column has a position in (0, 1), and may take as parents those of its candidates that come
earlier. A step moves one column among its neighbours. Sets of candidates are bit masks.
"""

import math

from uci_causal.compiled import Array, entry, inlined
from uci_causal.discovery.averaging.kernels.space import Scratch, Space
from uci_causal.discovery.averaging.kernels.stepwise import Walk
from uci_causal.discovery.averaging.kernels.sums import draw_parents, total
from uci_causal.independence.kernels.chance import uniform

_HOPELESS = 20.0  # nats below the best gap


@inlined
def _move(space: Space, walk: Walk | None, scratch: Scratch, v: int, positions: Array, heat: float) -> None:
    """Draw v's position given all the others."""
    memo = scratch.memo
    allowed = scratch.allowed
    gaps = scratch.gaps
    stream = scratch.stream[0]
    neighbours = space.neighbours
    start = space.first_neighbour[v]
    n = space.first_neighbour[v + 1] - start
    lowest = 0.0
    highest = 1.0
    for i in range(n):  # insertion sort: gap i ends at the i-th earliest neighbour
        other = neighbours[start + i]
        at = i
        position = positions[other.column]
        while at > 0 and gaps[at - 1].end > position:
            gaps[at].end = gaps[at - 1].end
            gaps[at].neighbour = gaps[at - 1].neighbour
            at -= 1
        gaps[at].end = position
        gaps[at].neighbour = start + i
        lowest = max(lowest, position) if other.side < 0 else lowest
        highest = min(highest, position) if other.side > 0 else highest
    gaps[n].end = 1
    mine = 0
    others = 0.0
    best = -math.inf
    for i in range(n + 1):
        gaps[i].weight = (
            others + total(space, walk, memo, v, mine) if lowest < gaps[i].end <= highest else -math.inf
        )
        best = max(best, gaps[i].weight)
        if i < n:
            other = neighbours[gaps[i].neighbour]
            mine |= other.its_bit
            if other.my_bit:
                others += total(space, walk, memo, other.column, allowed[other.column] & ~other.my_bit)
                others -= total(space, walk, memo, other.column, allowed[other.column] | other.my_bit)
    whole = begin = 0.0
    for i in range(n + 1):
        loss = (gaps[i].weight - best) / heat
        gaps[i].weight = math.exp(loss) * (gaps[i].end - begin) if loss > -_HOPELESS else 0.0
        whole = whole + gaps[i].weight
        begin = gaps[i].end
    left = uniform(stream) * whole
    begin = 0.0
    chosen = 0
    while chosen < n and left >= gaps[chosen].weight:
        left = left - gaps[chosen].weight
        begin = gaps[chosen].end
        chosen += 1
    position = begin + (gaps[chosen].end - begin) * uniform(stream)
    if not max(begin, lowest) < position < min(gaps[chosen].end, highest):  # by rounding
        return
    positions[v] = position
    allowed[v] = 0
    for i in range(n):
        other = neighbours[gaps[i].neighbour]
        allowed[v] |= other.its_bit if i < chosen else 0
        allowed[other.column] = allowed[other.column] & ~other.my_bit | (0 if i < chosen else other.my_bit)


@entry
def run_chain(
    space: Space,
    walk: Walk | None,
    scratch: Scratch,
    heats: Array,
    positions: Array,
    path: Array,
    masks: Array,
) -> None:
    """One sweep for each heat. The last ones leave their positions in `path`, and a DAG in `masks`."""
    allowed = scratch.allowed
    for v in range(len(allowed)):
        allowed[v] = 0
        for i in range(space.first_neighbour[v], space.first_neighbour[v + 1]):
            other = space.neighbours[i]
            allowed[v] |= other.its_bit if positions[other.column] < positions[v] else 0
    for s in range(len(heats)):
        for v in range(len(allowed)):
            _move(space, walk, scratch, v, positions, heats[s])
        kept = s + len(masks) - len(heats)
        for v in range(len(allowed) if kept >= 0 else 0):
            path[kept, v] = positions[v]
            masks[kept, v] = draw_parents(space, walk, scratch.memo, v, allowed[v], scratch.stream[0])
