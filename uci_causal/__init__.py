"""Causal graphs from categorical data: the PC algorithm on exact permutation tests.

The names below and those in `uci_causal.plugins` are public. All other modules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from uci_causal.api.blanket import BlanketResult, markov_blanket
    from uci_causal.api.bootstrap import bootstrap
    from uci_causal.api.graph_result import FCIResult, PCResult, Stability
    from uci_causal.api.learn import fci, pc
    from uci_causal.checking.check import CheckResult, check
    from uci_causal.comparison.benchmark.study import Benchmark, benchmark
    from uci_causal.comparison.compare import Comparison, compare
    from uci_causal.data.reading.table import read_table
    from uci_causal.discovery.knowledge import Knowledge
    from uci_causal.effects.effect import EffectResult, effect
    from uci_causal.errors import InputError, UCIWarning
    from uci_causal.examples import load_example
    from uci_causal.independence.oracle import Oracle, TestResult, ci_test, ci_test_table
    from uci_causal.networks.fitting import fit
    from uci_causal.networks.loading import load
    from uci_causal.networks.network import Network

__version__ = "0.1.0"
__all__ = [
    "Benchmark",
    "BlanketResult",
    "CheckResult",
    "Comparison",
    "EffectResult",
    "FCIResult",
    "InputError",
    "Knowledge",
    "Network",
    "Oracle",
    "PCResult",
    "Stability",
    "TestResult",
    "UCIWarning",
    "benchmark",
    "bootstrap",
    "check",
    "ci_test",
    "ci_test_table",
    "compare",
    "effect",
    "fci",
    "fit",
    "load",
    "load_example",
    "markov_blanket",
    "pc",
    "read_table",
]

# Imported on first use, so that `uci-causal --help` does not wait for pandas and numba.
_MODULES = {
    "api.blanket": ("BlanketResult", "markov_blanket"),
    "api.bootstrap": ("bootstrap",),
    "checking.check": ("CheckResult", "check"),
    "comparison.benchmark.study": ("Benchmark", "benchmark"),
    "comparison.compare": ("Comparison", "compare"),
    "effects.effect": ("EffectResult", "effect"),
    "api.graph_result": ("FCIResult", "PCResult", "Stability"),
    "api.learn": ("fci", "pc"),
    "data.reading.table": ("read_table",),
    "discovery.knowledge": ("Knowledge",),
    "errors": ("InputError", "UCIWarning"),
    "examples": ("load_example",),
    "independence.oracle": ("Oracle", "TestResult", "ci_test", "ci_test_table"),
    "networks.fitting": ("fit",),
    "networks.loading": ("load",),
    "networks.network": ("Network",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            value = globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
