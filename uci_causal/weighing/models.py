"""What a search is handed, beside its judge, to weigh graphs with."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from uci_causal.execution.workers import Workers
from uci_causal.independence.engine import Engine
from uci_causal.independence.tester import Tester
from uci_causal.knobs import TEMPERING
from uci_causal.weighing.scores.regression import Regression, can_regress
from uci_causal.weighing.scores.tables import Tables

_COUNTS_PER_ROW = 16  # sampling weights are rounded to this fraction of their mean


@contextmanager
def models_of(tester: Tester, own: np.ndarray, n_jobs: int | None) -> Iterator["Models"]:
    """`own[y]` is the column that holds the rows in which y follows its causes."""
    units = tester.data.units
    is_weighted = units is not None and units.weights is not None
    engine = Engine(tester.data.as_counts(_COUNTS_PER_ROW)) if is_weighted else tester.engine
    with Workers(engine, n_jobs) as workers:
        yield Models(tester, engine, workers, own)


class Models:
    """Under a design all evidence is divided by a power of the median design effect.

    `inflation[x, y]` is what is left of a pair's own design effect, and raises the cost of its link.
    """

    def __init__(self, tester: Tester, engine: Engine, workers: Workers, own: np.ndarray) -> None:
        self._engine, self.workers, self._own, self.seed = engine, workers, own, tester.options.seed
        self.inflation, median = np.broadcast_to(1.0, (len(own), len(own))), 1.0
        if tester.design and len(own) > 1:
            median = float(np.median(tester.design.effects[np.triu_indices(len(own), 1)]))
            self.inflation = tester.design.effects / median
        self.n_rows = tester.data.n_rows / median**TEMPERING
        self.tables = Tables(engine, workers, own, self.n_rows / engine.n_rows)

    @cached_property
    def regression(self) -> Regression | None:
        """None where the columns have too many levels for it."""
        if not can_regress(self._engine):
            return None
        return Regression(self._engine, self._own, self.n_rows / self._engine.n_rows, self.inflation)
