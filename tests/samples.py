"""Data and graphs with a known structure."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
from hypothesis import strategies as st

COLLIDER = {("a", "c"), ("b", "c"), ("c", "d")}  # the arrows of `collider`


def noisy(values, rng, noise=0.3, n_levels=3):
    return np.where(rng.random(len(values)) < noise, rng.integers(n_levels, size=len(values)), values)


def blur(kept, n_levels=3):
    """The chances of a noisy copy: `kept` on the diagonal, and the rest shared."""
    return np.where(np.eye(n_levels), kept, (1 - kept) / (n_levels - 1))


def expected_rows(chances, names, n, seed=0):
    """A frame in which each combination has its expected count, so no test of it needs luck."""
    expected = n * np.ravel(chances) / np.sum(chances)
    counts = np.floor(expected + 1e-9).astype(int)
    counts[np.argsort(counts - expected, kind="stable")[: n - counts.sum()]] += 1
    rows = np.indices(np.shape(chances)).reshape(len(names), -1).T.repeat(counts, axis=0)
    return pd.DataFrame(np.random.default_rng(seed).permutation(rows), columns=list(names))


SUM = np.add.outer([0, 1], [0, 1])  # of two binary parents


def chain(n=600, seed=0):
    """a → b → c"""
    return expected_rows(np.einsum("ab,bc->abc", blur(0.8), blur(0.8)), "abc", n, seed)


def collider(n=800, seed=0):
    """a → c ← b, and c → d"""
    return expected_rows(np.einsum("abc,cd->abcd", blur(0.8)[SUM], blur(0.8)), "abcd", n, seed)


def binary_network(dag, n):
    """Expected counts in which each parent adds to the chance of a 1."""
    cells = np.indices([2] * len(dag))
    chances = np.ones(cells.shape[1:])
    for node in dag:
        parents = list(dag.predecessors(node))
        one = 0.15 + 0.7 * cells[parents].mean(axis=0) if parents else 0.5
        chances *= np.where(cells[node], one, 1 - one)
    counts = np.rint(n * chances).astype(int)
    return pd.DataFrame(cells.reshape(len(dag), -1).T).assign(n=counts.ravel())


def independent(n_rows, n_columns, seed=0):
    """Independent columns with skewed margins."""
    rng = np.random.default_rng(seed)
    chances = [np.arange(1.0, size + 1) ** -2 for size in rng.integers(2, 9, n_columns)]
    return pd.DataFrame({f"v{i}": rng.choice(len(p), n_rows, p=p / p.sum()) for i, p in enumerate(chances)})


def weak_links(n_columns, n_rows, seed):
    """Five-point items, half of the pairs linked by a faint slope, and their DAG."""
    rng = np.random.default_rng(seed)
    dag, columns = random_dag(rng, n_columns, 0.5), {}
    for y in nx.topological_sort(dag):
        latent = rng.normal(size=n_rows)
        for x in dag.predecessors(y):
            latent += rng.choice([-1, 1]) * rng.uniform(0.08, 0.25) * (columns[x] - 2) / 1.2
        columns[y] = np.digitize(latent, [-1.2, -0.4, 0.4, 1.2])
    return pd.DataFrame(columns).sort_index(axis=1), dag


def sticky(n_rows, rng, n_levels=3):
    """A state that is drawn anew one time in ten."""
    renewed = np.where(rng.random(n_rows) < 0.9, 0, np.arange(n_rows))
    return rng.integers(n_levels, size=n_rows)[np.maximum.accumulate(renewed)]


def links(graph):
    """The skeleton of a graph or a result, as text such as {"a-b"}."""
    return {"-".join(sorted(map(str, edge))) for edge in getattr(graph, "skeleton", graph).edges}


def arrows(graph):
    return {(a, b) for a, b in graph.edges if not graph.has_edge(b, a)}


def colliders(graph):
    directed = nx.DiGraph(arrows(graph))
    return {
        (frozenset((x, y)), z)
        for z in directed
        for x, y in combinations(directed.predecessors(z), 2)
        if not graph.has_edge(x, y) and not graph.has_edge(y, x)
    }


def random_dag(rng, n_nodes, density):
    dag = nx.empty_graph(n_nodes, nx.DiGraph)
    order = rng.permutation(n_nodes).tolist()
    dag.add_edges_from(pair for pair in combinations(order, 2) if rng.random() < density)
    return dag


class Separation:
    """Answers from d-separation in a DAG."""

    def __init__(self, dag):
        self.dag, self.columns = dag, list(dag)

    def independent(self, x, y, given, alpha):
        return nx.is_d_separator(self.dag, x, y, set(given))


@st.composite
def small_frames(draw):
    """Up to six columns that copy, blur or ignore earlier ones, some with missing values."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, columns = draw(st.sampled_from([1, 3, 8, 40, 150, 400])), []
    for _ in range(draw(st.integers(1, 6))):
        n_levels = draw(st.sampled_from([1, 2, 3, 5, 30]))
        parents = sum((column for column in columns if draw(st.booleans())), np.zeros(n, int))
        columns.append(
            noisy(np.minimum(parents, n_levels - 1), rng, draw(st.sampled_from([0, 0.2, 1])), n_levels)
        )
    frame = pd.DataFrame(dict(zip("abcdef", columns, strict=False)))
    return frame.mask(rng.random(frame.shape) < draw(st.sampled_from([0, 0, 0.1])))
