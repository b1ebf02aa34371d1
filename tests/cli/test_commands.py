import json
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import fair

import uci_causal as uc
from tests.samples import chain, collider
from uci_causal.cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    collider().to_csv("collider.csv", index=False)
    chain().to_csv("chain.csv", index=False)

    def run(line, status=0):
        assert main(line.split()) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in line else err if status else out

    return run


def edges(document):
    return {f"{edge['source']}{edge['direction']}{edge['target']}" for edge in document["edges"]}


def test_learn_reports_what_was_read_and_found(run, child):
    report = run("learn --example child --out g.json --out g.svg")
    assert "Read 2,000 rows of 20 columns" in report
    assert "Spiegelhalter" in report
    assert "LungFlow -> ChestXray" in report
    assert uc.load("g.json") == uc.pc(child.data)
    with open("g.json") as saved:
        assert run("learn --example child --json") == json.load(saved)


def test_learn_on_the_fair_survey(run):
    fair.load_pandas().data.drop(columns="affairs").to_csv("fair.csv", index=False)
    document = run("learn fair.csv --json")
    assert {"age", "yrs_married"} in [{edge["source"], edge["target"]} for edge in document["edges"]]
    assert document["n_rows"] == 6366
    assert {notice["kind"] for notice in document["notices"]} <= {"directions", "dense"}  # none on reading


def test_search_options_reach_the_search(run):
    flags = "--alpha 0.01 --search stable --statistic g --n-permutations 199 --seed 5 --max-depth 2"
    run(f"learn chain.csv {flags} --no-shortcuts --n-jobs 1 --missing drop --out g.json")
    options = {"alpha": 0.01, "search": "stable", "statistic": "g", "n_permutations": 199, "seed": 5}
    assert uc.load("g.json") == uc.pc(chain(), **options, max_depth=2, shortcuts=False, missing="drop")


def test_test(run):
    document = run(
        "test --example berkeley gender admission --given department --statistic chi2-asymptotic --json"
    )
    assert (document["statistic"], document["dof"]) == (pytest.approx(19.9384, abs=1e-4), 6)
    assert "0.001 (999 permutations)" in run("test chain.csv a c")


def test_order_flags(run):
    def ordered(flags):
        return {row["column"]: row["levels"] for row in run(f"learn chain.csv --json {flags}")["ordered"]}

    assert (list(ordered("")), list(ordered("--ordered b")), ordered("--no-ordered")) == (
        list("abc"),
        ["b"],
        {},
    )
    assert ordered("--ordered c a=1,0,2") == {"a": ["1", "0", "2"], "c": ["0", "1", "2"]}
    assert "within strata" in run("test chain.csv a b")
    assert "a second valid p-value" in run("test chain.csv a b")


def test_weights_and_picked_columns(run):
    collider().value_counts().rename("n").reset_index().to_csv("counts.csv", index=False)
    assert edges(run("learn counts.csv --weights n --columns a b c --json")) == {"a->c", "b->c"}
    assert run("test counts.csv a b --weights n --json")["n_rows"] == 800


def test_compare(run, tmp_path):
    (tmp_path / "truth.csv").write_text("a,c\nb,c\nc,d\n")
    assert run("compare collider.csv --truth truth.csv --json")["ours"]["shd"] == 0
    assert "precision" in run("compare --example child --baseline-search ranked --out c.png")


def test_dag_and_min_effect(run):
    run("learn chain.csv --dag dag.gml --out class.gml")
    run("learn chain.csv --dag --out again.gml --out g.json")
    assert (
        set(nx.read_gml("dag.gml").edges)
        == set(nx.read_gml("again.gml").edges)
        == set(uc.load("g.json").to_dag().edges)
    )
    assert nx.read_gml("class.gml").number_of_edges() == 4
    assert not edges(run("learn chain.csv --min-effect 0.9 --json"))
    assert "--dag needs a file" in run("learn chain.csv --dag", status=2)


def test_bootstrap(run):
    assert "Stability in 5 resamples" in run("learn collider.csv --bootstrap 5 --out g.csv --out g.json")
    assert pd.read_csv("g.csv")["frequency"].tolist() == [1, 1, 1]
    assert uc.load("g.json").n_resamples == 5


@pytest.mark.parametrize(
    "flags", ["--require a b", "--forbid b a", "--tier a --tier b c", "--knowledge k.txt"]
)
def test_knowledge(run, tmp_path, flags):
    (tmp_path / "k.txt").write_text("/knowledge\naddtemporal\n1 a\n2 b c\n")
    assert edges(run(f"learn chain.csv --json {flags}")) == {"a->b", "b->c"}


def test_numbers_are_binned_unless_they_are_ids_or_labels(run):
    rng, frame = np.random.default_rng(1), chain()
    frame = frame.assign(
        income=frame["c"] * 10**6 + rng.integers(10**6, size=600),
        code=rng.integers(30, size=600),
        serial=rng.permutation(600),
        patient_id=rng.integers(10**9, size=600),
    )
    frame.to_csv("mixed.csv", index=False)
    document = run("learn mixed.csv --json")
    assert document["settings"]["bins"] == [["code", 5], ["income", 5], ["patient_id", 5]]
    assert "ID-like: 'serial'" in " ".join(document["warnings"])
    assert "c--income" in edges(document)
    overridden = run("learn mixed.csv --json --categorical code --bins 3 serial=2")
    assert overridden["settings"]["bins"] == [["income", 3], ["patient_id", 3], ["serial", 2]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("learn", "FILE or --example"),
        ("learn absent.csv", "Cannot read absent.csv"),
        ("learn .", "Cannot read"),
        ("learn chain.csv --alpha 2", "alpha"),
        ("learn chain.csv --alpha much", "--alpha"),
        ("learn chain.csv --drop bb", "Did you mean 'b'"),
        ("learn chain.csv --require a b --forbid a b", "both required and forbidden"),
        ("learn chain.csv --bins a=one", "--bins"),
        ("learn chain.csv --bootstrap 0", "--bootstrap"),
        ("learn chain.csv --out ./chain.csv", "one of the input files"),
        ("learn absent.csv --out nowhere/g.json", "folder does not exist"),
        ("learn chain.csv --out g.docx", ".graphml"),
        ("learn --example child --sep ;", "--sep"),
        ("test chain.csv a z", "Unknown column 'z'"),
        ("test chain.csv a", "X and Y"),
        ("compare chain.csv --truth collider.csv", "Unknown column"),
    ],
)
def test_a_user_error_is_one_line(run, line, message):
    error = run(line, status=2)
    assert message in error
    assert error.count("\n") == 1


def test_a_pipe_gives_the_same_output_under_any_hash_seed(child):
    def output(hash_seed):
        command = [sys.executable, "-m", "uci_causal", "learn", "-", "--json", "--bootstrap", "2"]
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        table = child.data.head(200).to_csv(index=False)
        return subprocess.run(
            command, input=table, env=environment, capture_output=True, text=True, check=True
        ).stdout

    assert output("1") == output("2") != ""


def test_progress_goes_to_a_terminal_only(run, capsys, monkeypatch):
    main(["learn", "chain.csv"])
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    main(["learn", "chain.csv"])
    assert "Conditioning on 1" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["x" * 300 + ".html", "x" * 300 + "/r.json", "~nobody-at-all/r.csv"])
def test_an_output_that_the_system_refuses_ends_as_one_line(name, capsys):
    assert main(["learn", "--example", "berkeley", "--out", name]) == 2
    assert capsys.readouterr().err.startswith("uci-causal: Cannot write")


@pytest.mark.parametrize("module", ["argparse", "numpy"])
def test_an_interrupt_while_libraries_load_ends_as_one_line(module):
    code = (
        "import signal, sys; from uci_causal.__main__ import run\n"
        f"sys.addaudithook(lambda event, on: event == 'import' and on[0] == {module!r} "
        "and signal.raise_signal(signal.SIGINT))\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(run())"
    )
    words = [sys.executable, "-c", code, "learn", "--example", "berkeley"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (130, "uci-causal: Interrupted.\n")
