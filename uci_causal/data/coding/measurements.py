"""Which columns hold measurements, and so are cut into bins."""

import re
from collections.abc import Container, Hashable, Mapping

import numpy as np
import pandas as pd

from uci_causal.data.coding.levels import MOST_NUMERIC_LEVELS, Column
from uci_causal.data.guesses.columns import is_named_as_id
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import Guessing

DEFAULT_BINS = 5
_NAMED_AS_CODE = re.compile(
    r"(^|[\W_])(code|icd\d*|dx|diag\w*|drg|zip\w*|postcode|fips|naics|isco\d*)($|[\W_\d])", re.IGNORECASE
)


def is_measurement(column: Column, guessing: Guessing) -> bool:
    """Numbers or dates with many values."""
    if column.declared or (guessing.guesses("repeated-ids") and column.is_repeated_id()):
        return False
    numbers = column.numbers()
    if numbers is None or (column.is_continuous() and not column.is_dated):
        return numbers is not None
    # Whole numbers that never repeat may be incomes; an ID is named so, or ordered, or has few gaps.
    is_id = column.is_identifier() and (
        is_named_as_id(column.name)
        or bool((np.diff(numbers[column.codes]) >= 0).all())
        or np.ptp(numbers) < 3 * len(numbers)
    )
    return len(numbers) > MOST_NUMERIC_LEVELS and not is_id


def automatic_bins(
    frame: pd.DataFrame, spared: Container[Hashable], guessing: Guessing, n_bins: int = DEFAULT_BINS
) -> dict[Hashable, int]:
    return {
        name: n_bins
        for name, values in frame.items()
        if name not in spared and is_measurement(Column.of(name, values, None), guessing)
    }


def _looks_like_codes(column: Column) -> bool:
    """Named so; or every value is common, and yet they lie at irregular distances, unlike any scale."""
    numbers = column.numbers()
    if numbers is None or column.is_dated or np.median(column.counts) < 5:
        return False
    gaps = np.diff(np.sort(numbers[np.isfinite(numbers)])).round(9)
    is_irregular = len(gaps) >= MOST_NUMERIC_LEVELS and len(np.unique(gaps)) > len(gaps) / 2
    return bool(_NAMED_AS_CODE.search(str(column.name))) or (is_irregular and column.counts.min() >= 5)


def about_bins(
    uncut: Mapping[Hashable, Column], binned: Container[Hashable], guessing: Guessing
) -> list[Notice]:
    """Codes that were cut as if they were measurements, and measurements that were not cut."""
    notices = []
    codes = [name for name, column in uncut.items() if name in binned and _looks_like_codes(column)]
    if codes and guessing.guesses("numeric-codes"):
        text = (
            f"The numbers in {listing(codes)} look like codes, not measurements. Bins mix unrelated codes, "
            "which can leave false links. To keep them as labels, use --categorical "
            f"{' '.join(map(str, codes))}"
        )
        notices.append(Notice("numeric-codes", text, tuple(codes)))
    if dated := [name for name, column in uncut.items() if name in binned and column.is_dated]:
        text = (
            f"The dates in {listing(dated)} were cut into periods. What changes within a period, such as "
            "the season or the weekday, is not held fixed, and can leave false links. Try --bins "
            f"{dated[0]}=24, or add such a column."
        )
        notices.append(Notice("periods", text, tuple(dated)))
    left = [
        name
        for name, column in uncut.items()
        if name not in binned
        and len(column.counts) > MOST_NUMERIC_LEVELS
        and is_measurement(column, guessing)
        and not column.is_identifier()
        and not _looks_like_codes(column)
    ]
    if left and guessing.guesses("measurements"):
        text = (
            f"Each of the many values of {listing(left)} was taken as a level, which weakens the tests. Pass "
            "bins='auto' to cut them as the command does, or astype('category') if they are labels."
        )
        notices.append(Notice("measurements", text, tuple(left)))
    return notices
