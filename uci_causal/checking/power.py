"""Whether a test that found nothing could have found something."""

from collections.abc import Iterable, Iterator
from itertools import islice
from statistics import NormalDist

import numpy as np

from uci_causal.catalogue import UNINFORMATIVE
from uci_causal.independence.kernels.arrays import N, X, Y, Z
from uci_causal.independence.questions import Finding
from uci_causal.independence.rules import Query
from uci_causal.independence.tester import Tester

# The strengths that a test must be able to find. A claim counts as tested if a plain violation would have
# shown. To say that a drawn edge has no support takes more.
PLAIN_VIOLATION = 0.3
MODEST_EDGE = 0.2
_POWER = 0.8
_TESTS_AT_ONCE = 64  # whose tables are in memory together


def have_power(
    tester: Tester, tests: Iterable[tuple[Query, Finding]], alpha: float, strength: float
) -> Iterator[bool]:
    """Whether each test would find a dependence of this strength at level α in four samples of five."""
    z = NormalDist().inv_cdf(_POWER) - NormalDist().inv_cdf(alpha / 2)
    tests = iter(tests)
    while some := list(islice(tests, _TESTS_AT_ONCE)):
        known = [
            0.0 if found.method == UNINFORMATIVE or found.least_p > alpha else tester.information(query)
            for query, found in some
        ]
        information = np.array(known, float)
        exact = np.flatnonzero(np.isnan(information))
        if len(exact):
            information[exact] = _information([tester.counts(some[i][0]) for i in exact])
        yield from (information >= (z / strength) ** 2).tolist()


def _information(tables: list[np.ndarray]) -> np.ndarray:
    """[test]: each stratum's rows but one, times twice the chance that two of them differ, for either end."""
    counts = np.concatenate(tables)
    test = np.repeat(np.arange(len(tables)), list(map(len, tables)))
    is_first = (np.diff(counts[:, Z], prepend=-1) != 0) | (np.diff(test, prepend=-1) != 0)
    stratum = is_first.cumsum() - 1
    sizes = np.bincount(stratum, counts[:, N])
    information = sizes - 1
    for end in (X, Y):
        n_levels = int(counts[:, end].max(initial=0)) + 1
        margins, margin_of_cell = np.unique(stratum * n_levels + counts[:, end], return_inverse=True)
        totals = np.bincount(margin_of_cell, counts[:, N])
        alike = np.bincount(margins // n_levels, totals * (totals - 1)) / np.maximum(1, sizes * (sizes - 1))
        information *= np.minimum(1, 2 * (1 - alike))
    return np.bincount(test[is_first], information, len(tables))
