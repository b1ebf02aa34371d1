"""The model strings of R's bnlearn: `[a][b|a][c|a:b]`."""

import re

from uci_causal.graphs.marked import Edge, MarkedGraph

_FAMILY = r"\[([^\[\]|\n]+)(?:\|([^\[\]|\n]+))?\]"
# R may put an index before the string, quote it, wrap it, or print it among other facts about the network.
_MODEL = re.compile(rf"""(?<![^\s"'])(?!\[\d+\]\s)(?={_FAMILY}\[)(?:{_FAMILY}\s*)+(?![^\s"'])""")


def recognises(text: str) -> bool:
    return bool(_MODEL.search(text))


def read(text: str) -> MarkedGraph:
    families = re.findall(_FAMILY, "".join(found[0] for found in _MODEL.finditer(text)))
    edges = (Edge(parent, node) for node, parents in families for parent in parents.split(":") if parent)
    return MarkedGraph.of(edges, (node for node, _ in families))
