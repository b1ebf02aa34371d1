"""The statistics by name, and the ways in which a p-value is obtained."""

from typing import NamedTuple

# The terms. Each has a module of its name in `independence/kernels`.
WITHIN, BETWEEN = TERMS = range(2)
# What the within-strata term sums over the cells.
UNWEIGHTED, WEIGHTED, SPLIT, PEARSON, LIKELIHOOD = range(5)
U_STATISTICS = frozenset({UNWEIGHTED, WEIGHTED, SPLIT})  # these have exact null moments
# How terms are combined: the one term as it is, or their sum, each in null standard deviations.
ALONE, SUM = range(2)


class Statistic(NamedTuple):
    form: int
    terms: tuple[int, ...] = (WITHIN,)
    combination: int = ALONE
    asymptotic: bool = False  # read the p-value off the χ² law; no permutations


STATISTICS = {
    "wuci-pooled": Statistic(WEIGHTED, (WITHIN, BETWEEN), SUM),
    "wuci": Statistic(WEIGHTED),
    "uci": Statistic(UNWEIGHTED),
    "wuci-split": Statistic(SPLIT),
    "chi2": Statistic(PEARSON),
    "g": Statistic(LIKELIHOOD),
    "chi2-asymptotic": Statistic(PEARSON, asymptotic=True),
    "g-asymptotic": Statistic(LIKELIHOOD, asymptotic=True),
}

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
