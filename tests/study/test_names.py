"""A column's name may prompt a warning, but never changes the model."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uci_causal as uc
from uci_causal.data.coding.encoding import encode
from uci_causal.options import Coding

N = 360
TELLING = [
    "site", "school_id", "person", "ID", "PATNO", "zip", "year", "age", "n", "weight", "perwt", "repwt1",
    "repwt2", "state_fips", "index", "sex", "hospital", "Bus", "time", "status",
]  # fmt: skip


def table(seed):
    """Columns that a name could tip: sites, people, balanced years, numbers that never repeat, weights."""
    rng = np.random.default_rng(seed)
    site = rng.integers(24, size=N)
    risk = rng.choice([0.15, 0.85], 24)[site]
    columns = [
        100 + site,
        rng.random(N) < risk,
        rng.random(N) < risk,
        rng.integers(150, size=N),
        1970 + np.arange(N) % 30,
        rng.permutation(10**6)[:N],
        rng.lognormal(3, 0.5, N),
        rng.integers(18, 45, N),
    ]
    return pd.DataFrame(dict(enumerate(columns)))


def twins(seed, names):
    """The table under these names, and under names that say nothing but sort alike."""
    plain = [f"v{sorted(names).index(name)}" for name in names]
    return [table(seed).set_axis(header, axis=1) for header in (names, plain)]


NAMES = st.lists(st.sampled_from(TELLING), min_size=8, max_size=8, unique=True)


@settings(max_examples=40)
@given(st.integers(0, 99), NAMES, st.sets(st.integers(0, 7)))
def test_renaming_changes_no_code_and_no_kind(seed, names, held):
    one, other = (
        encode(frame, Coding(bins="auto"), held=frame.columns[list(held)]) for frame in twins(seed, names)
    )
    assert [variable.kind for variable in one.variables] == [variable.kind for variable in other.variables]
    assert (one.unusable, one.ranks) == (other.unusable, other.ranks)
    assert np.array_equal(one.codes, other.codes)


@settings(max_examples=6)
@given(st.integers(0, 99), NAMES, st.sampled_from(["weighed", "stable"]))
def test_renaming_leaves_the_graph_the_same(seed, names, search):
    def edges(frame):
        found = uc.pc(frame, bins="auto", search=search, knowledge=uc.Knowledge(first=frame.columns[[0, 7]]))
        place = frame.columns.get_loc
        return {(place(e.source), place(e.target), e.direction, e.p_value) for e in found.edges.itertuples()}

    one, other = map(edges, twins(seed, names))
    assert one == other != set()


@pytest.mark.parametrize("name", ["idschool", "mergeid", "PATNO", "cntry", "Site number", "state_fips"])
def test_a_held_amount_with_the_name_of_a_site_gets_a_warning(name):
    frame = table(0)[[1, 2, 7]].rename(columns={7: name})
    data = encode(frame, Coding(bins="auto"), held=[name])
    assert data.study.by_name[name].kind == "measurement"
    (warning,) = (notice for notice in data.notices if not notice.is_routine)
    assert f"astype({{{name!r}: 'category'}})" in warning.text
