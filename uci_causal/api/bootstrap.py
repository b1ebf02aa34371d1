"""`bootstrap`: the search again, on subsamples of the rows."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from uci_causal.api.graph_result import wrap
from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan, Progress, reporter
from uci_causal.data.coding.coded import CodedData
from uci_causal.errors import InputError, check_share, check_whole
from uci_causal.execution.workers import Workers
from uci_causal.graphs.marked import Edge
from uci_causal.independence.tester import Tester
from uci_causal.notices import warn
from uci_causal.results.model import Learned
from uci_causal.results.resampling import Resampling, Tally

DISTINCT_SHARE = 0.632  # of the rows in a classical bootstrap sample
MAJORITY = 0.5
_MOST_COPIES = 8  # up to this many rows for each distinct one, bit planes count faster than weights


def bootstrap(
    data: Any,
    *,
    n_resamples: int = 100,
    fraction: float = DISTINCT_SHARE,
    threshold: float = MAJORITY,
    hidden: bool = False,
    n_jobs: int | None = None,
    progress: Progress = False,
    **options: Any,
) -> Any:
    """Learn a graph, and count how often resamples of the rows give each edge and direction.

    Rows are drawn without replacement: a row drawn twice agrees with itself in every column,
    which these tests rightly take for dependence. Under a design, whole clusters or blocks are drawn.

    Args:
        fraction: The share of the rows in a resample. The default is the share of distinct rows
            in a classical bootstrap sample.
        threshold: The frequency from which an edge is in the consensus.
        hidden: Resample `fci` and return its result, in place of `pc` and a `Stability`.
        n_jobs, progress, options: As in `pc`. `seed` also chooses the rows.

    Example:
        >>> import uci_causal as uc
        >>> stability = uc.bootstrap(uc.load_example("berkeley").data, n_resamples=20)
        >>> stability.frequencies["frequency"].head(2).tolist()
        [1.0, 1.0]
    """
    n_resamples = check_whole("n_resamples", n_resamples, 1)
    fraction = check_share("fraction", fraction)
    if not isinstance(threshold, Real) or not 0 < threshold <= 1:
        raise InputError(f"threshold must be above 0 and at most 1, not {threshold!r}.")
    plan = Plan.of_keywords(options, n_jobs=n_jobs, progress=progress, hidden=hidden)
    learned = resample(plan.tester(data), plan, n_resamples, fraction, float(threshold))
    warn(learned.notices)
    return wrap(learned)


def resample(
    tester: Tester,
    plan: Plan,
    n_resamples: int,
    fraction: float = DISTINCT_SHARE,
    threshold: float = MAJORITY,
) -> Learned:
    whole = learn(tester, plan)
    edges = Counter[Edge]()
    quiet = replace(plan, test=tester.options, progress=False)
    resampler = _Resampler(_distinct_rows(tester.data), quiet, fraction)
    with reporter(plan.progress) as report, Workers(resampler, plan.run.n_jobs) as workers:
        for done, found in enumerate(workers.map(_Resampler.edges, range(n_resamples)), start=1):
            report(f"Resample {done:,} of {n_resamples:,}")
            edges.update(found)
    tallies = sorted(_tallies(edges, whole.numbers), key=lambda tally: -tally.total)
    return replace(whole, resampling=Resampling(n_resamples, fraction, threshold, tuple(tallies)))


def _distinct_rows(data: CodedData) -> CodedData:
    """Sorted and weighted, so that resamples do not depend on how the rows were listed."""
    if data.units:
        return data
    content = [*data.whole.values(), *data.with_regimes()[::-1]]
    order = np.lexsort(content)
    is_new = np.zeros(len(order), bool)
    is_new[0] = True
    for values in content:
        ordered = np.nan_to_num(values[order], nan=np.inf)
        is_new[1:] |= ordered[1:] != ordered[:-1]
    counts = np.bincount(is_new.cumsum() - 1, None if data.weights is None else data.weights[order])
    return data.take(order[is_new], counts.astype(np.int32))


@dataclass(frozen=True)
class _Resampler:
    data: CodedData
    plan: Plan
    fraction: float

    def edges(self, number: int) -> tuple[Edge, ...]:
        rng = np.random.default_rng([self.plan.test.seed, number])
        sample = self._units(rng) if self.data.units else self._rows(rng)
        return learn(Tester(sample, self.plan.test), self.plan).graph.edges

    def _units(self, rng: np.random.Generator) -> CodedData:
        """Whole clusters, or blocks of a series. Each survey stratum gives its share, to within one."""
        units = self.data.units
        assert units
        chosen = rng.permutation(units.n_units) < max(2, int(self.fraction * units.n_units))
        if units.stratum is not None:
            shuffled = np.lexsort([rng.random(units.n_units), units.stratum])
            passed = np.floor(rng.random() + self.fraction * np.arange(units.n_units + 1))
            chosen[shuffled] = np.diff(passed) > 0
        return self.data.take(np.flatnonzero(chosen[units.unit]), None)

    def _rows(self, rng: np.random.Generator) -> CodedData:
        size = max(1, int(self.fraction * self.data.n_rows))
        counts = rng.multivariate_hypergeometric(np.asarray(self.data.weights), size).astype(np.int32)
        if size <= _MOST_COPIES * len(counts):
            return self.data.take(np.arange(len(counts)).repeat(counts), None)
        return self.data.take(np.flatnonzero(counts), counts[counts > 0])


def _tallies(edges: Counter[Edge], numbers: dict[Hashable, int]) -> Iterator[Tally]:
    heads = Counter[tuple[Hashable, Hashable, bool, bool]]()
    for edge, count in edges.items():
        a, b, at_a, at_b = edge if numbers[edge.source] < numbers[edge.target] else edge.flipped()
        heads[a, b, at_a == "arrow", at_b == "arrow"] += count
    for a, b in sorted({key[:2] for key in heads}, key=lambda pair: (numbers[pair[0]], numbers[pair[1]])):
        ways = (False, True), (True, False), (False, False), (True, True)
        tally = Tally(a, b, *(heads[a, b, at_a, at_b] for at_a, at_b in ways))
        yield tally.facing(b if tally.backward > tally.forward else a)
