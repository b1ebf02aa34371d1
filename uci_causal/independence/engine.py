"""Calls the kernels on one data set, lending each thread its own scratch space."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.execution.workers import stop_flag
from uci_causal.independence.kernels.arrays import FINDING, Rule, Work, new_work
from uci_causal.independence.kernels.counting import count_rows
from uci_causal.independence.kernels.decision import decide
from uci_causal.independence.kernels.strata import refine
from uci_causal.independence.layout import lay_out


class Strata(NamedTuple):
    """A conditioning set as one variable: each distinct row's stratum, 0 if it is incomplete."""

    ids: np.ndarray
    n_strata: int


class Engine:
    def __init__(self, data: CodedData) -> None:
        self.columns = lay_out(data)
        self.n_rows = data.n_rows
        self.n_distinct = len(self.columns.weights)
        # Each column's levels, and one more if it has gaps.
        self.radices = np.maximum(data.levels, self.columns.codes.max(axis=1, initial=0) + np.int64(1))
        self._idle: list[Work] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}

    @contextmanager
    def work(self) -> Iterator[Work]:
        try:
            work = self._idle.pop()
        except IndexError:
            work = new_work(self.n_distinct, self.n_rows, max(1, int(self.columns.levels.max())))
        stop = stop_flag()
        yield work if stop is None else work._replace(stop=stop)
        if stop is not None and stop[0]:
            raise KeyboardInterrupt  # what the kernel wrote is incomplete and must not be used
        self._idle.append(work)

    def ranks(self, column: int) -> np.ndarray:
        return self.columns.ranks[self.columns.first_level[column] : self.columns.first_level[column + 1]]

    def unconditional(self) -> Strata:
        return Strata(self.columns.strata, self.columns.n_strata)

    def refine(self, strata: Strata, column: int) -> Strata:
        ids = np.empty_like(strata.ids)
        codes = self.columns.codes[column]
        n_levels = int(self.columns.levels[column])
        with self.work() as work:
            return Strata(ids, refine(*strata, codes, n_levels, ids, work.tally, work.spare))

    def count(self, x: int, y: int, strata: Strata) -> np.ndarray:
        """The stratum tables of X by Y, as rows of (z, x, y, count)."""
        with self.work() as work:
            n_cells = count_rows(self.columns, x, y, *strata, work.counts, work.spare, work.tally)
            return work.counts[:n_cells].copy()

    def decide(self, query: tuple[int, int, np.ndarray, Rule]) -> np.void:
        """Test X against Y on their stratum tables."""
        x, y, counts, rule = query
        findings = np.zeros(1, FINDING)
        with self.work() as work:
            work.table.head["n_counts"] = len(counts)
            work.counts[: len(counts)] = counts
            decide(work, self.ranks(x), self.ranks(y), rule, findings, True)
        finding: np.void = findings[0]
        return finding
