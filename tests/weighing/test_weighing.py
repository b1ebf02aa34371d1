"""The score against its formula, and the sampler against the enumeration of all orders."""

from collections import Counter
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import gammaln

from tests.graphs.test_graphs import extensions, partly_directed
from tests.samples import arrows, collider, colliders, random_dag
from uci_causal.data.coding import encode
from uci_causal.execution.workers import Workers
from uci_causal.graphs.equivalence import class_of, cpdag_of
from uci_causal.independence.engine import Engine
from uci_causal.options import Coding
from uci_causal.weighing.chains import Chains
from uci_causal.weighing.consensus import best_member
from uci_causal.weighing.families import MASK, SLOTS, Families
from uci_causal.weighing.frequencies import frequencies
from uci_causal.weighing.kernels.likelihood import FITTED_STRENGTHS, N_FIXED, N_PRIORS, POWERS, STRENGTHS
from uci_causal.weighing.scores.tables import Tables, score_part


def dirichlet_multinomial(counts, prior):
    totals = np.broadcast_to(prior, counts.shape).sum(axis=1)
    return (gammaln(counts + prior) - gammaln(prior)).sum() - (
        gammaln(counts.sum(axis=1) + totals) - gammaln(totals)
    ).sum()


def all_families(frame):
    engine, n = Engine(encode(frame, Coding())), frame.shape[1]
    families = Families(Tables(engine, Workers(engine, 1)), [[]] * n, n - 1)
    families.offer(permutations(range(n), 2), -1.0)
    families.add(
        y << SLOTS | sum(bits)
        for y in range(n)
        for k in range(n)
        for bits in combinations(families.bits[y].values(), k)
    )
    return families, Workers(engine, 1)


@pytest.mark.parametrize("levels", [(2, 2, 3), (4, 5, 3), (6, 90, 90)], ids=["small", "larger", "hashed"])
@pytest.mark.parametrize("parents", [(), (1,), (2, 1)])
def test_scores_equal_the_formula_with_gaps_as_levels_of_a_parent(levels, parents):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(levels, size=(900, 3)) // rng.integers(1, 3, (900, 1)))
    frame = frame.mask(rng.random(frame.shape) < 0.1)
    (found,) = score_part(Engine(encode(frame, Coding())), np.array([[0, *parents, -1]], np.int32))
    seen = frame.dropna(subset=0).fillna(-1).assign(all=0)
    counts = seen.groupby(["all", *parents])[0].value_counts().unstack(fill_value=0).to_numpy()
    centres = [(counts.sum(axis=0) + 0.5) ** power for power in POWERS]
    expected = [dirichlet_multinomial(counts, s * m / m.sum()) for m, s in product(centres, STRENGTHS)]
    assert found[:N_FIXED] == pytest.approx(expected, abs=1e-4)


def test_the_additive_centre_fits_a_logistic_table():
    a, b = np.indices((2, 3)).reshape(2, -1)
    ones = np.rint(4000 / (1 + np.exp(1 - 1.2 * a - 0.5 * b))).astype(int)
    counts = np.column_stack([4000 - ones, ones])
    frame = pd.DataFrame({"a": np.repeat(a, 2), "b": np.repeat(b, 2), "y": [0, 1] * 6, "n": counts.ravel()})
    (found,) = score_part(Engine(encode(frame, Coding(weights="n"))), np.array([[2, 0, 1]], np.int32))
    expected = [dirichlet_multinomial(counts, s * counts / 4000) for s in FITTED_STRENGTHS]
    assert found[N_FIXED:N_PRIORS] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("required", [[], [(3, 0)]])
def test_the_chains_sample_the_posterior(required):
    families, workers = all_families(collider(40))
    live, expected = np.flatnonzero(families.live), Counter()
    for order in permutations(range(4)):
        if all(order.index(a) < order.index(b) for a, b in required):
            allowed = [sum(families.bits[y][x] for x in order[: order.index(y)]) for y in range(4)]
            own = [
                [
                    f
                    for f in live
                    if families.keys[f] >> SLOTS == y and families.keys[f] & MASK & ~allowed[y] == 0
                ]
                for y in range(4)
            ]
            weights = [np.exp(families.scores[numbers]) for numbers in own]
            whole = np.prod([w.sum() for w in weights])
            for numbers, w in zip(own, weights, strict=True):
                expected.update(dict(zip(numbers, whole * w / w.sum(), strict=True)))
    visited = Chains(families, workers, required, 4, 0).run(3.0, 20, 5000).families
    found = np.bincount(visited.ravel(), minlength=len(families.keys)) / len(visited)
    assert found[live] == pytest.approx([4 * expected[f] / expected.total() for f in live], abs=0.02)


@pytest.mark.parametrize("seed", range(60))
def test_compelled_arrows_are_those_of_the_cpdag(seed):
    dag = random_dag(np.random.default_rng(seed), 7, 0.4)
    parents = np.array([[[*dag.predecessors(y), *[-1] * (6 - dag.in_degree(y))] for y in range(7)]], np.int32)
    positions = np.argsort(list(nx.topological_sort(dag)))[None].astype(float)
    shares = frequencies(parents, positions, np.zeros((7, 7), bool))
    compelled = {pair if own.forward else pair[::-1] for pair, own in shares.items() if not own.undirected}
    assert (compelled, len(shares)) == (arrows(cpdag_of(dag)), dag.number_of_edges())


@pytest.mark.parametrize("seed", range(20))
def test_the_best_dag_is_the_best_of_its_class(seed):
    rng = np.random.default_rng(seed)
    families, _ = all_families(pd.DataFrame(rng.integers([2, 3, 4, 5, 3], size=(80, 5)).cumsum(axis=1) % 4))
    dag = random_dag(rng, 5, 0.6)

    def score(edges):
        return sum(families.score_of([(y, frozenset(a for a, b in edges if b == y)) for y in range(5)]))

    best = best_member(class_of(5, list(dag.edges)), list(dag.edges), families)
    others = extensions(partly_directed(dag, ()), colliders(dag))
    assert score(best) == pytest.approx(max(score(other.edges) for other in others))
