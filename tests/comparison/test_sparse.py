"""The sparse tables are what their descriptions say."""

import networkx as nx
import numpy as np
import pytest

from uci_causal.comparison.sparse import SPARSE, sparse_table


@pytest.mark.parametrize("kind", SPARSE)
def test_the_dag_has_its_share_of_noise_and_does_not_depend_on_the_rows(kind):
    frame, dag = sparse_table(kind, 40, 100, 0.75, seed=3)
    assert frame.shape == (100, 40)
    assert nx.number_of_isolates(dag) == 30
    assert nx.is_directed_acyclic_graph(dag)
    assert max(degree for _, degree in dag.in_degree) <= 2
    assert list(sparse_table(kind, 40, 50, 0.75, seed=3)[1].edges) == list(dag.edges)
    assert sparse_table(kind, 40, 100, 0.75, seed=3)[0].equals(frame)


def test_rare_events_are_rare_and_set_off_their_children():
    frame, dag = sparse_table("rare-events", 20, 100_000, 0.5, seed=0)
    frame = frame.astype(int)
    assert frame[list(nx.isolates(dag))].mean().between(0.004, 0.032).all()
    assert all(frame[child][frame[parent] == 1].mean() > 0.17 for parent, child in dag.edges)


def test_the_shares_of_a_long_tail_fall_as_a_power_of_the_rank():
    frame, _ = sparse_table("long-tails", 5, 100_000, 1.0, seed=0)
    for _, column in frame.items():
        counts = column.value_counts(sort=False).to_numpy()
        assert 8 <= len(counts) <= 29
        assert counts[:4] / counts[0] == pytest.approx(np.arange(1.0, 5) ** -1.6, rel=0.06)
