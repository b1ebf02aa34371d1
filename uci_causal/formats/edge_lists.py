"""Graphs as plain lists: a table of edges, and lines such as `A -> B`."""

import csv
import io
import math
import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from uci_causal.data.reading.delimited import TextRow, find_separator, split
from uci_causal.data.reading.labels import tidy
from uci_causal.errors import InputError
from uci_causal.graphs.marked import MARKS, Edge, MarkedGraph, edges_of_arcs
from uci_causal.notices import Notice

FORMULA = re.compile(r"'*[=+\-@\t\r]")  # how a cell starts that a spreadsheet would run
WORDS = {"->": "directed", "--": "undirected", "<->": "bidirected"}  # a spreadsheet takes "->" for a formula
DIRECTION_FIELDS = ("direction", "search_direction")
DIRECTIONS = (
    MARKS
    | {word: MARKS[symbol] for symbol, word in WORDS.items()}
    | {"-->": MARKS["->"], "<--": MARKS["<-"], "---": MARKS["--"], "<-->": MARKS["<->"], "-": MARKS["--"]}
    | {"→": MARKS["->"], "←": MARKS["<-"], "↔": MARKS["<->"], "forward": MARKS["->"], "backward": MARKS["<-"]}
)
_LINE = re.compile(r"(?:\d+\.\s+)?(.+?)\s*((?<=\s)(?:o->|<-o|o-o|---?)(?=\s)|<--?>|--?>|<--?|[→←↔])\s*(.+)")
_OF_NODE = "s?([ _.]?(node|var|variable|name|id))?"
_CAUSE = re.compile(f"(source|src|from|parent|cause|tail|start|origin|exposure){_OF_NODE}")
_EFFECT = re.compile(f"(target|dst|to|child|children|effect|head|end|destination|outcome){_OF_NODE}")
_WEIGHT = re.compile("weight|strength|freq|prob|score|value|coef", re.IGNORECASE)
_NUMBER_WORDS = dict.fromkeys(["", "na", "nan", "false"], 0.0) | {"true": 1.0}


def table_as_csv(table: pd.DataFrame) -> str:
    """Sets are joined by semicolons. Text that looks like a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        text = "; ".join(map(str, value)) if isinstance(value, tuple) else value
        if isinstance(text, str):
            return "'" + text if FORMULA.match(text) else text
        return "" if pd.isna(text) else text

    for name in table.columns.intersection(DIRECTION_FIELDS):
        table = table.assign(**{name: [WORDS.get(symbol, symbol) for symbol in table[name]]})
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(table.columns)
    writer.writerows(map(cell, row) for row in table.itertuples(index=False))
    return out.getvalue()


def read_lines(text: str, known: Container[str]) -> MarkedGraph | None:
    """Lines of `A -> B`. None if the text has others."""
    lines = [line for line in map(tidy, text.splitlines()) if line and not line.startswith("#")]
    if lines and all(_LINE.fullmatch(line) and not _is_row(line) for line in lines):
        return MarkedGraph.of(edge for line in lines for edge in _chain(line, known))
    return None


def records_of(text: str, source: str, known: Container[str]) -> list[TextRow]:
    """The lines of a table, without blank ones and comments."""
    text = re.sub(r"(?m)^ *\[(\d+),\]", r"\1", re.sub(r"\[,(\d+)\]", r"V\1", text))  # as R prints a matrix
    sep, text = find_separator(text, None, [])
    if sep == " " or (sep == "," and "," not in text):  # as R prints a table
        sep = " "
        text = "\n".join(line.strip() for line in text.splitlines())
    records = (TextRow(line, list(map(tidy, cells))) for line, cells in split(text, sep, source))
    return [r for r in records if any(r.cells) and (r.cells[0] in known or not r.cells[0].startswith("#"))]


def read_table(records: Sequence[TextRow], source: str, known: Container[str]) -> MarkedGraph:
    """Two columns, with an optional header and direction."""
    first = records[0].cells if records else []
    numbered = [cells for _, cells in records[1:] if cells[0].isdigit() and cells[0] not in known]
    if numbered and all(len(cells) == len(first) + 1 for cells in numbered):
        first = ["", *first]  # R writes no header above its row numbers
    layout = _layout(first, known)
    if len(records) <= layout.has_header and not ends_by_header(first):
        raise no_graph(source)
    rows = list(_rows(records[layout.has_header :], layout, source, known))
    unmarked = edges_of_arcs((a, b) for a, b, mark in rows if not mark)
    graph = MarkedGraph.of([*unmarked, *(Edge(a, b, *DIRECTIONS[mark]) for a, b, mark in rows if mark)])
    return noting_weights(graph, first if layout.has_header else ())


def noting_weights(graph: MarkedGraph, header: Sequence[Any]) -> MarkedGraph:
    """No row is left out for its weight: in bnlearn's `arc.strength`, 0 is the strongest."""
    for name in filter(_WEIGHT.match, map(str, header)):
        text = f"Every row was taken as an edge, whatever its {name!r}. Remove the rows that are none."
        return replace(graph, notices=(Notice("matrix", text),))
    return graph


def no_graph(source: str) -> InputError:
    return InputError(
        f"{source} lists no edge, and no graph was found in it. Give an edge list, a matrix, a dagitty "
        "model, a network's file or a saved result."
    )


def read_shares(rows: Sequence[Sequence[Any]]) -> MarkedGraph | None:
    """Pairs with the share of resamples that link them, and that direct them so: bnlearn's `boot.strength`.

    The majority decides both. None if the rows are not of this kind.
    """
    header = [str(cell).casefold() for cell in rows[0]] if rows else []
    if header[-4:] != ["from", "to", "strength", "direction"] or any(len(row) < 4 for row in rows):
        return None
    pairs = [(row[-4], row[-3], as_number(row[-2]), as_number(row[-1])) for row in rows[1:]]
    if not pairs or not all(0 <= share <= 1 for pair in pairs for share in pair[2:]):
        return None
    edges = [
        Edge(a, b, "arrow" if forward < 1 / 2 else "tail", "arrow" if forward > 1 / 2 else "tail")
        for a, b, strength, forward in pairs
        if strength >= 1 / 2
    ]
    text = "Pairs of strength 0.5 or more were taken as linked, each in its commoner direction."
    graph = MarkedGraph.of(edges, (end for pair in pairs for end in pair[:2]))
    return replace(graph, notices=(Notice("matrix", text),))


def as_number(cell: Any) -> float:
    """An empty cell is 0, and one that holds no number NaN."""
    text = str(cell).casefold().replace(",", ".")
    try:
        return _NUMBER_WORDS[text] if text in _NUMBER_WORDS else float(text)
    except ValueError:
        return math.nan


def _is_row(line: str) -> bool:
    """In `A,B,->` the arrow is a cell of its own."""
    return any(cell.strip(' "') in DIRECTIONS for cell in re.split(r"[,;\t|]| (?=\S+$)", line)[2:])


def _chain(line: str, known: Container[str]) -> Iterator[Edge]:
    while match := _LINE.fullmatch(line):
        a, mark, line = match.groups()
        following = None if line.strip('";') in known else _LINE.fullmatch(line)
        yield Edge(a.strip('"'), (following[1] if following else line).strip('";'), *DIRECTIONS[mark])
        if not following:
            return


def ends_by_header(header: Sequence[Any]) -> tuple[int, int] | None:
    """The places of the cause and the effect, if the header names them."""
    header = [str(name).casefold() for name in header]
    causes = [i for i, name in enumerate(header) if _CAUSE.fullmatch(name)]
    effects = [i for i, name in enumerate(header) if _EFFECT.fullmatch(name)]
    return (causes[0], effects[0]) if causes and effects else None


def _rows(
    records: Sequence[TextRow], layout: "_Layout", source: str, known: Container[str]
) -> Iterator[tuple[str, str, str]]:
    for line, cells in records:
        ends = [cells[i] for i in layout.ends if i < len(cells)]
        rest = cells[max(layout.ends) + 1 :]
        mark = rest[0] if rest else ""
        if rest and ends[1] in DIRECTIONS and ends[1] not in known:  # A,->,B
            mark = ends[1]
            ends[1] = rest[0]
        elif layout.direction is not None:
            mark = cells[layout.direction] if layout.direction < len(cells) else ""
        mark = mark.removeprefix("'").casefold()
        if len(ends) < 2 or not all(ends) or (mark not in DIRECTIONS and re.search("[<>]|--", mark)):
            raise InputError(f"{source}, line {line}: expected an edge, such as 'A,B' or 'A -> B'.")
        yield ends[0], ends[1], mark if mark in DIRECTIONS else ""


class _Layout(NamedTuple):
    """Where a table of edges has what."""

    has_header: bool
    ends: tuple[int, int] = (0, 1)
    direction: int | None = None


def _layout(first_row: Sequence[str], known: Container[str]) -> _Layout:
    header = [cell.casefold() for cell in first_row]
    ends = None if all(cell in known for cell in first_row[:2]) else ends_by_header(header)
    is_foreign = len(header) > 1 and not any(cell in known or cell in DIRECTIONS for cell in first_row)
    if not ends and not is_foreign:
        return _Layout(has_header=False)
    ends = ends or ((1, 2) if header[0] == "" else (0, 1))  # a row index may come first
    return _Layout(True, ends, header.index("direction") if "direction" in header else None)
