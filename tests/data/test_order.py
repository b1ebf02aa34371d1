import numpy as np
import pandas as pd
import polars as pl
import pytest

import uci_causal as uc
from tests.samples import chain

SCALES = [
    ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Somewhat agree", "Agree strongly"],
    ["very dissatisfied", "dissatisfied", "neutral", "satisfied"],
    ["Never", "Rarely", "Sometimes", "Often", "Very_Often", "Always"],
    ["LOW", "NORMAL", "HIGH"],
    ["very low", "low", "medium", "high", "very high"],
    ["None", "Mild", "Moderate", "Severe"],
    ["Poor", "Fair", "Good", "Very good", "Excellent"],
    ["Not at all important", "Slightly important", "Very important", "Extremely important"],
    ["under 18", "18-24", "25-100", "101+"],
    ["<5", "5-12", ">12"],
    ["1 - never", "2", "10 - always"],
    ["Less than $9,000", "$9,000-$19,999", "$20k or more"],
    ["(-inf, -1.5]", "(-1.5, 2]", "(2, 10]"],
    ["2019-12-01", "2020-02-01", "2020-10-01"],
    ["28/01/2020", "01/02/2020", "01/01/2021"],
    [-3, 2, 10],
    list(pd.to_datetime(["2019-12-01", "2020-02-01", "2020-10-01"])),
]


def order_of(values, **options):
    frame = pd.DataFrame({"v": values, "other": np.arange(len(values)) % 2})
    return uc.pc(frame, **options).ordered.get("v")


@pytest.mark.parametrize("scale", SCALES, ids=lambda scale: str(scale[0]))
def test_scales_are_recognised(scale):
    assert order_of((scale[1:] + scale) * 4) == tuple(map(str, scale))


def test_names_have_no_order_and_a_non_answer_no_place():
    assert order_of(["red", "green", "blue"] * 4) is None
    assert order_of(["low", "high", "banana"] * 4) is None
    assert order_of(["never", "Don't know", "often", "always"] * 4) == ("never", "often", "always")


def test_categoricals_and_bins_keep_their_order(tmp_path):
    sizes = pd.Categorical(list("SLMM") * 4, list("SML"), ordered=True)
    assert order_of(sizes) == ("S", "M", "L")
    assert order_of(np.arange(30) / 2, bins=3) == ("0 to 4.5", "5 to 9.5", "10 to 14.5")
    pd.DataFrame({"v": sizes}).to_parquet(tmp_path / "sizes.parquet")
    assert order_of(uc.read_table(tmp_path / "sizes.parquet")["v"]) == ("S", "M", "L")
    assert uc.pc(pl.DataFrame({"v": pl.Series(list(sizes), dtype=pl.Enum(list("SML")))})).ordered["v"] == (
        "S",
        "M",
        "L",
    )


def test_the_option_overrides_the_guess():
    assert list(uc.pc(chain()).ordered) == ["a", "b", "c"]
    assert "Taken as ordered (--ordered changes that): a, b, c" in str(uc.pc(chain()))
    assert list(uc.pc(chain(), ordered=["b"]).ordered) == ["b"]
    assert uc.pc(chain(), ordered=False).ordered == {}
    assert order_of(list("SLMM") * 4, ordered={"v": ["XS", "S", "M", "L"]}) == ("S", "M", "L")
    with pytest.warns(uc.UCIWarning, match="show no order.*'L', 'M', 'S'"):
        order_of(list("SLMM") * 4, ordered=["v"])
    with pytest.warns(uc.UCIWarning, match="ignores the order"):
        uc.pc(chain(), ordered=["a"], statistic="wuci")


@pytest.mark.parametrize(
    ("ordered", "message"),
    [
        (["aa"], "Did you mean 'a'"),
        ({"a": [0, 1]}, "no place to 2"),
        ({"a": [0, 1, 1, 2]}, "twice"),
        ({"a": "012"}, "list"),
    ],
)
def test_a_bad_order_is_refused(ordered, message):
    with pytest.raises(uc.InputError, match=message):
        uc.pc(chain(), ordered=ordered)
