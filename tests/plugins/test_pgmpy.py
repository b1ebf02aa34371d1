import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from pgmpy import estimators
from pgmpy.base import DAG, PDAG
from pgmpy.causal_discovery import PC, ExpertKnowledge
from pgmpy.ci_tests import ChiSquare
from pgmpy.inference import VariableElimination
from pgmpy.metrics import CorrelationScore, FisherC, ImpliedCIs
from pgmpy.models import DiscreteBayesianNetwork
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import uci_causal as uc
from benchmarks.networks import RANDOM, draw_case
from tests.samples import COLLIDER, arrows, chain, collider, links
from uci_causal.plugins.pgmpy import UCIPC, UCITest, held_out_likelihood, register

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
DATA = collider().astype(str).astype("category")


def pgmpy_pc(data, test, **options):
    return PC(ci_test=test, significance_level=0.05, show_progress=False, **options).fit(data)


@pytest.mark.parametrize("orient_rule", [None, "pvalue", "effect"])
@pytest.mark.parametrize("variant", ["orig", "stable", "parallel"])
def test_the_test_works_in_every_variant(variant, orient_rule):
    if orient_rule and "orient_rule" not in PC().get_params():
        pytest.skip("pgmpy 1.1.0 has one rule only")
    rule = {"orient_rule": orient_rule} if orient_rule else {}
    fitted = pgmpy_pc(DATA, UCITest(DATA), variant=variant, **rule)
    assert set(fitted.causal_graph_.edges) == COLLIDER


@pytest.mark.parametrize("network", RANDOM)
def test_our_stable_skeleton_equals_pgmpys_threaded_or_not(network):
    data, _ = draw_case(network, 400, seed=0)
    serial = pgmpy_pc(data, UCITest(data), variant="stable", max_cond_vars=20)
    threaded = pgmpy_pc(data, UCITest(data), variant="parallel", n_jobs=4, max_cond_vars=20)
    assert links(serial.skeleton_) == links(threaded.skeleton_) == links(uc.pc(data, search="stable"))
    assert serial.separating_sets_ == threaded.separating_sets_


def test_each_thread_reads_the_full_p_value_of_its_own_query(child):
    test, names = UCITest(child.data.head(200)), list(child.data)

    def ask(name):
        test("Age", name, [])
        return test.p_value_, test.statistic_, test.effect_size_

    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(ask, names[1:]))
    expected = [uc.ci_test(child.data.head(200), "Age", name) for name in names[1:]]
    assert [(max(p, 0.001), *rest) for p, *rest in found] == [
        (result.p_value, result.statistic, result.effect_size) for result in expected
    ]
    assert not hasattr(test, "p_value_")


def test_the_test_clones_pickles_and_notices_other_data():
    test = UCITest(DATA, statistic="uci", seed=3)
    expected = uc.ci_test(DATA, "a", "d", "c", statistic="uci", seed=3)
    for copy in (test, test.clone(), pickle.loads(pickle.dumps(test)), clone(PC(ci_test=test)).ci_test):
        assert copy.run_test("a", "d", ["c"]) == (expected.statistic, expected.p_value)
    with pytest.raises(uc.InputError, match="other data"):
        estimators.PC(DATA.head(50)).estimate(ci_test=test, variant="stable", show_progress=False)


def test_metrics():
    test, true, wrong = UCITest(DATA), DAG(COLLIDER), DAG([("a", "b"), ("b", "c"), ("c", "d")])
    implied = ImpliedCIs(ci_test=test, show_progress=False).evaluate(DATA, true)
    assert [uc.ci_test(DATA, u, v, list(z)).p_value for u, v, z, _ in implied.to_numpy()] == list(
        implied.iloc[:, 3]
    )
    fisher = FisherC(ci_test=test, show_progress=False)
    assert fisher.evaluate(DATA, wrong) < 0.05 < fisher.evaluate(DATA, true)
    assert CorrelationScore(ci_test=test).evaluate(DATA, true) == 1


@pytest.mark.parametrize(
    ("test", "variant"), [("uci", "stable"), ("wuci", "parallel"), (UCITest(DATA), "parallel")]
)
def test_the_older_pc_takes_names_and_objects(test, variant):
    register()
    graph = estimators.PC(DATA).estimate(variant=variant, ci_test=test, n_jobs=2, show_progress=False)
    assert set(graph.edges) == COLLIDER


def test_the_estimator_has_pgmpys_parameters_and_attributes(child, learned):
    data = child.data.head(600)
    ours, theirs = UCIPC().fit(data), pgmpy_pc(DATA, "chi_square")
    assert set(theirs.get_params()) <= set(ours.get_params())
    for name in set(vars(theirs)) - set(theirs.get_params()) - {"ci_test_"}:
        assert type(getattr(ours, name)) is type(getattr(theirs, name)), name
    assert isinstance(ours.causal_graph_, PDAG)
    assert ours.causal_graph_.directed_edges == arrows(learned.cpdag)
    assert ours.result_ == uc.pc(data, model="tables")
    assert ours.adjacency_matrix_.equals(learned.adjacency)


def test_the_estimator_scores_clones_and_pickles():
    fitted = UCIPC(return_type="dag", ci_test="wuci", seed=2).fit(DATA)
    assert (fitted.score(true_graph=DAG(COLLIDER)), fitted.score(DATA)) == (0, 1)
    assert clone(fitted).fit(DATA).result_ == pickle.loads(pickle.dumps(fitted)).result_ == fitted.result_
    assert UCIPC(ci_test=UCITest(DATA, statistic="wuci", seed=2)).fit(DATA).result_ == fitted.result_
    assert links(UCIPC().fit(chain().to_numpy()).skeleton_) == {"x0-x1", "x1-x2"}


def test_the_matrix_of_a_dag_holds_its_arrows():
    fitted = UCIPC(return_type="dag").fit(DATA)
    cells = fitted.adjacency_matrix_.stack()
    assert set(cells) == {0, 1}
    assert set(cells.index[cells == 1]) == set(fitted.causal_graph_.edges) == COLLIDER


def test_its_dag_goes_into_fitting_and_inference():
    data = DATA.assign(coin=["heads", "tails"] * 400)
    model = DiscreteBayesianNetwork(UCIPC(return_type="dag").fit(data).causal_graph_).fit(data)
    answer = VariableElimination(model).query(["d"], {"c": "2"}, show_progress=False)
    assert answer.get_value(d="2") == pytest.approx(np.mean(data.loc[data["c"] == "2", "d"] == "2"))
    assert "coin" in model


@pytest.mark.parametrize(
    ("expert", "expected"),
    [
        ({"required_edges": [("c", "b")]}, {("c", "b"), ("b", "a")}),
        ({"forbidden_edges": [("b", "a")]}, {("a", "b"), ("b", "c")}),
        ({"temporal_order": [["b"], ["a", "c"]]}, {("b", "a"), ("b", "c")}),
        ({"search_space": [("c", "b")]}, {("c", "b")}),
    ],
)
def test_expert_knowledge_holds_and_is_not_changed(expert, expected):
    knowledge = ExpertKnowledge(**expert)
    assert set(UCIPC(expert_knowledge=knowledge).fit(chain()).causal_graph_.edges) == expected
    assert vars(knowledge) == vars(ExpertKnowledge(**expert))


@pytest.mark.parametrize("options", [{"ci_test": "pearson"}, {"return_type": "pag"}, {"variant": "fast"}])
def test_bad_parameters_are_refused(options):
    with pytest.raises(uc.InputError, match=next(iter(options))):
        UCIPC(**options).fit(DATA)


def test_score_reads_the_data_as_fit_did():
    expected = UCIPC(return_type="dag").fit(DATA).score(DATA, metric="structure_score")
    counts = collider().value_counts().rename("n").reset_index()
    assert UCIPC(return_type="dag", weights="n").fit(counts).score(
        counts, metric="structure_score"
    ) == pytest.approx(expected)
    gaps = pd.concat([collider(), collider().assign(c=np.nan)])
    for data in (gaps, pl.from_pandas(collider()), collider().to_numpy()):
        assert UCIPC().fit(data).score(data) == 1


def test_options_beside_a_test_are_used_or_refused():
    counts = collider().value_counts().rename("n").reset_index()
    fitted = UCIPC(ci_test=UCITest(counts, statistic="wuci"), weights="n", seed=3, missing="drop").fit(counts)
    assert fitted.result_ == uc.pc(
        counts, model="tables", statistic="wuci", weights="n", seed=3, missing="drop"
    )
    with pytest.raises(uc.InputError, match="disagree on 'seed'"):
        UCIPC(ci_test=UCITest(DATA, seed=1), seed=2).fit(DATA)


@pytest.mark.parametrize(
    "test",
    ["log_likelihood", "modified_log_likelihood", ChiSquare(DATA), lambda *a, **k: ChiSquare(DATA)(*a, **k)],
)
def test_the_estimator_takes_pgmpys_tests(test):
    assert set(UCIPC(ci_test=test).fit(DATA).causal_graph_.edges) == COLLIDER


@pytest.mark.parametrize("options", [{"fdr": 0.001}, {"max_parents": 1}, {"search": "pc"}])
def test_the_options_of_the_search_reach_it(options):
    fitted = clone(UCIPC(**options)).fit(DATA)
    assert fitted.result_ != UCIPC().fit(DATA).result_
    assert fitted.result_ == uc.pc(DATA, **options, model="auto" if "search" in options else "tables")


@pytest.mark.parametrize("options", [{"fdr": 0.1}, {"max_parents": 1}])
def test_they_are_refused_where_pgmpys_test_cannot_keep_them(options):
    with pytest.raises(uc.InputError, match=next(iter(options))):
        UCIPC(ci_test=ChiSquare(DATA), **options).fit(DATA)


def test_a_test_that_only_pgmpy_has_runs_as_an_oracle():
    a, b, noise = np.random.default_rng(0).normal(size=(3, 500))
    data = pd.DataFrame({"a": a, "b": b, "c": a + b + noise})
    fitted = UCIPC(ci_test="pearsonr").fit(data)
    assert set(fitted.causal_graph_.edges) == {("a", "c"), ("b", "c")}
    assert fitted.score(data) == 1
    with pytest.raises(uc.InputError, match="bins"):
        UCIPC(ci_test="pearsonr", bins=3).fit(data)


@pytest.mark.parametrize("enforce", [True, False])
def test_a_forbidden_edge_means_what_it_means_in_pgmpy(enforce):
    options = {"expert_knowledge": ExpertKnowledge([("b", "a")]), "enforce_expert_knowledge": enforce}
    ours = UCIPC(search="pc", **options).fit(chain())
    theirs = pgmpy_pc(chain(), "chi_square", **options)
    assert ours.skeleton_.has_edge("a", "b") == theirs.skeleton_.has_edge("a", "b") == (not enforce)


def test_every_unlinked_pair_has_a_separating_set():
    knowledge = uc.Knowledge(forbidden=[("c", "d"), ("d", "c")])
    fitted = UCIPC(return_type="dag", expert_knowledge=knowledge).fit(DATA.assign(same=1))
    assert set(fitted.separating_sets_) == set(map(frozenset, nx.non_edges(fitted.skeleton_)))
    for pair in (("c", "d"), ("a", "same")):
        given = fitted.separating_sets_[frozenset(pair)]
        assert nx.is_d_separator(nx.DiGraph(fitted.causal_graph_), *pair, set(given))


def test_a_pdag_is_scored_against_a_true_graph():
    fitted = UCIPC().fit(DATA.assign(same=1))
    assert fitted.score(true_graph=DAG(COLLIDER)) == 0
    assert fitted.score(true_graph=nx.DiGraph(COLLIDER - {("c", "d")}), metric="SHD") == 1
    assert fitted.score(true_graph=DAG(COLLIDER), metric="adjacency_confusion_matrix")["recall"] == 1


def test_a_score_that_cannot_tell_graphs_apart_warns_and_the_likelihood_can():
    data = chain()
    with pytest.warns(uc.UCIWarning, match="cannot tell graphs apart.*held_out_likelihood"):
        assert UCIPC().fit(data).score(data) == 0
    fitted = UCIPC().fit(DATA)
    with warnings.catch_warnings(action="error", category=uc.UCIWarning):
        fitted.score(DATA)
    grid = GridSearchCV(UCIPC(), {"min_effect": [1, 0]}, scoring=held_out_likelihood, cv=2).fit(data)
    assert grid.best_params_ == {"min_effect": 0}
    half = len(data) // 2
    assert grid.cv_results_["split1_test_score"][1] == pytest.approx(uc.fit(data[:half]).score(data[half:]))


def test_knowledge_in_each_form_that_pgmpy_has():
    tiers = [pd.Index(["b"]), pd.Index(["a", "c"])]
    now = ExpertKnowledge(temporal_order=tiers, forbidden_edges=[("a", "a")])
    assert set(UCIPC(expert_knowledge=now).fit(chain()).causal_graph_.edges) == {("b", "a"), ("b", "c")}
    later = SimpleNamespace(
        required_edges=set(), forbidden_edges=set(), temporal_order=None, search_space="marginally_dependent"
    )
    assert UCIPC(expert_knowledge=later).fit(DATA).result_.knowledge.forbidden == (("a", "b"), ("b", "a"))


def test_the_plugin_imports_with_the_base_classes_renamed():
    script = (
        "import pgmpy.ci_tests as t, pgmpy.causal_discovery._base as d\n"
        "t.BaseCITest, d.BaseCausalDiscovery = t._BaseCITest, d._BaseCausalDiscovery\n"
        "del t._BaseCITest, d._BaseCausalDiscovery\n"
        "from uci_causal.plugins.pgmpy import UCIPC, UCITest\n"
        "print(issubclass(UCITest, t.BaseCITest), issubclass(UCIPC, d.BaseCausalDiscovery))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["True", "True"]


@pytest.mark.parametrize(("cell", "kind"), [(np.nan, "gaps"), ("x", "labels")])
def test_what_pgmpys_own_test_cannot_read_is_refused(cell, kind):
    data = pd.DataFrame({"a": [1, 2, 3, 4, 5], "b": [2, 1, 4, 3, cell]})
    with pytest.raises(uc.InputError, match=f"{kind} in 'b'"):
        UCIPC(ci_test="pearsonr").fit(data)
