"""The families that the averaging may choose from, and their scores."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, count

import numpy as np

from uci_causal.graphs.pdag import Pair
from uci_causal.weighing.scores import Score

SLOTS = 48  # candidate parents of one column. A family's key is its column, followed by a bit for each
MASK = (1 << SLOTS) - 1
_BITS = 1 << np.arange(SLOTS - 1, -1, -1)
_OUTDONE = 4.0  # nats. Any order that allows a family allows its subsets, so one this far behind is of no use
_ALL_PAIRS_AMONG, _ALL_TRIPLES_AMONG = 10, 5  # a column's first candidates: 55 families


class Families:
    """Every family has its column's `required` parents. Its key tells only the free ones."""

    def __init__(self, score: Score, required: Sequence[Sequence[int]], most_parents: int) -> None:
        n = len(required)
        self._score, self._most_parents = score, most_parents
        self._required = np.full((n, max(map(len, required))), -1, np.int32)
        for y, parents in enumerate(required):
            self._required[y, : len(parents)] = parents
        self._n_required = np.array(list(map(len, required)))
        self._candidates = np.full((n, SLOTS), -1, np.int32)
        self._log_odds = np.zeros((n, SLOTS))
        self._numbers: dict[int, int] = {}
        self.bits: list[dict[int, int]] = [{} for _ in range(n)]  # of each column's candidates
        self.keys = np.empty(0, np.int64)
        self.parents = np.empty((0, self._required.shape[1] + most_parents), np.int32)  # padded with -1
        self.scores = np.empty(0)  # log of likelihood × prior
        self.live = np.empty(0, bool)  # whether the chains may choose it

    def arrows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The causes, effects and bits of the candidates that some live family has."""
        used, keys = np.zeros(len(self.bits), np.int64), self.keys[self.live]
        np.bitwise_or.at(used, keys >> SLOTS, keys)
        effects, slots = np.nonzero(used[:, None] & _BITS)
        return self._candidates[effects, slots].astype(np.int64), effects, _BITS[slots]

    def offer(self, arrows: Iterable[Pair], log_odds: float) -> list[int]:
        """Make x a candidate parent of y, while there is room. Return the keys of these single parents."""
        keys = []
        for x, y in arrows:
            bits = self.bits[y]
            if x not in bits and (slot := len(bits)) < SLOTS:
                bits[x] = 1 << (SLOTS - 1 - slot)
                self._candidates[y, slot], self._log_odds[y, slot] = x, log_odds
                keys.append(y << SLOTS | bits[x])
        return keys

    def first_sets(self) -> list[int]:
        """The keys of no parent, of small sets among the first candidates, and of the first k for each k."""
        keys = []
        for y, bits in enumerate(self.bits):
            own = list(bits.values())
            sets = [
                *combinations(own[:_ALL_PAIRS_AMONG], 2),
                *combinations(own[:_ALL_TRIPLES_AMONG], 3),
                *(own[:size] for size in range(min(len(own), self._most_parents) + 1)),
            ]
            keys += [y << SLOTS | sum(members) for members in sets]
        return keys

    def around(self, numbers: np.ndarray, swaps: np.ndarray) -> list[int]:
        """The keys with one parent more or less than these families, or one exchanged in `swaps`."""
        swapped = self.keys[swaps]
        has = swapped[:, None] & _BITS
        keys = np.concatenate([self.keys[numbers], (swapped[:, None] ^ has)[has > 0]])
        found: list[int] = (keys[:, None] ^ _BITS)[self._candidates[keys >> SLOTS] >= 0].tolist()
        return found

    def add(self, wanted: Iterable[int]) -> None:
        """Score those that are new."""
        unknown = set(wanted).difference(self._numbers)
        keys = np.array(sorted(k for k in unknown if (k & MASK).bit_count() <= self._most_parents), np.int64)
        if len(keys):
            family, slot = np.nonzero(keys[:, None] & _BITS)  # an entry for each free parent
            rows = self._rows(keys, family, slot)
            prior = np.bincount(family, self._log_odds[keys[family] >> SLOTS, slot], len(keys))
            self._keep(keys, rows[:, 1:], self._score(rows) + prior)
            self._retire_outdone(len(self.keys) - len(keys) + family, slot)

    def _rows(self, keys: np.ndarray, family: np.ndarray, slot: np.ndarray) -> np.ndarray:
        """Each key's column, its required parents, and then its free ones."""
        columns, sizes = keys >> SLOTS, np.bincount(family, minlength=len(keys))
        rows = np.full((len(keys), 1 + self.parents.shape[1]), -1, np.int32)
        rows[:, 0], rows[:, 1 : 1 + self._required.shape[1]] = columns, self._required[columns]
        first_free = sizes.cumsum() - sizes - self._n_required[columns] - 1
        rows[family, np.arange(len(family)) - first_free[family]] = self._candidates[columns[family], slot]
        return rows

    def _keep(self, keys: np.ndarray, parents: np.ndarray, scores: np.ndarray) -> None:
        self._numbers.update(zip(keys.tolist(), count(len(self.keys))))
        self.keys = np.concatenate([self.keys, keys])
        self.parents = np.concatenate([self.parents, parents])
        # Rounded, so that the order of summation cannot break a tie.
        self.scores = np.concatenate([self.scores, scores.round(5)])
        self.live = np.concatenate([self.live, np.ones(len(keys), bool)])

    def _retire_outdone(self, numbers: np.ndarray, slot: np.ndarray) -> None:
        """Those of these families that score far better without the parent in that slot."""
        by_key, smaller = self.keys.argsort(), self.keys[numbers] ^ _BITS[slot]
        found = by_key[self.keys.searchsorted(smaller, sorter=by_key)]
        outdone = (self.keys[found] == smaller) & (self.scores[found] > self.scores[numbers] + _OUTDONE)
        self.live[numbers[outdone]] = False

    def score_of(self, families: Sequence[tuple[int, frozenset[int]]]) -> list[float]:
        """The scores of columns with all their parents; minus infinity for one that is not allowed."""
        keys = []
        for y, parents in families:
            bits = [self.bits[y].get(x, 0) for x in parents.difference(self._required[y].tolist())]
            keys.append(y << SLOTS | sum(bits) if all(bits) else -1)
        self.add(key for key in keys if key >= 0)
        return [self.scores.item(self._numbers[key]) if key in self._numbers else -math.inf for key in keys]
