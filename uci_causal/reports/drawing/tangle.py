"""How hard a layout is to read, with its lines taken as straight."""

from collections.abc import Hashable, Mapping

import numpy as np

from uci_causal.reports.drawing.sheet import MARGIN, Box, badge_box
from uci_causal.reports.pictures import Diagram, Stroke

# The costs of a layout's faults, against 1 for two lines that cross. They were chosen by eye.
_DETOUR = 7  # a line that must go round a box, where it may merge with others
_SHORT = 3  # a line with no room for its arrowheads and labels
_LENGTH = 400  # of line that costs as much as a crossing
_ROW = 0.1  # each height at which boxes stand, since rows look tidy
_UPWARD = 0.5  # an arrow that does not point down the page
_DRAWN_UPWARD = 4  # the same in a graph that the user drew


def least_length(stroke: Stroke) -> float:
    n_heads = sum(mark != "tail" for mark in stroke.edge[2:])
    return 16 + 12 * n_heads + sum(badge_box(text).width + 2 for text in stroke.labels)


def n_crossings(diagram: Diagram, nodes: Mapping[Hashable, Box]) -> int:
    start, end = _ends(diagram, nodes)[..., :2]
    parts = _side(start, end, start) * _side(start, end, end) < 0
    return int((parts & parts.T).sum()) // 2


def cost(diagram: Diagram, nodes: Mapping[Hashable, Box]) -> float:
    ends = _ends(diagram, nodes)
    start, end = ends[..., :2]
    span = np.abs(end - start)
    hidden = (ends[..., 2:] / 2 / (span + 1e-9)).min(axis=2).sum(axis=0)  # the share inside its two boxes
    n_short = (np.hypot(*span.T) * (1 - hidden) < list(map(least_length, diagram.strokes))).sum()
    is_arrow = np.array([stroke.edge.directed for stroke in diagram.strokes], bool)
    n_upward = (is_arrow & (end[:, 1] <= start[:, 1])).sum()
    return float(
        n_crossings(diagram, nodes)
        + _DETOUR * _n_detours(start, end, np.array(list(nodes.values())))
        + _SHORT * n_short
        + span.sum() / _LENGTH
        + _ROW * len({round(box.y) for box in nodes.values()})
        + (_DRAWN_UPWARD if diagram.is_drawn_by_user else _UPWARD) * n_upward
    )


def _ends(diagram: Diagram, nodes: Mapping[Hashable, Box]) -> np.ndarray:
    """[source or target, line, field of its box]"""
    return np.reshape([[nodes[stroke.edge[k]] for stroke in diagram.strokes] for k in (0, 1)], (2, -1, 4))


def _side(start: np.ndarray, end: np.ndarray, points: np.ndarray) -> np.ndarray:
    """[line, point]: how far the point lies to one side of the line, times the line's length."""
    along = (end - start)[:, None]
    off = points - start[:, None]
    return np.asarray(along[..., 0] * off[..., 1] - along[..., 1] * off[..., 0])


def _n_detours(start: np.ndarray, end: np.ndarray, boxes: np.ndarray) -> int:
    """A line meets a box if no axis separates the two. Its own ends do not count."""
    reach = boxes[:, 2:] / 2 + MARGIN
    span = np.abs(end - start)
    is_beside = (np.abs(boxes[:, :2] - (start + end)[:, None] / 2) < reach + span[:, None] / 2).all(axis=2)
    is_met = is_beside & (np.abs(_side(start, end, boxes[:, :2])) < span[:, ::-1] @ reach.T)
    return int(is_met.sum()) - 2 * len(start)
