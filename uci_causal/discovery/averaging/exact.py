"""The exact sum over all orders of a few columns, by Koivisto and Sood's (2004) recursion over subsets.

A set of columns is a number with a bit for each. Weights are logarithms.
"""

import numpy as np

from uci_causal.discovery.averaging.candidates import Candidates, Dags
from uci_causal.discovery.averaging.kernels.space import SLOTS

IMPOSSIBLE = -1e30  # a finite stand-in for the log of zero, so that differences stay defined


def draw_exactly(candidates: Candidates, scores: np.ndarray, n_dags: int) -> Dags:
    """Independent draws. `scores[y]` has a weight for each subset of y's candidates, by its mask's top bits.

    The draws follow a fixed stream, so that no seed has a say.
    """
    rng = np.random.default_rng(0)
    n = len(scores)
    columns = np.arange(n)
    partial_sums = _sums_over_subsets(scores)
    allowed, has_required = _allowed(candidates)
    totals = np.where(has_required, partial_sums[-1][columns, allowed], IMPOSSIBLE)
    last = _last_column_probabilities(totals).cumsum(axis=1)

    left = np.full(n_dags, 2**n - 1)
    positions = np.empty((n_dags, n))
    masks = np.empty((n_dags, n), np.int64)
    draws = np.arange(n_dags)
    for place in reversed(range(n)):
        chosen = (last[left] <= rng.random((n_dags, 1)) * last[left, -1:]).sum(axis=1)
        left ^= 1 << chosen
        positions[draws, chosen] = (place + 0.5) / n
        masks[draws, chosen] = allowed[left, chosen]

    cells = masks + columns * scores.shape[1]
    for bit in reversed(range(candidates.width)):
        without = cells & ~(1 << bit)
        log_dropped = partial_sums[bit].take(without) - partial_sums[bit + 1].take(cells)
        cells = np.where(rng.standard_exponential(cells.shape) > -log_dropped, without, cells)
    return Dags(cells % scores.shape[1] << (SLOTS - candidates.width), positions)


def _sums_over_subsets(scores: np.ndarray) -> list[np.ndarray]:
    """Entry k sums, for each mask, over the subsets that differ from it in the lowest k bits only."""
    sums = [scores]
    for bit in range(scores.shape[1].bit_length() - 1):
        summed = sums[-1].copy()
        halves = summed.reshape(-1, 2, 1 << bit)
        without = halves[:, 0].ravel()
        having = halves[:, 1].ravel()
        ratio = np.exp(np.maximum(-40, -np.abs(without - having)))
        halves[:, 1] = (np.maximum(without, having) + np.log(1 + ratio)).reshape(-1, 1 << bit)
        sums.append(summed)
    return sums


def _allowed(candidates: Candidates) -> tuple[np.ndarray, np.ndarray]:
    """[set, y]: the mask of y's candidates in the set, and whether it holds y's required parents."""
    n = len(candidates.bits)
    allowed = np.zeros((1, n), np.int64)
    for x in range(n):
        bits = [slots.get(x, 0) >> (SLOTS - candidates.width) for slots in candidates.bits]
        allowed = np.concatenate([allowed, allowed | bits])
    required = np.array([sum(1 << x for x in candidates.parents(y, 0)) for y in range(n)])
    return allowed, np.arange(2**n)[:, None] & required == required


def _last_column_probabilities(totals: np.ndarray) -> np.ndarray:
    """[set, y]: the probability that y ends an order of the set. `totals[set, y]` is y's weight after it."""
    n_sets, n = totals.shape
    sizes = np.bitwise_count(np.arange(n_sets))
    columns = np.arange(n)
    sums = np.zeros(n_sets)
    last = np.zeros(totals.shape)
    for size in range(1, n + 1):
        sets = np.flatnonzero(sizes == size)
        earlier = sets[:, None] ^ 1 << columns
        weights = np.where(earlier < sets[:, None], sums[earlier] + totals[earlier, columns], -np.inf)
        best = weights.max(axis=1)
        last[sets] = np.exp(weights - best[:, None])
        sums[sets] = best + np.log(last[sets].sum(axis=1))
    return last
