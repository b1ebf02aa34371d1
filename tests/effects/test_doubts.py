"""Questions to which a bare estimate would be a misleading answer."""

import json

import numpy as np
import pandas as pd
import pytest

import uci_causal as uc


def says(result, words):
    return any(words in warning for warning in result.warnings)


def trial(labels=(0, 1), n_rows=600):
    rng = np.random.default_rng(0)
    site = rng.choice(list("abc"), n_rows)
    treated = rng.integers(2, size=n_rows)
    return pd.DataFrame({"site": site, "x": np.take(labels, treated), "y": treated + rng.normal(size=n_rows)})


def test_a_slope_of_a_risk_has_no_ratio():
    rng = np.random.default_rng(0)
    dose = rng.uniform(0, 10, 2000)
    found = uc.effect(
        pd.DataFrame({"x": dose, "y": rng.random(2000) < dose / 20}), "x", "y", adjust=[], per=5
    )
    assert found.interval[0] < 0.25 < found.interval[1]
    assert found.ratio is None
    assert found.e_value is None


def test_the_exposed_are_named_and_a_control_taken_for_them_is_warned_of():
    data = trial(("untreated", "treated"))
    found = uc.effect(data, "x", "y", adjust=["site"], among="exposed")
    assert "among those with x = untreated" in str(found)
    assert says(found, "taken as the exposed")
    assert not uc.effect(data, "x", "y", adjust=["site"], among="exposed", level="treated").warnings


def test_a_date_holds_its_seasons_fixed():
    rng = np.random.default_rng(0)
    day = rng.integers(8 * 365, size=4000)
    season = np.sin(2 * np.pi * day / 365.25)
    data = pd.DataFrame(
        {
            "date": pd.Timestamp("2010-01-01") + pd.to_timedelta(day, "D"),
            "x": season + rng.normal(size=4000) > 0,
            "y": 2 * season + rng.normal(size=4000),
        }
    )
    found = uc.effect(data, "x", "y", adjust=["date"])
    assert found.crude > 1
    assert abs(found.estimate) < 0.12


def test_a_group_without_any_outcome_is_named():
    data = trial()
    unseen = data.assign(y=data["y"].mask(data["site"] == "c"))
    assert says(uc.effect(unseen, "x", "y", adjust=["site"]), "No row with site = c has 'y'")
    sparse = data.assign(y=data["y"].mask(data.index % 3 == 0))
    assert not says(uc.effect(sparse, "x", "y", adjust=["site"]), "No row with")


def panel(starts):
    unit, year = np.divmod(np.arange(8 * len(starts)), 8)
    x = year >= np.take(starts, unit)
    y = x + unit % 3 + year / 2 + np.random.default_rng(0).normal(size=len(x))
    return pd.DataFrame({"firm_id": unit, "year": year, "x": x, "y": y})


def test_staggered_adoption_is_warned_of_and_one_wave_is_not():
    assert says(uc.effect(panel([2, 4, 6, 9] * 15), "x", "y", adjust=["firm_id", "year"]), "changed early")
    data = panel([4, 9] * 30)
    one_wave = uc.effect(data, "x", "y", adjust=["firm_id", "year"])
    assert not says(one_wave, "changed early")
    means = data["y"].groupby([data["firm_id"] % 2 == 0, data["year"] >= 4]).mean().to_numpy()
    assert one_wave.estimate == pytest.approx(means @ [1, -1, -1, 1], abs=0.02)


def test_an_exposure_that_group_and_period_settle_gets_no_firm_headline():
    data = panel([4, 9] * 100).assign(group=lambda d: d["firm_id"] % 2, after=lambda d: d["year"] >= 4)
    found = uc.effect(data, "x", "y", adjust=["group", "after"])
    assert str(found).startswith("The data cannot tell")
    assert says(found, "difference in differences")


def test_a_few_clusters_that_share_a_level_are_no_poor_overlap():
    cluster = np.arange(24).repeat(30)
    data = pd.DataFrame({"school": cluster, "x": cluster % 2, "area": np.where(cluster % 12, "town", "farm")})
    data["y"] = np.random.default_rng(0).normal(size=len(data))
    assert not says(uc.effect(data, "x", "y", adjust=["area"], cluster="school"), "no row with")


@pytest.mark.parametrize("n_rows", [600, 30_000])
def test_a_code_for_missing_in_a_measured_outcome_is_warned_of(n_rows):
    data = trial(n_rows=n_rows)
    data["y"] = (40 * data["y"].abs() + 5).mask(data.index % 20 == 0, -99)
    assert says(uc.effect(data, "x", "y", adjust=[]), "-99")


def test_withheld_counts_cannot_be_read_from_the_digits(tmp_path):
    cells = {("a", 1): 31, ("a", 0): 66, ("b", 1): 47, ("b", 0): 42, ("c", 1): 2, ("c", 0): 9}
    data = pd.DataFrame([cell for cell, count in cells.items() for _ in range(count)], columns=["x", "y"])
    uc.effect(data, "x", "y", adjust=[]).save(tmp_path / "e.json", min_count=5)
    assert json.loads((tmp_path / "e.json").read_text())["estimate"] == round(47 / 89 - 31 / 97, 2)


def test_a_page_saved_from_python_names_keywords(tmp_path):
    found = uc.effect(trial(("untreated", "treated")), "x", "y", adjust=["site"], among="exposed")
    found.save(tmp_path / "effect.html")
    page = (tmp_path / "effect.html").read_text("utf-8")
    assert "use level=" in page
    assert "--level" not in page


def test_the_picture_marks_a_back_door_through_another_column_and_says_what_its_arrow_is(tmp_path):
    a, b, x, y = np.random.default_rng(0).normal(size=(4, 3000))
    data = pd.DataFrame({"a": a, "b": a + b, "x": a + x > 0, "y": a + b + y})
    order = uc.Knowledge(tiers=[["a"], ["b"], ["x"], ["y"]])
    found = uc.effect(data, "x", "y", knowledge=order)
    assert found._record.reasoning.open_links == set(map(frozenset, ["ax", "ab", "by"]))
    found.save(tmp_path / "effect.svg")
    assert "may be zero" in (tmp_path / "effect.svg").read_text("utf-8")
