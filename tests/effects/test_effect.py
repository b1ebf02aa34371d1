"""Estimates against tables whose answer is known."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uci_causal as uc
from uci_causal.cli.main import main

GRAPH = "dag { z -> x -> m -> y <- z; x -> c <- y }"
# The risk is 10% and 20% where z is 0, and 50% and 80% where z is 1. Each half has 1,000 rows.
COUNTS = pd.DataFrame(
    [(0, 0, 0, 720), (0, 0, 1, 80), (0, 1, 0, 160), (0, 1, 1, 40),
     (1, 0, 0, 100), (1, 0, 1, 100), (1, 1, 0, 160), (1, 1, 1, 640)],
    columns=["z", "x", "y", "n"],
)  # fmt: skip
ROWS = COUNTS.loc[COUNTS.index.repeat(COUNTS["n"])].drop(columns="n").sample(frac=1, random_state=0)


def study(n=3000, seed=0):
    """x adds 2 to y, through m."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=n)
    x = (z + rng.logistic(size=n) > 0).astype(int)
    m = 2 * x + rng.normal(size=n)
    y = m + 3 * z + rng.normal(size=n)
    return pd.DataFrame({"z": z, "x": x, "m": m, "y": y, "c": 3 * x + y + rng.normal(size=n)})


def test_a_trial_gives_its_own_result():
    """Indomethacin against pancreatitis: Elmunzer and others, 2012."""
    trial = pd.DataFrame({"rx": [0, 0, 1, 1], "ill": [0, 1, 0, 1], "n": [255, 52, 268, 27]})
    found = uc.effect(trial, "rx", "ill", adjust=[], weights="n")
    ratio, error = (27 / 295) / (52 / 307), np.sqrt(27 * 268 / 295**3 + 52 * 255 / 307**3)
    assert (found.estimate, found.ratio) == pytest.approx((27 / 295 - 52 / 307, ratio))
    assert np.diff(found.interval)[0] / 2 == pytest.approx(1.96 * error, rel=0.02)
    assert found.e_value == pytest.approx(1 / ratio + np.sqrt(1 / ratio * (1 / ratio - 1)))
    assert found.p_value == pytest.approx(stats.fisher_exact([[255, 52], [268, 27]]).pvalue, abs=0.005)
    assert "27 of 295 against 52 of 307" in " ".join(str(found).split())


@pytest.mark.parametrize(("table", "options"), [(ROWS, {}), (COUNTS, {"weights": "n"})])
def test_the_estimate_is_standardised_to_the_sample(table, options):
    found = uc.effect(table, "x", "y", adjust=["z"], **options)
    assert (found.estimate, found.crude) == pytest.approx((0.2, 0.5), abs=0.003)
    assert uc.effect(table, "x", "y", adjust=["z"], reference=1, **options).estimate == pytest.approx(
        -0.2, abs=0.003
    )


def test_sampling_weights_standardise_to_the_population():
    found = uc.effect(ROWS.assign(w=1 + 2 * ROWS["z"]), "x", "y", adjust=["z"], sampling_weights="w")
    assert found.estimate == pytest.approx(0.25, abs=0.003)


def test_copies_of_a_row_add_nothing_once_they_are_declared():
    some = ROWS.head(500).assign(g=range(500))
    once = uc.effect(some.drop(columns="g"), "x", "y", adjust=["z"])
    copied = uc.effect(pd.concat([some] * 4), "x", "y", adjust=["z"], cluster="g")
    assert np.diff(copied.interval) == pytest.approx(np.diff(once.interval), rel=0.05)


@pytest.mark.parametrize(
    "assumed", [{"graph": GRAPH}, {"knowledge": uc.Knowledge(tiers=[["z"], ["x"], ["m"], ["y"], ["c"]])}]
)
def test_a_confounder_is_adjusted_for_uncut_and_no_mediator_or_collider(assumed):
    found = uc.effect(study(), "x", "y", **assumed)
    assert found.adjusted_for == ("z",)
    assert found.interval[0] < 2 < found.interval[1] < found.interval[0] + 0.3
    assert "Do not adjust for m" in str(found)


def test_an_unknown_direction_gives_a_range_and_names_the_column():
    found = uc.effect(ROWS, "x", "y", graph="pdag { z -- x; z -> y; x -> y }")
    assert found.estimate is None
    assert found.range == pytest.approx((0.2, 0.5), abs=0.003)
    assert "The place in time of z" in str(found)


def test_no_valid_set_gives_no_estimate():
    found = uc.effect(ROWS, graph="dag { x [exposure]; y [outcome]; u [latent]; x <- u -> y; x -> y }")
    assert (found.estimate, found.interval, found.range) == (None, None, None)
    assert "x <- u -> y" in str(found)


def test_no_overlap_and_lost_rows_are_warned_of():
    lacking = ROWS[(ROWS["z"] == 1) | (ROWS["x"] == 0)].astype(float)
    lacking.iloc[:200, 2] = np.nan
    said = " ".join(uc.effect(lacking, "x", "y", adjust=["z"]).warnings)
    assert "hardly a chance" in said
    assert "200" in said


def test_several_levels_give_a_table():
    frame = pd.DataFrame({"dose": np.repeat(["a", "b", "c"], [40, 30, 20])})
    frame["y"] = frame["dose"].map({"a": 0, "b": 1, "c": 5}) + np.tile(np.linspace(-1, 1, 10), 9) / 7
    assert uc.effect(frame, "dose", "y", adjust=[]).table["estimate"].tolist() == pytest.approx([1, 5])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "exactly one"),
        ({"adjust": ["z"], "graph": GRAPH}, "exactly one"),
        ({"adjust": ["y"]}, "Take it out"),
        ({"adjust": ["zz"]}, "'zz'"),
        ({"adjust": [], "level": 7}, "7"),
    ],
)
def test_bad_questions_are_refused(options, words):
    with pytest.raises(uc.InputError, match=words):
        uc.effect(ROWS, "x", "y", **options)


def test_the_command_saves_every_form(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ROWS.to_csv("rows.csv", index=False)
    outs = [word for kind in ("json", "html", "csv", "svg") for word in ("--out", f"effect.{kind}")]
    assert main(["effect", "rows.csv", "x", "y", "--first", "z", "--last", "y", *outs]) == 0
    assert json.loads((tmp_path / "effect.json").read_text())["estimate"] == pytest.approx(0.2, abs=0.003)
    assert "+50.0 (+46.3 to +53.7)" in (tmp_path / "effect.html").read_text()
