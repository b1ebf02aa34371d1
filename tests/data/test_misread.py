"""Tables that would be misread in silence.

Each is mended or warned of, and its ordinary twin is left alone.
"""

import json
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import rdata
from rdata.conversion import convert_python_to_r_object as as_r
from rdata.conversion.to_r import build_r_list

import uci_causal as uc
from tests.data.test_reading import binary
from tests.samples import expected_rows, independent
from uci_causal.cli.main import main
from uci_causal.comparison.sparse import sparse_table
from uci_causal.data.coding.encoding import encode
from uci_causal.data.reading import interpretation
from uci_causal.notices import Notice, merged
from uci_causal.options import Coding

N = 600
BASE = independent(N, 3).set_axis(list("abc"), axis=1)
NORMAL = np.random.default_rng(0).normal(size=(3, N))


def said(frame, kind, **options):
    notices = encode(frame, Coding(**{"bins": "auto"} | options)).notices
    return " ".join(notice.text for notice in notices if notice.kind == kind)


def column(values):
    return "x,y\n" + "".join(f"{value},k{i % 2}\n" for i, value in enumerate(values))


@pytest.mark.parametrize("name", ["Freq", "Anzahl"])
def test_a_table_of_counts_under_any_name(name, tmp_path, capsys):
    table = pd.DataFrame(product("ab", "cd", "efg"), columns=list("xyz")).assign(
        **{name: np.arange(12) * 7 % 12 + 30}
    )
    assert f"--weights {name}" in said(table, "counts")
    assert not said(pd.concat([table, table]), "counts")
    table.to_csv(path := tmp_path / "t.csv", index=False)
    main(["test", str(path), "x", "y"])
    assert f"--weights {name}" in capsys.readouterr().out


def test_trailing_zeros_tell_codes_apart(read):
    text = column(["11.1", "11.10", "12.2"] * 9)
    frame, notices = read(text)
    assert (frame["x"].nunique(), "--no-guess trailing-zeros" in notices) == (3, True)
    assert read(text, no_guess="trailing-zeros")[0]["x"].nunique() == 2


def test_numbers_that_look_like_codes():
    codes = np.random.default_rng(0).permutation(9000)[:40] / 10
    assert "--categorical d" in said(BASE.assign(d=np.resize(codes, N)), "numeric-codes")
    assert not said(BASE.assign(d=np.resize(np.arange(40) / 10, N)), "numeric-codes")


def test_limits_of_detection_lie_beyond_every_number(read):
    values = read(column([*np.arange(1, 40) / 4, *["<0.50"] * 9, *[">9"] * 9]))[0]["x"]
    assert values[39:48].max() < values[:39].min() < values[:39].max() < values[48:].min()
    assert ">3" in read(column(["1", "2", "3", ">3"] * 9))[0]["x"].tolist()


@pytest.mark.parametrize("as_text", [False, True])
def test_dates_are_binned_like_numbers(as_text):
    days = pd.Series(np.resize(pd.date_range("2024-01-01", periods=100), N))
    coded = encode(BASE.assign(d=days.astype(str) if as_text else days), Coding(bins="auto"))
    assert coded.orders()["d"][:2] == ("2024-01-01 to 2024-01-20", "2024-01-21 to 2024-02-09")


def test_a_failed_genotype_is_missing(read):
    assert read(column(["0/0", "0/1", "./.", ".|."] * 5))[0]["x"].isna().sum() == 10


def test_a_code_in_the_same_rows_of_several_columns():
    answers = pd.DataFrame(NORMAL.T > 0, columns=list("abc")).astype(int)
    assert "--na a=2 b=2 c=2" in said(answers.mask(answers.index.to_series() < 99, 2, axis=0), "not-asked")
    assert not said(BASE, "not-asked")


@pytest.mark.parametrize(("common", "stray"), [(["female", "male"], "femlae"), ([1, 2, 3], 33)])
def test_a_stray_label(common, stray):
    values = common * (N // len(common))
    assert f"--na d={stray}" in said(BASE.assign(d=[stray, *values[1:]]), "stray-labels")
    assert not said(BASE.assign(d=values), "stray-labels")


def test_one_hot_columns_need_neither_alike_names_nor_to_be_neighbours():
    dummies = pd.get_dummies(np.resize(["east", "north", "south", "west"], N), dtype=int).drop(columns="west")
    dummies.insert(1, "married", (NORMAL[0] > 0).astype(int))
    assert "'east', 'north', 'south'." in said(dummies, "one-hot")


@pytest.mark.parametrize("compute", [np.subtract, lambda u, v: u / v**2])
def test_a_computed_column_is_named_although_binned(compute):
    frame = pd.DataFrame(np.exp(NORMAL.T / 4), columns=list("uvw"))
    assert "'x' from 'u', 'v'." in said(frame.assign(x=compute(frame["u"], frame["v"]).round(4)), "computed")
    assert not said(frame, "computed")


def test_one_slip_does_not_hide_a_computed_column():
    age, schooling = np.random.default_rng(0).integers([25, 6], [65, 19], (500, 2)).T
    experience = age - schooling - 6
    experience[0] += 4
    assert said(pd.DataFrame({"age": age, "schooling": schooling, "experience": experience}), "computed")


def test_gaps_that_a_neighbour_predicts():
    ill = np.array([[0.05, 0.5], [0.5, 0.7]])
    frame = expected_rows(np.stack([1 - ill, ill], axis=-1) / 4, ["stress", "coffee", "ill"], 8000)
    frame = frame.astype(float)
    frame.loc[(frame["ill"] == 0) & (np.arange(len(frame)) % 10 > 0), "stress"] = np.nan
    (warning,) = (text for text in uc.pc(frame).warnings if "predicts" in text)
    assert warning.startswith("'ill' predicts where 'stress'")
    assert "stress -- coffee" in warning


def test_python_can_get_the_result_of_the_command(tmp_path, capsys):
    BASE.assign(age=np.resize(np.arange(20, 70), N) + BASE["a"].astype(int)).to_csv(
        path := tmp_path / "t.csv", index=False
    )
    main(["learn", str(path), "--out", str(saved := tmp_path / "r.json")])
    ours, theirs = uc.pc(uc.read_table(path), bins="auto"), uc.load(saved)
    pd.testing.assert_frame_equal(ours.edges, theirs.edges)
    assert ours.ordered == theirs.ordered
    assert "bins='auto'" in said(uc.read_table(path), "measurements", bins=None)


@pytest.mark.parametrize("form", ["P{:04}", "{}", "{:04}", "a-{}", " x{} ", "{}e2"])
def test_the_quick_way_with_many_labels_changes_nothing(read, monkeypatch, form):
    text = column(map(form.format, range(1, 60)))
    careful = read(text)
    monkeypatch.setattr(interpretation, "_MANY_LABELS", 10)
    assert (read(text)[0]["x"].tolist(), read(text)[1]) == (careful[0]["x"].tolist(), careful[1])


def test_a_labelled_refusal_among_numbers(read, tmp_path):
    frame = pd.DataFrame({"age": [*range(20, 90), 98, 98], "sex": [1, 2] * 36})
    labels = {"age": {98: "Refused"}, "sex": {1: "", 2: "male"}}
    pyreadstat.write_sav(frame, str(path := tmp_path / "t.sav"), variable_value_labels=labels)
    assert "--na Refused" in read(path.read_bytes())[1]
    found = read(path.read_bytes(), na=["Refused"])[0]
    assert (found["age"].isna().sum(), set(found["sex"])) == (2, {"1", "male"})


def test_a_date_out_of_range_leaves_the_file_readable(read, tmp_path):
    frame = pd.DataFrame({"day": [1.3e10, 9e11, 1.31e10]})
    pyreadstat.write_sav(frame, str(path := tmp_path / "t.sav"), variable_format={"day": "DATE11"})
    assert read(path.read_bytes())[0]["day"].argsort().tolist() == [0, 2, 1]


def r(values, **attributes):
    """An R object with attributes. A list becomes R's list."""
    own = as_r([0] * len(values) if isinstance(values, list) else np.asarray(values))
    if isinstance(values, list):
        own.value = values
    named = [(key.replace("kind", "class"), value) for key, value in attributes.items()]
    if named:
        own.attributes = build_r_list([(as_symbol(key), value) for key, value in named])
        own.info.attributes, own.info.object = True, "kind" in attributes
    return own


def as_symbol(name):
    return rdata.conversion.to_r.ConverterFromPythonToR().convert_to_r_sym(name)


def r_file(tmp_path, names, columns, wrap=lambda table: table):
    parsed = rdata.conversion.convert_python_to_r_data(1)
    parsed.object = wrap(r(columns, names=r(tuple(names)), kind=r(("data.frame",))))
    rdata.unparser.unparse_file(path := tmp_path / "t.rds", parsed)
    return path.read_bytes()


def test_the_classes_of_r(read, tmp_path):
    columns = {
        "q": r(
            (1.0, 2.0, 7.0),
            labels=r((1.0, 2.0), names=r(("no", "yes"))),
            na_values=r((7.0,)),
            kind=r(("haven_labelled_spss",)),
        ),
        "day": r((0.0, 1.0, 365.0), kind=r(("Date",))),
        "scaled": r((0.5, 1.5, 2.5), dim=r(np.array([3, 1], np.int32))),
        "f": r(np.array([1, 2, 1], np.int32), levels=r(np.array(["a", None])), kind=r(("factor",))),
    }
    frame = read(r_file(tmp_path, columns, list(columns.values()), lambda table: r([r((1.0,)), table])))[0]
    assert frame["q"].dropna().tolist() == ["no", "yes"]
    assert frame["day"][2] == pd.Timestamp("1971-01-01")
    assert (frame["scaled"].tolist(), frame["f"].tolist()) == ([0.5, 1.5, 2.5], ["a", "(NA)", "a"])
    with pytest.raises(uc.InputError, match="More than one column is named 'x'"):
        read(r_file(tmp_path, "xx", [r((1.0, 2.0)), r((3.0, 4.0))]))


@pytest.mark.parametrize("flag", [["--categorical", "a"], ["--bins", "a=2"], ["--ordered", "a"]])
def test_a_tested_column_can_be_recoded(tmp_path, capsys, flag):
    BASE.to_csv(path := tmp_path / "t.csv", index=False)
    assert main(["test", str(path), "a", "b", *flag, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["n_rows"] == N


def test_the_name_of_a_set_column_is_no_tick(read):
    assert read("x,y,set\n" + "1,0,x\n0,1,\n" * 5)[0]["set"].dropna().tolist() == ["x"] * 5


def test_the_long_integers_of_r(read, tmp_path):
    ids = np.array([2**53 + 1, -7, np.iinfo(np.int64).min])
    column = r(ids.view(np.float64), kind=r(("integer64",)))
    assert read(r_file(tmp_path, ["id"], [column]))[0]["id"].tolist() == [2**53 + 1, -7, pd.NA]


CODES = pd.Series(np.resize(np.arange(1, 41), N))


def factor(tmp_path, *classes):
    levels = r(tuple(map(str, range(1, 41))))
    return r_file(tmp_path, "g", [r(CODES.to_numpy(np.int32), levels=levels, kind=r(classes))])


def arrow(write, labels):
    return binary(getattr(pd.DataFrame({"g": labels.astype("category")}), write))


DECLARED = {
    "factor": lambda path: factor(path, "factor"),
    "hmisc": lambda path: factor(path, "labelled", "factor"),
    "subclass": lambda path: factor(path, "mine", "factor"),
    "arff": lambda _: (
        f"@relation t\n@attribute g {set(CODES)}\n@data\n{CODES.to_csv(index=False, header=False)}"
    ),
    "parquet": lambda _: arrow("to_parquet", CODES),
    "parquet of text": lambda _: arrow("to_parquet", CODES.astype(str)),
    "feather": lambda _: arrow("to_feather", CODES),
    "feather of text": lambda _: arrow("to_feather", CODES.astype(str)),
}


def kind(frame):
    return encode(frame, Coding(bins="auto")).variables[0].kind


@pytest.mark.parametrize("source", DECLARED)
def test_numbers_that_a_file_declares_categories_stay_so(read, tmp_path, source):
    frame = read(DECLARED[source](tmp_path))[0]
    assert (frame["g"].tolist(), kind(frame)) == (CODES.tolist(), "labels")


@pytest.mark.parametrize("labels", [CODES, CODES.astype(str), CODES / 4])
def test_numbers_that_a_frame_declares_categories_stay_so(labels):
    frame = pd.DataFrame({"g": labels.astype("category")})
    assert kind(frame) == kind(pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype)) == "labels"


def test_choosing_rows_declares_nothing(read):
    assert kind(read(column(np.arange(N) % 41), where="y=k0")[0]) == "measurement"


def test_a_function_beside_the_table_is_passed_over(read):
    """The text is what R's `save(f, d, ascii = TRUE)` writes for a function and a table."""
    saved = (
        "RDA2 A 2 263681 131840 1026 1 262153 1 f 1027 253 254 14 1 1 1026 1 262153 1 d 787 1 14 2 1 2 1026 "
        "1 262153 5 names 16 1 262153 1 a 1026 1 262153 5 class 16 1 262153 10 data.frame 1026 1 262153 9 "
        "row.names 13 2 NA -2 254 254 "
    )
    assert read(saved.replace(" ", "\n"))[0].to_dict("list") == {"a": [1, 2]}


@pytest.mark.parametrize("counts", ["3,3,3", "3,3,5"])
def test_a_line_of_level_counts(read, counts):
    rows = "".join(f"{i % 3},{i // 3 % 3},{i // 9 % 3}\n" for i in range(N))
    frame, notices = read(f"a,b,c\n{counts}\n{rows}")
    assert (len(frame), "--no-guess extra-headers" in notices) == (N, True)
    for case in ("2,2,2", "9,9,9", "3,1,1"):
        assert len(read(f"a,b,c\n{case}\n{rows}")[0]) == N + 1


def test_a_count_is_no_code_for_a_missing_answer(read, tmp_path, capsys):
    table = pd.DataFrame(product("ab", "cd", "efg"), columns=list("xyz")).assign(n=[*range(5, 27, 2), 77])
    assert "77" not in read(table.to_csv(index=False))[1] + said(table, "codes")
    table.assign(z=[1, 2, 99] * 4).iloc[[0, *range(12)]].to_csv(path := tmp_path / "t.csv", index=False)
    main(["test", str(path), "x", "y", "--given", "z", "--weights", "n"])
    assert "'99' in 'z' may stand" in capsys.readouterr().out


def test_counts_have_no_order_in_time():
    with pytest.raises(uc.InputError, match=r"one case in each row.*--first t"):
        encode(BASE.assign(t=range(N), n=2), Coding(time="t", weights="n"))


@pytest.mark.parametrize("seed", range(5))
def test_rare_events_that_happen_never_to_meet_are_not_one_hot(seed):
    assert not said(sparse_table("rare-events", 30, 500, 0.5, seed)[0], "one-hot")


def test_a_merged_warning_names_each_column_once():
    [notice] = merged(Notice("not-asked", "Look.", tuple(names)) for names in ("ab", "cd", "abc"))
    assert notice.text == "Look. (Likewise in 2 more columns: 'c', 'd'.)"
    assert notice.columns == tuple("abcd")
