"""Adjustment sets, against the paths of the graph and the members of its class."""

from itertools import chain, combinations, product

import networkx as nx
import numpy as np
import pytest

from tests.samples import colliders, random_dag
from uci_causal.effects.drawn import by_graph
from uci_causal.graphs.adjustment import AdjustmentProblem
from uci_causal.graphs.equivalence import cpdag_of
from uci_causal.graphs.marked import MarkedGraph, edges_of_arcs


def subsets(items):
    return chain.from_iterable(combinations(items, k) for k in range(len(items) + 1))


def open_paths(dag, x, y, given):
    below = {node: {node, *nx.descendants(dag, node)} for node in dag}
    for path in nx.all_simple_paths(dag.to_undirected(as_view=True), x, y):
        if all(
            below[b] & set(given) if dag.has_edge(a, b) and dag.has_edge(c, b) else b not in given
            for a, b, c in zip(path, path[1:], path[2:], strict=False)
        ):
            yield path


def is_valid(dag, x, y, given):
    """The adjustment criterion, path by path."""
    on_causal_paths = {node for path in nx.all_simple_paths(dag, x, y) for node in path[1:]}
    if any({node, *nx.descendants(dag, node)} & set(given) for node in on_causal_paths):
        return False
    return all(nx.is_path(dag, path) for path in open_paths(dag, x, y, given))


def numbered(rng, n_nodes, density):
    return nx.convert_node_labels_to_integers(random_dag(rng, n_nodes, density))


def test_sets_agree_with_enumeration_with_latent_nodes_too():
    rng, n_without = np.random.default_rng(0), 0
    for _ in range(1000):
        dag = numbered(rng, 6, 0.4)
        x, y, *rest = rng.permutation(6).tolist()
        seen = rest[rng.integers(3) :]
        question = AdjustmentProblem(dag, x, y, frozenset([x, y, *seen]))
        valid = [own for own in subsets(seen) if is_valid(dag, x, y, own)]
        assert valid == [own for own in subsets(seen) if question.is_valid(own)]
        best = question.best()
        assert set(best) in map(set, valid) if valid else best is None
        n_without += not valid
    assert 50 < n_without < 500


def test_what_a_set_needs_and_must_avoid_and_the_open_paths_agree_with_enumeration():
    rng, n_decisive = np.random.default_rng(1), 0
    for _ in range(300):
        dag = numbered(rng, 7, 0.35)
        x, y, *rest = rng.permutation(7).tolist()
        selected = set(rest[: rng.integers(2)])
        question = AdjustmentProblem(dag, x, y, frozenset(dag), frozenset(selected))
        if selected & question.forbidden():
            continue
        paths = list(question.open_paths(()))
        assert sorted(paths) == sorted(p for p in open_paths(dag, x, y, selected) if not nx.is_path(dag, p))
        assert paths == sorted(paths, key=len)
        if (best := question.best()) is None:
            continue
        held = {*best, *selected}
        assert not any(nx.is_d_separator(dag, node, y, held - {node} | {x}) for node in best)
        free = set(rest) - question.forbidden() - selected
        assert all(nx.is_d_separator(dag, node, y, held | {x}) for node in question.widest() - held)
        decisive = {node for node in free if not is_valid(dag, x, y, held ^ {node})}
        assert question.decisive(best) & free == decisive
        n_decisive += len(decisive - held)
    assert n_decisive > 10


def test_the_narrowest_set_has_causes_of_the_outcome_and_no_instrument():
    dag = nx.DiGraph([(2, 0), (3, 0), (3, 4), (4, 1), (5, 1), (0, 1)])
    assert AdjustmentProblem(dag, 0, 1, frozenset(dag)).best() == (4, 5)


def members(dag):
    for flips in product([1, -1], repeat=len(dag.edges)):
        other = nx.DiGraph([edge[::flip] for edge, flip in zip(dag.edges, flips, strict=True)])
        other.add_nodes_from(dag)
        if nx.is_directed_acyclic_graph(other) and colliders(other) == colliders(dag):
            yield other


@pytest.mark.parametrize("seed", range(4))
def test_the_sets_of_a_cpdag_cover_its_members(seed):
    rng, n_open = np.random.default_rng(seed), 0
    for _ in range(60):
        dag = numbered(rng, 5, 0.5)
        x, y = rng.permutation(5)[:2].tolist()
        graph = MarkedGraph.of(edges_of_arcs(list(cpdag_of(dag).edges)), list(dag))
        sets = [own.given for own in by_graph(graph, x, y, list(dag)).adjustments]
        possible = [own for own in members(dag) if not own.has_edge(y, x)]
        for member in possible:
            if nx.has_path(member, x, y):
                assert any(is_valid(member, x, y, given) for given in sets)
        assert all(any(is_valid(member, x, y, given) for member in possible) for given in sets)
        n_open += len(sets) > 1
    assert n_open
