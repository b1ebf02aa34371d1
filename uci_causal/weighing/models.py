"""What a search is handed, beside its judge, to weigh graphs with."""

from functools import cached_property

import numpy as np

from uci_causal.execution.workers import Workers
from uci_causal.independence.tester import Tester
from uci_causal.weighing.scores.regression import Regression, can_regress
from uci_causal.weighing.scores.tables import Tables


class Models:
    def __init__(self, tester: Tester, workers: Workers, own: np.ndarray) -> None:
        """`own[y]` is the column that holds the rows in which y follows its causes."""
        self._engine, self.workers, self._own = tester.engine, workers, own
        self.seed, self.n_rows = tester.options.seed, tester.engine.n_rows
        self.tables = Tables(self._engine, workers, own)

    @cached_property
    def regression(self) -> Regression | None:
        """None where the columns have too many levels for it."""
        return Regression(self._engine, self._own) if can_regress(self._engine) else None
