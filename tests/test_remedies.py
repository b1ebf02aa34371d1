"""Advice names flags in the command, and arguments in Python."""

import ast
import inspect
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import uci_causal as uc
from uci_causal.cli.arguments import build_parser
from uci_causal.cli.main import main
from uci_causal.options import ReadOptions, declarations
from uci_causal.remedies import OF_FILES, Remedy

ROOT = Path(uc.__file__).parent
TREES = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text()) for path in ROOT.rglob("*.py")}
COMMANDS = build_parser()._subparsers._group_actions[0].choices.values()
FLAGS = {flag for command in COMMANDS for flag in command._option_string_actions if flag.startswith("--")}
ANY_FLAG = re.compile(rf"(?<![\w(-])({'|'.join(FLAGS)})(?![\w-])|(?<!var)\(({'|'.join(FLAGS)})\b")


def calls(tree, *names):
    return [n for n in ast.walk(tree) if isinstance(n, ast.Call) and getattr(n.func, "id", None) in names]


def test_no_text_outside_the_command_spells_a_flag():
    for where, tree in TREES.items():
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in () if where.startswith("cli/") else ast.walk(tree):
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in docstrings:
                assert not ANY_FLAG.search(node.value), (where, node.value)


def test_no_remedy_is_worded_before_its_reader_is_known():
    for where, tree in TREES.items():
        constants = [node for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign)]
        for early in [*constants, *calls(tree, "Notice")]:
            texts = [node for node in ast.walk(early) if isinstance(node, ast.JoinedStr)]
            assert not calls(early, "named"), (where, early.lineno)
            assert not any(calls(text, "Remedy") for text in texts), (where, early.lineno)


def test_every_remedy_is_a_flag_and_an_argument():
    functions = [uc.pc, uc.effect, uc.check, uc.compare, uc.read_table, uc.Knowledge, uc.PCResult.save]
    keywords = {name for function in functions for name in inspect.signature(function).parameters}
    firsts = [call.args[0] for tree in TREES.values() for call in calls(tree, "Remedy") if call.args]
    options = {first.value for first in firsts if isinstance(first, ast.Constant)}
    assert len(options) > 25
    for option in options:
        assert Remedy(option).as_flag() in FLAGS
        assert set(re.findall(r"(\w+)[=`]", Remedy(option).as_argument())) <= keywords, option
    assert {*OF_FILES, "join_one_hot", "no_guess"} == {option.name for option in declarations(ReadOptions)}


@pytest.fixture
def messy(tmp_path):
    """Its names and labels hold what a flag's value could be mistaken for."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "patient id": np.arange(600) // 15,
            "and": rng.choice([1, 2, 3, 4, 99], 600),
            "{it's}": rng.choice(["Bus", "Walk", "Car", "Bus;Walk", "Car;Bus", "Car;Walk"], 600),
            "sex": rng.choice(["Male", "male", "Female", "NA"], 600),
        }
    )
    frame.to_csv(path := tmp_path / "messy.csv", index=False)
    return path


def test_python_is_told_no_flag(messy, tmp_path):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        result = uc.pc(uc.read_table(messy))
    result.save(page := tmp_path / "page.html")
    assert 'read_table(split=["{it\'s}"])' in " ".join(result.warnings)
    assert "Knowledge(first=['patient id'])" in str(result)
    for text in [
        *(str(warning.message) for warning in raised),
        *result.warnings,
        str(result),
        page.read_text(),
    ]:
        assert not ANY_FLAG.search(text)


def test_a_result_of_the_command_advises_python_in_arguments(messy, tmp_path, capsys):
    saved = tmp_path / "result.json"
    assert main(["learn", str(messy), "--out", str(saved)]) == 0
    printed = capsys.readouterr().out
    assert "--cluster 'patient id'" in printed
    assert shlex.join(["--split", "{it's}"]) in printed
    assert "cluster=" not in printed
    loaded = " ".join(uc.load(saved).warnings)
    assert "cluster='patient id'" in loaded
    assert not ANY_FLAG.search(loaded)


@pytest.mark.parametrize(
    ("options", "flag", "argument"),
    [
        ({"lags": 1}, "--time", "with `time`"),
        ({"min_effect": 2}, "--min-effect must", "min_effect must"),
        ({"search": "stable", "model": "tables"}, "--search weighed", "search='weighed'"),
    ],
)
def test_an_error_is_worded_for_its_reader(messy, capsys, options, flag, argument):
    words = [word for pair in options.items() for word in Remedy(*pair).as_flag().split()]
    assert main(["learn", str(messy), *words]) == 2
    assert flag in capsys.readouterr().err
    with pytest.raises(uc.InputError, match=re.escape(argument)) as raised:
        uc.pc(pd.read_csv(messy), **options)
    assert not ANY_FLAG.search(str(raised.value))
