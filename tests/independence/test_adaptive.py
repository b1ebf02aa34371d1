"""The default statistic: its trend term, and that no dependence hides from it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import uci_causal as uc
from tests.independence import definitions
from tests.independence.test_statistics import assert_near, prepared_terms, random_strata, run
from tests.samples import blur, expected_rows
from uci_causal.catalogue import TREND

RISING = np.exp(0.12 * np.outer(np.arange(-2, 3), np.arange(-2, 3)))


@pytest.mark.parametrize("seed", range(20))
def test_the_trend_terms_moments_match_enumeration(seed):
    strata = np.pad(random_strata(seed, 7, 2, most_levels=3), [(0, 0), (0, 1), (0, 0)])
    tables, chances = definitions.null_law(strata)
    squares = np.array([definitions.mantel(other) ** 2 for other in tables])
    mean, term = chances @ squares, prepared_terms(strata, "wuci-adaptive", ordered=True)[TREND]
    variance = chances @ (squares - mean) ** 2
    assert term["variance"] == pytest.approx(16**2 * variance, abs=1e-6)  # our ranks are doubled
    if term["variance"]:
        assert -term["offset"] == pytest.approx(16 * mean)


@pytest.mark.parametrize("seed", range(12))
def test_the_p_value_agrees_with_enumeration_and_lies_below_cantellis_bound(seed):
    strata = random_strata(seed + 20, 7, 2, most_levels=3)
    tables, chances = definitions.null_law(strata)
    values = np.array([run(t, "wuci-adaptive", n_permutations=1, ordered=True).statistic for t in tables])
    result = run(strata, "wuci-adaptive", n_permutations=19_999, ordered=True)
    assert_near(result.p_value, chances[values >= result.statistic - 1e-9].sum(), 19_999)
    tester = definitions.our_tester(tables[values.argmax()], "wuci-adaptive", ordered=True)
    assert (
        tester.answer(tester.query("x", "y", "z"))["bound"]
        >= chances[values >= values.max() - 1e-9].sum() - 1e-9
    )


def test_opposite_effects_do_not_cancel():
    table = np.stack([blur(0.8, 2), blur(0.2, 2)], axis=-1) * 100
    assert uc.ci_test_table(table.round(), statistic="wuci-pooled").p_value > 0.05
    result = uc.ci_test_table(table.round())
    assert (result.p_value, result.kind) == (0.001, "within strata")


def test_berkeley_is_rejected():
    query = uc.load_example("berkeley").data, "gender", "admission", "department"
    assert uc.ci_test(*query, n_permutations=19_999).p_value < 0.04


def test_a_weak_effect_in_many_strata_is_seen_as_shared():
    result = uc.ci_test_table(np.dstack([[[3, 2], [2, 3]]] * 40))
    assert (result.p_value < 0.01, result.kind) == (True, "shared by the strata")


def test_a_trend_is_found_with_its_sign_and_only_through_the_order():
    frame = expected_rows(RISING, "xy", 200)
    rising, falling = uc.ci_test(frame, "x", "y"), uc.ci_test(frame.assign(y=-frame["y"]), "x", "y")
    assert (rising.kind, falling.kind) == ("positive trend", "negative trend")
    assert rising.p_value == falling.p_value < 0.01
    assert uc.ci_test(frame, "x", "y", ordered=False).p_value > 0.2
    assert uc.ci_test(frame, "x", "y", ordered=["x"]).p_value > 0.2


@given(st.integers(0, 10**6), st.sampled_from([6, 30, 200]))
def test_reversing_an_order_changes_no_p_value(seed, n):
    frame = pd.DataFrame(np.random.default_rng(seed).integers([4, 3, 2], size=(n, 3)), columns=list("xyz"))
    expected = uc.ci_test(frame, "x", "y", "z", n_permutations=99)
    reverse = uc.ci_test(frame, "x", "y", "z", n_permutations=99, ordered={"x": [3, 2, 1, 0]})
    assert (reverse.statistic, reverse.p_value) == (expected.statistic, expected.p_value)
    # New labels may also change the draws, where the counts cannot tell two levels apart.
    relabelled = uc.ci_test(frame.assign(y=9 - frame["y"]), "x", "y", "z", n_permutations=99)
    assert relabelled.statistic == pytest.approx(expected.statistic)


def test_the_level_holds_where_z_shifts_two_ordered_columns():
    rng, n_pairs = np.random.default_rng(0), 600
    z = rng.integers(20, size=300)
    items = np.digitize(rng.normal(size=(300, 2 * n_pairs)) + z[:, None] / 8, [0, 1, 2, 3])
    oracle = uc.Oracle(pd.DataFrame(items).assign(z=z))
    rejected = sum(not oracle.independent(2 * i, 2 * i + 1, "z") for i in range(n_pairs))
    least, most = stats.binom.interval(0.9995, n_pairs, 0.05)
    assert least <= rejected <= most
