"""The shape of the package: what imports what, and what is public."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import uci_causal as uc

ROOT = Path(uc.__file__).parent
LAYERS = [
    "catalogue", "remedies", "errors", "options", "notices", "compiled", "data", "execution",
    "regression", "independence", "graphs", "discovery", "results", "formats", "reports", "api",
    "checking", "effects", "networks", "comparison",
    "examples", "plugins", "cli", "__main__", "__init__",
]  # fmt: skip
HOMES = {
    "numba": ("compiled", "independence/kernels"),
    "pgmpy": ("plugins", "networks/pgmpy_models"),
    "causallearn": "plugins",
    "distributed": "execution",
}


def test_imports_point_up_the_layers_and_libraries_stay_in_their_place():
    for path in ROOT.rglob("*.py"):
        where = path.relative_to(ROOT).with_suffix("")
        nodes = list(ast.walk(ast.parse(path.read_text())))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
        for top, *rest in (module.split(".") for module in modules):
            assert where.as_posix().startswith(HOMES.get(top, "")), (where, top)
            if top == "uci_causal" and rest:
                assert LAYERS.index(rest[0]) <= LAYERS.index(where.parts[0]), (where, rest)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from uci_causal import *", {"pgmpy", "pygraphviz", "matplotlib", "distributed"}),
        ("from uci_causal.cli.main import build_parser; build_parser()", {"pandas", "numba", "numpy"}),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, unwanted):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True
    )
    assert not unwanted & set(loaded.split())


def test_no_module_reaches_into_the_private_attributes_of_another():
    for path in ROOT.rglob("*.py"):
        attributes = [
            node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Attribute)
        ]
        own = {node.attr for node in attributes if getattr(node.value, "id", None) in ("self", "cls")}
        private = {node.attr for node in attributes if re.fullmatch("_[a-z].*", node.attr)}
        if path.parent.name == "compiled":  # which extends numba
            own |= {"_data_layout", "_rebuild", "_reduce", "_tm"}
        assert private <= own | {"_asdict", "_fields", "_make", "_replace", "_convert_next", "_exit"}, path


@pytest.mark.parametrize("name", uc.__all__)
def test_every_public_name_has_a_docstring_in_its_source(name):
    """`__doc__` would not do: a dataclass makes one up."""
    (definition,) = ast.parse(inspect.getsource(getattr(uc, name))).body
    methods = [n for n in definition.body if isinstance(n, ast.FunctionDef) and not n.name.startswith("_")]
    assert all(map(ast.get_docstring, [definition, *methods]))
