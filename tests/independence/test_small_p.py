"""P-values below 1/(B + 1)."""

import pickle

import numpy as np
import pandas as pd
import pytest
from causallearn.search.ConstraintBased.PC import pc
from pgmpy.base import DAG
from pgmpy.metrics import FisherC
from scipy import stats

import uci_causal as uc
from tests.independence import definitions
from tests.independence.test_statistics import random_strata
from tests.samples import blur, collider, expected_rows
from uci_causal.independence import small_p
from uci_causal.independence.kernels.likelihood_ratio import add_log_ratios
from uci_causal.plugins.causallearn import register
from uci_causal.plugins.pgmpy import UCITest


@pytest.mark.parametrize("seed", range(10))
def test_each_likelihood_ratio_has_mean_one_under_permutation(seed):
    strata = random_strata(seed, 8, 2, most_levels=3)
    x_scores, y_scores = (np.random.default_rng(seed).normal(size=n) / 4 for n in strata.shape[1:])

    def ratios(tables):
        cells = np.argwhere(tables)
        counts = np.column_stack([cells, np.array(tables)[tuple(cells.T)]]).astype(np.int32, order="C")
        ways = np.array(small_p._WAYS, small_p._WAY)
        add_log_ratios(counts, x_scores, y_scores, ways, np.zeros(len(y_scores), int), np.empty(len(ways)))
        return np.exp(ways["log_ratio"])

    tables, chances = definitions.null_law(strata)
    assert chances @ np.array([ratios(other) for other in tables]) == pytest.approx(1)


@pytest.mark.parametrize(
    "table", [[[20, 0], [0, 20]], [[300, 100], [100, 300]], [[5500, 4500], [4500, 5500]]]
)
def test_the_bound_is_above_fishers_exact_p_value_and_far_below_the_draws(table):
    result = uc.ci_test_table(table)
    assert result.p_value == 0.001
    assert stats.fisher_exact(table).pvalue <= result.p_bound < 1e-8
    assert uc.ci_test_table([[6, 4], [4, 6]]).p_bound is None


def test_draws_resolve_what_the_bound_cannot():
    test = UCITest(pd.DataFrame({"x": [0, 1] * 9, "y": [0, 1] * 9}))
    assert 0.5 < test.run_test("x", "y")[1] / stats.fisher_exact([[9, 0], [0, 9]]).pvalue < 3


def test_a_p_value_that_stops_short_is_warned_of_once():
    test = UCITest(pd.DataFrame({"x": [0, 1] * 9, "y": [0, 1] * 9}), n_permutations=99)
    with pytest.warns(uc.UCIWarning, match="could only be resolved") as caught:
        assert test.run_test("x", "y") == test.run_test("y", "x")
    assert len(caught) == 1


def test_causal_learn_finds_the_graph_at_a_small_alpha_and_its_result_pickles():
    register()
    found = pickle.loads(
        pickle.dumps(pc(collider(4000).to_numpy(), 1e-5, "wuci-adaptive", show_progress=False))
    )
    assert np.argwhere(found.G.graph == -1).tolist() == [[0, 2], [1, 2], [2, 3]]


def test_fisher_c_refuses_the_empty_graph_for_identical_columns():
    frame, empty = pd.DataFrame({"x": [0, 1] * 25, "y": [0, 1] * 25}), DAG()
    empty.add_nodes_from("xy")
    assert FisherC(ci_test=UCITest(frame), show_progress=False).evaluate(frame, empty) < 1e-4


@pytest.mark.parametrize("alpha", [0.05, 0.001, 1e-4])
def test_a_decision_and_its_p_value_never_disagree(alpha):
    for n in range(40, 440, 16):
        test = UCITest(expected_rows(blur(0.6, 2), "xy", n))
        assert test("x", "y", [], significance_level=alpha) == (test.p_value_ > alpha)
