"""The options that leave links out: `fdr` and `max_parents`."""

import numpy as np
import pytest
from scipy import stats

import uci_causal as uc
from tests.samples import Separation, chain, collider, links
from uci_causal.comparison.sparse import sparse_table

every_search = pytest.mark.parametrize("search", ["weighed", "ranked", "pc"])


@every_search
def test_the_share_of_false_links_keeps_to_the_rate(search):
    shares, recalls = [], []
    for seed in range(6):
        frame, dag = sparse_table("rare-events", 60, 800, 0.7, seed)
        found = links(uc.pc(frame, search=search, fdr=0.1))
        shares.append(len(found - links(dag)) / max(1, len(found)))
        recalls.append(len(found & links(dag)) / len(links(dag)))
    assert np.mean(shares) <= 0.12
    assert np.mean(recalls) > 1 / 4  # drawing nothing would keep the rate too


@every_search
def test_q_values_are_benjamini_and_hochbergs_over_all_the_pairs(child, search, tmp_path):
    data = child.data.head(300)
    result, unbounded = (uc.pc(data, search=search, fdr=rate) for rate in (0.002, None))
    edges = result.edges
    p_values = np.pad(edges["p_value"], (0, 190 - len(edges)), constant_values=1)
    assert edges["q_value"].tolist() == pytest.approx(stats.false_discovery_control(p_values)[: len(edges)])
    assert edges["q_value"].max() <= 0.002
    assert set(edges["p_method"]) <= {"upper bound", "stopped early", "all draws", "model-based"}
    left_out = result.near_misses.query("reason == 'fdr'")
    assert len(left_out) == len(links(unbounded) - links(result)) > 0
    assert links(result) < links(unbounded)
    assert unbounded.edges["q_value"].isna().all()
    assert "is not proved" in str(result)
    result.save(tmp_path / "result.json")
    assert uc.load(tmp_path / "result.json") == result


def test_links_that_a_bound_settles_cost_no_draws():
    def draws(**options):
        oracle = uc.Oracle(chain())
        uc.pc(oracle, search="pc", **options)
        return oracle.cache_info().draws

    assert draws(fdr=0.1) == draws()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fdr": 0.1, "statistic": "chi2-asymptotic"}, "exact statistic"),
        ({"fdr": 0.001, "n_permutations": 99}, "Leave out n_permutations"),
        ({"fdr": 1e-9}, "fdr needs p-values down to .* Raise it"),
        ({"fdr": 1.5}, "between 0 and 1"),
        ({"max_parents": 2, "search": "pc"}, "cannot limit the parents"),
        ({"max_parents": 1, "knowledge": uc.Knowledge(required=[("a", "c"), ("b", "c")])}, "require fewer"),
    ],
)
def test_what_cannot_be_kept_is_refused(options, message):
    with pytest.raises(uc.InputError, match=message):
        uc.pc(collider(), **options)


@pytest.mark.parametrize("option", [{"fdr": 0.1}, {"max_parents": 2}])
def test_an_oracle_without_data_cannot_honour_them(child, option):
    with pytest.raises(uc.InputError, match="oracle without data"):
        uc.pc(Separation(child.truth), **option)


def test_the_report_states_a_small_rate_and_the_limit_on_parents():
    report = str(uc.pc(collider(), fdr=0.004, max_parents=2))
    assert "at most 0.4% are expected" in report
    assert "with at most 2 parents" in report


@pytest.mark.parametrize("most", [1, 2])
def test_no_column_has_more_parents_than_allowed(most):
    data = uc.load_example("nhefs").data
    assert max(dict(uc.pc(data, bins="auto").to_dag().in_degree).values()) > 2
    assert max(dict(uc.pc(data, bins="auto", max_parents=most).to_dag().in_degree).values()) == most
