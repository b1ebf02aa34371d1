"""The score against its formula, and the sampler against the enumeration of all orders."""

from collections import Counter
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import gammaln, logsumexp

from tests.graphs.test_graphs import extensions, partly_directed
from tests.samples import arrows, collider, colliders, random_dag
from uci_causal.data.coding.encoding import encode
from uci_causal.discovery.averaging.candidates import Candidates, Dags
from uci_causal.discovery.averaging.chains import Chains
from uci_causal.discovery.averaging.consensus import best_member
from uci_causal.discovery.averaging.exact import draw_exactly
from uci_causal.discovery.averaging.families import ListedFamilies
from uci_causal.discovery.averaging.frequencies import Marks
from uci_causal.discovery.averaging.kernels.space import MASK, SLOTS
from uci_causal.discovery.averaging.scores.tables import POWERS, Tables, as_rows
from uci_causal.discovery.hyperparameters import ADDITIVE_STRENGTHS, STRENGTHS
from uci_causal.execution.workers import Workers
from uci_causal.graphs.equivalence import class_of, cpdag_of
from uci_causal.independence.strata import Strata
from uci_causal.options import Coding


def dirichlet_multinomial(counts, prior):
    totals = np.broadcast_to(prior, counts.shape).sum(axis=1)
    return (gammaln(counts + prior) - gammaln(prior)).sum() - (
        gammaln(counts.sum(axis=1) + totals) - gammaln(totals)
    ).sum()


def tables_of(frame):
    strata = Strata(encode(frame, Coding()))
    workers = Workers(strata, 1)
    return Tables(strata, workers, np.arange(frame.shape[1])), workers


def all_families(frame, required=()):
    n = frame.shape[1]
    tables, workers = tables_of(frame)
    families = ListedFamilies(tables, Candidates(n, required), n - 1)
    families.candidates.offer((x, y, -1.0) for x, y in permutations(range(n), 2) if (x, y) not in required)
    families.score_of(
        (y, parents)
        for y in range(n)
        for k in range(n)
        for parents in combinations(families.candidates.bits[y], k)
    )
    return families, workers


@pytest.mark.parametrize("levels", [(2, 2, 3), (4, 5, 3), (6, 90, 90)], ids=["small", "larger", "hashed"])
@pytest.mark.parametrize("parents", [(), (1,), (2, 1)])
def test_scores_equal_the_formula_with_gaps_as_levels_of_a_parent(levels, parents):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(levels, size=(900, 3)) // rng.integers(1, 3, (900, 1)))
    frame = frame.mask(rng.random(frame.shape) < 0.1)
    found = tables_of(frame)[0]._scored(as_rows([(0, parents)]), fit_all=False)[0, 0]
    seen = frame.dropna(subset=0).fillna(-1).assign(all=0)
    counts = seen.groupby(["all", *parents])[0].value_counts().unstack(fill_value=0).to_numpy()
    centres = [(counts.sum(axis=0) + 0.5) ** power for power in POWERS]
    expected = [dirichlet_multinomial(counts, s * m / m.sum()) for m, s in product(centres, STRENGTHS)]
    assert found == pytest.approx(logsumexp(expected) - np.log(len(expected)), abs=1e-4)


def test_the_additive_centre_fits_a_logistic_table():
    a, b = np.indices((2, 3)).reshape(2, -1)
    ones = np.rint(4000 / (1 + np.exp(1 - 1.2 * a - 0.5 * b))).astype(int)
    counts = np.column_stack([4000 - ones, ones])
    frame = pd.DataFrame({"a": np.repeat(a, 2), "b": np.repeat(b, 2), "y": [0, 1] * 6})
    tables, _ = tables_of(frame.loc[frame.index.repeat(counts.ravel())])
    expected = [dirichlet_multinomial(counts, s * counts / 4000) for s in ADDITIVE_STRENGTHS]
    found = tables._scored(as_rows([(2, [0, 1])]), fit_all=False)[0, 1]
    assert found == pytest.approx(logsumexp(expected) - np.log(len(expected)), abs=0.1)


def test_a_family_scores_alike_whatever_was_scored_before():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(4, size=(500, 3)))
    frame[3] = frame.sum(axis=1) + rng.logistic(size=500) > 4
    alone, after = (tables_of(frame)[0] for _ in range(2))
    after(as_rows([(3, []), (3, [1]), (2, [0, 3]), (3, [0, 2])]))
    family = as_rows([(3, [0, 1, 2])])
    assert alone(family) == after(family) > alone._scored(family, fit_all=False)[0, 0]


@pytest.mark.parametrize("exactly", [False, True])
@pytest.mark.parametrize("required", [[], [(3, 0)]])
def test_the_chains_and_the_exact_sum_sample_the_posterior(required, exactly):
    families, workers = all_families(collider(40), required)
    live, expected = np.flatnonzero(families.live), Counter()
    for order in permutations(range(4)):
        if all(order.index(a) < order.index(b) for a, b in required):
            allowed = [
                sum(families.candidates.bits[y].get(x, 0) for x in order[: order.index(y)]) for y in range(4)
            ]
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
    if exactly:
        dags = draw_exactly(families.candidates, families.subset_scores(), 20_000)
    else:
        dags = Dags.join(Chains(workers, families.candidates).run(families.target(), 3.0, 20, 5000))
    visited = dags.masks | np.arange(4) << SLOTS
    assert [(visited == key).sum() / len(visited) for key in families.keys[live]] == pytest.approx(
        [4 * expected[f] / expected.total() for f in live], abs=0.02
    )


@pytest.mark.parametrize("seed", range(60))
def test_compelled_arrows_are_those_of_the_cpdag(seed):
    dag = random_dag(np.random.default_rng(seed), 7, 0.4)
    candidates = Candidates(7, list(dag.edges)[:2])
    candidates.offer((x, y, 0) for x, y in permutations(range(7), 2) if (x, y) not in list(dag.edges)[:2])
    masks = np.array([[sum(candidates.bits[y].get(x, 0) for x in dag.predecessors(y)) for y in range(7)]])
    positions = np.argsort(list(nx.topological_sort(dag)))[None].astype(float)
    marks = Marks(candidates, np.zeros((7, 7), bool))
    shares = marks.by_pair(marks.count(Dags(masks, positions)))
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
