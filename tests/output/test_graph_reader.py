"""One reader for every graph that we take or write, with its marks intact."""

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pgmpy.base import DAG, PDAG

import uci_causal as uc
from tests.output.test_files import NAMES
from tests.samples import chain, collider
from uci_causal.api.graph_result import learned_behind
from uci_causal.formats.graph_reader import read_graph

SUFFIXES = [".json", ".csv", ".dot", ".graphml", ".gml", ".dagitty", ".txt"]


def written(graph):
    return {str(min(edge, edge.flipped())) for edge in graph.edges}


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "graph").write_text(text)
        return read_graph(path, "abcde", "graph")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "a,b,<-\nb,c,<->\nc,d,--\nd,e,o->\n",
        "source,target,direction\nb,a,directed\nb,c,bidirected\nc,d,undirected\nd,e,o->\n",
        "from;to;p;direction\na;b;0.1;<-\nb;c;0.1;<->\nc;d;0.1;'--\ne;d;0.1;<-o\n",
        "a,<-,b\nb,<->,c\nc,--,d\nd,o->,e\n",
        "a <- b\nb<->c\nc -- d o-> e\n",
        "Graph Nodes:\na;b;c;d;e\n\nGraph Edges:\n1. b --> a dd nl\n2. b <-> c\n3. c --- d\n4. d o-> e\n\n"
        "Graph Attributes:\nScore: -1.5\n\nGraph Node Attributes:\nScore: [a: 1;b: 2]\n",
        'pag {\nbb="0,0,1,1"\na [pos="1,2"]\na <- b <-> c -- d [beta=1]; d @-> e }',
        "digraph { a -> b [dir=back]; b -> c [dir=both]; c -> d [dir=none]; "
        "d -> e [dir=both, arrowtail=odot] }",
    ],
)
def test_marks_survive(read, text):
    assert written(read(text)) == {"a <- b", "b <-> c", "c -- d", "d o-> e"}


@pytest.mark.parametrize(
    "text",
    [
        'dag { u [latent,pos="0,1"] a [exposure] u -> {a b} }',
        "Graph Nodes:\na;b;(u)\n\nGraph Edges:\n1. u --> a\n2. u --> b",
    ],
)
def test_latent_nodes(read, text):
    graph = read(text)
    assert (graph.latent, written(graph)) == ({"u"}, {"a <- u", "b <- u"})


def test_a_mark_that_is_not_understood_is_refused(read):
    with pytest.raises(uc.InputError, match="line 2"):
        read("a,b,->\nb,c,=>\n")


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("names", [NAMES, ["(x)", "a\tb", "graph", "a b", "a_b", "#1", "end\\", "o-o"]])
def test_our_exports_read_back_whatever_the_names(tmp_path, suffix, names):
    frame = pd.concat([collider(), chain(800, seed=1)], axis=1).assign(alone=[0, 1] * 400)
    result = uc.pc(frame.set_axis(names, axis=1))
    result.save(path := tmp_path / f"graph{suffix}")
    graph = read_graph(path, names[::-1], "graph")
    assert (written(graph), graph.latent) == (written(learned_behind(result).graph), set())


def test_objects():
    result = uc.pc(chain(), knowledge=uc.Knowledge(required=[("b", "c")]))
    forms = [
        result.cpdag,
        result.edges,
        result.adjacency,
        PDAG([("b", "c")], [("a", "b")]),
        ["ab", "ba", "bc"],
    ]
    for form in forms:
        assert written(read_graph(form, "abc", "graph")) == {"a -- b", "b -> c"}
    assert written(read_graph(nx.Graph(["ab"]), "abc", "graph")) == {"a -- b"}
    assert read_graph(DAG([("u", "a")], latents={"u"}), "abc", "graph").latent == {"u"}


PIECES = [
    "dag {",
    "}",
    "{",
    "a",
    " b ",
    "->",
    "<->",
    "[",
    "]",
    '"',
    "=",
    "\n",
    "Graph Edges:\n",
    "digraph {",
    ",",
]


@given(text=st.lists(st.sampled_from(PIECES)).map("".join))
def test_any_text_gives_a_graph_or_a_clear_error(read, text):
    try:
        graph = read(text)
    except uc.InputError:
        return
    assert {end for edge in graph.edges for end in edge[:2]} <= set(graph.nodes)
