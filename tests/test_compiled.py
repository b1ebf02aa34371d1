"""Compiling and keeping kernels, tried on a tiny one; and the command that compiles them all."""

import gc
import logging
import os
import subprocess
import sys
import tempfile
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import caching, config, event

from uci_causal.cli.main import main
from uci_causal.compiled import entry, inlined, kernel
from uci_causal.compiled.store import Store
from uci_causal.independence import uci


class Inner(NamedTuple):
    values: np.ndarray
    step: float


class Outer(NamedTuple):
    same_values: np.ndarray
    inner: Inner


@inlined
def _clipped(value):
    return max(0.0, min(value, 10.0))


@kernel
def _add(inner, at):
    inner.values[at] = _clipped(inner.values[at] + inner.step)


def _total(outer):
    total = 0.0
    for at in range(len(outer.same_values)):
        _add(outer.inner, at)
        total += outer.same_values[at]
    return total


def compiles():
    """Call the entry as a new process would, and tell whether it had to compile."""
    values = np.array([1.0, 9.0, -7.0])
    with event.install_recorder("numba:compile") as recorder:
        assert entry(_total)(Outer(values, Inner(values, 2.0))) == 13
    assert values.tolist() == [3, 10, 0]
    return bool(recorder.buffer)


@pytest.fixture(autouse=True)
def folder(request, tmp_path, monkeypatch):
    if "command" not in request.node.name:
        monkeypatch.delenv("NUMBA_CACHE_LOCATOR_CLASSES", raising=False)
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
        config.reload_config()
    monkeypatch.setattr(Store, "has_failed", False)
    yield tmp_path / "cache"
    monkeypatch.undo()
    config.reload_config()


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """Call it, and no usual folder can be written. Permissions would not stop root."""

    def refuse(_):
        raise PermissionError

    def start():
        monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
        return tmp_path / f"uci-causal-{os.getuid()}"

    return start


def test_a_second_run_loads_the_code_and_compiling_leaves_no_trace():
    resolve = numba.types.Function.get_call_type
    assert compiles()
    assert not compiles()
    assert gc.isenabled()
    assert numba.types.Function.get_call_type is resolve


@pytest.mark.parametrize(
    "damage",
    [lambda code: b"", lambda code: code[: len(code) // 2], lambda code: code[:999] + code[:998:-1]],
    ids=["empty", "truncated", "scrambled"],
)
def test_damaged_files_are_compiled_again_and_replaced(folder, damage):
    compiles()
    for path in folder.glob("*/*"):
        path.write_bytes(damage(path.read_bytes()))
    assert compiles()
    assert not compiles()


def test_indices_are_checked_on_request(monkeypatch):
    def second(inner):
        return inner.values[1]

    shorter = Inner(np.zeros(2)[:1], 0.0)
    assert entry(second)(shorter) == 0
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    config.reload_config()
    with pytest.raises(IndexError):
        entry(second)(shorter)


def test_code_is_loaded_from_a_folder_that_cannot_be_written(read_only):
    compiles()
    read_only()
    assert not compiles()


def test_with_no_usual_folder_to_write_a_private_one_is_used(read_only):
    private = read_only()
    assert compiles()
    assert not compiles()
    assert private.stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize("fault", ["open to others", "a link", "another's"])
def test_a_folder_that_is_not_private_is_neither_read_nor_written(read_only, fault, caplog, monkeypatch):
    private = read_only()
    compiles()
    if fault == "open to others":
        private.chmod(0o770)
    elif fault == "a link":
        private.symlink_to(private.rename(private.with_name("elsewhere")))
    else:
        other = os.getuid() + 1
        private = private.rename(private.with_name(f"uci-causal-{other}"))
        monkeypatch.setattr(os, "getuid", lambda: other)
    files = {path: path.stat().st_ino for path in private.iterdir()}
    with caplog.at_level(logging.WARNING, "uci_causal"):
        assert compiles()
        assert compiles()
    assert files == {path: path.stat().st_ino for path in private.iterdir()}
    assert caplog.text.count("set NUMBA_CACHE_DIR") == 1


_USES = """
import gc, warnings
import uci_causal as uc
from uci_causal.cli.main import main
from uci_causal.compiled.entries import Entry

def loaded():
    return {(e.__name__, s) for e in gc.get_objects() if type(e) is Entry for s in e.signatures or [None]}

assert main(["compile"]) == 0
before = loaded()
warnings.simplefilter("ignore")
child = uc.load_example("child").data.head(300)
a, b, c, d = child.columns[:4]
schools = uc.load_example("schools").data.head(400)
nhefs = uc.load_example("nhefs").data
result = uc.pc(child.mask(child == child.iloc[0]), knowledge=uc.Knowledge(required=[(a, b)]))
result.save("report.html")
uc.check(child.iloc[:, :6], [(a, b), (b, c)])
uc.fci(child.iloc[:, :6], statistic="wuci-split")
uc.pc(child.iloc[:, :1].join(child[b]), search="stable", statistic="chi2")
uc.pc(child.iloc[:, :4].value_counts().reset_index(), weights="count")
uc.pc(schools, cluster="school", bins="auto")
uc.ci_test(child, a, b, [c, d])
uc.ci_test_table([[30, 1], [2, 40]])
uc.effect(nhefs, "quit", "gain", adjust=["sex"])
assert loaded() == before, loaded() - before
assert all(signature for _, signature in before), before
"""


def test_after_the_command_nothing_is_left_to_compile(tmp_path):
    done = subprocess.run([sys.executable, "-c", _USES], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_command_fails_if_it_cannot_save(capsys):
    Store.has_failed = True
    assert main(["compile"]) == 2
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err


def test_the_command_fails_if_the_code_disagrees_with_the_definition(monkeypatch):
    monkeypatch.setattr(uci, "wuci", uci.uci)
    with pytest.raises(SystemExit, match="compiled wuci test"):
        main(["compile"])
