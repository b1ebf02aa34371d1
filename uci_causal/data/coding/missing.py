"""What the option `missing` does."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd

from uci_causal.data.coding.coded import by_name
from uci_causal.data.coding.levels import Column
from uci_causal.errors import InputError, counted, listing
from uci_causal.notices import Notice
from uci_causal.options import Coding
from uci_causal.remedies import Remedy, named

_MOST_LISTED = 12


def complete_rows(
    frame: pd.DataFrame,
    coding: Coding,
    columns: Mapping[Hashable, Column],
    weights: np.ndarray | None,
    notices: list[Notice],
) -> np.ndarray:
    """Which rows to keep: those with a count and, if asked, no gap in any of the frame's variables."""
    keep: np.ndarray = np.ones(len(frame), bool) if weights is None else weights > 0
    if coding.missing != "drop":
        return keep
    gaps = {
        name: keep & (columns[name].codes < 0 if name in columns else values.isna().to_numpy())
        for name, values in frame.items()
        if name not in coding.beside
    }
    is_incomplete = np.any(list(gaps.values()), axis=0)
    if not is_incomplete.any():
        return keep
    where = listing(by_name(name for name, is_gap in gaps.items() if is_gap.any()))
    keep &= ~is_incomplete
    if not keep.any():
        raise InputError(
            f"Every row has a missing value in {where}, so {Remedy('missing', 'drop')} leaves none. "
            f"Use {Remedy('missing', 'pairwise')}, or drop the emptiest columns."
        )
    n_dropped = is_incomplete.sum() if weights is None else weights[is_incomplete].sum()
    notices.append(Notice("dropped", f"Dropped {counted(n_dropped, 'row')} with missing values in {where}."))
    return keep


def about_missing(columns: Mapping[Hashable, Column], n_rows: int, policy: str) -> Iterator[Notice]:
    n_missing = {name: n_rows - int(column.counts.sum()) for name, column in columns.items()}
    names = tuple(name for name, count in n_missing.items() if count)
    if not names:
        return
    worst = sorted(names, key=lambda name: -n_missing[name])
    where = ", ".join(f"{name!r} ({n_missing[name]:,})" for name in worst[:_MOST_LISTED])
    if len(worst) > _MOST_LISTED:
        where += f" and {counted(len(worst) - _MOST_LISTED, 'more column')}"
    if policy == "error":
        raise InputError(
            f"Missing values in {where}. Fill them, or set {named('missing')} to 'pairwise', "
            " 'drop' or 'category'."
        )
    if policy == "category":
        yield Notice("missing", f"Missing values in {where} count as a level of their own.", names)
    else:
        text = f"Missing values in {where}: each test uses the rows complete in its own columns."
        yield Notice("missing", text, names)
