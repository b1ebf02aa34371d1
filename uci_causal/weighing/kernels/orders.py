"""Gibbs sampling of an order of the columns, with each column's parents summed out.

Each column has a position in (0, 1), and may take as parents those of its candidates that come
earlier. A step moves one column among its neighbours. Sets of candidates are bit masks.
"""

import math
from typing import NamedTuple

import numpy as np

from uci_causal.compiled import Array, entry, inlined, int64, kernel

_NEGLIGIBLE = 9.0  # nats below the best family that an order allows
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HOPELESS = 20.0  # nats below the best gap
MEMO_BITS = 9
NEIGHBOUR = np.dtype([("column", "i8"), ("its_bit", "i8"), ("my_bit", "i8"), ("side", "i8")])
GAP = np.dtype([("end", "f8"), ("weight", "f8"), ("neighbour", "i8")])
MEMO = np.dtype([("allowed", "i8"), ("total", "f8")])


class Space(NamedTuple):
    """Column y has the families from `first_family[y]` on, best first, and its neighbours alike.

    A neighbour's `side` is -1 if it must come earlier, 1 if later, and else 0.
    """

    first_family: Array
    masks: Array
    scores: Array
    first_neighbour: Array
    neighbours: Array


@kernel
def _sum_weights(masks: Array, scores: Array, start: int, end: int, allowed: int) -> float:
    best, total = -math.inf, 0.0
    for f in range(start, end):
        if scores[f] < best - _NEGLIGIBLE:
            break
        if masks[f] & ~allowed == 0:
            best = max(best, scores[f])
            total += math.exp(scores[f] - best)
    return best + math.log(total)


@inlined
def _total(space: Space, memo: Array, y: int, allowed: int) -> float:
    """The log of the summed weights of y's families within `allowed`."""
    known = memo[np.uint64(y), np.uint64(allowed) * _GOLDEN >> np.uint64(64 - MEMO_BITS)]
    if known.allowed != allowed:
        first = space.first_family
        known.allowed, known.total = (
            allowed,
            _sum_weights(space.masks, space.scores, first[y], first[y + 1], allowed),
        )
    return float(known.total)


@inlined
def _move(
    space: Space,
    memo: Array,
    v: int,
    positions: Array,
    allowed: Array,
    gaps: Array,
    coldness: float,
    chance: float,
) -> None:
    """Draw v's position given all the others."""
    neighbours, start = space.neighbours, space.first_neighbour[v]
    n, lowest, highest = space.first_neighbour[v + 1] - start, 0.0, 1.0
    for i in range(n):  # insertion sort: gap i ends at the i-th earliest neighbour
        other, at = neighbours[start + i], i
        position = positions[other.column]
        while at > 0 and gaps[at - 1].end > position:
            gaps[at].end, gaps[at].neighbour = gaps[at - 1].end, gaps[at - 1].neighbour
            at -= 1
        gaps[at].end, gaps[at].neighbour = position, start + i
        lowest = max(lowest, position) if other.side < 0 else lowest
        highest = min(highest, position) if other.side > 0 else highest
    gaps[n].end = 1
    mine, others, best = int64(0), 0.0, -math.inf
    for i in range(n + 1):
        gaps[i].weight = (
            others + _total(space, memo, v, mine) if lowest < gaps[i].end <= highest else -math.inf
        )
        best = max(best, gaps[i].weight)
        if i < n:
            other = neighbours[gaps[i].neighbour]
            mine |= other.its_bit
            if other.my_bit:
                others += _total(space, memo, other.column, allowed[other.column] & ~other.my_bit)
                others -= _total(space, memo, other.column, allowed[other.column] | other.my_bit)
    total = begin = 0.0
    for i in range(n + 1):
        loss = (gaps[i].weight - best) * coldness
        gaps[i].weight = math.exp(loss) * (gaps[i].end - begin) if loss > -_HOPELESS else 0.0
        total, begin = total + gaps[i].weight, gaps[i].end
    left, begin, chosen = chance * total, 0.0, 0
    while chosen < n and left >= gaps[chosen].weight:
        left, begin = left - gaps[chosen].weight, gaps[chosen].end
        chosen += 1
    position = begin + (gaps[chosen].end - begin) * (chance * 4096 % 1)  # its later digits are as random
    if not max(begin, lowest) < position < min(gaps[chosen].end, highest):  # by rounding
        return
    positions[v], allowed[v] = position, 0
    for i in range(n):
        other = neighbours[gaps[i].neighbour]
        allowed[v] |= other.its_bit if i < chosen else 0
        allowed[other.column] = allowed[other.column] & ~other.my_bit | (0 if i < chosen else other.my_bit)


@entry
def sample_dags(
    space: Space,
    heats: Array,
    chances: Array,
    path: Array,
    memo: Array,
    allowed: Array,
    gaps: Array,
    chosen: Array,
) -> None:
    """One sweep for each heat. Sweep s moves from path[s] to path[s + 1], and the last ones draw a DAG."""
    for v in range(len(allowed)):
        allowed[v] = 0
        for i in range(space.first_neighbour[v], space.first_neighbour[v + 1]):
            other = space.neighbours[i]
            allowed[v] |= other.its_bit if path[0, other.column] < path[0, v] else 0
    for s in range(len(heats)):
        positions, sample = path[s + 1], s + len(chosen) - len(heats)
        for v in range(len(allowed)):
            positions[v] = path[s, v]
        for v in range(len(allowed)):
            _move(space, memo, v, positions, allowed, gaps, 1 / heats[s], chances[s, v, 0])
        for v in range(len(allowed) if sample >= 0 else 0):
            total, left = _total(space, memo, v, allowed[v]), chances[s, v, 1]
            for f in range(space.first_family[v], space.first_family[v + 1]):
                if space.masks[f] & ~allowed[v] == 0:
                    chosen[sample, v] = f
                    left -= math.exp(space.scores[f] - total)
                    if left <= 0:
                        break
