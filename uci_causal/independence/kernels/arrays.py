"""The records and arrays that kernels read and write."""

from typing import NamedTuple

import numpy as np

from uci_causal.catalogue import TERMS
from uci_causal.compiled import Array

Z, X, Y, N = range(4)  # the columns of `Work.counts`

GRID_CELLS = 2**16  # up to this many pairs of levels, the pooled table is held dense
TENSOR_CELLS = 2**20  # room for Σ A ⊗ B in the variance of the between-strata term


def record_type(**fields: str) -> np.dtype:
    """A structured type, from the names of its fields grouped by NumPy type code."""
    return np.dtype([(n, code) for code, names in fields.items() for n in names.split()], align=True)


HEAD = record_type(
    # Threshold numbers are below `x_levels` and `y_levels`; `l1` and `l2` are the paper's ℓ.
    # `n_strata` counts the strata in which both variables vary, the only ones that are kept.
    i8="n_counts x_levels y_levels l1 l2 n_strata n_margins n_cells",
    u8="random",
)
# A term is `offset` plus a sum over the cells. It enters the statistic times `scale`, which is 0 if
# it is left out. `value` is the last one so computed, and `size` that of the parts that cancel in it.
# `gain`, `sd` and `skew` belong to the term's branch of the statistic: see `terms.py`.
TERM = record_type(f8="offset variance third_moment scale value size gain sd skew")
# A stratum's margins are X's in rows:columns and Y's in columns:end. `pool` is where its
# shuffled rows start, or -1 if it is drawn as a table.
STRATUM = record_type(
    i4="size rows columns end cells cells_end largest pool next_met",
    # The last four are sums over the levels shared with another stratum: see `between_variance.py`.
    f8="factor coefficient x_overlap x_diagonal y_overlap y_diagonal",
)
# `w` is the level's weight 1/η. A cell adds o · (pair·pair′ · (o − 1) − single·single′).
MARGIN = record_type(
    f8="w pair single pooled_w pooled_single score", i4="count left slot next", u4="level stratum"
)
CELL = record_type(u4="row column", i4="count next")  # row and column index the margins
# X's levels, then Y's. `rank` is the level's place in its column's order, or -1 if it has none.
LEVEL = record_type(f8="w expected seen score", i4="total slot first rank")
POOLED_CELL = record_type(f8="expected seen")  # one pair of levels, summed over the strata
ENTRY = record_type(i8="slot", f8="value weighted")  # of one stratum's covariance matrix of Y

FINDING = record_type(
    # `estimate` is the p-value, or its approximation where the p-value is a bound or stopped early.
    # `z` is the statistic in null standard deviations, and `half_g` is rows × mutual information.
    # `within` is the within-strata term's part of the statistic, and `trend` is Mantel's z.
    # `bound` is proven to be at least the p-value of all permutations.
    # `least_p` is at most the p-value of any table with these margins.
    f8="p_value estimate bound least_p statistic z within trend effect_size half_g",
    i8="n_draws n_tests dof",
    i4="n_rows n_strata n_informative n_cells x_levels y_levels",
    i1="method independent n_terms branch sign x_fixed y_fixed",  # fixed: constant within every stratum
)


class Columns(NamedTuple):
    """The data, twice: as distinct rows with weights, and as one bit plane for each level."""

    codes: Array
    weights: Array
    levels: Array
    planes: Array
    first_plane: Array  # -1 for a column that has none
    ranks: Array  # of every level, column after column
    first_level: Array
    strata: Array  # each row's, from 1, before anything is given: its regime under interventions
    n_strata: int


class StrataCache(NamedTuple):
    """One thread's part of the cache. A slot holds a conditioning set, flattened into one variable."""

    keys: Array  # a hash of each slot's set, or 0 while the slot is empty
    n_strata: Array
    ids: Array  # [slot, row]: the row's stratum
    planes: Array  # the same memory, for a set that is held as a bit plane for each stratum
    n_hits: Array


def new_cache(n_distinct: int, n_slots: int) -> StrataCache:
    planes = np.empty((n_slots, n_distinct + 1), np.uint64)
    keys = np.zeros(n_slots, np.uint64)
    return StrataCache(
        keys, np.zeros(n_slots, np.int64), planes.view(np.int32), planes, np.zeros(1, np.int64)
    )


class Rule(NamedTuple):
    """How to run a test and turn it into a decision."""

    form: int
    terms: tuple[bool, ...]  # for each of `catalogue.TERMS`, whether the statistic has it
    combination: int
    has_moments: bool
    asymptotic: bool
    fixed_levels: bool
    n_permutations: int
    seed: int
    shortcuts: bool
    alpha: float
    strict_alpha: float  # independence is also accepted if the approximate p-value is above this
    most_exceedances: int  # dependence means that at most this many draws reach the statistic
    enough: int  # if not 0, draws end once this many have reached the statistic
    certain: float  # a proven bound at or below this rejects without draws


class StratumTables(NamedTuple):
    """One test's strata, with only the margins and cells that occur."""

    head: Array
    strata: Array
    margins: Array
    cells: Array
    levels: Array
    terms: Array


class Work(NamedTuple):
    """One thread's scratch space. Pages that no test touches take no memory."""

    table: StratumTables
    counts: Array  # the cells that occur, as (z, x, y, count), sorted
    spare: Array
    tally: Array  # zero between uses
    keys: Array
    grid: Array
    tensor: Array
    entries: Array
    drawn: Array
    pool: Array
    stop: Array  # set from another thread to abandon the work


def new_work(n_distinct: int, n_rows: int, most_levels: int) -> Work:
    """Room for any test on `n_distinct` rows whose weights add up to `n_rows`."""
    n = n_distinct + 2
    n_levels = 2 * most_levels + 2
    most_cells = min(n_rows, n * most_levels) + 1
    return Work(
        StratumTables(
            np.zeros(1, HEAD),
            np.empty(n // 2 + 1, STRATUM),
            np.empty(2 * n, MARGIN),
            np.empty(n, CELL),
            np.empty(n_levels, LEVEL),
            np.zeros(len(TERMS), TERM),
        ),
        counts=np.empty((n, 4), np.int32),
        spare=np.empty((n + n_levels, 4), np.int32),
        tally=np.zeros(8 * n + n_levels + 512, np.int32),
        keys=np.empty((2, n + n_levels), np.uint64),
        grid=np.empty(min(GRID_CELLS, most_levels**2), POOLED_CELL),
        tensor=np.empty(min(TENSOR_CELLS, (most_levels + 1) ** 4)),
        entries=np.empty(min(TENSOR_CELLS, (most_levels + 1) ** 2), ENTRY),
        drawn=np.empty(most_cells, CELL),
        pool=np.empty(min(n_rows, 64 * most_cells), np.uint32),
        stop=np.zeros(1, np.int8),
    )
