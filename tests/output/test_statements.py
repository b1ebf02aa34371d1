"""Every table and file states the same arrows and signs, and says what a sign means."""

import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import uci_causal as uc
from tests.samples import arrows, blur, chain, collider, expected_rows, weak_links
from uci_causal.api.graph_result import learned_behind
from uci_causal.cli.main import main
from uci_causal.formats.graph_reader import read_graph
from uci_causal.results.table import GIVEN, Table

GRAPH_FILES = [".csv", ".dot", ".graphml", ".gml", ".dagitty", ".txt"]


@pytest.fixture(scope="module")
def survey():
    return weak_links(7, 6000, 0)[0].set_axis(list("abcdefg"), axis=1)


@pytest.fixture(scope="module", params=["weighed", "ranked"])
def unsure(request, survey):
    """It has arrows by the order in time, and others that the search only guesses."""
    return uc.pc(survey, knowledge=uc.Knowledge(first=["a"]), search=request.param)


def printed_arrows(result):
    return set(re.findall(r"^  (\w+) -> (\w+) ", str(result), re.MULTILINE))


def test_edges_tell_which_arrows_are_stated(unsure):
    edges = unsure.edges
    stated = {(edge.source, edge.target) for edge in edges[edges["stated"]].itertuples()}
    assert stated == printed_arrows(unsure) == {("a", other) for other in unsure.skeleton["a"]}
    assert stated < arrows(unsure.cpdag)
    with pytest.warns(uc.UCIWarning, match=f"{len(edges) - len(stated)} of"):
        unsure.to_dag()


@pytest.mark.parametrize("suffix", GRAPH_FILES)
def test_a_graph_file_has_the_arrows_of_the_report(unsure, tmp_path, suffix):
    unsure.save(path := tmp_path / f"graph{suffix}")
    graph = read_graph(path, unsure.columns, "graph").as_arcs()
    assert arrows(graph) == printed_arrows(unsure)
    assert nx.utils.edges_equal(nx.Graph(graph).edges, unsure.skeleton.edges)


def test_files_with_attributes_still_hold_the_cpdag(unsure, tmp_path):
    unsure.save(path := tmp_path / "graph.graphml")
    arcs = nx.read_graphml(path).edges(data="search_direction")
    assert {(a, b) for a, b, way in arcs if way != "backward"} == set(unsure.cpdag.edges)


@pytest.mark.parametrize("version", [3, 4])
def test_a_saved_result_states_the_same_arrows(unsure, tmp_path, version):
    unsure.save(path := tmp_path / "graph.json")
    document = json.loads(path.read_text()) | {"format_version": version}
    for edge in document["edges"] if version == 3 else ():
        del edge["stated"]
    path.write_text(json.dumps(document))
    loaded = uc.load(path)
    assert set(loaded.cpdag.edges) == set(unsure.cpdag.edges)
    assert loaded.edges["stated"].equals(unsure.edges["stated"])


def test_the_files_of_a_dag_direct_every_link(survey, tmp_path):
    survey.to_csv(table := tmp_path / "survey.csv", index=False)
    paths = [tmp_path / f"dag{suffix}" for suffix in GRAPH_FILES]
    assert (
        main(["learn", str(table), "--dag", *(part for path in paths for part in ("--out", str(path)))]) == 0
    )
    dag = set(uc.pc(survey).to_dag().edges)
    assert all(set(read_graph(path, "abcdefg", "graph").as_arcs().edges) == dag for path in paths)


def test_check_says_when_plain_lines_may_be_why_it_refuses():
    def mentions_lines(graph):
        return any(
            notice.kind == "undirected edges" for notice in uc.check(collider(), graph)._record.notices
        )

    assert not uc.check(collider(), "pdag { a -- c; b -- c; c -- d }").consistent
    assert mentions_lines("pdag { a -- c; b -- c; c -- d }")
    assert not mentions_lines("pdag { a -> c; b -> c; c -- d }")
    assert not mentions_lines("dag { a -> c -> b; c -> d }")


def test_an_exported_graph_serves_check_and_effect(unsure, survey, tmp_path):
    unsure.save(path := tmp_path / "graph.dagitty")
    checked = uc.check(survey, path)
    assert checked.consistent or any(".json" in text for text in checked.warnings)
    outcome = min(unsure.skeleton["a"])
    assert uc.effect(survey, "a", outcome, graph=path).adjusted_for is not None


def pair(low, high):
    """`dose` is larger in the rows that have the second label."""
    frame = expected_rows(blur(0.8, 2), ["group", "dose"], 300)
    return frame.assign(group=frame["group"].map({0: low, 1: high}))


def outputs(frame, folder, capsys):
    frame.to_csv(table := folder / "table.csv", index=False)
    uc.pc(frame).save(saved := folder / "result.json")
    loaded = uc.load(saved)
    loaded.save(page := folder / "report.html")
    capsys.readouterr()
    main(["test", str(table), "group", "dose"])
    return {
        "text": next(line for line in str(loaded).splitlines() if "dose -- group" in line),
        "page": re.search("<tbody>.*?</tbody>", page.read_text("utf-8"), re.DOTALL)[0],
        "picture": loaded.plot().dot,
        "explain": loaded.explain("group", "dose"),
        "edges": loaded.edges["counted_high"][0],
        "check": str(uc.check(frame, nx.empty_graph(frame.columns, nx.DiGraph))),
        "test": capsys.readouterr().out,
    }


@pytest.mark.parametrize(("low", "high"), [("black", "white"), ("white", "black")])
def test_a_sign_names_the_label_that_it_counts_as_high(low, high, tmp_path, capsys):
    found = outputs(pair(low, high), tmp_path, capsys)
    for where, text in found.items():
        assert re.findall(r"group = (\w+)", text)[:1] == ["white"], where
    for where in ("text", "page", "check", "test"):
        assert re.search(r"([-+])0\.[56]", found[where])[1] == ("+" if high == "white" else "-"), where


@pytest.mark.parametrize(("low", "high"), [("no", "yes"), (0, 1), (False, True)])
def test_a_natural_order_goes_without_saying(low, high, tmp_path, capsys):
    found = outputs(pair(low, high), tmp_path, capsys)
    assert "+0." in found["text"]
    assert not any("group = " in text for text in found.values())


@pytest.mark.parametrize("levels", [["poor", "fair", "good"], [3, 2, 1]], ids=str)
def test_a_scale_names_its_highest_level(levels):
    frame = chain()[["a", "b"]].assign(a=np.array(levels)[chain()["a"]])
    result = uc.pc(frame, ordered={"a": levels})
    assert result.edges[["sign", "counted_high"]].to_numpy().tolist() == [[1, f"a = {levels[-1]}"]]
    assert f"a = {levels[-1]}" in " ".join(str(result).split())


def test_a_sign_is_left_out_with_the_labels_that_min_count_withholds(tmp_path):
    uc.pc(pair("black", "white")).save(path := tmp_path / "result.json", min_count=1000)
    loaded = uc.load(path)
    assert not re.search(r"[-+]0\.\d", str(loaded))
    assert not learned_behind(loaded).signs.shown(1, "group", "dose")


def test_a_long_set_is_wrapped_and_not_cut():
    names = [f"question_{i}" for i in range(30)]
    lines = Table({}, [{"given": names}], [GIVEN]).lines()
    assert re.findall(r"question_\d+", " ".join(lines)) == names
    assert max(map(len, lines)) < 60


def test_the_order_in_time_is_given_once_as_the_reason():
    printed = str(uc.pc(collider(), knowledge=uc.Knowledge(tiers=[["a", "b"], ["c"], ["d"]])))
    rows = [line for line in printed.splitlines() if " -> " in line]
    assert len(rows) == 3
    assert not any(re.search("time|knowledge", row) for row in rows)
    assert "order in time" in printed.split(rows[-1])[1]
    assert "order in time" not in str(uc.pc(collider(), knowledge=uc.Knowledge(forbidden=[("d", "c")])))


def test_one_of_a_thing_is_not_counted_as_one_of_one():
    frame = pd.DataFrame(chain())
    for graph in ("dag { a -> b -> c }", "dag { a -> b <- c }"):
        assert not re.search(r"\bthe 1 |\b0 tests", str(uc.check(frame, graph)))
