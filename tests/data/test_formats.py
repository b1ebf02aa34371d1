"""Other programs' files, and that no option is ignored in any of them."""

import bz2
import lzma
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

import uci_causal as uc
from tests.data.test_reading import binary, csv

TABLE = pd.DataFrame(
    {
        "id": [1, 1, 2, 3, 4, 5],
        "health": [1, 2, 3, 9, 1, 2],
        "word": ["Yes", "yes", "No", "No", "gone", "Yes"],
        "ways": ["a;b", "a", "b", "a;c", "c", "b;c"],
        "price": ["1,200", "950", "3,500", "20", "30", "40"],
    }
)
ARFF = (
    "% made up\n@RELATION t\n@ATTRIBUTE id INTEGER\n@attribute health NUMERIC\n@attribute word "
    "{Yes,yes,No,gone}\n"
)
ARFF += "@attribute ways STRING\n@attribute price STRING\n@DATA\n"


def through_file(write):
    def written(tmp_path, frame=TABLE, **options):
        write(frame, path := str(tmp_path / "written"), **options)
        with open(path, "rb") as file:
            return file.read()

    return written


def for_r(frame):
    return frame.astype(dict.fromkeys(["word", "ways", "price"], object) | {"id": float, "health": float})


WRITERS = {
    "csv": lambda _: csv(TABLE),
    "bzip2": lambda _: bz2.compress(csv(TABLE).encode()),
    "xz": lambda _: lzma.compress(csv(TABLE).encode()),
    "xlsx": lambda _: binary(TABLE.to_excel, index=False),
    "parquet": lambda _: binary(TABLE.to_parquet),
    "feather": lambda _: binary(TABLE.to_feather),
    "arff": lambda _: ARFF + csv(TABLE, header=False, quoting=2),
    "sav": through_file(pyreadstat.write_sav),
    "por": through_file(pyreadstat.write_por),
    "dta": through_file(pyreadstat.write_dta),
    "xpt": through_file(pyreadstat.write_xport),
    "rds": through_file(lambda frame, path: rdata.write_rds(path, for_r(frame))),
    "rda": through_file(lambda frame, path: rdata.write_rda(path, {"t": for_r(frame)})),
}


@pytest.fixture(params=[kind for kind in WRITERS if kind != "por"])  # that one has its names in capitals
def content(request, tmp_path):
    return WRITERS[request.param](tmp_path)


def test_every_format_gives_the_same_table(read, content):
    assert read(content)[0].to_dict("list") == read(csv(TABLE))[0].to_dict("list")


@pytest.mark.parametrize(
    "option",
    [
        {"columns": ["word"]}, {"drop": "word"}, {"na": [9, "gone"]}, {"na": {"health": [9]}},
        {"case": "keep"}, {"decimal": ","}, {"one_row_per": "id"}, {"split": "ways"},
    ],
    ids=str,
)  # fmt: skip
def test_an_option_acts_alike_in_every_format(read, content, option):
    def cells(frame):
        return frame.astype(object).where(frame.notna(), None).to_dict("list")

    assert (
        cells(read(content, **option)[0]) == cells(read(csv(TABLE), **option)[0]) != cells(read(content)[0])
    )


@pytest.mark.parametrize(
    "option",
    [
        {"sep": "|"},
        {"header_line": 2},
        {"sheet": "other"},
        {"encoding": "no-such"},
        {"join_one_hot": True},
        {"no_guess": "codes"},
    ],
    ids=str,
)
def test_no_option_is_accepted_and_ignored(read, content, option):
    frame, notices = read(content)
    try:
        other, other_notices = read(content, **option)
    except uc.InputError as refusal:
        other, other_notices = frame, str(refusal)
    (name,) = option
    words = {"sep": "separator", "header_line": "header", "join_one_hot": "one-hot"}.get(name, name)
    is_named = words in other_notices or f"--{name.replace('_', '-')}" in other_notices
    assert not other.equals(frame) or (other_notices != notices and (is_named or name == "no_guess"))


def test_a_portable_spss_file(read, tmp_path):
    assert read(WRITERS["por"](tmp_path))[0]["HEALTH"].tolist() == TABLE["health"].tolist()


LABELS = {"health": {1: "Grim", 2: "So-so", 3: "Fine", 9: "Refused"}}


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_value_labels_keep_their_order_and_na_takes_codes_or_labels(read, tmp_path, kind):
    content = WRITERS[kind](tmp_path, variable_value_labels=LABELS)
    frame, notices = read(content)
    assert uc.pc(frame).ordered["health"] == ("Grim", "So-so", "Fine")
    assert "'Refused' in 'health'" in notices
    for marker in (9, "Refused"):
        assert read(content, na={"health": [marker]})[0]["health"].isna().sum() == 1


def test_declared_missing_values(read, tmp_path):
    frame, notices = read(
        WRITERS["sav"](tmp_path, variable_value_labels=LABELS, missing_ranges={"health": [9]})
    )
    assert (frame["health"].isna().sum(), "declares missing" in notices) == (1, True)
    special = TABLE.assign(health=pd.Series([1, 2, 3, "a", 1, 2], dtype=object))
    assert (
        read(WRITERS["dta"](tmp_path, special, missing_user_values={"health": ["a"]}))[0]["health"]
        .isna()
        .sum()
        == 1
    )


def test_r_factors_keep_their_order(read, tmp_path):
    sizes = pd.DataFrame({"size": pd.Categorical(list("LSMS"), list("SML"), ordered=True)})
    parsed = rdata.conversion.convert_python_to_r_data(sizes)
    kind = next(value for tag, value in attributes(parsed.object) if tag == "class")
    kind.value = [rdata.conversion.convert_python_to_r_object(np.array(["ordered"])).value[0], *kind.value][
        -2:
    ]
    rdata.unparser.unparse_file(path := tmp_path / "sizes.rds", parsed)
    assert uc.pc(read(path.read_bytes())[0]).ordered["size"] == ("S", "M", "L")


def attributes(frame):
    """Those of the first column of a parsed data frame. rdata writes no ordered factor itself."""
    node = frame.value[0].attributes
    while node.tag is not None:
        yield (node.tag.referenced_object or node.tag).value.value.decode(), node.value[0]
        node = node.value[1]


@pytest.mark.parametrize(
    ("kind", "module", "words"),
    [
        ("sav", "pyreadstat", "SPSS.*'stats'"),
        ("rds", "rdata", "R data.*'r'"),
        ("arff", "arff", "ARFF.*'arff'"),
    ],
)
def test_a_missing_library_names_the_format_and_the_extra(read, tmp_path, monkeypatch, kind, module, words):
    content = WRITERS[kind](tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(uc.InputError, match=words):
        read(content)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"\xd0\xcf\x11\xe0\xa1", "old Excel"), (b"%PDF-1.7", "PDF"), (b"SQLite format 3\0", "SQLite"),
        (b'[{"a": 1}]', "JSON"), (b"$FL2 broken", "not a readable SPSS"),
        (b"\0" * 12 + b"\xc2\xea\x81\x60", "readable SAS"),
    ],
)  # fmt: skip
def test_a_file_that_cannot_be_read_is_named_for_what_it_is(read, start, words):
    with pytest.raises(uc.InputError, match=words):
        read(start)
