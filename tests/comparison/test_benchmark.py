"""`benchmark`: the same samples for all, right scores, and failures that stop nothing."""

import json

import joblib
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.models import DiscreteBayesianNetwork
from scipy import stats

import uci_causal as uc
from tests.samples import COLLIDER, collider, links
from uci_causal.cli.main import main

CHI2 = {"search": "stable", "statistic": "chi2-asymptotic"}
ASIA = "asia-tub smoke-lung smoke-bronc tub-either lung-either either-xray either-dysp bronc-dysp"
ASIA = nx.DiGraph([arrow.split("-") for arrow in ASIA.split()])


@pytest.fixture(scope="module")
def study():
    return uc.benchmark(["asia", "cancer"], rows=[200, 400], alpha=[0.01, 0.1], n_samples=3)


def test_a_run_for_each_network_size_alpha_sample_and_method(study):
    keys = ["network", "rows", "alpha", "sample", "method"]
    assert len(study.runs) == len(study.runs.drop_duplicates(keys)) == 2 * 2 * 2 * 3 * 6
    assert study.runs[["precision", "recall", "f1", "shd", "seconds"]].notna().all(axis=None)
    drawn = study.runs.groupby("alpha")["links"].mean()
    assert drawn[0.01] < drawn[0.1]


def test_differences_are_paired(study):
    runs = study.runs.query("network == 'asia' and rows == 200 and alpha == 0.1")
    first, last = (runs.loc[runs["method"] == name, "f1"] for name in runs["method"].unique()[[0, -1]])
    row = study.summary.set_index(["network", "rows", "alpha", "method"]).loc["asia", 200, 0.1, "default"]
    assert row["f1"] == pytest.approx(last.mean())
    assert (row["f1_low"], row["f1_high"]) == pytest.approx(
        stats.ttest_rel(last, first).confidence_interval()
    )


def test_all_methods_see_the_same_samples_and_are_scored_against_the_network():
    frames = []

    def by_hand(frame, alpha):
        frames.append(frame)
        return uc.pc(frame, alpha=alpha, **CHI2)

    methods = {
        "options": CHI2,
        "function": by_hand,
        "truth": lambda _: ASIA,
        "reversed": lambda _: ASIA.reverse(),
    }
    runs = uc.benchmark("asia", rows=300, alpha=0.2, methods=methods, n_samples=2, n_jobs=1).runs
    scores = runs.set_index(["method", "sample"])[["precision", "recall", "f1", "shd"]]
    assert scores.loc["options"].equals(scores.loc["function"])
    assert scores.loc["truth"].to_numpy().tolist() == [[1, 1, 1, 0]] * 2
    assert scores.loc["reversed", "f1"].tolist() == [1, 1]
    assert (scores.loc["reversed", "shd"] > 0).all()
    found = links(uc.pc(frames[1], alpha=0.2, **CHI2))
    assert scores.loc[("options", 1), "recall"] == len(found & links(ASIA)) / 8
    assert not frames[0].equals(frames[1])


def test_it_is_seeded_wherever_it_runs():
    def runs(**options):
        methods = {"chi2": CHI2, "first pair": lambda frame: [tuple(frame.columns[:2])]}
        return uc.benchmark(["asia", "rare-events"], rows=200, methods=methods, n_samples=2, **options).runs

    messages = []
    alone = runs(n_jobs=1, progress=messages.append).drop(columns="seconds")
    with joblib.parallel_config("loky"):
        assert runs(n_jobs=2).drop(columns="seconds").equals(alone)
    assert not runs(seed=5)["f1"].equals(alone["f1"])
    assert messages[-1] == "Sample 4 of 4"


def test_every_kind_of_network(tmp_path):
    data = collider().astype(str)
    (network := uc.fit(data, sorted(COLLIDER))).save(tmp_path / "mine.bif")
    kinds = [tmp_path / "mine.bif", network, DiscreteBayesianNetwork(COLLIDER).fit(data)]
    kinds.append(lambda n, seed: (collider(n, seed), nx.DiGraph(sorted(COLLIDER))))
    summary = uc.benchmark(kinds, methods={"truth": lambda _: COLLIDER, "chi2": CHI2}, n_samples=1).summary
    assert summary["network"].unique().tolist() == ["mine", "network 2", "network 3", "network 4"]
    assert summary["recall"].tolist() == [1] * 8


def test_a_method_that_fails_is_recorded_and_the_rest_go_on(tmp_path):
    failures = iter([True, False, False])
    methods = {"chi2": CHI2, "fragile": lambda _: 1 / 0 if next(failures) else ASIA, "odd": lambda _: 3}
    with pytest.warns(uc.UCIWarning, match="failed in"):
        study = uc.benchmark("asia", rows=200, methods=methods, n_samples=3, n_jobs=1)
    assert study.summary[["samples", "failed"]].to_numpy().tolist() == [[3, 0], [2, 1], [0, 3]]
    assert study.summary["f1"][1] == 1
    assert "ZeroDivisionError" in str(study)
    study.save(tmp_path / "b.json")
    assert json.loads((tmp_path / "b.json").read_text())["runs"][1]["f1"] is None
    assert "fragile*" in study.plot().dot


def test_the_command(tmp_path, capsys):
    words = f"benchmark asia --rows 200 --n-samples 2 --methods pc:g default --out {tmp_path}/b.csv"
    assert main([*words.split(), "--out", f"{tmp_path}/b.svg"]) == 0
    assert "PC-stable with g " in capsys.readouterr().out
    methods = {"g": {"search": "stable", "statistic": "g"}, "default": {}}
    expected = uc.benchmark("asia", rows=200, n_samples=2, methods=methods).runs
    assert np.allclose(pd.read_csv(tmp_path / "b.csv")["f1"], expected["f1"])
    assert "Difference in F1" in (tmp_path / "b.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"networks": "alram"}, "Did you mean 'alarm'"),
        ({"networks": ["asia", "asia"]}, "each once"),
        ({"networks": 3}, "must be a Network"),
        ({"rows": []}, "rows is empty"),
        ({"rows": "many"}, "whole number"),
        ({"alpha": [0.05, 2]}, "between 0 and 1"),
        ({"methods": ["uci"]}, "must map each name"),
        ({"methods": {"m": "uci"}}, "must be a dict"),
        ({"methods": {"m": {"statistik": "uci"}}}, "Did you mean 'statistic'"),
        ({"methods": {"m": {"alpha": 0.1}}}, "as a whole"),
    ],
)
def test_bad_input_is_refused_before_any_run(options, message):
    with pytest.raises(uc.InputError, match=message):
        uc.benchmark(**{"networks": "asia", **options})
