"""What a search is handed, beside its judge, to weigh graphs with."""

from typing import NamedTuple

import numpy as np

from uci_causal.execution.workers import Workers
from uci_causal.independence.tester import Tester
from uci_causal.weighing.scores import Score
from uci_causal.weighing.scores.tables import Tables


class Models(NamedTuple):
    score: Score
    workers: Workers
    seed: int
    n_rows: int
    has_gaps: np.ndarray

    @classmethod
    def of(cls, tester: Tester, workers: Workers) -> "Models":
        engine = tester.engine
        has_gaps = engine.radices > engine.columns.levels
        return cls(Tables(engine, workers), workers, tester.options.seed, engine.n_rows, has_gaps)
