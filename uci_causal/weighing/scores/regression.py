"""The regression: a parent acts through a few features, and the parents' effects add up.

With C the correlations of the features of `features.py`, a column y with parents S scores

    −n/2 · [log det C(S, y) − log det C(S) − log det C(y)],

and each link pays the cost of `link_costs`. Equivalent DAGs score alike. It is the likelihood of normal
variables, which is near the true one where links are weak, and it sees no interaction.
"""

import numpy as np

from uci_causal.independence.engine import Engine
from uci_causal.knobs import MOST_DUMMIES, MOST_LEVELS
from uci_causal.weighing.features import choose_features, correlations, pair_counts

_LEAST_EIGENVALUE = 1e-9


def can_regress(engine: Engine) -> bool:
    levels = engine.columns.levels
    unplaced = (
        np.count_nonzero(engine.ranks(y) < 0) for y in np.flatnonzero(levels > MOST_DUMMIES + 1).tolist()
    )
    return levels.sum() <= MOST_LEVELS and all(n <= 1 for n in unplaced)


class Regression:
    def __init__(
        self, engine: Engine, own: np.ndarray, worth: float = 1.0, inflation: np.ndarray | float = 1.0
    ) -> None:
        """A count stands for `worth` independent rows, and in a pair for `inflation` times fewer."""
        columns, n = engine.columns, len(own)
        codes, levels = columns.codes[:n], columns.levels[:n]
        counts = worth * pair_counts(codes, columns.weights, levels)
        features = choose_features(counts, list(map(engine.ranks, range(n))))
        matrix, n_shared = correlations(features, counts)
        self.n_shared = n_shared / np.where(np.eye(n), 1, inflation)
        self.first, self.sizes, self._n_all = features.first, np.diff(features.first), worth * engine.n_rows
        self.matrix, self.n_rows, matrices = np.zeros(n, np.int64), np.full(n, self._n_all), [matrix]
        for y in np.flatnonzero(own >= n):  # a column that was set has the correlations of its own rows
            weights = columns.weights * (columns.codes[own[y]] < levels[y])
            self.matrix[y], self.n_rows[y] = len(matrices), weights.sum()
            matrices.append(correlations(features, pair_counts(codes, weights, levels))[0])
        self.correlations = np.array(list(map(_positive, matrices)))

    def __call__(self, families: np.ndarray) -> np.ndarray:
        explained = (self._explained(y, [x for x in parents if x >= 0]) for y, *parents in families.tolist())
        log_dets = [np.linalg.slogdet(np.eye(len(part)) - part)[1] for part in explained]
        return np.asarray(-self.n_rows[families[:, 0]] / 2 * log_dets)

    def pearson(self, y: int, parents: list[int]) -> float:
        """The part of the χ² of a family's full table that the regression accounts for."""
        return float(min(self.n_rows[y], self.n_shared[y, y]) * self._explained(y, parents).trace())

    def _features(self, columns: list[int]) -> list[int]:
        return [i for x in columns for i in range(self.first[x], self.first[x + 1])]

    def _explained(self, y: int, parents: list[int]) -> np.ndarray:
        """The covariance of what the parents predict of y's features."""
        rows = self.correlations[self.matrix[y]][given := self._features(parents)]
        between = rows[:, self.first[y] : self.first[y + 1]]
        return np.asarray(between.T @ np.linalg.solve(rows[:, given], between))

    def marginal_gains(self) -> np.ndarray:
        """[x, y]: about what x gains as y's only parent."""
        member = np.repeat(np.eye(len(self.sizes)), self.sizes, axis=0)
        return np.asarray(self.n_shared * (member.T @ self.correlations[0] ** 2 @ member) / 2)

    def link_costs(self, share_linked: np.ndarray, strength: float) -> np.ndarray:
        """[x, y]: the gain at which a link is as likely as not, if links add `strength` to χ² on average.

        With d coefficients, each of variance g = strength/d under a link, the log of the Bayes factor is
        gain·g/(1 + g) − d/2·log(1 + g). A pair with fewer rows has a noisier gain, and pays in proportion.
        """
        d = np.maximum(1, np.outer(self.sizes, self.sizes))
        g = strength / d
        costs = (d / 2 * np.log1p(g) - np.log(share_linked / (1 - share_linked))) * (1 + 1 / g)
        return np.asarray(costs * self._n_all / np.maximum(1, self.n_shared))


def _positive(matrix: np.ndarray) -> np.ndarray:
    """Correlations from different rows may contradict each other. No variance stays below that error."""
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        matrix = vectors * np.maximum(np.abs(values[0]) + _LEAST_EIGENVALUE, values) @ vectors.T
        scales = matrix.diagonal() ** -0.5
        matrix = (matrix * scales * scales[:, None]).round(12)
    return matrix
