"""The regression against least squares and enumeration, and what it finds that full tables miss."""

import re
from itertools import combinations, compress, permutations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import uci_causal as uc
from tests.samples import chain, independent, links, noisy, weak_links
from uci_causal.data.coding.encoding import encode
from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging import chains
from uci_causal.discovery.averaging.candidates import Dags
from uci_causal.discovery.averaging.exact import draw_exactly
from uci_causal.discovery.averaging.families import RegressionFamilies
from uci_causal.discovery.averaging.scores.regression import Regression
from uci_causal.execution.workers import Workers
from uci_causal.options import Coding


def regression_of(frame, **coding):
    data = encode(frame, Coding(**coding))
    weights = np.ones(len(frame)) if data.weights is None else data.weights.astype(float)
    return Regression(data, np.arange(len(data.names)), weights)


def test_the_score_is_the_gain_of_least_squares_on_dummies():
    rng = np.random.default_rng(0)
    a = rng.integers(3, size=20_000)
    b = noisy(a, rng, 0.7)
    frame = pd.DataFrame({"a": a, "b": b, "c": noisy((a + b) // 2, rng, 0.6)}).map("xyz".__getitem__)
    given, own = (
        pd.get_dummies(frame[names], drop_first=True).to_numpy(float) for names in (["a", "b"], ["c"])
    )
    design = np.column_stack([np.ones(len(frame)), given])
    left = own - design @ np.linalg.lstsq(design, own)[0]
    expected = len(frame) / 2 * np.log(np.linalg.det(np.cov(own.T)) / np.linalg.det(np.cov(left.T)))
    assert regression_of(frame).score(2, [0, 1]) == pytest.approx(expected, rel=1e-3)


def test_a_measurement_is_held_fixed_whole():
    """Five bins would leave a tenth of its variance, which would link its two effects."""
    rng = np.random.default_rng(0)
    cause = rng.normal(size=20_000)
    frame = pd.DataFrame({"a": np.exp(cause), "b": cause, "c": cause}) + rng.normal(size=(20_000, 3)) * [
        0,
        0.5,
        0.5,
    ]
    whole = regression_of(frame, bins="auto")
    binned = regression_of(frame.assign(a=pd.qcut(cause, 5, labels=False)), bins="auto")
    left = [regression.score(2, [0, 1]) - regression.score(2, [0]) for regression in (whole, binned)]
    assert left[0] < left[1] / 10


@given(st.integers(0, 10**6), st.booleans())
def test_counts_and_the_order_of_rows_leave_the_correlations_as_they_are(seed, has_gaps):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"a": rng.lognormal(size=60), "b": rng.integers(4, size=60), "c": rng.normal(size=60)}
    )
    frame = frame.mask(rng.random(frame.shape) < 0.1 * has_gaps)
    counts = rng.integers(1, 4, 60)
    expanded = frame.loc[frame.index.repeat(counts)].sample(frac=1, random_state=seed)
    counted = regression_of(frame.assign(n=counts), weights="n", bins="auto")
    assert counted.correlations == pytest.approx(regression_of(expanded, bins="auto").correlations, abs=1e-7)


@given(st.integers(0, 10**6))
def test_the_scores_of_all_subsets_are_those_of_each_alone(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.integers(rng.integers(2, 5, 5), size=(200, 5)).cumsum(axis=1) % 4).astype(str)
    regression = regression_of(frame)
    y, required, *free = rng.permutation(5).tolist()
    subsets = [list(compress(free, bits)) for bits in product((0, 1), repeat=3)]
    expected = [
        regression.score(y, [required, *subset]) - regression.score(y, [required]) for subset in subsets
    ]
    assert regression.subset_scores(y, [required], free) == pytest.approx(expected, abs=1e-6)


def test_an_ordered_column_costs_what_its_links_need():
    rng = np.random.default_rng(0)
    line, curve, code = rng.integers(7, size=(3, 4000))
    signal = line / 3 + (curve - 3) ** 2 / 4 + 2 * (code % 2)
    frame = pd.DataFrame({0: line, 1: curve, 2: code, 3: signal + rng.normal(size=4000) > 3})
    assert regression_of(frame).sizes.tolist() == [1, 2, 6, 1]


@pytest.mark.parametrize("exactly", [False, True])
@pytest.mark.parametrize("required", [[], [(3, 0)]])
def test_the_sampled_links_are_those_of_all_orders_and_families(required, exactly):
    frame = weak_links(4, 500, 1)[0]
    frame[3] = frame[3].map("vwxyz".__getitem__)
    regression = regression_of(frame)
    costs = 2.0 * regression.dof
    for x, y in [*required, *zip(range(4), range(4), strict=True)]:
        costs[x, y] = np.inf
    logs, shares = [], []
    for order in permutations(range(4)):
        logs.append(0)
        shares.append(np.zeros((4, 4)))
        for place, y in enumerate(order):
            needed = {a for a, b in required if b == y}
            sets = [s for k in range(place + 1) for s in combinations(order[:place], k) if needed <= set(s)]
            if not sets:
                logs[-1] = -np.inf
                break
            scores = np.array([regression.score(y, s) - costs[list({*s} - needed), y].sum() for s in sets])
            logs[-1] += logsumexp(scores)
            for s, weight in zip(sets, np.exp(scores - logsumexp(scores)), strict=True):
                shares[-1][list({*s} - needed), y] += weight
    expected = np.average(shares, axis=0, weights=np.exp(logs - np.max(logs)))
    families = RegressionFamilies(regression, costs, required)
    candidates = families.candidates
    if exactly:
        masks = draw_exactly(candidates, families.subset_scores(), 20_000).masks
    else:
        masks = Dags.join(
            chains.Chains(Workers(None, 1), candidates).run(families.target(), 3.0, 20, 5000)
        ).masks
    found = [[(masks[:, y] & candidates.bits[y].get(x, 0) > 0).mean() for y in range(4)] for x in range(4)]
    assert np.array(found) == pytest.approx(expected, abs=0.03)


def f1(result, dag):
    return 2 * len(links(result) & links(dag)) / (len(links(result)) + len(links(dag)))


def test_auto_finds_weak_links_that_tables_miss_and_names_its_model(child):
    cases = [weak_links(10, 800, seed) for seed in range(4)]
    auto, tables = ([uc.pc(frame, model=model) for frame, _ in cases] for model in ("auto", "tables"))
    assert [{result.model for result in results} for results in (auto, tables)] == [
        {"regression"},
        {"tables"},
    ]
    gains = [f1(a, dag) - f1(t, dag) for a, t, (_, dag) in zip(auto, tables, cases, strict=True)]
    assert np.mean(gains) > 0.1
    assert all(result.edges.query("link_probability >= 0.8")["p_value"].max() <= 0.05 for result in auto)
    assert "regression" in str(auto[0])
    assert (uc.pc(child.data).model, uc.pc(chain(), search="ranked").model) == ("tables", None)


@pytest.mark.parametrize("kind", ["parity", "opposite effects", "function"])
def test_what_no_regression_sees_is_still_found_among_weak_links(kind):
    frame, rng = weak_links(10, 3000, 0)[0], np.random.default_rng(0)
    a, b = rng.integers(2, size=(2, 3000))
    one = {
        "parity": 0.1 + 0.8 * (a ^ b),
        "opposite effects": 0.2 + 0.3 * a + 0.3 * (a ^ b),
        "function": a ^ b,
    }
    result = uc.pc(frame.assign(a=a, b=b, c=rng.random(3000) < one[kind]))
    assert result.model == "regression"
    assert len(links(result) & {"a-b", "a-c", "b-c"}) == 2


def arrows_of(result):
    return result.edges.set_index(["source", "target"])[["link_probability", "arrow_probability"]]


def test_a_narrow_table_has_the_same_probabilities_under_any_seed():
    frame = weak_links(8, 1500, 0)[0]
    first, second = (arrows_of(uc.pc(frame, seed=seed)) for seed in (0, 1))
    assert (first - second).abs().max(axis=None) == 0


def test_chains_agree_with_the_exact_sum_or_say_how_far_they_differ(monkeypatch):
    frame = weak_links(8, 1500, 0)[0]
    exact = arrows_of(uc.pc(frame))["link_probability"]
    monkeypatch.setattr(hyperparameters, "NARROW", 0)
    assert (arrows_of(result := uc.pc(frame))["link_probability"] - exact).abs().max() < 0.1
    monkeypatch.setattr(chains, "_MOST_STEPS", 1)  # so that the families met are forgotten again and again
    assert uc.pc(frame, n_jobs=1) == result
    monkeypatch.setattr(hyperparameters, "MOVES", 1)
    monkeypatch.setattr(hyperparameters, "LEAST_SWEEPS", {"regression": 1})
    monkeypatch.setattr(hyperparameters, "SWEEPS", 2)
    assert re.search(r"halves differ by up to 0\.\d\d", " ".join(uc.pc(frame).warnings))


def test_a_few_blanks_or_columns_of_noise_leave_the_links_as_they_are():
    frame = weak_links(10, 3000, 1)[0]
    whole = links(uc.pc(frame))
    assert links(uc.pc(frame.mask(np.eye(*frame.shape, dtype=bool)))) == whole
    assert len(links(uc.pc(frame.assign(**independent(3000, 2)))) ^ whole) <= 1


def test_many_gaps_bring_no_flood_of_false_links():
    frame, dag = weak_links(10, 4000, 2)
    result = uc.pc(frame.mask(np.random.default_rng(0).random(frame.shape) < 0.3))
    assert result.model == "regression"
    assert len(links(result) - links(dag)) <= 2 < len(links(result))


def test_a_model_is_refused_where_nothing_is_scored():
    for options in ({"model": "tables", "search": "ranked"}, {"model": "trees"}):
        with pytest.raises(uc.InputError, match="model"):
            uc.pc(chain(), **options)
