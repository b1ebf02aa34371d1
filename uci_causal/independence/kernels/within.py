"""The within-strata term: weights from the margins, then one sum over the cells."""

import math

from uci_causal.catalogue import LIKELIHOOD, PEARSON, SPLIT, UNWEIGHTED, WEIGHTED, WITHIN
from uci_causal.compiled import Array, Record, inlined, int64, kernel
from uci_causal.independence.kernels.arrays import StratumTables
from uci_causal.independence.kernels.chance import hypergeometric, log_factorial
from uci_causal.independence.kernels.tables import largest_margin

_NEGLIGIBLE = -25.0  # the logarithm of a p-value below any α that can be asked for
# A level counts fully in the strength from this many rows, or from this share of the average level's.
_FULL_LEVEL = 10
_FULL_SHARE = 0.2


@inlined
def _fullness(count: int, n_rows: float, n_levels: int) -> float:
    """Cramér's V gives every level one vote, so one row with two levels of its own could make it 0.7."""
    return min(1.0, count * max(1 / _FULL_LEVEL, n_levels / (_FULL_SHARE * n_rows)))


@kernel
def _weigh_margins(margins: Array, start: int, end: int, sigma: float) -> tuple[float, float]:
    """Put each level's fullness f in `pair`, and return Σf and the mean of f over the rows."""
    total = mass = 0.0
    for i in range(start, end):
        f = margins[i].pair = _fullness(margins[i].count, sigma, end - start)
        total += f
        mass += f * margins[i].count
    return total, mass / sigma


@kernel
def _full_levels(levels: Array, start: int, end: int, n_levels: int, n_rows: float) -> float:
    """ℓ, less what its rare levels lack."""
    full = float(n_levels)
    for i in range(start, end):
        if levels[i].total > 0:
            f = _fullness(levels[i].total, n_rows, n_levels)
            full -= 1 - f * f
    return full


@kernel
def describe(table: StratumTables, found: Record) -> tuple[float, float]:
    """The degrees of freedom, partial Cramér's V and mutual information, whatever the statistic.

    Return V's min(ℓ₁, ℓ₂) − 1, and its χ².
    """
    head = table.head[0]
    margins = table.margins
    chi2 = chi2_mean = half_g = log_least = 0.0
    n_rows = full_rows = float(found.n_rows)
    dof = 0
    for m in range(head.n_strata):
        stratum = table.strata[m]
        sigma = float(stratum.size)
        dof += (stratum.columns - stratum.rows - 1) * (stratum.end - stratum.columns - 1)
        columns = int64(stratum.columns)
        x_total, x_mass = _weigh_margins(margins, int64(stratum.rows), columns, sigma)
        y_total, y_mass = _weigh_margins(margins, columns, int64(stratum.end), sigma)
        chi2_mean += (x_total - x_mass) * (y_total - y_mass) * sigma / (sigma - 1)
        chi2 += sigma * x_mass * y_mass
        full_rows -= sigma * (1 - x_mass * y_mass)
        if log_least > _NEGLIGIBLE:  # a table's chance, Πa!·Πb!/(σ!·Πo!), is at least Πa!/σ! and Πb!/σ!
            by_x = by_y = -log_factorial(int64(stratum.size))
            for i in range(stratum.rows, stratum.columns):
                by_x += log_factorial(int64(margins[i].count))
            for i in range(stratum.columns, stratum.end):
                by_y += log_factorial(int64(margins[i].count))
            log_least += max(by_x, by_y)
        for k in range(stratum.cells, stratum.cells_end):
            cell = table.cells[k]
            ratio = cell.count * sigma / (float(margins[cell.row].count) * margins[cell.column].count)
            chi2 += cell.count * (ratio - 2) * margins[cell.row].pair * margins[cell.column].pair
            half_g += cell.count * math.log(ratio)
    x_full = _full_levels(table.levels, 0, head.x_levels, head.l1, n_rows)
    y_full = _full_levels(table.levels, head.x_levels, head.x_levels + head.y_levels, head.l2, n_rows)
    narrower = max(1.0, min(x_full, y_full) - 1)
    ceiling = full_rows * narrower - chi2_mean
    found.effect_size = math.sqrt(min(1.0, max(0.0, chi2 - chi2_mean) / max(ceiling, 1e-9)))
    found.half_g = half_g
    found.dof = dof
    found.least_p = math.exp(log_least) if log_least > _NEGLIGIBLE else 0.0
    return narrower, chi2


@kernel
def hold_out(table: StratumTables) -> None:
    """Algorithm 2's random split: take 2t rows out of each stratum, and weigh levels by them."""
    head = table.head[0]
    margins = table.margins
    for m in range(head.n_strata):
        stratum = table.strata[m]
        t = max(0, (stratum.size - 4) // 4)
        t1 = min(t, head.l1)
        t2 = min(t, head.l2)
        left = int(stratum.size)
        for i in range(stratum.rows, stratum.end):
            margins[i].w = 1
        for part in range(3):  # for X's weights, for Y's weights, unused
            wanted = t1 if part == 0 else t2 if part == 1 else 2 * t - t1 - t2
            unseen = left
            left -= wanted
            for k in range(stratum.cells, stratum.cells_end):
                cell = table.cells[k]
                unseen -= cell.count
                taken = hypergeometric(head, int64(cell.count), unseen, wanted)
                wanted -= taken
                cell.count -= taken
                margins[cell.row].count -= taken
                margins[cell.column].count -= taken
                if part < 2:
                    margins[cell.column if part else cell.row].w += taken
        for i in range(stratum.rows, stratum.end):
            margins[i].w = 1 / margins[i].w
        stratum.factor = stratum.size  # the stratum still counts with all its rows
        stratum.size = left


@inlined
def _varies_under_permutation(margins: Array, start: int, end: int, sigma: float) -> bool:
    """U is zero if a variable's rows are all different, or all equal but for one."""
    return bool(1 < margins[largest_margin(margins, start, end)].count < sigma - 1)


@kernel
def set_weights(table: StratumTables, form: int) -> int:
    """Set what `cell_sum` needs from the margins. Return the number of informative strata."""
    head = table.head[0]
    margins = table.margins
    term = table.terms[WITHIN]
    term.offset = 0
    n_informative = 0
    for m in range(head.n_strata):
        stratum = table.strata[m]
        sigma = float(stratum.size)
        if form in (PEARSON, LIKELIHOOD):
            n_informative += 1
            term.offset += -sigma if form == PEARSON else 2 * sigma * math.log(sigma)
            for i in range(stratum.rows, stratum.end):
                a = float(margins[i].count)
                if form == PEARSON:  # χ² = Σ σ·o²/(a·b) − σ
                    margins[i].pair = (sigma if i < stratum.columns else 1.0) / a
                    margins[i].single = margins[i].pair * (-1 if i < stratum.columns else 1)
                else:
                    term.offset -= 2 * a * math.log(a)
            continue

        # Proposition 1: σ(σ−3)·U = A₁ + A₂/((σ−1)(σ−2)) − 2·A₃/(σ−2).
        if not (
            _varies_under_permutation(margins, stratum.rows, stratum.columns, sigma)
            and _varies_under_permutation(margins, stratum.columns, stratum.end, sigma)
        ):
            stratum.factor = 0
            for i in range(stratum.rows, stratum.end):
                margins[i].pair = margins[i].single = 0
            continue
        n_informative += 1
        whole = stratum.factor if form == SPLIT else sigma
        x_cap = min(whole, head.l1)
        y_cap = min(whole, head.l2)
        omega = 1.0 if form == UNWEIGHTED else math.sqrt(x_cap * y_cap)
        stratum.factor = whole * omega / (sigma * (sigma - 3))
        x_pairs = y_pairs = 0.0
        for i in range(stratum.rows, stratum.end):
            margin = margins[i]
            is_x = i < stratum.columns
            a = float(margin.count)
            if form == WEIGHTED:
                margin.w = sigma / (sigma + (x_cap if is_x else y_cap) * a)
            elif form == UNWEIGHTED:
                margin.w = 1
            margin.pair = margin.w * (stratum.factor if is_x else 1.0)
            margin.single = margin.pair * (a - 1) * (2 / (sigma - 2) if is_x else 1.0)
            x_pairs += margin.w * a * (a - 1) * is_x
            y_pairs += margin.w * a * (a - 1) * (not is_x)
        term.offset += stratum.factor * x_pairs * y_pairs / ((sigma - 1) * (sigma - 2))
    return n_informative


@kernel
def cell_sum(margins: Array, cells: Array, n_cells: int, form: int) -> tuple[float, float]:
    """The part of the statistic that permutations change, and the size of its terms."""
    plus = minus = 0.0
    if form == LIKELIHOOD:
        for k in range(n_cells):
            if cells[k].count > 1:
                plus += 2 * cells[k].count * math.log(cells[k].count)
        return plus, plus
    for k in range(n_cells):
        row = margins[cells[k].row]
        column = margins[cells[k].column]
        o = float(cells[k].count)
        plus += o * (o - 1) * row.pair * column.pair
        minus += o * row.single * column.single
    return plus - minus, plus + abs(minus)
