"""Dates as text are read as real dates are, however they are spelled."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uci_causal as uc
from tests.samples import links
from uci_causal.data.coding.encoding import encode
from uci_causal.data.dates import read_dates
from uci_causal.options import Coding

SPELLINGS = [
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d/%m/%y",
    "%m.%d.%Y", "%m/%d/%y", "%y/%m/%d", "%d.%m.%y",
    "%d %b %Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%A, %d %B %Y", "%Y-%b-%d",
    "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M", "%d%b%Y:%H:%M:%S",
    "%a %b %e %H:%M:%S %Y", "%a %b %d %H:%M:%S UTC %Y", "%Y-%m-%d %H:%M:%S,000", "%Y年%m月%d日",
    "%Y/%m/%d %I:%M:%S %p GMT+0", "%Y/%m/%d %I:%M:%S %p EST",
]  # fmt: skip


def table(n_days, n=240):
    """The date causes a and b."""
    rng = np.random.default_rng(0)
    day = rng.choice(n_days, n, replace=n_days != n)
    a, b = rng.random((2, n)) < np.where(day < 0.4 * n_days, 0.1, 0.9)
    return pd.DataFrame({"seen": pd.Timestamp("2024-01-01") + pd.to_timedelta(day, "D"), "a": a, "b": b})


def spelled(frame, spelling):
    return frame.assign(seen=frame["seen"].dt.strftime(spelling))


def coded(frame):
    data = encode(frame, Coding(bins="auto"))
    return data.codes[2].tolist(), data.variables[2].kind, data.ranks[2], [n.kind for n in data.notices]


@given(st.sampled_from(SPELLINGS), st.integers(1930, 2030), st.integers(0, 99))
def test_every_spelling_gives_the_dates_back(spelling, year, seed):
    minutes = np.random.default_rng(seed).integers(3 * 365 * 1440, size=150)
    dates = pd.Timestamp(year, 1, 1, tz="UTC") + pd.to_timedelta(minutes, "min")
    found = read_dates(dates.strftime(spelling).tolist())
    wanted = dates if "%M" in spelling else dates.floor("D")
    assert not found.doubt
    assert found.dates.strftime(spelling).equals(wanted.strftime(spelling))
    assert found.dates.argsort().tolist() == wanted.argsort().tolist()
    assert "%y" in spelling or found.dates.equals(wanted)


@pytest.mark.parametrize("n_days", [16, 240, 5000])
@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "%b %d, %Y"])
def test_a_file_and_a_frame_of_text_are_coded_as_real_dates_are(read, spelling, n_days):
    text = spelled(real := table(n_days), spelling)
    assert coded(read(text.to_csv(index=False))[0]) == coded(text) == coded(real)


def test_dates_that_never_repeat_explain_a_link_away(read):
    frame = read(spelled(table(240), "%d/%m/%Y").to_csv(index=False))[0]
    assert links(uc.pc(frame, bins="auto")) == {"a-seen", "b-seen"}


def test_day_and_month_are_doubted_only_where_their_order_matters():
    frame = table(360)
    early = spelled(frame[frame["seen"].dt.day <= 12], "%d/%m/%Y")
    assert "day or month" in coded(early)[3]
    with pytest.raises(uc.InputError, match="one way only"):
        encode(early.drop_duplicates("seen"), Coding(time="seen"))
    months = pd.date_range("2020-01-01", periods=30, freq="MS", tz="UTC")
    found = read_dates(months.strftime("%d/%m/%Y").tolist())
    assert (found.dates.equals(months), found.doubt) == (True, "")


@pytest.mark.parametrize("stray", ["unknown", "31/02/2024"])
def test_one_stray_cell_does_not_cost_a_column_of_dates(read, stray):
    text = spelled(table(360), "%d/%m/%Y")
    text.loc[0, "seen"] = stray
    frame, notices = read(text.to_csv(index=False))
    assert (coded(frame)[1], f"holds dates but for {stray!r}" in notices) == ("measurement", True)


@pytest.mark.parametrize("labels", [["1.2.10", "1.3.11"], ["Market 2020", "Market 2021"], ["1-2", "3-4"]])
def test_what_only_resembles_a_date(labels):
    assert read_dates(labels) is None


@pytest.mark.parametrize("zone", ["GMT+1", "+01", "+0100", "UTC+01:00"])
def test_an_offset_counts(zone):
    assert read_dates([f"2024/03/31 2:05 PM {zone}"]).dates[0] == pd.Timestamp("2024-03-31 13:05Z")


def test_a_spreadsheets_months_are_dates_and_days_without_a_year_are_not():
    months = pd.date_range("1995-01-01", periods=200, freq="MS", tz="UTC")
    assert read_dates(months.strftime("%b-%y").tolist()).dates.equals(months)
    assert read_dates(pd.date_range("2024-01-01", periods=99).strftime("%b-%d").tolist()) is None
