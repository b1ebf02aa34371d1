"""Independence tests on one data set."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import astuple, dataclass, field, replace
from typing import Any

import numpy as np

from uci_causal.catalogue import BETWEEN, METHODS, TREND, UNINFORMATIVE
from uci_causal.data.coding.coder import encode_counts
from uci_causal.data.coding.encoding import Dataset, encode
from uci_causal.data.frames import as_names
from uci_causal.errors import check_whole
from uci_causal.independence.cache import CacheInfo
from uci_causal.independence.rules import Query
from uci_causal.independence.small_p import proven_bound
from uci_causal.independence.tester import DEFAULT_BUDGET, Tester
from uci_causal.notices import warn
from uci_causal.options import (
    DEFAULT_PERMUTATIONS,
    Bins,
    Cluster,
    Coding,
    Ordered,
    SearchOptions,
    TestOptions,
    documented,
)


class Testers:
    """A site's ID is read as labels once it is held fixed, so each set of held IDs has its own tester."""

    def __init__(self, table: Dataset, options: TestOptions, budget: int = DEFAULT_BUDGET) -> None:
        self.plain = Tester(table.encode(), options, budget)
        self._budget = budget
        self._by_held: dict[frozenset[Hashable], Tester] = {frozenset(): self.plain}
        self._changed_if_held = table.changed_if_held()
        self._table = replace(table, frame=table.frame.copy()) if self._changed_if_held else None

    def holding(self, names: Iterable[Hashable]) -> Tester:
        if self._table is None:
            return self.plain
        names = list(names)
        held = frozenset(name for name in self._changed_if_held if name in names)
        if held not in self._by_held:
            self._by_held[held] = Tester(self._table.encode(held=held), self.plain.options, self._budget)
        return self._by_held[held]

    def ask(self, x: Hashable, y: Hashable, given: Any) -> tuple[Tester, Query]:
        given = as_names(given)
        tester = self.holding(given)
        return tester, tester.query(x, y, given)

    def made(self) -> list[Tester]:
        return list(self._by_held.values())


@dataclass(frozen=True)
class TestResult:
    """One test of whether X and Y are independent given Z. Dependence means `p_value` ≤ α.

    Attributes:
        statistic: The test statistic.
        p_value: 1 when no stratum is informative.
        method: Which test ran, and how its p-value was obtained. "all draws" is the exact permutation
            test. "model-based" is the residual test, "design-based" the test by strata under a design, and
            "asymptotic" a χ² law; these hold in large samples. With "no informative stratum" nothing
            could be tested.
        effect_size: From 0 to 1: the largest of the bias-corrected partial Cramér's V, the partial
            rank correlation, and the V of what the strata share, as far as the statistic sees those.
        n_rows: The rows used: those complete in X, Y and Z.
        n_strata: The combinations of Z that occur in them. The residual test pools all rows as one.
        n_informative_strata: The strata that can move the statistic.
        n_draws: The permutations drawn.
        dof: The degrees of freedom, summed over the rows and columns that occur in each stratum.
        sparsity: The share of empty cells in the X by Y tables of those strata.
        kind: The dependence that the statistic saw most of: "within strata", "shared by the strata",
            "positive trend" or "negative trend"; "none" if no stratum is informative. It means
            little unless the p-value is small.
        p_bound: Where no draw reached the statistic, a second and smaller p-value, which is valid in its
            own right. It is no bound on the p-value of all permutations.
        sign: 1 if two ordered or binary columns rise together, -1 if one falls as the other rises,
            and 0 if the dependence is no trend or the statistic ignores order.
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
    kind: str = "none"
    p_bound: float | None = field(default=None, compare=False)  # it varies a little with the labels
    sign: int = field(default=0, compare=False)


@documented(TestOptions, Coding)
class Oracle:
    """Answers independence queries on one data set, which it encodes once.

    An answer depends on the seed and the query's counts alone. An oracle can be shared by
    threads, and pickles without its caches.

    Args:
        data: A pandas or Polars frame, or a 2-D array, of labels.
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
        statistic: str = TestOptions.statistic,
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
        memory_budget: int = DEFAULT_BUDGET,
    ) -> None:
        options = TestOptions.of(locals())
        coding = Coding.of(locals())
        budget = check_whole("memory_budget", memory_budget, 0)
        self._testers = Testers(Dataset.of(data, options.reading(coding)), options, budget)
        warn(self._testers.plain.notices, with_notes=True)

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The names that can be tested, in the data's order."""
        return self._testers.plain.data.columns

    def test(self, x: Hashable, y: Hashable, given: Any = ()) -> TestResult:
        """Test X against Y given some columns, with the p-value of an exact test from all B draws."""
        return full_test(*self._testers.ask(x, y, given))

    def independent(
        self, x: Hashable, y: Hashable, given: Any = (), *, alpha: float = SearchOptions.alpha
    ) -> bool:
        """Whether the test accepts independence at level α, drawing only as much as that takes."""
        tester, query = self._testers.ask(x, y, given)
        tester.options.permutations_at(alpha)
        return bool(tester.answer(query, alpha)["independent"])

    def cache_info(self) -> CacheInfo:
        """Hits, misses, tests and draws so far, and the bytes that the caches hold."""
        parts = [astuple(tester.cache_info()) for tester in self._testers.made()]
        return CacheInfo(*map(sum, zip(*parts, strict=True)))


def oracles_testers(oracle: Oracle) -> Testers:
    """How the rest of the package reaches an oracle's data, options and caches."""
    return oracle._testers


def full_test(tester: Tester, query: Query) -> TestResult:
    found = tester.answer(query)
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
        kind=_kind(found),
        p_bound=proven_bound(tester, query, found),
        sign=int(found["sign"]),
    )


def _kind(found: np.void) -> str:
    if found["method"] == UNINFORMATIVE:
        return "none"
    if found["branch"] == TREND:
        return "positive trend" if found["trend"] > 0 else "negative trend"
    shared = found["branch"] == BETWEEN and found["z"] > found["within"]
    return "shared by the strata" if shared else "within strata"


@documented(TestOptions, Coding)
def ci_test(
    data: Any,
    x: Hashable,
    y: Hashable,
    given: Any = (),
    *,
    statistic: str = TestOptions.statistic,
    n_permutations: int = DEFAULT_PERMUTATIONS,
    seed: int = TestOptions.seed,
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
) -> TestResult:
    """Test whether columns `x` and `y` are independent given one column or a list of them.

    An `Oracle` is faster for many tests on the same data.

    Example:
        >>> import uci_causal as uc
        >>> berkeley = uc.load_example("berkeley").data
        >>> uc.ci_test(berkeley, "gender", "admission").p_value
        0.001
    """
    options = TestOptions.of(locals())
    coding = Coding.of(locals())
    given = as_names(given)
    tester = Tester(encode(data, options.reading(coding), [x, y, *given], given), options)
    warn(tester.notices, with_notes=True)
    return full_test(tester, tester.query(x, y, given))


@documented(TestOptions)
def ci_test_table(
    counts: Any,
    *,
    statistic: str = TestOptions.statistic,
    n_permutations: int = DEFAULT_PERMUTATIONS,
    seed: int = TestOptions.seed,
    ordered: Ordered = False,
) -> TestResult:
    """Test a table of counts indexed [x, y, z], or [x, y]. Its shape gives the numbers of levels.

    Args:
        ordered: True if the levels of both X and Y are in order, or a list that names "x" or "y".

    Example:
        >>> import uci_causal as uc
        >>> round(uc.ci_test_table([[4, 1], [0, 3]], statistic="uci").statistic, 4)
        1.3714
    """
    tester = Tester(encode_counts(counts, ordered), TestOptions.of(locals()).exact())
    return full_test(tester, tester.query("x", "y", tester.data.names[2:]))
