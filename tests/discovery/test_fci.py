"""FCI against the enumeration of ancestral graphs, and on expected counts."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import uci_causal as uc
from tests.samples import SUM, Separation, blur, chain, collider, expected_rows, random_dag, small_frames
from uci_causal.api.graph_result import learned_behind
from uci_causal.formats.graph_reader import read_graph

CONFOUNDED = expected_rows(np.einsum("ahb,hdc->abcd", blur(0.9)[SUM], blur(0.9)[SUM]), "abcd", 8000)


def written(result):
    return {f"{e.source} {e.direction} {e.target}" for e in result.edges.itertuples()}


def ancestral_graph(dag, observed):
    """The heads of the true MAG: (a, b) maps to whether b is no ancestor of a."""
    causes = {node: nx.ancestors(dag, node) for node in observed}
    heads = {}
    for a, b in combinations(observed, 2):
        if not nx.is_d_separator(dag, a, b, (causes[a] | causes[b]) & set(observed) - {a, b}):
            heads[a, b], heads[b, a] = b not in causes[a], a not in causes[b]
    return heads


def is_ancestral(heads):
    arrows = nx.DiGraph([(a, b) for a, b in heads if not heads[b, a]])
    return not any(
        heads[b, a] and a in arrows and b in arrows and nx.has_path(arrows, a, b) for a, b in heads
    )


def with_latents(heads, nodes):
    dag = nx.empty_graph(nodes, nx.DiGraph)
    for a, b in heads:
        if heads[a, b]:
            dag.add_edge(frozenset((a, b)) if heads[b, a] else a, b)
    return dag


def pag_by_reversals(dag, observed):
    """List the equivalent MAGs, and keep the marks that all share.

    Changing one mark at a time reaches them all (Zhang and Spirtes, 2005). A change is accepted by
    the definition: the graph stays ancestral, and each unlinked pair keeps a set that separates it.
    """
    first = ancestral_graph(dag, observed)
    facts = [
        (a, b, (nx.ancestors(dag, a) | nx.ancestors(dag, b)) & set(observed) - {a, b})
        for a, b in combinations(observed, 2)
        if (a, b) not in first
    ]
    members, seen = [first], {tuple(first.values())}
    for heads in members:
        for a, b in heads:
            other = heads | {(a, b): not heads[a, b]}
            if (key := tuple(other.values())) not in seen and (other[a, b] or other[b, a]):
                seen.add(key)
                wider = with_latents(other, observed)
                if is_ancestral(other) and all(nx.is_d_separator(wider, *fact) for fact in facts):
                    members.append(other)
    words = {(True,): "arrow", (False,): "tail"}
    return {pair: words.get(tuple({heads[pair] for heads in members}), "circle") for pair in first}


def hiding(dag, observed):
    oracle = Separation(dag)
    oracle.columns = observed
    return oracle


def test_true_answers_give_the_true_pag_on_a_thousand_graphs():
    rng, n_done, kinds = np.random.default_rng(0), 0, set()
    while n_done < 1000:
        n = int(rng.integers(4, 7))
        dag = random_dag(rng, n, rng.uniform(0.15, 0.45))
        dag.add_edges_from(
            (n + i, int(end)) for i in range(rng.integers(1, 4)) for end in rng.choice(n, 2, replace=False)
        )
        if len(ancestral_graph(dag, range(n))) <= 12:  # six edges: denser classes take long to list
            result = uc.fci(hiding(dag, list(range(n))))
            assert result.marks == pag_by_reversals(dag, list(range(n))), dag.edges
            n_done, kinds = n_done + 1, kinds | set(result.edges["direction"])
    assert kinds == {"->", "o->", "<->", "o-o"}


def test_true_answers_give_the_true_pag_on_larger_graphs():
    rng, n_done = np.random.default_rng(1), 0
    while n_done < 30:
        dag = random_dag(rng, 9, 0.33)
        observed = sorted(sorted(dag, key=dag.out_degree)[:-2])
        if 14 <= len(ancestral_graph(dag, observed)) <= 20:
            assert uc.fci(hiding(dag, observed)).marks == pag_by_reversals(dag, observed), dag.edges
            n_done += 1


def test_a_pair_that_only_a_distant_set_separates():
    """The example of Spirtes, Glymour and Scheines, where no set of neighbours will do."""
    dag = nx.DiGraph(["Ta", "Tb", "Ue", "Ud", "be", "da", "cb", "cd"])
    assert ("a", "e") not in uc.fci(hiding(dag, list("abcde"))).marks
    assert uc.pc(hiding(dag, list("abcde"))).skeleton.has_edge("a", "e")


@pytest.mark.parametrize("search", ["weighed", "ranked", "stable"])
def test_expected_counts(search):
    assert written(uc.fci(CONFOUNDED, search=search)) == {"a o-> b", "b <-> c", "d o-> c"}
    assert written(uc.fci(collider(), search=search)) == {"a o-> c", "b o-> c", "c -> d"}
    assert written(uc.fci(chain(), search=search)) == {"a o-o b", "b o-o c"}


def test_the_report_says_what_the_edges_mean():
    result = uc.fci(CONFOUNDED)
    assert "they share a hidden cause" in result.explain("b", "c")
    assert "b does not cause a" in result.explain("a", "b")
    assert "selection bias" in str(result)
    assert "odot" in result.plot().dot


def test_knowledge_weights_and_gaps():
    assert written(uc.fci(chain(), knowledge=uc.Knowledge(tiers=[["a"], ["b"]]))) == {"a o-> b", "b -> c"}
    assert written(uc.fci(chain(), knowledge=uc.Knowledge(required=[("c", "b")]))) == {"c -> b", "b -> a"}
    counts = CONFOUNDED.value_counts().rename("n").reset_index()
    gaps = pd.concat([counts, counts.assign(c=np.nan)])
    assert uc.fci(counts, weights="n").marks == uc.fci(gaps, weights="n").marks == uc.fci(CONFOUNDED).marks


@pytest.mark.parametrize("suffix", [".json", ".csv", ".dot", ".graphml", ".gml", ".dagitty", ".txt"])
def test_every_file_keeps_the_marks(tmp_path, suffix):
    result = uc.fci(CONFOUNDED.join(chain(8000, seed=1).add_suffix("2")))
    result.save(path := tmp_path / f"graph{suffix}")
    read = read_graph(path, result.columns, "graph").edges
    assert {min(edge, edge.flipped()) for edge in read} == {
        min(e, e.flipped()) for e in learned_behind(result).graph.edges
    }


def test_bootstrap_and_load(tmp_path):
    result = uc.bootstrap(CONFOUNDED, n_resamples=5, hidden=True)
    assert result.edges.set_index("direction").loc["<->", "bidirected"] == 1
    result.save(tmp_path / "g.json")
    assert isinstance(loaded := uc.load(tmp_path / "g.json"), uc.FCIResult)
    assert (loaded, str(loaded)) == (result, str(result))


@given(small_frames())
def test_any_frame_gives_marks_that_do_not_contradict_each_other(frame):
    result = uc.fci(frame)
    causes = nx.empty_graph(frame.columns, nx.DiGraph)
    causes.add_edges_from((a, b) for b, a in result.marks if result.marks[b, a] == "tail")
    assert not any(mark == "arrow" and nx.has_path(causes, b, a) for (a, b), mark in result.marks.items())
    assert uc.fci(frame.iloc[::-1, ::-1]) == result


def test_many_levels_are_no_evidence_against_a_collider():
    """x and y each tell of another half of z, so they are independent with z and without it."""
    lean = np.array([[4, 4, 1, 1], [1, 1, 4, 4]])
    chances = np.einsum("ax,by->xaby", lean, lean).reshape(4, 4, 4)
    frame = expected_rows(chances, "xzy", 4000)
    marks = uc.fci(frame, knowledge=uc.Knowledge(tiers=[["x"], ["z", "y"]])).marks
    assert marks["x", "z"] == "arrow"
    assert marks["y", "z"] != "tail"
