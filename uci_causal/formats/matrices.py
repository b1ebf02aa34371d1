"""Graphs as matrices. Programs disagree on what a cell means, so a note says how it was read."""

from collections.abc import Container, Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uci_causal.errors import InputError, counted
from uci_causal.formats.edge_lists import as_number, ends_by_header
from uci_causal.graphs.marked import Edge, Mark, MarkedGraph, edges_of_arcs
from uci_causal.notices import Notice


class _Convention(NamedTuple):
    words: str
    marks: dict[float, Mark]
    is_at_row: bool  # whether a cell holds the mark at its row's node, or at its column's


_CONVENTIONS = (
    _Convention("as causal-learn writes it", {-1: "tail", 1: "arrow", 2: "circle"}, is_at_row=True),
    _Convention("as pcalg writes a PAG", {1: "circle", 2: "arrow", 3: "tail"}, is_at_row=False),
)
_BY_PLACE = "The graph does not name the columns, so its nodes were taken in the data's order."


def read(
    rows: Sequence[Sequence[Any]], source: str, columns: Sequence[Hashable], known: Container[Any]
) -> MarkedGraph | None:
    """A matrix with or without a header and row names. None if the rows are no matrix."""
    if not rows or (ends_by_header(rows[0]) and not all(name in known for name in rows[0][-2:])):
        return None
    return _read_named(rows[0], rows[1:]) or read_unnamed(rows, source, columns)


def _read_named(header: Sequence[Any], body: Sequence[Sequence[Any]]) -> MarkedGraph | None:
    size = len(body)
    names = list(header[-size:])
    numbers = _square([row[-size:] for row in body])
    if numbers is None or len(set(names)) != size or max(map(len, [header, *body])) > size + 1:
        return None
    if row_names := [str(row[0]) for row in body if len(row) > size]:
        if sorted(row_names) == sorted(map(str, names)):
            numbers = numbers[[row_names.index(str(name)) for name in names]]
        elif row_names not in _numberings(size):
            return None
    return None if size == 2 and numbers.trace() else _of_matrix(numbers, names)


def read_unnamed(rows: Sequence[Any], source: str, columns: Sequence[Hashable]) -> MarkedGraph | None:
    """None unless the rows are square, with nothing on the diagonal. Two rows may also be two pairs."""
    numbers = _square(rows)
    if numbers is None or numbers.diagonal().any() or len(numbers) == 2 != len(columns):
        return None
    if len(numbers) != len(columns):
        raise InputError(
            f"{source} is a matrix of {counted(len(numbers), 'row')} without names, and the data has "
            f"{counted(len(columns), 'column')}. Give the matrix a header."
        )
    graph = _of_matrix(numbers, columns)
    return replace(graph, notices=(*graph.notices, Notice("matrix", _BY_PLACE)))


def by_place(graph: MarkedGraph, columns: Sequence[Hashable]) -> MarkedGraph:
    """causal-learn calls the columns X1, X2 and so on, R calls them V1, V2, and pandas 0, 1."""
    for first, prefix in (1, "X"), (1, "V"), (0, ""):
        places = {f"{prefix}{number}": name for number, name in enumerate(columns, first)}
        if places.keys() == set(map(str, graph.nodes)) and places.keys().isdisjoint(map(str, columns)):
            named = graph.renamed({node: places[str(node)] for node in graph.nodes})
            return replace(named, notices=(*graph.notices, Notice("matrix", _BY_PLACE)))
    return graph


def _numberings(size: int) -> list[list[str]]:
    """The row names that pandas and R write for a table that has none."""
    return [[str(number + first) for number in range(size)] for first in (0, 1)]


def _square(rows: Sequence[Any]) -> np.ndarray | None:
    if len(rows) < 2 or any(isinstance(row, str) or len(row) != len(rows) for row in rows):
        return None
    numbers = np.array([[as_number(cell) for cell in row] for row in rows], float)
    return None if np.isnan(numbers).any() else numbers


def _of_matrix(numbers: np.ndarray, names: Sequence[Hashable]) -> MarkedGraph:
    cells = np.argwhere(numbers).tolist()
    values = set(numbers[numbers != 0].tolist())
    has_both_ends = not values <= {1} and ((numbers != 0) == (numbers.T != 0)).all()
    convention = next((one for one in _CONVENTIONS if has_both_ends and values <= one.marks.keys()), None)
    if convention:
        at = numbers if convention.is_at_row else numbers.T
        marks = convention.marks
        edges = [Edge(names[i], names[j], marks[at[i, j]], marks[at[j, i]]) for i, j in cells]
        how = convention.words
        advice = ""
    else:
        edges = edges_of_arcs((names[i], names[j]) for i, j in cells)
        how = "with causes in its rows and effects in its columns"
        advice = " If its rows are the effects, as in pcalg's CPDAGs, transpose it."
        advice += "" if values <= {1} else " Every cell but 0 is an edge, however small: set the others to 0."
    graph = MarkedGraph.of(edges, names)
    if not edges:
        return graph
    example = next((edge for edge in graph.edges if edge.directed), graph.edges[0])
    return replace(graph, notices=(Notice("matrix", f"The matrix was read {how}, so {example}.{advice}"),))
