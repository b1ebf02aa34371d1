import numpy as np
import pytest
from causallearn.search.ConstraintBased.FCI import fci
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.cit import CIT

import uci_causal as uc
from tests.samples import collider, noisy
from uci_causal.plugins.causallearn import register

register()


@pytest.mark.parametrize("name", ["uci", "wuci", "wuci-pooled"])
def test_pc_finds_the_collider(name):
    graph = pc(collider().to_numpy(), 0.05, name, show_progress=False).G.graph
    assert np.argwhere(graph == -1).tolist() == [[0, 2], [1, 2], [2, 3]]


def test_p_values_and_options_are_ours():
    rows = collider().to_numpy()
    test = CIT(rows, "wuci", n_permutations=99, seed=4)
    expected = uc.ci_test(rows, 0, 3, [2], statistic="wuci", n_permutations=99, seed=4)
    assert test(np.int64(0), np.int64(3), (np.int64(2),)) == expected.p_value


def test_fci_finds_a_hidden_confounder():
    rng = np.random.default_rng(0)
    a, hidden, d = rng.integers(2, size=(3, 3000))
    rows = np.column_stack([a, noisy(a + hidden, rng, 0.1), noisy(hidden + d, rng, 0.1), d])
    graph, _ = fci(rows, "wuci", 0.01, show_progress=False)
    assert graph.graph[1, 2] == graph.graph[2, 1] == 1  # an arrowhead at both ends
