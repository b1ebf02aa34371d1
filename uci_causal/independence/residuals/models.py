"""The two ways to hold Z fixed, each of which gives the residuals of X and Y.

By strata, an end loses its stratum's mean. By regression, it loses its fit on

1. a mean for each level of an ID, and additive terms for the other columns;
2. with a ridge: products of the terms that tell most about both ends, a dummy for each of the largest strata,
   and curves in the ends' additive fits, which stand for a link function.

Products and steps that would still bias the test then join the additive terms, and the fit is made again.

The bias of the test is the product of the two ends' errors of fit, so one good fit will do (Shah and Peters,
2020).
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from uci_causal.independence.residuals.ends import End
from uci_causal.independence.residuals.omitted import Term, biasing_terms
from uci_causal.independence.residuals.weights import ProductWeights, concentration, product_weights
from uci_causal.regression.least_squares import LeastSquares, ResidualRidge, Terms, Writer
from uci_causal.regression.rows import Groups, WeightedRows
from uci_causal.regression.terms import ColumnTerms, hats

_FEWEST_ABSORBED = 25  # dummies, from which the column with the most levels is quicker to absorb
_MOST_DUMMIES = 150  # of any further column; with more it is absorbed together with the first
_MOST_FACTORS = 12  # the terms whose products of two are fitted
_LARGE_STRATUM = 20  # rows
_MOST_LARGE_STRATA = 24
_FEW_STRATA = 12
_MOST_STRATA_APART = 64
_FEWEST_LINK_KNOTS = 4
_MOST_LINK_KNOTS = 32
_LINK_EDGES = np.linspace(-3, 3, 512)  # of the histogram from which the knots are read
_MOST_REFITS = 3
_FEWEST_FREE = 4  # rows beyond those that the fit takes
_TABLE_PER_ROW = 64  # a table of cells by units with more entries a row is slower than the rows
_LARGEST_TABLE = 2**23  # entries, which is 64 MB
_LOCAL_SCALE = 3.0  # gives a dummy or a hat about the variance of a product, so that one penalty suits both


class Fit(NamedTuple):
    """Under `cells`, each array that is by row is by cell."""

    x: np.ndarray  # [response, row]: the residuals
    y: np.ndarray
    additive: LeastSquares
    weights: ProductWeights
    strata: Groups
    dof: float = 0.0  # what the terms took, besides the groups' means
    cells: Groups | None = None


def strata_of(columns: Sequence[ColumnTerms], n_rows: int) -> Groups:
    strata = Groups.whole(n_rows)
    for column in columns:
        strata = strata.split_by(column.values.codes, len(column.shares))
    return strata


class StrataModel:
    """Z as its strata."""

    def __init__(self, rows: WeightedRows, given: Sequence[ColumnTerms]) -> None:
        self.strata = strata_of(given, len(rows))
        self.additive = LeastSquares(rows, self.strata, Terms([], rows))
        self.most_apart = _MOST_STRATA_APART
        self.sees_only_trends = False
        self.factors = Terms([], rows)

    @cached_property
    def _weights(self) -> ProductWeights:
        return product_weights(self.additive)

    @cached_property
    def concentration(self) -> np.ndarray:
        return concentration(self.additive.rows, self.strata)

    def cells(self, x: End, y: End) -> Groups:
        """Those of the stratum tables. The rows of one cell have the same residuals."""
        n_levels = len(y.terms.shares)
        both = x.terms.values.codes.astype(np.intp) * n_levels + y.terms.values.codes
        return self.strata.split_by(both, len(x.terms.shares) * n_levels)

    def fit(self, x: End, y: End, cells: Groups) -> Fit | None:
        """Where the cells are few, the rows are only counted, by cell and unit. None if too few are left."""
        additive = self.additive
        rows = additive.rows
        if rows.n_cases - self.strata.n_groups < _FEWEST_FREE:
            return None
        if not 0 < cells.n_groups * rows.n_units <= min(_TABLE_PER_ROW * len(rows), _LARGEST_TABLE):
            x_left, y_left = (additive.residuals(end.responses()) for end in (x, y))
            return Fit(x_left, y_left, additive, self._weights, self.strata)
        weights = self._weights.merged(cells)
        some = cells.one_row_each()
        merged = WeightedRows(weights.mass)
        means = LeastSquares(merged, self.strata.take(some), Terms([], merged))
        x_left, y_left = (means.residuals(end.responses(some)) for end in (x, y))
        return Fit(x_left, y_left, means, weights, means.groups, cells=cells)


class _Link(NamedTuple):
    """An end's additive fit, and the knots of a curve in it."""

    fit: np.ndarray
    knots: np.ndarray

    def write_terms(self, block: slice, out: np.ndarray) -> None:
        hats(self.fit[block], self.knots, out)
        out *= _LOCAL_SCALE


class RegressionModel:
    """Z as the terms of a regression. What depends on Z alone is made once, for any X and Y."""

    def __init__(self, rows: WeightedRows, given: Sequence[ColumnTerms]) -> None:
        self._rows = rows
        given = [column for column in given if column.n_terms]
        absorbed = _to_absorb(given)
        others = [column for column in given if column not in absorbed]
        groups = strata_of(absorbed, len(rows))
        self._given = given
        self._additive_parts = _additive_parts(others, rows, groups)
        self.additive = LeastSquares(rows, groups, Terms(self._additive_parts, rows))
        # Effects that add up in an end's score do not add up in its levels. Small groups cannot show how, so
        # both ends' levels would keep the same error of fit.
        are_small = groups.n_groups > 1 and rows.n_cases < _LARGE_STRATUM * groups.n_groups
        self.sees_only_trends = are_small and self.additive.rank > 0
        self.factors = Terms([(column.factors, column.n_factors) for column in given], rows)
        self._column_of_factor = np.repeat(np.arange(len(given)), [column.n_factors for column in given])
        discrete = [column for column in others if not column.is_curve]
        self.strata = strata_of(discrete, len(rows))
        sizes = self.strata.totals(rows.counts)
        largest = (-sizes).argsort(kind="stable")[: _MOST_LARGE_STRATA if len(discrete) > 1 else 0]
        self._large_strata = largest[sizes[largest] >= _LARGE_STRATUM]
        # Strata are worth a look apart only where a few of them hold most of the rows.
        n_in_few = np.sort(sizes)[-_FEW_STRATA:].sum()
        self.most_apart = _FEW_STRATA if 2 * n_in_few >= rows.n_cases else 0

    @property
    def n_bytes(self) -> int:
        by_row = 2 * self.strata.of_row.nbytes
        return int(by_row + self.additive.means.nbytes + self.additive.terms.n_bytes + self.factors.n_bytes)

    @cached_property
    def concentration(self) -> np.ndarray:
        return concentration(self._rows, self.strata)

    def fit(self, x: End, y: End) -> Fit | None:
        """None if it leaves too few rows."""
        additive = self.additive
        dof = 0.0
        unit_leverage = None
        if additive.rank:
            residuals, ridge = self._fit_without_bias(x, y)
            dof = ridge.dof
            unit_leverage = ridge.unit_leverage()
        else:
            residuals = [additive.residuals(end.responses()) for end in (x, y)]
        if self._rows.n_cases - additive.groups.n_groups - dof < _FEWEST_FREE:
            return None
        weights = product_weights(additive, dof, unit_leverage)
        return Fit(residuals[0], residuals[1], additive, weights, self.strata, dof)

    def _fit_without_bias(self, x: End, y: End) -> tuple[list[np.ndarray], ResidualRidge]:
        rows = self._rows
        residuals, ridge = self._fit_on(self.additive, x, y)
        added: list[Term] = []
        for _ in range(_MOST_REFITS):
            leading = residuals[0][x.leading], residuals[1][y.leading]
            found = biasing_terms(rows, self._given, self.factors, *leading)
            if set(found) <= set(added):
                break
            added = list(dict.fromkeys(added + found))
            parts = [*self._additive_parts, *((term.write_terms, term.n_terms) for term in added)]
            wider = LeastSquares(rows, self.additive.groups, Terms(parts, rows))
            residuals, ridge = self._fit_on(wider, x, y)
        return residuals, ridge

    def _fit_on(self, additive: LeastSquares, x: End, y: End) -> tuple[list[np.ndarray], ResidualRidge]:
        x_responses = x.responses()
        y_responses = y.responses()
        n_responses = len(x_responses) + len(y_responses)
        parts = [slice(len(x_responses)), slice(len(x_responses), n_responses)]
        # A skewed end may be additive in its own numbers and not in its scores, so both get a link.
        numbers = [end.terms.clipped[end.terms.values.codes] for end in (x, y) if end.terms.is_skewed]
        responses = np.vstack([x_responses, y_responses, *numbers])
        centred = additive.centred(responses)
        residuals = centred - additive.explained(centred)
        scores = [part.stop - 1 for end, part in zip((x, y), parts, strict=True) if end.has_score]
        # The mean of a small group is too much its own rows' noise to enter a link.
        linked = centred if self.sees_only_trends else responses
        numeric = [*scores, *range(n_responses, len(linked))]
        links = [_link(self._rows, linked[k], residuals[k]) for k in numeric]
        terms = self._further_terms(self._telling_factors(centred, parts), [link for link in links if link])
        ridge = ResidualRidge(additive, terms, residuals[:n_responses], parts)
        residuals = ridge.residuals()
        return [residuals[part] for part in parts], ridge

    def _telling_factors(self, centred: np.ndarray, parts: list[slice]) -> np.ndarray:
        """The factors that are most correlated with both ends."""
        rows = self._rows
        if self.factors.n_terms <= _MOST_FACTORS:
            return np.arange(self.factors.n_terms)
        variances = np.maximum(rows.squares(centred), 1e-12)
        r_squared = self.factors.moments(centred) ** 2 / (variances * rows.total) + 1 / rows.n_cases
        strength = r_squared[:, parts[0]].max(axis=1) * r_squared[:, parts[1]].max(axis=1)
        return np.asarray(np.sort((-strength.round(13)).argsort(kind="stable")[:_MOST_FACTORS]))

    def _further_terms(self, chosen: np.ndarray, links: list[_Link]) -> Terms:
        columns = self._column_of_factor[chosen]
        n_partners = columns.searchsorted(columns).tolist()  # the factors of earlier columns

        def products(block: slice, out: np.ndarray) -> None:
            factors = self.factors.at(block)[chosen]
            for factor, n_earlier, end in zip(factors, n_partners, accumulate(n_partners), strict=True):
                np.multiply(factors[:n_earlier], factor, out=out[end - n_earlier : end])

        def dummies(block: slice, out: np.ndarray) -> None:
            np.multiply(self.strata.of_row[block] == self._large_strata[:, None], _LOCAL_SCALE, out=out)

        curves = [(link.write_terms, len(link.knots) - 1) for link in links]
        return Terms([(products, sum(n_partners)), (dummies, len(self._large_strata)), *curves], self._rows)


def _link(rows: WeightedRows, response: np.ndarray, residuals: np.ndarray) -> _Link | None:
    """The better the fit, the sharper the levels' curves in it, and the more knots they need."""
    fit = response - residuals
    explained = rows.mass @ fit**2
    least = 1e-9 * rows.total
    if explained <= least:
        return None
    signal_to_noise = explained / max(rows.mass @ residuals**2, least)
    n_knots = round(signal_to_noise**0.5 * rows.n_cases**0.25)
    n_knots = min(_MOST_LINK_KNOTS, max(_FEWEST_LINK_KNOTS, n_knots))
    tamed = np.arcsinh(fit / np.sqrt(explained / rows.total))
    # Quantiles from a histogram, which takes no sorting.
    n_bins = len(_LINK_EDGES) - 1
    bins = ((tamed - _LINK_EDGES[0]) * (n_bins / np.ptp(_LINK_EDGES))).astype(np.intp).clip(0, n_bins - 1)
    below = np.append(0, np.bincount(bins, rows.mass, n_bins).cumsum()) / rows.total
    return _Link(tamed, np.unique(np.interp(ndtr(np.linspace(-2.5, 2.5, n_knots)), below, _LINK_EDGES)))


def _to_absorb(given: Sequence[ColumnTerms]) -> list[ColumnTerms]:
    """The columns that have too many levels for dummies. Several are absorbed as their strata."""
    discrete = sorted((column for column in given if not column.is_curve), key=lambda column: -column.n_terms)
    if not discrete or discrete[0].n_terms < _FEWEST_ABSORBED:
        return []
    return [discrete[0], *(column for column in discrete[1:] if column.n_terms > _MOST_DUMMIES)]


def _additive_parts(
    columns: Sequence[ColumnTerms], rows: WeightedRows, groups: Groups
) -> list[tuple[Writer, int]]:
    """Where all the terms would take over half of the rows, a column with an order gives its score alone.

    For the columns that describe whole clusters, the clusters are the rows.
    """
    of_clusters = [column for column in columns if column.n_cases < rows.n_cases]
    if 2 * sum(column.n_terms for column in columns) > rows.n_cases - groups.n_groups:
        short = columns
    elif 2 * sum(column.n_terms for column in of_clusters) > rows.n_units:
        short = of_clusters
    else:
        short = []
    return [
        (column.score, 1)
        if column in short and column.scores is not None
        else (column.write_terms, column.n_terms)
        for column in columns
    ]
