"""pgmpy's base classes, whose names lose their underscore after release 1.1."""

from importlib import import_module
from typing import Any


def _base(module: str, name: str) -> Any:
    found = import_module(module)
    return getattr(found, name, None) or getattr(found, f"_{name}")


BaseCITest = _base("pgmpy.ci_tests", "BaseCITest")
BaseCausalDiscovery = _base("pgmpy.causal_discovery._base", "BaseCausalDiscovery")
