import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uci_causal as uc
from tests.samples import chain, collider, links

WORDS = np.array(["low", "mid", "top"])
FORMS = {
    "text": lambda f: f.apply(lambda c: WORDS[c]),
    "objects": lambda f: f.map(lambda v: [("a", 1), 2.5, "x"][v]),
    "codes with gaps": lambda f: f * 1000 - 7,
    "floats": lambda f: f.astype(float),
    "half floats": lambda f: f.astype("float16"),
    "booleans": lambda f: f.astype({"a": bool, "b": "boolean"}),
    "nullable": lambda f: f.astype("Int64"),
    "arrow": lambda f: f.astype({"a": "int8[pyarrow]", "b": "double[pyarrow]", "c": "string[pyarrow]"}),
    "unused levels": lambda f: f.astype(pd.CategoricalDtype([9, 2, 1, 0, 7])),
    "dates": lambda f: f.apply(pd.to_datetime, unit="D"),
    "repeated index": lambda f: f.set_axis([0] * len(f)),
    "polars": lambda f: pl.from_pandas(f).with_columns(pl.col("c").cast(pl.String).cast(pl.Categorical)),
    "mapping": lambda f: f.to_dict("list"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_frame_gives_the_same_result(form):
    frame, options = collider(200), {"shortcuts": False, "ordered": False if form == "objects" else None}
    assert uc.pc(FORMS[form](frame), **options) == uc.pc(frame, **options)


def test_integer_names_are_names_and_an_arrays_columns_are_numbered():
    frame = chain().set_axis([2, 0, 1], axis=1)
    assert links(uc.pc(frame)) == {"0-2", "0-1"}
    assert links(uc.pc(frame.to_numpy())) == links(uc.pc(WORDS[frame])) == {"0-1", "1-2"}
    assert uc.ci_test(frame, 2, 1, 0) == uc.ci_test(frame, 2, 1, [0])


def test_the_callers_data_is_not_changed():
    frame = chain().assign(
        n=2, size=np.linspace(0, 1, 600), word=pd.Categorical(["x", None] * 300, ["y", "x"])
    )
    before = frame.copy(deep=True)
    uc.pc(frame, weights="n", bins=3, missing="drop")
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("statistic", ["wuci-pooled", "wuci-split", "g"])
def test_a_frequency_table_gives_what_its_rows_give(statistic):
    frame = collider(250)
    table = frame.value_counts().rename("n").reset_index()
    table.loc[len(table)] = [5, 5, 5, 5, 0]
    options = {"statistic": statistic, "shortcuts": False}
    pd.testing.assert_frame_equal(uc.pc(table, weights="n", **options).edges, uc.pc(frame, **options).edges)


def test_huge_counts_are_not_expanded():
    table = pd.DataFrame({"x": [0, 0, 1, 1], "y": [0, 1, 0, 1], "n": [2 * 10**8, 10**8, 10**8, 2 * 10**8]})
    result = uc.ci_test(table, "x", "y", weights="n")
    assert (result.n_rows, result.p_value, result.effect_size) == (6 * 10**8, 0.001, pytest.approx(1 / 3))


@pytest.mark.parametrize("count", [-1, 0.5, np.nan, "many", 10**10])
def test_bad_counts_are_refused(count):
    with pytest.raises(uc.InputError, match="weights column 'n'"):
        uc.pc(chain(3).assign(n=[1, count, 2]), weights="n")


def test_missing_policies():
    frame = chain().astype(float)
    frame.loc[:49, "a"] = frame.loc[100:199, "c"] = np.nan
    with pytest.warns(uc.UCIWarning, match=r"'a' \(50\)"):
        assert uc.ci_test(frame, "a", "b") == uc.ci_test(frame.iloc[50:], "a", "b")
    with pytest.warns(uc.UCIWarning, match="Dropped 150 rows"):
        assert uc.ci_test(frame, "a", "b", missing="drop") == uc.ci_test(frame.dropna(), "a", "b")
    with pytest.warns(uc.UCIWarning, match="level of their own"):
        assert uc.ci_test(frame, "a", "c", "b", missing="category", ordered=False) == uc.ci_test(
            frame.fillna(9), "a", "c", "b", ordered=False
        )
    with pytest.raises(uc.InputError, match=r"'c' \(100\), 'a' \(50\)"):
        uc.pc(frame, missing="error")
    assert uc.pc(pl.from_pandas(frame)) == uc.pc(frame) == uc.pc(frame.astype("Int8"))
    assert set(uc.pc(frame).edges["n_rows"]) <= {450, 500, 550}


@pytest.mark.parametrize("statistic", ["wuci-pooled", "g-asymptotic"])
@pytest.mark.parametrize("search", ["weighed", "ranked", "stable"])
def test_constant_empty_and_id_columns_stay_isolated(statistic, search):
    frame = chain().assign(same=1, blank=None, id=range(600), name=[f"p{i // 1.02}" for i in range(600)])
    result = uc.pc(frame, statistic=statistic, search=search)
    assert (links(result), list(result.skeleton)) == ({"a-b", "b-c"}, list(frame))
    for text in ("constant: 'same'", "empty: 'blank'", "ID-like: 'id', 'name'"):
        assert text in " ".join(result.warnings)


def test_a_continuous_column_is_refused_or_binned():
    frame = chain().assign(height=lambda f: f["c"] + np.random.default_rng(0).normal(size=600))
    with pytest.raises(uc.InputError, match=r"'height'.*bins="):
        uc.pc(frame)
    with pytest.warns(uc.UCIWarning, match="'height'.*quantile bins"):
        binned = uc.ci_test(frame, "height", "c", bins=4)
    quartiles = frame.assign(height=pd.qcut(frame["height"], 4))
    assert binned.statistic == pytest.approx(uc.ci_test(quartiles, "height", "c").statistic)
    assert uc.ci_test(frame, "a", "c") == uc.ci_test(chain(), "a", "c")


def test_whole_numbers_and_half_points_are_categories():
    frame = pd.DataFrame({"age": np.arange(900) % 60, "stars": np.arange(900) % 2 + 0.5})
    assert uc.ci_test(frame, "age", "stars").dof == 59


def test_limits_lie_above_real_use():
    many = pd.DataFrame({"x": np.arange(120_000) // 2, "y": np.arange(120_000) // 2 % 2})
    assert uc.ci_test(many, "x", "y", n_permutations=19).p_value == 0.05
    assert len(uc.Oracle(np.eye(4, 5000, dtype=int)).columns) == 5000


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (chain().set_axis(["a", "a", "b"], axis=1), "More than one column is named 'a'"),
        (chain().head(0), "0 rows"),
        (np.zeros((2, 10_001)), "limit is 10,000"),
        (pd.DataFrame({"x": np.arange(140_000) // 2, "y": 0}), "'x' has more than 65,000 levels"),
        (np.arange(5), "shape"),
        ("table.csv", "read_table"),
        (pd.DataFrame({"x": [[1], [2]]}), "'x' holds lists"),
    ],
)
def test_unusable_data_is_refused(data, message):
    with pytest.raises(uc.InputError, match=message):
        uc.pc(data)


CELLS = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=2)
    | st.dates()
    | st.tuples(st.integers())
)


@given(st.lists(st.lists(CELLS, min_size=3, max_size=3), max_size=12), st.sampled_from([None, 2]))
def test_any_cells_give_a_graph_or_our_own_error(rows, bins):
    try:
        result = uc.pc(pd.DataFrame(rows * 3, dtype=object), bins=bins)
    except uc.InputError:
        return
    assert list(result.cpdag) == [0, 1, 2]
