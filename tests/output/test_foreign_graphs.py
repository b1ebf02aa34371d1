"""One graph as other programs write it: season -> rain -> wet <- hose, wet -> slip, and badge alone."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pgmpy.base import MAG, PDAG
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.readwrite import BIFWriter, NETWriter, XMLBIFWriter

import uci_causal as uc
from tests.samples import COLLIDER, collider
from uci_causal.formats.graph_reader import read_graph

COLUMNS = ["season", "rain", "hose", "wet", "slip", "badge"]
ARROWS = [("season", "rain"), ("rain", "wet"), ("hose", "wet"), ("wet", "slip")]
DAG = nx.compose(nx.empty_graph(COLUMNS, nx.DiGraph), nx.DiGraph(ARROWS))
MATRIX = nx.to_pandas_adjacency(DAG, sorted(COLUMNS), dtype=int)
SIGNED = MATRIX.T - MATRIX
IN_ORDER = MATRIX.loc[COLUMNS, COLUMNS]
STRENGTHS = pd.DataFrame(
    [
        (a, b, 0.9 if (a, b) in ARROWS or (b, a) in ARROWS else 0.1, 0.2 if (b, a) in ARROWS else 0.8)
        for a in COLUMNS
        for b in COLUMNS
        if a != b
    ],
    columns=["from", "to", "strength", "direction"],
)
STRING = "[season][hose][badge][rain|season][wet|rain:hose][slip|wet]"
NUMBERED = nx.convert_node_labels_to_integers(DAG, label_attribute="label")
TEXTS = {
    "model string": STRING,
    "model string as R prints it": f'[1] "{STRING}"\n',
    "model string unquoted": f"[1] {STRING}\n",
    "printed network": "  Bayesian network\n\n  model:\n   [season][hose][badge][rain|season]\n"
    "   [wet|rain:hose]\n   [slip|wet] \n  nodes:   6 \n  arcs:   4 \n",
    "strengths": STRENGTHS.to_csv(index=False),
    "strengths of write.csv2": STRENGTHS.to_csv(sep=";", decimal=",", quoting=2),
    "strengths as R prints them": STRENGTHS.to_string(),
    "matrix": MATRIX.to_csv(index=False),
    "matrix with row names": MATRIX.to_csv(),
    "matrix with its rows in another order": MATRIX.loc[COLUMNS].to_csv(),
    "matrix with numbered rows": MATRIX.set_axis(range(1, 7)).to_csv(),
    "matrix with semicolons": MATRIX.astype(float).to_csv(sep=";", decimal=","),
    "matrix of TRUE and FALSE": MATRIX.replace({0: "FALSE", 1: "TRUE"}).to_csv(),
    "matrix of write.table": MATRIX.to_csv(sep=" ", index_label=False, quoting=2),
    "matrix as R prints it": MATRIX.to_string(),
    "matrix with blanks": MATRIX.replace({0: ""}).to_csv(),
    "matrix without names": IN_ORDER.to_csv(index=False, header=False),
    "matrix without names as R prints it": "     [,1] [,2] [,3] [,4] [,5] [,6]\n"
    + "".join(f"[{i},]    {'    '.join(map(str, row))}\n" for i, row in enumerate(IN_ORDER.to_numpy(), 1)),
    "DOT with an invisible edge": "digraph { season -> rain; {rain hose} -> wet -> slip; "
    "badge -> wet [style=invis] }",
    "signed matrix": SIGNED.to_csv(),
    "PAG of pcalg": (2 * MATRIX + 3 * MATRIX.T).to_csv(),
    "numbered DOT": nx.nx_agraph.to_agraph(NUMBERED).string(),
    "numbered GraphML": "\n".join(nx.generate_graphml(NUMBERED)),
}
OBJECTS = {
    "model string": STRING,
    "strengths": STRENGTHS,
    "frame without row names": MATRIX.reset_index(drop=True),
    "frame with row names in a column": pd.read_csv(io.StringIO(SIGNED.to_csv())),
    "signed frame": SIGNED,
    "signed array": SIGNED.loc[COLUMNS, COLUMNS].to_numpy(),
    "array of booleans": IN_ORDER.to_numpy(bool),
    "lists": IN_ORDER.to_numpy().tolist(),
    "frame without names": pd.DataFrame(IN_ORDER.to_numpy()),
}


def written(graph):
    return {str(min(edge, edge.flipped())) for edge in graph.edges}


def assert_garden(given):
    graph = read_graph(given, COLUMNS, "graph")
    assert set(graph.nodes) == set(COLUMNS)
    assert sorted(map(str, graph.edges)) == sorted(f"{a} -> {b}" for a, b in ARROWS)


@pytest.mark.parametrize("name", TEXTS)
def test_files(tmp_path, name):
    (path := tmp_path / "graph").write_text(TEXTS[name])
    assert_garden(path)


@pytest.mark.parametrize("name", OBJECTS)
def test_objects(name):
    assert_garden(OBJECTS[name])


@pytest.mark.parametrize("writer", [BIFWriter, XMLBIFWriter, NETWriter])
def test_the_files_of_networks(tmp_path, writer):
    model = DiscreteBayesianNetwork(DAG.edges)
    model.add_node("badge")
    model.fit(pd.DataFrame(np.random.default_rng(0).choice(["no", "yes"], (50, 6)), columns=COLUMNS))
    text = writer(model).__str__()
    (path := tmp_path / "graph").write_text(text.decode() if isinstance(text, bytes) else text)
    assert_garden(path)


def test_pgmpy_keeps_its_marks():
    dot = PDAG([("a", "b")], [("b", "c")]).to_graphviz().string()
    assert written(read_graph(dot, "abc", "graph")) == {"a -> b", "b -- c"}
    mag = read_graph(MAG([("b", "a", ">", "-"), ("b", "c", ">", ">")]), "abc", "graph")
    assert (written(mag), mag.is_ancestral) == ({"a -> b", "b <-> c"}, True)


def test_the_results_of_causal_learn():
    from causallearn.search.ConstraintBased.FCI import fci
    from causallearn.search.ConstraintBased.PC import pc

    codes = collider().apply(lambda column: pd.factorize(column)[0]).to_numpy()
    found = pc(codes, indep_test="chisq", show_progress=False)
    for form in (found, found.G, found.G.graph, str(found.G)):
        assert set(read_graph(form, "abcd", "graph").as_arcs().edges) == COLLIDER
    pag, _ = fci(codes, "chisq", show_progress=False)
    assert written(read_graph(pag.graph, "abcd", "graph")) == {"a o-> c", "b o-> c", "c -> d"}


@given(st.sets(st.sampled_from([(a, b) for a in range(4) for b in range(4) if a != b])))
def test_a_matrix_and_its_pairs_are_the_same_graph(arcs):
    matrix = np.zeros((4, 4), int)
    for arc in arcs:
        matrix[arc] = 1
    for form in (matrix, pd.DataFrame(matrix), pd.DataFrame(matrix).to_csv(), list(arcs)):
        assert set(read_graph(form, range(4), "graph").as_arcs().edges) == arcs


def test_every_report_says_how_a_matrix_was_read():
    matrix = nx.to_pandas_adjacency(nx.DiGraph(sorted(COLLIDER)))
    data = collider()
    for result in (uc.check(data, matrix), uc.effect(data, "c", "d", graph=matrix), uc.compare(data, matrix)):
        assert "with causes in its rows and effects in its columns, so a -> c" in str(result)
    assert "as causal-learn writes it, so a -> c" in str(uc.check(data, matrix.T - matrix))
    assert "in the data's order" in str(uc.check(data, matrix.loc[list(data), list(data)].to_numpy()))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "some words",
        "x,y\n",
        "[season",
        "digraph {}",
        "dag {}",
        "network n {\n}\n",
        "Graph Nodes:\n",
        "<BIF/>",
    ],
)
def test_a_file_without_a_graph_is_refused(tmp_path, text):
    (path := tmp_path / "graph").write_text(text)
    with pytest.raises(uc.InputError):
        read_graph(path, COLUMNS, "graph")


def test_a_matrix_without_names_must_have_the_size_of_the_data():
    with pytest.raises(uc.InputError, match="3 rows without names, and the data has 6 columns"):
        read_graph(np.eye(3, k=1), COLUMNS, "graph")


@pytest.mark.parametrize(
    "text",
    [
        '     from to \n[1,] "a"  "b"\n[2,] "c"  "b"\n',
        "  from to\n1    a  b\n2    c  b\n",
        '"to" "from"\n"1" "b" "a"\n"7" "b" "c"\n',
    ],
)
def test_arcs_as_r_prints_them(text):
    assert written(read_graph(text, "abc", "graph")) == written(read_graph(["ab", "cb"], "abc", "graph"))


def test_a_note_says_that_small_weights_are_edges_too():
    table = STRENGTHS.drop(columns="direction")
    for form in (table, table.to_csv()):
        assert "whatever its 'strength'" in read_graph(form, COLUMNS, "graph").notices[0].text
    assert "however small" in read_graph(MATRIX * 0.9 + MATRIX.T * 0.01, COLUMNS, "graph").notices[0].text
    assert "however small" not in read_graph(MATRIX, COLUMNS, "graph").notices[0].text


def test_a_binary_file_is_refused_without_advice_on_encodings(tmp_path):
    np.save(path := tmp_path / "graph.npy", IN_ORDER.to_numpy())
    with pytest.raises(uc.InputError, match="Save the graph as"):
        read_graph(path, COLUMNS, "graph")
