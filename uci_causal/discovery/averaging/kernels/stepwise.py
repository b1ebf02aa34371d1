"""The regression's families, found as they are needed. `scores/regression.py` has the formula.

Among the candidates that an order allows, a stepwise search finds the best family, starting from the
column's last one. Each parent that could be added or dropped at a gain Δ multiplies its weight by
1 + exp(Δ), which gives their sum. Every family met is kept with all its gains, so most steps only
follow a pointer.
"""

import math
from typing import NamedTuple

import numpy as np

from uci_causal.compiled import Array, Record, inlined, int64, kernel
from uci_causal.discovery.averaging.kernels.space import GOLDEN, MASK, SLOTS
from uci_causal.independence.kernels.chance import uniform

FAMILY = np.dtype([("key", "i8"), ("score", "f8"), ("improving", "i8")])  # a mask of the gains above 0
STEP = np.dtype([("gain", "f4"), ("spread", "f4"), ("next", "i4")])  # Δ, log(1 + exp(Δ)), the family or -1
ROOM = 16 * SLOTS  # families that one sum or draw may add
_HOPELESS = -8.0  # nats
_TIE = 1e-4  # nats. A smaller gain is no step, so that rounding cannot lead in a circle


class Model(NamedTuple):
    """Column y has the features from `first_feature[y]` on, and uses `correlations[matrix[y]]`."""

    correlations: Array
    matrix: Array
    n_rows: Array
    first_feature: Array
    required: Array
    candidates: Array
    log_odds: Array


class Walk(NamedTuple):
    """The model, and one thread's families so far."""

    model: Model
    latest: Array  # each column's last best family, or -1
    n_kept: Array
    families: Array
    steps: Array  # [family, slot]
    hashed: Array  # families by their keys; -1 is free
    reach: Array  # [y, d]: the candidates with more than d features end at this place in `features`
    features: Array  # of a column's candidates, its required parents, and itself
    pivots: Array  # the places in `features` of the parents' features, and then of the column's
    factors: Array
    solved: Array  # see `_eliminate`
    products: Array  # [parents' rows or the column's, distance, place]: see `_sum_products`
    blocks: Array


@inlined
def _bit(slot: int) -> int:
    return 1 << (SLOTS - 1 - slot)


@inlined
def _line_up(walk: Walk, column: int, is_pivot: bool, n: int, n_pivots: int) -> tuple[int, int]:
    """Append a column's features to the n so far."""
    first = walk.model.first_feature
    for feature in range(first[column], first[column + 1]) if column >= 0 else range(0):
        walk.features[n] = feature
        walk.pivots[n_pivots] = n
        n += 1
        n_pivots += is_pivot
    return n, n_pivots


@kernel
def _eliminate(walk: Walk, correlations: Array, i: int, n: int) -> float:
    """Fill row i of `solved`, and return the variance that the earlier pivots leave of pivot i.

    With L·Lᵀ the correlations of the pivots, `solved` is L⁻¹ times their correlations with all n
    features. But in the pivots' own places it is L⁻¹.
    """
    solved = walk.solved
    row = solved[i]
    factors = walk.factors
    pivot = walk.pivots[i]
    source = correlations[walk.features[pivot]]
    for j in range(n):
        row[j] = source[np.uint64(walk.features[j])]
    variance: float = row[pivot]
    row[pivot] = 1
    for k in range(i):
        factors[k] = solved[k, pivot]
        variance -= factors[k] * factors[k]
        solved[k, pivot] = row[walk.pivots[k]] = 0
    for k in range(0, i - 3, 4):  # four rows at a time, which saves passes
        a, b, c, d = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for j in range(n):
            first_two = a * solved[k, j] + b * solved[k + 1, j]
            row[j] -= first_two + (c * solved[k + 2, j] + d * solved[k + 3, j])
    for k in range(i - i % 4, i):
        a = factors[k]
        for j in range(n):
            row[j] -= a * solved[k, j]
    scale = 1 / math.sqrt(variance)
    for j in range(n):
        row[j] *= scale
    return variance


@kernel
def _sum_products(solved: Array, start: int, end: int, distance: int, sums: Array) -> None:
    """Over these rows, the products of each entry with the one at this distance after it."""
    for j in range(len(sums)):
        sums[j] = 0
    for k in range(start, end):
        row = solved[k]
        later = row[distance:]
        for j in range(len(sums)):
            sums[j] += row[j] * later[j]


@inlined
def _ratio(walk: Walk, correlations: Array, at: int, size: int, is_parent: bool) -> float:
    """By how much y changes the determinant of a candidate's covariance, or of a parent's precision."""
    blocks = walk.blocks
    ratio = 1.0
    for i in range(size):
        for j in range(i, size):
            alone = 0.0 if is_parent else correlations[walk.features[at + i], walk.features[at + j]]
            blocks[0, i, j] = alone - walk.products[0, j - i, at + i]
            blocks[1, i, j] = blocks[0, i, j] - walk.products[1, j - i, at + i]
        for k in range(i):
            without_y = blocks[0, k, i] / blocks[0, k, k]
            given_y = blocks[1, k, i] / blocks[1, k, k]
            for j in range(i, size):
                blocks[0, i, j] -= without_y * blocks[0, k, j]
                blocks[1, i, j] -= given_y * blocks[1, k, j]
        ratio *= blocks[0, i, i] / blocks[1, i, i]
    return ratio


@kernel
def _describe(walk: Walk, number: int, y: int, mask: int) -> None:
    """Set a family's score, and the gain from adding or dropping each candidate."""
    model = walk.model
    family = walk.families[number]
    steps = walk.steps[number]
    correlations = model.correlations[model.matrix[y]]
    n = start = 0
    for slot in range(len(steps)):
        n, start = _line_up(walk, int64(model.candidates[y, slot]), mask & _bit(slot) != 0, n, start)
    for k in range(model.required.shape[1]):
        n, start = _line_up(walk, int64(model.required[y, k]), True, n, start)
    n, end = _line_up(walk, y, True, n, start)
    family.key = y << SLOTS | mask
    family.score = 0.0
    family.improving = 0
    for i in range(end):
        variance = _eliminate(walk, correlations, i, n)
        if i >= start:
            family.score -= model.n_rows[y] / 2 * math.log(variance)
    for distance in range(len(walk.blocks[0])):
        reach = max(0, walk.reach[y, distance] - distance)
        _sum_products(walk.solved, 0, start, distance, walk.products[0, distance, :reach])
        _sum_products(walk.solved, start, end, distance, walk.products[1, distance, :reach])
    at = 0
    for slot in range(len(steps)):
        x = model.candidates[y, slot]
        is_parent = mask & _bit(slot) != 0
        gain = -math.inf
        if x >= 0:
            size = model.first_feature[x + 1] - model.first_feature[x]
            gain = model.n_rows[y] / 2 * math.log(_ratio(walk, correlations, at, size, is_parent))
            gain += -model.log_odds[y, slot] if is_parent else model.log_odds[y, slot]
            family.score += model.log_odds[y, slot] * is_parent
            at += size
        steps[slot].gain = gain
        steps[slot].next = -1
        steps[slot].spread = math.log(1 + math.exp(gain)) if _HOPELESS < gain <= _TIE else 0.0
        family.improving |= _bit(slot) if gain > _TIE else 0


@kernel
def _find(walk: Walk, y: int, mask: int) -> int:
    key = y << SLOTS | mask
    hashed = walk.hashed
    mixed = np.uint64(key) * GOLDEN
    place = int64((mixed ^ mixed >> np.uint64(32)) * GOLDEN >> np.uint64(32)) & (len(hashed) - 1)
    while hashed[place] >= 0 and walk.families[hashed[place]].key != key:
        place = (place + 1) & (len(hashed) - 1)
    if hashed[place] < 0:
        hashed[place] = walk.n_kept[0]
        walk.n_kept[0] += 1
        _describe(walk, int64(hashed[place]), y, mask)
    return int64(hashed[place])  # type: ignore[no-any-return]


@inlined
def _toggle(walk: Walk, number: int, slot: int) -> int:
    step = walk.steps[number, slot]
    key = walk.families[number].key
    if step.next < 0:
        step.next = _find(walk, key >> SLOTS, key & MASK ^ _bit(slot))
    return int64(step.next)  # type: ignore[no-any-return]


@kernel
def _forget(walk: Walk) -> None:
    """Make room. That changes no answer."""
    for y in range(len(walk.latest)):
        walk.latest[y] = walk.families[walk.latest[y]].key & MASK if walk.latest[y] >= 0 else 0
    walk.n_kept[0] = 0
    for place in range(len(walk.hashed)):
        walk.hashed[place] = -1
    for y in range(len(walk.latest)):
        walk.latest[y] = _find(walk, y, walk.latest[y])


@inlined
def _best(walk: Walk, y: int, allowed: int) -> int:
    if walk.n_kept[0] + ROOM > len(walk.families):
        _forget(walk)
    number: int = walk.latest[y]
    mask = walk.families[number].key & MASK if number >= 0 else 0
    if number < 0 or mask & ~allowed:
        number = _find(walk, y, mask & allowed)
    for _ in range(ROOM // 2):
        steps = walk.steps[number]
        open_ = walk.families[number].improving & allowed
        if not open_:
            break
        chosen = 0
        most = np.float32(0)
        for slot in range(len(steps)):
            if open_ & _bit(slot) and steps[slot].gain > most:
                chosen = slot
                most = steps[slot].gain
        number = _toggle(walk, number, chosen)
    walk.latest[y] = number
    return number


@kernel
def sum_near_best(walk: Walk, y: int, allowed: int) -> float:
    number = _best(walk, y, allowed)
    steps = walk.steps[number]
    total = walk.families[number].score
    for slot in range(len(steps)):
        total += steps[slot].spread * (allowed >> (SLOTS - 1 - slot) & 1)
    return float(total)


@kernel
def draw_near_best(walk: Walk, y: int, allowed: int, stream: Record) -> int:
    """Gibbs moves from the best family: exchange each parent for a rival, then add or drop each candidate."""
    number = _best(walk, y, allowed)
    best = walk.families[number].key & MASK
    for slot in range(walk.steps.shape[1]):
        if best & _bit(slot):
            number = _toggle(walk, number, slot)
            steps = walk.steps[number]
            free = allowed & ~walk.families[number].key
            chosen = slot
            weights = 1.0
            for rival in range(len(steps)):
                if rival != slot and free & _bit(rival) and steps[rival].gain - steps[slot].gain > _HOPELESS:
                    weight = math.exp(min(50.0, steps[rival].gain - steps[slot].gain))
                    weights += weight
                    chosen = rival if uniform(stream) * weights < weight else chosen
            number = _toggle(walk, number, chosen)
    for slot in range(walk.steps.shape[1]):
        if allowed & _bit(slot) and uniform(stream) * (1 + math.exp(-walk.steps[number, slot].gain)) < 1:
            number = _toggle(walk, number, slot)
    return walk.families[number].key & MASK  # type: ignore[no-any-return]
