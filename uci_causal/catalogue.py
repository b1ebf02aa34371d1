"""The statistics by name, and the ways in which a p-value is obtained."""

from typing import NamedTuple

# The terms. Each has a module of its name in `independence/kernels`.
WITHIN, BETWEEN, TREND = TERMS = range(3)
# What the within-strata term sums over the cells.
UNWEIGHTED, WEIGHTED, SPLIT, PEARSON, LIKELIHOOD = range(5)
U_STATISTICS = frozenset({UNWEIGHTED, WEIGHTED, SPLIT})  # these have exact null moments
# How terms are combined: the one term as it is, their sum, or the largest branch. See `kernels/terms.py`.
ALONE, SUM, LARGEST = range(3)


class Statistic(NamedTuple):
    form: int
    terms: tuple[int, ...] = (WITHIN,)
    combination: int = ALONE
    asymptotic: bool = False  # read the p-value off the χ² law; no permutations


AUTO = "auto"
RESIDUAL = "residual"
ADAPTIVE = "wuci-adaptive"
_ADAPTIVE = Statistic(WEIGHTED, (WITHIN, BETWEEN, TREND), LARGEST)

STATISTICS = {
    ADAPTIVE: _ADAPTIVE,
    "wuci-pooled": Statistic(WEIGHTED, (WITHIN, BETWEEN), SUM),
    "wuci": Statistic(WEIGHTED),
    "uci": Statistic(UNWEIGHTED),
    "wuci-split": Statistic(SPLIT),
    "chi2": Statistic(PEARSON),
    "g": Statistic(LIKELIHOOD),
    "chi2-asymptotic": Statistic(PEARSON, asymptotic=True),
    "g-asymptotic": Statistic(LIKELIHOOD, asymptotic=True),
}
# All that the option `statistic` takes. The first two can hold the given columns fixed by a regression
# (see `independence/choice.py`). Wherever they use strata, as in a search's screen, they are adaptive.
TESTS = {AUTO: _ADAPTIVE, RESIDUAL: _ADAPTIVE, **STATISTICS}

METHODS = (
    "not tested",
    "all draws",
    "stopped early",
    "upper bound",
    "approximation",
    "asymptotic",
    "no informative stratum",
    "external",
    "too few rows",
    "design-based",
    "model-based",
)
(
    UNTESTED, ALL_DRAWS, STOPPED_EARLY, UPPER_BOUND, APPROXIMATION, ASYMPTOTIC, UNINFORMATIVE, EXTERNAL,
    TOO_FEW_ROWS, DESIGN_BASED, MODEL_BASED,
) = range(len(METHODS))  # fmt: skip
