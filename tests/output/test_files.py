"""Each format is read back by another library's reader."""

import json
import os
import warnings
import xml.etree.ElementTree as ElementTree
from datetime import date
from pathlib import Path

import networkx as nx
import pandas as pd
import pydot
import pygraphviz
import pytest
from causallearn.utils.TXT2GeneralGraph import txt2generalgraph
from pgmpy.base import DAG

import uci_causal as uc
from tests.samples import COLLIDER, chain, collider, links
from uci_causal.comparison.scoring import true_class

NAMES = ["job type", 'say "hi"', "<b>&amp;", "âge", "=1+1", "a\\nb", "node", "-> x;"]


@pytest.fixture(scope="module")
def awkward():
    frame = pd.concat([collider(), chain(800, seed=1)], axis=1).assign(alone=[0, 1] * 400)
    return uc.pc(frame.set_axis(NAMES, axis=1))


@pytest.fixture
def saved(tmp_path):
    def saved(result, suffix):
        result.save(path := tmp_path / f"graph{suffix}")
        return path

    return saved


def test_json_reads_back_equal(saved, awkward, child):
    knowledge = uc.Knowledge(
        required=[("Age", "CO2")], forbidden=[("LVH", "Sick")], tiers=[["Age"], ["Sick"]]
    )
    odd_names = chain().set_axis(pd.Index([3, ("t", 1), date(2020, 1, 1)], tupleize_cols=False), axis=1)
    for result in (awkward, uc.pc(child.data, knowledge=knowledge), uc.pc(odd_names, bins={3: 2})):
        loaded = uc.load(saved(result, ".json"))
        assert loaded == result
        assert (str(loaded), loaded.separating_sets) == (str(result), result.separating_sets)
        pd.testing.assert_frame_equal(loaded.edges, result.edges)
    assert uc.pc(chain()) != uc.pc(chain(), alpha=0.01)


def test_a_file_of_format_version_1_opens_whole(saved):
    path = Path(__file__).parent / "version-1.json"
    document, result = json.loads(path.read_text()), uc.load(path)
    assert isinstance(result, uc.Stability)
    assert (result.columns, result.n_rows) == (("a", "b", "c", "d", "same"), 800)
    assert (result.settings, list(result.warnings)) == (document["settings"], document["warnings"])
    assert result.knowledge == uc.Knowledge(required=[("c", "d")], tiers=[["a", "b"], ["d"]])
    for row, edge in zip(result.edges.to_dict("records"), document["edges"], strict=True):
        assert {name: row[name] for name in edge} == edge | {"given": tuple(edge["given"])}
    assert result.separating_sets == {frozenset("ab"): (), frozenset("ad"): ("c",), frozenset("bd"): ("c",)}
    assert all(number in result.explain("a", "d") for number in ("0.086", "0.07", "800"))
    assert "p ~ 0.71" in result.explain("a", "b")
    assert (result.n_resamples, result.fraction, result.threshold) == (5, 0.632, 0.5)
    assert result.frequencies["forward"].tolist() == [1, 1, 1]
    assert set(result.to_dag().edges) == COLLIDER
    assert uc.load(saved(result, ".json")) == result


SCHOOLS_DESIGN = {"cluster": "school", "survey_strata": "sector"}


def holds(whole, part):
    """Whether a document has all of an older one, whatever keys it has besides."""
    if isinstance(part, dict):
        return all(holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_a_file_of_format_version_2_opens_whole(saved):
    path = Path(__file__).parent / "version-2.json"
    document, result = json.loads(path.read_text()), uc.load(path)
    for row, edge in zip(result.edges.to_dict("records"), document["edges"], strict=True):
        assert {name: row[name] for name in edge} == edge | {"given": tuple(edge["given"])}
    assert set(result.ordered) == {"c", "d"}
    assert set(result.to_dag().edges) == COLLIDER
    assert "85%" in result.explain("a", "c")
    again = json.loads(saved(result, ".json").read_text())
    del document["format_version"]
    assert holds(again["marginal_tests"].pop("p_methods")[:9], document["marginal_tests"].pop("p_methods"))
    assert holds(again, document)
    assert (result.model, result.edges["direction_from"].tolist()) == (
        "tables",
        ["data", "data", "data"],
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "Upgrade"),
        ({"format": "other"}, "not a uci-causal"),
        ({"edges": [{}]}, "damaged"),
    ],
)
def test_other_json_is_refused(saved, change, message):
    path = saved(uc.pc(chain()), ".json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(uc.InputError, match=message):
        uc.load(path)


@pytest.mark.parametrize(("suffix", "reader"), [(".graphml", nx.read_graphml), (".gml", nx.read_gml)])
def test_networkx_reads_graphml_and_gml(saved, awkward, suffix, reader):
    graph = reader(saved(awkward, suffix))
    assert (list(graph), set(graph.edges)) == (NAMES, set(awkward.cpdag.edges))


def test_csv_keeps_formulas_as_text(saved, awkward):
    table = pd.read_csv(path := saved(awkward, ".csv"))
    assert "'=1+1" in {*table["source"], *table["target"]}
    assert not table.stack().dropna().astype(str).str.match("[=+@-]").any()
    assert set(true_class(path, NAMES).as_arcs().edges) == set(awkward.cpdag.edges)


def test_graphviz_and_pydot_read_dot(saved, awkward):
    graph = pygraphviz.AGraph(path := saved(awkward, ".dot"))
    assert set(graph.nodes()) == set(NAMES)
    lines = {edge[::-1] for edge in graph.edges() if edge.attr["dir"] == "none"}
    assert set(graph.edges()) | lines == set(awkward.cpdag.edges)
    assert len(pydot.graph_from_dot_file(path, encoding="utf-8")[0].get_edges()) == len(awkward.edges)


def test_causal_learn_reads_tetrad(saved, awkward):
    with pytest.warns(uc.UCIWarning, match="'job type' as 'job_type'"):
        graph = txt2generalgraph(saved(awkward, ".txt"))
    assert graph.get_node_names() == [name.replace(" ", "_").replace(";", "_") for name in NAMES]
    assert ((graph.graph == -1) == awkward.adjacency).all(axis=None)


def test_pgmpy_reads_dagitty(saved):
    names = ["job type", "<b>", "âge", "=1+1"]
    result = uc.pc(collider().set_axis(names, axis=1))
    text = saved(result, ".dagitty").read_text()
    assert text.startswith("pdag {")
    assert set(DAG.from_dagitty(text.removeprefix("p")).edges) == set(result.cpdag.edges)
    assert "a -- b" in saved(uc.pc(chain()), ".dagitty").read_text()


def test_pictures_show_the_real_names(saved, awkward):
    svg = ElementTree.parse(saved(awkward, ".svg"))
    texts = {text.text for text in svg.iterfind(".//{*}text")}
    assert texts >= {*NAMES, "Not linked, and not drawn: '-> x;'."} - {"-> x;"}
    edges = [group for group in svg.iterfind(".//{*}g") if group.get("id", "").startswith("line-")]
    assert sorted(len(edge.findall("{*}polygon")) for edge in edges) == [0, 0, 1, 1, 1]  # the arrowheads
    assert saved(awkward, ".png").read_bytes().startswith(b"\x89PNG")
    assert saved(awkward, ".pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in awkward._repr_html_()
    assert "<b>" not in awkward._repr_html_()


@pytest.mark.parametrize("suffix", [".json", ".csv", ".dot", ".graphml", ".gml", ".dagitty", ".txt", ".svg"])
def test_a_graph_with_no_edge_is_saved(saved, suffix):
    result = uc.pc(pd.DataFrame({"only": [0, 1]}))
    assert not links(result)
    assert ("source" if suffix == ".csv" else "only") in saved(result, suffix).read_text()


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, awkward):
    (path := tmp_path / "graph.json").write_text("old")

    def fill_the_disk(draft, content):
        draft.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(uc.InputError, match="No space"):
        awkward.save(path)
    assert (os.listdir(tmp_path), path.read_text()) == (["graph.json"], "old")


def test_names_that_dagitty_cannot_read_are_changed_with_a_warning(saved):
    with pytest.warns(uc.UCIWarning, match="'node' as 'node_', 'constructor' as 'constructor_'"):
        text = saved(uc.pc(chain().set_axis(["node", "constructor", "a\tb"], axis=1)), ".dagitty").read_text()
    assert text.splitlines()[1:4] == ["node_", "constructor_", "a_b"]


def test_a_file_of_format_version_3_opens_whole(saved):
    path = Path(__file__).parent / "version-3.json"
    document, result = json.loads(path.read_text()), uc.load(path)
    assert (result.knowledge.last, result.edges["sign"].tolist()) == (
        ("d",),
        [e["sign"] for e in document["edges"]],
    )
    del document["format_version"], document["marginal_tests"]["p_methods"]
    assert holds(json.loads(saved(result, ".json").read_text()), document)


def test_a_file_of_format_version_4_opens_whole_with_its_study(saved):
    path = Path(__file__).parent / "version-4.json"
    document = json.loads(path.read_text())
    result = uc.load(path)
    del document["format_version"]
    assert holds(json.loads(saved(result, ".json").read_text()), document)
    assert (result.settings["cluster"], result.settings["survey_strata"]) == ("school", "sector")
    pupils = uc.load_example("schools").data
    declared = uc.effect(pupils, "ses", "maths", per=1, adjust=["minority"], **SCHOOLS_DESIGN)
    assert uc.effect(pupils, "ses", "maths", per=1, graph=result).interval == declared.interval


def test_a_gml_file_is_acyclic_or_says_why_not(tmp_path):
    data = uc.load_example("berkeley").data
    with pytest.warns(uc.UCIWarning, match=r"2 links of unknown direction.*DoWhy.*to_dag"):
        uc.pc(data).save(tmp_path / "g.gml")
    directed = uc.pc(data, knowledge=uc.Knowledge(first=["gender"], last=["admission"]))
    with warnings.catch_warnings(action="error", category=uc.UCIWarning):
        directed.save(tmp_path / "g.gml")
    assert nx.is_directed_acyclic_graph(nx.read_gml(tmp_path / "g.gml"))


def test_a_file_of_format_version_5_opens_whole(saved):
    path = Path(__file__).parent / "version-5.json"
    document = json.loads(path.read_text())
    result = uc.load(path)
    del document["format_version"]
    assert holds(json.loads(saved(result, ".json").read_text()), document)
    assert result.knowledge.linked == (("c", "d"),)
    assert result.edges["q_value"].notna().tolist() == [True, True, False]
