import json
import re
from itertools import combinations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG
from scipy import stats
from statsmodels.stats.multitest import multipletests

import uci_causal as uc
from tests.discovery.test_fci import CONFOUNDED
from tests.samples import COLLIDER, blur, chain, collider, expected_rows, independent, random_dag
from uci_causal.checking.multiplicity import adjusted, laxest_level
from uci_causal.cli.main import main
from uci_causal.graphs.implications import claims


def pairs(table, ends=("x", "y")):
    return ["".join(sorted(pair)) for pair in table[list(ends)].to_numpy()]


@pytest.mark.parametrize(
    "graph",
    [
        COLLIDER,
        nx.DiGraph(COLLIDER),
        DAG(COLLIDER),
        "dag { {a b} -> c -> d }",
        "pag { a @-> c <-@ b c -> d }",
    ],
)
def test_the_true_graph_passes_in_any_form(graph):
    result = uc.check(collider(), graph)
    assert (result.consistent, sorted(pairs(result.tests))) == (True, ["ab", "ad", "bd"])
    assert result.violations.empty
    assert result.unsupported.empty
    assert "learned from the same rows" in " ".join(str(result).split())


def test_a_learned_graph_passes_with_a_warning():
    for learned, data in ((uc.pc(chain()), chain()), (uc.fci(CONFOUNDED), CONFOUNDED)):
        with pytest.warns(uc.UCIWarning, match="does not confirm"):
            assert uc.check(data, learned).consistent


def test_a_missing_edge_is_named_first_and_a_needless_one_too(child):
    graph = child.truth.copy()
    graph.remove_edge("Disease", "LVH")
    graph.add_edge("BirthAsphyxia", "CO2Report")
    result = uc.check(child.data, graph)
    assert not result.consistent
    assert pairs(result.violations)[0] == pairs(result.missing_links, ("source", "target"))[0] == "DiseaseLVH"
    assert result.violations["effect_size"].is_monotonic_decreasing
    assert (result.violations["p_adjusted"] <= 0.05).all()
    assert "BirthAsphyxiaCO2Report" in pairs(result.unsupported, ("source", "target"))
    assert 0 < len(re.findall(r"id=\"line-.*dashed", result.plot().dot)) <= len(result.violations)


def test_p_values_are_resolved_below_the_draws():
    """Among 435 tests, a p-value of 0.001 would be no violation."""
    frame = independent(100, 28).join(expected_rows(blur(0.76, 2), "xy", 100))
    result = uc.check(frame, nx.empty_graph(frame.columns, nx.DiGraph))
    assert "xy" in pairs(result.violations)


def test_true_graphs_are_refused_at_most_alpha_of_the_time():
    empty = nx.empty_graph(independent(1, 8).columns, nx.DiGraph)
    refused = sum(
        not uc.check(independent(60, 8, seed), empty, alpha=0.2, seed=seed).consistent for seed in range(200)
    )
    assert 0 < refused <= stats.binom.ppf(0.999, 200, 0.2)


def test_latent_nodes():
    with pytest.warns(uc.UCIWarning, match=r"latent: 'hiden' \(nearest column: 'hidden'\)"):
        result = uc.check(CONFOUNDED.assign(hidden=0.5), "dag { a -> b <- hiden -> c <- d }")
    assert (result.consistent, sorted(pairs(result.tests))) == (True, ["ac", "ad", "bd"])
    assert uc.check(CONFOUNDED, "dag { a -> b <-> c <- d }").consistent
    assert not uc.check(CONFOUNDED, "dag { a -> b -> c <- d }").consistent
    assert uc.check(chain(), "dag { b [latent] a -> b -> c }").tests.empty


@pytest.mark.parametrize("seed", range(30))
def test_every_separable_pair_is_tested_given_a_set_that_separates_it(seed):
    dag, observed = random_dag(np.random.default_rng(seed), 9, 0.3), set(range(7))
    tested = {frozenset(claim[:2]): claim for claim in claims(dag, observed)}
    assert all(
        nx.is_d_separator(dag, x, y, set(given)) and set(given) <= observed for x, y, given in tested.values()
    )
    causes = {node: nx.ancestors(dag, node) & observed for node in observed}
    assert set(tested) == {
        frozenset((a, b))
        for a in observed
        for b in range(a)
        if nx.is_d_separator(dag, a, b, (causes[a] | causes[b]) - {a, b})
    }


@pytest.mark.parametrize(("ours", "theirs"), [("holm", "holm"), ("fdr", "fdr_bh")])
def test_adjusted_p_values_equal_statsmodels(ours, theirs):
    p_values = np.random.default_rng(0).random(50) ** 5
    assert adjusted(p_values, ours) == pytest.approx(multipletests(p_values, method=theirs)[1])


@pytest.mark.parametrize("correction", ["holm", "fdr"])
def test_the_laxest_level_is_the_largest_p_value_that_a_correction_rejects(correction):
    level = laxest_level(0.05, 7, 40, correction)
    for factor in (0.99, 1.01):
        p_values = np.array([0] * 6 + [factor * level] + [0.06] * 33)
        assert (adjusted(p_values, correction)[6] <= 0.05) == (factor < 1)


def test_a_wide_check_resolves_its_violations_and_spares_the_claims_far_from_one(monkeypatch):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(300, 14))).add_prefix("v")
    frame["v0"] = frame["v1"].where(rng.random(300) < 0.35, frame["v0"])
    graph = nx.empty_graph(frame.columns, nx.DiGraph)
    whole = uc.check(frame, graph, n_jobs=1)
    monkeypatch.setattr("uci_causal.checking.examination._MARGIN", 2)
    spared = uc.check(frame, graph, n_jobs=1)
    assert len(whole.violations) == 1
    assert spared.violations.equals(whole.violations)
    assert (spared.tests["p_method"] != whole.tests["p_method"]).any()


def test_min_effect_weights_and_tests_without_power():
    counts = pd.DataFrame(
        {"x": [0, 0, 1, 1], "y": [0, 1, 0, 1], "n": [26_000, 24_000, 24_000, 26_000], "z": 0}
    )
    assert not uc.check(counts, "dag { x y z }", weights="n").consistent
    result = uc.check(counts, "dag { x y z }", weights="n", min_effect=0.1)
    assert result.consistent
    assert "2 tests had no power" in str(result)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (["ab", "bc", "ca"], "cycle, 'a' -> 'b' -> 'c' -> 'a'"),
        ("dag { a -> b -> a }", "cycle"),
        (["xy"], "same names"),
    ],
)
def test_a_bad_graph_is_refused(graph, message):
    with pytest.raises(uc.InputError, match=message):
        uc.check(chain(), graph)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    collider().to_csv("data.csv", index=False)
    (tmp_path / "drawn.txt").write_text("dag { a -> c -> d; b }")
    assert (
        main(
            [
                "check",
                "data.csv",
                "--graph",
                "drawn.txt",
                "--out",
                "c.json",
                "--out",
                "c.csv",
                "--out",
                "c.svg",
            ]
        )
        == 0
    )
    assert "The data contradict the graph" in capsys.readouterr().out
    assert len(json.loads((tmp_path / "c.json").read_text())["tests"]) == len(pd.read_csv("c.csv")) == 4
    assert main(["learn", "data.csv", "--hidden"]) == 0
    assert "a o-> c" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::uci_causal.UCIWarning")
def test_nine_confounders_do_not_hide_that_quitting_and_gain_go_together():
    nhefs = uc.load_example("nhefs").data.drop(columns="birth_state")
    confounders = [name for name in nhefs if name not in ("quit", "gain")]
    graph = [*combinations(confounders, 2), *product(confounders, ["quit", "gain"])]
    (violation,) = uc.check(nhefs, graph, bins="auto").violations.itertuples()
    assert ({violation.x, violation.y}, violation.p_method) == ({"quit", "gain"}, "model-based")
    assert violation.p_value < 1e-8


@pytest.mark.filterwarnings("ignore::uci_causal.UCIWarning")
def test_a_true_graph_of_measurements_passes_unless_bins_are_asked_for():
    rain, melt, *noise = np.random.default_rng(0).normal(size=(4, 3000))
    flow = rain + melt / 2 + noise[0] / 2
    frame = pd.DataFrame({"rain": rain, "melt": melt, "flow": flow, "level": flow + melt / 2 + noise[1] / 2})
    graph = "dag { rain -> flow -> level; melt -> flow; melt -> level }"
    whole = uc.check(frame, graph, bins=3)
    assert (whole.consistent, set(whole.tests["p_method"])) == (True, {"model-based"})
    binned = uc.check(frame, graph, bins=3, statistic="wuci-adaptive")
    assert not binned.consistent
    assert "coarse bins" in [notice.kind for notice in binned._record.notices]


@pytest.mark.parametrize(
    ("n_rows", "share", "has_power"), [(2000, 0.5, True), (40, 0.5, False), (2000, 0.005, False)]
)
def test_a_test_without_power_leaves_its_edge_undecided_and_its_claim_untested(n_rows, share, has_power):
    cells = pd.DataFrame(product([0, 1], repeat=2), columns=["x", "y"])
    cells["n"] = np.where(cells["x"], share, 1 - share) * n_rows // 2
    drawn = uc.check(cells, "dag { x -> y }", weights="n")
    assert (len(drawn.unsupported), len(drawn._record.undecided)) == (has_power, not has_power)
    assert uc.check(cells, "dag { x y }", weights="n").tests["has_power"].tolist() == [has_power]
