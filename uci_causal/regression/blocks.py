"""A covariate's terms in blocks, among which `selection.py` chooses. Each is a table over its values."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from uci_causal.regression.terms import ColumnTerms, Values, hats, mid_ranks

MOST_CODES = 100  # numbers with no more values may be codes, and so get dummies as well
_ROWS_PER_CODE = 3
_FEWEST_ROWS = 25  # for more than a straight line
_FEWEST_CURVED = 5  # with fewer values, dummies are all the curve there is
_MOST_POINTS = 20_000  # beyond, neighbouring values share a point
_FENCE = 0.5  # a plain term is clipped this many spans of the central 98% beyond them: the value may be wrong
_FEWEST_KNOTS = 5
_MOST_KNOTS = 16
_YEAR = 365.2425  # days
_HARMONICS = 4


class Covariate(NamedTuple):
    """A column that is adjusted for. A gap is NaN."""

    name: Hashable
    values: np.ndarray  # numbers, or else the codes of levels
    labels: tuple[str, ...] = ()  # of the codes
    has_order: bool = True
    is_date: bool = False  # its numbers count days

    def take(self, rows: np.ndarray) -> "Covariate":
        return self._replace(values=self.values[rows])

    def codes(self) -> np.ndarray:
        """From 0, in the order of the values, with the gaps last."""
        return np.unique(self.values, return_inverse=True)[1]


class CovariateBlocks:
    """Each block is a centred [point, term] table, whose terms share a penalty.

    Attributes:
        points, shares: The column's values, with NaN last, and their shares of the weight.
        codes: Each row's point.
        plain: The blocks of a plain regression: dummies, or a number and its gap indicator.
        further: The blocks that may be added: `n_curves` curves, then the far tails, dummies for codes,
            and the calendar.
        between: The share of the plain terms' variance that lies between clusters.
    """

    def __init__(
        self,
        column: Covariate,
        weights: np.ndarray,
        between_clusters: Callable[[np.ndarray], float],
        n_independent: Callable[[np.ndarray], int],
    ) -> None:
        self.points, self.codes = _points(column.values)
        self.shares = np.bincount(self.codes, weights) / weights.sum()
        self.plain: list[np.ndarray] = []
        self.further: list[np.ndarray] = []
        self.n_curves = 0
        n_values = int(np.count_nonzero(~np.isnan(self.points)))
        if column.has_order and n_values > 2:
            self._add_numbers(n_values, n_independent(self.codes))
            if column.is_date:
                self._add_calendar()
        elif len(self.points) == 2:
            self.plain = [self._standardised(np.eye(2)[:, 1:])]
        elif len(self.points) > 2:
            self.plain = [self._doubled(np.eye(len(self.points)))]
        self.n_terms = sum(max(1, block.shape[1] - 1) for block in self.plain)
        self.between = between_clusters(self.plain[0][self.codes, 0]) if self.plain else 0.0

    def _add_numbers(self, n_values: int, n_rows: int) -> None:
        """For a column that describes clusters, `n_rows` counts those."""
        is_gap = np.isnan(self.points)
        ranks = np.where(is_gap, -1, np.arange(len(is_gap)))
        terms = ColumnTerms(Values(np.arange(len(is_gap)), ranks, self.points), self.shares, n_rows)
        assert terms.scores is not None
        low, high = np.interp([0.01, 0.99], mid_ranks(self.shares[~is_gap]), terms.clipped[~is_gap])
        line = terms.clipped.clip(low - _FENCE * (high - low), high + _FENCE * (high - low))
        self.plain = [self._standardised(line[:, None])]
        if is_gap.any():
            self.plain.append(self._standardised(1.0 * is_gap[:, None]))
        if n_rows < _FEWEST_ROWS:
            return
        if n_values >= _FEWEST_CURVED:
            smooth = np.column_stack([terms.scores, terms.scores**2, self.plain[0] ** 2])
            n_knots = int(np.clip(n_rows**0.3, _FEWEST_KNOTS, _MOST_KNOTS))
            local = np.zeros((len(is_gap), n_knots))
            local[~is_gap, 1:] = hats(mid_ranks(self.shares[~is_gap]), np.linspace(0, 1, n_knots)).T
            local[~is_gap, 0] = 1 - local[~is_gap].sum(axis=1)
            self.further = [self._standardised(smooth), self._doubled(local)]
        self.n_curves = len(self.further)
        if (line != terms.clipped).any():
            self.further.append(self._standardised((terms.clipped - line)[:, None]))
        if n_values < _FEWEST_CURVED or n_values <= min(MOST_CODES, n_rows / _ROWS_PER_CODE):
            self.further.append(self._doubled(np.eye(len(is_gap))))

    def _add_calendar(self) -> None:
        """Waves of a year, and the days of the week. A curve over several years would follow neither."""
        is_seen = ~np.isnan(self.points)[:, None]
        days = np.nan_to_num(self.points)[:, None]
        angles = 2 * np.pi * days / _YEAR * np.arange(1, _HARMONICS + 1)
        self.further.append(self._standardised(np.hstack([np.sin(angles), np.cos(angles)]) * is_seen))
        self.further.append(self._doubled(1.0 * (np.floor(days) % 7 == np.arange(7)) * is_seen))

    def _doubled(self, table: np.ndarray) -> np.ndarray:
        """For terms from 0 to 1, this is about the scale of a standardised one."""
        return np.asarray(2 * (table - self.shares @ table))

    def _standardised(self, table: np.ndarray) -> np.ndarray:
        centred = table - self.shares @ table
        return np.asarray(centred / np.maximum(1e-9, np.sqrt(self.shares @ centred**2)))


def _points(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    points, codes = np.unique(values, return_inverse=True)
    step = -(-len(points) // _MOST_POINTS)
    if step == 1:
        return points, codes
    n_values = np.count_nonzero(~np.isnan(points))
    merged = np.minimum(np.arange(step // 2, n_values + step // 2, step), n_values - 1)
    return np.append(points[merged], points[n_values:]), np.where(
        codes < n_values, codes // step, len(merged)
    )
