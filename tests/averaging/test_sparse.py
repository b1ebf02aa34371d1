"""Sparse and wide tables: a link must stand out among all the pairs."""

import numpy as np
import pandas as pd
import pytest

import uci_causal as uc
from benchmarks import sparse_kinds
from tests.averaging.test_weighing import tables_of
from tests.samples import expected_rows, links, weak_links
from uci_causal.comparison.sparse import sparse_table
from uci_causal.discovery.averaging.scores.tables import as_rows


def test_pure_noise_in_few_rows_has_hardly_any_link():
    counts = [len(uc.pc(sparse_kinds.noise(150, 44, seed)[0]).edges) for seed in range(3)]
    assert max(counts) <= 2


def test_among_rare_events_the_stated_probabilities_hold():
    rows = []
    for seed in range(4):
        frame, dag = sparse_table("rare-events", 120, 1000, 0.85, seed)
        edges = uc.pc(frame).edges.itertuples()
        rows += [(e.link_probability, dag.to_undirected().has_edge(e.source, e.target)) for e in edges]
    stated, is_true = np.transpose(rows)
    assert is_true.mean() >= 0.85
    assert is_true[stated >= 0.9].mean() >= 0.9


def test_the_same_evidence_is_a_link_among_few_pairs_and_chance_among_many():
    pair = expected_rows([[130, 100], [100, 130]], "xy", 460)  # p = 0.005
    noise = pd.DataFrame(np.random.default_rng(0).integers(2, size=(460, 100))).add_prefix("noise")
    assert links(uc.pc(pair)) == {"x-y"}
    among_many = uc.pc(pair.join(noise))
    assert "x-y" not in links(among_many)
    assert "many pairs" in among_many.explain("x", "y")


def test_a_parent_of_noise_gains_nothing_from_its_many_levels():
    """A Bayes factor has a mean of 1 under independence, so its logarithm is negative on average."""
    gains = []
    for seed in range(10):
        codes = np.minimum(200, np.random.default_rng(seed).zipf(1.3, (1500, 2)))
        tables, _ = tables_of(pd.DataFrame(codes).astype(str))
        gains.append(np.subtract(*tables(as_rows([(0, [1]), (0, [])]))))
    assert np.mean(gains) < 0


def test_a_wide_table_is_told_its_false_links_and_gets_no_firm_arrows():
    result = uc.pc(sparse_kinds.abundances(75, 250, 0)[0])
    assert "of them may be false. fdr=0.1" in str(result)
    assert "dense" not in str(result)
    assert not result.edges["stated"].any()
    assert any("cannot tell which way" in warning for warning in result.warnings)


def test_plain_pc_warns_that_most_links_of_wide_noise_are_false():
    result = uc.pc(sparse_kinds.noise(100, 100, 0)[0], search="pc")
    (warning,) = (text for text in result.warnings if "may be false" in text)
    assert f"about {len(result.edges)} of them" in warning or f"about {len(result.edges) - 1} of" in warning


def test_the_seed_hardly_moves_a_probability():
    def probabilities(seed):
        result = uc.pc(weak_links(16, 600, 0)[0], seed=seed)
        rows = [*result.edges[["source", "target", "link_probability"]].to_numpy()]
        rows += [*result.near_misses[["x", "y", "link_probability"]].to_numpy()]
        return pd.Series({frozenset(ends): chance for *ends, chance in rows})

    assert probabilities(0).sub(probabilities(1)).abs().max() == pytest.approx(0, abs=0.15)
