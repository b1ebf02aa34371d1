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
    features: Array
    solved: Array  # see `_solve`
    blocks: Array


@inlined
def _bit(slot: int) -> int:
    return int64(1) << (SLOTS - 1 - slot)  # type: ignore[no-any-return]


@inlined
def _gather(walk: Walk, column: int, at: int) -> int:
    first = walk.model.first_feature
    for feature in range(first[column], first[column + 1]):
        walk.features[at] = feature
        at += 1
    return at


@inlined
def _solve(walk: Walk, y: int, mask: int) -> tuple[int, int, int, int]:
    """Line up the features of the parents, of y, and of the other candidates. Return where each part ends.

    With L·Lᵀ the correlations of the first two parts, `solved` becomes L⁻¹ times their correlations
    with all three, followed by L⁻¹ itself. The required parents end at the first number returned.
    """
    model = walk.model
    features = walk.features
    solved = walk.solved
    correlations = model.correlations[model.matrix[y]]
    n = int64(0)
    for k in range(model.required.shape[1]):
        if model.required[y, k] >= 0:
            n = _gather(walk, int64(model.required[y, k]), n)
    free = n
    for slot in range(walk.steps.shape[1]):
        if mask & _bit(slot):
            n = _gather(walk, int64(model.candidates[y, slot]), n)
    start = n
    end = n = _gather(walk, y, n)
    for slot in range(walk.steps.shape[1]):
        if model.candidates[y, slot] >= 0 and not mask & _bit(slot):
            n = _gather(walk, int64(model.candidates[y, slot]), n)
    for i in range(end):
        row = solved[i, i : n + end]
        source = correlations[features[i]]
        for j in range(len(row)):
            row[j] = source[np.uint64(features[i + j])] if i + j < n else j == n
        for k in range(0, i - 1, 2):  # two rows at a time, which halves the passes
            first = solved[k, i:]
            second = solved[k + 1, i:]
            a = solved[k, i]
            b = solved[k + 1, i]
            for j in range(n + 1):
                row[j] -= a * first[j] + b * second[j]
        if i % 2:
            first = solved[i - 1, i:]
            a = solved[i - 1, i]
            for j in range(n + 1):
                row[j] -= a * first[j]
        a = 1 / math.sqrt(row[0])
        for j in range(n + 1):
            row[j] *= a
    return free, start, end, n


@inlined
def _ratio(walk: Walk, y: int, at: int, size: int, start: int, end: int, is_parent: bool) -> float:
    """By how much y changes the determinant of a candidate's covariance, or of a parent's precision."""
    correlations = walk.model.correlations[walk.model.matrix[y]]
    blocks = walk.blocks
    solved = walk.solved
    ratio = 1.0
    for i in range(size):
        for j in range(i, size):
            value = 0.0 if is_parent else correlations[walk.features[at + i], walk.features[at + j]]
            for side in range(2):
                for k in range(start if side else 0, end if side else start):
                    value -= solved[np.uint64(k), np.uint64(at + i)] * solved[np.uint64(k), np.uint64(at + j)]
                blocks[side, i, j] = value
                for k in range(i):
                    blocks[side, i, j] -= blocks[side, k, i] * blocks[side, k, j] / blocks[side, k, k]
        ratio *= blocks[0, i, i] / blocks[1, i, i]
    return ratio


@kernel
def _describe(walk: Walk, number: int, y: int, mask: int) -> None:
    """Set a family's score, and the gain from adding or dropping each candidate."""
    model = walk.model
    family = walk.families[number]
    steps = walk.steps[number]
    free, start, end, n = _solve(walk, y, mask)
    family.key = y << SLOTS | mask
    family.score = 0.0
    family.improving = 0
    for i in range(start, end):
        family.score -= model.n_rows[y] * math.log(walk.solved[i, i])
    next_parent = n + free
    next_other = end
    for slot in range(len(steps)):
        x = model.candidates[y, slot]
        is_parent = mask & _bit(slot) != 0
        gain = -math.inf
        if x >= 0:
            size = model.first_feature[x + 1] - model.first_feature[x]
            ratio = _ratio(walk, y, next_parent if is_parent else next_other, size, start, end, is_parent)
            gain = model.n_rows[y] / 2 * math.log(ratio)
            if is_parent:
                gain = gain - model.log_odds[y, slot]
                next_parent = next_parent + size
                family.score += model.log_odds[y, slot]
            else:
                gain = gain + model.log_odds[y, slot]
                next_other = next_other + size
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
    mask = walk.families[number].key & MASK if number >= 0 else int64(0)
    if number < 0 or mask & ~allowed:
        number = _find(walk, y, mask & allowed)
    for _ in range(ROOM // 2):
        steps = walk.steps[number]
        open_ = walk.families[number].improving & allowed
        if not open_:
            break
        chosen = int64(0)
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
