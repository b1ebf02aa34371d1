"""The distributions of the paper's section 5, as arrays of chances indexed [x, y, z]."""

import numpy as np
import pandas as pd

LEVELS, STRATA = 20, 10


def scenario(number: int) -> np.ndarray:
    """One of the eight alternatives of section 5.1."""
    x, z = np.arange(1.0, LEVELS + 1), np.arange(1.0, STRATA + 1)
    power_law = np.outer(x**-2, x**-2) / (x**-2).sum() ** 2
    chessboard = (-1.0) ** np.add.outer(x, x)
    within = np.zeros((LEVELS, LEVELS, STRATA))
    match number:
        case 1:
            power_law[-1, -1] = 0.015
            within += power_law[..., None]
        case 2:
            power_law[:2, :2] += chessboard[:2, :2] * power_law[1, 1]
            within += power_law[..., None]
        case 3:
            q = 0.2
            table = np.eye(LEVELS) * q**2 / (LEVELS - 1)
            table[0, :] = table[:, 0] = (1 - q) * q / (LEVELS - 1)
            table[0, 0] = (1 - q) ** 2
            within += table[..., None]
        case 4:
            within += 1 + chessboard[..., None]
        case 5:
            within[..., 1:] = 1 + chessboard[..., None]
            within[:2, :2, 0] = 1
        case 6:
            within[..., 1:] = 1
            within[:2, :2, 0] = [[0.4, 0.1], [0.1, 0.4]]
        case 7:
            within += 1 + chessboard[..., None] / z
        case 8:
            within += 1 + chessboard[..., None] / z[::-1]
    strata = 1 / z if number >= 7 else np.ones(STRATA)
    return within / within.sum(axis=(0, 1)) * strata / strata.sum()


def diamonds(given: str) -> np.ndarray:
    """The counts of price, in 100 intervals of equal width, by clarity and by "color" or "cut"."""
    from plotnine.data import diamonds as frame

    columns = pd.cut(frame["price"], 100), frame["clarity"], frame[given]
    counts = np.zeros([len(column.cat.categories) for column in columns], int)
    np.add.at(counts, tuple(column.cat.codes for column in columns), 1)
    return counts


def draw_counts(source: np.ndarray, n_rows: int, rng: np.random.Generator) -> np.ndarray:
    """A table drawn from chances or, without replacement, from a population's counts."""
    if source.dtype.kind == "i":
        return rng.multivariate_hypergeometric(source.ravel(), n_rows).reshape(source.shape)
    return rng.multinomial(n_rows, source.ravel()).reshape(source.shape)


def as_frame(counts: np.ndarray) -> pd.DataFrame:
    """A row for each case in the table."""
    cells = np.argwhere(counts)
    return pd.DataFrame(cells.repeat(counts[counts > 0], axis=0), columns=["x", "y", "z"])
