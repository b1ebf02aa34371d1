"""Which arrows the model of tables may consider, and at what prior odds. The tests decide both."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from uci_causal import knobs
from uci_causal.catalogue import TOO_FEW_ROWS, UNTESTED
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair
from uci_causal.judging.questions import Given, Request, Threshold
from uci_causal.weighing.candidates import Candidates
from uci_causal.weighing.families import Families
from uci_causal.weighing.kernels.space import SLOTS
from uci_causal.weighing.models import Models


def open_pairs(search: Search, screen: Skeleton) -> np.ndarray:
    """[x, y]: whether the data may decide on a link."""
    is_open, method = np.zeros(search.testable.shape, bool), screen.marginal["method"]
    is_open[np.tril_indices(len(is_open), -1)] = (method != UNTESTED) & (method != TOO_FEW_ROWS)
    is_open |= is_open.T
    if search.experiments.n_telling is not None:  # a column may vary only between the regimes
        is_open |= search.testable & (search.experiments.n_telling > 0)
    for x, y in search.constraints.required:
        is_open[x, y] = is_open[y, x] = False
    return is_open


class Recruiter:
    def __init__(self, search: Search, models: Models, screen: Skeleton) -> None:
        self._search, self._screen, self._n_rows = search, screen, models.n_rows
        self._inflation = models.inflation
        candidates = Candidates(len(search.names), search.constraints.required)
        self.families = Families(models.tables, candidates, 1 + search.most_given(knobs.MOST_PARENTS - 1))
        self._log_odds = knobs.SCREENED_OUT - knobs.SCREENED_OUT_FALL * math.log(max(2, sum(search.usable)))
        self._open, p_values = open_pairs(search, screen), np.zeros(search.testable.shape, np.float32)
        p_values[np.tril_indices(len(p_values), -1)] = screen.marginal["p_value"]
        self._weakness = np.where(screen.strength > 0, -screen.strength, p_values + p_values.T)

    def start(self) -> None:
        """Offer the screen's links, strongest first, and then each column's likeliest other partners."""
        strength, families = self._screen.strength, self.families
        links = sorted(self._screen.weakest, key=lambda pair: (-strength.item(pair), pair))
        keys = self._offer((pair for pair in links if self._open[pair]), knobs.SCREENED_IN)
        keys += families.first_sets() + self._interactions()
        n_further = round(max(knobs.FURTHER, knobs.FURTHER_AT_ONE_ROW / math.sqrt(self._n_rows)))
        families.add(keys + self._offer(self._best(self._weakness, n_further), self._log_odds))

    def _interactions(self) -> list[int]:
        """Three columns can be dependent though no two are. Try all triples of those with fewest links."""
        search, adjacent, n = self._search, self._screen.adjacent, len(self._search.names)
        loneliest = sorted((y for y in range(n) if search.usable[y]), key=lambda y: len(adjacent[y]))
        triples = [
            (x, y, z)
            for x, y, z in combinations(sorted(loneliest[: knobs.NARROW]), 3)
            if self._open[x, y] and self._open[x, z] and self._open[y, z] and search.most_given(1)
        ]
        threshold = search.barred(1 / max(1, len(triples)))._replace(provisional=True)
        findings = search.judge.separate([Request(x, y, 1, (z,)) for x, y, z in triples], threshold)
        keys, bits = [], self.families.candidates.bits
        for triple in (
            triple for triple, found in zip(triples, findings, strict=True) if not found.independent
        ):
            keys += self._offer(combinations(triple, 2), self._log_odds)
            keys += [y << SLOTS | sum(bits[y].get(x, 0) for x in triple) for y in triple]
        return keys

    def recruit(self, parents: Sequence[Given]) -> list[int]:
        """A parent may show only beside the others. Near the bound on work, the likeliest are asked."""
        search, most = self._search, self._search.most_given(knobs.RECRUITS)
        given = [tuple(x for x in some if search.usable[x])[:most] for some in parents]
        judge, own, regime, _ = search.experiments
        asked = np.argwhere(self._open & np.array([bool(some or regime) for some in given])[:, None])
        if (n_afforded := search.budget.afford(len(asked), most)) < len(asked):
            asked = asked[np.sort(self._weakness[tuple(asked.T)].argsort(kind="stable")[:n_afforded])]
        weakness = np.ones(self._open.shape, np.float32)
        threshold = Threshold(search.options.alpha, provisional=True)
        given += [given[y] for y in np.flatnonzero(own >= len(own))] + [()] * len(regime)
        blocks = judge.scan(np.column_stack([asked[:, 1], own[asked[:, 0]]]), threshold, given)
        weakness[tuple(asked.T)] = np.concatenate([[], *(block.findings["estimate"] for block in blocks)])
        return self._offer(self._best(weakness, knobs.RECRUITS), self._log_odds)

    def _best(self, weakness: np.ndarray, count: int) -> list[Pair]:
        """Each column's open pairs of least weakness."""
        weakness = np.where(self._open & (weakness < 1), weakness, np.inf)
        best = weakness.argsort(axis=1, kind="stable")[:, :count].T
        ranks, columns = np.nonzero(np.isfinite(weakness[np.arange(len(weakness)), best]))
        return list(zip(best[ranks, columns].tolist(), columns.tolist(), strict=True))

    def _offer(self, pairs: Iterable[Pair], log_odds: float) -> list[int]:
        arrows, banned = [], self._search.constraints.banned
        for x, y in pairs:
            self._open[x, y] = self._open[y, x] = False
            own = log_odds - self._unadjusted(min(x, y), max(x, y)) - self._by_design(x, y)
            arrows += [(a, b, own) for a, b in ((x, y), (y, x)) if not banned[a, b]]
        return self.families.candidates.offer(arrows)

    def _by_design(self, x: int, y: int) -> float:
        """A pair whose dependence is noisier than most needs that much more of it."""
        return max(0.0, self._inflation.item(x, y) - 1) * 2 * knobs.FIRST_COST

    def _unadjusted(self, x: int, y: int) -> float:
        """The pair's G in the rows where its separating set has gaps, which is no evidence for a link.

        The score takes a parent's gap for a level, and that adjusts for nothing.
        """
        if (x, y) not in self._screen.separations:
            return 0.0
        alone, given = self._screen.first[x, y], self._screen.separations[x, y]
        return 2 * alone.half_g * (1 - given.n_rows / max(1, alone.n_rows))
