import json
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.readwrite import BIFWriter

import uci_causal as uc
from tests.samples import COLLIDER, chain, collider, links
from uci_causal.comparison.report import of_comparison
from uci_causal.comparison.scoring import true_class
from uci_causal.reports.drawing.selection import thinned


@pytest.fixture(scope="module")
def comparison(child):
    return uc.compare(child.data.head(200), child.truth, simulate=False)


def pairs(table):
    return links(nx.from_pandas_edgelist(table, "x", "y"))


def test_sides_are_those_of_pc_and_split_into_shared_and_own(child, comparison):
    data = child.data.head(200)
    ours = uc.pc(data, statistic="wuci-adaptive")
    theirs = uc.pc(data, statistic="chi2-asymptotic", search="stable")
    assert (comparison.ours, comparison.baseline) == (ours, theirs)
    found = {side: pairs(part) for side, part in comparison.edges.groupby("found_by")}
    assert found["both"] == links(ours) & links(theirs)
    assert found["ours"] == links(ours) - links(theirs)
    assert pairs(comparison.disagreements) == links(ours) ^ links(theirs)
    assert comparison.summary.loc["ours", "recall"] == len(links(ours) & links(child.truth)) / 25


def test_a_disagreement_has_both_tests_on_the_deciding_set(child, comparison):
    for row in comparison.disagreements.itertuples():
        remover = comparison.baseline if row.found_by == "ours" else comparison.ours
        assert row.given == remover.separating_sets[frozenset((row.x, row.y))]
        query = child.data.head(200), row.x, row.y, row.given
        assert row.p_ours == uc.ci_test(*query).p_value
        assert row.p_baseline == uc.ci_test(*query, statistic="chi2-asymptotic").p_value
        assert row.in_truth == child.truth.to_undirected().has_edge(row.x, row.y)


def test_the_search_can_be_held_fixed():
    comparison = uc.compare(chain(), statistic="uci", search="stable", baseline_statistic="g")
    assert comparison.summary[["statistic", "search"]].to_numpy().tolist() == [
        ["uci", "stable"],
        ["g", "stable"],
    ]
    assert comparison.disagreements.empty
    assert "f1" not in comparison.summary
    with pytest.raises(uc.InputError, match="Did you mean 'alpha'"):
        uc.compare(chain(), alfa=0.1)


def test_the_step_between_changes_only_the_test(child, comparison):
    between = uc.pc(child.data.head(200), search="stable", statistic="wuci-adaptive")
    steps = comparison.steps
    assert list(steps.index) == ["baseline", "between", "ours"]
    assert steps.loc["between", "method"] == "PC-stable with wuci-adaptive"
    assert steps.loc["between", "recall"] == len(links(between) & links(child.truth)) / 25
    added = len(links(between) - links(comparison.baseline))
    dropped = len(links(comparison.baseline) - links(between))
    assert f"the baseline) adds {added} links and drops {dropped}," in " ".join(str(comparison).split())
    for options in ({"search": "stable"}, {"statistic": "chi2-asymptotic"}):
        assert list(uc.compare(chain(), simulate=False, **options).steps.index) == ["baseline", "ours"]


def test_a_rate_and_a_limit_on_parents_are_for_our_side():
    comparison = uc.compare(collider(), fdr=0.1, max_parents=2, simulate=False)
    assert (comparison.ours.settings["fdr"], comparison.ours.settings["max_parents"]) == (0.1, 2)
    assert comparison.baseline == uc.pc(collider(), search="stable", statistic="chi2-asymptotic")
    assert comparison.summary.loc["ours", "method"].endswith("and fdr 0.1")


def test_a_rate_draws_as_many_permutations_as_it_does_in_pc():
    alone = uc.pc(collider(), statistic="wuci-adaptive", fdr=0.001)
    assert uc.compare(collider(), fdr=0.001).ours == alone
    assert uc.compare(collider(), ours=alone).summary["false_share"].notna().all()


def test_either_side_may_be_a_finished_graph(tmp_path):
    data = collider()
    wrong = [("a", "c"), ("c", "d"), ("a", "d")]
    (path := tmp_path / "theirs.txt").write_text("[a][b][c|a][d|a:c]")
    comparison = uc.compare(data, COLLIDER, baseline=path)
    assert comparison.summary["precision"].tolist() == [1, 2 / 3]
    assert comparison.summary["method"].tolist()[1] == "theirs.txt"
    assert comparison.summary["false_share"].isna().tolist() == [False, True]
    assert links(comparison.baseline) == links(nx.DiGraph(wrong))
    disputes = comparison.disagreements.set_index(["x", "y"])
    assert disputes.loc[("a", "d"), "given"] == ("c",)
    assert disputes.loc[("b", "c"), "p_ours"] == uc.ci_test(data, "b", "c").p_value
    assert disputes["p_baseline"].isna().all()

    both = uc.compare(data, ours=wrong, baseline=sorted(COLLIDER))
    assert "cannot be told" in " ".join(str(both).split())
    assert "The baseline's network predicts held-out rows better." in " ".join(str(both).split())
    for result in (comparison, both):
        for suffix in ("json", "csv", "svg", "html"):
            result.save(tmp_path / f"c.{suffix}", min_count=5)


def test_a_finished_result_of_this_table_is_judged_as_if_it_were_learned_here():
    data = collider()
    theirs = uc.pc(data, search="stable", statistic="chi2-asymptotic")
    given = uc.compare(data, ours=uc.pc(data, statistic="wuci-adaptive"), baseline=theirs).steps
    pd.testing.assert_frame_equal(
        given.drop(columns="seconds"), uc.compare(data).steps.drop(columns="seconds")
    )
    assert uc.compare(data.head(300), baseline=theirs).summary["false_share"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": COLLIDER, "baseline_search": "ranked"}, "leave out baseline_search"),
        ({"ours": "[x][y]"}, "ours does not fit the data"),
        ({"ours": COLLIDER, "search": "stable"}, "leave out search"),
        ({"ours": COLLIDER, "statistic": "g"}, "leave out statistic"),
        ({"truth": "dag { u [latent]; u -> a; u -> b }"}, "latent node 'u'.*<->"),
        ({"baseline": [("a", "cc")]}, "baseline does not fit the data.*Did you mean 'c'"),
    ],
)
def test_a_bad_side_is_refused(options, message):
    with pytest.raises(uc.InputError, match=message):
        uc.compare(collider(), **options)


@pytest.mark.parametrize("n_columns", [8, 14])
def test_a_picture_hides_no_disputed_link_and_none_before_a_missed_one(n_columns):
    names = [f"v{i:02}" for i in range(n_columns)]
    data = pd.DataFrame(np.random.default_rng(0).integers(2, size=(100, n_columns)), columns=names)
    everything = list(combinations(names, 2))
    ours, theirs = everything[5:], everything[25:]
    compared = uc.compare(data, everything, ours=ours, baseline=theirs, simulate=False)._record
    assert [pair.found_by for pair in compared.pairs[:20]] == ["ours"] * 20
    shown = {stroke.edge.pair for stroke in thinned(of_comparison(compared), 1).strokes}
    assert shown >= set(map(frozenset, everything[5:25]))
    assert shown == set(map(frozenset, everything)) or shown.isdisjoint(map(frozenset, everything[:5]))


def test_table_json_and_picture(comparison, tmp_path):
    for suffix in ("json", "csv", "svg"):
        comparison.save(tmp_path / f"c.{suffix}")
    document = json.loads((tmp_path / "c.json").read_text())
    assert len(document["edges"]) == len(pd.read_csv(tmp_path / "c.csv")) == len(comparison.edges)
    assert document["baseline"]["f1"] == comparison.summary.loc["baseline", "f1"]
    picture = (tmp_path / "c.svg").read_text()
    assert "Only ours" in picture
    assert ("Only the baseline" in picture) == (comparison.edges["found_by"] == "baseline").any()
    assert "empty cells" in str(comparison)
    assert "<svg" in comparison._repr_html_()


@pytest.mark.parametrize(
    "text",
    [
        "a,c\nb,c\nc,d\n",
        '"","from","to"\n"1","a","c"\n"2","b","c"\n"3","c","d"\n',
        "# edges\na c\nb c\nc d",
        "a -> c\r\nb->c\r\n\r\nc -> d",
        "Graph Nodes:\na;b;c;d\n\nGraph Edges:\n1. a --> c\n2. b --> c\n3. c --> d\n",
    ],
)
def test_edge_lists(tmp_path, text):
    (path := tmp_path / "truth.txt").write_text(text)
    assert set(true_class(path, "abcd").as_arcs().edges) == COLLIDER


def test_bif_json_and_objects(tmp_path):
    model = DiscreteBayesianNetwork(COLLIDER).fit(collider().astype(str))
    (tmp_path / "truth.bif").write_text(str(BIFWriter(model)))
    (result := uc.pc(collider())).save(tmp_path / "truth.json")
    for truth in (tmp_path / "truth.bif", tmp_path / "truth.json", model, result, COLLIDER):
        assert set(true_class(truth, "abcd").as_arcs().edges) == COLLIDER
    assert uc.compare(chain(), [("a", "b"), ("b", "c")], simulate=False).summary["shd"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("truth", "message"),
    [(["ab", "bc", "ca"], "cycle"), ([("a", "cc")], "Did you mean 'c'"), (3, "must be a graph")],
)
def test_a_bad_truth_is_refused(truth, message):
    with pytest.raises(uc.InputError, match=message):
        uc.compare(chain(), truth)


PIECES = [
    "a",
    "b",
    ",",
    "\n",
    " -> ",
    " -- ",
    "{",
    "}",
    '"',
    "network x {",
    "probability ( ",
    "|",
    ") {",
    "#",
]


@given(text=st.lists(st.sampled_from(PIECES) | st.text(max_size=2)).map("".join))
def test_any_text_gives_a_graph_or_a_clear_error(tmp_path, text):
    (path := tmp_path / "truth.txt").write_text(text)
    try:
        graph = true_class(path, "ab").as_arcs()
    except uc.InputError:
        return
    assert {end for edge in graph.edges for end in edge} <= {"a", "b"}


def test_a_pair_that_no_test_removed_is_tested_given_a_set_that_the_graph_implies():
    data = collider()
    knowledge = uc.Knowledge(forbidden=[("c", "d"), ("d", "c")], required=[("a", "d"), ("b", "d")])
    theirs = uc.pc(data, knowledge=knowledge)
    disputes = uc.compare(data, baseline=theirs, simulate=False).disagreements.set_index(["x", "y"])
    assert disputes.loc[("c", "d"), "given"] == ("a", "b")


def test_the_verdict_gives_no_share_of_nothing():
    report = " ".join(str(uc.compare(collider(), [], baseline=[], simulate=False)).split())
    assert report.startswith("By the true graph, 100% of our links")
    assert "The true graph has no link." in report
