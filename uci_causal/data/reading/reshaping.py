"""What `where`, `one_row_per`, `split` and `join_one_hot` do."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.data.coding.levels import Column, Columns
from uci_causal.data.frames import MAX_GRAPH_COLUMNS, as_names, check_columns, check_names
from uci_causal.data.guesses.columns import one_hot_groups, ones, separator_of_answers, shared_start
from uci_causal.data.reading.labels import Texts, without_zero_fraction
from uci_causal.errors import InputError, listing
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy, named

Typed = dict[Hashable, pd.Series]


def conditions(where: Any, columns: Iterable[Hashable]) -> list[tuple[Hashable, str]]:
    if isinstance(where, Mapping):
        pairs = list(where.items())
    else:
        pairs = [str(text).partition("=")[::2] for text in as_names(where)]
    check_names([name for name, _ in pairs], columns)
    for name, value in pairs:
        if any(name == other_name and value != other_value for other_name, other_value in pairs):
            raise InputError(
                f"{named('where')} gives {name!r} two values, and no row can have both. Keep one."
            )
        if value == "":
            raise InputError(f"{named('where')} takes COLUMN=VALUE, and {name!r} has no value.")
    return [(name, str(value)) for name, value in pairs]


def rows_where(name: Hashable, value: str, column: Texts | pd.Series, notices: list[Notice]) -> np.ndarray:
    texts = column if isinstance(column, Texts) else Texts.of(pd.Categorical(column))
    is_it = [without_zero_fraction(label or "") == without_zero_fraction(value) for label in texts.labels]
    keep: np.ndarray = np.array(is_it)[texts.codes]
    if not keep.any():
        raise InputError(
            f"No row has {name}={value}, as {named('where')} asks. The column holds {listing(texts.tally())}."
        )
    notices.append(Notice("one row", f"Kept the {keep.sum():,} of {len(keep):,} rows where {name}={value}."))
    return keep


def first_rows(name: Hashable, ids: Texts | pd.Series, notices: list[Notice]) -> np.ndarray:
    """Which rows are the first of their ID. Rows without an ID all stay."""
    values = (
        pd.Series(ids.mapped(lambda label: label or None).categorical()) if isinstance(ids, Texts) else ids
    )
    keep = np.asarray(~values.duplicated() | values.isna())
    text = f"Kept the first row for each {name!r}: {keep.sum():,} of {len(keep):,} rows."
    notices.append(Notice("one row", text, (name,)))
    return keep


def split_answers(name: Hashable, column: Texts | pd.Series, notices: list[Notice]) -> Typed:
    """An empty cell has none of the answers. One that is marked as missing stays missing in all."""
    labels = [label for label in column.tally() if label] if isinstance(column, Texts) else []
    sep = separator_of_answers(labels) or next(
        (sep for sep in ";|, " if any(sep in label for label in labels)), None
    )
    if sep is None or not isinstance(column, Texts):
        raise InputError(f"No cell of {name!r} holds several answers. Take it out of {named('split')}.")
    answers = [
        None if label is None else {part.strip() for part in label.split(sep)} for label in column.labels
    ]
    options = sorted(set().union(*filter(None, answers)) - {""})
    check_columns([], len(options), MAX_GRAPH_COLUMNS)
    parts: Typed = {}
    for option in options:
        by_label = [None if chosen is None else int(option in chosen) for chosen in answers]
        parts[f"{name}_{option}"] = pd.Series(pd.array(by_label, "Int64")[column.codes])
    notices.append(
        Notice("split", f"Split {name!r} into {listing(parts)}. An empty cell has none of them.", (name,))
    )
    return parts


def as_labelled(typed: Typed) -> Columns:
    """Those that can be labels, which lists cannot."""
    found = {}
    for name, values in typed.items():
        with suppress(InputError):
            found[name] = Column.of(name, values, None)
    return found


def join_one_hot(columns: Typed, notices: list[Notice]) -> Typed:
    """Each group becomes one column, in the place of its first. A row with no one gets a level of its own."""
    labelled = as_labelled(columns)
    groups = {group[0]: group for group in one_hot_groups(labelled)}
    members = {name for group in groups.values() for name in group}
    joined = Typed()
    if not groups:
        notices.append(Notice("option", (Remedy("join_one_hot"), " found no group of one-hot columns.")))
    for name, values in columns.items():
        if group := groups.get(name):
            start = shared_start(group)
            whole = start.rstrip("_.=-: ")
            if not whole or whole in joined or (whole in columns and whole not in group):
                whole = "/".join(map(str, group))
            level = np.full(len(values), "none of these", object)
            level[pd.concat([columns[member] for member in group], axis=1).isna().any(axis=1)] = None
            for member in group:
                level[ones(labelled[member])] = str(member)[len(start) :] or str(member)
            joined[whole] = pd.Series(pd.Categorical(level))
            notices.append(Notice("joined", f"Joined {listing(group)} into {whole!r}.", (whole,)))
        elif name not in members:
            joined[name] = values
    return joined
