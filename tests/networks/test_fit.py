import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import LogisticRegression

import uci_causal as uc
from tests.networks.references import with_gaps
from tests.samples import COLLIDER, chain, collider
from uci_causal.data.coding.encoding import encode
from uci_causal.networks.estimation import Observed, _AdditiveLogit, held_out_column
from uci_causal.options import Coding

ARROWS = [("age", "rating"), ("town", "rating")]
RATINGS = ["low", "medium", "high"]


def survey(n=1500, seed=0):
    rng = np.random.default_rng(seed)
    age = rng.uniform(18, 80, n)
    town = rng.choice(["Ely", "Bath", "York"], n)
    liking = (age - 50) / 15 + (town == "York") + rng.normal(size=n)
    return pd.DataFrame(
        {"town": town, "age": age, "rating": np.take(RATINGS, np.digitize(liking, [-0.5, 1]))}
    )


@pytest.fixture(scope="module")
def network():
    return uc.fit(survey(), ARROWS)


def test_without_a_graph_it_is_the_dag_for_tables_with_the_near_misses_that_help():
    rng = np.random.default_rng(0)
    items = pd.DataFrame(np.digitize(rng.normal(size=(5000, 1)) + rng.normal(size=(5000, 8)), [-1, 0, 1]))
    data = items[:500]
    result = uc.pc(data, model="tables")
    network = uc.fit(data)
    added = set(network.graph.edges) - set(result.to_dag().edges)
    assert set(network.graph.edges) - added == set(result.to_dag().edges)
    assert added
    assert set(map(frozenset, added)) <= set(map(frozenset, result.near_misses[["x", "y"]].to_numpy()))
    assert f"of the {len(network.graph.edges)} arrows is arbitrary" in " ".join(str(network).split())
    assert all(f"{a} - {b}" in str(network) for a, b in added)
    assert network.score(items[500:]) > uc.fit(data, result).score(items[500:])
    ruled_out = uc.Knowledge(forbidden=added)
    assert not added & set(uc.fit(data, knowledge=ruled_out).graph.edges)
    assert set(uc.fit(collider(), search="stable").graph.edges) == COLLIDER


def test_a_network_of_bins_keeps_what_passes_through_them():
    rng = np.random.default_rng(0)
    size = rng.normal(size=(8000, 1)) + 0.15 * rng.normal(size=(8000, 4))
    data = pd.DataFrame(size).apply(pd.qcut, q=5, labels=False)
    complete = [(a, b) for b in data for a in range(b)]
    assert uc.fit(data[:4000]).score(data[4000:]) > uc.fit(data[:4000], complete).score(data[4000:]) - 0.01


def test_max_parents_holds(child):
    assert max(dict(uc.fit(child.data.head(600), max_parents=1).graph.in_degree).values()) == 1


def test_undirected_links_are_directed_without_a_collider_and_said_to_be_arbitrary():
    for graph in (nx.Graph([("a", "b"), ("b", "c")]), uc.pc(chain()), None):
        network = uc.fit(chain(), graph)
        assert len(network.graph.edges) == 2
        assert network.graph.in_degree("b") < 2
        assert "2 of the 2 arrows is arbitrary" in str(network)
    assert "arbitrary" not in str(uc.fit(chain(), [("a", "b")]))


def test_levels_keep_their_order_and_measurements_their_bins(network):
    assert list(network.query("rating").index) == RATINGS
    assert list(network.query("town").index) == ["Bath", "Ely", "York"]
    bins = network.query("age")
    assert bins.tolist() == pytest.approx([0.2] * 5)
    youngest = network.query("rating", {"age": bins.index[0]})
    for age in (19, "19", -5, 25.5):
        assert network.query("rating", {"age": age}).equals(youngest)
    assert network.query("rating", {"age": 200})["high"] > 0.5 > youngest["high"]


def test_the_fitted_rows_fall_into_the_bins_that_they_were_counted_in():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.poisson(40, 500), "when": pd.date_range("2020", periods=500, freq="7h")})
    network = uc.fit(data.sample(frac=1, random_state=0), [])
    expected = sum((share * np.log(share)).sum() for share in map(network.query, data))
    for rows in (data, data.astype(str)):
        assert network.score(rows) == pytest.approx(expected, abs=1e-4)
    assert network.simulate(50)["when"].between("2020-01", "2020-06").all()


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%d"])
def test_one_new_date_is_read_as_the_fitted_ones_were(spelling):
    days = pd.Series(pd.date_range("2020-01-01", "2020-12-31")).sample(600, replace=True, random_state=0)
    network = uc.fit(
        {"when": days.dt.strftime(spelling), "is_late": days.dt.month > 6}, [("when", "is_late")]
    )
    for day, is_late in ((pd.Timestamp(2020, 2, 11), False), (pd.Timestamp(2020, 11, 2), True)):
        for value in (day, day.strftime(spelling), day.date()):
            assert network.query("is_late", {"when": value})[is_late] > 0.9
        assert network.predict({"when": ["?", "none", day.strftime(spelling)]}, "is_late")[2] == is_late


def test_counts_equal_their_rows_whatever_the_order():
    rows = collider()
    counts = rows.value_counts().rename("n").reset_index()
    weighted = uc.fit(counts[counts.columns[::-1]], COLLIDER, weights="n")
    plain = uc.fit(rows.sample(frac=1, random_state=0), COLLIDER)
    assert weighted.predict_proba(rows, "c").to_numpy() == pytest.approx(
        plain.predict_proba(rows, "c").to_numpy()
    )
    assert weighted.score(counts) == pytest.approx(plain.score(rows))
    with pytest.raises(uc.InputError, match="'n' weighs the rows"):
        weighted.score(counts.assign(n=-1))


def test_sampling_weights_give_the_population():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 2, 8000)
    y = (rng.random(8000) < 0.2 + 0.5 * x).astype(int)
    sample = pd.DataFrame({"x": x, "y": y, "w": 4 - 3 * y})[(y == 1) | (rng.random(8000) < 0.25)]
    network = uc.fit(sample, [("x", "y")], sampling_weights="w")
    assert [network.query("y", {"x": x})[1] for x in (0, 1)] == pytest.approx([0.2, 0.7], abs=0.03)


def test_a_value_that_was_set_says_nothing_about_its_causes():
    seen = chain(600).assign(set="")
    data = pd.concat([seen, seen.assign(b=0, set="b")])
    ours = uc.fit(data, [("a", "b")], interventions="set").query("b", {"a": 1})
    assert ours.tolist() == pytest.approx(uc.fit(chain(600), [("a", "b")]).query("b", {"a": 1}).tolist())


def test_the_study_of_a_result_holds(tmp_path):
    data = survey(600).assign(n=2)
    result = uc.pc(data, bins={"age": 3}, weights="n", ordered={"town": ["York", "Bath", "Ely"]})
    result.save(tmp_path / "result.json")
    for graph in (result, tmp_path / "result.json"):
        network = uc.fit(data, graph)
        assert set(network.graph.edges) == set(result.to_dag().edges)
        assert (len(network.query("age")), list(network.query("town").index)) == (3, ["York", "Bath", "Ely"])
        assert "1,200 rows" in repr(network)


def test_a_gap_can_be_a_level():
    data = survey()
    data.loc[data["rating"] == "low", "age"] = np.nan
    network = uc.fit(data, [("rating", "age")], missing="category")
    assert network.query("age").index[-1] == "(missing)"
    assert network.query("rating", {"age": None})["low"] > 0.99
    assert (network.predict(data, "rating") == "low").equals(data["age"].isna().rename("rating"))
    assert network.simulate(2000)["age"].isna().mean() == pytest.approx(data["age"].isna().mean(), abs=0.03)
    assert network.impute(data)["age"].between(18, 80).all()


def test_gaps_that_skew_a_table_are_told_and_random_ones_are_not():
    data = survey(3000)
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="error"):
        uc.fit(with_gaps(data, 0.4, rng), ARROWS)
    is_low = data["rating"] == "low"
    by_rating = data.assign(age=data["age"].mask(is_low & (rng.random(3000) < 0.6)))
    never_both = data.assign(age=data["age"][::2], town=data["town"][1::2])
    for rows in (by_rating, never_both):
        with pytest.warns(uc.UCIWarning, match=r"'rating' may be off.*missing='category'"):
            uc.fit(rows, ARROWS)


def test_an_unseen_level_is_unknown_with_one_warning(network):
    rows = pd.DataFrame({"town": ["Oz", "Ely", "Ur"], "age": [30, "old", 70], "rating": "?"}, [7, 7, 9])
    with pytest.warns(uc.UCIWarning, match=r"'Oz', 'Ur' in 'town'; 'old' in 'age'.$") as caught:
        found = network.predict_proba(rows, "rating")
    assert len(caught) == 1
    assert list(found.index) == [7, 7, 9]
    expected = [network.query("rating", known) for known in ({"age": 30}, {"town": "Ely"}, {"age": 70})]
    assert found.to_numpy() == pytest.approx(np.array(expected))
    with pytest.warns(uc.UCIWarning, match=r"lack 'age'.* have 'Age'"):
        network.predict(survey(5).rename(columns={"age": "Age"}), "rating")


def test_rows_of_any_kind_and_a_pickled_network(network):
    rows = survey(20, seed=1)
    expected = network.predict(rows, "rating")
    for other in (pl.from_pandas(rows), rows.to_dict("list"), rows.astype("category"), rows.convert_dtypes()):
        assert pickle.loads(pickle.dumps(network)).predict(other, "rating").equals(expected)


@pytest.mark.parametrize(
    "convert", [lambda f: f, lambda f: f.astype({"town": "category"}), pd.DataFrame.convert_dtypes]
)
def test_impute_fills_the_gaps_and_changes_nothing_else(network, convert):
    rows = convert(with_gaps(survey(200, seed=2), 0.2, np.random.default_rng(0)).assign(note=np.nan))
    before = rows.copy()
    filled = network.impute(rows)
    assert rows.equals(before)
    assert filled.mask(rows.isna()).equals(rows)
    assert filled.drop(columns="note").notna().all(axis=None)
    alone = rows["rating"].isna() & rows[["age", "town"]].notna().all(axis=1)
    assert list(filled["rating"][alone]) == list(network.predict(rows[alone], "rating"))
    medians = survey()["age"].quantile([0.1, 0.3, 0.5, 0.7, 0.9]).to_numpy()
    assert all(np.abs(medians - age).min() < 0.2 for age in filled["age"][rows["age"].isna()])


def test_the_values_filled_into_one_row_fit_together():
    data = pd.DataFrame({"pet": np.repeat(["none", "cat", "dog"], [400, 300, 300])})
    network = uc.fit(data.assign(has_pet=data["pet"] != "none"), [("pet", "has_pet")])
    assert network.impute({"pet": [None], "has_pet": [None]}).to_numpy().tolist() == [["none", False]]
    with pytest.raises(uc.InputError, match=r"impossible.*'pet' is 'cat' while 'has_pet' is False"):
        uc.fit(data.assign(has_pet=data["pet"] != "none", z=1), network).query(
            "z", {"pet": "cat", "has_pet": False}
        )


@pytest.mark.parametrize(
    ("target", "evidence", "message"),
    [
        ("ratng", {}, "Did you mean 'rating'"),
        ("rating", {"twon": "Ely"}, "Did you mean 'town'"),
        ("rating", {"town": "ely"}, "Did you mean 'Ely'"),
        ("rating", {"town": ["Ely", "Bath"]}, "one value"),
        ("rating", {"age": "old"}, "must be a number"),
        ("rating", {"rating": "low"}, "is the target"),
        ("rating", "Ely", "must be a dict"),
    ],
)
def test_bad_queries(network, target, evidence, message):
    with pytest.raises(uc.InputError, match=message):
        network.query(target, evidence)


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (None, {"time": "t", "lags": 1}, "lags cannot carry over"),
        (None, {"alpah": 0.1}, "Did you mean 'alpha'"),
        (ARROWS, {"alpha": 0.1}, "no search to use alpha"),
        ([("agee", "rating")], {}, "Did you mean 'age'"),
        ([("age", "town"), ("town", "rating"), ("rating", "age")], {}, "cycle"),
        ("dag { age <-> town }", {}, "no hidden causes"),
        ("dag { u [latent]; u -> age; u -> town }", {}, "latent node 'u'"),
        ([("name", "rating")], {}, "'name' is ID-like"),
    ],
)
def test_bad_graphs_and_options(graph, options, message):
    data = survey(100).assign(t=range(100), name=[f"p{i}" for i in range(100)])
    with pytest.raises(uc.InputError, match=message):
        uc.fit(data, graph, **options)


def ratings(n_rows, n_causes, seed):
    rng = np.random.default_rng(seed)
    causes = pd.DataFrame(rng.integers(0, 5, (n_rows, n_causes)))
    chance = 1 / (1 + np.exp(-0.5 * (causes - 2).sum(axis=1)))
    return causes.assign(out=rng.random(n_rows) < chance), chance


def test_a_table_with_far_more_cells_than_rows_is_near_the_truth_and_a_larger_one_is_refused():
    network = uc.fit(ratings(2000, 8, 0)[0], [(i, "out") for i in range(8)])
    rows, chance = ratings(1000, 8, 1)
    assert (network.predict_proba(rows, "out")[True] - chance).abs().mean() < 0.04
    with pytest.raises(uc.InputError, match="19,531,250 cells, and the limit is 10,000,000"):
        uc.fit(ratings(200, 10, 0)[0], [(i, "out") for i in range(10)])


def test_counts_overrule_a_logit_that_cannot_fit():
    a, b = np.random.default_rng(0).integers(0, 2, (2, 400))
    network = uc.fit({"a": a, "b": b, "xor": a ^ b}, [("a", "xor"), ("b", "xor")])
    assert network.query("xor", {"a": 1, "b": 0})[1] > 0.99


def test_the_logit_converges_to_scikit_learns(monkeypatch):
    monkeypatch.setattr("uci_causal.networks.estimation._STOP", {"gtol": 1e-6})
    rng = np.random.default_rng(0)
    settings = np.argwhere(np.ones((3, 4)))
    totals = rng.poisson(8, (12, 3)).astype(float)
    child, *parents = (Observed(np.zeros(0), [-1] * n) for n in (3, 3, 4))
    logit = _AdditiveLogit(child, parents, settings, np.log([1 / 3] * 3))
    inputs = np.column_stack([np.full(12, 3), np.eye(3)[settings[:, 0]], np.eye(4)[settings[:, 1]]])
    theirs = LogisticRegression(C=0.1, fit_intercept=False, tol=1e-9)
    theirs.fit(inputs.repeat(3, axis=0), [0, 1, 2] * 12, totals.ravel())
    assert np.exp(logit.log_chances(logit.fit(totals, 10))) == pytest.approx(
        theirs.predict_proba(inputs), abs=1e-4
    )


def test_the_held_out_fit_of_coded_rows_is_that_of_a_network():
    data = collider()
    is_held = np.arange(len(data)) % 2 == 0
    expected = uc.fit(data[~is_held], COLLIDER).score(data[is_held])
    parents = [[], [], [0, 1], [2]]
    found = sum(held_out_column(encode(data, Coding()), *family, is_held) for family in enumerate(parents))
    assert found.mean() == pytest.approx(expected, abs=0.005)


def test_ids_and_empty_columns_are_left_out_and_a_constant_stays():
    data = survey(200).assign(name=[f"p{i}" for i in range(200)], empty=np.nan, same="yes")
    network = uc.fit(data)
    assert list(network.graph) == ["town", "age", "rating", "same"]
    assert "Left out, as empty or ID-like: 'name', 'empty'" in str(network)
    assert network.query("same").to_dict() == {"yes": 1}
    with pytest.raises(uc.InputError, match="'name' was left out"):
        network.query("name")


def test_a_value_far_beyond_the_bins_is_told(tmp_path):
    uc.fit(survey(), ARROWS).save(tmp_path / "n.json")
    network = uc.load(tmp_path / "n.json")
    with pytest.warns(uc.UCIWarning, match="nearest bin: -99, 999 in 'age'"):
        network.predict(pd.DataFrame({"age": [-99, 5, 40, 100, 999]}), "rating")
    with pytest.warns(uc.UCIWarning, match="480 in 'age'"):
        network.query("rating", {"age": 480})


def test_a_day_that_is_a_level_may_come_as_text_or_as_a_date():
    texts = pd.DataFrame({"day": ["2020-01-02", "2020-01-03"] * 50, "dose": [7500, 200_000] * 50})
    dates = texts.assign(day=pd.to_datetime(texts["day"]))
    for old, new in ((texts, dates), (dates, texts)):
        network = uc.fit(old, [("day", "dose")])
        assert network.predict(new, "dose").tolist() == new["dose"].tolist()
    with pytest.raises(uc.InputError, match="Choose from 7500, 200000"):
        network.query("day", {"dose": 20_000})
