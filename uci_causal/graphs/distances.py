"""How far a learned graph is from the true one."""

from collections.abc import Hashable
from dataclasses import dataclass

import networkx as nx


@dataclass(frozen=True)
class Scores:
    """Precision, recall and F1 of the skeleton; `shd` counts pairs whose mark differs."""

    precision: float
    recall: float
    f1: float
    shd: int


def score(learned: "nx.DiGraph[Hashable]", truth: "nx.DiGraph[Hashable]") -> Scores:
    """Compare two CPDAGs, each holding an undirected edge both ways. Claiming nothing is precise."""
    found, real = ({frozenset(edge) for edge in graph.edges} for graph in (learned, truth))
    right = len(found & real)
    return Scores(
        precision=right / len(found) if found else 1.0,
        recall=right / len(real) if real else 1.0,
        f1=2 * right / (len(found) + len(real)) if found or real else 1.0,
        shd=len({frozenset(edge) for edge in set(learned.edges) ^ set(truth.edges)}),
    )
