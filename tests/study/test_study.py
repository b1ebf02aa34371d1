"""What each column is taken for, what a result hands on, and designs as surveys ship them."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pgmpy.estimators.CITests import ci_registry

import uci_causal as uc
from tests.samples import chain, expected_rows, links
from uci_causal.api.graph_result import learned_behind
from uci_causal.cli.main import main
from uci_causal.data.coding.encoding import encode
from uci_causal.data.study import ID, LABELS, MEASUREMENT, ORDERED
from uci_causal.options import Coding
from uci_causal.plugins.pgmpy import UCIPC, UCITest, register
from uci_causal.remedies import in_command

N = 600


def kinds(frame, held=(), **options):
    study = encode(frame, Coding(**{"bins": "auto"} | options), held=held).study
    return {variable.name: variable.kind for variable in study.variables}


@in_command()
def said(frame, kind, held=(), **options):
    notices = encode(frame, Coding(**{"bins": "auto"} | options), held=held).notices
    return " ".join(notice.text for notice in notices if notice.kind == kind)


def kind_in(result, name):
    return learned_behind(result).study.by_name[name].kind


@pytest.fixture(scope="module")
def mixed():
    rng = np.random.default_rng(0)
    columns = {
        "height": rng.normal(170, 9, N).round(1),
        "age": rng.integers(18, 80, N),
        "income": rng.permutation(10**6)[:N],
        "rating": rng.integers(1, 6, N),
        "mood": rng.choice(["low", "medium", "high"], N),
        "colour": rng.choice(["red", "green", "blue"], N),
        "person_id": [f"P{row // 3:03}" for row in range(N)],
    }
    return pd.DataFrame(columns)


def test_each_kind(mixed):
    assert list(kinds(mixed).items()) == [
        ("age", MEASUREMENT), ("colour", LABELS), ("height", MEASUREMENT), ("income", MEASUREMENT),
        ("mood", ORDERED), ("person_id", ID), ("rating", ORDERED),
    ]  # fmt: skip


@pytest.mark.parametrize("missing", ["pairwise", "category", "drop"])
@pytest.mark.parametrize("blank", [None, np.nan, pd.NA])
def test_a_blank_changes_no_kind_and_no_value(mixed, missing, blank):
    gapped = mixed.astype(object)
    gapped.iloc[5] = blank
    gapped.loc[6, ["age", "height"]] = ""
    assert kinds(gapped, missing=missing) == kinds(mixed)
    coded = encode(gapped, Coding(bins="auto", missing=missing))
    heights = coded.numbers(coded.names.index("height"))
    assert heights[~np.isnan(heights)].tolist() == mixed["height"].drop([5, 6]).tolist()


def test_whole_numbers_that_may_be_codes_get_a_notice_until_they_are_declared():
    frame = chain().assign(region=np.arange(N) % 12 * 3, area=np.arange(N) % 31)
    assert "'area', 'region'" in said(frame, "amounts")
    assert "--categorical" in said(frame, "amounts")
    declared = frame.astype({"region": "category", "area": "category"})
    assert (said(declared, "amounts"), kinds(declared)["region"]) == ("", LABELS)


@pytest.mark.parametrize("scale", [["never", "sometimes", "often", "always"], [1, 2, 3, 4], list("1234")])
def test_one_unknown_label_that_costs_the_order_is_named(scale):
    frame = chain().assign(d=[*scale, "it varies"] * (N // 5))
    assert "'it varies'" in said(frame, "lost order")
    assert not said(frame, "lost order", ordered={"d": [*scale, "it varies"]})
    assert not said(chain().assign(d=["red", "green", "blue", "grey"] * (N // 4)), "lost order")


@pytest.fixture(scope="module")
def sites():
    """The site causes x and y, in no order of its number. x does nothing to y."""
    risk = np.random.default_rng(0).choice([0.2, 0.5, 0.8], 40)
    chances = np.column_stack([1 - risk, risk])
    frame = expected_rows(chances[:, :, None] * chances[:, None], ["site", "x", "y"], 4000)
    return frame.assign(site=100 + frame["site"])


@pytest.mark.parametrize("design", [{}, {"cluster": "site"}])
def test_a_site_that_is_held_fixed_is_labels_by_every_route(sites, design):
    options = {"bins": "auto", **design}
    named = sites.assign(site=[f"site {number}" for number in sites["site"]])
    test = uc.ci_test(sites, "x", "y", "site", **options)
    assert test == uc.ci_test(named, "x", "y", "site") == uc.Oracle(sites, **options).test("x", "y", "site")
    assert UCITest(sites, **options).is_independent("x", "y", ["site"])
    assert uc.check(sites, "dag { x <- site -> y }", **options).consistent
    assert uc.effect(sites, "x", "y", adjust=["site"], **options).estimate == pytest.approx(0, abs=0.05)
    for known in (uc.Knowledge(first=["site"]), uc.Knowledge(tiers=[["site"], ["x", "y"]])):
        results = [
            uc.pc(sites, knowledge=known, **options),
            uc.pc(uc.Oracle(sites, **options), knowledge=known),
            UCIPC(expert_knowledge=known, **options).fit(sites).result_,
        ]
        assert [(kind_in(result, "site"), links(result)) for result in results] == [
            (ID, {"site-x", "site-y"})
        ] * len(results)


def test_held_codes_show_in_how_other_columns_jump(sites):
    codes = sites.rename(columns={"site": "q7"})
    assert (kinds(codes)["q7"], kinds(codes, held=["q7"])["q7"]) == (MEASUREMENT, ID)
    in_order = codes.groupby("q7")["x"].transform("mean") * 10_000 + codes["q7"]
    assert kinds(codes.assign(q7=in_order.rank(method="dense")), held=["q7"])["q7"] == MEASUREMENT


def test_a_cluster_that_is_numbered_within_strata_is_held_fixed_with_them(sites):
    nested = sites.assign(stratum=sites["site"] // 2, site=sites["site"] % 2)
    test = uc.ci_test(nested, "x", "y", "site", cluster="site", survey_strata="stratum")
    assert (test.n_strata, test.p_value > 0.5) == (40, True)


def test_a_person_cannot_change_stratum():
    frame = chain().assign(person=np.arange(N) // 6, wave=np.arange(N) % 6, stratum=np.arange(N) % 6 // 3)
    with pytest.raises(uc.InputError, match="change their 'stratum'"):
        uc.pc(frame, cluster="person", time="wave", survey_strata="stratum")


def test_amounts_that_are_held_fixed_stay_amounts(mixed):
    stays = np.random.default_rng(0).geometric(0.4, N) - 1
    frame = mixed.assign(pay=mixed["income"] * (stays > 1), hospital=stays, year=1970 + mixed["age"] // 2)
    assert kinds(frame, held=list(frame)) == kinds(frame)


@pytest.fixture(scope="module")
def oversampled():
    """x and y are independent in the population."""
    frame = expected_rows(np.ones((2, 1, 1)) * [[1, 1], [1, 4]], ["sex", "x", "y"], 1400)
    frame["age"] = np.arange(len(frame)) % 50 + 0.5
    frame["g"] = np.arange(len(frame)) // 10
    frame["w"] = np.where(frame["x"] & frame["y"], 1, 4)
    known = uc.Knowledge(first=["sex", "age"], last=["y"])
    return frame, uc.pc(frame, knowledge=known, sampling_weights="w", cluster="g", bins=4)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bins": {"age": 4}},
        {"bins": 4},
        {"sampling_weights": "w"},
        {"cluster": ["g"]},
        {"ordered": ["age"]},
    ],
)
def test_a_results_design_holds_whatever_else_is_passed(oversampled, options):
    frame, result = oversampled
    assert uc.effect(frame, "x", "y", graph=result, **options).estimate == pytest.approx(0, abs=0.02)
    assert uc.check(frame, result, **options).consistent


@pytest.mark.parametrize(
    "options",
    [
        {"sampling_weights": "other"},
        {"cluster": "other"},
        {"bins": 6},
        {"bins": {"sex": 2}},
        {"ordered": False},
        {"time": "age"},
        {"time": "other", "lags": 1},
    ],
)
def test_an_option_that_contradicts_a_result_is_refused(oversampled, options):
    frame, result = oversampled
    frame = frame.assign(other=np.arange(1, len(frame) + 1))
    with pytest.raises(uc.InputError, match="learn"):
        uc.effect(frame, "x", "y", graph=result, **options)
    with pytest.raises(uc.InputError, match="learn"):
        uc.check(frame, result, **options)


def test_a_results_design_cannot_be_lost_with_its_column(oversampled):
    frame, result = oversampled
    with pytest.raises(uc.InputError, match="'w' as its sampling_weights"):
        uc.check(frame.drop(columns="w"), result)
    with pytest.raises(uc.InputError, match="oracle"):
        uc.check(uc.Oracle(frame, bins=4), result)


def test_a_result_of_format_3_still_brings_its_study(oversampled, tmp_path):
    frame, result = oversampled
    result.save(path := tmp_path / "old.json")
    document = json.loads(path.read_text())
    del document["variables"], document["settings"]["survey_strata"]
    document["notices"] = [{"kind": "bins", "text": "Cut into quantile bins: 'age'.", "columns": ["age"]}]
    path.write_text(json.dumps(document | {"format_version": 3}))
    assert (
        uc.effect(frame, "x", "y", graph=path).interval == uc.effect(frame, "x", "y", graph=result).interval
    )
    assert learned_behind(uc.load(path)).study.by_name["age"].n_bins == 4


@pytest.fixture(scope="module")
def series():
    """Yesterday's state causes today's x and y. m carries all of x's effect on tomorrow's z."""
    rng = np.random.default_rng(0)
    n = 3000
    state, x, y, m, z = np.zeros((5, n), int)
    for t in range(1, n):
        state[t] = rng.random() < 0.15 + 0.7 * state[t - 1]
        x[t], y[t] = rng.random(2) < 0.15 + 0.7 * state[t - 1]
        m[t] = rng.random() < 0.1 + 0.8 * x[t - 1]
        z[t] = rng.random() < 0.2 + 0.5 * m[t]
    return pd.DataFrame({"state": state, "x": x, "y": y, "m": m, "z": z, "day": np.arange(n)})


def test_the_past_comes_first_whatever_first_says(series):
    design = {"time": "day", "lags": 1}
    found = uc.effect(series, "x", "y", knowledge=uc.Knowledge(first=["x"]), **design)
    assert "state[t-1]" in found.adjusted_for
    assert found.estimate == pytest.approx(0, abs=0.06)
    lagged = uc.effect(series, "x[t-1]", "z", knowledge=uc.Knowledge(first=["m"]), **design)
    assert not {name for names in lagged.table["adjusted_for"] for name in names} & set("xymz")
    assert lagged.range == pytest.approx((0.4, 0.4), abs=0.06)
    chosen = uc.effect(series, "x[t-1]", "z", adjust=["m"], **design)
    assert any(notice.kind == "later" for notice in chosen._record.notices)


@pytest.mark.parametrize("assumed", [{"adjust": []}, {"knowledge": uc.Knowledge(first=["x"])}])
def test_an_effect_backwards_in_time_is_refused(series, assumed):
    with pytest.raises(uc.InputError, match="backwards in time"):
        uc.effect(series, "x", "y[t-1]", time="day", lags=1, **assumed)


@pytest.mark.parametrize(
    "ask", [uc.check, lambda *data, **more: uc.effect(data[0], "x[t-1]", "z", graph=data[1], **more)]
)
def test_a_drawn_arrow_into_the_past_is_refused(series, ask):
    with pytest.raises(uc.InputError, match="into the past"):
        ask(series, [("m", "x[t-1]"), ("m", "z"), ("x[t-1]", "z")], time="day", lags=1)


def test_a_column_named_like_a_lag_is_no_lag():
    frame = chain().rename(columns={"b": "b[t-1]"})
    known = uc.Knowledge(tiers=[["a"], ["b[t-1]"], ["c"]])
    assert uc.effect(frame, "a", "c", knowledge=known).adjusted_for == ()


def test_the_lag_of_a_column_that_never_changes_is_refused_by_name():
    frame = chain().assign(person=np.arange(N) // 6, wave=np.arange(N) % 6, sex=np.arange(N) // 6 % 2)
    with pytest.raises(uc.InputError, match="Use 'sex'"):
        uc.effect(frame, "a", "b", adjust=["sex[t-1]"], cluster="person", time="wave", lags=1)


@pytest.mark.parametrize("unit", ["ns", "us"])
@pytest.mark.parametrize("form", [lambda t: t, lambda t: t.astype(str), lambda t: t.astype("int64")])
def test_times_may_lie_very_close(unit, form):
    times = pd.Series(pd.Timestamp("2024-03-01") + pd.to_timedelta(np.arange(N), unit=unit))
    options = {"time": "t", "lags": 1}
    assert uc.ci_test(chain().assign(t=form(times)), "a[t-1]", "b", **options) == uc.ci_test(
        chain().assign(t=range(N)), "a[t-1]", "b", **options
    )


def test_series_that_wander_get_a_warning_and_stable_ones_hardly_ever():
    def n_warned(memory):
        count = 0
        for seed in range(20):
            steps = np.random.default_rng(seed).normal(size=(N, 3))
            values = pd.DataFrame(steps).ewm(alpha=1 - memory, adjust=False).mean()
            count += "--lags" in said(values.assign(t=range(N)), "drift", time="t")
        return count

    assert (n_warned(0.999), n_warned(0.6)) == (20, 0)


def test_a_trend_that_a_panel_shares_gets_the_warning():
    wave = np.arange(N) % 6
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(N, 2)))
    design = {"cluster": "g", "time": "wave"}
    assert "--lags" in said(
        noise.add(wave / 3, axis=0).assign(g=np.arange(N) // 6, wave=wave), "drift", **design
    )
    assert not said(noise.assign(g=np.arange(N) // 6, wave=wave), "drift", **design)


def test_several_columns_name_a_cluster_and_strata_nest_it():
    row = np.arange(N)
    frame = chain().assign(stratum=row // 20, psu=row // 10 % 2, whole=row // 10)
    units = encode(frame, Coding(cluster="psu", survey_strata="stratum")).units
    assert (units.n_units, units.n_strata, units.dof) == (60, 30, 30)
    by_two = uc.ci_test(frame, "a", "c", "b", cluster=["stratum", "psu"])
    assert by_two.p_value == pytest.approx(uc.ci_test(frame, "a", "c", "b", cluster="whole").p_value)


def test_the_variance_of_a_total_is_taylors():
    rng = np.random.default_rng(0)
    frame = chain().assign(stratum=rng.integers(8, size=N), psu=rng.integers(3, size=N))
    coded = encode(frame, Coding(cluster="psu", survey_strata="stratum"))
    deviations = coded.units.deviations(np.bincount(coded.units.unit, coded.numbers(0)))
    totals = frame.groupby(["stratum", "psu"])["a"].sum().groupby("stratum")
    assert deviations @ deviations == pytest.approx((totals.size() * totals.var()).sum())


@pytest.mark.parametrize("stem", ["repwt", "PWGTP", "w_"])
def test_replicate_weights_are_no_variables(stem):
    rng = np.random.default_rng(0)
    weights = rng.lognormal(3, 0.6, N)
    replicates = {f"{stem}{i}": weights * rng.choice([0.3, 1, 1.7], N) for i in range(1, 17)}
    frame = chain().assign(perwt=weights, **replicates)
    result = uc.pc(frame, sampling_weights="perwt", knowledge=uc.Knowledge(tiers=[..., ["c"]]))
    assert result.columns == ("a", "b", "c")
    assert f"'{stem}16'" in " ".join(result.warnings)
    with pytest.raises(uc.InputError, match="replicate weights"):
        uc.effect(frame, "a", "b", adjust=[f"{stem}1"], sampling_weights="perwt")


def test_a_weight_that_is_number_zero_among_its_replicates():
    rng = np.random.default_rng(0)
    weights = rng.lognormal(3, 0.3, N)
    frame = chain().assign(
        rakedw0=weights, **{f"rakedw{i}": weights * rng.uniform(0.5, 1.5, N) for i in range(1, 41)}
    )
    assert list(kinds(frame, sampling_weights="rakedw0")) == ["a", "b", "c"]
    assert "--sampling-weights rakedw0" in said(frame, "sampling-weights")


def test_replicates_that_only_their_names_give_away_are_kept_with_a_warning():
    frame = chain().assign(repwt1=np.arange(N) % 7 + 0.5, repwt2=np.arange(N) % 5 + 0.5)
    assert "repwt1" in kinds(frame)
    assert "--sampling-weights" in said(frame, "replicates kept")


def test_repeated_weighings_are_variables():
    rng = np.random.default_rng(0)
    body = rng.normal(75, 12, N)
    frame = chain().assign(perwt=rng.lognormal(4.2, 0.5, N), **{f"weight{i}": body + i for i in range(1, 7)})
    assert "weight6" in kinds(frame, sampling_weights="perwt")


@pytest.mark.parametrize(
    ("draw", "is_noticed"),
    [
        (lambda rng: rng.lognormal(7, 0.5, N).round(), True),
        (lambda rng: rng.lognormal(4, 0.8, N), True),
        (lambda rng: rng.uniform(0.5, 2, N), True),
        (lambda rng: rng.choice([4.25, 6.5], N), True),
        (lambda rng: rng.lognormal(4.3, 0.25, N).round(1), False),
        (lambda rng: rng.normal(170, 40, N).round(), False),
        (lambda rng: rng.normal(3300, 600, N).round(), False),
        (lambda rng: rng.normal(3.3, 0.6, N).round(2), False),
    ],
)
def test_a_column_called_weight(draw, is_noticed, tmp_path, capsys):
    frame = chain().assign(weight=draw(np.random.default_rng(0)))
    frame.to_csv(path := tmp_path / "t.csv", index=False)
    main(["test", str(path), "a", "b"])
    assert ("--sampling-weights weight" in capsys.readouterr().out) == is_noticed
    assert ("--sampling-weights weight" in said(frame, "sampling-weights")) == is_noticed


@pytest.mark.parametrize("flags", ["--seed 1 --seed 2", "--time a --time b", "--bins 3 4", "--bins a=2 a=3"])
def test_no_repeated_flag_drops_a_value(flags):
    assert main(["learn", "--example", "berkeley", *flags.split()]) == 2


@pytest.mark.parametrize("design", [{"sampling_weights": "w"}, {"cluster": "person"}])
def test_min_count_counts_people(design, tmp_path):
    """One person is the only one with x = 1 and y = 0, and weighs as much as forty."""
    frame = expected_rows([[10, 3], [0, 10]], "xy", 460).assign(w=1, person=range(460))
    alone = pd.DataFrame({"x": 1, "y": 0, "w": 40, "person": [-1] * (40 if "cluster" in design else 1)})
    result = uc.pc(pd.concat([frame, alone])[["x", "y", *design.values()]], **design)
    result.save(whole := tmp_path / "whole.json")
    assert len(json.loads(whole.read_text())["crosstabs"]) == 1
    for same in (result, uc.load(whole)):
        same.save(path := tmp_path / "safe.json", min_count=5)
        assert json.loads(path.read_text())["crosstabs"] == []


@pytest.mark.parametrize(
    "words", ["learn", "compare", "check --graph dag{a->job->c}", "effect a c --adjust job"]
)
def test_min_count_withholds_a_rare_label_everywhere(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    chain().assign(job=["astronaut", *np.resize(["clerk", "nurse"], N - 1)]).to_csv("t.csv", index=False)
    name, *rest = words.split()

    def is_shown(*more):
        assert main([name, "t.csv", *rest, "--out", "r.json", "--out", "r.html", *more]) == 0
        outputs = capsys.readouterr().out, Path("r.json").read_text(), Path("r.html").read_text()
        return any("astronaut" in output for output in outputs)

    assert (is_shown(), is_shown("--min-count", "5")) == (True, False)


def test_min_count_is_validated_before_the_file_is_read(capsys):
    assert main(["learn", "no such file.csv", "--min-count", "0"]) == 2
    assert "--min-count" in capsys.readouterr().err


def test_pgmpys_tests_by_name_use_counts():
    register()
    table = chain().value_counts().reset_index(name="n")
    test = ci_registry.get_test("wuci")
    assert test("a", "b", [], data=table, boolean=False, weights="n") == test(
        "a", "b", [], data=chain(), boolean=False
    )


@pytest.mark.parametrize(
    ("graph", "is_identified"),
    [
        ("dag { b -> c }", True),
        ("mag { b -> c }", False),
        ("pag { a @-> c; b -> c }", False),
        ("mag { a -> b -> c }", True),
        ("pag { a @-> b -> c }", True),
        ("mag { a -> b -> c; a -> c }", False),
        ("mag { d -> a <-> b -> c; a -> c }", True),
    ],
)
def test_only_a_visible_arrow_of_an_ancestral_graph_is_unconfounded(graph, is_identified):
    found = uc.effect(chain().assign(d=np.arange(N) % 2), "b", "c", graph=graph)
    assert (found.estimate is not None) == is_identified


def test_a_plain_line_beside_an_arrow_is_not_directed_for_the_user():
    found = uc.effect(chain().assign(d=np.arange(N) % 2), "a", "c", graph="pdag { d -> a -- b -> c; a -> c }")
    assert (found.estimate, len(set(found.table["adjusted_for"]))) == (None, 2)


def test_dagittys_short_mark_of_selection():
    short, long = (
        uc.effect(chain(), "a", "b", graph=f"dag {{ a -> b -> k; k [{m}] }}") for m in ("s", "selected")
    )
    assert short.estimate is long.estimate is None


def test_python_raises_no_notes_and_gives_its_own_advice():
    weights = np.random.default_rng(0).lognormal(size=N)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = uc.pc(
            chain().assign(perwt=weights, same=1),
            bins="auto",
            knowledge=uc.Knowledge(tiers=[["a"], ["b"], ["c"]]),
        )
    (warning,) = caught
    assert "sampling_weights='perwt'" in str(warning.message)
    assert "--sampling" not in str(result)
    assert any("'same'" in text for text in result.warnings)
