"""P-values adjusted for how many tests there are."""

import numpy as np


def adjusted(p_values: np.ndarray, correction: str) -> np.ndarray:
    """Holm's steps bound the chance of any false rejection, and Benjamini and Hochberg's their share."""
    if correction == "fdr":
        from scipy.stats import false_discovery_control  # slow to import

        return np.atleast_1d(false_discovery_control(p_values))
    order = p_values.argsort(kind="stable")
    holm = np.empty(len(order))
    holm[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(1, holm)


def laxest_level(alpha: float, n_rejected: int, n_tests: int, correction: str) -> float:
    """The largest p-value that the correction can reject, if so many tests reject at α without it."""
    return alpha * n_rejected / max(1, n_tests) if correction == "fdr" else alpha / (n_tests - n_rejected + 1)
