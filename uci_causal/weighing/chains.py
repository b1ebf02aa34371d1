"""Markov chains over the DAGs that the scored families allow."""

from collections.abc import Collection
from typing import NamedTuple

import networkx as nx
import numpy as np

from uci_causal.graphs.pdag import Pair
from uci_causal.weighing.families import MASK, SLOTS, Families
from uci_causal.weighing.kernels.orders import GAP, MEMO, MEMO_BITS, NEIGHBOUR, Space, sample_dags


class Samples(NamedTuple):
    families: np.ndarray  # [DAG, column]: the number of the column's family
    positions: np.ndarray  # [DAG, column]


class Chains:
    def __init__(self, families: Families, required: Collection[Pair], n_chains: int, seed: int) -> None:
        self._families, self._required, self._rng = families, required, np.random.default_rng(seed)
        self._positions = self._rng.random((n_chains, len(families.bits)))
        self._n_offered = -1
        if required:
            causes_first = list(nx.lexicographical_topological_sort(nx.DiGraph(sorted(required))))
            self._positions[:, causes_first] = np.sort(self._positions[:, causes_first])

    def run(self, hottest: float, n_cooling: int, n_kept: int) -> Samples:
        """Each chain goes on from where it was: it is heated, cools, and then gives a DAG each sweep."""
        space, numbers = self._space()
        n_chains, n = self._positions.shape
        heats = np.concatenate([hottest ** np.linspace(1, 0, n_cooling), np.ones(n_kept)])
        memo = np.empty((n, 2**MEMO_BITS), MEMO)
        memo["allowed"] = -1
        allowed, gaps = np.empty(n, np.int64), np.empty(n + 1, GAP)
        chosen, paths = np.empty((n_chains, n_kept, n), np.int64), np.empty((n_chains, len(heats) + 1, n))
        paths[:, 0] = self._positions
        for path, drawn in zip(paths, chosen, strict=True):
            sample_dags(space, heats, self._rng.random((len(heats), n, 2)), path, memo, allowed, gaps, drawn)
        self._positions = paths[:, -1]
        return Samples(numbers[chosen.reshape(-1, n)], paths[:, -n_kept:].reshape(-1, n))

    def _space(self) -> tuple[Space, np.ndarray]:
        families = self._families
        columns, scores, n = families.keys >> SLOTS, families.scores, len(families.bits)
        numbers = np.lexsort((-scores, columns))
        if self._n_offered != (n_offered := sum(map(len, families.bits))):
            self._n_offered, self._neighbours = n_offered, self._list_neighbours()
        space = Space(
            np.searchsorted(columns[numbers], np.arange(n + 1)),
            families.keys[numbers] & MASK,
            scores[numbers],
            *self._neighbours,
        )
        return space, numbers

    def _list_neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        bits = self._families.bits
        near = [{x: (x, bit, bits[x].get(y, 0), 0) for x, bit in own.items()} for y, own in enumerate(bits)]
        for y, own in enumerate(bits):
            for x, bit in own.items():
                near[x].setdefault(y, (y, 0, bit, 0))
        for cause, effect in sorted(self._required):
            near[effect][cause], near[cause][effect] = (cause, 0, 0, -1), (effect, 0, 0, 1)
        return np.cumsum([0, *map(len, near)]), np.array(
            [row for own in near for row in own.values()], NEIGHBOUR
        )
