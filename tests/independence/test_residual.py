"""The residual test, and the choice between it and the exact one."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import uci_causal as uc
from tests.samples import chain
from uci_causal.catalogue import APPROXIMATION
from uci_causal.independence.oracle import oracles_testers
from uci_causal.independence.questions import Threshold
from uci_causal.independence.residuals.null_law import flip_cumulants, unit_cumulants
from uci_causal.regression import least_squares, rows
from uci_causal.regression.least_squares import LeastSquares, Terms
from uci_causal.regression.rows import Groups, WeightedRows

pytestmark = pytest.mark.filterwarnings("ignore::uci_causal.UCIWarning")


def residual(frame, given, **options):
    return uc.ci_test(frame, "x", "y", list(given), statistic="residual", **options)


def confounded(n_rows, seed=0, slope=0.0):
    """Three measurements and three labels act on both x and y."""
    rng = np.random.default_rng(seed)
    z = dict(zip("abc", rng.normal(size=(3, n_rows)), strict=True))
    z |= dict(zip("def", rng.integers(3, size=(3, n_rows)), strict=True))
    common = sum(z.values()) / 2
    x = (common + rng.normal(size=n_rows) > 1.5).astype(int)
    return pd.DataFrame({"x": x, "y": common + slope * x + rng.normal(size=n_rows), **z})


def test_the_cumulants_are_those_of_all_flips():
    totals = np.random.default_rng(0).normal(size=(3, 7)) * [[1], [2], [0.5]]
    counts = np.array([1, 2, 1, 3, 1, 1, 2])
    expanded = totals.repeat(counts, axis=1)
    norms = ((np.array(list(product([-1, 1], repeat=11))) @ expanded.T) ** 2).sum(axis=1)
    expected = pytest.approx([norms.mean(), norms.var(), stats.moment(norms, 3)])
    blocks = [(totals[:, :3], counts[:3]), (totals[:, 3:], counts[3:])]
    assert flip_cumulants(blocks) == expected
    assert unit_cumulants(expanded) == expected
    assert unit_cumulants(np.vstack([expanded, np.zeros((9, 11))])) == expected
    law = flip_cumulants(blocks)
    assert law.tail(norms.max()) == pytest.approx(stats.pearson3.sf(law.z(norms.max()), stats.skew(norms)))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(0, 5))
def test_absorbed_groups_give_the_residuals_of_their_dummies(seed, n_groups, n_terms):
    rng = np.random.default_rng(seed)
    group = np.arange(40) % n_groups
    terms = rng.normal(size=(n_terms, 40))
    terms = np.vstack([terms, terms[:1], group == 0])  # two that are collinear
    counts = rng.integers(1, 4, size=40).astype(float)
    y = rng.normal(size=40)
    some = WeightedRows(counts)
    parts = [(lambda block, out: np.copyto(out, terms[:, block]), len(terms))]
    fit = LeastSquares(some, Groups(group, n_groups), Terms(parts, some))
    design = np.column_stack([terms.T, np.eye(n_groups)[group]])
    slopes = np.linalg.lstsq(design * counts[:, None] ** 0.5, y * counts**0.5)[0]
    assert fit.residuals(y[None])[0] == pytest.approx(y - design @ slopes, abs=1e-6)
    assert fit.rank == n_terms


def awkward(kind, rng, n_columns=20):
    """Columns that are independent given Z, and Z."""
    n_rows, n_given = (60, 25) if kind == "many terms" else (400, 3)
    z = rng.normal(size=(n_given, n_rows))
    a, b, c = z[:3]
    noise, other = rng.normal(size=(2, n_columns, n_rows))
    columns = {
        "strong": a + b + c + 0.2 * noise,
        "product": a * b + noise,
        "curved": np.abs(a) + noise / 2,
        "heavy tails": a + noise / other,
        "shared spread": np.exp(a) * noise,
        "rare": noise > 2.1,
        "many terms": a + noise > 0,
    }[kind]
    return pd.DataFrame(columns.T), pd.DataFrame(z.T).add_prefix("z")


@pytest.mark.parametrize(
    "kind", ["strong", "product", "curved", "heavy tails", "shared spread", "rare", "many terms"]
)
def test_the_level_holds(kind):
    """All pairs of a table share their Z, and their p-values are about uncorrelated."""
    p_values = []
    for seed in range(2):
        columns, z = awkward(kind, np.random.default_rng(seed))
        oracle = uc.Oracle(columns.join(z), statistic="residual")
        p_values += [oracle.test(x, y, list(z)).p_value for x, y in combinations(columns, 2)]
    for level in (0.01, 0.05, 0.2):
        assert np.count_nonzero(np.array(p_values) <= level) <= stats.binom.ppf(0.999, len(p_values), level)


def test_rare_levels_that_never_meet_are_no_evidence():
    frame = pd.DataFrame({"x": np.arange(3000) < 60, "y": np.arange(3000) >= 2940})
    assert residual(frame, "").p_value > 0.1


def test_a_trend_has_the_size_and_sign_of_the_partial_correlation():
    rng = np.random.default_rng(0)
    a, b, e, f = rng.normal(size=(4, 3000))
    frame = pd.DataFrame({"x": a + e, "y": a + b - 0.3 * e + f, "a": a, "b": b})
    precision = np.linalg.inv(frame.corr())
    test = residual(frame, "ab")
    assert test.effect_size == pytest.approx(
        precision[0, 1] / (precision[0, 0] * precision[1, 1]) ** 0.5, abs=0.02
    )
    assert (test.method, test.kind, test.sign) == ("model-based", "negative trend", -1)
    assert test.p_value < 1e-30
    assert residual(frame, "ab", seed=5, bins=3).p_value == test.p_value


def test_dependence_that_is_no_trend_is_seen():
    rng = np.random.default_rng(0)
    a, x, e = rng.normal(size=(3, 600))
    assert residual(pd.DataFrame({"x": x, "y": x**2 + a + e, "a": a}), "a").p_value < 1e-6
    z, x = rng.integers(2, size=(2, 600))
    test = residual(pd.DataFrame({"x": x, "y": x ^ z, "z": z, "a": a}), "za")
    assert (test.p_value < 1e-6, test.kind) == (True, "within strata")


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_counts_the_order_of_rows_and_the_route_do_not_matter(seed):
    frame = confounded(150, seed)
    frame.loc[::17, "a"] = np.nan
    counts = np.random.default_rng(seed).integers(1, 4, size=150)
    expanded = frame.loc[frame.index.repeat(counts)].sample(frac=1, random_state=0)
    test = residual(frame.assign(n=counts), "abcdef", weights="n")
    other = uc.Oracle(expanded.iloc[:, ::-1], bins="auto", memory_budget=0).test("y", "x", list("fedcba"))
    assert (other.p_value, other.effect_size) == pytest.approx((test.p_value, test.effect_size), rel=1e-5)
    assert other.n_rows == test.n_rows == expanded["a"].count()


@pytest.mark.parametrize("design", [{}, {"cluster": "g"}])
def test_blocks_of_rows_do_not_matter(monkeypatch, design):
    frame = confounded(500).assign(g=np.arange(500) // 9)
    whole = residual(frame, "abde", **design)
    monkeypatch.setattr(rows, "ROWS_AT_ONCE", 64)
    monkeypatch.setattr(least_squares, "_MOST_KEPT", 0)
    assert residual(frame, "abde", **design).p_value == pytest.approx(whole.p_value, rel=1e-5)


@pytest.mark.parametrize("design", [{}, {"cluster": "firm_id"}])
def test_an_id_with_thousands_of_levels_is_absorbed(design):
    rng = np.random.default_rng(0)
    firm = np.arange(9000) // 3
    a, e, f = rng.normal(size=(3, 9000))
    common = rng.normal(size=3000)[firm] + a
    frame = pd.DataFrame({"x": common + e, "y": common + f, "a": a, "firm_id": firm})
    assert residual(frame, "a", **design).p_value < 1e-50
    assert residual(frame, ["a", "firm_id"], **design).p_value > 0.01
    assert residual(frame.assign(y=frame["y"] + 0.1 * e), ["a", "firm_id"], **design).p_value < 1e-6


def test_nothing_is_tested_where_z_leaves_nothing():
    frame = confounded(300)
    determined = residual(frame.assign(x=frame["d"] == 1), "ad")
    rng = np.random.default_rng(0)
    wide = residual(pd.DataFrame(rng.normal(size=(30, 42))).rename(columns={40: "x", 41: "y"}), range(40))
    no_rows = residual(frame.assign(a=frame["a"].where(frame.index < 99), b=frame["b"][99:]), "ab")
    for test in (determined, wide, no_rows):
        assert (test.p_value, test.method) == (1, "no informative stratum")


def test_survey_strata_give_taylors_variance():
    rng = np.random.default_rng(0)
    psu = np.arange(2400) // 100
    stratum = psu // 3
    x = rng.random(2400) < 0.5
    y = rng.random(2400) < 0.5 + (x - 0.5) * (
        0.1 + rng.normal(0, 0.3, 8)[stratum] + rng.normal(0, 0.2, 24)[psu]
    )
    w = rng.uniform(1, 2, 2400)
    frame = pd.DataFrame({"x": x, "y": y, "psu": psu % 3, "stratum": stratum, "w": w})
    products = w * (x - np.average(x, weights=w)) * (y - np.average(y, weights=w))
    totals = np.bincount(psu, products)
    # Centring x and y takes each cluster's share of the weight from its variance.
    restored = (totals / np.sqrt(1 - np.bincount(psu, w) / w.sum())).reshape(8, 3)
    variance = 3 / 2 * ((restored - restored.mean(axis=1, keepdims=True)) ** 2).sum()
    expected = 2 * stats.t.sf(abs(totals.sum()) / variance**0.5, 24 - 8)
    design = {"cluster": "psu", "survey_strata": "stratum", "sampling_weights": "w"}
    for statistic, method in (("auto", "design-based"), ("residual", "model-based")):
        test = uc.ci_test(frame, "x", "y", statistic=statistic, **design)
        assert (test.p_value, test.method) == (pytest.approx(expected, rel=1e-5), method)
    assert uc.ci_test(frame.assign(psu=psu), "x", "y", cluster="psu").p_value > 2 * expected


@pytest.mark.parametrize("design", [{}, {"sampling_weights": "w"}, {"survey_strata": "s"}])
def test_counting_by_cell_gives_the_design_based_test_of_the_rows(monkeypatch, design):
    frame = confounded(900).assign(g=np.arange(900) // 9, s=np.arange(900) // 90, w=1 + np.arange(900) % 4)
    frame["trial"] = frame["g"] % 3
    frame.loc[frame["g"] % 7 == 0, "e"] = np.nan

    def tests():
        oracle = uc.Oracle(frame, cluster="g", bins=15, statistic="wuci-adaptive", **design)
        found = [oracle.test(*query) for query in (("x", "e", "d"), ("y", "a", []), ("trial", "e", []))]
        return np.array([(test.p_value, test.effect_size, test.statistic) for test in found])

    by_cell = tests()
    monkeypatch.setattr("uci_causal.independence.residuals.models._TABLE_PER_ROW", 0)
    assert by_cell == pytest.approx(tests(), rel=1e-6, abs=0)


def test_a_screen_spares_the_design_based_test_only_where_clusters_cannot_explain_the_dependence():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(3, size=(100, 12)).repeat(20, axis=0)).assign(g=np.arange(2000) // 20)
    frame[0] = frame[1].where(rng.random(2000) < 0.9, 0)
    tester = oracles_testers(uc.Oracle(frame, cluster="g", statistic="wuci-adaptive")).plain
    pairs = np.array(list(combinations(range(12), 2)))
    with tester.in_parallel(1) as tester:
        (block,) = tester.scan(pairs, Threshold(0.05, provisional=True))
    is_spared = (block.findings["method"] == APPROXIMATION) & (block.findings["independent"] == 0)
    assert pairs[is_spared].tolist() == [[0, 1]]


def test_many_clusters_need_no_seed_and_their_labels_do_not_matter():
    frame = confounded(1200).assign(g=np.arange(1200) // 4)
    renamed = frame.assign(g=np.random.default_rng(0).permutation(300)[frame["g"]])
    for held in ("d", "ad"):
        test = uc.ci_test(frame, "x", "e", list(held), cluster="g", bins=5)
        assert uc.ci_test(renamed, "x", "e", list(held), cluster="g", bins=5, seed=1) == test


def test_auto_chooses_from_z_and_the_margins_alone():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(3, size=(400, 6)), columns=list("abcdef"))
    frame = frame.assign(m=rng.normal(size=400), x=rng.integers(2, size=400))
    for y in (rng.permutation(frame["x"]), frame["x"], frame["x"] ^ (frame["a"] > 0)):
        table = frame.assign(y=y)
        auto = uc.Oracle(table, bins=5)
        exact = uc.Oracle(table, bins=5, statistic="wuci-adaptive")
        for held in ("", "a", "abc"):
            assert auto.test("x", "y", list(held)) == exact.test("x", "y", list(held))
        for held in ("m", "abcdef"):
            assert auto.test("x", "y", list(held)) == residual(table, held, bins=5)
            assert exact.test("x", "y", list(held)).method == "all draws"
    assert (auto.test("x", "y", "a").p_value, auto.test("x", "y", "a").method) == (0.001, "all draws")


def test_only_the_residual_test_takes_measurements_without_bins():
    with pytest.raises(uc.InputError, match="bins"):
        uc.ci_test(confounded(100), "x", "y", "a")
    assert residual(confounded(100), "a").method == "model-based"


@pytest.mark.parametrize("search", ["stable", "ranked"])
def test_the_other_searches_are_exact_unless_the_residual_test_is_named(search):
    frame = chain()
    result = uc.pc(frame, search=search)
    assert result == uc.pc(frame, search=search, statistic="wuci-adaptive")
    assert result == uc.pc(uc.Oracle(frame), search=search)
    by_regression = uc.pc(frame, search=search, statistic="residual")
    assert set(by_regression.edges["p_method"]) == {"model-based"}
    assert set(by_regression.skeleton.edges) == set(result.skeleton.edges)


def test_a_table_of_counts_is_exact_unless_the_residual_test_is_named():
    counts = np.random.default_rng(0).poisson(5, size=(2, 3, 4))
    assert uc.ci_test_table(counts) == uc.ci_test_table(counts, statistic="wuci-adaptive")
    assert uc.ci_test_table(counts, statistic="residual").method == "model-based"


def test_a_link_has_the_one_test_given_all_other_parents():
    frame = confounded(1500, slope=0.5)
    knowledge = uc.Knowledge(tiers=[list("abcdef"), ["x"], ["y"]])
    edges = uc.pc(frame, bins=5, knowledge=knowledge).edges.set_index(["source", "target"])
    link = edges.loc["x", "y"]
    test = uc.ci_test(frame, "x", "y", list("abcdef"), bins=5)
    assert (link["given"], link["p_method"]) == (tuple("abcdef"), "model-based")
    assert (link["p_value"], link["effect_size"]) == pytest.approx((test.p_value, test.effect_size), rel=1e-4)
    again = uc.pc(frame, bins=5, knowledge=knowledge, seed=1).edges.set_index(["source", "target"])
    assert again["effect_size"].to_dict() == edges["effect_size"].to_dict()


def test_fci_separates_by_a_whole_measurement():
    rng = np.random.default_rng(0)
    a, e, f = rng.normal(size=(3, 3000))
    result = uc.fci(pd.DataFrame({"x": a + e / 2, "y": a + f / 2, "a": a}), bins=3)
    assert set(map(frozenset, result.skeleton.edges)) == {frozenset("ax"), frozenset("ay")}


def test_the_plugins_offer_it_and_keep_their_exact_default():
    from causallearn.utils.cit import CIT

    from uci_causal.plugins import causallearn, pgmpy

    frame = confounded(300)
    expected = residual(frame, "ad").p_value
    assert pgmpy.UCITest(frame, statistic="residual").run_test("x", "y", ["a", "d"])[1] == expected
    exact = uc.ci_test(frame, "x", "y", "a", bins=5, statistic="wuci-adaptive")
    assert pgmpy.UCITest(frame, bins=5).run_test("x", "y", ["a"])[0] == exact.statistic
    causallearn.register()
    assert CIT(frame[list("xyad")].to_numpy(), "residual")(0, 1, [2, 3]) == pytest.approx(expected)


def test_a_huge_table_confirms_clear_links_on_an_even_sample_and_faint_ones_on_all_rows(monkeypatch):
    monkeypatch.setattr("uci_causal.independence.tester._THINNED_SIZES", (400,))
    rng = np.random.default_rng(0)
    a, x, e = rng.normal(size=(3, 6000)).round(1)
    frame = pd.DataFrame({"a": a, "x": x, "y": a + 0.1 * x + e})
    options = {"bins": 5, "knowledge": uc.Knowledge(required=[("a", "y"), ("x", "y")])}
    edges = uc.pc(frame, **options).edges.set_index("source")
    assert edges["n_rows"].to_dict() == {"a": 400, "x": 6000}
    counted = uc.pc(frame.value_counts().reset_index(name="n"), weights="n", **options).edges
    assert counted.set_index("source")["effect_size"].to_dict() == edges["effect_size"].to_dict()
    assert set(uc.pc(frame, shortcuts=False, **options).edges["n_rows"]) == {6000}
