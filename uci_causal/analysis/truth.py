"""The true graph of a comparison, from whatever holds it."""

import os
import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import networkx as nx

from uci_causal.data.decoding import read_text, source_name
from uci_causal.data.delimited import find_separator, split
from uci_causal.data.labels import tidy
from uci_causal.discovery.learned import LearnedGraph
from uci_causal.errors import InputError, unknown
from uci_causal.graphs.equivalence import cpdag_of
from uci_causal.output import native
from uci_causal.output.exports import FORMULA

_ARROW = re.compile(r"(?:\d+\.\s+)?(.+?)\s*(-->|->|(?<=\s)---?(?=\s))\s*(.+)")
_FAMILY = re.compile(r"\bprobability\s*\(([^(){}]*)\)\s*\{")
_UNDIRECTED = ("--", "---", "undirected")


def true_cpdag(truth: Any, columns: Sequence[Hashable]) -> "nx.DiGraph[Hashable]":
    """A DAG becomes its CPDAG. A learned graph, or one with an undirected edge, is taken as it is."""
    if isinstance(truth, str | os.PathLike):
        truth = _read(truth, columns)
    if isinstance(truth, LearnedGraph):
        graph = truth.cpdag
    elif isinstance(truth, nx.Graph):
        graph = nx.DiGraph(truth)
    else:
        try:
            graph = nx.DiGraph([(a, b) for a, b in truth])
        except (TypeError, ValueError, nx.NetworkXError):
            raise InputError(
                "truth must be a graph, a list of (cause, effect) pairs, or a file's path."
            ) from None
    known = set(columns)
    for a, b in graph.edges:
        for name in (a, b):
            if name not in known:
                raise InputError(f"The true graph does not fit the data. {unknown('column', name, columns)}")
        if a == b:
            raise InputError(f"The true graph links {a!r} to itself. Remove that edge.")
    if isinstance(truth, LearnedGraph) or any(graph.has_edge(b, a) for a, b in graph.edges):
        return graph
    if not nx.is_directed_acyclic_graph(graph):
        raise InputError(f"The true graph has a cycle through {nx.find_cycle(graph)[0][0]!r}. Give a DAG.")
    return cpdag_of(graph)


def _read(path: str | os.PathLike[str], columns: Sequence[Hashable]) -> Any:
    text, source = read_text(path), source_name(path)
    if text.lstrip().startswith("{"):
        return LearnedGraph(**native.parse(text, source, native.fields_of))
    named = {tidy(str(name)): name for name in columns}
    named = {"'" + text: name for text, name in named.items() if FORMULA.match(text)} | named
    is_bif = re.search(r"^\s*(variable\s+\S+|network\b.*)\s*\{", text, re.MULTILINE)
    edges = list(_bif_edges(text) if is_bif else _listed_edges(text, source, named))
    return [(named.get(a, a), named.get(b, b)) for a, b in edges]


def _bif_edges(text: str) -> Iterator[tuple[str, str]]:
    """`probability ( child | parent, parent )`; older files leave out the bar and the commas."""
    for family in _FAMILY.findall(re.sub(r"(?s:/\*.*?\*/)|//.*", "", text)):
        names = [name.strip('"') for name in re.findall(r'"[^"]*"|[^\s|,"]+', family)]
        yield from ((parent, names[0]) for parent in names[1:])


def _listed_edges(text: str, source: str, named: dict[str, Hashable]) -> Iterator[tuple[str, str]]:
    for a, b, mark in _rows(text, source, named):
        yield a, b
        if mark in _UNDIRECTED:
            yield b, a


def _rows(text: str, source: str, named: dict[str, Hashable]) -> Iterator[tuple[str, str, str]]:
    """Lines of `A -> B` or `A -- B`, or a table of two columns with an optional header."""
    text = text.rpartition("Graph Edges:")[2]  # Tetrad lists the nodes first
    lines = [line for line in map(tidy, text.splitlines()) if line and not line.startswith("#")]
    arrows = [match for line in lines if (match := _ARROW.fullmatch(line))]
    if arrows and len(arrows) == len(lines):
        yield from ((arrow[1].strip('"'), arrow[3].strip('";'), arrow[2]) for arrow in arrows)
        return
    sep, text = find_separator(text, None, [])
    rows = [(line, [tidy(cell) for cell in cells]) for line, cells in split(text, sep, source)]
    rows = [
        (line, cells) for line, cells in rows if any(cells) and (cells[0] in named or cells[0][:1] != "#")
    ]
    if not rows:
        raise InputError(f"{source} lists no edge. Give an edge list, a BIF file or a saved result.")
    header, at = [cell.casefold() for cell in rows[0][1]], 0
    if len(header) > 1 and not any(cell in named for cell in rows[0][1]):
        rows, at = rows[1:], int(header[0] == "")  # a row index may come first
    for line, cells in rows:
        if len(cells) < at + 2 or not all(cells[at : at + 2]):
            raise InputError(f"{source}, line {line}: expected an edge, such as 'A,B' or 'A -> B'.")
        yield cells[at], cells[at + 1], "".join(cells[at + 2 : at + 3])
