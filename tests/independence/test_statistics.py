import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import uci_causal as uc
from tests.independence import definitions
from uci_causal.catalogue import STATISTICS, WITHIN

CASES = json.loads((Path(__file__).parent / "reference.json").read_text())["cases"]


def run(strata, statistic, **options):
    return uc.ci_test_table(np.moveaxis(strata, 0, -1), statistic=statistic, **options)


def prepared_terms(strata, statistic, ordered=False):
    """The terms' records, as the kernel leaves them after a test."""
    tester = definitions.our_tester(strata, statistic, ordered)
    tester.answer(tester.query("x", "y", ["z"]))
    with tester.strata.borrowed() as (work, _):
        return work.table.terms.copy()


def random_strata(seed, most_rows, n_strata, most_levels=4):
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, most_levels + 1, 2)
    chances = rng.dirichlet(np.ones(shape.prod()), n_strata)
    return np.array([rng.multinomial(rng.integers(2, most_rows + 1), p).reshape(shape) for p in chances])


def assert_near(estimate, exact, n_draws):
    assert abs(estimate - exact) <= 4 * np.sqrt(abs(exact * (1 - exact)) / n_draws) + 2 / n_draws


@pytest.mark.parametrize("statistic", ["uci", "wuci"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"][:30])
def test_reference_values(case, statistic):
    expected, result = case[statistic], run(case["strata"], statistic, n_permutations=39_999)
    assert result.statistic == pytest.approx(expected["statistic"], rel=1e-9)
    if "exact_p" in expected:
        assert_near(result.p_value, expected["exact_p"], 39_999)
        found = prepared_terms(case["strata"], statistic)[WITHIN]
        assert found["variance"] == pytest.approx(expected["null_variance"], rel=1e-9)
        assert found["third_moment"] == pytest.approx(expected["null_third_moment"], rel=1e-9)


@pytest.mark.parametrize(
    ("statistic", "p"), [("uci", 0.0281), ("wuci", 0.0182), ("chi2", 0.0027), ("g", 0.0015)]
)
def test_berkeley_p_values(statistic, p):
    assert_near(run(CASES[-1]["strata"], statistic, n_permutations=99_999).p_value, p, 90_000)


@pytest.mark.parametrize("seed", range(25))
def test_proposition_1_equals_the_order_4_kernel(seed):
    strata = random_strata(seed, 9, 3, most_levels=6)
    assert run(strata, "uci").statistic == pytest.approx(definitions.u_statistic(strata, False), abs=1e-10)
    assert run(strata, "wuci").statistic == pytest.approx(definitions.u_statistic(strata, True), abs=1e-10)


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize(("name", "power"), [("chi2", 1), ("g", 0)])
def test_classical_statistics_equal_scipy(seed, name, power):
    strata = random_strata(seed, 40, 4)
    occurring = [table[table.any(1)][:, table.any(0)] for table in strata]
    parts = [stats.chi2_contingency(table, correction=False, lambda_=power) for table in occurring]
    total, dof = sum(part.statistic for part in parts), sum(part.dof for part in parts)
    result = run(strata, f"{name}-asymptotic")
    assert (result.statistic, result.dof, result.method) == (pytest.approx(total), dof, "asymptotic")
    assert result.p_value == pytest.approx(stats.chi2.sf(total, dof), rel=1e-8)
    assert run(strata, name).statistic == pytest.approx(total)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("statistic", ["uci", "wuci", "chi2", "g", "wuci-pooled"])
def test_monte_carlo_p_value_agrees_with_enumeration(seed, statistic):
    strata = random_strata(seed, 7, 2, most_levels=3)
    tables, chances = definitions.null_law(strata)
    values = np.array([run(other, statistic, n_permutations=1).statistic for other in tables])
    result = run(strata, statistic, n_permutations=19_999)
    assert_near(result.p_value, chances[values >= result.statistic - 1e-9].sum(), 19_999)


@pytest.mark.parametrize(
    "table", [[[30, 20], [25, 35]], [[5200, 4900], [5000, 4950]], [[40, 9, 30], [22, 14, 31]]]
)
def test_large_strata_are_drawn_from_the_hypergeometric_law(table):
    table = np.array(table)
    law = stats.multivariate_hypergeom(table.sum(0), table[0].sum())
    free = np.indices(table.sum(0)[:-1] + 1).reshape(table.shape[1] - 1, -1).T
    first = np.column_stack([free, table[0].sum() - free.sum(1)])
    first = first[(first[:, -1] >= 0) & (first[:, -1] <= table[:, -1].sum())]
    expected = stats.contingency.expected_freq(table)
    values = ((first - expected[0]) ** 2 * (1 / expected).sum(0)).sum(1)
    result = uc.ci_test_table(table, statistic="chi2", n_permutations=199_999)
    assert_near(result.p_value, law.pmf(first)[values >= result.statistic - 1e-8].sum(), 199_999)


# Padding with unused levels changes how the variance is summed, and whether the pooled table is dense.
@pytest.mark.parametrize("padding", [0, 12, 300])
@pytest.mark.parametrize("seed", range(10))
def test_pooled_statistic_is_standardised_by_the_exact_variances(seed, padding):
    strata = random_strata(seed + 50, 6, 3 if seed % 2 else 4, most_levels=3 if seed % 2 else 2)
    tables, chances = definitions.null_law(strata)

    def padded(some):
        return np.pad(some, [(0, 0), (0, padding), (0, padding)])

    @cache
    def within(number, cells):
        return run(padded([np.reshape(cells, strata[number].shape)]), "wuci", n_permutations=1).statistic

    def wuci(some):
        return sum(within(number, tuple(table.flat)) for number, table in enumerate(some))

    expected = 0.0
    for term in (wuci, definitions.between_strata):
        values = np.array([term(other) for other in tables])
        assert chances @ values == pytest.approx(0, abs=1e-9)
        if (sd := np.sqrt(chances @ values**2)) > 1e-9:
            expected += term(strata) / sd
    assert run(padded(strata), "wuci-pooled", n_permutations=1).statistic == pytest.approx(expected, abs=1e-8)


def test_with_one_stratum_the_pooled_test_is_wuci():
    table = [[9, 3, 1], [4, 6, 2], [1, 2, 4]]
    assert uc.ci_test_table(table).p_value == uc.ci_test_table(table, statistic="wuci").p_value


def test_split_statistic_is_one_of_algorithm_2s_splits():
    """With 8 rows, t = 1: one row weighs X, another weighs Y, and six are tested."""
    table = np.array([[3, 1], [1, 3]])
    xs, ys = np.divmod(np.repeat(np.arange(4), table.ravel()), 2)
    possible = set()
    for i, j in np.argwhere(~np.eye(8, dtype=bool)):
        w, v, rest = 1 / (1 + np.eye(2)[xs[i]]), 1 / (1 + np.eye(2)[ys[j]]), np.delete(np.arange(8), [i, j])
        possible.add(round(8 * 2 * definitions.kernel_u(xs[rest], ys[rest], w, v), 8))
    seen = {round(uc.ci_test_table(table, statistic="wuci-split", seed=s).statistic, 8) for s in range(400)}
    assert seen == possible


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("table", [[[5, 0], [7, 0]], [[0, 0], [0, 0]], [[1]]])
def test_no_informative_stratum_gives_one_and_says_so(statistic, table):
    result = uc.ci_test_table(table, statistic=statistic)
    assert (result.p_value, result.method, result.n_informative_strata) == (1, "no informative stratum", 0)


def test_effect_size_runs_from_nothing_to_a_copy():
    assert uc.ci_test_table([[50, 50], [50, 50]]).effect_size == 0
    assert uc.ci_test_table([[50, 0], [0, 50]]).effect_size == pytest.approx(1)


@pytest.mark.parametrize(
    "counts", [[[1, -1], [2, 2]], [[1.5, 1], [2, 2]], [[np.nan, 1]], [1, 2], [["a", "b"]]]
)
def test_bad_tables_are_refused(counts):
    with pytest.raises(uc.InputError, match="counts"):
        uc.ci_test_table(counts)
