"""Which arrows the averaging may consider, and at what prior odds. The tests decide both."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from uci_causal.catalogue import TOO_FEW_ROWS, UNTESTED
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair
from uci_causal.judging.questions import Given, Threshold
from uci_causal.weighing.families import Families
from uci_causal.weighing.models import Models

_MOST_PARENTS = 8  # more helped on none of the tuning networks
_SCREENED_IN = 1.0  # the prior log-odds of a link that the screen kept
# Any other link has these log-odds among 30 columns. They fall as the pairs outgrow the true links.
_SCREENED_OUT, _AMONG, _FALL = -2.7, 30, 0.7
# Further candidates for each column: few rows hide more parents from the screen, and cost less to score.
_FEWEST_FURTHER, _MOST_FURTHER, _FURTHER_AT_ONE_ROW = 5, 14, 180
_RECRUITS, _MOST_GIVEN = 3, 3  # later ones, which depend on a column given its strongest parents


class Recruiter:
    def __init__(self, search: Search, models: Models, skeleton: Skeleton) -> None:
        self._search, self._skeleton = search, skeleton
        depth, n = search.options.max_depth, len(search.names)
        self._n_rows, self.has_gaps = models.n_rows, models.has_gaps
        self._usable = search.usable
        required = [list[int]() for _ in range(n)]
        for cause, effect in sorted(search.constraints.required):
            required[effect].append(cause)
        most_parents = _MOST_PARENTS if depth is None else min(_MOST_PARENTS, depth + 1)
        self.families = Families(models.score, required, most_parents)
        self._log_odds = _SCREENED_OUT - _FALL * math.log(max(2, sum(self._usable)) / _AMONG)
        self._p_values = np.ones((n, n), np.float32)
        later, earlier = np.tril_indices(n, -1)
        self._p_values[earlier, later] = self._p_values[later, earlier] = skeleton.marginal["p_value"]
        self._open = self._open_pairs(earlier, later)

    def _open_pairs(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        """The score takes a gap for a level, which adjusts for nothing. So with gaps a test is final."""
        skeleton, gaps = self._skeleton, self.has_gaps
        is_open = np.zeros(self._p_values.shape, bool)
        method = skeleton.marginal["method"]
        is_open[earlier, later] = (method != UNTESTED) & (method != TOO_FEW_ROWS)
        for x, y in map(sorted, self._search.constraints.required):
            is_open[x, y] = False
        if gaps.any():
            for pair, found in skeleton.separations.items():
                is_open[pair] &= not gaps[list(found.given)].any()
        return is_open | is_open.T

    def start(self) -> None:
        """Offer the screen's links, strongest first, and then each column's likeliest other partners."""
        strength, families = self._skeleton.strength, self.families
        links = sorted(self._skeleton.weakest, key=lambda pair: (-strength.item(pair), pair))
        keys = self._offer((pair for pair in links if self._open[pair]), _SCREENED_IN) + families.first_sets()
        n_further = round(
            min(_MOST_FURTHER, max(_FEWEST_FURTHER, _FURTHER_AT_ONE_ROW / math.sqrt(self._n_rows)))
        )
        weakness = np.where(strength > 0, -strength, self._p_values)
        families.add(keys + self._offer(self._best(weakness, n_further), self._log_odds))

    def recruit(self, parents: Sequence[Given]) -> list[int]:
        """A parent may show only beside the others."""
        depth, alpha = self._search.options.max_depth, self._search.options.alpha
        most = _MOST_GIVEN if depth is None else min(_MOST_GIVEN, depth)
        given = [tuple(x for x in own if self._usable[x])[:most] for own in parents]
        asked = self._open & np.array(list(map(bool, given)))[:, None]
        weakness = np.ones(asked.shape, np.float32)
        blocks = self._search.judge.scan(
            np.argwhere(asked)[:, ::-1], Threshold(alpha, provisional=True), given
        )
        for pairs, findings, _ in blocks:
            weakness[pairs[:, 1], pairs[:, 0]] = findings["estimate"]
        return self._offer(self._best(weakness, _RECRUITS), self._log_odds)

    def _best(self, weakness: np.ndarray, count: int) -> list[Pair]:
        """Each column's open pairs of least weakness. With gaps, only dependent ones: gaps predict gaps."""
        limit = np.where(self.has_gaps | self.has_gaps[:, None], self._search.options.alpha, 1)
        weakness = np.where(self._open & (weakness < limit), weakness, np.inf)
        best = weakness.argsort(axis=1, kind="stable")[:, :count].T
        ranks, columns = np.nonzero(np.isfinite(weakness[np.arange(len(weakness)), best]))
        return list(zip(best[ranks, columns].tolist(), columns.tolist(), strict=True))

    def _offer(self, pairs: Iterable[Pair], log_odds: float) -> list[int]:
        ends = np.array(list(pairs), int).reshape(-1, 2)
        self._open[ends[:, 0], ends[:, 1]] = self._open[ends[:, 1], ends[:, 0]] = False
        arrows = np.hstack([ends, ends[:, ::-1]]).reshape(-1, 2)
        return self.families.offer(
            arrows[~self._search.constraints.banned[arrows[:, 0], arrows[:, 1]]].tolist(), log_odds
        )
