"""From coded columns to the rows, ends and terms of one test. Tests on the same rows share them."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.study import MEASUREMENT
from uci_causal.independence.cache import Cache
from uci_causal.independence.residuals.ends import End
from uci_causal.independence.residuals.models import RegressionModel, StrataModel
from uci_causal.regression.rows import WeightedRows
from uci_causal.regression.terms import ColumnTerms, Values

T = TypeVar("T")
_TABLES_PER_VALUE = 10  # at most, in the `ColumnTerms` of one column
_FLOAT = 8  # bytes


class ResidualInputs:
    def __init__(self, data: CodedData, cache: Cache) -> None:
        self.data = data
        self.cache = cache

    def of(self, x: int, y: int, given: Sequence[int]) -> "CompleteCases":
        """The rows that are complete in these columns."""
        with_gaps = tuple(column for column in sorted({x, y, *given}) if self._has_gaps(column))
        # If an end names the clusters, the null says that they do not differ. The rows then stand alone.
        is_about_clusters = self.data.coding.cluster in (self.data.names[x], self.data.names[y])
        is_about_clusters &= self.data.coding.cluster is not None
        return self.cached(
            ("sample", with_gaps, is_about_clusters),
            lambda: CompleteCases(self, with_gaps, is_about_clusters),
            lambda sample: 5 * _FLOAT * len(sample.rows),
        )

    def cached(self, key: Hashable, make: Callable[[], T], n_bytes: Callable[[T], int]) -> T:
        value: T | None = self.cache.recall(key)
        if value is None:
            value = make()
            self.cache.keep(key, value, n_bytes(value))
        return value

    def _has_gaps(self, column: int) -> bool:
        return self.cached(("gaps", column), lambda: bool((self.levels(column).codes < 0).any()), int)

    def levels(self, column: int) -> Values:
        """In all rows, with -1 for a gap. A measurement gives its bins."""

        def make() -> Values:
            codes = self.data.level_codes(column)
            ranks = np.array(self.data.ranks[column] or [-1] * (1 + codes.max(initial=0)))
            return Values(codes.astype(np.int32), ranks)

        return self.cached(("levels", column), make, lambda values: values.codes.nbytes)

    def whole_values(self, column: int) -> Values:
        if self.data.variables[column].kind != MEASUREMENT:
            return self.levels(column)
        return self.cached(
            ("values", column),
            lambda: Values.of_numbers(self.data.whole[column]),
            lambda values: values.codes.nbytes + 2 * values.ranks.nbytes,
        )


class CompleteCases:
    """The rows that have no gap in some columns."""

    def __init__(self, samples: ResidualInputs, with_gaps: tuple[int, ...], rows_stand_alone: bool) -> None:
        data = samples.data
        self._samples = samples
        self._key = with_gaps, rows_stand_alone
        self.kept: np.ndarray | slice = slice(None)
        if with_gaps:
            self.kept = np.flatnonzero(np.all([samples.levels(z).codes >= 0 for z in with_gaps], axis=0))
        n_rows = data.codes.shape[1]
        units = data.units
        if units and rows_stand_alone:
            units = units._replace(unit=np.arange(n_rows), stratum=None)
        counts = np.ones(n_rows) if data.weights is None else data.weights.astype(float)
        self.rows = WeightedRows(counts[self.kept], units, self.kept)

    def _terms_of(self, values: Values) -> ColumnTerms:
        """A column that describes whole clusters has only as many cases as there are clusters."""
        rows = self.rows
        values = values.take(self.kept)
        is_of_clusters = rows.has_clusters and rows.is_constant_in_units(values.codes)
        return ColumnTerms(values, rows.mass, rows.n_units if is_of_clusters else rows.n_cases)

    def terms(self, column: int, whole: bool) -> ColumnTerms:
        """A measurement is taken `whole`, or else by its bins."""
        samples = self._samples
        return samples.cached(
            ("terms", self._key, column, whole),
            lambda: self._terms_of(samples.whole_values(column) if whole else samples.levels(column)),
            lambda terms: terms.values.codes.nbytes + _TABLES_PER_VALUE * terms.shares.nbytes,
        )

    def end(self, column: int, whole: bool) -> End:
        return self._samples.cached(
            ("end", self._key, column, whole),
            lambda: End(self._samples.levels(column).take(self.kept), self.terms(column, whole), self.rows),
            lambda end: 2 * end.codes.nbytes + _TABLES_PER_VALUE * end.terms.shares.nbytes,
        )

    def _given(self, given: Sequence[int], whole: bool) -> list[ColumnTerms]:
        """Under interventions the regime is always held fixed."""
        terms = [self.terms(column, whole) for column in given]
        if regimes := self._samples.data.regimes:
            terms.append(self._terms_of(Values(regimes.of_row, np.full(len(regimes.is_set), -1))))
        return terms

    def strata(self, given: tuple[int, ...]) -> StrataModel:
        return self._samples.cached(
            ("strata", self._key, given),
            lambda: StrataModel(self.rows, self._given(given, whole=False)),
            lambda model: 5 * model.strata.of_row.nbytes,
        )

    def regression(self, given: tuple[int, ...]) -> RegressionModel:
        """The factorisation, which all the claims about one column share.

        Only the latest is kept, since the same memory is far quicker to use again than new memory.
        """
        cache = self._samples.cache
        key = self._key, given
        latest: tuple[Hashable, RegressionModel] | None = cache.recall("regression")
        if latest is None or latest[0] != key:
            latest = key, RegressionModel(self.rows, self._given(given, whole=True))
            cache.keep("regression", latest, latest[1].n_bytes)
        return latest[1]
