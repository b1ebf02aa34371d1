"""The families that the averaging chooses from. The table model lists them; the regression finds them."""

from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.candidates import Candidates
from uci_causal.discovery.averaging.chains import Target
from uci_causal.discovery.averaging.exact import IMPOSSIBLE
from uci_causal.discovery.averaging.kernels.space import BITS, MASK, SLOTS, Space
from uci_causal.discovery.averaging.kernels.stepwise import Model
from uci_causal.discovery.averaging.scores.regression import Regression
from uci_causal.discovery.averaging.scores.tables import as_rows
from uci_causal.graphs.pdag import Pair

Family = tuple[int, Collection[int]]  # a column and its parents


def order_correction(n_parents: np.ndarray) -> np.ndarray:
    """The log of k! for k parents: a sum over orders counts a collider far fewer times than a chain."""
    return np.asarray(np.log(np.maximum(1, np.arange(n_parents.max() + 1))).cumsum()[n_parents])


class ListedFamilies:
    """A family's key is its column, followed by the mask of its free parents."""

    model = "tables"

    def __init__(
        self, score: Callable[[np.ndarray], np.ndarray], candidates: Candidates, most_parents: int
    ) -> None:
        self.candidates = candidates
        self._score = score
        self._most_parents = most_parents
        self.keys = np.empty(0, np.int64)  # sorted
        self.scores = np.empty(0)  # log of likelihood × prior
        self.live = np.empty(0, bool)  # whether the averaging may choose it

    def add_first(self, n_best: Sequence[int]) -> None:
        """Score each candidate alone, and small sets among the first `n_best[y]` of each column.

        Those are all sets among the first few, and all pairs among two more.
        """
        columns = np.arange(len(n_best))[:, None] << SLOTS
        width = hyperparameters.FIRST_PARENTS + 2
        sets = np.arange(2**width) << (SLOTS - width)
        sets = sets[(np.bitwise_count(sets) <= 2) | (sets & MASK >> hyperparameters.FIRST_PARENTS == 0)]
        is_among_best = sets & MASK >> np.array(n_best)[:, None] == 0
        singles = (columns | BITS)[self.candidates.columns >= 0]
        self.add(np.concatenate([singles, (columns | sets)[is_among_best]]))

    def add_neighbours(self, keys: np.ndarray, swapped: np.ndarray) -> None:
        """Score the families with one parent more or less than these, or one exchanged in `swapped`."""
        has = swapped[:, None] & BITS
        keys = np.concatenate([keys, (swapped[:, None] ^ has)[has > 0]])
        self.add((keys[:, None] ^ BITS)[self.candidates.columns[keys >> SLOTS] >= 0])

    def add(self, wanted: np.ndarray) -> None:
        """Score those that are new."""
        is_allowed = np.bitwise_count(wanted & MASK) <= self._most_parents
        keys = np.unique(wanted[is_allowed & (self._find(wanted) < 0)])
        if not len(keys):
            return
        family, slot = np.nonzero(keys[:, None] & BITS[: self.candidates.width])  # an entry for each parent
        prior = np.bincount(family, self.candidates.log_odds[keys[family] >> SLOTS, slot], len(keys))
        prior = prior + order_correction(np.bincount(family, minlength=len(keys)))
        # Rounded, so that the order of summation cannot break a tie.
        scores = (self._score(self._rows(keys, family, slot)) + prior).round(5)
        by_key = np.concatenate([self.keys, keys]).argsort(kind="stable")
        self.keys = np.concatenate([self.keys, keys])[by_key]
        self.scores = np.concatenate([self.scores, scores])[by_key]
        self.live = np.concatenate([self.live, np.ones(len(keys), bool)])[by_key]
        is_pruned = (
            self.scores_at(keys[family] ^ BITS[slot]) > scores[family] + hyperparameters.PRUNING_MARGIN
        )
        self.live[self._find(keys[family[is_pruned]])] = False

    def _find(self, keys: np.ndarray) -> np.ndarray:
        """Each key's place in the list, or -1."""
        places = self.keys.searchsorted(keys)
        return np.where(np.append(self.keys, -1)[places] == keys, places, -1)

    def _rows(self, keys: np.ndarray, family: np.ndarray, slot: np.ndarray) -> np.ndarray:
        """Each key's column, its required parents, and then its free ones, padded with -1."""
        candidates = self.candidates
        columns = keys >> SLOTS
        sizes = np.bincount(family, minlength=len(keys))
        most_required = candidates.required.shape[1]
        rows = np.full((len(keys), 1 + most_required + sizes.max()), -1, np.int32)
        rows[:, 0] = columns
        rows[:, 1 : 1 + most_required] = candidates.required[columns]
        first_free = sizes.cumsum() - sizes - candidates.n_required[columns] - 1
        rows[family, np.arange(len(family)) - first_free[family]] = candidates.columns[columns[family], slot]
        return rows

    def scores_at(self, keys: np.ndarray) -> np.ndarray:
        """Minus infinity for a family that is not listed."""
        return np.asarray(np.append(self.scores, -np.inf)[self._find(keys)])

    def score_of(self, families: Iterable[Family]) -> np.ndarray:
        """List and score columns with all their parents; minus infinity for one that is not allowed."""
        listed = []
        for y, parents in families:
            required = self.candidates.required[y].tolist()
            bits = [self.candidates.bits[y].get(x, 0) for x in parents if x not in required]
            listed.append(y << SLOTS | sum(bits) if all(bits) else -2)
        keys = np.array(listed, np.int64)
        self.add(keys[keys >= 0])
        return self.scores_at(keys)

    def gain(self, x: int, y: int, others: Sequence[int]) -> float:
        """Of x as a parent of y, beside these others."""
        with_x, without = self._score(as_rows([(y, [x, *others]), (y, others)]))
        return float(with_x - without)

    def subset_scores(self) -> np.ndarray:
        """For the exact sum."""
        width = self.candidates.width
        scores = np.full((len(self.candidates.bits), 2**width), IMPOSSIBLE)
        scores.flat[self.keys[self.live] >> (SLOTS - width)] = self.scores[self.live]
        return scores

    def target(self) -> Target:
        """For the chains."""
        n = len(self.candidates.bits)
        live = np.flatnonzero(self.live)
        best_first = live[np.lexsort((-self.scores[live], self.keys[live] >> SLOTS))]
        keys = self.keys[best_first]
        first_family = keys.searchsorted(np.arange(n + 1) << SLOTS)
        neighbours = self.candidates.neighbours(np.bitwise_or.reduceat(keys, first_family[:-1]))
        return Target(Space(*neighbours, first_family, keys & MASK, self.scores[best_first]))


class RegressionFamilies:
    """Every subset of a column's candidates. `costs[x, y]` is infinite where x → y is not allowed."""

    model = "regression"

    def __init__(self, regression: Regression, costs: np.ndarray, required: Collection[Pair]) -> None:
        self._regression = regression
        self._costs = costs
        self.candidates = Candidates(len(costs), required)
        promise = (regression.marginal_gains() - costs).round(6)
        for y in range(len(costs)):
            n_best = SLOTS
            if len(costs) >= hyperparameters.WIDE:  # most pairs are then hopeless, and slow the chains
                n_best = min(SLOTS, hyperparameters.SPARE_CANDIDATES + 2 * int((promise[:, y] > 0).sum()))
            best = (-promise[:, y]).argsort(kind="stable")[:n_best]
            allowed = best[np.isfinite(costs[best, y])].tolist()
            allowed.sort(key=lambda x: (-regression.sizes[x], x))  # the exact sum is quickest so
            self.candidates.offer((x, y, -round(costs.item(x, y), 6)) for x in allowed)

    def gain(self, x: int, y: int, others: Sequence[int]) -> float:
        return self._regression.gain(x, y, others) - float(self._costs[x, y])

    def would_link(self, x: int, y: int, others: Sequence[int]) -> bool:
        """Whether x pays its cost as a parent of y beside these others, in terms few enough for a test."""
        has_few_terms = self._regression.dof[x, y] <= hyperparameters.MOST_DUMMIES
        return bool(has_few_terms and self.gain(x, y, others) > 0)

    def rows_to_show(self, x: int, y: int, others: Sequence[int]) -> float:
        """On so many rows a test could hardly miss what the regression sees of x → y."""
        nats = hyperparameters.CLEAR_EVIDENCE + self._regression.dof[x, y]
        return float(self._regression.n_rows[y] * nats / max(1e-9, self._regression.gain(x, y, others)))

    def subset_scores(self) -> np.ndarray:
        """For the exact sum."""
        candidates = self.candidates
        width = candidates.width
        scores = np.full((len(candidates.bits), 2**width), IMPOSSIBLE)
        for y, free in enumerate(candidates.bits):
            gains = self._regression.subset_scores(y, candidates.parents(y, 0), list(free))
            scores[y, :: 2 ** (width - len(free))] = gains
        members = np.arange(2**width) << (SLOTS - width) & BITS[:width, None] > 0
        return np.asarray((scores + candidates.log_odds[:, :width] @ members).round(5))

    def target(self) -> Target:
        """For the chains."""
        regression = self._regression
        candidates = self.candidates
        model = Model(
            regression.correlations,
            regression.matrix,
            regression.n_rows,
            regression.first,
            candidates.required,
            candidates.columns,
            candidates.log_odds,
        )
        neighbours = candidates.neighbours((candidates.columns >= 0) @ BITS)
        unlisted = np.empty(0, np.int64)
        return Target(Space(*neighbours, unlisted, unlisted, np.empty(0)), model)


Families = ListedFamilies | RegressionFamilies
