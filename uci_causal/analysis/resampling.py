"""`bootstrap`: the search again, on subsamples of the rows."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from uci_causal.analysis.stability import Stability, Tally
from uci_causal.data.coding import CodedData, encode
from uci_causal.discovery.options import SearchOptions
from uci_causal.errors import InputError, check_share, check_whole, warn
from uci_causal.execution.workers import Workers, check_jobs
from uci_causal.independence.oracle import Oracle
from uci_causal.independence.settings import TestSettings
from uci_causal.learning import Progress, learn, reporter, split_options

Mark = tuple[Hashable, Hashable, bool]  # the ends of an edge, and whether it is directed


def bootstrap(
    data: Any,
    *,
    n_resamples: int = 100,
    fraction: float = 0.632,
    threshold: float = 0.5,
    n_jobs: int | None = None,
    progress: Progress = False,
    **options: Any,
) -> Stability:
    """Learn a graph, and count how often resamples of the rows give each edge and direction.

    Rows are drawn without replacement: a row drawn twice agrees with itself in every column,
    which these tests rightly take for dependence.

    Args:
        fraction: The share of the rows in a resample. The default is the share of distinct rows
            in a classical bootstrap sample.
        threshold: The frequency from which an edge is in the consensus.
        n_jobs, progress, options: As in `pc`. `seed` also chooses the rows.

    Example:
        >>> import uci_causal as uc
        >>> stability = uc.bootstrap(uc.load_example("berkeley").data, n_resamples=20)
        >>> stability.frequencies["frequency"].head(2).tolist()
        [1.0, 1.0]
    """
    n_resamples, fraction = check_whole("n_resamples", n_resamples, 1), check_share("fraction", fraction)
    if not isinstance(threshold, Real) or not 0 < threshold <= 1:
        raise InputError(f"threshold must be above 0 and at most 1, not {threshold!r}.")
    check_jobs(n_jobs)
    search, settings, coding = split_options(options)
    coded = encode(data, coding)
    marks: Counter[Mark] = Counter()
    with reporter(progress) as tell:
        whole = learn(Oracle._of(coded, settings), search, n_jobs, tell)
        with Workers(_Resampler(_distinct_rows(coded), settings, search, fraction), n_jobs) as workers:
            for done, found in enumerate(workers.map(_Resampler.marks, range(n_resamples)), start=1):
                tell(f"Resample {done:,} of {n_resamples:,}")
                marks.update(found)
    warn(whole.warnings)
    tallies = sorted(_tallies(marks, whole._numbers), key=lambda tally: -tally.total)
    inherited = {field.name: getattr(whole, field.name) for field in fields(whole)}
    return Stability(
        **inherited,
        n_resamples=n_resamples,
        fraction=fraction,
        threshold=float(threshold),
        _tallies=tuple(tallies),
    )


def _distinct_rows(data: CodedData) -> CodedData:
    """Sorted and weighted, so that resamples do not depend on how the rows were listed."""
    rows = np.ascontiguousarray(data.codes.T, ">u2").view(f"V{2 * len(data.codes)}").ravel()
    _, first, which = np.unique(rows, return_index=True, return_inverse=True)
    weights = np.bincount(which, data.weights).astype(np.int32)
    return replace(data, codes=data.codes.take(first, axis=1), weights=weights)


@dataclass(frozen=True)
class _Resampler:
    data: CodedData
    settings: TestSettings
    search: SearchOptions
    fraction: float

    def marks(self, number: int) -> list[Mark]:
        rng = np.random.default_rng([self.settings.seed, number])
        size = max(1, int(self.fraction * self.data.n_rows))
        counts = rng.multivariate_hypergeometric(np.asarray(self.data.weights), size).astype(np.int32)
        if size <= 8 * len(counts):  # unweighted rows can be counted by bit planes
            sample = replace(self.data, codes=self.data.codes.repeat(counts, axis=1), weights=None)
        else:
            sample = replace(
                self.data, codes=self.data.codes.compress(counts, axis=1), weights=counts[counts > 0]
            )
        result = learn(Oracle._of(sample, self.settings), self.search, 1, lambda _message: None)
        return [(link.source, link.target, link.directed) for link in result._links]


def _tallies(marks: Counter[Mark], numbers: dict[Hashable, int]) -> Iterator[Tally]:
    names = list(numbers)
    for i, j in sorted({tuple(sorted((numbers[a], numbers[b]))) for a, b, _ in marks}):
        a, b = names[i], names[j]
        tally = Tally(a, b, marks[a, b, True], marks[b, a, True], marks[a, b, False])
        yield tally.facing(b if tally.backward > tally.forward else a)
