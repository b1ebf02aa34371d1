"""The methods of a benchmark, each as a function from a frame and α to a graph."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import joblib
import pandas as pd

from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan
from uci_causal.comparison.scoring import method_name
from uci_causal.errors import InputError
from uci_causal.remedies import named

_STATISTICS = ("chi2-asymptotic", "g-asymptotic", "uci", "wuci", "wuci-adaptive")
DEFAULT_METHODS: Mapping[str, Any] = {
    **{method_name("stable", name): {"search": "stable", "statistic": name} for name in _STATISTICS},
    "default": {},
}


class Method(NamedTuple):
    plan: Plan | None
    function: Callable[..., Any] | None = None
    takes_alpha: bool = True

    def graph(self, frame: pd.DataFrame, alpha: float) -> Any:
        if self.plan:
            plan = replace(self.plan, search=replace(self.plan.search, alpha=alpha))
            return learn(plan.tester(frame), plan)
        assert self.function
        return self.function(frame.copy(), **({"alpha": alpha} if self.takes_alpha else {}))


def methods_of(methods: Any, alphas: Sequence[float], seed: int) -> dict[str, Method]:
    """Options that cannot work are refused here, and not in every run."""
    methods = DEFAULT_METHODS if methods is None else methods
    if not isinstance(methods, Mapping) or not methods:
        raise InputError("methods must map each name to a dict of pc's options, or to a function.")
    return {str(name): _method(name, method, alphas, seed) for name, method in methods.items()}


def _method(name: object, method: Any, alphas: Sequence[float], seed: int) -> Method:
    if callable(method):
        takes_alpha = False
        with suppress(ValueError):  # a compiled function has no signature
            takes_alpha = "alpha" in inspect.signature(method).parameters
        return Method(None, joblib.wrap_non_picklable_objects(method, keep_wrapper=False), takes_alpha)
    if not isinstance(method, Mapping):
        raise InputError(f"The method {name!r} must be a dict of pc's options, or a function of a frame.")
    for option in sorted({"alpha", "n_jobs"} & method.keys()):
        raise InputError(f"The method {name!r} sets {named(option)}. Give that to the benchmark as a whole.")
    plan = Plan.of_keywords({"seed": seed, **method})
    plan.test.permutations_at(min(alphas))
    return Method(plan)
