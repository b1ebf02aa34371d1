"""Markov chains over the DAGs that the scored families allow."""

from collections.abc import Collection
from typing import NamedTuple

import networkx as nx
import numpy as np

from uci_causal.execution.workers import Workers
from uci_causal.graphs.pdag import Pair
from uci_causal.weighing.families import MASK, SLOTS, Families
from uci_causal.weighing.kernels.orders import GAP, MEMO, MEMO_BITS, NEIGHBOUR, Space, sample_dags

_LEAST_SHARED, _BRIEF = 10**4, 10**6  # sweeps × neighbours that repay a second thread, and that end at once


class Samples(NamedTuple):
    families: np.ndarray  # [DAG, column]: the number of the column's family
    positions: np.ndarray  # [DAG, column]


class _Task(NamedTuple):
    space: Space
    heats: np.ndarray
    n_kept: int
    paths: np.ndarray
    chances: np.ndarray


def run_chains(_engine: object, task: _Task) -> tuple[np.ndarray, np.ndarray]:
    n_chains, _, n = task.paths.shape
    memo = np.empty((n, 2**MEMO_BITS), MEMO)
    memo["allowed"] = -1
    allowed, gaps = np.empty(n, np.int64), np.empty(n + 1, GAP)
    chosen = np.empty((n_chains, task.n_kept, n), np.int64)
    for chances, path, drawn in zip(task.chances, task.paths, chosen, strict=True):
        sample_dags(task.space, task.heats, chances, path, memo, allowed, gaps, drawn)
    return chosen, task.paths


class Chains:
    def __init__(
        self, families: Families, workers: Workers, required: Collection[Pair], n_chains: int, seed: int
    ) -> None:
        self._families, self._workers, self._rng = families, workers, np.random.default_rng(seed)
        self._positions = self._rng.random((n_chains, len(families.bits)))
        self._required = np.array(sorted(required), np.int64).reshape(-1, 2)
        if required:
            causes_first = list(nx.lexicographical_topological_sort(nx.DiGraph(sorted(required))))
            self._positions[:, causes_first] = np.sort(self._positions[:, causes_first])

    def run(self, hottest: float, n_cooling: int, n_kept: int) -> Samples:
        """Each chain goes on from where it was: it is heated, cools, and then gives a DAG each sweep."""
        space, numbers = self._space()
        n_chains, n = self._positions.shape
        heats = np.concatenate([hottest ** np.linspace(1, 0, n_cooling), np.ones(n_kept)])
        paths = np.empty((n_chains, len(heats) + 1, n))
        paths[:, 0], chances = self._positions, self._rng.random((n_chains, len(heats), n, 2))
        n_parts = min(
            n_chains, self._workers.count if len(heats) * len(space.neighbours) >= _LEAST_SHARED else 1
        )
        parts = zip(np.array_split(paths, n_parts), np.array_split(chances, n_parts), strict=True)
        tasks = [_Task(space, heats, n_kept, *part) for part in parts]
        brief = n_parts == 1 and len(heats) * len(space.neighbours) < _BRIEF
        chosen, paths = map(
            np.concatenate, zip(*self._workers.map(run_chains, tasks, brief=brief), strict=True)
        )
        self._positions = paths[:, -1]
        return Samples(numbers[chosen.reshape(-1, n)], paths[:, -n_kept:].reshape(-1, n))

    def _space(self) -> tuple[Space, np.ndarray]:
        """The live families, and their numbers among all."""
        families, n = self._families, len(self._families.bits)
        live = np.flatnonzero(families.live)
        numbers = live[np.lexsort((-families.scores[live], families.keys[live] >> SLOTS))]
        keys, (causes, effects, bits) = families.keys[numbers], families.arrows()
        first, then = self._required.T
        ends = np.concatenate(
            [effects * n + causes, causes * n + effects, then * n + first, first * n + then]
        )
        pairs, at = np.unique(ends, return_inverse=True)
        neighbours, m = np.zeros(len(pairs), NEIGHBOUR), len(bits)
        neighbours["column"] = pairs % n
        neighbours["its_bit"][at[:m]] = neighbours["my_bit"][at[m : 2 * m]] = bits
        neighbours["side"][at[2 * m :]] = np.repeat([-1, 1], len(first))
        columns = np.arange(n + 1)
        space = Space(
            keys.searchsorted(columns << SLOTS),
            keys & MASK,
            families.scores[numbers],
            pairs.searchsorted(columns * n),
            neighbours,
        )
        return space, numbers
