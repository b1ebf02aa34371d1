"""The families that the averaging may choose from, and their scores."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from uci_causal.execution.workers import Workers
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.engine import Engine
from uci_causal.weighing.kernels.likelihood import N_FIXED, N_PRIORS
from uci_causal.weighing.scoring import likelihoods

SLOTS = 48  # candidate parents of one column. A family's key is its column, followed by a bit for each
MASK = (1 << SLOTS) - 1
_BITS = 1 << np.arange(SLOTS - 1, -1, -1)
# Users fit full tables to our DAGs, so an additive centre is charged for the cells that it does without:
# else a survey item gets more parents than its rows can fill. This is the most, in nats a row.
_MOST_FOR_SPARED = 0.025
_OUTDONE = 4.0  # nats. Any order that allows a family allows its subsets, so one this far behind is of no use
_ALL_PAIRS_AMONG, _ALL_TRIPLES_AMONG = 10, 5  # a column's first candidates: 55 families


class Families:
    """Every family has its column's `required` parents. Its key tells only the free ones."""

    def __init__(
        self, engine: Engine, workers: Workers, required: Sequence[Sequence[int]], most_parents: int
    ) -> None:
        n = len(required)
        self._engine, self._workers, self._most_parents = engine, workers, most_parents
        self._required = np.full((n, max(map(len, required))), -1, np.int32)
        for y, parents in enumerate(required):
            self._required[y, : len(parents)] = parents
        self._n_required = np.array(list(map(len, required)))
        self._candidates = np.full((n, SLOTS), -1, np.int32)
        self._log_odds, self._costs = np.zeros((2, n, SLOTS))
        self._base_costs = np.zeros(n)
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
        """Score those that are new. A single parent must come no later than the sets that hold it."""
        unknown = set(wanted).difference(self._numbers)
        new = sorted(key for key in unknown if (key & MASK).bit_count() <= self._most_parents)
        if not new:
            return
        self._numbers.update(zip(new, range(len(self.keys), len(self.keys) + len(new)), strict=True))
        keys = np.array(new, np.int64)
        columns = keys >> SLOTS
        family, slot = np.nonzero(keys[:, None] & _BITS)
        sizes, at = np.bincount(family, minlength=len(new)), (columns[family], slot)
        rows = np.full((len(new), 1 + self.parents.shape[1]), -1, np.int32)
        rows[:, 0], rows[:, 1 : 1 + self._required.shape[1]] = columns, self._required[columns]
        first_free = sizes.cumsum() - sizes - self._n_required[columns] - 1
        rows[family, np.arange(len(family)) - first_free[family]] = self._candidates[at]

        found = likelihoods(self._workers, self._engine, rows)
        fixed, fitted = _log_sum(found[:, :N_FIXED]), _log_sum(found[:, N_FIXED:N_PRIORS])
        # What a family costs is its best fit less its score. An additive centre, being fitted, is
        # charged what each of its parents costs alone, and more when its parameters near the rows.
        alone = fixed - math.log(N_FIXED)
        costs, single = found[:, N_PRIORS] - alone, sizes[family] == 1
        self._base_costs[columns[sizes == 0]] = costs[sizes == 0]
        self._costs[at[0][single], slot[single]] = (costs - self._base_costs[columns])[family[single]]
        free = np.append(np.maximum(0, self._engine.columns.levels - 1.0), 0)[rows]
        n_rows, n_parameters = self._engine.n_rows, free[:, 0] * free[:, 1:].sum(axis=1)
        fitted -= self._base_costs[columns] + np.bincount(family, self._costs[at], len(new))
        fitted -= n_parameters**2 / np.maximum(1, n_rows - n_parameters)
        spared = free[:, 0] * ((1 + free[:, 1:]).prod(axis=1) - 1) - n_parameters
        fitted -= np.minimum(spared**2 / n_rows, _MOST_FOR_SPARED * n_rows)
        scores = np.where(sizes < 2, alone, np.logaddexp(fixed, fitted) - math.log(N_PRIORS))
        scores += np.bincount(family, self._log_odds[at], len(new))

        self.keys, self.parents = (
            np.concatenate([self.keys, keys]),
            np.concatenate([self.parents, rows[:, 1:]]),
        )
        # Rounded, so that the order of summation cannot break a tie.
        self.scores = np.concatenate([self.scores, scores.round(5)])
        self.live = np.concatenate([self.live, np.ones(len(new), bool)])
        by_key = self.keys.argsort()
        smaller = keys[family] ^ _BITS[slot]
        found_at = by_key[self.keys.searchsorted(smaller, sorter=by_key)]
        outdone = (self.keys[found_at] == smaller) & (self.scores[found_at] > scores[family] + _OUTDONE)
        self.live[len(self.keys) - len(new) + family[outdone]] = False

    def score_of(self, families: Sequence[tuple[int, frozenset[int]]]) -> list[float]:
        """The scores of columns with all their parents; minus infinity for one that is not allowed."""
        keys = []
        for y, parents in families:
            bits = [self.bits[y].get(x, 0) for x in parents.difference(self._required[y].tolist())]
            keys.append(y << SLOTS | sum(bits) if all(bits) else -1)
        self.add(key for key in keys if key >= 0)
        return [self.scores.item(self._numbers[key]) if key in self._numbers else -math.inf for key in keys]


def _log_sum(logs: np.ndarray) -> np.ndarray:
    top = logs.max(axis=1, initial=-1e300)
    return np.asarray(top + np.log(np.exp(logs - top[:, None]).sum(axis=1) + 1e-300))
