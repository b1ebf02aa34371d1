"""The marginal likelihood under Dirichlet priors that expect the parents' effects to add up."""

import math
from typing import NamedTuple

from uci_causal.compiled import Array, inlined, kernel
from uci_causal.discovery.averaging.kernels.cells import Cells

_STIRLING_FROM = 8.0


class Additive(NamedTuple):
    """The strengths of these priors, and one thread's scratch space."""

    strengths: Array
    fitted: Array  # [combination · levels + level]: their centre
    observed: Array  # [level of a parent · levels + level]: its table with the column
    expected: Array  # and that table under the centre


@inlined
def log_gamma(x: float) -> float:
    """By Stirling's series, which is good to 1e-5 from 8 on."""
    return (x - 0.5) * math.log(x) - x + 0.9189385332046728 + 1 / (12 * x)


@kernel
def fit_parent(
    space: Cells, n: int, digits: Array, radix: int, margin: Array, row: float, work: Additive
) -> None:
    """A step of iterative proportional fitting, towards one parent's table with the column.

    Each level of the parent gets one more row, which counts `row`, so that the centre has no zeros.
    """
    width = len(margin)
    for at in range(0, radix * width, width):
        for level in range(width):
            work.observed[at + level] = work.expected[at + level] = row * margin[level]
    for c in range(n):
        at = digits[c] * width
        total = 0
        for k in range(space.starts[c], space.starts[c + 1]):
            work.observed[at + space.cells[k, 0]] += space.cells[k, 1]
            total += space.cells[k, 1]
        for level in range(width):
            work.expected[at + level] += total * work.fitted[c * width + level]
    for at in range(radix * width):
        work.observed[at] /= work.expected[at]
    for c in range(n):
        whole = 0.0
        for level in range(width):
            work.fitted[c * width + level] *= work.observed[digits[c] * width + level]
            whole += work.fitted[c * width + level]
        for level in range(width):
            work.fitted[c * width + level] /= whole


@kernel
def likelihood_around(
    space: Cells, n: int, width: int, rows_per_count: float, fitted: Array, strength: float
) -> float:
    """The cells' part of the log. Small counts are multiplied up, which saves their logarithms."""
    log = 0.0
    product = 1.0
    for c in range(n):
        for k in range(space.starts[c], space.starts[c + 1]):
            x = strength * fitted[c * width + space.cells[k, 0]]
            count = rows_per_count * space.cells[k, 1]
            while count >= 1 and min(x, count) < _STIRLING_FROM:
                product *= x
                x += 1
                count -= 1
            if count:
                log += log_gamma(x + count) - log_gamma(x) if count >= 1 else count * math.log(x)
            if not 1e-100 < product < 1e100:
                log += math.log(product)
                product = 1.0
    return log + math.log(product)
