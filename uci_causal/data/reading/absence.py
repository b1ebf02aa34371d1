"""Which cells the `na` option makes missing."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import Any

import pandas as pd

from uci_causal.data.frames import as_names, check_names
from uci_causal.data.guesses import values as value_guesses
from uci_causal.data.reading.labels import Texts, tidy, without_zero_fraction
from uci_causal.notices import Notice
from uci_causal.options import ReadOptions
from uci_causal.remedies import Remedy


def _spelled(marker: Any) -> str:
    return without_zero_fraction(tidy(str(marker)).replace("−", "-"))


def listed_markers(na: Any, names: Collection[Hashable]) -> tuple[list[str], dict[Hashable, set[str]]]:
    """The markers for all columns, and those for one column, which a list gives as COLUMN=MARKER."""
    shared = []
    by_column: dict[Hashable, set[str]] = defaultdict(set)
    if isinstance(na, Mapping):
        check_names(na, names)
        for name, markers in na.items():
            by_column[name] = set(map(_spelled, as_names(markers)))
        return [], by_column
    for entry in map(str, as_names(na)):
        name, _, marker = entry.rpartition("=")
        if name in names:
            by_column[name].add(_spelled(marker))
        else:
            shared.append(_spelled(entry))
    return shared, by_column


class Absence:
    """A list of markers replaces the usual ones. A column's own markers add to them."""

    def __init__(self, options: ReadOptions, names: Collection[Hashable]) -> None:
        shared, self._by_column = listed_markers(options.na, names)
        is_empty_list = options.na is not None and not isinstance(options.na, Mapping) and not self._by_column
        replaces = bool(shared) or is_empty_list
        self._shared = set(shared if replaces else value_guesses.DEFAULT_NA)
        self._guess = options.guesses("markers") and not replaces
        self._found: Counter[str] = Counter()
        self._matched: set[tuple[Hashable, str]] = set()

    def _markers(self, name: Hashable) -> set[str]:
        return self._shared | self._by_column.get(name, set())

    def in_texts(self, name: Hashable, column: Texts) -> Texts:
        """Empty cells are left for later: they may be tick boxes."""
        labels = column.tally()
        markers = self._markers(name)
        absent = {label for label in labels if label and without_zero_fraction(label) in markers}
        if self._guess:
            absent |= value_guesses.markers(labels)
        self.count(name, {label: labels[label] for label in absent})
        return column.mapped(lambda label: None if label in absent else label) if absent else column

    def in_values(
        self, name: Hashable, values: pd.Series, labels: Mapping[Any, str] | None = None
    ) -> pd.Series:
        """Numbers, dates and the like match a marker that spells them, or their label."""
        if not (markers := self._markers(name).difference(value_guesses.DEFAULT_NA)):
            return values
        absent = []
        for value, n in values.value_counts().items():
            spellings = {
                _spelled(value).removesuffix(" 00:00:00"),
                _spelled((labels or {}).get(value, value)),
            }
            if n and (met := spellings & markers):
                absent.append(value)
                self.count(name, {min(met): n})
        if not absent:
            return values
        nullable = {"i": "Int64", "u": "Int64", "b": "boolean"}.get(values.dtype.kind, values.dtype)
        return values.astype(nullable).mask(values.isin(absent))

    def count(self, name: Hashable, labels: Mapping[str, int]) -> None:
        self._found.update(labels)
        self._matched |= {(name, without_zero_fraction(label)) for label in labels}

    @property
    def markers_met(self) -> list[str]:
        return sorted(label for label in self._found if label)

    def notices(self, read: Collection[Hashable]) -> Iterator[Notice]:
        if self._found:
            counts = sorted(self._found.items(), key=lambda item: (-item[1], item[0]))
            found = ", ".join(f"{repr(text) if text else 'empty'} ({n:,})" for text, n in counts)
            yield Notice("markers", (f"Cells read as missing: {found}. ", Remedy("na"), " sets the markers."))
        unmet = [
            f"{name}={text}"
            for name in read
            for text in sorted(self._by_column.get(name, ()))
            if (name, text) not in self._matched
        ]
        unmet += sorted(text for text in self._shared if "=" in text[1:] and text not in self._found)
        if unmet:
            way_out = ". Check the column's name and the value."
            yield Notice("option", ("No cell matches ", Remedy("na", unmet), way_out))
