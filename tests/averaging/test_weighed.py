"""The weighed search: its probabilities, near misses and best DAG."""

import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import uci_causal as uc
from tests.samples import (
    SUM,
    Separation,
    arrows,
    blur,
    chain,
    collider,
    colliders,
    expected_rows,
    independent,
    links,
    noisy,
    small_frames,
)
from uci_causal.discovery import budget
from uci_causal.discovery.hyperparameters import SURE
from uci_causal.graphs.equivalence import cpdag_of


def test_a_clear_graph_is_sure_and_an_undirected_edge_is_a_toss_up():
    sure, open_ = uc.pc(collider()).edges, uc.pc(chain()).edges
    assert (sure[["link_probability", "arrow_probability"]] > SURE).all(axis=None)
    assert open_["arrow_probability"].tolist() == pytest.approx(open_["link_probability"] / 2, abs=0.02)
    assert uc.pc(chain(), search="ranked").edges["link_probability"].isna().all()


def test_what_knowledge_fixes_is_certain():
    known = uc.Knowledge(required=[("a", "b")], tiers=[["b"], ["c"]])
    required, tiered = uc.pc(chain(), knowledge=known).edges.itertuples()
    assert required.link_probability == required.arrow_probability == 1
    assert tiered.arrow_probability == tiered.link_probability < 1


def test_with_a_true_oracle_it_finds_the_true_class(child):
    assert set(uc.pc(Separation(child.truth)).cpdag.edges) == set(cpdag_of(child.truth).edges)


@given(small_frames())
def test_the_result_is_the_class_of_its_dag_and_exact_tests_back_its_links(frame):
    result = uc.pc(frame)
    assert set(cpdag_of(result.to_dag()).edges) == set(result.cpdag.edges)
    assert arrows(result.cpdag) <= set(result.to_dag().edges)
    edges = result.edges
    assert (edges["p_value"] <= 0.05).all()
    assert set(edges["p_method"]) <= {"upper bound", "stopped early", "all draws"}
    assert (
        edges["link_probability"].between(0, 1) & (edges["arrow_probability"] <= edges["link_probability"])
    ).all()


def test_a_parent_that_no_pair_shows_is_found_and_explained():
    """c is the parity of a and b, and b is no fair coin: b alone says nothing about c."""
    chances = np.einsum("b,abc->abc", [0.7, 0.3], blur(0.9, 2)[SUM % 2])
    result = uc.pc(expected_rows(chances, "abc", 1000))
    assert len(result.edges) == 2
    (hidden,) = result.edges.query("kept_by == 'likelihood'").itertuples()
    assert hidden.p_value <= 0.05
    assert "the link stays because" in result.explain(hidden.source, hidden.target)


def test_a_doubtful_edge_looks_doubtful():
    """c hangs on a or on its copy b, and nothing can tell which."""
    result = uc.pc(chain()[["a", "c"]].assign(b=chain()["a"]))
    doubtful = next(result.edges.query("link_probability < 0.8").itertuples())
    assert "The link is doubtful" in result.explain(doubtful.source, doubtful.target)
    assert "doubtful link" in str(result)
    dashed = re.findall(r'id="line-.*dashed', result.plot().dot)
    assert len(dashed) == (result.edges["link_probability"] < 0.8).sum()
    miss = next(result.near_misses.itertuples())
    assert "no rows are left to compare" in result.explain(miss.x, miss.y)


@pytest.mark.parametrize("n_others", [0, 3, 10])
def test_in_a_small_trial_a_pair_that_every_test_rejects_is_linked_or_named(n_others):
    frame = expected_rows([[27, 15], [16, 26]], ["treatment", "outcome"], 84)
    frame = frame.assign(**{f"w{i}": np.random.default_rng(i).integers(2, size=84) for i in range(n_others)})
    assert uc.ci_test(frame, "treatment", "outcome").p_value < 0.05
    result = uc.pc(frame)
    assert "outcome -- treatment" in str(result) or result.skeleton.has_edge("outcome", "treatment")


def test_gaps_in_a_middle_column_do_not_link_its_neighbours():
    whole = chain(3000).astype(float)
    frame = pd.concat([whole, whole.assign(b=np.nan)])
    result = uc.pc(frame)
    assert (links(result), colliders(result.cpdag)) == ({"a-b", "b-c"}, set())


def test_columns_that_go_missing_together_are_not_linked():
    whole = expected_rows(np.ones((3, 3)), "ab", 900).astype(float)
    assert not links(uc.pc(pd.concat([whole, whole * np.nan])))


@pytest.mark.parametrize("search", ["weighed", "ranked", "stable"])
def test_min_effect_leaves_out_weak_links_and_names_them(search, tmp_path):
    frame = expected_rows(np.einsum("ab,bc->abc", blur(0.9, 2), blur(0.54, 2)), "abc", 50_000)
    assert links(uc.pc(frame, search=search)) == {"a-b", "b-c"}
    result = uc.pc(frame, search=search, min_effect=0.1)
    assert links(result) == links(result.to_dag()) == {"a-b"}
    assert "below min_effect" in result.explain("b", "c")
    assert frozenset("bc") not in result.separating_sets
    result.save(tmp_path / "g.json")
    assert uc.load(tmp_path / "g.json") == result


def test_a_dense_graph_is_said_to_be_so_and_takes_bounded_work(monkeypatch):
    rng = np.random.default_rng(0)
    hidden = rng.integers(2, size=50_000)
    frame = pd.DataFrame({i: noisy(hidden, rng, 0.5, 2) for i in range(8)})

    def n_tests(**options):
        uc.pc(oracle := uc.Oracle(frame), **options)
        return oracle.cache_info().tests

    assert any("min_effect" in note for note in uc.pc(frame).warnings)
    free = n_tests()
    assert free <= 28 * 25  # each pair has 127 sets
    assert n_tests(max_depth=0) < free == n_tests(max_depth=6)
    monkeypatch.setattr(budget, "WORK", 1)
    monkeypatch.setattr(budget, "FEWEST_TESTS", 10)
    with pytest.warns(uc.UCIWarning, match="work bound"):
        assert uc.pc(frame.join(independent(50_000, 4)), max_depth=6).skeleton.number_of_edges() > 20


def test_a_parent_that_shows_only_beside_another_is_found_and_counts_as_work(monkeypatch):
    """b has no effect on c but to turn that of a. Too many columns look more promising for it to be tried."""
    one = np.array([[0.05, 0.45], [0.95, 0.55]])
    frame = expected_rows(np.stack([1 - one, one], axis=-1), "abc", 2000)
    frame = frame.assign(**independent(2000, 12))
    assert uc.pc(frame).skeleton.degree("b") == 1
    monkeypatch.setattr(budget, "WORK", 1)
    monkeypatch.setattr(budget, "FEWEST_TESTS", 2)
    with pytest.warns(uc.UCIWarning, match="work bound"):
        assert uc.pc(frame).skeleton.degree("b") == 0


def test_separating_sets_hold_only_sets_that_separated(child):
    data = child.data.head(400)
    result, oracle = uc.pc(data), uc.Oracle(data)
    # The search goes by approximate p-values here, which may be a little off.
    assert min(oracle.test(*pair, given).p_value for pair, given in result.separating_sets.items()) > 0.03
    named = {frozenset(pair) for pair in [*result.skeleton.edges, *result.near_misses[["x", "y"]].to_numpy()]}
    assert len(named | result.separating_sets.keys()) == 20 * 19 / 2


def test_a_long_report_has_the_strongest_edges_first_and_names_all():
    frame = pd.concat([chain(300, seed).add_suffix(str(seed)) for seed in range(30)], axis=1)
    frame["a0"] = frame["b0"]
    result = uc.pc(frame)
    lines = str(result).splitlines()
    rows = [line.split()[:3:2] for line in lines if re.match(r"  \w+ -[->] \w+  ", line)]
    assert rows[0] == ["a0", "b0"]
    assert sorted(rows[: len(result.edges)]) == sorted(result.edges[["source", "target"]].to_numpy().tolist())


def test_columns_of_many_levels_and_many_required_parents():
    rng = np.random.default_rng(0)
    x = rng.integers(400, size=3000)
    frame = pd.DataFrame(
        {"x": x, "y": noisy(x, rng, 0.2, 400)} | {f"p{i}": rng.integers(3, size=3000) for i in range(20)}
    )
    result = uc.pc(frame, knowledge=uc.Knowledge(required=[(f"p{i}", "p0") for i in range(1, 20)]))
    assert result.skeleton.has_edge("x", "y")
    assert nx.is_directed_acyclic_graph(result.to_dag())


def test_items_that_share_a_hidden_cause_get_a_warning_and_no_sure_arrow():
    rng = np.random.default_rng(0)
    items = rng.normal(size=(3000, 1)) + rng.normal(size=(3000, 16))
    result = uc.pc(answers := np.digitize(items, [-1.5, -0.5, 0.5, 1.5]))
    assert "tail" not in uc.fci(answers).marks.values()
    assert "cannot tell which way" in result.warnings[0]
    assert result.edges["arrow_probability"].max() < 0.8
