"""The two models of one table, and how much its rows count under a design."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.design import effective_size
from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.features import can_regress, is_measured
from uci_causal.discovery.averaging.scores.regression import Regression
from uci_causal.discovery.averaging.scores.tables import Tables
from uci_causal.execution.workers import Workers
from uci_causal.independence.strata import Strata
from uci_causal.independence.tester import Tester

_COUNTS_PER_ROW = 16  # the table model needs whole counts, so it rounds weights to this fraction of a row


@contextmanager
def models_of(tester: Tester, observed: np.ndarray, n_jobs: int | None) -> Iterator["Models"]:
    """`observed[y]` is the column that holds the rows in which y was not set by an intervention."""
    units = tester.data.units
    strata = tester.strata
    if units is not None and units.weights is not None:
        strata = Strata(_as_counts(tester.data, units.weights))
    with Workers(strata, n_jobs) as workers:
        yield Models(tester, strata, workers, observed)


def trim(weights: np.ndarray) -> np.ndarray:
    """A row that counted as several would agree with itself, which a sparse table takes for evidence."""
    return weights.clip(max=1)


def _as_counts(data: CodedData, weights: np.ndarray) -> CodedData:
    """Scale the weights to add up to Kish's effective sample size."""
    trimmed = trim(weights * effective_size(weights) / weights.sum())
    counts = np.diff(np.floor(_COUNTS_PER_ROW * trimmed.cumsum() + 1 / 2), prepend=0).astype(np.int32)
    return replace(data, units=None).take(np.flatnonzero(counts), counts[counts > 0])


def _is_binned(tester: Tester, y: int) -> bool:
    """Ordered levels of about equal size are the quantile bins of a measurement that we do not have."""
    if tester.data.levels[y] < hyperparameters.FEWEST_BINS or min(tester.data.ranks[y]) < 0:
        return False
    sizes = tester.strata.level_sizes(y)
    return bool(sizes.max() <= hyperparameters.EVEN_BINS * sizes.min())


class Models:
    """Under a design the evidence is that of the effective sample size, from the median design effect.

    `inflation[x, y]` is what is left of a pair's own design effect, and raises its cost in the regression.
    """

    def __init__(self, tester: Tester, strata: Strata, workers: Workers, observed: np.ndarray) -> None:
        data = tester.data
        n = len(observed)
        self._data = data
        self._observed = observed
        self.workers = workers
        self.is_measured = np.array([is_measured(data, y) for y in range(n)])
        self.is_binned = np.array([_is_binned(tester, y) for y in range(n)]) & ~self.is_measured
        self._weights = np.ones(data.codes.shape[1]) if data.weights is None else data.weights.astype(float)
        by_weights = 1.0
        rows_per_count = 1.0
        if data.units is not None and data.units.weights is not None:
            by_weights = data.units.weighting_effect
            self._weights = data.units.weights / by_weights
            rows_per_count /= _COUNTS_PER_ROW
        self.inflation = np.broadcast_to(1.0, (n, n))
        if data.units is not None and n > 1:
            median = float(np.median(tester.residual_tests.effects[np.triu_indices(n, 1)]))
            self.inflation = tester.residual_tests.effects / median
            by_units = (median / by_weights) ** hyperparameters.TEMPERING
            self._weights /= by_units
            rows_per_count /= by_units
        self.n_rows = float(self._weights.sum())
        self.tables = Tables(strata, workers, observed, rows_per_count)

    @cached_property
    def regression(self) -> Regression | None:
        """None where the columns have too many levels for it."""
        if not can_regress(self._data):
            return None
        return Regression(self._data, self._observed, self._weights, self.inflation)
