import networkx as nx
import numpy as np
import pandas as pd
import pytest

import uci_causal as uc
from tests.samples import COLLIDER, arrows, chain, collider, independent, links


def test_a_clear_graph_is_stable_and_is_the_consensus():
    stability = uc.bootstrap(collider(2000), n_resamples=20)
    assert set(stability.consensus.edges) == set(stability.cpdag.edges) == COLLIDER
    assert stability.edges["frequency"].tolist() == [1, 1, 1]
    table = stability.frequencies
    assert np.allclose(table["frequency"], table[["forward", "backward", "undirected"]].sum(axis=1))
    assert "100%" in str(stability)
    assert "20 resamples" in stability.plot().dot
    assert not arrows(uc.bootstrap(chain(), n_resamples=10).consensus)


def test_independent_columns_stay_apart_where_rows_drawn_twice_would_link_them():
    frame = pd.DataFrame(np.random.default_rng(0).integers(8, size=(200, 10)))
    options = {"search": "stable", "max_depth": 0}
    stability = uc.bootstrap(frame, n_resamples=20, **options)
    with_replacement = uc.pc(frame.sample(frac=1, replace=True, random_state=0), **options)
    assert stability.frequencies["frequency"].sum() / 45 < 0.08
    assert len(with_replacement.edges) / 45 > 0.8
    assert not links(uc.bootstrap(independent(300, 10), n_resamples=20).consensus)


def test_frequencies_ignore_threads_order_and_weights(child):
    frame = child.data.iloc[:250, :8]
    expected = uc.bootstrap(frame, n_resamples=8, n_jobs=1)
    assert uc.bootstrap(frame.iloc[::-1, ::-1], n_resamples=8, n_jobs=3) == expected
    table = frame.value_counts().rename("n").reset_index()
    pd.testing.assert_frame_equal(
        uc.bootstrap(table, n_resamples=8, weights="n").frequencies, expected.frequencies
    )
    # Every resample gives those eight columns the same graph, so the seed shows only among more.
    first, second = (uc.bootstrap(child.data.head(250), n_resamples=8, seed=seed) for seed in (0, 1))
    assert not first.frequencies.equals(second.frequencies)


def test_knowledge_holds_in_the_consensus_and_all_is_saved(child, tmp_path):
    knowledge = uc.Knowledge(required=[("Age", "LVH")], tiers=[["Disease"], ["DuctFlow", "LungFlow"]])
    stability = uc.bootstrap(child.data.head(300), n_resamples=10, threshold=0.1, knowledge=knowledge)
    directed = arrows(stability.consensus)
    assert {("Age", "LVH"), ("Disease", "DuctFlow")} <= directed
    assert nx.is_directed_acyclic_graph(nx.DiGraph(directed))
    stability.save(tmp_path / "s.json")
    assert uc.load(tmp_path / "s.json") == stability != uc.pc(child.data.head(300), knowledge=knowledge)


@pytest.mark.parametrize("options", [{"n_resamples": 0}, {"fraction": 1}, {"threshold": 0}])
def test_bad_options_are_refused(options):
    with pytest.raises(uc.InputError, match=next(iter(options))):
        uc.bootstrap(chain(), **options)


def test_the_consensus_gives_a_dag():
    stability = uc.bootstrap(chain(), n_resamples=4)
    with pytest.warns(uc.UCIWarning, match="leaves 2 directions open"):
        dag = stability.to_dag(consensus=True)
    assert (links(dag), len(dag.edges)) == (links(stability.consensus), 2)
    assert dag.in_degree("b") < 2
    assert set(stability.to_dag().edges) == set(uc.pc(chain()).to_dag().edges)
    strict = uc.bootstrap(chain(40), n_resamples=10, fraction=0.3, threshold=1)
    assert links(strict.to_dag(consensus=True)) == links(strict.consensus) < links(strict.to_dag())
