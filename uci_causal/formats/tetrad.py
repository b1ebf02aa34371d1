"""Tetrad's graph files."""

import re

from uci_causal.errors import InputError
from uci_causal.formats.names import TETRAD, written
from uci_causal.graphs.marked import Edge, Mark, MarkedGraph

_LEFT: dict[str, Mark] = {"-": "tail", "<": "arrow", "o": "circle"}
_RIGHT: dict[str, Mark] = {"-": "tail", ">": "arrow", "o": "circle"}
_SYMBOLS = {(a, b): f"{left}-{right}" for left, a in _LEFT.items() for right, b in _RIGHT.items()}
_EDGE = re.compile(r"(?:\d+\.\s+)?(\S+)\s+([-<o])-([->o])\s+(\S+)(?:\s.*)?")  # properties may follow
_HEADING = re.compile(r"^[ \t]*(Graph [\w ]+|\w+ triples \(.*\)):[ \t\r]*$", re.MULTILINE)


def write(graph: MarkedGraph) -> str:
    texts = written(graph.nodes, TETRAD)
    edges = [
        f"{number}. {texts[a]} {_SYMBOLS[at_a, at_b]} {texts[b]}"
        for number, (a, b, at_a, at_b) in enumerate(graph.edges, start=1)
    ]
    return "\n".join(["Graph Nodes:", ";".join(texts.values()), "", "Graph Edges:", *edges]) + "\n"


def recognises(text: str) -> bool:
    return bool({"Graph Nodes", "Graph Edges"} & set(_HEADING.findall(text)))


def read(text: str, source: str) -> MarkedGraph:
    """A node in parentheses is latent. Sections other than the nodes and the edges are passed over."""
    _, *parts = _HEADING.split(text)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    listed = re.findall(r"[^\s;,]+", sections.get("Graph Nodes", ""))
    bare = {name: name[1:-1] for name in listed if re.fullmatch(r"\(.+\)", name)}
    edges = []
    for line in filter(None, map(str.strip, sections.get("Graph Edges", "").splitlines())):
        if not (match := _EDGE.fullmatch(line)):
            raise InputError(f"{source}: expected an edge, such as '1. A --> B', not {line!r}.")
        a, left, right, b = match.groups()
        edges.append(Edge(bare.get(a, a), bare.get(b, b), _LEFT[left], _RIGHT[right]))
    return MarkedGraph.of(edges, (bare.get(name, name) for name in listed), bare.values())
