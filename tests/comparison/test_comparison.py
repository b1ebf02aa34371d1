import json

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.readwrite import BIFWriter

import uci_causal as uc
from tests.samples import COLLIDER, chain, collider, links
from uci_causal.comparison.compare import true_class


@pytest.fixture(scope="module")
def comparison(child):
    return uc.compare(child.data.head(200), child.truth)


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
    assert uc.compare(chain(), [("a", "b"), ("b", "c")]).summary["shd"].tolist() == [0, 0]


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
