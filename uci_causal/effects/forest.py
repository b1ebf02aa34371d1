"""Extremely randomised trees for a regression's residuals.

Each is grown on one half of the sample, and predicts the other half.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sklearn.tree import ExtraTreeRegressor

from uci_causal.effects.sample import Sample
from uci_causal.regression.selection import Points, RegressionProblem

_TRIAL_SPLITS = 5  # of the sample into halves. More follow only if the trees show promise
_MOST_SPLITS = 100
_TREE_ROWS = 200_000  # the rows of all splits together
_TREE_EVIDENCE = 2.0  # standard errors, below which the trees' predictions are not used


class _Split(NamedTuple):
    half: np.ndarray  # of each group of rows
    trees: list[ExtraTreeRegressor]  # for each half, the one that was grown on the other


class Forest:
    """Clusters, or else rows with the same covariates, stay together in a half."""

    def __init__(
        self,
        sample: Sample,
        problem: RegressionProblem,
        features: Callable[[Points], np.ndarray],
        residuals: np.ndarray,
        seed: int,
    ) -> None:
        self._features = features
        self._group = sample.pattern if sample.cluster is None else sample.cluster
        self._rng = np.random.default_rng(seed)
        self._splits: list[_Split] = []
        rows = problem.points.rows
        self._training = (
            features(problem.points),
            residuals[rows],
            problem.response.weights,
            self._group[rows],
        )
        self.factor = 0.0  # the least-squares coefficient of the trees' prediction, shrunk by its evidence
        if len(np.unique(self._group[rows])) < 4:
            return
        totals = self._grow(_TRIAL_SPLITS)
        if self._evidence(totals)[1] < _TREE_EVIDENCE / 2:
            return
        totals += self._grow(min(_MOST_SPLITS, _TREE_ROWS // len(sample)) - _TRIAL_SPLITS)
        slope, evidence = self._evidence(totals / len(self._splits))
        if evidence > _TREE_EVIDENCE:
            self.factor = slope * (1 - (_TREE_EVIDENCE / evidence) ** 2)

    def _grow(self, n_splits: int) -> np.ndarray:
        """Returns the sum of the new trees' predictions for the rows that they did not see."""
        features, residuals, weights, group = self._training
        totals = np.zeros(len(residuals))
        present = np.unique(group)
        for _ in range(n_splits):
            half = self._rng.integers(2, size=self._group.max() + 1, dtype=np.int8)
            half[present] = self._rng.permutation(len(present)) % 2
            trees = []
            for is_held in (half[group] == 0, half[group] == 1):
                tree = ExtraTreeRegressor(
                    max_depth=10, min_samples_leaf=5, max_features=0.5, random_state=self._rng.integers(2**31)
                )
                tree.fit(features[~is_held], residuals[~is_held], weights[~is_held], check_input=False)
                totals[is_held] += tree.predict(features[is_held], check_input=False)
                trees.append(tree)
            self._splits.append(_Split(half, trees))
        return totals

    def _evidence(self, predicted: np.ndarray) -> tuple[float, float]:
        """The slope of the residuals on the predictions, and that in standard errors."""
        _, residuals, weights, group = self._training
        products = np.bincount(group, weights * predicted * residuals)
        if not products.any():
            return 0.0, 0.0
        return products.sum() / (weights @ predicted**2), products.sum() / np.sqrt(products @ products)

    def at(self, exposure: np.ndarray) -> np.ndarray:
        """What to add to each row's predicted mean."""
        totals = np.zeros(len(exposure))
        if not self.factor:
            return totals
        features = self._features(Points(np.arange(len(exposure)), exposure))
        for half, trees in self._splits:
            for k, tree in enumerate(trees):
                is_held = half[self._group] == k
                totals[is_held] += tree.predict(features[is_held], check_input=False)
        return self.factor * totals / len(self._splits)
