"""The models follow each kind of confounder untold, and no row is predicted by a fit that saw it."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import hadamard
from scipy.special import expit
from sklearn.linear_model import LogisticRegression, Ridge

import uci_causal as uc
from uci_causal.regression.ridge import FREE, Response, fit_ridge


def _fitted(is_binary):
    rng = np.random.default_rng(0)
    terms = np.column_stack([np.ones(150), rng.normal(size=(150, 6))])
    signal = terms[:, 1:4].sum(axis=1)
    values = 1.0 * (signal + rng.logistic(size=150) > 0) if is_binary else signal + rng.normal(size=150)
    response = Response(values, rng.uniform(0.5, 1.5, 150), is_binary)
    ridge = fit_ridge(terms, np.array([FREE, 0, 0, 0, 1, 1, 1]), response, np.full(7, np.inf), np.zeros(150))
    return terms[:, ridge.kept], response, ridge


@pytest.mark.parametrize("is_binary", [False, True])
def test_leaving_rows_out_equals_fitting_again(is_binary):
    terms, response, ridge = _fitted(is_binary)
    scale = np.sqrt(ridge.penalties)

    def refitted(rows):
        model = Ridge(1, fit_intercept=False)
        if is_binary:
            model = LogisticRegression(fit_intercept=False, solver="newton-cholesky", tol=1e-10)
        return (
            model.fit(terms[rows] / scale, response.values[rows], response.weights[rows]).coef_.ravel()
            / scale
        )

    fold = np.arange(150) % 25
    tolerance = 0.01 if is_binary else 1e-7  # a logistic fit is moved by one Newton step
    assert ridge.coefficients == pytest.approx(refitted(fold >= 0), abs=tolerance / 5)
    assert ridge.without_folds(terms, response, fold, 25)[3] == pytest.approx(
        refitted(fold != 3), abs=tolerance
    )
    without = ridge.without_rows(terms, response, np.ones(150))
    assert without[7] == pytest.approx(refitted(np.arange(150) != 7), abs=tolerance / 5)


def test_a_group_of_idle_terms_is_dropped():
    terms = hadamard(64).astype(float)
    response = Response(terms[:, 1] + terms[:, 2] + terms[:, 9] + terms[:, 3] / 20, np.ones(64), False)
    ridge = fit_ridge(terms[:, :5], np.array([FREE, 0, 0, 1, 1]), response, np.full(5, np.inf), np.zeros(64))
    assert ridge.kept.tolist() == [0, 1, 2]


def _confounded(kind, rng, n):
    """The columns, and the signal by which they act on both exposure and outcome."""
    z, other = rng.normal(size=(2, n))
    code = rng.integers(12, size=n)
    sex = rng.integers(2, size=n)
    return {
        "codes": ({"z": code + 1}, np.sin(code * 2.5) * 1.4),
        "skewed": ({"z": np.exp(10 + 1.5 * z).round(2)}, z),
        "far value": ({"z": np.append(50_000, 50 + 10 * z[1:])}, z),
        "blank": ({"z": np.append(np.nan, (50 + 10 * z[1:]).round())}, z),
        "U": ({"z": z}, np.abs(z) * 1.6 - 1.3),
        "only in men": ({"z": z, "sex": sex}, 1.4 * z * sex),
        "bare product": ({"z": z, "other": other}, (z * other).clip(-3, 3)),
    }[kind]


def study(kind, seed, n=800):
    rng = np.random.default_rng(seed)
    columns, signal = _confounded(kind, rng, n)
    x = rng.random(n) < expit(signal)
    return pd.DataFrame(columns).assign(x=x, y=1.5 * signal + rng.normal(size=n)), list(columns)


@pytest.mark.parametrize(
    "kind", ["codes", "skewed", "far value", "blank", "U", "only in men", "bare product"]
)
def test_each_kind_of_confounder_is_held_fixed(kind):
    rows = []
    for seed in range(6):
        frame, adjust = study(kind, seed)
        rows.append(uc.effect(frame, "x", "y", adjust=adjust).table.iloc[0])
    found = pd.DataFrame(rows)
    assert found["crude"].min() > 0.7
    assert found["standard_error"].max() < 0.15
    assert abs(found["estimate"].mean()) < 3 * found["standard_error"].mean() / np.sqrt(len(found))
    assert (found["n_rows"] + found["n_reference_rows"] == 800).all()


def test_a_blank_is_the_same_as_a_category_and_drop_and_error_keep_their_meaning():
    frame, adjust = study("blank", 0)
    kept = uc.effect(frame, "x", "y", adjust=adjust)
    assert uc.effect(frame, "x", "y", adjust=adjust, missing="category").estimate == pytest.approx(
        kept.estimate
    )
    dropped = uc.effect(frame, "x", "y", adjust=adjust, missing="drop")
    assert dropped.estimate == pytest.approx(uc.effect(frame[1:], "x", "y", adjust=adjust).estimate)
    assert dropped.propensity.isna().tolist() == [True] + [False] * 799
    with pytest.raises(uc.InputError, match="'z'"):
        uc.effect(frame, "x", "y", adjust=adjust, missing="error")


def test_many_covariates_do_not_shrink_the_interval_to_nothing():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(250, 80))).add_prefix("z")
    adjust = list(frame)
    frame = frame.assign(x=rng.integers(2, size=250), y=rng.normal(size=250))
    least_squares = 2 / np.sqrt(250 - 80)
    error = uc.effect(frame, "x", "y", adjust=adjust).table["standard_error"][0]
    assert 0.9 * least_squares < error < 1.4 * least_squares


def checkered(seed, n=1200):
    """The outcome jumps inside a small box, which no curve or product describes well."""
    rng = np.random.default_rng(seed)
    z = rng.random((n, 3))
    signal = ((z[:, 0] - z[:, 1]) * 3 % 2 > 1) + z.sum(axis=1)
    x = rng.random(n) < expit(signal - 2)
    return pd.DataFrame(z, columns=list("abc")).assign(x=x, y=3 * signal + rng.normal(size=n) / 2)


def test_trees_catch_what_the_regression_misses_and_the_seed_hardly_matters(monkeypatch):
    frame = checkered(0)
    rows = [uc.effect(frame, "x", "y", adjust=list("abc"), seed=seed).table.iloc[0] for seed in range(3)]
    found = pd.DataFrame(rows)
    assert 0 < np.ptp(found["estimate"]) < found["standard_error"].min() / 5
    monkeypatch.setattr("uci_causal.effects.forest._TREE_EVIDENCE", np.inf)
    without = uc.effect(frame, "x", "y", adjust=list("abc")).table.iloc[0]
    assert found["estimate"].abs().max() < abs(without["estimate"]) - without["standard_error"]


def test_half_of_the_trees_move_counts_as_a_further_standard_error(monkeypatch):
    def estimated():
        return uc.effect(checkered(0), "x", "y", adjust=list("abc")).table.iloc[0]

    found = estimated()
    monkeypatch.setattr("uci_causal.effects.weighting.Standardised._widening", lambda *_: 1.0)
    narrow = estimated()
    monkeypatch.setattr("uci_causal.effects.forest._TREE_EVIDENCE", np.inf)
    move = estimated()["estimate"] - found["estimate"]
    further = np.sqrt(found["standard_error"] ** 2 - narrow["standard_error"] ** 2)
    assert further == pytest.approx(abs(move) / 2, rel=0.25)


def test_rows_drawn_by_the_exposure_do_not_give_it_away_through_their_weights():
    frame, adjust = study("skewed", 0, 2000)
    frame = frame.assign(idle=np.random.default_rng(1).normal(size=2000), w=np.where(frame["x"], 1, 3))
    frame = frame[frame["x"] | (frame.index % 3 == 0)]
    found = uc.effect(frame, "x", "y", adjust=[*adjust, "idle"], sampling_weights="w")
    assert found.propensity.between(0.1, 0.9).mean() > 0.9
    assert abs(found.estimate) < 0.25


@pytest.mark.parametrize("adjust", [["severe"], ["severe", "idle"]])
def test_lost_outcomes_are_weighted_for(adjust):
    """The effect is 4 in the severe half, which mostly drops out, and 0 in the other."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"severe": np.arange(2000) % 2, "x": rng.integers(2, size=2000)})
    y = 4 * frame["x"] * frame["severe"] + rng.normal(size=2000)
    frame = frame.assign(idle=rng.normal(size=2000), y=y.where(rng.random(2000) > 0.7 * frame["severe"]))
    found = uc.effect(frame, "x", "y", adjust=adjust)
    assert found.estimate == pytest.approx(2, abs=0.2)
    assert found.crude < 1.3
    assert abs(found.balance["after"][0]) < 0.1


def test_a_large_table_is_fitted_on_a_part_and_estimated_on_all(monkeypatch):
    frame, adjust = study("only in men", 0, 6000)
    whole = uc.effect(frame, "x", "y", adjust=adjust).table.iloc[0]
    monkeypatch.setattr("uci_causal.effects.models.MOST_FITTED", 2000)
    monkeypatch.setattr("uci_causal.effects.models._AT_ONCE", 700)
    monkeypatch.setattr("uci_causal.regression.blocks._MOST_POINTS", 900)
    said = []
    part = uc.effect(frame, "x", "y", adjust=adjust, progress=said.append).table.iloc[0]
    assert 0 < abs(part["estimate"] - whole["estimate"]) < whole["standard_error"] / 2
    assert part["standard_error"] == pytest.approx(whole["standard_error"], rel=0.1)
    assert len(said) >= 2
