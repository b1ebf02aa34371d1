"""How often the sampled DAGs have each link, and each mark on it."""

from typing import NamedTuple

import numpy as np

from uci_causal.discovery.averaging.candidates import Candidates, Dags
from uci_causal.discovery.averaging.kernels.marks import COMPELLED, REVERSIBLE, count_marks
from uci_causal.graphs.pdag import Pair


class Frequencies(NamedTuple):
    """For a pair x < y: the frequencies of the DAGs whose class has x → y, x ← y, or x – y."""

    forward: float
    backward: float
    undirected: float


NEVER_SAMPLED = Frequencies(0.0, 0.0, 0.0)


class Marks:
    """Counts marks in a row for each pair that may be linked, as forward, backward and undirected."""

    def __init__(self, candidates: Candidates, compelled: np.ndarray) -> None:
        width = candidates.width
        self._possible = np.hstack([candidates.required, candidates.columns[:, :width]])
        self._n_required = candidates.required.shape[1]
        self._compelled = np.ascontiguousarray(compelled)
        self._at = effects, slots = np.nonzero(self._possible >= 0)
        causes = self._possible[effects, slots].astype(np.int64)
        keys = np.minimum(causes, effects) * len(compelled) + np.maximum(causes, effects)
        self._pairs, self._rows = np.unique(keys, return_inverse=True)
        self._backward = causes > effects

    def count(self, dags: Dags) -> np.ndarray:
        n, width = self._possible.shape
        labels = np.zeros((n, width, 3), np.int64)
        scratch = np.zeros((n, 3 + 2 * width), np.int64)
        orders = dags.positions.argsort(axis=1)
        count_marks(dags.masks, orders, self._possible, self._n_required, self._compelled, scratch, labels)
        found = labels[self._at]
        size = 3 * len(self._pairs)
        counts = np.bincount(3 * self._rows + self._backward, found[:, COMPELLED], size)
        counts += np.bincount(3 * self._rows + 2, found[:, REVERSIBLE], size)
        return counts.reshape(-1, 3)

    def by_pair(self, frequencies: np.ndarray) -> dict[Pair, Frequencies]:
        seen = frequencies.any(axis=1)
        rows = zip(self._pairs[seen].tolist(), frequencies[seen].tolist(), strict=True)
        return {divmod(pair, len(self._compelled)): Frequencies(*row) for pair, row in rows}
