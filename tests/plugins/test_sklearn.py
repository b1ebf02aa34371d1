import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from uci_causal.plugins.sklearn import UCIClassifier


@parametrize_with_checks([UCIClassifier(n_jobs=1)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def raw(n=1500):
    """The frame, the labels, and their true chances."""
    rng = np.random.default_rng(0)
    town = rng.choice(["Ely", "Bath", "York"], n)
    age = rng.uniform(18, 80, n)
    chance = 1 / (1 + np.exp(-(age - 50) / 12 - 1.5 * (town == "York")))
    frame = pd.DataFrame(
        {"id": [f"p{i}" for i in range(n)], "town": town, "age": age, "noise": rng.normal(size=n)}
    )
    frame.loc[::20, "age"] = np.nan
    frame.loc[::30, "town"] = None
    return frame, pd.Series(np.where(rng.random(n) < chance, "yes", "no"), name="town"), chance


def test_a_raw_frame_is_predicted_nearly_as_well_as_by_the_truth():
    frame, labels, chance = raw()
    losses = -cross_val_score(UCIClassifier(), frame, labels, scoring="neg_log_loss", cv=3)
    assert losses.mean() < log_loss(labels, chance) + 0.04
    grid = GridSearchCV(UCIClassifier(), {"bins": [2, 6]}, scoring="neg_log_loss", cv=3).fit(frame, labels)
    assert grid.best_params_ == {"bins": 6}
    assert sorted(grid.best_estimator_.blanket_) == ["age", "town"]


def test_other_kinds_of_table_and_options_that_name_a_column_outside_the_blanket():
    frame, labels, _ = raw(600)
    frame.columns = ["x0", "x1", "x2", "x3"]
    expected = UCIClassifier().fit(frame, labels).predict_proba(frame)
    for table in (frame.to_numpy(), frame.to_numpy().tolist(), pl.from_pandas(frame)):
        assert UCIClassifier().fit(table, labels).predict_proba(table) == pytest.approx(expected)
    named = UCIClassifier(bins={"x2": 5, "x3": 3}).fit(frame, labels)
    assert named.predict_proba(frame) == pytest.approx(expected)


def test_an_empty_blanket_gives_the_shares_of_the_classes():
    frame, labels, _ = raw(600)
    fitted = UCIClassifier().fit(frame[["id"]], labels)
    assert fitted.predict_proba(frame[["id"]])[0, 1] == pytest.approx((labels == "yes").mean(), abs=0.001)


def test_a_blanket_too_large_for_one_table_is_used_whole_if_that_predicts_better():
    rng = np.random.default_rng(0)
    labels = rng.integers(0, 2, 3000)
    signs = rng.integers(0, 20, (3000, 8)) + 4 * labels[:, None]
    fitted = UCIClassifier(bins=None).fit(signs, labels)
    assert fitted.network_.graph.out_degree("target") == len(fitted.blanket_) == 8


def test_a_gap_in_the_target_is_refused():
    frame, labels, _ = raw(100)
    with pytest.raises(ValueError, match="Drop those rows"):
        UCIClassifier().fit(frame, labels.mask(labels.index == 3))
