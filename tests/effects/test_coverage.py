"""Over many studies with no effect, the intervals hold zero as often as they say."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import uci_causal as uc

pytestmark = pytest.mark.filterwarnings("ignore::uci_causal.UCIWarning")


def many_confounders(rng):
    """Half as many as rows: the fit would follow the noise, and the weights cannot balance them all."""
    z = rng.normal(size=(32, 16))
    signal = z.sum(axis=1) / 4
    frame = pd.DataFrame(z).assign(x=rng.random(32) < expit(signal), y=3 * signal + rng.normal(size=32))
    return frame, {"adjust": list(range(16))}


def few_treated_clusters(rng):
    site = np.arange(80) // 8
    y = rng.normal(size=10)[site] + rng.normal(size=80) / 2
    return pd.DataFrame({"x": site < 2, "y": y, "site": site}), {"adjust": [], "cluster": "site"}


@pytest.mark.parametrize(("study", "n_studies"), [(many_confounders, 60), (few_treated_clusters, 200)])
def test_intervals_cover_at_every_level(study, n_studies):
    """An interval leaves out zero if p ≤ α. So the normal scores of p-values that cover have variance one."""
    p_values = []
    for seed in range(n_studies):
        frame, options = study(np.random.default_rng(seed))
        p_values.append(uc.effect(frame, "x", "y", **options).p_value)
    p_values = np.array([p for p in p_values if p is not None])
    assert len(p_values) > 0.8 * n_studies
    squares = stats.chi2.isf(p_values, 1).sum()
    assert stats.chi2.ppf(0.001, len(p_values)) < squares < stats.chi2.ppf(0.995, len(p_values))
    assert np.count_nonzero(p_values <= 0.05) <= stats.binom.ppf(0.995, len(p_values), 0.05)
