"""How often the sampled DAGs have each link, and each mark on it."""

from typing import NamedTuple

import numpy as np

from uci_causal.graphs.pdag import Pair
from uci_causal.weighing.kernels.marks import COMPELLED, label_arrows


class Shares(NamedTuple):
    """For a pair x < y: the shares of the DAGs whose class has x → y, x ← y, or x – y."""

    forward: float
    backward: float
    undirected: float


def frequencies(parents: np.ndarray, positions: np.ndarray, banned: np.ndarray) -> dict[Pair, Shares]:
    """`parents` is indexed [DAG, column, parent], and padded with -1."""
    n_dags, n = positions.shape
    labels = np.zeros(parents.shape, np.int8)
    label_arrows(
        parents, positions.argsort(axis=1), banned, np.empty(n, np.int64), np.zeros(n, np.int8), labels
    )
    at = np.nonzero(labels)
    effect, cause = at[1], parents[at].astype(np.int64)
    pairs, which = np.unique(np.minimum(cause, effect) * n + np.maximum(cause, effect), return_inverse=True)
    marks = np.where(labels[at] == COMPELLED, cause > effect, 2)
    shares = np.bincount(3 * which + marks, minlength=3 * len(pairs)).reshape(-1, 3) / n_dags
    return {divmod(pair, n): Shares(*row) for pair, row in zip(pairs.tolist(), shares.tolist(), strict=True)}
