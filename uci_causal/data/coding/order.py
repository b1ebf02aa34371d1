"""Which levels of a column come before which."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import pandas as pd

from uci_causal.data import scales
from uci_causal.data.coding.levels import Levels
from uci_causal.data.frames import as_names, check_names
from uci_causal.data.study import LABELS, MEASUREMENT, ORDERED, Variable
from uci_causal.errors import InputError, listing
from uci_causal.notices import Notice
from uci_causal.options import Ordered
from uci_causal.remedies import Remedy, named

_SORTABLE = Real, Decimal, date, time, timedelta, pd.Interval, pd.Period
_MOST_ON_A_SCALE = 30  # labels. Beyond, only numbers are looked for among them


def requests(ordered: Ordered, columns: Sequence[Hashable]) -> dict[Hashable, Any]:
    """For each column None to guess, True, False, or its levels in order."""
    if ordered is None or isinstance(ordered, bool):
        return dict.fromkeys(columns, ordered)
    asked = dict(ordered) if isinstance(ordered, Mapping) else dict.fromkeys(as_names(ordered), True)
    check_names(asked, columns)
    return dict.fromkeys(columns, None if isinstance(ordered, Mapping) else False) | asked


def settled(
    variable: Variable, levels: Levels, request: Any, notices: list[Notice]
) -> tuple[Variable, list[int]]:
    """The variable with its order decided, and each level's place in it from 0, or -1 if it has none.

    Two levels always have places, though the alphabet may be all that gives them.
    """
    if request is None:
        request = _still_holding(variable.order, levels)
    order = _order(variable.name, levels, request, notices)
    if order is None:
        kind = LABELS if variable.kind == ORDERED else variable.kind
        places = _as_stored(levels) if len(levels.labels) == 2 else ()
        return replace(variable, kind=kind, order=False), _ranks(places, levels)
    kind = ORDERED if variable.kind == LABELS else variable.kind
    is_evident = kind == MEASUREMENT or (len(order) > 2 and order == _by_value(levels.labels))
    listed = True if is_evident else tuple(str(levels.labels[level]) for level in order)
    return replace(variable, kind=kind, order=listed), _ranks(order, levels)


def refuse_another(saved: Variable, levels: Levels, request: Any) -> None:
    """An earlier result's order holds, so one that is asked for must be the same."""
    if request is None or saved.order is None or (len(levels.labels) < 3 and isinstance(request, bool)):
        return
    held = _order(saved.name, levels, _still_holding(saved.order, levels), [])
    if (held is None) if request is True else (held != _order(saved.name, levels, request, [])):
        raise InputError(
            f"{named('ordered')} contradicts the result, which was learned with {saved.name!r} in "
            f"{'no' if held is None else 'an' if request is False else 'another'} order. Leave it out, "
            "or learn the graph again with it."
        )


def _still_holding(saved: Any, levels: Levels) -> Any:
    """Other rows may have levels that a saved order lacks. Their meaning may place them."""
    if isinstance(saved, tuple) and _unlisted(levels.labels, _places(saved)) and _by_meaning(levels):
        return True
    return saved


def _order(name: Hashable, levels: Levels, request: Any, notices: list[Notice]) -> list[int] | None:
    if request is not None and not isinstance(request, bool):
        return _as_listed(name, levels.labels, request)
    if request is False and len(levels.labels) != 2:
        return None
    if (order := _by_meaning(levels)) is not None:
        return list(order)
    if request is None:
        notices += _about_lost_order(name, levels.labels)
    if not request or len(levels.labels) < 3:
        return None
    order = _as_stored(levels)
    shown = listing(levels.labels[i] for i in order)
    text = f"The labels of {name!r} show no order, so they were taken as {shown}. List them with "
    notices.append(Notice("assumed order", (text, Remedy("ordered", column=name)), (name,)))
    return order


def _ranks(order: Sequence[int], levels: Levels) -> list[int]:
    ranks = [-1] * len(levels.labels)
    for place, level in enumerate(order):
        ranks[level] = place
    return ranks


def _about_lost_order(name: Hashable, labels: tuple[Any, ...]) -> Iterator[Notice]:
    """If all the labels but one lie on a scale."""
    if len(labels) < 4:
        return
    texts = tuple(map(str, labels))
    suspects = [text for text in texts if len(texts) <= _MOST_ON_A_SCALE or not scales.is_numbered(text)]
    for odd in suspects if len(suspects) <= _MOST_ON_A_SCALE else ():
        if len(scales.in_order(tuple(text for text in texts if text != odd)) or ()) > 2:
            text = (
                f"{name!r} would be ordered but for the label {odd!r}, so its levels were taken in no order, "
                "which weakens the tests. List them, lowest first, with ",
                Remedy("ordered", column=name),
                " or make that label missing with ",
                Remedy("na", [f"{name}={odd}"]),
            )
            yield Notice("lost order", text, (name,))
            return


def _as_stored(levels: Levels) -> list[int]:
    keys: Sequence[Any] = levels.stored or [str(label) for label in levels.labels]
    return sorted(range(len(keys)), key=keys.__getitem__)


def _by_meaning(levels: Levels) -> Sequence[int] | None:
    labels = levels.labels
    if levels.ordered:
        return [i for i in _as_stored(levels) if len(labels) == 2 or not scales.is_unplaced(labels[i])]
    if all(isinstance(label, str) for label in labels):
        return scales.in_order(labels)
    return _by_value(labels)


def _by_value(labels: Sequence[Any]) -> list[int] | None:
    try:
        if all(isinstance(label, _SORTABLE) for label in labels):
            return sorted(range(len(labels)), key=labels.__getitem__)
    except TypeError:  # such as dates among numbers
        pass
    return None


def _places(listed: Iterable[Any]) -> dict[Any, int]:
    return {
        key: place
        for place, level in enumerate(listed)
        for key in (level, str(level), str(level).removesuffix(".0"))
    }


def _place(label: Any, places: Mapping[Any, int]) -> int | None:
    return places.get(label, places.get(f"{label:g}" if isinstance(label, float) else str(label)))


def _unlisted(labels: Sequence[Any], places: Mapping[Any, int]) -> list[Any]:
    return [label for label in labels if _place(label, places) is None and not scales.is_unplaced(label)]


def _as_listed(name: Hashable, labels: Sequence[Any], listed: Any) -> list[int]:
    if isinstance(listed, str | set) or not isinstance(listed, Iterable):
        raise InputError(f"ordered must map {name!r} to a list of its levels, lowest first, not {listed!r}.")
    listed = list(listed)
    for level, count in Counter(map(str, listed)).items():
        if count > 1:
            raise InputError(f"{named('ordered')} lists the level {level!r} of {name!r} twice. Keep one.")
    places = _places(listed)
    if absent := _unlisted(labels, places):
        raise InputError(
            f"{named('ordered')} gives no place to {listing(absent)} in column {name!r}. List every level."
        )
    placed = {i: place for i, label in enumerate(labels) if (place := _place(label, places)) is not None}
    return sorted(placed, key=placed.__getitem__)
