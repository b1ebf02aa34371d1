"""The default search on measurements, sampling weights, panels and sites."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import uci_causal as uc
from benchmarks.networks import draw_case
from tests.samples import links, small_frames
from uci_causal.data.coding.encoding import encode
from uci_causal.discovery.hyperparameters import NEAR_MISS, SURE
from uci_causal.independence.design_effects import design_effects
from uci_causal.options import Coding


def stated(result):
    """Every pair that has a probability, with its test's p-value."""
    edges = result.edges.rename(columns={"source": "x", "target": "y"})
    return pd.concat(
        [part[["x", "y", "link_probability", "p_value"]] for part in (edges, result.near_misses) if len(part)]
    )


def assert_no_contradiction(result):
    if len(result.edges) + len(result.near_misses):
        pairs = stated(result)
        assert (pairs.query("p_value > 0.05")["link_probability"] <= 0.5).all()
        assert (pairs.query("p_value <= 1e-6")["link_probability"] >= NEAR_MISS).all()
        assert (result.near_misses["link_probability"] <= 0.5).all()


@given(small_frames())
def test_a_probability_never_flatly_contradicts_its_test(frame):
    assert_no_contradiction(uc.pc(frame))


@pytest.mark.parametrize("model", ["auto", "tables"])
@pytest.mark.parametrize("cause", [np.exp, np.square, np.tanh])
def test_two_effects_of_one_measurement_are_not_linked(cause, model):
    rng = np.random.default_rng(0)
    normal = rng.normal(size=8000)
    effect = cause(normal) / cause(normal).std()
    frame = pd.DataFrame(
        {"a": normal, "b": effect + rng.normal(size=8000) / 2, "c": effect + rng.normal(size=8000) > 1}
    )
    result = uc.pc(frame, bins="auto", model=model, knowledge=uc.Knowledge(first="a"))
    assert links(result) == {"a-b", "a-c"}
    assert_no_contradiction(result)


def test_a_weak_cause_is_found_beside_a_strong_measurement():
    a, x, noise = np.random.default_rng(0).normal(size=(3, 6000)).round(1)
    frame = pd.DataFrame({"a": a, "x": x, "y": a + 0.1 * x + noise})
    assert links(uc.pc(frame, bins=5, knowledge=uc.Knowledge(last="y"))) == {"a-y", "x-y"}


def test_a_network_with_measurements_is_found():
    frame, dag = draw_case("measured-12", 5000, 100)
    result = uc.pc(frame, bins="auto")
    assert result.model == "regression"
    assert len(links(result) ^ links(dag)) <= 1
    assert uc.pc(frame[::-1].iloc[:, ::-1], bins="auto").edges["link_probability"].sum() == pytest.approx(
        result.edges["link_probability"].sum()
    )


@pytest.mark.parametrize("missing", ["pairwise", "category"])
def test_a_measurement_may_have_blanks_ties_and_infinite_values(missing):
    rng = np.random.default_rng(0)
    a = np.maximum(0, rng.normal(size=2000))
    frame = pd.DataFrame({"a": a, "b": a + rng.normal(size=2000), "c": a + rng.normal(size=2000)})
    frame.loc[:9, "a"] = np.nan
    frame.loc[10, "b"] = np.inf
    assert links(uc.pc(frame, bins="auto", missing=missing)) == {"a-b", "a-c"}


def sparse_noise(seed):
    """Independent ratings of many levels, whose rows have very unequal weights."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.integers(11, size=(1000, 8)), columns=list("abcdefgh"))
    return frame.assign(weight=rng.lognormal(0, 0.9, 1000))


@pytest.mark.parametrize("model", ["auto", "tables"])
def test_weights_do_not_make_noise_look_like_signal(model):
    frames = [sparse_noise(seed) for seed in range(4)]
    weighted = [uc.pc(frame, sampling_weights="weight", model=model) for frame in frames]
    plain = [uc.pc(frame.drop(columns="weight"), model=model) for frame in frames]
    assert sum(len(result.edges) for result in weighted) <= sum(len(result.edges) for result in plain)


def wages(n_people=400, n_years=6, seed=0):
    """Schooling never changes and raises the wage, which brings people into the union. Luck does nothing."""
    rng = np.random.default_rng(seed)
    schooling, luck = rng.integers(10, size=(2, n_people))
    wage = np.zeros(n_people)
    union = np.zeros(n_people, bool)
    years = []
    for year in range(n_years):
        wage = 0.6 * wage + 0.08 * schooling + rng.normal(size=n_people)
        union = 2 * union + 0.5 * wage + rng.normal(size=n_people) > 1.5
        columns = {"schooling": schooling, "luck": luck, "wage": wage, "union": union}
        years.append(pd.DataFrame(columns).assign(person=np.arange(n_people), year=year))
    return pd.concat(years, ignore_index=True)


PANEL = {"cluster": "person", "time": "year", "lags": 1, "bins": "auto"}


def test_a_trait_gets_its_link_and_no_arrow_within_a_step_is_sure():
    result = uc.pc(wages(), **PANEL)
    assert links(result) == {"schooling-wage", "wage-wage[t-1]", "union-union[t-1]", "union-wage"}
    arrows = result.edges.set_index(["source", "target"])["arrow_probability"]
    assert arrows["schooling", "wage"] > SURE
    assert arrows["wage", "union"] < 0.6
    assert "within one step" in " ".join(str(result).split())


def test_two_traits_have_as_many_independent_rows_as_there_are_people():
    data = encode(wages(), Coding(cluster="person", time="year", bins="auto"))
    effect = design_effects(data)[data.names.index("schooling"), data.names.index("luck")]
    assert effect == pytest.approx(6, rel=0.15)


@pytest.mark.parametrize("cluster", [None, "site"])
def test_a_site_of_hundreds_of_levels_is_held_fixed_beside_other_parents(cluster):
    rng = np.random.default_rng(0)
    site = np.arange(300).repeat(10)
    level = rng.normal(size=300)[site]
    dose = level + rng.normal(size=3000)
    frame = pd.DataFrame({"site": site, "dose": dose, "age": level + rng.normal(size=3000)})
    frame["score"] = level + 0.2 * dose + rng.normal(size=3000)
    result = uc.pc(frame, bins="auto", cluster=cluster, knowledge=uc.Knowledge(first="site"))
    assert links(result) == {"age-site", "dose-site", "score-site", "dose-score"}


def test_a_test_that_is_blind_leaves_its_link_doubtful():
    """Given 11 other parents the strata hold a row or two each, so the exact test has nothing to compare."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(5, size=(1500, 12))).add_prefix("x")
    frame["y"] = frame.sum(axis=1) + rng.normal(0, 3, 1500) > 24
    result = uc.pc(frame, statistic="wuci-adaptive", knowledge=uc.Knowledge(last="y"))
    into_y = result.edges.query("target == 'y'")
    assert len(into_y) == 12
    assert (into_y["link_probability"] < SURE).all()
    assert nx.degree(uc.pc(frame).skeleton, "y") == 12


def test_advice_on_time_is_not_given_to_someone_who_gave_it():
    frame, _ = draw_case("dense-12", 2000, 100)
    names = list(frame)
    known = uc.Knowledge(tiers=[names[i : i + 2] for i in range(0, 12, 2)])
    result = uc.pc(frame, knowledge=known)
    assert "leaves the direction" in " ".join(str(result).split())
    assert not any("order in time" in warning for warning in result.warnings)
