"""dagitty's model code."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from uci_causal.errors import InputError
from uci_causal.formats.names import DAGITTY, written
from uci_causal.graphs.marked import MARKS, Edge, MarkedGraph

_OPERATORS = {symbol.replace("o", "@"): marks for symbol, marks in MARKS.items()}
_OPERATORS |= {"--@": MARKS["-o"], "@--": MARKS["o-"]}
_START = re.compile(r"\s*(dag|pdag|mag|pag)\b[^{\n,;]*\s*\{", re.IGNORECASE)
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_TOKEN = re.compile(
    rf'{_QUOTED}|\[(?:{_QUOTED}|[^\]"])*\]|[<@]-[>@]|--@|@--|->|<-|--|[\w.]+|[^\s;,]', re.DOTALL
)
_MOST_NESTING = 50
_ROLES = {
    "latent": {"latent", "unobserved", "l", "u"},
    "selected": {"selected", "s"},
    "exposures": {"exposure", "source", "e"},
    "outcomes": {"outcome", "target", "o"},
}


def write(graph: MarkedGraph, kind: str) -> str:
    texts = {name: _quoted(text) for name, text in written(graph.nodes, DAGITTY).items()}
    edges = [
        f"{texts[edge.source]} {edge.symbol.replace('o', '@')} {texts[edge.target]}" for edge in graph.edges
    ]
    return "\n".join([f"{kind} {{", *texts.values(), *edges, "}"]) + "\n"


def recognises(text: str) -> bool:
    return bool(_START.match(text))


def read(text: str, source: str) -> MarkedGraph:
    """Chains such as `a -> b <- c`, groups such as `a -> {b c}`, and the marks of nodes are understood."""
    parser = _Parser(iter(_TOKEN.findall(text[text.index("{") + 1 :])), source)
    nodes = parser.group(0)
    marked: dict[str, Any] = {role: frozenset(names) for role, names in parser.marked.items()}
    is_ancestral = text.lstrip().lower().startswith(("mag", "pag"))
    return replace(MarkedGraph.of(parser.edges, nodes), **marked, is_ancestral=is_ancestral)


class _Parser:
    def __init__(self, tokens: Iterator[str], source: str) -> None:
        self.edges: list[Edge] = []
        self.marked: dict[str, list[str]] = {role: [] for role in _ROLES}
        self._tokens = tokens
        self._source = source

    def group(self, depth: int) -> list[str]:
        """Read up to the closing brace, and return the nodes named on the way."""
        nodes: list[str] = []
        last: list[str] = []
        operator = None
        ends_an_edge = False
        for token in self._tokens:
            if token == "}" and operator is None:
                return nodes
            if token == "=" and last:  # a setting of the whole graph, such as bb="0,0,1,1"
                next(self._tokens, None)
                nodes.pop()
                last = []
            elif token.startswith("[") and token.endswith("]"):
                if not ends_an_edge:
                    self._mark(last, token)
            elif token in _OPERATORS and last and operator is None:
                operator = _OPERATORS[token]
            elif (token == "{" and depth < _MOST_NESTING) or re.fullmatch(rf"{_QUOTED}|[\w.]+", token):
                named = self.group(depth + 1) if token == "{" else [_unquoted(token)]
                if operator:
                    self.edges += [Edge(a, b, *operator) for a, b in product(last, named)]
                nodes += named
                last = named
                ends_an_edge = bool(operator)
                operator = None
            else:
                raise InputError(
                    f"{self._source}: unexpected {token!r} in the dagitty model. Quote odd names."
                )
        raise InputError(f"{self._source}: a brace of the dagitty model is never closed.")

    def _mark(self, nodes: list[str], brackets: str) -> None:
        words = set(re.findall(r"\w+", re.sub(_QUOTED, "", brackets)))
        for role, spellings in _ROLES.items():
            if words & spellings:
                self.marked[role] += nodes


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[0-9A-Za-z_.]+", name) else '"' + name.replace('"', '\\"') + '"'


def _unquoted(token: str) -> str:
    return token[1:-1].replace('\\"', '"') if token.startswith('"') else token
