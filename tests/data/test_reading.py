import gzip
import io
import sys
import tracemalloc
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uci_causal as uc
from uci_causal.data.reading import quick_columns
from uci_causal.data.reading.delimited import TextRow

rng = np.random.default_rng(0)
SURVEY = pd.DataFrame(
    {
        "région": rng.choice(["Île-de-France", "Côte d'Azur, sud", "None"], 60),
        "weight": rng.integers(5000, 9000, 60) / 100,
        "children": rng.integers(4, size=60),
        "smokes": rng.choice(["Yes", "No"], 60),
    }
)
CODES = pd.DataFrame(rng.integers(3, size=(60, 3)), columns=["q1", "q2", "q3"])


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def binary(write, **options):
    out = io.BytesIO()
    write(out, **options)
    return out.getvalue()


VARIANTS = {
    "clean": csv,
    "byte-order mark": lambda f: csv(f).encode("utf-8-sig"),
    "UTF-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "UTF-16 unmarked": lambda f: csv(f).encode("utf-16-be"),
    "Windows-1252": lambda f: csv(f).encode("cp1252"),
    "decomposed accents": lambda f: csv(f).replace("é", "e\u0301"),
    "semicolons and decimal commas": lambda f: csv(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: csv(f, decimal=","),
    "sep line": lambda f: "sep=|\r\n" + csv(f, sep="|"),
    "spaces between": lambda f: csv(f, sep=" "),
    "CRLF": lambda f: csv(f, lineterminator="\r\n"),
    "CR": lambda f: csv(f, lineterminator="\r"),
    "no last line end": lambda f: csv(f).rstrip(),
    "blank rows": lambda f: "\n" + csv(f, lineterminator="\n\n") + ",,\n \n",
    "spaces around cells": lambda f: csv(f, sep="|").replace("|", " \u00a0| "),
    "all quoted": lambda f: csv(f, quoting=1),
    "separator at the end": lambda f: csv(f).replace("\n", ",\n"),
    "title": lambda f: "Survey, 2024\n\n" + csv(f),
    "padded title": lambda f: "Survey" + "," * (f.shape[1] - 1) + "\n" + csv(f),
    "comments": lambda f: "# made in May\n# by the lab\n" + csv(f, sep=";"),
    "row index": lambda f: csv(f.set_axis(f.index[::-1] * 3), index=True),
    "row index saved twice": lambda f: csv(f.rename_axis("Unnamed: 0").reset_index(), index=True),
    "R row names": lambda f: csv(f, index=True, index_label=False, sep="\t"),
    "joined files": lambda f: csv(f[:20]) + csv(f[20:]),
    "whole floats": lambda f: (
        csv(f[:30]) + csv(f[30:].astype(dict.fromkeys(f.select_dtypes(int), float)), header=False)
    ),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "xlsx": lambda f: binary(f.to_excel, startrow=2, startcol=1),
    "Parquet": lambda f: binary(f.to_parquet),
}


def one_column(read, cells, **options):
    frame, notices = read("n\tv\n" + "".join(f"r{i}\t{cell}\n" for i, cell in enumerate(cells)), **options)
    return [None if pd.isna(value) else value for value in frame["v"]], notices


@pytest.mark.parametrize("table", [SURVEY, CODES], ids=["survey", "codes"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_as_people_save_it_gives_the_clean_table(read, table, variant):
    frame, notices = read(VARIANTS[variant](table))
    assert frame.to_dict("list") == table.to_dict("list")
    assert ("title" in notices) == (variant in ("title", "padded title", "comments"))
    assert ("row index" in notices) == (variant.startswith(("row index", "R row", "xlsx")))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(csv(CODES).encode())))
    assert uc.read_table("-").equals(CODES)


def test_columns_are_picked_and_dropped(read):
    assert list(read(csv(CODES), columns=["q3", "q1"])[0]) == ["q3", "q1"]
    assert list(read(csv(CODES), drop="q2")[0]) == ["q1", "q3"]


def test_sheets(read):
    with pd.ExcelWriter(out := io.BytesIO()) as book:
        CODES.to_excel(book, sheet_name="codes", index=False)
        SURVEY.to_excel(book, sheet_name="survey", index=False)
    assert "--sheet" in read(out.getvalue())[1]
    assert list(read(out.getvalue(), sheet="survey")[0]) == list(SURVEY)


def test_missing_markers(read):
    cells = ["", "NA", "N/A", "NaN", "?", "None", "-99.0", "Na"]
    values, notices = one_column(read, cells)
    assert values == [None] * 5 + ["None", "-99", "Na"]
    assert "'N/A' (1)" in notices
    assert one_column(read, cells, na=[-99], case="keep")[0] == [None, *cells[1:6], None, "Na"]


@pytest.mark.parametrize(
    ("cells", "options", "expected", "notice"),
    [
        (["Yes", "yes", "Yes", "NO", "no", "no"], {}, ["Yes"] * 3 + ["no"] * 3, "--case keep"),
        (["Yes", "yes"], {"case": "keep"}, ["Yes", "yes"], ""),
        (["AA", "Aa", "aa"], {}, ["AA", "Aa", "aa"], "--case merge"),
        (["AaBb", "aabb", "a", "A"], {}, ["AaBb", "aabb", "a", "A"], "--case merge"),
        (["m", "m", "M"], {"case": "merge"}, ["m"] * 3, "merged"),
        (["don't know", "don't know", "don’t\u00a0know."], {}, ["don't know"] * 3, "merged"),
        (["1", "1.0", "3+", "3+"], {}, ["1", "1", "3+", "3+"], ""),
        (["007", "07", "7"], {}, ["007", "07", "7"], ""),
        (["9007199254740993", "9007199254740992"], {}, ["9007199254740993", "9007199254740992"], ""),
        (["$1,200.50", "$3", "($4.25)"], {}, [1200.5, 3, -4.25], ""),
        (["1.200,5", "12", "−3,25"], {}, [1200.5, 12, -3.25], ""),
        (["1,200", "950"], {}, [1200, 950], "--decimal"),
        (["1,200", "950"], {"decimal": ","}, [1.2, 950], ""),
        (["1.5e20", "2"], {}, [1.5e20, 2], ""),
        (["1", "2", "3", "many"], {}, ["1", "2", "3", "many"], "numeric but for 'many'"),
    ],
)
def test_spellings(read, cells, options, expected, notice):
    values, notices = one_column(read, cells, **options)
    assert values == expected
    assert notice in notices if notice else not notices


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,c\nx,y,z\nx,y\nx,y,z\n", "line 3: the row has 2 cells"),
        ("a,b\nx,y\n\nx,y\nx,y,z\n", "line 5: the row has 3 cells"),
        ('a,b\nx,y\nx,"y\nx,y\n', "line 3: a quotation mark"),
        ("a,a\n1,2\n", "More than one column is named 'a'"),
        ("x,u\ny,v\nx,v\ny,u\n", "--header-line 0"),
        ("имя,город\nИван,Тверь\n".encode("cp1251"), "--encoding"),
        ("a,b\n", "no rows"),
        ("\n\n", "empty"),
        (b"\x1f\x8b\x08broken", "damaged gzip"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (b"PAR1\0broken", "Parquet"),
    ],
)
def test_errors_name_the_cause(read, content, message):
    with pytest.raises(uc.InputError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    assert read("x,u\ny,v\nx,v\ny,u\n", header_line=0)[0].shape == (4, 2)
    assert list(read("a,b\nc,d\n1,2\n", header_line=2)[0]) == ["c", "d"]
    assert list(read("имя,город\nИван,Тверь\n".encode("cp1251"), encoding="cp1251")[0]) == ["имя", "город"]
    assert "--sep" in read("a,b;c\n1,2;3\n")[1]
    assert list(read("a,b;c\n1,2;3\n", sep=",")[0]) == ["a", "b;c"]


def test_numbered_columns_are_a_header(read):
    assert read(csv(CODES.set_axis(range(3), axis=1)))[0].shape == CODES.shape


PIECES = st.sampled_from(
    [",", ";", "\t", "\n", "\r", '"', " ", "a", "A", "1", ".", "-", "e", "NA", "$", "(", ")"]
)


@settings(max_examples=400)
@given(content=st.lists(PIECES | st.text(max_size=2)).map("".join) | st.binary())
def test_any_content_gives_a_table_or_a_clear_error(read, content):
    try:
        frame, _ = read(content)
    except uc.InputError:
        return
    assert frame.size > 0
    assert frame.columns.is_unique


@settings(max_examples=300)
@given(
    st.lists(
        st.lists(
            st.sampled_from(["", " ", "x", " y", "1", '"a,b"', '"c\n"', 'd"', "NA"]), min_size=2, max_size=4
        )
    )
)
def test_the_quick_reader_gives_what_the_careful_one_gives(tmp_path, rows):
    (path := tmp_path / "t.csv").write_text(
        "a,b,c\n" + "x,x,x\n" * 5 + "".join(",".join(row) + "\n" for row in rows)
    )

    def outcome(from_bytes):
        with patch.object(quick_columns, "FROM_BYTES", from_bytes):
            try:
                return uc.read_table(path, sep=",", header_line=1).to_csv()
            except uc.InputError as error:
                return str(error)

    careful = outcome(10**9)
    assert outcome(0) == careful
    for block in (1, 12):
        with patch.object(quick_columns, "BLOCK", block):
            assert outcome(0) == careful


@pytest.mark.parametrize("cell", ['"two\nlines"', '5" nail', "007"])
def test_blocks_end_between_rows_so_that_the_quick_reader_need_not_give_up(monkeypatch, cell):
    monkeypatch.setattr(quick_columns, "FROM_BYTES", 0)
    monkeypatch.setattr(quick_columns, "BLOCK", 10)
    content = ("a,b\n" + f"7,x\n{cell},y\n" * 20).encode()
    first, _ = quick_columns.read_body(content, ",", TextRow(2, ["7", "x"]), TextRow(1, ["a", "b"]))
    assert list(first) == ["7", cell.strip('"')] * 20


def test_a_line_that_is_too_long_is_refused_before_it_is_unpacked(read):
    block = gzip.compress(b"a" * 2**24)
    tracemalloc.start()
    with pytest.raises(uc.InputError, match="line of over 16 MB"):
        read(block * 200)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**27
