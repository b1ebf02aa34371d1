"""Arrows: shown only where they are sure, given by the order in time, and found by experiments."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import uci_causal as uc
from tests.samples import COLLIDER, arrows, chain, collider, links, noisy, weak_links
from uci_causal.cli.main import main
from uci_causal.plugins.pgmpy import UCIPC


@pytest.fixture(scope="module")
def survey():
    return weak_links(8, 6000, 0)[0].set_axis(["age", "sex", *"abcde", "vote"], axis=1)


def test_a_dense_table_of_weak_links_says_first_that_its_arrows_cannot_be_trusted(survey):
    result = uc.pc(survey)
    lean = result.edges["arrow_probability"] / result.edges["link_probability"]
    assert lean.between(0.2, 0.8, inclusive="neither").all()
    assert lean.max() > 0.52
    assert "cannot tell which way" in result.warnings[0]
    printed = str(result)
    assert printed.index("cannot tell which way") < printed.index(" -- ")
    assert " -> " not in printed
    assert "leans to" in printed
    assert not result.edges["stated"].any()
    assert set(uc.fci(survey).marks.values()) == {"circle"}
    assert "cannot tell which way" in uc.pc(survey, search="ranked").warnings[0]


def test_the_cpdag_and_the_json_keep_the_arrows_that_are_not_shown(survey, tmp_path):
    result = uc.pc(survey)
    assert arrows(result.cpdag)
    result.save(tmp_path / "g.json")
    assert uc.compare(survey, tmp_path / "g.json").summary.loc["ours", "shd"] == 0
    with pytest.warns(
        uc.UCIWarning, match=f"{len(result.edges)} of the DAG's {len(result.edges)} arrows are guesses"
    ):
        result.to_dag()


def test_a_clear_collider_keeps_its_arrows():
    result = uc.pc(collider())
    assert all(f"{a} -> {b}" in str(result) for a, b in COLLIDER)
    assert result.edges["stated"].all()
    assert set(result.edges["direction_from"]) == {"data"}
    assert not result.warnings


def test_first_and_last_direct_their_links_and_look_imposed(survey):
    result = uc.pc(survey, knowledge=uc.Knowledge(first=["age", "sex"], last="vote"))
    edges = result.edges[[{e.source, e.target} != {"age", "sex"} for e in result.edges.itertuples()]]
    is_imposed = edges["source"].isin(["age", "sex"]) | (edges["target"] == "vote")
    assert not edges["target"].isin(["age", "sex"]).any()
    assert "vote" not in set(edges["source"])
    assert edges["direction_from"].tolist() == ["knowledge" if own else "data" for own in is_imposed]
    assert edges["stated"].tolist() == is_imposed.tolist()
    assert len(re.findall(r'id="line-.*arrowhead="empty"', result.plot().dot)) == is_imposed.sum() > 0


@pytest.mark.parametrize(
    "known",
    [
        {"tiers": [["a"], ..., ["c"]]},
        {"tiers": [["a"], [...], ["c"]]},
        {"first": ["a"], "tiers": [["b"], ["c"]]},
        {"last": ["c"], "tiers": [["a"], ["..."]]},
    ],
    ids=str,
)
def test_ways_to_give_one_order(known, tmp_path):
    result = uc.pc(chain(), knowledge=uc.Knowledge(**known))
    assert set(result.cpdag.edges) == {("a", "b"), ("b", "c")}
    result.save(tmp_path / "g.json")
    assert uc.load(tmp_path / "g.json") == result


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"first": "a", "last": "a"}, "both first and last"),
        ({"first": "a", "required": [("b", "a")]}, "earlier"),
        ({"tiers": [["a"], ...], "required": [("b", "a")]}, "earlier"),
        ({"first": "b", "tiers": [["a"], ["b"]]}, "the reverse"),
        ({"first": "aa"}, "Unknown column 'aa'"),
    ],
)
def test_contradictory_orders_are_refused(known, message):
    with pytest.raises(uc.InputError, match=message):
        uc.pc(chain(), knowledge=uc.Knowledge(**known))


def test_a_lone_tier_gets_a_warning():
    with pytest.warns(uc.UCIWarning, match="single tier"):
        uc.pc(chain(), knowledge=uc.Knowledge(tiers=[["a"]]))


def test_the_command_suggests_itself_with_first_and_never_applies_it(survey, tmp_path, capsys):
    survey.rename(columns={"a": "usage", "b": "age_at_diagnosis"}).to_csv(
        path := tmp_path / "my data.csv", index=False
    )
    assert main(["learn", str(path), "--dag", str(tmp_path / "g.gml")]) == 0
    printed = capsys.readouterr().out
    assert " -> " not in printed
    assert "arrows are guesses" in printed
    (command,) = [shlex.split(line) for line in printed.splitlines() if line.startswith("  uci-causal")]
    assert command[-3:] == ["--first", "age", "sex"]
    assert main(command[1:]) == 0
    again = capsys.readouterr().out
    assert "age -> " in again
    assert "  uci-causal" not in again


def experiment(arms, n=1500, values=3):
    """a → b → c, and d apart. In each arm the columns named are set to one of so many values."""
    rng, parts = np.random.default_rng(0), []
    for arm in arms:
        columns = {}
        for name, parent in {"a": None, "b": "a", "c": "b", "d": None}.items():
            own = noisy(columns[parent], rng) if parent else rng.integers(3, size=n)
            columns[name] = rng.integers(values, size=n) if name in arm else own
        parts.append(pd.DataFrame(columns).assign(set=";".join(arm) or None))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("model", ["auto", "tables"])
def test_setting_the_middle_of_a_chain_directs_it(model, tmp_path):
    result = uc.pc(experiment(["", "b"]), interventions="set", model=model)
    assert (result.columns, set(result.cpdag.edges)) == (tuple("abcd"), {("a", "b"), ("b", "c")})
    assert set(result.edges["direction_from"]) == {"intervention"}
    assert "a -> b" in str(result)
    result.save(tmp_path / "g.json")
    assert uc.load(tmp_path / "g.json") == result


def test_the_setting_is_not_read_as_dependence():
    frame = experiment(["", "ad", "d"], values=1)
    assert uc.ci_test(frame, "a", "d").p_value == 0.001
    result = uc.pc(frame, interventions="set")
    assert links(result) == {"a-b", "b-c"}
    assert frozenset("ad") in result.separating_sets


def test_a_cause_that_varies_only_by_being_set_is_found():
    rng = np.random.default_rng(0)
    drug = np.repeat([0, 1], 500)
    frame = pd.DataFrame(
        {"drug": drug, "pain": noisy(drug, rng, 0.5, 2), "other": rng.integers(2, size=1000)}
    )
    result = uc.pc(frame.assign(set=np.where(drug, "drug", "")), interventions="set")
    assert set(result.cpdag.edges) == {("drug", "pain")}


def test_the_regression_leaves_set_rows_out_too():
    frame, dag = weak_links(8, 4000, 0)
    target = max(dag, key=dag.in_degree)
    sinks = frame[[node for node in dag if node == target or node in dag.predecessors(target)]]
    was_set = sinks.assign(set=target)
    was_set[target] = np.random.default_rng(0).permutation(sinks[target])
    result = uc.pc(
        pd.concat([sinks.assign(set=None), was_set.sample(frac=1, random_state=0)]), interventions="set"
    )
    assert result.model == "regression"
    assert result.cpdag.in_degree(target) >= 3
    assert result.cpdag.out_degree(target) == 0


def test_bootstrap_the_estimator_and_the_command_take_interventions(tmp_path, capsys):
    frame, expected = experiment(["", "b"], 600), {("a", "b"), ("b", "c")}
    assert set(uc.bootstrap(frame, interventions="set", n_resamples=4).consensus.edges) == expected
    assert set(UCIPC(interventions="set").fit(frame).causal_graph_.edges) == expected
    frame.to_csv(path := tmp_path / "e.csv", index=False)
    assert (
        main(["learn", str(path), "--interventions", "set", "--columns", "a", "b", "--missing", "drop"]) == 0
    )
    assert "a -> b" in capsys.readouterr().out
    for words in (["compare"], ["learn", "--hidden"], ["learn", "--search", "stable"], ["test", "a", "b"]):
        assert main([words[0], str(path), *words[1:], "--interventions", "set"]) == 2
        assert "cannot use interventions" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("cell", "message"),
    [("bb", "Unknown column 'bb'"), ("b", "'b' is set in every row.*first="), (None, "No cell")],
)
def test_a_bad_column_of_interventions_is_refused(cell, message):
    with pytest.raises(uc.InputError, match=message):
        uc.pc(chain().assign(set=cell), interventions="set")
