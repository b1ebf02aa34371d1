"""A table that is built once, and then shown as a frame, JSON, text or HTML."""

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import pandas as pd

Row = Mapping[str, Any]


class Shown(NamedTuple):
    """A column as people see it."""

    heading: str
    text: Callable[[Row], object]
    number: str | None = None  # the field by which it sorts, if not by its text
    width: int = 0  # if not 0, a terminal wraps the text at this many characters
    note: Callable[[Sequence[Row]], str] | None = None  # what a reader of these rows needs to be told


@dataclass(frozen=True)
class Table:
    fields: Mapping[str, type]  # the columns as programs get them
    rows: Sequence[Row]
    shown: Sequence[Shown]
    title: str = ""
    note: str = ""

    def records(self) -> list[dict[str, Any]]:
        return [{name: row[name] for name in self.fields if name in row} for row in self.rows]

    def frame(self) -> pd.DataFrame:
        cells = [[row.get(name) for name in self.fields] for row in self.rows]
        frame = pd.DataFrame(cells, columns=list(self.fields), dtype=object)
        return frame.astype({name: kind for name, kind in self.fields.items() if kind is not object})

    def notes(self) -> list[str]:
        about_columns = [column.note(self.rows) for column in self.shown if column.note]
        return [*about_columns, *self.note.splitlines()]

    def lines(self) -> list[str]:
        cells: list[Sequence[str]] = [[column.heading for column in self.shown]]
        for row in self.rows:
            cells += zip_longest(*(_wrapped(column, row) for column in self.shown), fillvalue="")
        return aligned(cells)


def _wrapped(column: Shown, row: Row) -> list[str]:
    text = str(column.text(row))
    if not column.width or len(text) <= column.width:
        return [text]
    return textwrap.wrap(text, column.width, break_long_words=False, break_on_hyphens=False)


def aligned(rows: Iterable[Sequence[object]]) -> list[str]:
    """Indented lines with their cells in columns."""
    cells = [[" ".join(str(cell).splitlines()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def number(heading: str, name: str, spec: str) -> Shown:
    return Shown(heading, lambda row: "" if row.get(name) is None else format(row[name], spec), name)


def plain(heading: str, name: str) -> Shown:
    return Shown(heading, lambda row: row[name])


GIVEN = Shown("given", lambda row: ", ".join(map(str, row["given"])), width=44)
