"""A study means the same by every route: Python or the command, a saved result, labels or codes, counts."""

import contextlib
import io
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import uci_causal as uc
from uci_causal.api.graph_result import learned_behind
from uci_causal.cli.main import main
from uci_causal.plugins.pgmpy import UCIPC, UCITest

DESIGNS = [
    {},
    {"cluster": "site"},
    {"sampling_weights": "perwt"},
    {"cluster": ["stratum", "psu"]},
    {"cluster": "psu", "survey_strata": "stratum", "sampling_weights": "perwt"},
    {"survey_strata": "stratum"},
    {"time": "step", "lags": 1},
    {"cluster": "site", "time": "wave"},
]
GRAPH = "dag { region -> x -> y; age -> x; age -> y; region -> y; y -> z }"
FIRST = ["age", "region"]
N_REGIONS = 12


class Case(NamedTuple):
    frame: pd.DataFrame  # with the regions as codes
    design: dict

    def labelled(self):
        return self.frame.assign(region=[f"region {chr(97 + code)}" for code in self.frame["region"]])

    def declared(self):
        return self.frame.astype({"region": "category"})

    def flags(self):
        pairs = [(name, value) for name, values in self.design.items() for value in np.ravel(values)]
        return [word for name, value in pairs for word in (f"--{name}".replace("_", "-"), str(value))]


@st.composite
def cases(draw, designs=DESIGNS):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    design = draw(st.sampled_from(designs))
    n = 600
    row = np.arange(n)
    region = rng.integers(N_REGIONS, size=n)
    by_region = rng.normal(size=N_REGIONS)[region]
    age = rng.normal(50, 10, n).round(draw(st.sampled_from([0, 1])))
    x = (rng.random(n) < expit(by_region / 2 + (age - 50) / 15)).astype(int)
    y = (rng.random(n) < expit(x + by_region / 2 + (age - 50) / 15)).astype(int)
    z = np.digitize(y + rng.normal(size=n), [0, 1])
    if draw(st.booleans()):
        age[rng.integers(n, size=3)] = np.nan
    beside = {
        "site": row // 15,
        "wave": row % 15,
        "step": row,
        "stratum": row // 30,
        "psu": row // 15 % 2,
        "perwt": rng.integers(2, 6, n) + x / 2,
    }
    named = [name for value in design.values() for name in np.ravel(value) if name in beside]
    frame = pd.DataFrame({"region": region, "age": age, "x": x, "y": y, "z": z})
    return Case(frame.assign(**{str(name): beside[name] for name in named}), design)


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*map(str, words), "--json"]) == 0
    return json.loads(printed.getvalue())


def answers(frame, **options):
    """The numbers that each command gives."""
    learned = uc.pc(frame, knowledge=uc.Knowledge(first=FIRST), **options)
    checked = uc.check(frame, GRAPH, **options)
    effect = uc.effect(frame, "x", "y", adjust=FIRST, **options)
    test = uc.ci_test(frame, "x", "y", FIRST, **options)
    return {
        "edges": learned.edges[["source", "target", "direction"]].to_numpy().tolist(),
        "links": learned.edges["link_probability"].tolist(),
        "check": checked.tests["p_value"].tolist(),
        "effect": [effect.estimate, *effect.interval],
        "test": [test.p_value, test.effect_size],
    }


def assert_alike(first, second, tolerance=1e-6):
    assert first.pop("edges") == second.pop("edges")
    for name, numbers in first.items():
        assert numbers == pytest.approx(second[name], abs=tolerance), name


@settings(max_examples=12)
@given(cases())
def test_python_and_the_command_agree(case):
    with tempfile.TemporaryDirectory() as folder:
        case.frame.to_csv(table := Path(folder, "table.csv"), index=False)
        flags = [*case.flags(), "--categorical", "region"]
        learned = command("learn", table, "--first", *FIRST, *flags)
        checked = command("check", table, "--graph", GRAPH, *flags)
        effect = command("effect", table, "x", "y", "--adjust", *FIRST, *flags)
        test = command("test", table, "x", "y", "--given", *FIRST, *flags)
    by_command = {
        "edges": [[edge["source"], edge["target"], edge["direction"]] for edge in learned["edges"]],
        "links": [edge["link_probability"] for edge in learned["edges"]],
        "check": [claim["p_value"] for claim in checked["tests"]],
        "effect": [effect["estimate"], *effect["interval"]],
        "test": [test["p_value"], test["effect_size"]],
    }
    assert_alike(by_command, answers(case.declared(), bins="auto", **case.design))


@settings(max_examples=12)
@given(cases())
def test_a_result_brings_its_study_in_memory_and_from_a_file(case):
    knowledge = uc.Knowledge(first=FIRST, tiers=[["x"], ["y"], ["z"]])
    options = {"bins": {"age": 4}, **case.design}
    result = uc.pc(case.declared(), knowledge=knowledge, **options)
    effect = uc.effect(case.declared(), "x", "y", knowledge=knowledge, **options)
    checked = uc.check(case.declared(), result, **options)
    with tempfile.TemporaryDirectory() as folder:
        result.save(saved := Path(folder, "result.json"))
        case.frame.to_csv(table := Path(folder, "table.csv"), index=False)
        for graph in (result, saved, uc.load(saved)):
            assert uc.effect(case.frame, "x", "y", graph=graph).interval == pytest.approx(effect.interval)
            pd.testing.assert_frame_equal(uc.check(case.frame, graph).tests, checked.tests)
        assert command("effect", table, "x", "y", "--graph", saved)["interval"] == pytest.approx(
            effect.interval
        )
        by_command = command("check", table, "--graph", saved)["tests"]
    assert [claim["p_value"] for claim in by_command] == checked.tests["p_value"].tolist()


@settings(max_examples=8)
@given(cases())
def test_text_labels_and_declared_codes_agree(case):
    options = {"bins": "auto", **case.design}
    assert_alike(answers(case.labelled(), **options), answers(case.declared(), **options))


@settings(max_examples=8)
@given(cases([design for design in DESIGNS if "time" not in design]))
def test_counts_and_their_rows_agree(case):
    table = case.declared().assign(n=np.arange(len(case.frame)) % 3)
    rows = table.loc[table.index.repeat(table["n"])].drop(columns="n").sample(frac=1, random_state=0)
    options = {"bins": "auto", **case.design}
    assert_alike(answers(table, weights="n", **options), answers(rows, **options))


@settings(max_examples=8)
@given(cases())
def test_the_other_routes_take_the_same_study(case):
    frame = case.declared()
    options = {"bins": "auto", **case.design}
    knowledge = uc.Knowledge(first=FIRST)
    single = uc.ci_test(frame, "z", "x", ["y", "age"], **options)
    assert uc.Oracle(frame, **options).test("z", "x", ["y", "age"]) == single
    exact = uc.ci_test(frame, "z", "x", ["y"], statistic="wuci-adaptive", **options)
    assert UCITest(frame, **options).run_test("z", "x", ["y"])[0] == pytest.approx(exact.statistic)
    results = [
        uc.fci(frame, knowledge=knowledge, **options),
        uc.bootstrap(frame, n_resamples=1, knowledge=knowledge, **options),
        uc.compare(frame, knowledge=knowledge, **options).ours,
        UCIPC(expert_knowledge=knowledge, **options).fit(frame).result_,
    ]
    study = learned_behind(uc.pc(frame, knowledge=knowledge, **options)).study
    assert [learned_behind(result).study for result in results] == [study] * len(results)
