"""Survey and clinical files as they come. Each guess has a notice, and can be turned off."""

import warnings

import numpy as np
import pandas as pd
import pytest

import uci_causal as uc
from tests.data.test_reading import binary, csv, one_column
from tests.samples import blur, chain, expected_rows, links
from uci_causal.cli.main import main
from uci_causal.data.coding.encoding import encode
from uci_causal.options import Coding

ITEMS = expected_rows(np.ones((5, 5)), ["trust", "diet"], 200) + 1
AMOUNTS = [f"{1000 + 7.5 * i}" for i in range(60)]


def said(frame, **options):
    return " ".join(uc.pc(frame, **options).warnings)


@pytest.mark.parametrize("marker", ["*", ".", ".a", "NULL", "#DIV/0!", "#N/A", "#VALUE!"])
def test_markers_that_cannot_be_an_answer(read, marker):
    values, notices = one_column(read, ["lo", "hi", marker])
    assert (values, f"{marker!r} (1)" in notices) == (["lo", "hi", None], True)
    assert one_column(read, ["lo", "hi", marker], no_guess="markers")[0][2] == marker


def test_stars_may_be_a_rating_and_excel_errors_are_missing_in_a_workbook(read):
    assert one_column(read, ["*", "**", "***"])[0] == ["*", "**", "***"]
    frame, _ = read(binary(pd.DataFrame({"a": [1.5, "#DIV/0!", 2], "b": list("xyz")}).to_excel, index=False))
    assert frame["a"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2, 3, 4, 5, -9], "-9"),
        ([0, 1, 8, 9], "8 9"),
        ([18, 40, 70, 999, -99], "-99 999"),
        (["yes", "no", "Refused", "Don't know"], """'Don'"'"'t know' Refused"""),
        (list(range(1, 10)), None),
        ([-2, -1, 0, 1, 2], None),
        ([18, 50, 93, 99], None),
    ],
)
def test_codes_that_might_be_an_answer_are_kept_with_one_warning(read, values, codes):
    frame, notices = read(csv(pd.DataFrame({"p": values * 3, "q": values[::-1] * 3})))
    assert not frame.isna().any(axis=None)
    assert (notices.count("--na"), notices.endswith(f"--na {codes}")) == ((1, True) if codes else (0, False))
    assert ("--na" in said(frame)) == bool(codes)
    assert "--na" not in said(frame, no_guess=["codes"])


def test_the_hint_is_by_column_where_a_code_is_real_elsewhere_and_keeps_other_markers(read):
    text = csv(pd.DataFrame({"health": [1, 2, 3, 9] * 2, "school": [8, 9, 10, 99] * 2}))
    assert read(text)[1].endswith("--na health=9 school=99")
    for na in ({"health": [9], "school": 99}, ["health=9", "school=99"]):
        assert read(text + "NA,NA\n", na=na)[0].isna().sum().tolist() == [3, 3]
    assert read("a,b\n1,1\n2,2\n-9,NA\n")[1].endswith("--na -9 NA")
    assert "No cell matches --na health=7" in read(text, na={"health": [7]})[1]
    with pytest.raises(uc.InputError, match="Did you mean 'health'"):
        read(text, na={"helth": [9]})


@pytest.mark.parametrize(
    "extra",
    [
        'How far do you trust?,Your diet\n"{""ImportId"":""Q1""}","{""ImportId"":""Q2""}"\n',
        "points,kcal\n",
        ",(kg)\n",
    ],
)
def test_extra_header_rows(read, extra):
    text = csv(ITEMS).replace("\n", "\n" + extra, 1)
    frame, notices = read(text)
    assert (frame.equals(ITEMS), "--no-guess extra-headers" in notices) == (True, True)
    assert len(read(text, no_guess="extra-headers")[0]) > len(ITEMS)


def test_a_first_case_with_a_rare_or_stray_cell_is_no_header(read):
    for row in ("3,lots\n", "Refused,Refused\n", "NA,.\n"):
        assert len(read(csv(ITEMS).replace("\n", "\n" + row, 1))[0]) == len(ITEMS) + 1


def test_a_question_that_spans_its_options(read):
    rows = "".join(
        f"{'fm'[i % 2]},{'Bike' * (i % 3 > 0)},{'Car' * (i % 4 > 1)},{'Bus' * (i % 5 > 1)}\n"
        for i in range(40)
    )
    frame, _ = read("Sex,How do you travel?,,\nResponse,Bike,Car,Bus\n" + rows)
    assert list(frame) == ["Sex", *(f"How do you travel? - {way}" for way in ("Bike", "Car", "Bus"))]
    assert (len(frame), set(frame.iloc[:, 2])) == (40, {"ticked", "not ticked"})


@pytest.mark.parametrize("last", ["Total,{}", ",{}", "Grand Total,"])
def test_a_closing_row_of_totals(read, last):
    table = ITEMS.assign(trust=ITEMS["trust"].map("level {}".format))
    text = csv(table) + last.format(table["diet"].sum())
    frame, notices = read(text)
    assert (frame.to_dict("list"), "--no-guess totals" in notices) == (table.to_dict("list"), True)
    assert len(read(text, no_guess="totals")[0]) == len(table) + 1


def test_one_stray_cell_does_not_cost_a_numeric_column(read):
    values, notices = one_column(read, [*AMOUNTS, "see note"])
    assert (values, "'see note'" in notices) == ([*map(float, AMOUNTS), None], True)
    assert one_column(read, [*AMOUNTS, "see note"], no_guess="stray-cells")[0][-1] == "see note"


@pytest.mark.parametrize("first", ["1,1", "7,2"])
def test_a_first_row_of_data_gets_the_hint(read, first):
    try:
        message = read(csv(ITEMS).replace("trust,diet", first))[1]
    except uc.InputError as error:
        message = str(error)
    assert "--header-line 0" in message


@pytest.mark.parametrize("mark", ["1", "x", "Yes", "✓", "*"])
def test_tick_boxes(read, mark):
    values, notices = one_column(read, [mark, "", mark, "NA"])
    assert (values, "tick boxes" in notices) == (["ticked", "not ticked", "ticked", None], True)
    assert one_column(read, [mark, ""], no_guess="tick-boxes")[0][1] is None
    assert one_column(read, ["2020", ""])[0] == [2020, None]


@pytest.mark.parametrize("sep", [";", ", ", "|"])
def test_several_answers_in_a_cell(read, sep):
    cells = [
        sep.join(ways)
        for ways in (["Bus"], ["Bike"], ["Bus", "Bike"], ["Car", "Bus"], ["Car", "Bike", "Bus"], [])
    ]
    text = csv(pd.DataFrame({"n": range(6), "travel": cells}))
    assert read(text)[1].endswith("--split travel")
    frame, _ = read(text, split=["travel"], drop="n")
    assert frame.to_dict("list") == {
        "travel_Bike": [0, 1, 1, 0, 1, 0], "travel_Bus": [1, 0, 1, 1, 1, 0], "travel_Car": [0, 0, 0, 1, 1, 0]
    }  # fmt: skip
    assert "--split" not in one_column(read, ["Paris, France", "Lyon, France", "Rome, Italy"])[1]


@pytest.mark.parametrize("options", [{}, {"dtype": int}, {"drop_first": True, "prefix_sep": "="}])
def test_one_hot_groups(read, options):
    text = csv(pd.get_dummies(chain().add_prefix("var").astype(str), **options))
    frame, notices = read(text)
    assert notices.count("; ") == 2
    assert "--join-one-hot" in said(frame)
    assert links(uc.pc(read(text, join_one_hot=True)[0])) == {"vara-varb", "varb-varc"}
    assert "one-hot" not in said(expected_rows(np.ones((2, 2, 2)), ["q_1", "q_2", "q_3"], 80))


@pytest.mark.parametrize(("name", "form"), [("person_id", "{}"), ("Subject", "{}"), ("who", "P{:03}")])
def test_an_id_that_repeats(read, tmp_path, capsys, name, form):
    people = ITEMS.head(50).assign(**{name: list(map(form.format, range(50)))})
    frame, notices = read(csv(pd.concat([people] * 4)))
    assert notices.endswith(f"--cluster {name}")
    assert "not independent" in said(frame)
    is_serial = form != "{}"
    assert bool(encode(frame, Coding()).unusable) == is_serial
    assert "not independent" in read(csv(frame), drop=name)[1]
    assert len(read(csv(frame), one_row_per=name)[0]) == 50
    assert "not independent" not in said(frame, no_guess="repeated-ids")
    main(["learn", str(tmp_path / "table.csv")])
    out = capsys.readouterr().out
    assert (out.count("not independent"), "bins" in out) == (1, not is_serial)


def test_sampling_weights_are_told_from_counts():
    weighted = ITEMS.assign(PERWT=np.arange(200) + 20)
    assert "sampling weights" in said(weighted, weights="PERWT")
    assert "count as 23,900 cases" in str(uc.pc(weighted, weights="PERWT"))
    assert "sampling" not in said(weighted, weights="PERWT", no_guess="sampling-weights")
    for name in ("n", "weight", "w"):
        assert not said(chain(6000).value_counts().rename(name).reset_index(), weights=name)


@pytest.mark.parametrize("search", ["weighed", "ranked", "stable"])
@pytest.mark.parametrize(("n_shared", "words"), [(0, "no row has both"), (4, "4 rows with both")])
def test_a_pair_with_too_few_shared_rows_is_untested(search, n_shared, words):
    whole = expected_rows(blur(0.9, 2), "xy", 100).astype(float)
    shared = expected_rows(np.eye(2), "xy", n_shared)
    result = uc.pc(pd.concat([whole.assign(x=np.nan), whole.assign(y=np.nan), shared]), search=search)
    assert "could not be tested" in result.explain("x", "y")
    assert words in result.explain("x", "y")
    assert "Not linked" not in str(result)
    assert result.separating_sets == {}


def test_warnings_of_one_kind_are_merged(tmp_path):
    pd.DataFrame({f"q{i}": ["Yes", "yes", "No"] for i in range(53)}).to_csv(tmp_path / "t.csv", index=False)
    with warnings.catch_warnings(record=True, action="always") as caught:
        uc.read_table(tmp_path / "t.csv")
    assert len(caught) == 1
    assert "52 more columns" in str(caught[0].message)
