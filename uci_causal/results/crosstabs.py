"""How two linked columns go together: counts by level, for the charts of a report."""

import re
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from uci_causal.graphs.pdag import Pair
from uci_causal.independence.kernels.arrays import N, X, Y
from uci_causal.independence.tester import Tester

_MOST_LEVELS = 8  # what a small chart can show. It also keeps rare labels out of a file that is sent on
_BIN = re.compile(r"(-?\d\S*) to (-?\d\S*)")


class Crosstab(NamedTuple):
    x: Hashable
    y: Hashable
    x_labels: tuple[str, ...]
    y_labels: tuple[str, ...]
    counts: tuple[tuple[int, ...], ...]  # [x's level, y's level]
    fewest_people: int | None = None  # under a design: in any cell that has some

    def transposed(self) -> "Crosstab":
        return Crosstab(
            self.y,
            self.x,
            self.y_labels,
            self.x_labels,
            tuple(zip(*self.counts, strict=True)),
            self.fewest_people,
        )


def crosstabs(tester: Tester, pairs: Iterable[Pair]) -> dict[frozenset[Hashable], Crosstab]:
    data = tester.data
    pairs = [(x, y) for x, y in pairs if x not in data.unusable and y not in data.unusable]
    groups = {i: _groups(data.labels[i], data.ranks[i]) for i in {end for pair in pairs for end in pair}}
    found = {}
    for x, y in pairs:
        x_labels, x_group = groups[x]
        y_labels, y_group = groups[y]
        cells = tester.strata.crosstab(x, y)
        places = x_group[cells[:, X]] * len(y_labels) + y_group[cells[:, Y]]
        counts = np.bincount(places, cells[:, N], len(x_labels) * len(y_labels)).astype(int)
        rows = tuple(map(tuple, counts.reshape(len(x_labels), -1).tolist()))
        fewest = None
        if data.coding.has_design:
            x_codes = data.level_codes(x)
            y_codes = data.level_codes(y)
            of_row = x_group[x_codes] * len(y_labels) + y_group[y_codes]
            fewest = data.fewest_people(np.where((x_codes >= 0) & (y_codes >= 0), of_row, -1))
        found[frozenset((data.names[x], data.names[y]))] = Crosstab(
            data.names[x], data.names[y], x_labels, y_labels, rows, fewest
        )
    return found


def _groups(labels: tuple[object, ...], ranks: list[int]) -> tuple[tuple[str, ...], np.ndarray]:
    """The levels as shown, and each one's group: runs of an order, or the commonest and the rest."""
    n = len(labels)
    shown = sorted(range(n), key=lambda level: ranks[level] if ranks[level] >= 0 else n + level)
    if n <= _MOST_LEVELS:
        return tuple([str(labels[level]) for level in shown]), np.argsort(shown)
    n_placed = max(ranks) + 1
    step = -(-n_placed // (_MOST_LEVELS - 1))
    runs = (
        [shown[i : min(i + step, n_placed)] for i in range(0, n_placed, step)]
        if n_placed
        else [[level] for level in range(_MOST_LEVELS - 1)]
    )
    group = np.full(n, len(runs))
    for number, run in enumerate(runs):
        group[run] = number
    texts = [_run_text(labels[run[0]], labels[run[-1]]) for run in runs]
    return (*texts, f"({n - sum(map(len, runs)):,} more)") if n_placed < n else tuple(texts), group


def _run_text(first: object, last: object) -> str:
    """A run of bins goes from the first one's low end to the last one's high end."""
    if first == last:
        return str(first)
    low, high = (_BIN.fullmatch(str(label)) for label in (first, last))
    return f"{low[1] if low else first} to {high[2] if high else last}"
