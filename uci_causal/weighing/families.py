"""The families that the averaging may choose from, listed with their scores."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, count

import numpy as np

from uci_causal.knobs import FIRST_CANDIDATES, OUTDONE
from uci_causal.weighing.candidates import Candidates
from uci_causal.weighing.kernels.space import BITS, MASK, SLOTS, Space
from uci_causal.weighing.scores import Score


class Families:
    """A family's key is its column, followed by the mask of its free parents."""

    def __init__(self, score: Score, candidates: Candidates, most_parents: int) -> None:
        self.candidates, self._score, self._most_parents = candidates, score, most_parents
        widest = most_parents + candidates.required.shape[1]
        self._log_factorials = np.array([math.lgamma(k + 1) for k in range(widest + 1)])
        self._numbers: dict[int, int] = {}
        self.keys = np.empty(0, np.int64)
        self.scores = np.empty(0)  # log of likelihood × prior
        self.live = np.empty(0, bool)  # whether the chains may choose it

    def space(self) -> Space:
        live, n = np.flatnonzero(self.live), len(self.candidates.bits)
        numbers = live[np.lexsort((-self.scores[live], self.keys[live] >> SLOTS))]
        keys, used = self.keys[numbers], np.zeros(n, np.int64)
        np.bitwise_or.at(used, keys >> SLOTS, keys)
        first_family = keys.searchsorted(np.arange(n + 1) << SLOTS)
        return Space(*self.candidates.neighbours(used), first_family, keys & MASK, self.scores[numbers])

    def first_sets(self) -> list[int]:
        """The keys of no parent, of small sets among the first candidates, and of the first k for each k."""
        keys = []
        for y, bits in enumerate(self.candidates.bits):
            own = list(bits.values())
            sets = [
                *combinations(own[:FIRST_CANDIDATES], 2),
                *combinations(own[: FIRST_CANDIDATES // 2 + 1], 3),
                *(own[:size] for size in range(min(len(own), self._most_parents) + 1)),
            ]
            keys += [y << SLOTS | sum(members) for members in sets]
        return keys

    def around(self, keys: np.ndarray, swapped: np.ndarray) -> list[int]:
        """The keys with one parent more or less than these families, or one exchanged in `swapped`."""
        has = swapped[:, None] & BITS
        keys = np.concatenate([keys, (swapped[:, None] ^ has)[has > 0]])
        found: list[int] = (keys[:, None] ^ BITS)[self.candidates.columns[keys >> SLOTS] >= 0].tolist()
        return found

    def add(self, wanted: Iterable[int]) -> None:
        """Score those that are new."""
        unknown = set(wanted).difference(self._numbers)
        keys = np.array(sorted(k for k in unknown if (k & MASK).bit_count() <= self._most_parents), np.int64)
        if len(keys):
            family, slot = np.nonzero(keys[:, None] & BITS)  # an entry for each free parent
            rows = self._rows(keys, family, slot)
            prior = np.bincount(family, self.candidates.log_odds[keys[family] >> SLOTS, slot], len(keys))
            # A sum over orders counts a DAG with colliders far fewer times than one without.
            prior = prior + self._log_factorials[(rows[:, 1:] >= 0).sum(axis=1)]
            self._keep(keys, self._score(rows) + prior)
            self._retire_outdone(len(self.keys) - len(keys) + family, slot)

    def _rows(self, keys: np.ndarray, family: np.ndarray, slot: np.ndarray) -> np.ndarray:
        """Each key's column, its required parents, and then its free ones."""
        columns, sizes = keys >> SLOTS, np.bincount(family, minlength=len(keys))
        rows = np.full((len(keys), 1 + self.candidates.required.shape[1] + self._most_parents), -1, np.int32)
        rows[:, 0], rows[:, 1 : 1 + self.candidates.required.shape[1]] = (
            columns,
            self.candidates.required[columns],
        )
        first_free = sizes.cumsum() - sizes - self.candidates.n_required[columns] - 1
        rows[family, np.arange(len(family)) - first_free[family]] = self.candidates.columns[
            columns[family], slot
        ]
        return rows

    def _keep(self, keys: np.ndarray, scores: np.ndarray) -> None:
        self._numbers.update(zip(keys.tolist(), count(len(self.keys))))
        self.keys = np.concatenate([self.keys, keys])
        # Rounded, so that the order of summation cannot break a tie.
        self.scores = np.concatenate([self.scores, scores.round(5)])
        self.live = np.concatenate([self.live, np.ones(len(keys), bool)])

    def _retire_outdone(self, numbers: np.ndarray, slot: np.ndarray) -> None:
        """Those of these families that score far better without the parent in that slot."""
        by_key, smaller = self.keys.argsort(), self.keys[numbers] ^ BITS[slot]
        found = by_key[self.keys.searchsorted(smaller, sorter=by_key)]
        outdone = (self.keys[found] == smaller) & (self.scores[found] > self.scores[numbers] + OUTDONE)
        self.live[numbers[outdone]] = False

    def weights(self, keys: np.ndarray) -> np.ndarray:
        """The scores of families that were added."""
        numbers = list(map(self._numbers.__getitem__, keys.ravel().tolist()))
        return self.scores[numbers].reshape(keys.shape)

    def score_of(self, families: Sequence[tuple[int, frozenset[int]]]) -> list[float]:
        """The scores of columns with all their parents; minus infinity for one that is not allowed."""
        keys = []
        for y, parents in families:
            bits = [
                self.candidates.bits[y].get(x, 0)
                for x in parents.difference(self.candidates.required[y].tolist())
            ]
            keys.append(y << SLOTS | sum(bits) if all(bits) else -1)
        self.add(key for key in keys if key >= 0)
        return [self.scores.item(self._numbers[key]) if key in self._numbers else -math.inf for key in keys]
