from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import uci_causal as uc
from tests import samples
from tests.samples import (
    COLLIDER,
    SUM,
    Separation,
    arrows,
    blur,
    chain,
    collider,
    colliders,
    expected_rows,
    links,
    noisy,
    small_frames,
)
from uci_causal.discovery import budget
from uci_causal.graphs.equivalence import cpdag_of

every_search = pytest.mark.parametrize("search", ["weighed", "ranked", "stable"])


class Listed:
    """Independent exactly where listed, as in {"ac|b"}."""

    def __init__(self, columns, facts):
        self.columns, self.facts = list(columns), facts

    def independent(self, x, y, given, alpha):
        return f"{min(x, y)}{max(x, y)}|{''.join(sorted(given))}" in self.facts


@pytest.mark.parametrize("search", ["ranked", "stable"])
def test_d_separation_gives_the_true_cpdag_on_a_thousand_dags(search):
    rng = np.random.default_rng(0)
    for _ in range(1000):
        dag = samples.random_dag(rng, int(rng.integers(2, 10)), rng.uniform(0.1, 0.6))
        result = uc.pc(Separation(dag), search=search)
        assert set(result.cpdag.edges) == set(cpdag_of(dag).edges), dag.edges
        assert not result.conflicts
        assert colliders(result.to_dag()) == colliders(dag)


@every_search
@pytest.mark.parametrize("seed", range(25))
def test_expected_counts_give_the_true_cpdag_with_the_rules_on_data_in_force(search, seed):
    dag = samples.random_dag(np.random.default_rng(seed), 6, 0.35)
    result = uc.pc(samples.binary_network(dag, 10**6), weights="n", search=search)
    assert set(result.cpdag.edges) == set(cpdag_of(dag).edges)


@every_search
def test_a_chain_stays_undirected_and_a_collider_is_found(search):
    result = uc.pc(chain(), search=search)
    assert (links(result), arrows(result.cpdag)) == ({"a-b", "b-c"}, set())
    assert result.separating_sets == {frozenset("ac"): ("b",)}
    assert set(uc.pc(collider(), search=search).cpdag.edges) == COLLIDER


@pytest.mark.parametrize("statistic", ["uci", "wuci", "wuci-adaptive"])
def test_the_batched_search_finds_the_links_of_the_plain_loop(child, statistic):
    oracle = uc.Oracle(child.data.head(400), statistic=statistic)
    own = SimpleNamespace(columns=oracle.columns, independent=oracle.independent)
    assert links(uc.pc(oracle, search="pc")) == links(uc.pc(own, search="pc"))


def test_pc_is_another_name_for_stable():
    assert uc.pc(collider(), search="pc") == uc.pc(collider(), search="stable")


def test_colliders_that_conflict_equally_stay_undirected_and_are_listed():
    result = uc.pc(Listed("abcd", {"ac|", "bd|", "ad|"}))
    assert result.conflicts == (("a", "b", "c"), ("b", "c", "d"))
    assert not arrows(result.cpdag)
    assert "conflicts" in result.explain("b", "c")


@pytest.mark.parametrize("names", ["abcd", "dcba"])
def test_the_stronger_of_two_conflicting_colliders_wins(names):
    """a → b ← hidden → c ← d. The stronger collider is the one whose middle ties its ends more."""
    chances = np.einsum("ahb,hdc->abcd", blur(0.96)[SUM], blur(0.6)[SUM])

    def tie(xzy):
        return sum(stats.chi2_contingency(xzy[:, z], False, lambda_=0).statistic for z in range(3))

    assert tie(chances.sum(axis=0)) > 1.2 * tie(chances.sum(axis=3))
    a, b, c, d = names
    result = uc.pc(expected_rows(chances, names, 10_000), search="ranked")
    assert links(result) == {"a-b", "b-c", "c-d"}
    assert colliders(result.cpdag) == {(frozenset((b, d)), c)}
    assert result.conflicts == ((min(a, c), b, max(a, c)),)


def test_to_dag_warns_when_no_extension_exists():
    result = uc.pc(Listed("abcd", {"ac|bd", "bd|ac"}))  # a square with no collider
    with pytest.warns(uc.UCIWarning, match="No DAG"):
        dag = result.to_dag()
    assert nx.is_directed_acyclic_graph(dag)
    assert links(dag) == links(result) == {"a-b", "b-c", "c-d", "a-d"}


def test_max_depth_says_when_it_cut_the_search_short():
    with pytest.warns(uc.UCIWarning, match="max_depth=0 cut"):
        assert links(uc.pc(chain(), search="ranked", max_depth=0)) == {"a-b", "a-c", "b-c"}
    assert not uc.pc(chain(), max_depth=1).warnings


def test_a_dense_graph_hits_the_work_bound_and_says_so(monkeypatch):
    monkeypatch.setattr(budget, "WORK", 10**7)
    monkeypatch.setattr(budget, "FEWEST_TESTS", 10)
    rng = np.random.default_rng(0)
    hidden = rng.integers(2, size=4000)
    oracle = uc.Oracle(pd.DataFrame({i: noisy(hidden, rng, 0.5, 2) for i in range(14)}))
    with pytest.warns(uc.UCIWarning, match="work bound"):
        uc.pc(oracle, search="ranked")
    assert oracle.cache_info().tests < 10_000


@every_search
def test_independent_columns_get_fewer_edges_than_alpha_allows(search):
    counts = [len(uc.pc(samples.independent(300, 30, seed), search=search).edges) for seed in range(5)]
    assert np.mean(counts) <= (5 if search != "stable" else 0.05 * 435)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("names", ["abc", "bac", "cab"])
def test_a_relabelled_column_does_not_cut_off_its_neighbour(seed, names):
    rng = np.random.default_rng(seed)
    values, (first, copy, effect) = rng.integers(3, size=500), names
    frame = pd.DataFrame({first: values, copy: np.array(list("zyx"))[values], effect: noisy(values, rng)})
    with pytest.warns(uc.UCIWarning, match="relabels"):
        result = uc.pc(frame, search="ranked")
    assert uc.pc(frame).skeleton.degree(effect) == 1
    assert result.skeleton.has_edge(first, copy)
    (partner,) = result.skeleton[effect]
    assert "Kept by a rule" in result.explain(effect, partner)
    assert sorted(result.edges["kept_by"]) == ["rule: weak separator", "test"]


def test_a_function_of_two_columns_is_reported_and_keeps_its_effect():
    rng = np.random.default_rng(0)
    a, b = rng.integers(2, size=(2, 2000))
    with pytest.warns(uc.UCIWarning, match="'either' is a function of 'a', 'b'"):
        result = uc.pc(pd.DataFrame({"a": a, "b": b, "either": a | b, "sign": noisy(a | b, rng, 0.3, 2)}))
    assert result.determined == {"either": ("a", "b")}
    assert set(result.cpdag.edges) == {("a", "either"), ("b", "either"), ("either", "sign")}


@pytest.mark.filterwarnings("ignore::uci_causal.UCIWarning")
@pytest.mark.parametrize("search", ["pc", "ranked", "weighed"])
def test_a_column_that_is_fixed_only_where_a_third_has_values_is_no_function(search):
    rng = np.random.default_rng(0)
    a = rng.integers(2, size=2000)
    b = noisy(a, rng, 0.3, 2)
    asked = np.where(a == b, noisy(a, rng, 0.3, 2), np.nan)
    frame = pd.DataFrame({"a": a, "b": b, "asked": asked, "copy": a})
    determined = uc.pc(frame, search=search).determined
    assert "copy" in determined
    for column, others in determined.items():
        assert frame.groupby(list(others))[column].nunique().max() == 1


@pytest.mark.parametrize("answer", [0.001, None, "no"])
def test_an_oracle_that_answers_neither_yes_nor_no_is_refused(answer):
    oracle = SimpleNamespace(columns=["a", "b"], independent=lambda x, y, given, alpha: answer)
    with pytest.raises(uc.InputError, match="must return True or False"):
        uc.pc(oracle, search="pc")


def test_dependence_that_flips_sign_between_strata_keeps_its_edge():
    table = {(0, 0): [270, 30], (0, 1): [840, 360], (1, 0): [120, 1080], (1, 1): [90, 210]}
    rows = [(z, x, y, n) for (z, x), counts in table.items() for y, n in enumerate(counts)]
    frame = pd.DataFrame(rows, columns=["z", "x", "y", "n"])
    assert uc.ci_test(frame, "x", "y", "z", weights="n", statistic="wuci-pooled").p_value > 0.05
    assert "Every test" in uc.pc(frame, weights="n", search="ranked").explain("x", "y")
    result = uc.pc(frame, weights="n", search="ranked", statistic="wuci-pooled")
    assert "directions that cancel" in result.explain("x", "y")


def test_a_parent_that_shows_only_beside_another_is_restored():
    one = np.array([[0.02, 0.42], [0.5, 0.5], [0.98, 0.58]])
    chances = np.einsum("xya,abc->xyabc", blur(0.9)[SUM], np.stack([1 - one, one], axis=-1))
    frame = expected_rows(chances, ["cause", "other", "a", "b", "c"], 8000)
    assert "b-c" not in links(uc.pc(frame, search="stable"))
    result = uc.pc(frame, search="ranked")
    assert set(uc.pc(frame).cpdag.edges) == set(result.cpdag.edges)
    assert set(result.cpdag.edges) == {("cause", "a"), ("other", "a"), ("a", "c"), ("b", "c")}
    assert (
        len(uc.pc(frame[["a", "b", "c"]], search="ranked").edges) == 2
    )  # which end b joins is then undecidable
    assert "Restored by a rule" in result.explain("b", "c")


def test_evidence_is_that_of_the_named_test(child):
    data = child.data.head(300)
    result = uc.pc(data, search="stable", shortcuts=False)
    for edge in result.edges.itertuples():
        test = uc.ci_test(data, edge.source, edge.target, edge.given)
        assert (edge.p_value, edge.p_method) == (pytest.approx(test.p_value), "all draws")
        assert edge.effect_size == pytest.approx(test.effect_size, abs=1e-6)


def test_explain_adjacency_and_progress():
    messages = []
    result = uc.pc(collider(), search="ranked", progress=messages.append)
    assert "not linked. Separated given c" in result.explain("a", "d")
    assert "a -> c: linked. Every test" in result.explain("c", "a")
    assert (result.adjacency.loc["a", "c"], result.adjacency.loc["c", "a"]) == (1, 0)
    assert any("Conditioning on 1" in message for message in messages)


@pytest.mark.parametrize(
    "options",
    [{"alpha": 0}, {"alpha": 5}, {"search": "greedy"}, {"max_depth": -1}, {"n_jobs": 0}, {"knowledge": []}],
)
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(uc.InputError, match=next(iter(options))):
        uc.pc(chain(), **options)


def test_options_that_an_oracle_would_ignore_are_refused():
    with pytest.raises(uc.InputError, match="'statistic' to the oracle"):
        uc.pc(uc.Oracle(chain()), statistic="g")


@every_search
@given(frame=small_frames(), seed=st.integers(0, 99), missing=st.sampled_from(["pairwise", "category"]))
def test_any_frame_gives_a_valid_graph_whatever_its_order(search, frame, seed, missing):
    result = uc.pc(frame, search=search, missing=missing)
    assert list(result.cpdag) == list(frame)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(arrows(result.cpdag)))
    assert nx.is_directed_acyclic_graph(dag := result.to_dag())
    assert links(dag) == links(result)
    assert result.edges["p_value"].between(0, 1).all()
    shuffled = frame.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    assert uc.pc(shuffled, search=search, missing=missing) == result
