"""The statistics straight from their definitions, and their exact permutation laws. Slow and plain."""

from itertools import permutations, product
from math import factorial, prod

import numpy as np

from uci_causal.data.coding.coder import encode_counts
from uci_causal.independence.tester import Tester
from uci_causal.options import TestOptions


def kernel_u(xs, ys, w, v):
    """The paper's U-statistic: the mean of its order-4 kernel over all ordered quadruples of rows."""
    x, y = np.eye(len(w))[xs], np.eye(len(v))[ys]
    phi = x[:, None, :, None] * (y[:, None, None, :] - y[None, :, None, :])
    inner = np.einsum("ijqr,klqr,q,r->ijkl", phi, phi, w, v)
    return np.mean([inner[rows] for rows in permutations(range(len(xs)), 4)])


def u_statistic(strata, weighted):
    total = 0.0
    for table in strata:
        sigma = table.sum()
        if sigma < 4:
            continue
        caps = np.minimum(sigma, table.shape) * weighted
        w, v = (1 / (1 + cap * table.sum(axis) / sigma) for cap, axis in zip(caps, (1, 0), strict=True))
        xs, ys = np.divmod(np.repeat(np.arange(table.size), table.ravel()), table.shape[1])
        total += sigma * (np.sqrt(caps.prod()) if weighted else 1) * kernel_u(xs, ys, w, v)
    return total


def between_strata(strata):
    """The pooled term C."""
    used = [t for t in strata if min(np.count_nonzero(t.sum(0)), np.count_nonzero(t.sum(1))) > 1]
    w, v = (1 / (1 + sum(t.sum(axis) * (1 - t.sum(axis) / t.sum()) for t in used)) for axis in (1, 0))
    residuals = [t - np.outer(t.sum(1), t.sum(0)) / t.sum() for t in used]
    return sum(w @ (first * second) @ v for first, second in permutations(residuals, 2))


def _tables(rows, columns):
    if len(rows) == 1:
        yield [columns]
        return
    for first in product(*(range(min(rows[0], total) + 1) for total in columns)):
        if sum(first) == rows[0]:
            yield from ([first, *rest] for rest in _tables(rows[1:], tuple(np.subtract(columns, first))))


def stratum_law(table):
    """Each table with these margins, and its chance when Y is permuted."""
    rows, columns = table.sum(1).tolist(), tuple(table.sum(0).tolist())
    constant = prod(map(factorial, [*rows, *columns])) / factorial(sum(rows))
    others = map(np.array, _tables(rows, columns))
    return [(other, constant / prod(map(factorial, other.flat))) for other in others]


def null_law(strata):
    """All lists of stratum tables with these margins, and their chances."""
    cases = list(product(*map(stratum_law, strata)))
    return [[table for table, _ in case] for case in cases], np.array(
        [prod(p for _, p in case) for case in cases]
    )


def mantel(strata):
    """The trend statistic L, with the mid-ranks of all rows as scores."""
    whole = np.sum(strata, axis=0)
    s, t = (np.cumsum(margin) - (margin - 1) / 2 for margin in (whole.sum(1), whole.sum(0)))
    return sum(s @ (table - np.outer(table.sum(1), table.sum(0)) / table.sum()) @ t for table in strata)


def our_tester(strata, statistic, ordered=False, n_permutations=1):
    """Not a definition: the package's own tester for these strata, to set beside them."""
    return Tester(encode_counts(np.moveaxis(strata, 0, -1), ordered), TestOptions(statistic, n_permutations))
