import json
import warnings
from datetime import date, time
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pgmpy
import pyagrum
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pgmpy.inference import VariableElimination
from pgmpy.readwrite import BIFReader, NETReader, XMLBIFReader

import uci_causal as uc
from benchmarks.networks import public_network
from tests.networks.references import joint, random_network, with_gaps
from tests.samples import COLLIDER, collider
from uci_causal.cli.main import main
from uci_causal.networks.loading import as_network

READERS = {".bif": BIFReader, ".net": NETReader, ".bifxml": XMLBIFReader}
PIECES = """table default node net data variable probability potential states type network property experience
discrete e E 1 0 5 a A _ - . , ; ( ) { } [ ] | " ' < > & % = // /* \\ é Я 好""".split()  # noqa: SIM905
TEXTS = st.one_of(
    st.lists(st.sampled_from([*PIECES, " ", "\n"]), max_size=3).map("".join), st.text(max_size=3)
)
LABELS = st.one_of(TEXTS, st.integers(-2, 12), st.floats(allow_nan=False), st.booleans())
COLUMNS = st.dictionaries(
    st.one_of(TEXTS, st.integers(0, 3)),
    st.lists(LABELS, min_size=1, max_size=3, unique=True),
    min_size=6,
    max_size=7,
)


def pgmpy_joint(model, names):
    return VariableElimination(model).query(names, show_progress=False).values


@settings(max_examples=8)  # pgmpy takes half a second to set up its reader of BIF
@given(COLUMNS, st.integers(0, 100))
@example(
    {"table": ["1e5", "1", 1], "defaulted": ["-1 to 2", "1 to 2"], "a node": [""], "A node": ["<5", ">5"]}, 1
)
def test_files_open_in_pgmpy_and_pyagrum_with_the_same_answers(tmp_path_factory, columns, seed):
    network = random_network(np.random.default_rng(seed), list(columns), list(columns.values()))
    expected = joint(network)
    real = tuple(map(slice, expected.shape))  # a constant may have gained a state that never occurs
    for suffix, reader in READERS.items():
        path = tmp_path_factory.mktemp("files") / f"network{suffix}"
        network.save(path)
        ours = uc.load(path)
        names = list(ours.graph)
        assert joint(ours)[real] == pytest.approx(expected)
        assert pgmpy_joint(reader(str(path)).get_model(), names)[real] == pytest.approx(expected)
        theirs = pyagrum.loadBN(str(path))
        product = pyagrum.Tensor()
        for name in names:
            product = product * theirs.cpt(name)
        assert product.reorganize(names[::-1]).toarray()[real] == pytest.approx(expected, abs=1e-6)


def test_changed_names_are_told_and_plain_ones_kept(tmp_path):
    data = pd.DataFrame({"âge (years)": ["-1.5 to 2", ">2"] * 9, "b": [0, 1] * 9})
    with pytest.warns(uc.UCIWarning, match="'âge \\(years\\)' as 'age_years'.*'minus_1_5_to_2'"):
        uc.fit(data, []).save(tmp_path / "n.bif")
    with warnings.catch_warnings(action="error"):
        uc.fit(data, []).save(tmp_path / "n.xmlbif")
        assert uc.load(tmp_path / "n.xmlbif").score(data) == pytest.approx(np.log(1 / 4))


def test_to_pgmpy_and_back():
    data = uc.load_example("nhefs").data[["age", "sex", "quit", "gain"]]
    network = uc.fit(data, [("age", "quit"), ("sex", "quit"), ("quit", "gain")])
    model = network.to_pgmpy()
    assert model.check_model()
    evidence = {"gain": network.query("gain").index[0], "sex": data["sex"][0]}
    answer = VariableElimination(model).query(["age"], evidence, show_progress=False)
    assert dict(zip(answer.state_names["age"], answer.values, strict=True)) == pytest.approx(
        network.query("age", evidence).to_dict()
    )
    assert joint(as_network(model)) == pytest.approx(joint(network))


def test_published_files_read_as_pgmpy_reads_them():
    theirs = public_network("child")
    path = Path(pgmpy.__file__).parent / "utils/example_models/child.bif.gz"
    ours = uc.load(path)._fitted
    for states, table in zip(ours.states, ours.tables, strict=True):
        assert list(states.labels) == theirs.levels[states.name]
        assert table == pytest.approx(theirs.tables[states.name], abs=1e-6)


@pytest.mark.parametrize("suffix", READERS)
def test_files_that_pyagrum_wrote(tmp_path, suffix):
    pyagrum.initRandom(1)
    theirs = pyagrum.fastBN("a[3]->c{x|y}<-b[4]")
    pyagrum.saveBN(theirs, str(tmp_path / f"n{suffix}"))
    expected = pyagrum.getPosterior(theirs, target="b", evs={"a": 2, "c": "y"}).tolist()
    found = uc.load(tmp_path / f"n{suffix}").query("b", {"a": 2, "c": "y"})
    assert found.tolist() == pytest.approx(expected, abs=1e-5)


BIF = """network "n" { property "a; b"; } // comment
variable "a b" { type discrete[2] { "x, y" "z" }; property "position = (1, 2)"; }
variable c { type discrete [ 2 ] { u, v }; }
probability ( "a b" ) { table 0.25 0.75; }
probability ( c | "a b" ) { ROWS }
"""


@pytest.mark.parametrize("rows", ["table .1 .6 .9 .4;", '("x, y") .1, .9; default .6, .4;'])
def test_the_ways_of_bif(tmp_path, rows):
    (tmp_path / "n.bif").write_text(BIF.replace("ROWS", rows))
    assert uc.load(tmp_path / "n.bif").query("c")["u"] == pytest.approx(0.25 * 0.1 + 0.75 * 0.6)


@pytest.mark.parametrize("rows", ["", "table .1 .9;", "(z) .1, .9;", "table .5 .5 .7 .5;", "(w) .5, .5;"])
def test_a_broken_table_is_refused(tmp_path, rows):
    (tmp_path / "n.bif").write_text(BIF.replace("ROWS", rows))
    with pytest.raises(uc.InputError, match="'c'"):
        uc.load(tmp_path / "n.bif")


def test_json_loses_nothing(tmp_path):
    rng = np.random.default_rng(0)
    pairs = [
        [True, False], [1.5, np.inf], [Decimal("1.10"), Decimal(2)], [date(2020, 1, 1), date(2021, 1, 1)],
        [time(1), time(2)], [("a", 1), ("b", 2)], pd.to_timedelta([1, 2], "h"), pd.interval_range(0, 2),
        pd.period_range("2020", periods=2, freq="M"), pd.date_range("2020", periods=2, tz="UTC"),
        [b"a", b"b"],
    ]  # fmt: skip
    data = pd.DataFrame(
        {i: pd.Series(pair).take(rng.integers(0, 2, 80)).array for i, pair in enumerate(pairs)}
    )
    data = data.assign(x=with_gaps(pd.Series(rng.normal(size=80)), 0.1, rng), n=rng.integers(1, 4, 80))
    network = uc.fit(data, [(0, "x"), ("x", 7)], weights="n", missing="category")
    network.save(tmp_path / "n.json")
    loaded = uc.load(tmp_path / "n.json")
    assert loaded._fitted.states == network._fitted.states
    assert (str(loaded), loaded.score(data)) == (str(network), network.score(data))
    assert loaded.simulate(20).equals(network.simulate(20))
    assert loaded.impute(data).equals(network.impute(data))


SAVED = Path(__file__).parent / "version-1.json"


def test_a_network_saved_in_version_1_gives_its_answers():
    network = uc.load(SAVED)
    assert sorted(network.graph.edges) == [("age", "rating"), ("town", "rating")]
    assert network.query("rating", {"age": 30, "town": "York"}).round(4).to_dict() == {
        "low": 0.4001,
        "medium": 0.5754,
        "high": 0.0245,
    }
    rows = pd.DataFrame({"town": [None, "Ely"], "age": [999, 70], "rating": ["low", "high"], "n": [3, 1]})
    assert network.score(rows) == pytest.approx(-5.4444144)
    assert network.impute(rows)["age"].tolist() == [28, 70]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 2}, "Upgrade"), ({"columns": [{}]}, "damaged"), ({"exclusive": 3}, "damaged")],
)
def test_a_later_or_damaged_file_is_refused(tmp_path, change, message):
    (tmp_path / "n.json").write_text(json.dumps(json.loads(SAVED.read_text()) | change))
    with pytest.raises(uc.InputError, match=message):
        uc.load(tmp_path / "n.json")


def test_a_saved_network_is_a_graph():
    network = uc.load(SAVED)
    assert set(uc.fit(network.simulate(100), SAVED).graph.edges) == set(network.graph.edges)


def test_the_commands_fit_and_predict(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = collider().assign(x=lambda rows: rows["c"] + np.linspace(0, 1, len(rows)))
    data.loc[:50, "x"] = 99
    data.to_csv("old.csv", index=False)
    Path("new.csv").write_text("id,x,a\nr1,99,\nr2,0.1,7\n")
    Path("graph.txt").write_text("".join(f"{a} -> {b}\n" for a, b in [*COLLIDER, ("c", "x")]))
    assert main("fit old.csv --graph graph.txt --na x=99 d=9 --out n.json --out n.net".split()) == 0  # noqa: SIM905
    assert "A network of 5 columns and 4 arrows" in capsys.readouterr().out
    predict = ["predict", "new.csv", "--network", "n.json", "--target", "c"]
    with warnings.catch_warnings(action="default"):
        assert main(predict) == main([*predict, "--out", "out.csv"]) == 0
    printed = capsys.readouterr()
    assert "7 in 'a'" in printed.err
    assert printed.out.startswith(Path("out.csv").read_text())
    found = pd.read_csv("out.csv", index_col="id")
    network = uc.load("n.json")
    assert found.loc["r1"].filter(like="P(c=").tolist() == pytest.approx(
        network.query("c").tolist(), abs=1e-6
    )
    assert found.loc["r2", "predicted c"] == 0
    assert main([*predict, "--out", "new.csv"]) == main([*predict[:3], "graph.txt", *predict[4:]]) == 2


@pytest.mark.parametrize(
    ("other", "cells", "means"),
    [
        ("no", ["yes", ""], ["yes", None]),
        ("", ["yes", ""], ["ticked", "not ticked"]),
        ("", ["", ""], ["not ticked"] * 2),
        ("", ["yes", "yes"], ["ticked"] * 2),
    ],
)
def test_predict_reads_a_blank_as_fit_did(other, cells, means, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old.csv").write_text("a,b\n" + f"yes,1\n{other},0\n" * 50)
    Path("new.csv").write_text("id,a\n" + "".join(f"r{i},{cell}\n" for i, cell in enumerate(cells)))
    Path("graph.txt").write_text("a -> b\n")
    assert main(["fit", "old.csv", "--graph", "graph.txt", "--out", "n.json"]) == 0
    options = ["--network", "n.json", "--target", "b"]
    assert main(["predict", "new.csv", *options, "--out", "out.csv"]) == 0
    expected = [uc.load("n.json").query("b", {"a": level})[1] for level in means]
    assert pd.read_csv("out.csv")["P(b=1)"].tolist() == pytest.approx(expected, abs=1e-6)
    assert main(["predict", "out.csv", *options]) == 2  # it would have two columns of one name
