"""Which parents each column may have. A set of them is a mask, with a bit for each."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from uci_causal.discovery.averaging.kernels.space import BITS, NEIGHBOUR, SLOTS
from uci_causal.graphs.pdag import Pair


class Dags(NamedTuple):
    masks: np.ndarray  # [DAG, column]: its free parents
    positions: np.ndarray  # [DAG, column]: causes have the lower ones

    @classmethod
    def join(cls, parts: Sequence["Dags"]) -> "Dags":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Candidates:
    """Every family has its column's required parents, so a mask tells only the free ones."""

    def __init__(self, n_columns: int, required: Collection[Pair]) -> None:
        self.arrows = np.array(sorted(required), np.int64).reshape(-1, 2)
        self.n_required = np.bincount(self.arrows[:, 1], minlength=n_columns)
        self.required = np.full((n_columns, self.n_required.max()), -1, np.int32)
        for y in set(self.arrows[:, 1].tolist()):
            self.required[y, : self.n_required[y]] = self.arrows[self.arrows[:, 1] == y, 0]
        self.columns = np.full((n_columns, SLOTS), -1, np.int32)
        self.log_odds = np.zeros((n_columns, SLOTS))
        self.bits: list[dict[int, int]] = [{} for _ in range(n_columns)]

    @property
    def width(self) -> int:
        """The most candidates that a column has."""
        return max(map(len, self.bits))

    def offer(self, arrows: Iterable[tuple[int, int, float]]) -> None:
        """Make x a candidate parent of y at these prior log-odds, while there is room."""
        for x, y, log_odds in arrows:
            bits = self.bits[y]
            slot = len(bits)
            if x not in bits and slot < SLOTS:
                bits[x] = 1 << (SLOTS - 1 - slot)
                self.columns[y, slot] = x
                self.log_odds[y, slot] = log_odds

    def parents(self, y: int, mask: int) -> tuple[int, ...]:
        required = self.required[y, : self.n_required[y]].tolist()
        return (*required, *(x for x, bit in self.bits[y].items() if mask & bit))

    def neighbours(self, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The columns whose order matters to each, and where each one's begin. `used` has a mask each."""
        n = len(self.bits)
        effects, slots = np.nonzero(used[:, None] & BITS)
        causes = self.columns[effects, slots].astype(np.int64)
        first, then = self.arrows.T
        ends = [effects * n + causes, causes * n + effects, then * n + first, first * n + then]
        pairs, at = np.unique(np.concatenate(ends), return_inverse=True)
        neighbours = np.zeros(len(pairs), NEIGHBOUR)
        neighbours["column"] = pairs % n
        m = len(slots)
        neighbours["its_bit"][at[:m]] = BITS[slots]
        neighbours["my_bit"][at[m : 2 * m]] = BITS[slots]
        neighbours["side"][at[2 * m :]] = np.repeat([-1, 1], len(first))
        return neighbours, pairs.searchsorted(np.arange(n + 1) * n)
