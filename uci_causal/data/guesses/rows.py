"""Rows that hold no case."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from uci_causal.data import numerals
from uci_causal.data.guesses.values import is_usual_marker
from uci_causal.data.reading.delimited import TextRow
from uci_causal.data.scales import is_unplaced

_MOST_EXTRA = 3
_FEWEST_ROWS = 8  # to tell what a column usually holds
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum(me)?:?|gesamt|totale|overall|all", re.IGNORECASE)


def _is_number(text: str) -> bool:
    return bool(numerals.decimal_marks(numerals.bare([text])))


def spanned(header: Sequence[str], second: Sequence[str]) -> list[bool]:
    """For each column, whether it is one of several options under a question that is written once."""
    continues = [
        i > 0 and not name.strip() and any(header[:i]) and bool(option.strip()) and not _is_number(option)
        for i, (name, option) in enumerate(zip(header, second, strict=False))
    ]
    is_spanned = [this or following for this, following in pairwise([*continues, False])]
    return is_spanned + [False] * (len(header) - len(continues))


def extra_headers(header: Sequence[str], below: Sequence[TextRow]) -> int:
    """How many records under the header hold question texts, import codes, units or numbers of levels.

    Such a row is foreign wherever it can be judged: text above numbers, or a label that never recurs.
    """
    if len(below) < _MOST_EXTRA + _FEWEST_ROWS:
        return sum(all('"ImportId"' in cell for cell in record.cells) for record in below[1:2]) * 2
    usual = [
        Counter(filter(None, map(str.strip, cells)))
        for cells in zip(*(r.cells for r in below[_MOST_EXTRA:]), strict=False)
    ]
    for n, record in enumerate(below[:_MOST_EXTRA]):
        cells = [cell.strip() for cell in record.cells]
        if _counts_levels(cells, usual):
            continue
        options = spanned(header, cells) if n == 0 else []  # an option's text is also its column's mark
        judged = [
            verdict
            for i, pair in enumerate(zip(cells, usual, strict=False))
            if not any(options[i : i + 1]) and (verdict := _is_foreign(*pair)) is not None
        ]
        in_brackets = all(re.fullmatch(r"[(\[].*[)\]]|", cell) for cell in cells)
        is_alone = sum(map(bool, cells)) == 1 and len(cells) > 1 and any(map(_is_numeric, usual))
        if not (judged and all(judged) and (len(judged) > 1 or in_brackets or is_alone or any(options))):
            return n
    return _MOST_EXTRA


def _counts_levels(cells: Sequence[str], usual: Sequence[Counter[str]]) -> bool:
    """Whether most cells are their column's number of levels, and several are no level themselves.

    A rare level may be absent from the rows that were looked at, so a cell may be larger.
    """
    n_exact = n_foreign = 0
    for cell, text, found in zip(cells, numerals.bare(cells), usual, strict=False):
        if numerals.is_number(text, "."):
            spare = numerals.values([text], ".")[0] - sum(not is_usual_marker(label) for label in found)
            if spare < 0:
                return False
            n_exact += spare == 0
            n_foreign += cell not in found and found.total() >= 4 * len(found)
    return 2 * n_exact >= len(cells) and n_foreign >= 2


def _is_numeric(usual: Counter[str]) -> bool:
    common = usual.most_common(20)
    return sum(count for text, count in common if _is_number(text)) > 0.7 * sum(count for _, count in common)


def _is_foreign(cell: str, usual: Counter[str]) -> bool | None:
    if not cell or not usual or is_usual_marker(cell) or is_unplaced(cell):
        return None
    if cell in usual:
        return False
    if _is_numeric(usual):
        return not _is_number(cell)
    alike = any(cell.casefold() == text.casefold() for text in usual)
    return not alike if 4 * len(usual) <= usual.total() and min(usual.values()) > 1 else None


def has_totals(columns: Sequence[pd.Categorical]) -> bool:
    """Whether the last row is called a total, or holds nothing but the sums of the rows above."""
    last = [(column, str(column[-1]).strip()) for column in columns]
    filled = [(column, text) for column, text in last if text]
    numbers = [(column, text) for column, text in filled if _is_number(text)]
    words = [(column, text) for column, text in filled if not _is_number(text)]
    if len(last[0][0]) < 3 or len(words) > 1:
        return False
    if words:
        column, text = words[0]
        is_named = _TOTAL.fullmatch(text) and np.count_nonzero(column.codes == column.codes[-1]) == 1
        return bool(is_named) and ("total" in text.casefold() or any(_is_sum(*pair) for pair in numbers))
    return len(last[0][0]) > _FEWEST_ROWS and bool(numbers) and all(_is_sum(*pair) for pair in numbers)


def _is_sum(column: pd.Categorical, text: str) -> bool:
    if np.count_nonzero(column.codes == column.codes[-1]) > 1:
        return False
    numbers = pd.to_numeric(column.categories.str.replace(",", "."), errors="coerce")
    values = numbers.to_numpy(float)[column.codes]
    return bool(np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-4))
