"""P-values adjusted for how many tests there are."""

import numpy as np


def adjusted(p_values: np.ndarray, correction: str) -> np.ndarray:
    """Holm's steps bound the chance of any false rejection, and Benjamini and Hochberg's their share."""
    m = len(p_values)
    order = p_values.argsort(kind="stable")
    ranked = p_values[order]
    out = np.empty(m)
    if correction == "holm":
        out[order] = np.maximum.accumulate(ranked * np.arange(m, 0, -1))
    else:
        out[order] = np.minimum.accumulate((ranked * m / np.arange(1, m + 1))[::-1])[::-1]
    return np.minimum(1, out)
