"""Graph rules against the enumeration of all orientations."""

from itertools import product

import networkx as nx
import numpy as np
import pytest

from tests.samples import arrows, colliders, links, random_dag
from uci_causal.graphs.distances import Scores, score
from uci_causal.graphs.equivalence import cpdag_of, extend
from uci_causal.graphs.implications import as_pdag
from uci_causal.graphs.marked import MarkedGraph, edges_of_arcs
from uci_causal.graphs.meek import propagate


def extensions(graph, wanted_colliders):
    """Every DAG with the skeleton and arrows of `graph`, and exactly these colliders."""
    lines = [(a, b) for a, b in graph.edges if a < b and graph.has_edge(b, a)]
    dags = (nx.DiGraph([*arrows(graph), *choice]) for choice in product(*((e, e[::-1]) for e in lines)))
    return [dag for dag in dags if nx.is_directed_acyclic_graph(dag) and colliders(dag) == wanted_colliders]


def pdag_of(graph, n_nodes):
    return as_pdag(MarkedGraph.of(edges_of_arcs(graph.edges), range(n_nodes)))


def partly_directed(dag, kept):
    return nx.compose(dag, nx.DiGraph([(b, a) for a, b in dag.edges if (a, b) not in kept]))


@pytest.mark.parametrize("seed", range(40))
def test_cpdag_is_the_union_of_the_equivalent_dags(seed):
    dag = random_dag(np.random.default_rng(seed), 5, 0.55)
    equivalent = extensions(partly_directed(dag, ()), colliders(dag))
    assert set(cpdag_of(dag).edges) == {edge for other in equivalent for edge in other.edges}


@pytest.mark.parametrize("seed", range(150))
def test_meeks_rules_find_all_that_known_arrows_imply(seed):
    rng = np.random.default_rng(seed)
    dag = random_dag(rng, 5, 0.7)
    known = partly_directed(dag, arrows(cpdag_of(dag)) | {edge for edge in dag.edges if rng.random() < 0.3})
    graph = pdag_of(known, 5)
    propagate(graph)
    shared = set.intersection(*(set(other.edges) for other in extensions(known, colliders(dag))))
    assert set(graph.arrows()) == shared


@pytest.mark.parametrize("seed", range(80))
def test_an_extension_is_consistent_whenever_one_exists(seed):
    rng = np.random.default_rng(seed)
    dag = random_dag(rng, 6, 0.45)
    graph = partly_directed(dag, {edge for edge in dag.edges if rng.random() < 0.4})
    edges, consistent = extend(pdag_of(graph, 6))
    found = nx.DiGraph(edges)
    assert nx.is_directed_acyclic_graph(found)
    assert links(found) == links(graph)
    assert arrows(graph) <= set(edges)
    assert consistent == bool(extensions(graph, colliders(graph))) == (colliders(found) == colliders(graph))


def test_scores_count_pairs():
    truth = nx.DiGraph(["ab", "bc", "cd", "dc", "de"])
    learned = nx.DiGraph(["ab", "cb", "cd", "ae", "ea", "be"])
    assert score(*(MarkedGraph.of(edges_of_arcs(g.edges)) for g in (learned, truth))) == Scores(
        precision=3 / 5, recall=3 / 4, f1=6 / 9, shd=5
    )
