"""One column's Markov blanket: exact with d-separation, and with valid p-values on data."""

import json
import warnings
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import false_discovery_control, hypergeom

import uci_causal as uc
from uci_causal.cli.main import main


class Separation:
    def __init__(self, dag):
        self.dag = dag
        self.columns = list(dag)

    def independent(self, x, y, given, alpha):
        return nx.is_d_separator(self.dag, {x}, {y}, set(given))


def noise(n_rows, n_columns, rng, share=0.5):
    return pd.DataFrame((rng.random((n_rows, n_columns)) < share).astype(int)).add_prefix("n")


def noisy(chance, rng):
    return (rng.random(len(chance)) < chance).astype(int)


@pytest.fixture(scope="module")
def family():
    """grandparent → parent → y → child ← spouse, and child → grandchild."""
    rng = np.random.default_rng(0)
    frame = noise(1500, 32, rng).rename(columns={"n0": "grandparent", "n1": "spouse"})
    frame["parent"] = noisy(0.2 + 0.6 * frame.grandparent, rng)
    frame["y"] = noisy(0.2 + 0.6 * frame.parent, rng)
    frame["child"] = noisy(0.05 + 0.45 * (frame.y + frame.spouse), rng)
    frame["grandchild"] = noisy(0.2 + 0.6 * frame.child, rng)
    return frame


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(2, 9), st.floats(0.1, 0.7), st.integers(0, 10**6))
def test_d_separation_gives_the_true_blanket_and_roles(n, density, seed):
    rng = np.random.default_rng(seed)
    dag = nx.empty_graph(n, nx.DiGraph)
    dag.add_edges_from(
        pair for pair in combinations(rng.permutation(n).tolist(), 2) if rng.random() < density
    )
    result = uc.markov_blanket(Separation(dag), 0)
    assert set(result.columns) == set(nx.moral_graph(dag)[0])
    assert set(result.neighbours) == set(nx.all_neighbors(dag, 0))
    for row in result.table.query("role == 'spouse'").itertuples():
        assert set(dag[row.column]) & set(dag[0]) <= set(row.children) <= set(dag[0])
    assert result.table.p_value.isna().all()
    assert not result.warnings


def test_a_family_is_found_with_its_roles_and_q_values(family):
    table = uc.markov_blanket(family, "y", 0.01).table.set_index("column")
    assert table.role.to_dict() == {"parent": "neighbour", "child": "neighbour", "spouse": "spouse"}
    assert table.children["spouse"] == ("child",)
    assert table.given["parent"] == ("child", "spouse")
    all_p_values = [*table.p_value, *[1] * (family.shape[1] - 4)]
    assert table.q_value.tolist() == pytest.approx(false_discovery_control(all_p_values)[:3], rel=1e-5, abs=0)


def test_neither_an_oracle_nor_the_order_of_the_table_changes_it(family):
    expected = uc.markov_blanket(family, "y").table
    for data in (uc.Oracle(family), family.iloc[::-1, ::-1]):
        pd.testing.assert_frame_equal(uc.markov_blanket(data, "y").table, expected)


def test_a_rare_marker_gets_its_exact_p_value_and_no_approximation():
    frame = pd.DataFrame({"y": np.arange(300) < 30, "rare": np.isin(np.arange(300), [0, 1, 2, 3, 50])})
    exact = hypergeom.sf(3, 300, 30, 5)
    (found,) = uc.markov_blanket(frame, "y", 2 * exact).table.itertuples()
    assert found.p_method in ("all draws", "stopped early", "upper bound")
    assert exact / 3 < found.p_value <= 2 * exact
    assert not uc.markov_blanket(frame, "y", exact / 4).columns


def test_noise_seldom_gets_a_blanket():
    rng = np.random.default_rng(1)
    oracle = uc.Oracle(noise(300, 150, rng, rng.uniform(0.02, 0.4, 150)))
    assert np.mean([bool(uc.markov_blanket(oracle, name).columns) for name in oracle.columns]) <= 0.12


def test_causes_too_many_for_strata_are_found_by_regression():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.integers(3, size=(900, 30))).add_prefix("x")
    frame["y"] = noisy(1 / (1 + np.exp(8 - frame.iloc[:, :8].sum(axis=1))), rng)
    result = uc.markov_blanket(frame, "y", 0.01)
    assert sorted(result.neighbours) == list(frame)[:8]
    assert set(result.table.p_method) == {"model-based"}


def test_clusters_leave_no_column_that_only_shares_their_luck():
    rng = np.random.default_rng(3)
    site = np.arange(1200) // 30
    frame = noise(40, 40, rng).iloc[site].assign(cause=rng.integers(2, size=1200))
    frame["y"] = noisy(0.7 * rng.random(40)[site] + 0.3 * frame.cause, rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert len(uc.markov_blanket(frame, "y").columns) > 2
    assert uc.markov_blanket(frame.assign(site=site), "y", cluster="site").columns == ["cause"]


def test_a_copy_of_a_member_is_named(family):
    with pytest.warns(uc.UCIWarning, match="cannot tell 'parent' from 'twin'"):
        result = uc.markov_blanket(family.assign(twin=family.parent), "y", 0.01)
    assert dict(zip(result.columns, result.table.stand_ins, strict=True)) == {
        "parent": ("twin",),
        "child": (),
        "spouse": (),
    }


def test_a_column_never_seen_with_the_target_is_named(family):
    apart = family.assign(y=family.y.where(family.n2 == 1), parent=family.parent.where(family.n2 == 0))
    with pytest.warns(uc.UCIWarning, match="too few rows to test 'n2', 'parent' against"):
        uc.markov_blanket(apart, "y")


def test_rows_lost_to_the_gaps_of_members_are_counted(family):
    members = ["parent", "child", "spouse"]
    frame = family[["y", *members]].copy()
    frame[members] = frame[members].mask(np.random.default_rng(1).random((len(frame), 3)) < 0.4)
    with pytest.warns(uc.UCIWarning, match=f"complete in only {len(frame.dropna())} of"):
        uc.markov_blanket(frame, "y")


def test_a_wide_table_is_still_told_of_its_one_hot_columns():
    rng = np.random.default_rng(4)
    frame = noise(400, 600, rng, 0.02).join(pd.get_dummies(rng.integers(3, size=400), prefix="site"))
    with pytest.warns(uc.UCIWarning, match="one-hot columns: 'site_0', 'site_1', 'site_2'\\."):
        uc.markov_blanket(frame, "n0")


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("yy", {}, "Did you mean 'y'"),
        ("y", {"fdr": 1e-9}, "Raise it"),
        (["y"], {}, "one column, not a list"),
        ("same", {}, "'same' is constant"),
        ("gaps", {}, "'gaps' is empty"),
        ("n2", {"cluster": "n2"}, "cannot be the target"),
        ("y", {"fdr": 1}, "between 0 and 1"),
        ("y", {"statistic": "chi2-asymptotic"}, "false discovery rate"),
    ],
)
def test_bad_input_is_refused(family, target, options, message):
    with pytest.raises(uc.InputError, match=message):
        uc.markov_blanket(family.assign(same=1, gaps=np.nan), target, **options)


@pytest.mark.parametrize(("target", "columns"), [("y", ["parent", "child", "spouse"]), ("n5", [])])
def test_the_command_prints_and_saves(family, tmp_path, capsys, target, columns):
    family.to_csv(tmp_path / "family.csv", index=False)
    outputs = [f"--out={tmp_path}/out.{suffix}" for suffix in ("json", "csv", "html", "svg")]
    words = ["blanket", f"{tmp_path}/family.csv", "--target", target, "--fdr", "0.01", "--min-count", "5"]
    assert main([*words, *outputs]) == 0
    assert "not proved" in " ".join(capsys.readouterr().out.split())
    saved = json.loads((tmp_path / "out.json").read_text())
    assert (saved["format_version"], saved["settings"]["fdr"], saved["columns"]) == (1, 0.01, columns)
    assert pd.read_csv(tmp_path / "out.csv").column.tolist() == columns
    for suffix in ("html", "svg"):
        assert all(name in (tmp_path / f"out.{suffix}").read_text() for name in (target, *columns))
    with pytest.raises(uc.InputError, match="holds a Markov blanket"):
        uc.load(tmp_path / "out.json")
