"""Finding the header among a file's first records."""

import re
from collections.abc import Sequence
from statistics import median_high

from uci_causal.data.reading.delimited import TextRow
from uci_causal.errors import InputError
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy, named

_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+")


def extent(cells: Sequence[str]) -> int:
    """The number of cells up to the last that holds something."""
    return max((i + 1 for i, cell in enumerate(cells) if cell.strip()), default=0)


def find_header(
    records: Sequence[TextRow], header_line: int | None, source: str, notices: list[Notice]
) -> TextRow:
    """The header among records that are not blank. With `header_line` 0 it is made up."""
    width = median_high(extent(record.cells) for record in records)
    if header_line == 0:
        return TextRow(0, [f"column {i + 1}" for i in range(len(records[0].cells))])
    if header_line is not None:
        for record in records:
            if record.line == header_line:
                return record
        raise InputError(f"{source} has no header on line {header_line}. Check {named('header_line')}.")
    at = 0
    while at + 1 < len(records) and _is_title(records[at].cells, width):
        below = [record.cells for record in records[at + 1 :]]
        if _lacks_name_for_index(records[at].cells, below) or _spans_options(records[at].cells, below[0]):
            break
        at += 1
    if at:
        text = f"Skipped what stands above line {records[at].line} as a title. "
        notices.append(Notice("title", (text, Remedy("header_line"), " sets the header.")))
    line, cells = records[at]
    below = [record.cells for record in records[at + 1 :]]
    if _lacks_name_for_index(cells, below):
        return TextRow(line, ["", *cells])
    likeness, is_all_values = _likeness_to_data(cells, below)
    none, this = Remedy("header_line", 0), Remedy("header_line", line)
    way_out = "Use ", none, " if there is no header, or ", this, " if that is it."
    if likeness == 1:
        text = f"{source}: line {line} looks like data, not like names of columns. "
        raise InputError(Notice("header", (text, *way_out)).text)
    if likeness >= 0.5 or is_all_values:
        text = f"Line {line} was taken as the header, but it resembles the data. "
        notices.append(Notice("header", (text, *way_out)))
    return records[at]


def _is_title(cells: Sequence[str], width: int) -> bool:
    filled = sum(bool(cell.strip()) for cell in cells)
    return len(cells) < width or (extent(cells) < width and 2 * filled <= width + (filled == 1))


def _spans_options(cells: Sequence[str], second: Sequence[str]) -> bool:
    """Survey tools write a question once, above the columns of its options, and the options below."""
    has_name, has_option = ([bool(cell.strip()) for cell in row] for row in (cells, second))
    is_no_header = not all(has_option) or "Response" in second
    return (
        len(cells) == len(second)
        and sum(has_name) > 1
        and is_no_header
        and all(map(max, has_name, has_option))
    )


def _lacks_name_for_index(cells: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """R writes row names with no cell for them in the header."""
    return (
        len(below) > 1
        and all(len(row) == len(cells) + 1 for row in below)
        and any(row[-1].strip() for row in below)
        and len({row[0] for row in below}) == len(below)
        and _likeness_to_data(below[0][1:], [row[1:] for row in below[1:]])[0] > 0
    )


def _likeness_to_data(cells: Sequence[str], below: Sequence[Sequence[str]]) -> tuple[float, bool]:
    """The share of cells that recur in their own column, or are numbers above measurements.

    And whether every cell could be a value at all: it recurs, or is a number above any numbers.
    """
    names = {i: cell.strip() for i, cell in enumerate(cells) if cell.strip()}
    rows = [row for row in below if list(row) != list(cells)]
    n_alike = n_possible = 0
    for i, name in names.items():
        values = {row[i].strip() for row in rows if i < len(row)} - {""}
        is_number = bool(_NUMBER.fullmatch(name))
        n_alike += (is_number and 2 * len(values) > len(rows) > 0) or (name in values and len(values) > 1)
        n_possible += name in values or (is_number and any(map(_NUMBER.fullmatch, values)))
    are_numbered = any(
        list(names.values()) == [str(i + first) for i in range(len(names))] for first in (0, 1)
    )
    return 0 if are_numbered else n_alike / len(names), n_possible == len(names)
