"""Each sentence of `explain` agrees with the numbers beside it."""

import re
from itertools import combinations

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uci_causal as uc
from tests.samples import chain, small_frames
from uci_causal.api.graph_result import learned_behind
from uci_causal.comparison.sparse import sparse_table

ALPHA = 0.05


def assert_true_of_link(text, edge, learned):
    is_dependent = edge.p_value <= ALPHA
    if "test that confirmed it" in text or "Every test found them dependent" in text:
        assert is_dependent
    if "does not confirm" in text or "no rows to compare" in text:
        assert not is_dependent
    if "Another test" in text:
        other = learned.separation(edge.source, edge.target)
        assert other.p_value > ALPHA
        assert ("found no dependence" in text) == (other.p_method != "no informative stratum")
    if learned.probabilities:
        assert ("doubtful" in text) == (edge.link_probability < 0.8)
        assert is_dependent or edge.link_probability < 0.8
        assert ("rivals" in text) == (edge.link_probability < 0.5 and edge.kept_by != "tests alone")


def assert_true_of_unlinked(text, x, y, learned):
    miss = learned.missed.get(frozenset((x, y)))
    test = miss.evidence if miss else learned.separation(x, y)
    if "They are dependent" in text or "below alpha" in text:
        assert test.p_value <= ALPHA
    if "finds no dependence" in text or ("Separated" in text and "below alpha" not in text):
        assert test.p_value > ALPHA
    if "They go together" in text:
        assert learned.marginal_test(x, y).p_value <= ALPHA
    if "no rows are left" in text or "hardly varies" in text:
        assert test.p_value == 1
    assert "49%, by the likelihood alone" not in text
    if stated := re.search(r"direct link is (\d+)%: ([a-z ]+)", text):
        least, most = {"unlikely": (0, 10), "less likely than not": (10, 35)}.get(stated[2], (35, 50))
        assert least <= int(stated[1]) <= most


def assert_all_true(frame, **options):
    result = uc.pc(frame, **options)
    learned = learned_behind(result)
    edges = {frozenset((edge.source, edge.target)): edge for edge in result.edges.itertuples()}
    for x, y in combinations(frame.columns, 2):
        text = result.explain(x, y)
        assert text == result.explain(y, x).replace(f"{y} and {x}:", f"{x} and {y}:", 1) or "Never" in text
        assert ("Never tested" in text) == bool(learned.unusable.keys() & {x, y})
        if edge := edges.get(frozenset((x, y))):
            assert_true_of_link(text, edge, learned)
        else:
            assert_true_of_unlinked(text, x, y, learned)


@settings(max_examples=60)
@given(small_frames(), st.sampled_from(["weighed", "weighed", "ranked", "pc"]))
def test_in_any_small_table(frame, search):
    assert_all_true(frame, search=search)


@pytest.mark.parametrize("name", ["nhefs", "child"])
def test_in_the_examples(name):
    assert_all_true(uc.load_example(name).data.head(500), bins="auto")


@pytest.mark.parametrize("kind", ["rare-events", "long-tails"])
def test_in_sparse_tables(kind):
    assert_all_true(sparse_table(kind, 50, 400, 0.5, 0)[0])


def test_a_constant_column_has_one_reason():
    result = uc.pc(chain().assign(veil=1))
    assert all(result.explain(other, "veil").endswith("veil has only one value.") for other in "abc")


def test_a_strong_pair_that_a_copy_hides_is_not_called_faint():
    frame = chain()[["a", "b"]]
    result = uc.pc(pd.concat([frame, frame["a"].rename("copy")], axis=1))
    hidden, holder = ("copy", "a") if result.skeleton.has_edge("a", "b") else ("a", "copy")
    assert f"With {holder!r} held fixed no rows are left to compare" in result.explain(hidden, "b")


def test_a_test_without_rows_to_compare_gives_no_strength_and_finds_nothing():
    frame = chain()[["a", "b"]]
    frame = frame.assign(copy=frame["a"], twin=frame["a"])
    assert_all_true(frame)
    lines = [line for line in str(uc.pc(frame)).splitlines() if "no rows left" in line]
    assert lines
    assert not any("0.00" in line for line in lines)


def test_a_sign_names_the_high_label_if_its_number_is_a_code():
    sex = ["1_female", "2_male"] * 100
    result = uc.pc(pd.DataFrame({"sex": sex, "tall": [0, 1] * 90 + [1, 0] * 10}))
    assert "counted as high: sex = 2_male" in result.explain("sex", "tall")
