"""Our tests as pgmpy's CI tests."""

import threading
from collections.abc import Collection, Hashable
from functools import partial
from typing import Any, ClassVar

from uci_causal.catalogue import ADAPTIVE, APPROXIMATION, RESIDUAL, TESTS
from uci_causal.data.coding.encoding import Dataset, encode
from uci_causal.data.frames import as_names
from uci_causal.errors import InputError
from uci_causal.independence.oracle import Testers, full_test
from uci_causal.independence.rules import Query
from uci_causal.independence.tester import Tester
from uci_causal.notices import warn
from uci_causal.options import Bins, Cluster, Coding, Ordered, TestOptions
from uci_causal.plugins._p_values import host_p_value
from uci_causal.plugins.pgmpy._bases import BaseCITest


class _Latest(threading.local):
    """Each thread's last query. pgmpy shares one test among threads and pickles it."""

    asked: tuple[Tester, Query] | None = None
    alpha: float | None = None  # if it was decided at a level

    def __reduce__(self) -> tuple[type["_Latest"], tuple[()]]:
        return _Latest, ()


class UCITest(BaseCITest):  # type: ignore[misc]
    """An exact permutation test for pgmpy. The options are those of `uci_causal.Oracle`.

    With `statistic="auto"` or `"residual"` it can hold many columns fixed, and measurements.

    A call decides with as few draws as it can, and takes p ≤ α for dependence. `p_value_`,
    `statistic_` and `effect_size_` belong to the calling thread's last query, and come from all
    draws. Where none reaches the statistic, `p_value_` is resolved further, down to 10⁻⁶.

    Example:
        >>> import uci_causal as uc
        >>> from pgmpy.causal_discovery import PC
        >>> from uci_causal.plugins.pgmpy import UCITest
        >>> data = uc.load_example("berkeley").data
        >>> PC(ci_test=UCITest(data), show_progress=False).fit(data).skeleton_.number_of_edges()
        2
    """

    _tags: ClassVar = {"name": "uci_causal", "data_types": ("discrete",), "requires_data": True}

    def __init__(
        self,
        data: Any,
        *,
        statistic: str = ADAPTIVE,
        n_permutations: int | None = None,
        seed: int = TestOptions.seed,
        shortcuts: bool = TestOptions.shortcuts,
        weights: Hashable | None = None,
        missing: str = Coding.missing,
        bins: Bins = None,
        ordered: Ordered = None,
        no_guess: str | Collection[str] | None = None,
        cluster: Cluster = None,
        survey_strata: Hashable | None = None,
        sampling_weights: Hashable | None = None,
        time: Hashable | None = None,
        lags: int | None = None,
    ) -> None:
        self.data = data
        self.statistic = statistic
        self.n_permutations = n_permutations
        self.seed = seed
        self.shortcuts = shortcuts
        self.weights = weights
        self.missing = missing
        self.bins = bins
        self.ordered = ordered
        self.no_guess = no_guess
        self.cluster = cluster
        self.survey_strata = survey_strata
        self.sampling_weights = sampling_weights
        self.time = time
        self.lags = lags
        super().__init__()
        options = TestOptions.of(vars(self))
        self._testers = Testers(Dataset.of(data, options.reading(Coding.of(vars(self)))), options)
        self._latest = _Latest()
        warn(self._testers.plain.notices, with_notes=True)

    def __call__(
        self, X: Hashable, Y: Hashable, Z: Any = (), significance_level: float = 0.05, **context: Any
    ) -> bool:
        data = context.get("data")  # `pgmpy.estimators.PC` passes its own copy
        if data is not None and len(data) != len(self.data):
            raise InputError(
                "This UCITest was made for other data. Make one for the data that is being fitted."
            )
        return self.is_independent(X, Y, Z, significance_level)

    def is_independent(self, X: Hashable, Y: Hashable, Z: Any = (), significance_level: float = 0.05) -> bool:
        tester, query = self._testers.ask(X, Y, Z)
        tester.options.permutations_at(significance_level)
        self._latest.asked = tester, query
        self._latest.alpha = significance_level
        return bool(tester.answer(query, significance_level)["independent"])

    def run_test(self, X: Hashable, Y: Hashable, Z: Any = ()) -> tuple[float, float]:
        """The statistic and the p-value."""
        self._latest.asked = self._testers.ask(X, Y, Z)
        self._latest.alpha = None
        return self.statistic_, self.p_value_

    @property
    def statistic_(self) -> float:
        tester, query = self._asked()
        return float(tester.answer(query)["statistic"])

    @property
    def p_value_(self) -> float:
        tester, query = self._asked()
        p_value = host_p_value(tester, query)
        alpha = self._latest.alpha
        if alpha is not None:
            decided = tester.answer(query, alpha)
            if decided["independent"] != (p_value > alpha) and decided["method"] != APPROXIMATION:
                return float(decided["p_value"])  # other draws decided, and fell on the other side
        return p_value

    @property
    def effect_size_(self) -> float:
        tester, query = self._asked()
        return float(tester.answer(query)["effect_size"])

    def _asked(self) -> tuple[Tester, Query]:
        if self._latest.asked is None:
            raise AttributeError("This thread has not run a test yet.")
        return self._latest.asked


def plugins_testers(test: UCITest) -> Testers:
    return test._testers


def _by_name(
    statistic: str,
    X: Hashable,
    Y: Hashable,
    Z: Any,
    data: Any,
    boolean: bool = True,
    significance_level: float = 0.05,
    n_permutations: int | None = None,
    seed: int = TestOptions.seed,
    **context: Any,
) -> bool | tuple[float, float, int]:
    """Codes its columns anew each time: nothing tells it that the frame has not changed."""
    options = TestOptions(statistic, n_permutations, seed, context.get("shortcuts", True))
    coding = options.reading(Coding.of(context))
    coding.refuse_interventions("A single test")
    if X in coding.beside or Y in coding.beside:  # pgmpy makes a node of every column; these stay unlinked
        return True if boolean else (0.0, 1.0, 0)
    given = [name for name in as_names(Z) if name not in coding.beside or name in coding.can_be_held]
    coded = encode(data, coding, [X, Y, *given], given)
    warn(coded.notices, with_notes=True)
    tester = Tester(coded, options)
    query = tester.query(X, Y, given)
    if boolean:
        return bool(tester.answer(query, significance_level)["independent"])
    result = full_test(tester, query)
    return result.statistic, host_p_value(tester, query), result.dof


def register() -> None:
    """Make each statistic a value of `ci_test` in `pgmpy.estimators.PC`, such as "wuci" or "residual"."""
    from pgmpy.estimators.CITests import ci_registry

    for name in TESTS:
        data_types = ["discrete", "continuous", "mixed"] if name == RESIDUAL else ["discrete"]
        ci_registry.register(name, data_types=data_types)(partial(_by_name, name))
