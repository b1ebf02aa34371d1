"""A link and its test, where the regression's curves or the gaps could make them disagree."""

import numpy as np
import pandas as pd
import pytest

import uci_causal as uc
from benchmarks.ablation import split
from tests.samples import expected_rows, links


@pytest.mark.parametrize("curve", [lambda z: z, lambda z: 2.0 * (z > 2)], ids=["skewed", "step"])
def test_two_effects_of_one_measured_cause_are_not_linked(curve):
    def learned(rng):
        z = rng.lognormal(size=5000)
        x, y = curve(z) + rng.normal(size=(2, 5000))
        return links(uc.pc(pd.DataFrame({"x": x, "y": y, "z": z}), bins="auto"))

    found = [learned(np.random.default_rng(seed)) for seed in range(5)]
    assert found.count({"x-z", "y-z"}) >= 4


def test_a_measured_collider_costs_no_true_link():
    x, y, z = np.random.default_rng(0).normal(size=(3, 5000))
    y += x
    z += x + y  # given z, x and y are independent
    known = uc.Knowledge(last=["z"])
    assert links(uc.pc(pd.DataFrame({"x": x, "y": y, "z": z}), bins="auto", knowledge=known)) == {
        "x-y",
        "x-z",
        "y-z",
    }


def test_causes_that_were_hardly_ever_asked_together_keep_their_links_as_doubtful():
    frame, _, options = split(0)
    result = uc.pc(frame, **options)
    assert links(result) == {"a-y", "b-y"}
    assert result.edges["link_probability"].max() < 0.8


def test_the_probability_does_not_jump_where_a_test_only_just_fails():
    pair = expected_rows([[1035, 965], [965, 1035]], "xy", 4000)  # p = 0.027
    (drawn,) = uc.pc(pair, alpha=0.035).edges["link_probability"]
    assert 0.5 <= drawn < 0.6
    assert uc.pc(pair, alpha=0.02).edges.empty


def test_a_leak_through_bins_is_no_link_but_the_same_link_beside_true_levels_is():
    z, *noise = np.random.default_rng(0).normal(size=(3, 20_000))
    x, y = (pd.qcut(z + 1.5 * e, 5, labels=False) for e in noise)
    binned = uc.pc(pd.DataFrame({"x": x, "y": y, "z": pd.qcut(z, 5, labels=False)}))
    assert links(binned) == {"x-z", "y-z"}
    assert "cut into equal bins" in binned.explain("x", "y")
    uneven = np.digitize(z, [-1.5, -0.5, 0.5, 1.5])
    assert "x-y" in links(uc.pc(pd.DataFrame({"x": x, "y": y, "z": uneven})))


@pytest.mark.parametrize(("has_trend", "is_warned"), [(True, True), (False, False)])
def test_lags_end_the_warning_for_a_random_walk_and_not_for_a_trend(has_trend, is_warned):
    noise = np.random.default_rng(0).normal(size=(2, 3000))
    a, b = noise + np.arange(3000) / 700 if has_trend else noise.cumsum(axis=1)
    result = uc.pc(pd.DataFrame({"t": range(3000), "a": a, "b": b}), time="t", lags=1, bins="auto")
    assert any("drift" in warning for warning in result.warnings) == is_warned
    assert "both lie in the past" in result.explain("a[t-1]", "b[t-1]")
