"""Whether a column's values name sites or people. Only the values decide it, never the column's name."""

import re
from itertools import pairwise

import numpy as np

from uci_causal.data.coding.levels import LONGEST_SCALE, Column, Columns

FEWEST_IDS = 20
MOST_ROWS_PER_ID = 50  # fewer or larger groups are more likely sites or products
_SERIAL_NUMBER = re.compile(r"([A-Za-z]+[-_ ]?)([0-9]{3,})")
_MOST_ROWS = 20_000  # by which numbers are judged to be codes
_LEAST_GROUP = 3  # rows for each number, on average, to tell its mean from noise
_PILE = 4  # times the average rows: amounts pile up at some value, and sites seldom do
_MOST_WITNESSES = 30  # the other columns that are asked
_FAR = 5  # standard deviations


def are_repeated_serials(column: Column) -> bool:
    """Many labels such as P001, each on a few rows."""
    if column.n_values < FEWEST_IDS or not 1.05 <= column.sizes.mean() <= MOST_ROWS_PER_ID:
        return False
    matches = map(_SERIAL_NUMBER.fullmatch, map(str, column.seen))
    forms = (match and (match[1], len(match[2])) for match in matches)
    return all(a and a == b for a, b in pairwise(forms))


def has_even_groups(column: Column) -> bool:
    """And more groups than rows in each, unlike the levels of an experiment."""
    typical = np.median(column.sizes)
    return bool(np.mean(column.sizes == typical) > 3 / 4 and column.n_values > typical > 1)


def marks_units(column: Column, columns: Columns) -> bool:
    """For a column that is held fixed. Labels cost an amount some power, but a curve through IDs is wrong."""
    if column.n_values <= LONGEST_SCALE or column.ordered:
        return False
    if column.numbers is not None and not column.has_whole_numbers:
        return False
    if column.n_values > FEWEST_IDS and has_even_groups(column):
        return True
    return column.numbers is not None and not column.declared and _acts_like_codes(column, columns)


def _acts_like_codes(column: Column, columns: Columns) -> bool:
    """The means of two other columns jump from each number to the next as much as between any two numbers.

    Along an amount they would move smoothly. This is von Neumann's ratio, with the noise taken out.
    """
    assert column.numbers is not None
    if column.sizes.mean() < _LEAST_GROUP or column.sizes.max() >= _PILE * column.sizes.mean():
        return False
    some = slice(None, None, 1 + len(column.codes) // _MOST_ROWS)
    place = np.append(column.numbers.argsort().argsort(), -1)[column.codes[some]]
    counts = np.ones(len(place)) if column.weights is None else column.weights[some]
    others = [other for other in columns.values() if other is not column and other.n_values > 1]
    n_jumping = 0
    for other in sorted(others, key=lambda other: other.n_tied_pairs)[:_MOST_WITNESSES]:
        is_seen = (place >= 0) & (other.codes[some] >= 0) & (counts > 0)
        n_jumping += _jumps(place[is_seen], _scores(other)[other.codes[some][is_seen]], counts[is_seen])
    return n_jumping >= min(2, max(1, len(others)))


def _scores(column: Column) -> np.ndarray:
    """For each label its mid-rank among the rows, or else whether it is the commonest."""
    if column.numbers is not None:
        order = column.numbers.argsort()
        return np.asarray((column.counts[order].cumsum() - column.counts[order] / 2)[order.argsort()])
    return np.asarray(np.arange(len(column.labels)) == column.commonest_first()[0], float)


def _jumps(place: np.ndarray, scores: np.ndarray, counts: np.ndarray) -> bool:
    sizes = np.bincount(place, counts)
    means = np.bincount(place, counts * scores)[sizes > 0] / sizes[sizes > 0]
    sizes = sizes[sizes > 0]
    dof = len(sizes) - 1
    if dof < LONGEST_SCALE:
        return False
    mean = np.average(means, weights=sizes)
    variance = max(1e-12, np.average((scores - mean) ** 2, weights=counts))
    between_all = sizes @ (means - mean) ** 2 / variance - dof
    between_next = (np.diff(means) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])).sum() / variance - dof
    return bool(between_next > max(_FAR * np.sqrt(3 * dof), between_all / 2))
