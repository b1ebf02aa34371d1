"""Which levels of a column come before which."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import pandas as pd

from uci_causal.data import scales
from uci_causal.data.coding.levels import Levels
from uci_causal.data.frames import as_names, position
from uci_causal.errors import InputError, listing
from uci_causal.notices import Notice
from uci_causal.options import Ordered

_SORTABLE = Real, Decimal, date, time, timedelta, pd.Interval, pd.Period


def requests(ordered: Ordered, positions: Mapping[Hashable, int]) -> dict[Hashable, Any]:
    """For each column None to guess, True, False, or its levels in order."""
    if ordered is None or isinstance(ordered, bool):
        return dict.fromkeys(positions, ordered)
    named = dict(ordered) if isinstance(ordered, Mapping) else dict.fromkeys(as_names(ordered), True)
    for name in named:
        position(name, positions)
    return dict.fromkeys(positions, None if isinstance(ordered, Mapping) else False) | named


def rank(name: Hashable, levels: Levels, request: Any, notices: list[Notice]) -> list[int]:
    """Each level's place from 0, or -1 if it has none. Two levels are always in order."""
    order: Sequence[int] | None = None
    if request is not None and not isinstance(request, bool):
        order = _as_listed(name, levels.labels, request)
    elif request is not False or len(levels.labels) == 2:
        order = _by_meaning(levels)
    if order is None and (request or len(levels.labels) == 2):
        order = _as_stored(levels)
        if len(order) > 2:
            shown = listing(levels.labels[i] for i in order)
            text = (
                f"The labels of {name!r} show no order, so they were taken as {shown}. List them in ordered."
            )
            notices.append(Notice("assumed order", text, (name,)))
    ranks = [-1] * len(levels.labels)
    for place, level in enumerate(order or ()):
        ranks[level] = place
    return ranks


def _as_stored(levels: Levels) -> list[int]:
    keys: Sequence[Any] = levels.stored or [str(label) for label in levels.labels]
    return sorted(range(len(keys)), key=keys.__getitem__)


def _by_meaning(levels: Levels) -> Sequence[int] | None:
    labels = levels.labels
    if levels.ordered:
        return [i for i in _as_stored(levels) if len(labels) == 2 or not scales.is_unplaced(labels[i])]
    if all(isinstance(label, str) for label in labels):
        return scales.in_order(labels)
    try:
        if all(isinstance(label, _SORTABLE) for label in labels):
            return sorted(range(len(labels)), key=labels.__getitem__)
    except TypeError:  # such as dates among numbers
        pass
    return None


def _as_listed(name: Hashable, labels: Sequence[Any], listed: Any) -> list[int]:
    if isinstance(listed, str | set) or not isinstance(listed, Iterable):
        raise InputError(f"ordered must map {name!r} to a list of its levels, lowest first, not {listed!r}.")
    places: dict[Any, int] = {}
    for place, level in enumerate(listed):
        if places.setdefault(str(level), place) != place:
            raise InputError(f"ordered lists the level {level!r} of {name!r} twice. Keep one.")
        places[level] = place

    def place_of(label: Any) -> int | None:
        return places.get(label, places.get(f"{label:g}" if isinstance(label, float) else str(label)))

    if absent := [label for label in labels if place_of(label) is None and not scales.is_unplaced(label)]:
        raise InputError(f"ordered gives no place to {listing(absent)} in column {name!r}. List every level.")
    placed = {i: at for i, label in enumerate(labels) if (at := place_of(label)) is not None}
    return sorted(placed, key=placed.__getitem__)
