"""Every flag with every command: it works, or is refused for a true reason."""

import re

import numpy as np
import pytest

from tests.samples import chain
from uci_causal.cli.arguments import build_parser
from uci_causal.cli.main import main

STARTS = {
    "learn": "",
    "test": "a c",
    "compare": "--no-simulate",
    "check": "--graph graph.txt",
    "effect": "a c --graph graph.txt",
    "fit": "",
}
VALUES = {
    "alpha": "0.1", "baseline-search": "ranked", "baseline-statistic": "g", "bins": "a=2", "bootstrap": "2",
    "case": "keep", "categorical": "a", "cluster": "site", "columns": "a b c", "correction": "fdr",
    "dag": "dag.gml", "decimal": ".", "drop": "site", "encoding": "utf-8", "event": "1", "explain": "a c",
    "first": "a", "forbid": "c a", "given": "b", "graph": "graph.txt", "header-line": "1",
    "interventions": "set", "knowledge": "known.txt", "lags": "1 --time t", "last": "c", "level": "1",
    "max-depth": "1", "min-count": "5", "min-effect": "0.1", "missing": "drop", "model": "tables",
    "n-jobs": "1", "n-permutations": "499", "na": "a=9", "no-guess": "codes", "one-row-per": "t",
    "ordered": "a", "out": "out.json", "reference": "1", "require": "a b", "sampling-weights": "n",
    "search": "stable", "seed": "3", "sep": ",", "sheet": "one", "split": "ways", "statistic": "uci",
    "survey-strata": "site", "among": "overlap", "by": "n", "per": "1",
    "tier": "a --tier c", "time": "t", "truth": "graph.txt",
    "ours": "graph.txt", "baseline": "graph.txt", "weights": "n", "where": "n=1",
    "fdr": "0.1", "link": "a b", "max-parents": "2",
}  # fmt: skip
TRIED_ELSEWHERE = {"example", "scheduler"}
ASSUMPTIONS = {"adjust", "first", "last", "tier", "require", "forbid", "link", "knowledge"}


def reason(command, flag):
    if flag == "lags" and command == "fit":
        return "cannot carry over"
    if flag == "interventions" and command not in ("learn", "fit"):
        return "interventions"
    return "exactly one" if command == "effect" and flag in ASSUMPTIONS else None


@pytest.mark.parametrize("command", STARTS)
def test_every_flag(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    t = np.arange(300)
    more = {"t": t, "site": [f"s{i // 10}" for i in t], "n": 1 + t % 2, "set": np.where(t % 3, "", "b")}
    more["ways"] = np.resize(["bus", "car", "bus;car", "bus;walk", "car;walk"], len(t))
    (tmp_path / "graph.txt").write_text("a -> b\nb -> c\n")
    (tmp_path / "known.txt").write_text("/knowledge\naddtemporal\n1 a\n2 b c\n")
    with pytest.raises(SystemExit):
        build_parser().parse_args([command, "--help"])
    wrong = {}
    for flag in sorted(
        set(re.findall(r"^  --([\w-]+)", capsys.readouterr().out, re.MULTILINE)) - TRIED_ELSEWHERE
    ):
        words = f"{STARTS[command]} --{flag} {VALUES.get(flag, '')}".split()
        used = {name: more[name] for word in words if (name := word.partition("=")[0]) in more}
        chain(300)[["a", "b", "c"]].assign(**used).to_csv("table.csv", index=False)
        status, error, due = (
            main([command, "table.csv", *words]),
            capsys.readouterr().err,
            reason(command, flag),
        )
        if status != (2 if due else 0) or (due or "") not in error:
            wrong[flag] = error
    assert wrong == {}
