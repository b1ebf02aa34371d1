"""The graph in other programs' formats."""

import csv
import io
import re
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
import pandas as pd

from uci_causal.discovery.learned import LearnedGraph
from uci_causal.errors import InputError, listing, warn

FORMULA = re.compile(r"'*[=+\-@\t\r]")  # how a cell starts that a spreadsheet would run


def _texts(names: Iterable[Hashable]) -> dict[Hashable, str]:
    texts = {name: str(name) for name in names}
    if clashes := [text for text, count in Counter(texts.values()).items() if count > 1]:
        raise InputError(f"More than one column would be written as {listing(clashes)}. Rename one of them.")
    return texts


def table_as_csv(table: pd.DataFrame) -> str:
    """Sets are joined by semicolons. Text that looks like a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        text = "; ".join(map(str, value)) if isinstance(value, tuple) else value
        if isinstance(text, str):
            return "'" + text if FORMULA.match(text) and text not in ("->", "--") else text
        return "" if pd.isna(text) else text

    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(table.columns)
    writer.writerows([cell(value) for value in row] for row in table.itertuples(index=False))
    return out.getvalue()


def as_csv(result: LearnedGraph) -> str:
    _texts(result.columns)
    # Words, since a spreadsheet takes "->" and "--" for formulas.
    edges = result.edges
    return table_as_csv(
        edges.assign(direction=edges["direction"].map({"->": "directed", "--": "undirected"}))
    )


def _attributed(result: LearnedGraph) -> "nx.DiGraph[str]":
    """The CPDAG with text for names, and the evidence on its edges."""
    texts = _texts(result.columns)
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(texts.values())
    for link in result._links:
        evidence = link.evidence._asdict() | {"given": "; ".join(map(str, link.evidence.given))}
        attributes = {name: value for name, value in evidence.items() if value is not None}
        attributes |= {"direction": "directed" if link.directed else "undirected", "kept_by": link.kept_by}
        graph.add_edge(texts[link.source], texts[link.target], **attributes)
        if not link.directed:
            graph.add_edge(texts[link.target], texts[link.source], **attributes)
    return graph


def as_graphml(result: LearnedGraph) -> bytes:
    if unfit := [name for name in result.columns if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", str(name))]:
        raise InputError(
            f"GraphML cannot hold the control characters in {listing(unfit)}. Rename the column."
        )
    out = io.BytesIO()
    nx.write_graphml_xml(_attributed(result), out)
    return out.getvalue()


def as_gml(result: LearnedGraph) -> str:
    return "\n".join(nx.generate_gml(_attributed(result))) + "\n"


def _substituted(result: LearnedGraph, pattern: str, program: str) -> dict[Hashable, str]:
    """Names with `_` for each character that a format cannot hold, kept distinct, with a warning."""
    texts = _texts(result.columns)
    taken, changes = set(texts.values()), []
    for name, text in texts.items():
        fit = re.sub(pattern, "_", text) or "_"
        if fit != text:
            while fit in taken:
                fit += "_"
            taken.add(fit)
            texts[name] = fit
            changes.append(f"{text!r} as {fit!r}")
    if changes:
        warn([f"{program} cannot hold some characters in a name, so the file has {', '.join(changes)}."])
    return texts


def as_dagitty(result: LearnedGraph) -> str:
    texts = {
        name: text if re.fullmatch(r"[0-9A-Za-z_.]+", text) else '"' + text.replace('"', '\\"') + '"'
        for name, text in _substituted(result, r"[\\\r\n]", "dagitty").items()
    }
    edges = [f"{texts[link.source]} {link.mark} {texts[link.target]}" for link in result._links]
    return "\n".join(["pdag {", *texts.values(), *edges, "}"]) + "\n"


def as_tetrad(result: LearnedGraph) -> str:
    texts = _substituted(result, r"[\s;,]", "Tetrad")
    edges = [
        f"{number}. {texts[link.source]} {'-->' if link.directed else '---'} {texts[link.target]}"
        for number, link in enumerate(result._links, start=1)
    ]
    return "\n".join(["Graph Nodes:", ";".join(texts.values()), "", "Graph Edges:", *edges]) + "\n"


def as_dot_names(result: LearnedGraph) -> dict[Hashable, str]:
    """DOT has no way to write a backslash before a quote, a line end or the end of a name."""
    return _substituted(result, r'\\(?=["\r\n]|$)', "DOT")
