"""Links that may come from who was asked, and not from the answers."""

from collections.abc import Iterable, Iterator

import networkx as nx
import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.notices import Notice

_LEAST_GAPS = 0.05  # of the rows
_LEAST_EXPLAINED = 0.02  # weaker selection bends a link too little
_FAR = 5  # standard deviations of χ²


def _explained(data: CodedData, column: int, is_gap: np.ndarray) -> float:
    """The share of the variance of being missing that the column explains; zero if chance could."""
    n_levels = data.levels[column]
    weights = np.ones(len(is_gap)) if data.weights is None else data.weights
    rows = np.bincount(data.codes[column], weights, n_levels + 1)[:-1]
    gaps = np.bincount(data.codes[column], weights * is_gap, n_levels + 1)[:-1]
    if not 0 < (share := gaps.sum() / rows.sum()) < 1:
        return 0.0
    excess = ((gaps - rows * share) ** 2 / np.maximum(1, rows)).sum() / (share * (1 - share)) - (n_levels - 1)
    return float(excess / rows.sum()) if excess > _FAR * np.sqrt(2 * n_levels) else 0.0


def about_gaps(data: CodedData, links: Iterable[tuple[int, int]]) -> Iterator[Notice]:
    """Using the rows with an answer holds fixed, in part, what predicts the gaps. That links its causes."""
    if not data.coding.guesses("gaps") or data.coding.missing != "pairwise":
        return
    graph = nx.Graph(links)
    names = data.names
    for column in sorted(graph):
        is_gap = data.codes[column] == data.levels[column]
        if np.average(is_gap, weights=data.weights) < _LEAST_GAPS:
            continue
        shared = {other: sorted(nx.common_neighbors(graph, column, other)) for other in sorted(graph[column])}
        explained = {other: _explained(data, other, is_gap) for other in shared if shared[other]}
        if max(explained.values(), default=0) > _LEAST_EXPLAINED:
            best = max(explained, key=explained.__getitem__)
            doubted = ", ".join(f"{names[column]} -- {names[end]}" for end in shared[best])
            text = (
                f"{names[best]!r} predicts where {names[column]!r} is missing, so the rows with an answer "
                f"are a selection. These links may come from that alone: {doubted}. Rows in which everyone "
                "was asked would settle it."
            )
            yield Notice("gaps", text, (names[column],))
