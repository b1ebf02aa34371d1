"""`why_apart` for every pair of a result, small enough for a page even among millions of pairs.

Most pairs were decided by their test given nothing, and many of those read alike but for their rows. One
pair of each such group is worded. The page gets each sentence once, cut where it names the rows.
"""

import base64
import json
import zlib
from bisect import bisect_left
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from uci_causal.catalogue import ALL_DRAWS, UNTESTED
from uci_causal.discovery.state import pair_number
from uci_causal.errors import counted
from uci_causal.reports.explanations import why_apart
from uci_causal.results.arrows import moment
from uci_causal.results.model import Evidence, Learned
from uci_causal.results.signs import strength_text


def packed_reasons(result: Learned, nodes: Sequence[Hashable]) -> dict[str, Any]:
    """`sentenceOf` and `rowsOf` go by `pair_number`, and `numbers` gives that of each node."""
    names = result.names
    later, earlier = np.tril_indices(len(names), -1)
    row_counts, rows_of = np.unique(result.marginal["n_rows"], return_inverse=True)
    rows = [counted(n, "row") for n in row_counts.tolist()]
    _, examples, group_of = np.unique(_groups(result, earlier, later), return_index=True, return_inverse=True)
    sentences: dict[tuple[str, ...], int] = {}
    of_group = []
    for pair in examples:
        parts = why_apart(result, names[earlier[pair]], names[later[pair]]).split(rows[rows_of[pair]])
        of_group.append(sentences.setdefault(tuple(parts), len(sentences)))
    return {
        "numbers": [result.numbers[name] for name in nodes],
        "sentences": _packed(json.dumps(list(sentences)).encode()),
        "sentenceOf": _packed_numbers(np.array(of_group, int)[group_of]),
        "rows": rows,
        "rowsOf": _packed_numbers(rows_of),
    }


def _groups(result: Learned, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """For each pair a number, which it shares only with pairs that read alike."""
    tests = result.marginal

    def p_words(p_value: float) -> tuple[str, bool]:
        test = Evidence.of((), p_value, 0, 0, ALL_DRAWS)
        return test.p_text(), (test.p_value or 0) <= result.settings["alpha"]

    def strength_words(size: float) -> str:
        return strength_text(Evidence.of((), 1, size, 0, ALL_DRAWS).effect_size)

    parts = [
        tests["method"],
        tests["n_rows"] > 0,
        _steps(tests["p_value"], p_words),
        _steps(tests["effect_size"], strength_words),
        np.where(tests["method"] == UNTESTED, _why_untested(result, earlier, later), 0),
    ]
    groups = np.ravel_multi_index(parts, [int(part.max(initial=0)) + 1 for part in parts])
    for pair in (*result.linked, *result.missed, *result.separations, *result.unseparated):
        number = pair_number(*sorted(result.numbers[end] for end in pair))
        groups[number] = -1 - number
    return np.asarray(groups)


def _why_untested(result: Learned, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """The pair's first column that no test could use, counted from 2; or else whether both are past."""
    unusable = np.array([2 + i if name in result.unusable else 0 for i, name in enumerate(result.names)])
    is_past = np.array([bool(moment(result, name).steps_back) for name in result.names])
    first = np.where(unusable[earlier], unusable[earlier], unusable[later])
    return np.asarray(np.where(first, first, is_past[earlier] & is_past[later]))


def _steps(values: np.ndarray, words: Callable[[float], object]) -> np.ndarray:
    """Numbers the runs of rising values that have the same words. NaN comes last, in a run of its own."""
    rising = np.unique(values[~np.isnan(values)])
    starts: list[float] = []

    def reads_otherwise(value: float) -> bool:
        return words(float(value)) != words(starts[-1])

    at = 0
    while at < len(rising):
        starts.append(float(rising[at]))
        at = bisect_left(rising, True, at, key=reads_otherwise)
    return np.searchsorted([*starts, np.inf], values, side="right")


def _packed_numbers(numbers: np.ndarray) -> str:
    """All the lowest bytes, then all the next, and so on to the fourth: that compresses better."""
    return _packed(numbers.astype("<u4").view(np.uint8).reshape(-1, 4).T.tobytes())


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, level=1)).decode()
