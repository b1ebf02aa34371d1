"""Which side to believe: simulated tables, held-out rows, and the verdict."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import uci_causal as uc
from tests.samples import chain, collider, links
from uci_causal.api.plan import Plan
from uci_causal.comparison.record import Measure, Trials
from uci_causal.comparison.simulation import look_alike
from uci_causal.comparison.sparse import sparse_table
from uci_causal.comparison.verdict import verdict


def test_a_simulated_table_keeps_the_dags_tables_and_nothing_else():
    rng = np.random.default_rng(0)
    a = rng.choice(3, 40_000, p=[0.7, 0.29, 0.01])
    b = np.where(rng.random(len(a)) < 0.6, a, 0)
    c = np.where(rng.random(len(a)) < 0.1, np.nan, a == 1)
    data = Plan.of_keywords({}).code(pd.DataFrame({"a": a, "b": b, "c": c}))
    real = pd.DataFrame(data.codes.T, columns=list("abc"))
    alike = pd.DataFrame(look_alike(data, {0: [], 1: [0], 2: [1]}, rng).codes.T, columns=list("abc"))

    def shares(frame, *names):
        return frame.value_counts(list(names), normalize=True).sort_index()

    implied = shares(real, "a", "b").mul(shares(real, "b", "c")).div(shares(real, "b"))
    implied = implied.reorder_levels(list("abc")).sort_index()
    assert shares(alike, "a", "b", "c").sub(implied, fill_value=0).abs().max() < 0.008
    assert shares(real, "a", "b", "c").sub(implied, fill_value=0).abs().max() > 0.05


def test_a_simulated_table_does_not_copy_rows_whose_parents_are_unique():
    data = Plan.of_keywords({}).code(
        pd.DataFrame({"a": np.arange(400) // 2, "b": np.arange(400) // 2}).astype(str)
    )
    a, b = look_alike(data, {0: [], 1: [0]}, np.random.default_rng(0)).codes
    assert np.mean(a == b) == pytest.approx(2 / (2 + 2), abs=0.08)


def test_the_false_share_is_near_the_true_one_on_rare_events():
    frame, dag = sparse_table("rare-events", 50, 400, 0.6, seed=0)
    messages = []
    comparison = uc.compare(frame, progress=messages.append)
    for side, estimate in comparison.summary["false_share"].items():
        drawn = links(getattr(comparison, side))
        assert estimate == pytest.approx(len(drawn - links(dag)) / len(drawn), abs=0.15)
    assert "So our links are the more trustworthy." in verdict(comparison._record)
    assert str(comparison).startswith("On tables like yours, about ")
    assert any(message.startswith("Simulated table 1 of") for message in messages)


def test_the_figures_depend_neither_on_threads_nor_on_how_the_rows_are_listed():
    data = collider()
    counts = data.value_counts().rename("n").reset_index()
    forms = [uc.compare(data, n_jobs=1), uc.compare(counts, weights="n", n_jobs=2)]
    first, second = (form.summary[["false_share", "held_out_fit"]] for form in forms)
    assert first.notna().all(axis=None)
    pd.testing.assert_frame_equal(first, second)


def test_the_held_out_fit_is_near_the_information_in_the_links():
    rng = np.random.default_rng(0)
    a = rng.random(9000) < 0.5
    data = pd.DataFrame({"a": a, "b": a ^ (rng.random(len(a)) < 0.1)})
    fits = uc.compare(data, ours=[("a", "b")], baseline=[]).summary["held_out_fit"]
    assert fits.tolist() == pytest.approx([np.log(2) + 0.1 * np.log(0.1) + 0.9 * np.log(0.9), 0], abs=0.03)


def test_the_figures_are_blank_under_a_design_or_when_turned_off():
    data = chain(600)
    designed = uc.compare(data.assign(site=np.arange(600) // 10), cluster="site")
    for comparison in (designed, uc.compare(data, simulate=False)):
        assert comparison.summary[["false_share", "held_out_fit"]].isna().all(axis=None)
    assert "left blank: a simulated table has independent rows" in " ".join(str(designed).split())


@pytest.mark.parametrize(
    ("ours", "baseline", "words"),
    [
        (
            0.14,
            0.56,
            "about 55% of the baseline's links (PC-stable with chi2-asymptotic) are false, and about 15%",
        ),
        (0.14, 0.56, "So our links are the more trustworthy."),
        (0.30, 0.02, "under 5% of the baseline's"),
        (0.30, 0.02, "So the baseline's links are the more trustworthy."),
        (0.12, 0.08, "too close to tell"),
    ],
)
def test_the_verdict_takes_either_side_or_none(ours, baseline, words):
    compared = uc.compare(chain(), ours=[("a", "b")], simulate=False)._record
    trials = Trials(Measure({"ours": ours, "baseline": baseline}, 0.05))
    assert words in verdict(replace(compared, trials=trials))


def test_false_links_that_come_of_binning_a_common_cause_are_counted():
    z, *noise = np.random.default_rng(1).normal(size=(4, 5000))
    data = pd.DataFrame({"z": z, **{name: z + own / 2 for name, own in zip("abc", noise, strict=True)}})
    summary = uc.compare(data, ["za", "zb", "zc"], bins="auto").summary
    assert summary.loc["baseline", "precision"] == 0.5
    assert summary.loc["baseline", "false_share"] == pytest.approx(0.5, abs=0.1)


def test_no_share_is_below_what_the_links_probabilities_imply(child):
    data = child.data.head(120)
    doubt = 1 - uc.pc(data).edges["link_probability"].mean()
    assert doubt > 0.03
    assert uc.compare(data, ours=uc.pc(data)).summary.loc["ours", "false_share"] >= round(doubt, 4)


def test_every_link_in_noise_is_called_false():
    tables = (pd.DataFrame(np.random.default_rng(seed).integers(2, size=(200, 4))) for seed in range(12))
    linked = [data for data in tables if len(uc.pc(data, search="stable", statistic="chi2-asymptotic").edges)]
    shares = [uc.compare(data).summary.loc["baseline", "false_share"] for data in linked]
    assert len(shares) > 1
    assert np.median(shares) == 1
