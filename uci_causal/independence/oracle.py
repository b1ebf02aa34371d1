"""Independence tests on one data set."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from uci_causal.data.coding import Bins, CodedData, Coding, encode, encode_counts, too_many_levels
from uci_causal.data.frames import as_names, position
from uci_causal.errors import InputError, check_whole, warn
from uci_causal.execution.workers import Workers
from uci_causal.independence.batches import BatchJudge
from uci_causal.independence.cache import Cache, CacheInfo
from uci_causal.independence.catalogue import DEFAULT_STATISTIC, METHODS
from uci_causal.independence.engine import Engine, Strata
from uci_causal.independence.queries import Request
from uci_causal.independence.settings import DEFAULT_PERMUTATIONS, TestSettings

DEFAULT_BUDGET = 256 * 2**20
_BRIEF = 10**8  # rows × draws that end within a second, so Ctrl-C can wait


@dataclass(frozen=True)
class TestResult:
    """One test of whether X and Y are independent given Z. Dependence means `p_value` ≤ α.

    Attributes:
        statistic: The test statistic.
        p_value: 1 when no stratum is informative.
        method: How the p-value was obtained: "all draws", "asymptotic" or "no informative stratum".
        effect_size: Bias-corrected partial Cramér's V, from 0 to 1, whatever the statistic.
        n_rows: The rows used: those complete in X, Y and Z.
        n_strata: The combinations of Z that occur in them.
        n_informative_strata: The strata that can move the statistic.
        n_draws: The permutations drawn.
        dof: The degrees of freedom, summed over the rows and columns that occur in each stratum.
        sparsity: The share of empty cells in the X by Y tables of those strata.
    """

    __test__ = False  # not a test class, whatever pytest makes of the name

    statistic: float
    p_value: float
    method: str
    effect_size: float
    n_rows: int
    n_strata: int
    n_informative_strata: int
    n_draws: int
    dof: int
    sparsity: float


class Oracle:
    """Answers independence queries on one data set, which it encodes once.

    An answer depends on the seed and the query's counts alone. An oracle can be shared by
    threads, and pickles without its caches.

    Args:
        data: A pandas or Polars frame, or a 2-D array, of labels.
        statistic: "wuci-pooled", "wuci", "uci", "wuci-split", "chi2", "g", "chi2-asymptotic"
            or "g-asymptotic".
        n_permutations: B. By default 999, and more in `independent` if α is below 0.01.
        seed: Seeds the permutations.
        shortcuts: Let `independent` settle clear cases with few draws or none.
        weights: The name of a column that says how many rows each row stands for.
        missing: "pairwise", "drop", "category" or "error".
        bins: Quantile bins for the continuous columns, or a mapping from column to bins.
        memory_budget: Bytes for cached strata and stratum tables. It never changes an answer.

    Example:
        >>> import uci_causal as uc
        >>> oracle = uc.Oracle(uc.load_example("child").data)
        >>> oracle.independent("LVH", "Age"), oracle.independent("LVH", "Age", ["Disease"])
        (False, True)
    """

    def __init__(
        self,
        data: Any,
        *,
        statistic: str = DEFAULT_STATISTIC,
        n_permutations: int | None = None,
        seed: int = 0,
        shortcuts: bool = True,
        weights: Hashable | None = None,
        missing: str = "pairwise",
        bins: Bins = None,
        memory_budget: int = DEFAULT_BUDGET,
    ) -> None:
        settings = TestSettings(statistic, n_permutations, seed, shortcuts)
        budget = check_whole("memory_budget", memory_budget, 0)
        self._start(encode(data, Coding(weights, missing, bins)), settings, budget)
        warn(self._data.notices)

    @classmethod
    def _of(cls, data: CodedData, settings: TestSettings) -> Self:
        oracle = cls.__new__(cls)
        oracle._start(data, settings, DEFAULT_BUDGET)
        return oracle

    def _start(self, data: CodedData, settings: TestSettings, budget: int) -> None:
        self._data, self._settings = data, settings
        self._positions = {name: i for i, name in enumerate(data.names)}
        self._engine = Engine(data)
        self._cache = Cache(budget)

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The names that can be tested, in the data's order."""
        return self._data.columns

    def test(self, x: Hashable, y: Hashable, given: Any = ()) -> TestResult:
        """Test X against Y given some columns, with the p-value from all B draws."""
        found = self._answer(x, y, given, None)
        n_possible = int(found["x_levels"]) * int(found["y_levels"]) * int(found["n_strata"])
        return TestResult(
            statistic=float(found["statistic"]),
            p_value=float(found["p_value"]),
            method=METHODS[found["method"]],
            effect_size=float(found["effect_size"]),
            n_rows=int(found["n_rows"]),
            n_strata=int(found["n_strata"]),
            n_informative_strata=int(found["n_informative"]),
            n_draws=int(found["n_draws"]),
            dof=int(found["dof"]),
            sparsity=1 - int(found["n_cells"]) / max(1, n_possible),
        )

    def independent(self, x: Hashable, y: Hashable, given: Any = (), *, alpha: float = 0.05) -> bool:
        """Whether the test accepts independence at level α, drawing only as much as that takes."""
        self._settings.permutations_at(alpha)
        return bool(self._answer(x, y, given, alpha)["independent"])

    def cache_info(self) -> CacheInfo:
        """Hits, misses, tests and draws so far, and the bytes that the caches hold."""
        return self._cache.info()

    @contextmanager
    def _judge(self, n_jobs: int | None) -> Iterator[BatchJudge]:
        with Workers(self._engine, n_jobs) as workers:
            yield BatchJudge(self._engine, self._settings, self._cache, workers)

    def _answer(self, x: Hashable, y: Hashable, given: Any, alpha: float | None) -> np.void:
        query = self._request(x, y, given)
        found: np.void | None = self._cache.results.get(("single", query, alpha))
        if found is not None:
            self._cache.count(hits=1)
            return found
        counts = self._cache.recall(query)
        self._cache.count(table_hits=int(counts is not None))
        if counts is None:
            counts = self._engine.count(query.x, query.y, self._strata(query.first))
            self._cache.keep(query, counts, counts.nbytes)
        rule = self._settings.rule(alpha, fixed_levels=self._data.fixed_levels)
        task = query.x, query.y, counts, rule
        if min(self._engine.n_rows, 100 * len(counts)) * rule.n_permutations <= _BRIEF:
            found = self._engine.decide(task)
        else:
            with Workers(self._engine, 1, local=True) as workers:
                (found,) = workers.map(Engine.decide, [task])
        self._cache.count(misses=1, tests=1, draws=int(found["n_draws"]))
        self._cache.remember({("single", query, alpha): found})
        return found

    def _strata(self, given: tuple[int, ...]) -> Strata:
        """Refine the strata of the longest cached prefix of `given`."""
        strata, known = None, len(given)
        while known and (strata := self._cache.recall(given[:known])) is None:
            known -= 1
        self._cache.count(strata_hits=int(strata is not None))
        strata = strata or self._engine.unconditional()
        for size in range(known + 1, len(given) + 1):
            strata = self._engine.refine(strata, given[size - 1])
            self._cache.keep(given[:size], strata, strata.ids.nbytes)
        return strata

    def _request(self, x: Hashable, y: Hashable, given: Any) -> Request:
        i, j, *rest = (position(name, self._positions) for name in (x, y, *as_names(given)))
        if i == j:
            raise InputError(f"x and y are both {x!r}. Name two different columns.")
        if i in rest or j in rest:
            raise InputError(f"Column {x if i in rest else y!r} is being tested, so take it out of given.")
        for column in (i, j, *rest):
            if self._data.unusable.get(column) == "ID-like" and not self._data.levels[column]:
                raise too_many_levels(self._data.names[column])
        return Request.given(i, j, list(set(rest)))


def ci_test(
    data: Any,
    x: Hashable,
    y: Hashable,
    given: Any = (),
    *,
    statistic: str = DEFAULT_STATISTIC,
    n_permutations: int = DEFAULT_PERMUTATIONS,
    seed: int = 0,
    weights: Hashable | None = None,
    missing: str = "pairwise",
    bins: Bins = None,
) -> TestResult:
    """Test whether columns `x` and `y` are independent given one column or a list of them.

    The options are those of `Oracle`, which is faster for many tests on the same data.

    Example:
        >>> import uci_causal as uc
        >>> berkeley = uc.load_example("berkeley").data
        >>> uc.ci_test(berkeley, "gender", "admission").p_value
        0.001
    """
    settings = TestSettings(statistic, n_permutations, seed)
    given = as_names(given)
    coded = encode(data, Coding(weights, missing, bins), only=[x, y, *given])
    warn(coded.notices)
    return Oracle._of(coded, settings).test(x, y, given)


def ci_test_table(
    counts: Any,
    *,
    statistic: str = DEFAULT_STATISTIC,
    n_permutations: int = DEFAULT_PERMUTATIONS,
    seed: int = 0,
) -> TestResult:
    """Test a table of counts indexed [x, y, z], or [x, y]. Its shape gives the numbers of levels.

    Example:
        >>> import uci_causal as uc
        >>> round(uc.ci_test_table([[4, 1], [0, 3]], statistic="uci").statistic, 4)
        1.3714
    """
    coded = encode_counts(counts)
    return Oracle._of(coded, TestSettings(statistic, n_permutations, seed)).test("x", "y", coded.names[2:])
