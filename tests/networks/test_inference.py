import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

import uci_causal as uc
from tests.networks.references import joint, random_network, with_gaps
from uci_causal.networks import inference
from uci_causal.networks.record import Fitted
from uci_causal.networks.states import States


@settings(max_examples=40)
@given(
    st.integers(0, 10**6), st.integers(1, 7), st.sampled_from([0, 0.2, 0.6]), st.sampled_from([0, 300, 1e9])
)
def test_answers_equal_those_of_the_joint_table_however_rows_are_grouped(seed, n_columns, share, per_pocket):
    rng = np.random.default_rng(seed)
    network = random_network(rng, range(n_columns))
    rows = with_gaps(network.simulate(40, seed), share, rng)
    table = joint(network)
    cells = [
        [slice(None) if code < 0 else [code] for code in row]
        for row in rows.apply(lambda c: c.cat.codes).values
    ]

    def chance(cell):
        return table[np.ix_(*(np.arange(n)[part] for n, part in zip(table.shape, cell, strict=True)))]

    given_others = np.array(
        [chance([slice(None), *cell[1:]]).sum(tuple(range(1, n_columns))) for cell in cells]
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inference, "_CELLS_PER_POCKET", per_pocket)
        patch.setattr(inference, "_CELLS_AT_ONCE", 500)
        assert network.score(rows) == pytest.approx(np.mean([np.log(chance(cell).sum()) for cell in cells]))
        found = network.predict_proba(rows, 0).to_numpy()
    assert found == pytest.approx(given_others / given_others.sum(axis=1, keepdims=True))


def test_simulated_rows_follow_the_joint_table_and_the_seed():
    network = random_network(np.random.default_rng(3), range(4))
    rows = network.simulate(50_000, seed=1)
    counts = rows.groupby(list(rows), observed=False).size()
    assert chisquare(counts, 50_000 * joint(network).ravel()).pvalue > 0.001
    assert rows.equals(network.simulate(50_000, seed=1))
    assert not rows.equals(network.simulate(50_000, seed=2))


def coins(parents, table):
    states = tuple(States(i, (0, 1)) for i in range(len(parents)))
    tables = tuple(np.broadcast_to(table if causes else 0.5, (2,) * (len(causes) + 1)) for causes in parents)
    return uc.Network(Fitted(states, tuple(parents), tables))


def test_a_product_of_hundreds_of_small_chances_does_not_underflow():
    star = coins([(), *[(0,)] * 401], np.array([[0.999, 0.001], [0.001, 0.999]]))
    row = pd.DataFrame([{i: i % 2 for i in range(1, 402)}])
    assert star.predict_proba(row, 0).to_numpy()[0] == pytest.approx([0.001, 0.999])
    assert star.score(row) == pytest.approx(200 * np.log(0.999 * 0.001) + np.log(0.5))


def test_an_inference_past_the_limit_is_refused_and_more_evidence_is_a_way_out():
    pairs = list(nx.complete_graph(32).edges)
    network = coins([*[()] * 32, *pairs], np.array([0.3, 0.7]))
    children = dict.fromkeys(range(32, 32 + len(pairs)), 1)
    with pytest.raises(uc.InputError, match=r"limit is [\d,]+. Give the values of more columns"):
        network.query(0, children)
    assert network.query(0, children | dict.fromkeys(range(10, 32), 0)).tolist() == pytest.approx([0.5, 0.5])


def test_what_the_network_rules_out_is_refused():
    copies = coins([(), (0,), (1,), ()], np.eye(2))
    with pytest.raises(uc.InputError, match=r"evidence .* impossible"):
        copies.query(3, {0: 0, 2: 1})
    with pytest.raises(uc.InputError, match=r"row \{0: 0, 2: 1\} to be impossible"):
        copies.predict(pd.DataFrame({0: [1, 0], 2: [1, 1]}), 1)
    assert copies.score(pd.DataFrame({0: [0], 2: [1]})) == -np.inf
