"""The statistics by name, and the ways in which a p-value is obtained."""

from typing import NamedTuple

# What a statistic sums over the cells; `kernels/statistics.py` has a branch for each.
UNWEIGHTED, WEIGHTED, SPLIT, PEARSON, LIKELIHOOD = range(5)


class Statistic(NamedTuple):
    form: int
    pooled: bool = False  # add the between-strata term
    asymptotic: bool = False  # read the p-value off the χ² law; no permutations


STATISTICS = {
    "wuci-pooled": Statistic(WEIGHTED, pooled=True),
    "wuci": Statistic(WEIGHTED),
    "uci": Statistic(UNWEIGHTED),
    "wuci-split": Statistic(SPLIT),
    "chi2": Statistic(PEARSON),
    "g": Statistic(LIKELIHOOD),
    "chi2-asymptotic": Statistic(PEARSON, asymptotic=True),
    "g-asymptotic": Statistic(LIKELIHOOD, asymptotic=True),
}
DEFAULT_STATISTIC = "wuci-pooled"

METHODS = (
    "not tested",
    "all draws",
    "stopped early",
    "upper bound",
    "approximation",
    "asymptotic",
    "no informative stratum",
    "external",
)
(
    UNTESTED, ALL_DRAWS, STOPPED_EARLY, UPPER_BOUND, APPROXIMATION, ASYMPTOTIC, UNINFORMATIVE, EXTERNAL,
) = range(len(METHODS))  # fmt: skip

# When a separating set must also be plausible: never, if it determines an end, or always.
TRUSTING, WARY, SCEPTICAL = range(3)
# Why a test's acceptance was overruled.
NOT_OVERRULED, WEAK_SEPARATOR, OPPOSED_STRATA = range(3)
