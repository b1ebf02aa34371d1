"""Intervals and p-values against the textbook's, written out or taken from another library."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import uci_causal as uc


def two_by_two(events, rows, reference_events, reference_rows):
    counts = [events, rows - events, reference_events, reference_rows - reference_events]
    return pd.DataFrame({"x": [1, 1, 0, 0], "y": [1, 0, 1, 0], "n": counts})


def test_two_means_get_welchs_interval():
    rng = np.random.default_rng(0)
    treated, others = rng.normal(1, 3, 9), rng.normal(size=40)
    frame = pd.DataFrame({"x": np.repeat([1, 0], [9, 40]), "y": np.append(treated, others)})
    found = uc.effect(frame, "x", "y", adjust=[], alpha=0.005)
    welch = stats.ttest_ind(treated, others, equal_var=False)
    assert (found.p_value, *found.interval) == pytest.approx(
        (welch.pvalue, *welch.confidence_interval(0.995))
    )
    assert "99.5% interval" in str(found)


@pytest.mark.parametrize(
    "counts", [(0, 25, 16, 400), (3, 40, 1, 55), (30, 30, 22, 25), (2, 9000, 11, 20_000)]
)
def test_few_events_get_miettinen_and_nurminens_interval(counts):
    events, sizes = np.array(counts[::2]), np.array(counts[1::2])

    def score(difference):
        """With the likeliest risks found on a grid."""
        lowest, highest = max(0, -difference), min(1, 1 - difference)
        second = lowest + (highest - lowest) * np.linspace(0, 1, 20_001) ** 3
        risks = np.column_stack([second + difference, second]).clip(0, 1)
        best = risks[stats.binom.logpmf(events, sizes, risks).sum(axis=1).argmax()]
        variance = (best * (1 - best) / sizes).sum() * sizes.sum() / (sizes.sum() - 1)
        return abs(np.subtract(*events / sizes) - difference) / np.sqrt(variance)

    found = uc.effect(two_by_two(*counts), "x", "y", adjust=[], weights="n")
    assert [score(end) for end in found.interval] == pytest.approx([1.96, 1.96], abs=0.005)
    assert found.p_value == pytest.approx(2 * stats.norm.sf(score(0)), rel=0.01)


def test_a_difference_of_all_against_none_has_an_interval_up_to_one():
    low, high = uc.effect(two_by_two(12, 12, 0, 15), "x", "y", adjust=[], weights="n").interval
    assert (0.7 < low < 0.8, high) == (True, 1)


def test_the_odds_ratio_has_woolfs_interval():
    row = uc.effect(two_by_two(300, 1000, 200, 1200), "x", "y", adjust=[], weights="n").table.iloc[0]
    error = np.sqrt(1 / 300 + 1 / 700 + 1 / 200 + 1 / 1000)
    expected = 300 * 1000 / (700 * 200) * np.exp(np.array([0, -1.96, 1.96]) * error)
    assert row[["odds_ratio", "odds_ratio_low", "odds_ratio_high"]].tolist() == pytest.approx(
        expected, rel=1e-3
    )


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 60), st.integers(5, 90), st.integers(1, 60), st.integers(5, 90))
def test_the_interval_reaches_zero_at_the_p_value(events, others, reference_events, reference_others):
    table = two_by_two(events, events + others, reference_events, reference_events + reference_others)
    p_value = uc.effect(table, "x", "y", adjust=[], weights="n").p_value
    if 1e-3 < p_value < 0.9:
        low, high = uc.effect(table, "x", "y", adjust=[], weights="n", alpha=p_value).interval
        assert min(abs(low), abs(high)) < 1e-5
    else:
        low, high = uc.effect(table, "x", "y", adjust=[], weights="n").interval
        assert (low < 0 < high) == (p_value > 0.05)


def survey(seed=0):
    """Eight strata of three clusters, whose numbers repeat in each stratum."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"stratum": rng.integers(8, size=1500), "psu": rng.integers(3, size=1500)})
    frame = frame.assign(
        w=rng.uniform(1, 5, 1500), x=rng.integers(2, size=1500), z=rng.integers(2, size=1500)
    )
    gain = frame["stratum"] / 2 + rng.normal(size=(8, 3))[frame["stratum"], frame["psu"]] / 4
    return frame.assign(y=gain * frame["x"] + frame["z"] + rng.normal(size=1500))


@pytest.mark.parametrize("adjust", [[], ["z"]])
def test_a_survey_gets_the_variance_of_taylor_linearisation(adjust):
    frame = survey()
    stratum = frame["z"] * len(adjust)

    def estimate(weights):
        totals = weights.groupby([stratum, frame["x"]]).sum().unstack()
        means = (weights * frame["y"]).groupby([stratum, frame["x"]]).sum().unstack() / totals
        return np.average(means[1] - means[0], weights=totals.sum(axis=1))

    # A cluster's total is the derivative of the estimate by its weight.
    cluster = 3 * frame["stratum"] + frame["psu"]
    totals = optimize.approx_fprime(np.ones(24), lambda scale: estimate(frame["w"] * scale[cluster]), 1e-6)
    error = np.sqrt(3 * totals.reshape(8, 3).var(axis=1, ddof=1).sum())
    design = {"cluster": "psu", "survey_strata": "stratum", "sampling_weights": "w"}
    found = uc.effect(frame, "x", "y", adjust=adjust, **design)
    assert found.interval == pytest.approx(
        stats.t.interval(0.95, 24 - 8, estimate(frame["w"]), error), rel=1e-5
    )


@pytest.mark.parametrize("as_text", [True, False])
def test_matched_clusters_get_the_paired_t_interval(as_text):
    rng = np.random.default_rng(1)
    school = np.arange(24).repeat(15)
    frame = pd.DataFrame({"school": school, "pair": school // 2, "x": school % 2})
    frame["y"] = 2 * rng.normal(size=12)[school // 2] + rng.normal(size=24)[school] + rng.normal(size=360)
    means = frame.groupby("school")["y"].mean().to_numpy()
    if as_text:
        frame["pair"] = "p" + frame["pair"].astype(str)
    found = uc.effect(frame, "x", "y", adjust=["pair"], cluster="school")
    assert found.interval == pytest.approx(
        tuple(stats.ttest_rel(means[1::2], means[::2]).confidence_interval())
    )


def test_few_treated_clusters_get_bell_and_mccaffreys_correction():
    rng = np.random.default_rng(2)
    state = np.arange(30).repeat(20)
    frame = pd.DataFrame(
        {"state": state, "x": state < 3, "y": rng.normal(size=30)[state] + rng.normal(size=600)}
    )
    means = frame.groupby("state")["y"].mean().to_numpy()
    row = uc.effect(frame, "x", "y", adjust=[], cluster="state").table.iloc[0]
    assert row["standard_error"] == pytest.approx(np.hypot(stats.sem(means[:3]), stats.sem(means[3:])))
    assert row["dof"] == pytest.approx((1 / 3 + 1 / 27) ** 2 / (1 / 3**2 / 2 + 1 / 27**2 / 26))


def test_a_slope_is_that_of_least_squares_with_a_robust_error():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"x": rng.gamma(2, size=200)})
    frame["y"] = frame["x"] * (1 + rng.normal(size=200))
    fit = smf.ols("y ~ x", frame).fit(cov_type="HC2")
    row = uc.effect(frame, "x", "y", adjust=[], per=10).table.iloc[0]
    assert (row["estimate"], row["standard_error"]) == pytest.approx(
        (10 * fit.params["x"], 10 * fit.bse["x"])
    )


@pytest.mark.parametrize("design", [{}, {"cluster": "firm"}])
def test_an_id_gives_the_within_estimate(design):
    rng = np.random.default_rng(4)
    firm = np.arange(60).repeat(5)
    quality = rng.normal(size=60)[firm]
    frame = pd.DataFrame({"firm": 1001 + firm, "x": 1 * (quality + rng.normal(size=300) > 0)})
    frame["y"] = frame["x"] + 2 * quality + rng.normal(size=300)
    within = frame - frame.groupby("firm").transform("mean")
    fit = smf.ols("y ~ x - 1", within).fit(cov_type="cluster", cov_kwds={"groups": firm})
    row = uc.effect(frame, "x", "y", adjust=["firm"], **design).table.iloc[0]
    assert row["estimate"] == pytest.approx(fit.params["x"])
    assert row["standard_error"] == pytest.approx(fit.bse["x"], rel=0.02)
    with pytest.raises(uc.InputError, match="never changes within 'firm'"):
        uc.effect(frame.assign(x=firm % 2), "x", "y", adjust=["firm"], **design)


def _without_interval():
    rng = np.random.default_rng(5)
    frame = pd.DataFrame(rng.normal(size=(60, 45))).add_prefix("z").assign(y=rng.normal(size=60))
    row = np.arange(60)
    yield frame.assign(x=row < 6, state=row // 6), {"adjust": [], "cluster": "state"}, "one cluster"
    yield frame.assign(x=row < 6, state=row // 6), {"adjust": ["z0"], "cluster": "state"}, "one cluster"
    yield frame.assign(x=row < 3), {"adjust": ["z0"]}, "only 3 rows"
    yield frame.assign(x=row % 2), {"adjust": list(frame)[:45]}, "45 terms"
    yield frame.assign(x=row % 2, twin=row % 2), {"adjust": ["twin"]}, "settle the exposure"
    panel = frame.assign(x=(row > 2) & (row < 6), state=row // 6).loc[row.repeat(2)]
    yield panel, {"adjust": ["state"], "cluster": "state"}, "one cluster"


@pytest.mark.parametrize(("frame", "options", "why"), list(_without_interval()))
def test_where_no_honest_interval_exists_the_estimate_stands_alone(frame, options, why, tmp_path):
    found = uc.effect(frame, "x", "y", **options)
    assert np.isfinite(found.estimate)
    assert (found.interval, found.p_value) == (None, None)
    assert why in " ".join(found.warnings)
    for kind in ("json", "html", "csv", "svg"):
        found.save(tmp_path / f"effect.{kind}")
    assert '"interval": null' in (tmp_path / "effect.json").read_text()
