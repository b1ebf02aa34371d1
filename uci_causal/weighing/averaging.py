"""The share of the DAGs, by weight, that have each link and each mark on it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uci_causal import knobs
from uci_causal.graphs.pdag import Pair
from uci_causal.weighing.families import Families
from uci_causal.weighing.frequencies import Marks, Shares
from uci_causal.weighing.kernels.space import MASK, SLOTS
from uci_causal.weighing.sampling import Chains, Dags, Target, draw_exactly

Parents = Sequence[tuple[int, ...]]  # of each column


class Pilot(NamedTuple):
    """The best DAG that the scouting met."""

    parents: Parents
    positions: np.ndarray


class Average(NamedTuple):
    shares: dict[Pair, Shares]
    halves: tuple[dict[Pair, Shares], ...] = ()  # of the chains, if the bound on work came before they agreed


class Scouts:
    """Sample DAGs, so that the families near those that they visit can be scored."""

    def __init__(self, families: Families, chains: Chains) -> None:
        self._families, self._chains = families, chains
        self._sample(knobs.HOTTEST)

    def _sample(self, hottest: float) -> None:
        families = self._families
        dags = Dags.join(self._chains.run(Target(families.space()), hottest, knobs.SWEEPS, knobs.SWEEPS // 2))
        columns = np.arange(dags.masks.shape[1])
        visited = dags.masks | columns << SLOTS
        keys, at, counts = np.unique(visited, return_inverse=True, return_counts=True)
        best = families.weights(keys)[at].reshape(visited.shape).sum(axis=1).argmax()
        self.pilot = Pilot(_parents(families, visited[best]), dags.positions[best])
        self._likeliest = visited[counts[at].reshape(visited.shape).argmax(axis=0), columns]
        self._common = keys[counts >= knobs.VISITED * len(visited)]

    def likeliest_parents(self) -> Parents:
        return _parents(self._families, self._likeliest)

    def widen(self, recruits: Sequence[int] = ()) -> None:
        self._families.add([*recruits, *self._families.around(self._common, self._likeliest)])

    def go_again(self) -> None:
        self._sample(math.sqrt(knobs.HOTTEST))


def _parents(families: Families, keys: np.ndarray) -> Parents:
    return [families.candidates.parents(y, key & MASK) for y, key in enumerate(keys.tolist())]


def average(target: Target, marks: Marks, chains: Chains) -> Average:
    """Exactly on a narrow table. Otherwise the chains double their run until its two halves agree.

    Each half has half of the chains, so they share no past.
    """
    if target.n_columns <= knobs.NARROW:
        return Average(
            marks.by_pair(marks.count(draw_exactly(target, knobs.EXACT_DRAWS)) / knobs.EXACT_DRAWS)
        )
    affordable = max(
        knobs.LEAST_SWEEPS["regression" if target.model else "tables"],
        knobs.MOVES // (knobs.CHAINS * max(target.n_columns, len(target.space.neighbours))),
    )
    n_cooling = max(knobs.SWEEPS, affordable // 8)
    hottest = knobs.HOTTEST if target.model else math.sqrt(knobs.HOTTEST)  # scouts have cooled already
    n_kept, n_more, counts = 0, 2 * n_cooling, np.zeros((2, 1, 3))
    while n_more:
        found = chains.run(target, hottest, 0 if n_kept else n_cooling, n_more)
        counts = counts + [marks.count(Dags.join(found[half::2])) for half in range(2)]
        n_kept += n_more
        halves = counts / (n_kept * knobs.CHAINS / 2)
        if _difference(*halves) <= knobs.AGREED:
            return Average(marks.by_pair(halves.mean(axis=0)))
        n_more = min(n_kept, max(0, affordable - n_kept))
    return Average(marks.by_pair(halves.mean(axis=0)), tuple(map(marks.by_pair, halves)))


def _difference(first: np.ndarray, second: np.ndarray) -> float:
    """The largest, in the share of a link or of an arrow. An undirected edge is half an arrow each way."""
    return float(np.abs((first - second) @ [[1, 1, 0], [1, 0, 1], [1, 0.5, 0.5]]).max(initial=0))
