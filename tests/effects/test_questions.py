"""What people ask for: whose effect, a slope, subgroups, diagnostics, and a headline that makes sense."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import uci_causal as uc
from uci_causal.cli.main import main

# Where z is 0, a fifth are exposed and the risk rises by 10 points; where it is 1, half, and by 30.
COUNTS = pd.DataFrame(
    [(0, 0, 0, 720), (0, 0, 1, 80), (0, 1, 0, 160), (0, 1, 1, 40),
     (1, 0, 0, 250), (1, 0, 1, 250), (1, 1, 0, 100), (1, 1, 1, 400)],
    columns=["z", "x", "y", "n"],
)  # fmt: skip
AMONG = {"all": 0.2, "exposed": (0.2 * 0.1 + 0.5 * 0.3) / 0.7, "overlap": (0.16 * 0.1 + 0.25 * 0.3) / 0.41}


def varied(n=2000, seed=0):
    """The effect is 1 + z."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=n)
    x = 1 * (rng.random(n) < expit(1.2 * z - 1))
    y = x * (1 + z) + z + rng.normal(size=n) / 2
    return pd.DataFrame({"z": z, "group": rng.choice(["a", "b"], n), "x": x, "y": y})


@pytest.mark.parametrize("among", AMONG)
def test_among_chooses_the_population(among):
    found = uc.effect(COUNTS, "x", "y", adjust=["z"], weights="n", among=among)
    assert found.estimate == pytest.approx(AMONG[among])
    frame = varied()
    score = expit(1.2 * frame["z"] - 1)
    weights = {"all": None, "exposed": frame["x"], "overlap": score * (1 - score)}[among]
    modelled = uc.effect(frame, "x", "y", adjust=["z"], among=among)
    assert modelled.estimate == pytest.approx(np.average(1 + frame["z"], weights=weights), abs=0.08)


def test_poor_overlap_names_the_level_and_the_option_that_helps():
    frame = varied().assign(
        site=lambda rows: np.where((rows["x"] == 0) & (rows.index < 400), "north", "south")
    )
    said = " ".join(uc.effect(frame, "x", "y", adjust=["site"]).warnings)
    assert "site = north" in said
    assert "among='exposed'" in said
    assert "overlap" not in " ".join(uc.effect(frame, "x", "y", adjust=["site"], among="exposed").warnings)
    lacking_controls = uc.effect(frame, "x", "y", adjust=["site"], among="exposed", reference=1)
    assert "site = north" in " ".join(lacking_controls.warnings)


def doses(n=1500):
    rng = np.random.default_rng(0)
    z = rng.normal(size=n)
    dose = 20 + 3 * z**2 + 4 * rng.normal(size=n)
    return pd.DataFrame({"z": z, "dose": dose, "y": 0.1 * dose + z**2 + rng.normal(size=n)})


def test_per_gives_the_slope_from_the_whole_values(tmp_path):
    found = uc.effect(doses(), "dose", "y", adjust=["z"], per=10)
    assert found.estimate == pytest.approx(1, abs=0.15)
    assert found.crude > 2
    assert (len(found.table), found.propensity) == (1, None)
    uc.effect(doses(), "dose", "y", adjust=["z"]).save(tmp_path / "levels.json")
    document = json.loads((tmp_path / "levels.json").read_text())
    assert len(document["contrasts"]) > 1
    assert document["slope"]["estimate"] == pytest.approx(found.estimate / 10)


def test_subgroups_are_what_their_own_rows_give_and_are_tested():
    found = uc.effect(COUNTS, "x", "y", adjust=["z"], weights="n", by="z")
    table = found.table
    assert table["subgroup"].tolist() == ["0", "1", None]
    assert table["estimate"].tolist() == pytest.approx([0.1, 0.3, 0.2])
    z_score = 0.2 / np.hypot(*table["standard_error"][:2])
    assert stats.norm.isf(table["p_of_subgroups"][0] / 2) == pytest.approx(z_score, rel=0.02)
    frame = varied()
    alike = uc.effect(frame, "x", "y", adjust=["z"], by="group").table
    alone = uc.effect(frame[frame["group"] == "b"], "x", "y", adjust=["z"])
    assert alike["estimate"][1] == pytest.approx(alone.estimate)
    assert alike["p_of_subgroups"][0] > 0.05


def test_subgroups_that_share_clusters_are_compared_within_them():
    rng = np.random.default_rng(0)
    site = np.arange(20).repeat(40)
    frame = pd.DataFrame({"site": site, "x": site % 2, "group": np.arange(800) % 2})
    frame["y"] = 3 * rng.normal(size=20)[site] + frame["x"] * frame["group"] + rng.normal(size=800)
    table = uc.effect(frame, "x", "y", adjust=[], cluster="site", by="group").table
    means = frame.groupby(["site", "group"])["y"].mean().unstack()
    gaps = (means[1] - means[0]).to_numpy()
    expected = stats.ttest_ind(gaps[1::2], gaps[::2])
    assert stats.t.isf(table["p_of_subgroups"][0] / 2, 19) == pytest.approx(expected.statistic)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"among": "treated"}, "exposed"),
        ({"per": 0}, "above zero"),
        ({"per": 1, "among": "exposed"}, "one slope"),
        ({"per": 1, "exposure": "group"}, "amounts"),
        ({"by": "x"}, "another column"),
        ({"by": "grop"}, "'group'"),
        ({"by": "group", "adjust": None, "graph": "dag { z -> x -> group -> y <- z }"}, "mediators"),
    ],
)
def test_an_option_that_cannot_work_is_refused(options, words):
    with pytest.raises(uc.InputError, match=words):
        uc.effect(varied(200), **{"exposure": "x", "outcome": "y", "adjust": ["z"]} | options)


def test_balance_and_propensity_describe_the_weights():
    rows = COUNTS.loc[COUNTS.index.repeat(COUNTS["n"])].sample(frac=1, random_state=0)
    rows.index = [f"case {k}" for k in range(len(rows))]
    found = uc.effect(rows, "x", "y", adjust=["z"])
    pd.testing.assert_series_equal(found.propensity, rows["z"].map({0: 0.2, 1: 0.5}), check_names=False)
    shares = rows.groupby("x")["z"].mean()
    before = (shares[1] - shares[0]) / np.sqrt((shares * (1 - shares)).mean())
    assert found.balance[["before", "after"]].iloc[0].tolist() == pytest.approx([before, 0])
    assert found.table["effective_rows"][0] == pytest.approx(2000**2 / (200 * 5**2 + 500 * 2**2))


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ({"yes": 300, "no": 100}, ("yes", "no")),
        ({"yes": 300, "no": 100, "Refused": 60}, ("yes", "no")),
        ({"Don't know": 300, "bus": 200, "car": 100, "walk": 50}, ("walk", "bus")),
        ({"bus": 200, "car": 100, "sledge": 4}, ("car", "bus")),
        ({0: 1, 1: 100, 2: 100, 3: 100, 4: 4}, ("3", "1")),
    ],
)
def test_the_headline_is_a_contrast_that_someone_would_ask_for(sizes, expected):
    frame = pd.DataFrame({"x": np.repeat(list(sizes), list(sizes.values()))})
    frame["y"] = np.random.default_rng(0).normal(size=len(frame))
    found = uc.effect(frame, "x", "y", adjust=[])
    last = found.table.iloc[-1]
    assert (last["level"], last["reference"], last["estimate"]) == (*expected, found.estimate)
    assert len(found.table) == len(sizes) - 1


def test_a_refusal_is_not_the_event():
    frame = pd.DataFrame({"x": np.arange(400) % 2, "y": np.repeat(["no", "yes", "Refused"], [250, 100, 50])})
    assert uc.effect(frame, "x", "y", adjust=[]).table["event"].iloc[-1] == "yes"


def test_time_is_adjusted_for_unless_the_users_set_says_otherwise():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"town": np.arange(60).repeat(10), "year": np.tile(np.arange(10), 60)})
    frame["x"] = 1 * (rng.random(600) < 0.15 + 0.07 * frame["year"])
    frame["y"] = frame["year"] / 2 + rng.normal(size=600)
    design = {"cluster": "town", "time": "year"}
    found = uc.effect(frame, "x", "y", knowledge=uc.Knowledge(last=["y"]), **design)
    assert found.adjusted_for == ("year",)
    assert abs(found.estimate) < 0.25
    chosen = uc.effect(frame, "x", "y", adjust=[], **design)
    assert chosen.estimate > 0.8
    assert any("'year', is not adjusted for" in warning for warning in chosen.warnings)


@pytest.mark.parametrize(
    ("name", "longest", "is_censored"),
    [("survival_days", np.inf, True), ("weeks", 40, True), ("weeks", np.inf, False), ("score", 40, False)],
)
def test_a_censored_time_is_warned_of(name, longest, is_censored):
    times = np.random.default_rng(0).exponential(30, 300).clip(0, longest)
    found = uc.effect(pd.DataFrame({"x": np.arange(300) % 2, name: times}), "x", name, adjust=[])
    assert any("censored" in warning for warning in found.warnings) == is_censored


@pytest.mark.parametrize(("time", "outcome"), [("months", "months"), ("futime", "died")])
def test_a_time_beside_an_event_is_warned_of_though_one_of_them_goes_unused(time, outcome, tmp_path, capsys):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"x": np.arange(90) % 2, time: rng.exponential(30, 90), "died": rng.random(90) < 0.5}
    )
    frame.to_csv(tmp_path / "rows.csv", index=False)
    assert main(["effect", str(tmp_path / "rows.csv"), "x", outcome, "--adjust"]) == 0
    assert "censored" in capsys.readouterr().out
    assert "censored" in str(uc.effect(frame, "x", outcome, adjust=[]))


def test_the_answer_depends_on_no_order_spelling_or_route(tmp_path, capsys):
    frame = varied(500).round(1).assign(job=np.arange(500) % 7 // 2)
    options = {"among": "exposed", "by": "group"}
    expected = uc.effect(frame, "x", "y", adjust=["z", "job"], **options).table["estimate"].tolist()
    other = frame.assign(job=frame["job"].map(dict(enumerate("dacb")))).sample(frac=1, random_state=0)
    text = uc.effect(other, "x", "y", adjust=["job", "z"], **options).table["estimate"].tolist()
    counted = other.value_counts().reset_index()
    counts = uc.effect(counted, "x", "y", adjust=["z", "job"], weights="count", **options)
    assert counts.table["estimate"].tolist() == pytest.approx(text)
    frame.to_csv(tmp_path / "rows.csv", index=False)
    flags = ["x", "y", "--adjust", "z", "job", "--among", "exposed", "--by", "group", "--json"]
    for more, wanted in (([], expected), (["--categorical", "job"], text)):
        assert main(["effect", str(tmp_path / "rows.csv"), *flags, *more]) == 0
        assert [row["estimate"] for row in json.loads(capsys.readouterr().out)["contrasts"]] == pytest.approx(
            wanted
        )


def test_the_page_draws_both_plots_and_names_the_method(tmp_path):
    frame = varied(400).rename(columns={"z": "<z>"})
    uc.effect(frame, "x", "y", adjust=["<z>"]).save(tmp_path / "effect.html")
    page = (tmp_path / "effect.html").read_text()
    assert page.count('role="img" aria-label="Standardised differences') == 1
    assert page.count('role="img" aria-label="Propensity scores') == 1
    assert "<z>" not in page
    assert f"clipped from below at {5 / 20 / np.log(400):.2g}" in page


def _saved(found, folder, min_count):
    for kind in ("json", "html", "csv"):
        found.save(folder / f"effect.{kind}", min_count=min_count)
    everything = " ".join(path.read_text() for path in folder.iterdir())
    return json.loads((folder / "effect.json").read_text()), everything


def test_min_count_withholds_a_rare_level_and_the_counts_that_would_give_it_away(tmp_path):
    frame = pd.DataFrame({"x": np.repeat(["bus", "car", "sledge"], [217, 163, 3]), "y": np.arange(383) % 2})
    found = uc.effect(frame, "x", "y", adjust=[])
    document, everything = _saved(found, tmp_path, 5)
    assert document["estimate"] == round(found.estimate, 2)
    assert "sledge" not in everything
    assert [(row["n_rows"], row["n_events"], row["mean"]) for row in document["contrasts"]] == [(None,) * 3]
    assert _saved(found, tmp_path, 1)[0]["contrasts"][0]["n_rows"] == 3


def test_min_count_withholds_an_estimate_from_which_a_small_count_follows(tmp_path):
    table = pd.DataFrame({"x": [1, 1, 0, 0], "y": [1, 0, 1, 0], "n": [3, 22, 16, 384]})
    found = uc.effect(table, "x", "y", adjust=[], weights="n")
    document, everything = _saved(found, tmp_path, 5)
    assert (document["estimate"], document["contrasts"]) == (None, [])
    assert "3 of 25" not in everything
    assert "3 of 25" in _saved(found, tmp_path, 3)[1]
