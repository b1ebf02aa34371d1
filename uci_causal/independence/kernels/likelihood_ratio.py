"""Likelihood ratios against the permutation law. By Markov's inequality each proves a p-value.

Under that law a stratum's cells, taken in a fixed order, are hypergeometric given those before.
Let P be a cell's conditional law, and Q any other on its values that the earlier cells fix. Then
the product of Q/P over all cells has mean one, so it reaches 1/u with a chance of at most u.
Q ∝ P^β gains on any cell that is far from its expectation, and Q ∝ P·exp(λ·d·o) on a trend.
"""

import math

from uci_causal.compiled import Array, entry, int64, kernel
from uci_causal.independence.kernels.arrays import N, X, Y, Z

_NEGLIGIBLE = -36.0  # the logarithm of a term that cannot change a sum of doubles


@kernel
def _step(k: int, good: int, bad: int, n: int) -> float:
    """log P(k + 1) − log P(k)."""
    return math.log((good - k) * float(n - k) / ((k + 1.0) * (bad - n + k + 1)))


@kernel
def _add_cell(o: int, good: int, bad: int, n: int, slope: float, ways: Array, sums: Array) -> None:
    """Add log Q(o)/P(o) for each way. Logarithms are relative to P's mode, and both tails are log-concave."""
    least = max(0, n - bad)
    most = min(n, good)
    mode = max(least, min(most, int((n + 1.0) * (good + 1.0) / (good + bad + 2))))
    total = 1.0
    for j in range(len(ways)):
        sums[j] = 1
    for direction in (-1, 1):
        k = mode
        log_p = 0.0
        largest = 0.0
        while least <= k + direction <= most and largest > _NEGLIGIBLE:
            log_p += direction * _step(min(k, k + direction), good, bad, n)
            k += direction
            total = total + math.exp(log_p)
            largest = log_p
            for j in range(len(ways)):
                log_q = ways[j].power * log_p + ways[j].tilt * slope * (k - mode)
                sums[j] += math.exp(log_q)
                largest = max(largest, log_q)
    log_p = math.lgamma(mode + 1) + math.lgamma(good - mode + 1) + math.lgamma(n - mode + 1)
    log_p += math.lgamma(bad - n + mode + 1) - math.lgamma(bad - n + o + 1)
    log_p -= math.lgamma(o + 1) + math.lgamma(good - o + 1) + math.lgamma(n - o + 1)
    for j in range(len(ways)):
        log_q = ways[j].power * log_p + ways[j].tilt * slope * (o - mode)
        ways[j].log_ratio += log_q - log_p - math.log(sums[j] / total)


@entry
def add_log_ratios(
    counts: Array, x_scores: Array, y_scores: Array, ways: Array, left: Array, sums: Array
) -> None:
    """Go through sorted (z, x, y, count) rows. `left`, Y's counts not yet placed, starts as zeros."""
    at = 0
    while at < len(counts):
        end = at
        rows = 0
        x_total = 0.0
        y_total = 0.0
        while end < len(counts) and counts[end, Z] == counts[at, Z]:
            left[counts[end, Y]] += counts[end, N]
            rows += counts[end, N]
            x_total += counts[end, N] * x_scores[counts[end, X]]
            y_total += counts[end, N] * y_scores[counts[end, Y]]
            end += 1
        while at < end:
            x = counts[at, X]
            row_end = at
            wanted = 0
            while row_end < end and counts[row_end, X] == x:
                wanted += counts[row_end, N]
                row_end += 1
            unseen = rows
            y_unseen = y_total
            rows = rows - wanted
            x_total = x_total - wanted * x_scores[x]
            for y in range(len(left)):
                o = int64(counts[at, N] if at < row_end and counts[at, Y] == y else 0)
                unseen = unseen - left[y]
                y_unseen = y_unseen - left[y] * y_scores[y]
                if min(rows, wanted, left[y], unseen) > 0:
                    # What one more row in this cell adds to the expectation of Mantel's statistic.
                    slope = (x_scores[x] - x_total / rows) * (y_scores[y] - y_unseen / unseen)
                    _add_cell(o, left[y], unseen, wanted, slope, ways, sums)
                left[y] -= o
                wanted = wanted - o
                y_total = y_total - o * y_scores[y]
                at = at + (o > 0)
