"""Clusters, series and sampling weights: the level, what is exact, lags, and bad input."""

from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uci_causal as uc
from tests.samples import chain, expected_rows, links, noisy, sticky
from uci_causal.api.graph_result import learned_behind
from uci_causal.cli.main import main
from uci_causal.plugins.pgmpy import UCIPC, UCITest
from uci_causal.remedies import in_command

N_PAIRS = 250


def nulls(kind):
    """Independent columns 0, 1, …, each following the design."""
    rng, shape = np.random.default_rng(0), (1200, 2 * N_PAIRS)
    if kind == "clusters":
        g = np.arange(1200) // 20
        latent = rng.normal(size=(60, shape[1]))[g] + rng.normal(size=shape)
        return pd.DataFrame(np.digitize(latent, [-0.6, 0.6])).assign(g=g), {"cluster": "g"}
    if kind == "series":
        return pd.DataFrame({i: sticky(1200, rng) for i in range(shape[1])}).assign(t=range(1200)), {
            "time": "t"
        }
    rare = pd.DataFrame(rng.random(shape) < 0.015)
    return rare.assign(w=rng.lognormal(size=1200) ** 0.5), {"sampling_weights": "w"}


@pytest.mark.parametrize("kind", ["clusters", "series", "rare levels with weights"])
def test_the_level_holds_where_independent_rows_would_break_it(kind):
    frame, design = nulls(kind)
    frame["z"] = np.random.default_rng(1).integers(4, size=len(frame))

    def n_rejected(oracle):
        return sum(not oracle.independent(2 * i, 2 * i + 1, "z") for i in range(N_PAIRS))

    most = stats.binom.ppf(0.999, N_PAIRS, 0.05)
    assert n_rejected(uc.Oracle(frame, **design)) <= most
    assert "sampling_weights" in design or n_rejected(uc.Oracle(frame)) > 2 * most


def test_weights_undo_a_selection_and_their_scale_does_not_count():
    frame = expected_rows([[4, 1], [1, 4]], "xy", 2000)
    frame["w"] = np.where(frame["x"] == frame["y"], 1, 4)
    test = uc.ci_test(frame, "x", "y", sampling_weights="w")
    assert (test.method, test.effect_size, test.p_value > 0.5) == ("design-based", 0, True)
    assert uc.ci_test(frame.assign(w=frame["w"] * 317.5), "x", "y", sampling_weights="w") == test
    counts = frame.value_counts().reset_index(name="n")
    assert uc.ci_test(counts, "x", "y", sampling_weights="w", weights="n") == test
    assert not links(uc.pc(frame, sampling_weights="w"))
    # Weighted the other way, the table is [[16, 1], [1, 16]].
    result = uc.pc(frame.assign(w=1 / frame["w"]), sampling_weights="w")
    assert result.edges["effect_size"][0] == pytest.approx(15 / 17, abs=0.01)
    assert "design-based" in str(result)
    (table,) = learned_behind(result).crosstabs.values()
    assert table.counts[0][0] / table.counts[0][1] == pytest.approx(16, rel=0.05)


@pytest.mark.parametrize(("flips", "kind"), [(0, "positive trend"), (1, "within strata")])
def test_trends_and_opposite_effects_are_seen(flips, kind):
    rng = np.random.default_rng(0)
    z, x = rng.integers(2, size=2000), rng.integers(5, size=2000)
    y = np.digitize(0.15 * (x - 2) * (1 - 2 * flips * z) + rng.normal(size=2000), [-1, -0.3, 0.3, 1])
    test = uc.ci_test(
        pd.DataFrame({"x": x, "y": y, "z": z, "g": np.arange(2000) // 5}), "x", "y", "z", cluster="g"
    )
    assert (test.p_value < 0.001, test.kind) == (True, kind)


def test_a_column_that_is_constant_within_clusters_is_permuted_among_them():
    passed = np.array([9, 8, 7, 4, 6, 5, 3, 2])
    school = np.arange(8).repeat(10)
    frame = pd.DataFrame(
        {"school": school, "arm": school < 4, "passed": np.tile(range(10), 8) < passed[school]}
    )
    gaps = np.array([abs(passed[list(arm)].sum() - passed.sum() / 2) for arm in combinations(range(8), 4)])
    with pytest.warns(uc.UCIWarning, match="8 clusters are too few"):
        test = uc.ci_test(frame, "arm", "passed", cluster="school", n_permutations=20_000)
    assert (test.method, test.p_value) == ("all draws", pytest.approx((gaps >= gaps[0]).mean(), abs=0.01))


def test_clusters_that_are_held_fixed_or_of_one_row_get_the_ordinary_exact_test():
    frame = chain(300).assign(g=np.arange(300) // 4, row=range(300))
    given_both = partial(uc.ci_test, frame, "a", "c", ["b", "g"], statistic="wuci-adaptive")
    assert given_both(cluster="g") == given_both()
    assert uc.Oracle(frame, cluster="g").test("a", "b", "g") == uc.ci_test(frame, "a", "b", "g")
    assert uc.ci_test(frame, "a", "c", "b", cluster="row") == uc.ci_test(frame, "a", "c", "b")


@pytest.fixture(scope="module")
def panel():
    """Five sticky columns in eight waves; only a and b are linked."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({name: np.concatenate([sticky(8, rng) for _ in range(200)]) for name in "acde"})
    frame["b"] = np.where(np.concatenate([sticky(8, rng) for _ in range(200)]) > 0, frame["a"], 0)
    return frame.assign(person=np.arange(1600) // 8, wave=np.arange(1600) % 8)


@pytest.mark.parametrize("search", ["weighed", "ranked"])
def test_a_panel_gives_its_one_link_in_any_order_of_rows(panel, search, tmp_path):
    assert len(links(uc.pc(panel[list("abcde")], search=search))) > 2
    result = uc.pc(panel, cluster="person", time="wave", search=search)
    assert (links(result), set(result.columns)) == ({"a-b"}, set("abcde"))
    assert uc.pc(panel.sample(frac=1, random_state=0), cluster="person", time="wave", search=search) == result
    result.save(tmp_path / "g.json")
    assert uc.load(tmp_path / "g.json") == result


def test_everything_else_takes_the_design(panel):
    design, graph = {"cluster": "person"}, "dag { a -> b; c; d; e }"
    panel = panel.drop(columns="wave")
    assert uc.check(panel, graph, **design).consistent > uc.check(panel, graph).consistent
    assert not uc.check(panel, "dag { a; b }", **design).consistent
    assert links(uc.fci(panel, **design)) == links(UCIPC(**design).fit(panel).skeleton_) == {"a-b"}
    assert links(uc.bootstrap(panel, n_resamples=5, **design).consensus) == {"a-b"}
    assert UCITest(panel, **design).run_test("c", "d")[1] == uc.ci_test(panel, "c", "d", **design).p_value
    compared = uc.compare(panel, **design)
    assert len(compared.baseline.edges) > len(compared.ours.edges) == 1
    assert any("ignores the design" in warning for warning in compared.warnings)


@pytest.fixture(scope="module")
def lagged():
    """a acts on the next wave's b. People miss waves, and the waves are months."""
    rng = np.random.default_rng(0)
    a = rng.integers(3, size=(300, 7))
    person, wave = np.indices((300, 6)).reshape(2, -1)
    columns = {"a": a[:, 1:].ravel(), "b": noisy(a[:, :-1].ravel(), rng), "sex": person % 2, "person": person}
    frame = pd.DataFrame(columns).assign(month=[f"2024-{m + 1:02}-01" for m in wave], wave=wave)
    return frame.sample(frac=0.8, random_state=0)


def test_a_lag_gives_the_one_arrow_and_never_reaches_across_a_gap(lagged, tmp_path, capsys):
    design = {"cluster": "person", "time": "month", "lags": 1}
    result = uc.pc(frame := lagged.drop(columns="wave"), **design)
    assert set(result.cpdag.edges) == {("a[t-1]", "b")}
    assert set(result.columns) == {"a", "b", "sex", "a[t-1]", "b[t-1]"}
    assert result.edges["direction_from"].tolist() == ["time"]
    assert result.n_rows == len(lagged.merge(lagged.assign(wave=lagged["wave"] + 1), on=["person", "wave"]))
    assert uc.check(frame, [("a[t-1]", "b"), ("b[t-1]", "a")], **design).consistent
    assert uc.ci_test(frame, "a[t-1]", "b", **design).p_value < 0.001
    frame.to_csv(path := tmp_path / "panel.csv", index=False)
    assert main(["learn", str(path), "--cluster", "person", "--time", "month", "--lags", "1"]) == 0
    assert "a[t-1] -> b" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (1, {"cluster": "d"}, "one cluster only"),
        ([None, *range(599)], {"cluster": "d"}, "missing in 1 row"),
        ([0, *range(599)], {"time": "d"}, "repeats.*`cluster`"),
        ("monday", {"time": "d"}, "numbers, or dates"),
        (range(600), {"sampling_weights": "d"}, "above zero"),
        (range(-1, 599), {"sampling_weights": "d"}, "above zero"),
        ([None, *range(1, 600)], {"sampling_weights": "d"}, "missing in 1 row"),
        (range(600), {"lags": 1}, "`time`"),
        (range(600), {"time": "d", "lags": 600}, "fewer lags"),
        (range(600), {"time": "d", "cluster": "d"}, "named twice"),
        (range(600), {"time": "d", "statistic": "chi2"}, "cannot honour"),
        (range(600), {"time": "dd"}, "Unknown column"),
    ],
)
def test_a_design_that_cannot_be_used_is_refused(values, options, message):
    with pytest.raises(uc.InputError, match=message):
        uc.pc(chain().assign(d=values), **options)


@in_command()
def said(frame, **options):
    return " ".join(uc.pc(frame, **options).warnings)


def test_designs_that_were_not_declared_are_noticed(panel):
    rng = np.random.default_rng(0)
    log = pd.DataFrame({name: sticky(1500, rng) for name in "abc"}).assign(minute=range(1500))
    assert "--time minute" in said(log)
    assert "--time" not in said(log, time="minute") + said(log, no_guess="serial") + said(
        chain().sort_values(list("abc"))
    )
    assert "--cluster who" in said(panel.rename(columns={"person": "who"}))
    copies = pd.concat([chain(150).assign(d=noisy(np.arange(150) % 3, rng, 0.1), m=m) for m in range(1, 6)])
    assert "5 copies" in said(copies)
    assert "--where m=1" in said(copies)
    weights = rng.lognormal(size=600)
    assert "--sampling-weights factor" in said(chain().assign(factor=weights / weights.mean()), bins=3)
    assert "--sampling-weights" not in said(chain().assign(weight=70 + weights), bins=3)


def test_a_site_that_causes_both_can_be_held_fixed(tmp_path, capsys):
    rng = np.random.default_rng(0)
    clinic = rng.integers(30, size=1200)
    drug, relapse = rng.random((2, 1200)) < rng.random(30)[clinic]
    pd.DataFrame({"clinic_id": clinic, "drug": drug, "relapse": relapse}).to_csv(
        path := tmp_path / "c.csv", index=False
    )
    main(["learn", str(path)])
    printed = capsys.readouterr().out
    assert "--one-row-per" not in printed
    main(
        [
            "learn",
            str(path),
            *printed.split("to hold it fixed, use ")[1].split(". ")[0].split(),
            "--out",
            str(tmp_path / "g.json"),
        ]
    )
    assert links(uc.load(tmp_path / "g.json")) == {"clinic_id-drug", "clinic_id-relapse"}
    assert "Warning" not in capsys.readouterr().out.replace("Warning: The data alone", "")
