"""Everything that was made public is still there. `released.json` lists it."""

import inspect
import json
import re
from functools import reduce
from pathlib import Path
from types import SimpleNamespace

import pytest

import uci_causal as uc
from uci_causal.cli.arguments import build_parser
from uci_causal.plugins.pgmpy import UCIPC, UCITest

RELEASED = json.loads((Path(__file__).parent / "released.json").read_text())


@pytest.fixture(scope="module")
def objects():
    data = uc.load_example("berkeley").data
    return SimpleNamespace(
        PCResult=uc.pc(data),
        Stability=uc.bootstrap(data, n_resamples=2),
        Comparison=uc.compare(data, [("gender", "department")]),
        TestResult=uc.ci_test(data, "gender", "admission"),
        CheckResult=uc.check(data, [("gender", "department"), ("department", "admission")]),
        EffectResult=uc.effect(data, "gender", "admission", adjust=[]),
        Oracle=uc.Oracle(data),
        Knowledge=uc.Knowledge(),
        Example=uc.load_example("child"),
        Picture=uc.pc(data).plot(),
        CacheInfo=uc.Oracle(data).cache_info(),
    )


def test_names(objects):
    assert set(RELEASED["names"].split()) <= set(uc.__all__)
    assert isinstance(objects.Stability, uc.Stability)
    assert isinstance(objects.Stability, uc.PCResult)


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_parameters(name):
    root = SimpleNamespace(UCIPC=UCIPC, UCITest=UCITest) if name.startswith("UCI") else uc
    now = inspect.signature(reduce(getattr, name.split("."), root)).parameters
    positional, keywords = (names.split() for names in RELEASED["parameters"][name])
    assert [n for n, p in now.items() if p.kind == p.POSITIONAL_OR_KEYWORD][: len(positional)] == positional
    assert set(keywords) <= set(now)
    added = [p for n, p in now.items() if n not in positional + keywords and p.kind != p.VAR_KEYWORD]
    assert all(parameter.default is not parameter.empty for parameter in added)


@pytest.mark.parametrize("kind", RELEASED["members"])
def test_members(objects, kind):
    assert [
        name for name in RELEASED["members"][kind].split() if not hasattr(vars(objects)[kind], name)
    ] == []


@pytest.mark.parametrize("table", RELEASED["tables"])
def test_table_columns_keep_their_places(objects, table):
    columns = RELEASED["tables"][table].split()
    assert list(reduce(getattr, table.split("."), objects))[: len(columns)] == columns


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args([command, "--help"])
    offered = re.findall(r"(?:^  |, )(--?[\w-]+)", capsys.readouterr().out, re.MULTILINE)
    assert set(RELEASED["flags"][command].split()) <= set(offered)
