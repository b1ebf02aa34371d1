"""What rows under intervention add to a search.

The screen's tests hold the regime fixed, so that the setting is not read as dependence. That hides what
a setting does to other columns, so the score and the tests of an arrow see wider data: beside each set
column a copy with the rows in which it was not set, and last the regime.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.study import LABELS, Variable
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.external import ExternalTester
from uci_causal.independence.questions import Finding, Request, Threshold
from uci_causal.independence.tester import Tester


class Experiments(NamedTuple):
    tester: Tester | ExternalTester  # on the wider data
    observed: np.ndarray  # for each column, the one that holds the rows in which it was not set
    regime: tuple[int, ...] = ()
    n_telling: np.ndarray | None = None  # [x, y]: the rows in which just one of the two was set

    @classmethod
    def none(cls, tester: Tester | ExternalTester, n_columns: int) -> "Experiments":
        return cls(tester, np.arange(n_columns))

    @classmethod
    def of(cls, tester: Tester, data: CodedData) -> "Experiments":
        assert data.regimes
        is_set = data.regimes.is_set
        observed = np.arange(len(data.names))
        was_set = is_set.any(axis=0)
        observed[was_set] = len(observed) + np.arange(was_set.sum())
        one_way = (is_set.T * np.bincount(data.regimes.of_row, data.weights, len(is_set))) @ ~is_set
        return cls(tester, observed, (int(observed.max()) + 1,), one_way + one_way.T)

    def request(self, arrow: Pair, given: Sequence[int], enough_rows: float | None = None) -> Request:
        """The test of an arrow uses the rows in which its effect was not set.

        It holds the regime fixed unless the cause was set, since the cause may hardly vary otherwise.
        """
        cause, effect = arrow
        members = [*given, *self.regime] if self.observed[cause] == cause else given
        return Request.given(cause, int(self.observed[effect]), members, enough_rows)

    def test(self, requests: Sequence[Request], threshold: Threshold) -> list[Finding]:
        """The regime is no column of the user's, so the findings do not name it."""
        return [
            found._replace(given=tuple(z for z in found.given if z not in self.regime))
            for found in self.tester.separate(requests, threshold)
        ]


def widened(data: CodedData) -> CodedData:
    assert data.regimes
    of_row, is_set = data.regimes
    columns = np.flatnonzero(is_set.any(axis=0)).tolist()
    not_set = [np.where(is_set[of_row, y], data.levels[y], data.codes[y]) for y in columns]
    numbers = {y: len(data.names) + i for i, y in enumerate(columns)}
    copies = [data.variables[y] for y in columns]
    whole = {
        new: np.where(is_set[of_row, y], np.nan, data.whole[y])
        for y, new in numbers.items()
        if y in data.whole
    }
    return replace(
        data,
        names=(*data.names, *((data.names[y], "not set") for y in columns), (data.coding.interventions,)),
        codes=np.vstack([data.codes, *not_set, of_row]).astype(np.uint16),
        levels=np.concatenate([data.levels, data.levels[columns], [len(is_set)]]),
        ranks=(*data.ranks, *(data.ranks[y] for y in columns), [-1] * len(is_set)),
        study=replace(
            data.study, variables=(*data.variables, *copies, Variable(data.coding.interventions, LABELS))
        ),
        whole={**data.whole, **whole},
        amounts={**data.amounts, **{new: data.amounts[y] for y, new in numbers.items() if y in data.amounts}},
        regimes=None,
    )
