"""The paper's tests in plain NumPy: equal to their definition, and to the compiled ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import uci_causal as uc
from tests.independence import definitions
from uci_causal.independence import uci

both = pytest.mark.parametrize("name", ["uci", "wuci"])
counts = arrays(
    int, array_shapes(min_dims=3, max_dims=3, min_side=2, max_side=5), elements=st.integers(0, 40)
)


def compiled(tables, name, n_permutations):
    return uc.ci_test_table(np.moveaxis(tables, 0, -1), statistic=name, n_permutations=n_permutations)


def small_tables(seed):
    rng = np.random.default_rng(seed)
    return np.array([rng.multinomial(size, rng.dirichlet(np.ones(6))).reshape(2, 3) for size in (3, 6, 8)])


@both
@pytest.mark.parametrize("seed", range(10))
def test_proposition_1_is_the_mean_of_the_order_4_kernel(name, seed):
    tables = small_tables(seed)
    assert getattr(uci, name)(tables) == pytest.approx(definitions.u_statistic(tables, name == "wuci"))


@both
@given(counts.filter(np.any))
def test_the_compiled_statistic_is_the_plain_one(name, tables):
    assert compiled(tables, name, 1).statistic == pytest.approx(getattr(uci, name)(tables), abs=1e-9)


@both
@pytest.mark.parametrize("seed", range(3))
def test_both_p_values_estimate_that_of_all_permutations(name, seed):
    tables, statistic = small_tables(seed), getattr(uci, name)
    others, chances = definitions.null_law(tables)
    exact = chances @ (np.round(list(map(statistic, others)), 9) >= round(statistic(tables), 9))
    plain = uci.p_value(statistic, tables, 999, np.random.default_rng(seed))
    assert plain == pytest.approx(exact, abs=0.06)  # four standard errors at most
    assert compiled(tables, name, 99_999).p_value == pytest.approx(exact, abs=0.007)
