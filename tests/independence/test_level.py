"""False rejections, with all draws and with the shortcuts."""

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uci_causal as uc
from uci_causal.independence.kernels.stopping import is_settled
from uci_causal.independence.rules import rule_for
from uci_causal.options import TestOptions

N_PAIRS = 600
EXACT = ["wuci-adaptive", "uci", "wuci", "wuci-split", "wuci-pooled", "chi2", "g"]


@numba.njit
def stops_at(exceedances, n, n_draws, most, alpha):
    """The rule as it is compiled."""
    return is_settled(exceedances, n, n_draws, most, alpha)


def sparse_nulls(n_rows, n_levels, n_strata):
    """Columns 0 to 2·N_PAIRS − 1 are independent given z, which drives them all."""
    rng = np.random.default_rng(n_rows + n_levels)
    z = rng.integers(n_strata, size=n_rows)
    chances = np.arange(1.0, n_levels + 1) ** -1.5
    noise = rng.choice(n_levels, (n_rows, 2 * N_PAIRS), p=chances / chances.sum())
    return pd.DataFrame((noise + z[:, None]) % n_levels).assign(z=z)


@pytest.mark.parametrize("shape", [(200, 2, 40), (200, 3, 27), (300, 12, 8)])
@pytest.mark.parametrize("statistic", EXACT)
def test_level_holds_when_z_drives_both(statistic, shape):
    oracle = uc.Oracle(sparse_nulls(*shape), statistic=statistic, n_permutations=199)
    queries = [(2 * i, 2 * i + 1, "z") for i in range(N_PAIRS)]
    full = sum(oracle.test(*query).p_value <= 0.05 for query in queries)
    quick = sum(not oracle.independent(*query) for query in queries)
    least, most = stats.binom.interval(0.9995, N_PAIRS, 0.05)
    assert least <= full <= most
    assert least <= quick <= most


def test_the_asymptotic_baseline_fails_on_the_same_nulls():
    oracle = uc.Oracle(sparse_nulls(200, 3, 27), statistic="g-asymptotic")
    assert np.mean([not oracle.independent(2 * i, 2 * i + 1, "z") for i in range(N_PAIRS)]) > 0.2


@pytest.mark.parametrize(("alpha", "n_draws"), [(0.05, 999), (0.01, 999), (0.05, 199), (0.2, 99), (0.05, 19)])
def test_exact_size_of_the_sequential_rule(alpha, n_draws):
    """Without ties, the exceedances under the null follow a Pólya urn; sum over its paths."""
    most = rule_for(TestOptions(n_permutations=n_draws), alpha).most_exceedances
    running, size = np.ones(1), 0.0
    for n in range(1, n_draws + 1):
        reach = np.arange(1, n + 1) / (n + 1)
        running = np.append(running * (1 - reach), 0) + np.insert(running * reach, 0, 0)
        k = np.arange(n + 1)
        rejects = (k + 1) / (n + 1) <= alpha
        stops = np.array([stops_at(exceedances, n, n_draws, most, alpha) for exceedances in k.tolist()])
        stops |= n == n_draws
        size += running[stops & rejects].sum()
        running[stops] = 0
    assert 0.97 * alpha <= size <= alpha + 1e-12


@pytest.mark.parametrize(("alpha", "n_draws"), [(0.05, 999), (0.01, 999), (0.05, 19)])
def test_certified_rejections_add_at_most_a_thousandth_of_alpha(alpha, n_draws):
    rule = rule_for(TestOptions(n_permutations=n_draws), alpha)
    bound = rule.certain
    excess = bound * stats.binom.sf(rule.most_exceedances, n_draws, np.linspace(0, bound, 4001)).mean()
    assert bound < alpha
    assert excess <= 1.01 * alpha / 1000


def test_shortcuts_change_no_more_decisions_than_another_seed(child):
    data = child.data.head(200)
    queries = [
        (x, y, z) for x in data for y in data for z in ("Disease", "Sick") if x < y and z not in (x, y)
    ]

    def decisions(**options):
        oracle = uc.Oracle(data, **options)
        return np.array([oracle.independent(*query) for query in queries]), oracle.cache_info().draws

    (quick, few), (full, many) = decisions(), decisions(shortcuts=False)
    assert (quick != full).sum() <= (full != decisions(shortcuts=False, seed=1)[0]).sum()
    assert few < many / 5
    # A shortcut may accept what all draws reject. Where it alone rejects, their p-value is on the line.
    oracle = uc.Oracle(data, n_permutations=9999)
    rejected = [query for query, accepted in zip(queries, quick, strict=True) if not accepted]
    assert len(rejected) > 50
    assert max(oracle.test(*query).p_value for query in rejected) <= 0.05 + 3 * (0.05 / 999) ** 0.5
    assert (full & ~quick).sum() <= (quick & ~full).sum()


@pytest.mark.parametrize("statistic", ["chi2", "g"])
def test_classical_statistics_stop_early(statistic):
    oracle = uc.Oracle([[0, 0], [0, 1], [1, 0], [1, 1]] * 10, statistic=statistic)
    assert oracle.independent(0, 1)
    assert 0 < oracle.cache_info().draws < 100


@pytest.mark.parametrize("statistic", ["g", "wuci"])
@pytest.mark.parametrize("alpha", [0.01, 0.001, 0.0001])
def test_stopping_early_never_accepts_what_no_draw_reaches(statistic, alpha):
    oracle = uc.Oracle([[0, 0], [1, 1]] * 15, statistic=statistic)
    assert not oracle.independent(0, 1, alpha=alpha)


def test_only_a_bound_or_draws_keep_an_edge(learned):
    tested = learned.edges.query("kept_by == 'test'")
    assert set(tested["p_method"]) <= {"upper bound", "stopped early", "all draws"}
    assert (tested["p_value"] <= 0.05).all()
