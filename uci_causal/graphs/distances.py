"""How far a learned graph is from the true one."""

from dataclasses import dataclass

from uci_causal.graphs.marked import MarkedGraph


@dataclass(frozen=True)
class Scores:
    """Precision, recall and F1 of the skeleton; `shd` counts pairs whose mark differs."""

    precision: float
    recall: float
    f1: float
    shd: int


def score(learned: MarkedGraph, truth: MarkedGraph) -> Scores:
    """Claiming nothing is precise."""
    found = {edge.pair: {edge, edge.flipped()} for edge in learned.edges}
    real = {edge.pair: {edge, edge.flipped()} for edge in truth.edges}
    right = len(found.keys() & real.keys())
    return Scores(
        precision=right / len(found) if found else 1.0,
        recall=right / len(real) if real else 1.0,
        f1=2 * right / (len(found) + len(real)) if found or real else 1.0,
        shd=sum(found.get(pair) != real.get(pair) for pair in found | real),
    )
