"""The regression: a parent acts through a few features, and the parents' effects add up.

With C(y | S) the covariance of a column's features that its parents' features leave unexplained, it scores

    −n/2 · log det C(y | S),

and each link pays the cost of `link_costs`. This is the likelihood of normal variables. It sees no
interaction. Equivalent DAGs score alike.
"""

import math
from collections.abc import Sequence

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.features import choose_features, correlations, has_many_labels

_LEAST_EIGENVALUE = 1e-9


class Regression:
    """Column y has `sizes[y]` features from `first[y]` on."""

    def __init__(
        self, data: CodedData, observed: np.ndarray, weights: np.ndarray, inflation: np.ndarray | float = 1.0
    ) -> None:
        """A row stands for `weights` independent ones, and in a pair for `inflation` times fewer.

        `observed[y]` is the column that holds the rows in which y was not set by an intervention.
        """
        n = len(observed)
        bases, found = choose_features(data, n, weights)
        self.sizes = np.array([len(basis.ridge) for basis in bases])
        self.first = np.append(0, self.sizes.cumsum())
        self.n_shared = found.n_shared / np.where(np.eye(n), 1, inflation)
        self._n_all = float(weights.sum().round(6))
        self.n_rows = np.full(n, self._n_all)
        self.matrix = np.zeros(n, np.int64)  # which of `correlations` a column has as a child
        matrices = [found.matrix]
        for y in np.flatnonzero(observed >= n):
            not_set = weights * (data.codes[observed[y]] < data.levels[y])
            self.matrix[y] = len(matrices)
            self.n_rows[y] = not_set.sum()
            matrices.append(correlations(bases, not_set).matrix)
        self.correlations = np.array(list(map(_positive, matrices)))
        free = np.where([has_many_labels(data, y) for y in range(n)], data.levels[:n] - 1, self.sizes)
        self.dof = np.maximum(1, np.outer(free, free))  # of a link

    def features(self, columns: Sequence[int]) -> list[int]:
        return [i for x in columns for i in range(self.first[x], self.first[x + 1])]

    def _explained(self, y: int, parents: Sequence[int]) -> np.ndarray:
        """The covariance of what the parents predict of y's features."""
        given = self.features(parents)
        rows = self.correlations[self.matrix[y]][given]
        between = rows[:, self.first[y] : self.first[y + 1]]
        return np.asarray(between.T @ np.linalg.solve(rows[:, given], between))

    def score(self, y: int, parents: Sequence[int]) -> float:
        unexplained = np.eye(self.sizes[y]) - self._explained(y, parents)
        return float(-self.n_rows[y] / 2 * np.linalg.slogdet(unexplained)[1])

    def gain(self, x: int, y: int, others: Sequence[int]) -> float:
        """Of x as a parent of y, beside these others."""
        return self.score(y, [x, *others]) - self.score(y, others)

    def pearson(self, y: int, parents: Sequence[int]) -> float:
        """The part of the χ² of a family's full table that the regression accounts for."""
        return float(min(self.n_rows[y], self.n_shared[y, y]) * self._explained(y, parents).trace())

    def subset_scores(self, y: int, required: Sequence[int], candidates: Sequence[int]) -> np.ndarray:
        """y's gain from each subset of the candidates, whose first has the highest bit of the index.

        The gain is n/2 times the log of det C(S) over det C(S | y). Both are built up by Gaussian
        elimination, for all subsets at once.
        """
        order = self.features([*required, y, *candidates])
        alone = self.correlations[self.matrix[y]][np.ix_(order, order)][..., None]
        alone = _eliminated(alone, len(self.features(required)))[0]
        size = self.sizes[y]
        matrices = np.concatenate([alone[size:, size:], _eliminated(alone, size)[0]], axis=2)
        log_dets = np.zeros(2)
        for size in self.sizes[list(candidates)].tolist():
            given, log_det = _eliminated(matrices, size)
            matrices = np.stack([matrices[size:, size:], given], axis=-1)
            matrices = matrices.reshape(len(given), len(given), 2 * len(log_dets))
            log_dets = np.column_stack([log_dets, log_dets + log_det]).ravel()
        return np.asarray(self.n_rows[y] / 2 * np.subtract(*log_dets.reshape(2, -1)))

    def _by_column(self, squares: np.ndarray) -> np.ndarray:
        """[x, y]: sums over the features of both."""
        has_features = self.sizes > 0
        starts = self.first[:-1][has_features]
        sums = np.zeros((len(self.sizes),) * 2)
        sums[np.ix_(has_features, has_features)] = np.add.reduceat(
            np.add.reduceat(squares, starts), starts, 1
        )
        return sums

    def marginal_gains(self) -> np.ndarray:
        """[x, y]: about what x gains as y's only parent."""
        return np.asarray(self.n_shared * self._by_column(self.correlations[0] ** 2) / 2)

    def _gains_in_order(self, order: Sequence[int]) -> np.ndarray:
        """[x, y]: about what x gains as a parent of y beside all others that come earlier: Wald's χ²/2."""
        features = self.features(order)
        inverse = np.linalg.inv(np.linalg.cholesky(self.correlations[0][np.ix_(features, features)]))
        squares = np.tril(inverse) ** 2
        precisions = squares.cumsum(axis=0) - squares  # [feature, an earlier one]: among the earlier ones
        rows_left = np.maximum(0, 1 - np.arange(len(features)) / self._n_all)[:, None]
        wald = np.empty(squares.shape)
        wald[np.ix_(features, features)] = (rows_left * np.tril(squares, -1) / np.maximum(1e-9, precisions)).T
        return np.asarray(self.n_shared * self._by_column(wald) * ~np.eye(len(order), dtype=bool) / 2)

    def link_costs(self, order: Sequence[int], is_open: np.ndarray) -> np.ndarray:
        """[x, y]: the gain at which a link is as likely as not. It is learned from the table.

        The links that pay their cost in this order of the columns tell how many there are, and their
        typical χ². Columns that are linked to nothing do not count against the others. With many rows the
        model's own misfit gains as links do, so a link must also reach a small part of the typical gain.
        """
        gains = self._gains_in_order(order).round(6) * (is_open | is_open.T)
        costs = hyperparameters.COEFFICIENT_COST * self.dof
        for _ in range(2):
            is_link = gains > costs
            # The last one stands in, in case there is no link.
            squares = np.append(2 * gains[is_link], 4 * hyperparameters.COEFFICIENT_COST)
            strength = float(np.exp(np.log(squares).mean()))
            n_links = len(squares) / math.erfc(math.sqrt(squares.min() / strength / 2))  # with the unseen
            has_link = is_link.any(axis=0) | is_link.any(axis=1)
            n_columns = np.where(has_link & has_link[:, None], has_link.sum(), len(gains))
            density = np.minimum(1 / 2, n_links / (n_columns * (n_columns - 1) / 2 + 2))
            costs = _break_even(self.dof, strength, density)
        costs += hyperparameters.MISFIT * strength / 2
        return np.asarray(costs * self._n_all / np.maximum(1, self.n_shared))  # fewer rows, a noisier gain


def _break_even(dof: np.ndarray, strength: float, density: np.ndarray) -> np.ndarray:
    """With d coefficients of variance g = strength/d, the log Bayes factor is gain·g/(1+g) − d/2·log(1+g)."""
    g = strength / dof
    return np.asarray((dof / 2 * np.log1p(g) - np.log(density / (1 - density))) * (1 + 1 / g))


def _eliminated(matrices: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """For covariances [feature, feature, case]: the rest given the first `size`, and the log det of those."""
    log_det = np.zeros(matrices.shape[2])
    for _ in range(size):
        pivot = matrices[0, 0]
        log_det += np.log(pivot)
        matrices = matrices[1:, 1:] - matrices[1:, :1] * (matrices[0, 1:] / pivot)
    return matrices, log_det


def _positive(matrix: np.ndarray) -> np.ndarray:
    """Correlations from different rows may contradict each other. No variance stays below that error."""
    try:
        np.linalg.cholesky(matrix - _LEAST_EIGENVALUE * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        matrix = vectors * np.maximum(np.abs(values[0]) + _LEAST_EIGENVALUE, values) @ vectors.T
        scales = matrix.diagonal() ** -0.5
        matrix = (matrix * scales * scales[:, None]).round(12)
    return matrix
