"""One odd row does not move a strength far, and an ordinary table has the textbook's."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency

import uci_causal as uc

N = 1000
STATISTICS = ["wuci-adaptive", "wuci", "chi2-asymptotic", "residual"]


def table(n_levels, tie, seed=0):
    """y copies x in a share `tie` of the rows. z is noise."""
    rng = np.random.default_rng(seed)
    x, other, z = rng.integers(n_levels, size=(3, N))
    return pd.DataFrame({"x": x, "y": np.where(rng.random(N) < tie, x, other), "z": z})


def strengths(frame, odd, given, statistic):
    """With the first 0, 1, ... of the odd rows."""
    whole = pd.concat([frame, pd.DataFrame(odd, columns=list("xyz"))])
    parts = (whole.head(len(frame) + n) for n in range(len(odd) + 1))
    return np.array([uc.ci_test(part, "x", "y", given, statistic=statistic).effect_size for part in parts])


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("given", [[], ["z"]])
@pytest.mark.parametrize(("n_levels", "tie"), [(2, 0), (2, 0.5), (4, 0.1)])
def test_rows_with_levels_of_their_own(n_levels, tie, given, statistic):
    found = strengths(table(n_levels, tie), [(9, 9, 0), (9, 9, 1), (9, 9, 0)], given, statistic)
    assert np.abs(np.diff(found)).max() < 0.12, found


@pytest.mark.parametrize("statistic", STATISTICS)
def test_the_one_row_that_breaks_a_rule(statistic):
    frame = table(2, 0).assign(x=lambda rows: rows["z"], y=lambda rows: rows["z"])
    found = strengths(frame, [(1, 1, 0)], ["z"], statistic)
    assert found[1] < 0.12, found


def test_an_ordinary_table_has_cramers_v():
    frame = table(4, 0.4).astype(str).replace({"0": "d", "1": "a", "2": "c", "3": "b"})
    chi2, _, dof, _ = chi2_contingency(pd.crosstab(frame["x"], frame["y"]))
    mean = dof * N / (N - 1)
    assert uc.ci_test(frame, "x", "y").effect_size == pytest.approx(((chi2 - mean) / (3 * N - mean)) ** 0.5)
