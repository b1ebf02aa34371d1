"""The course of each line between boxes that have their places, and the place of each label on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uci_causal.reports.drawing.dot import edge_style, laid_out
from uci_causal.reports.drawing.layout import Layout
from uci_causal.reports.drawing.sheet import Box, Sheet, badge_box
from uci_causal.reports.pictures import Stroke

_ROUTE_MARGIN = 4  # between a box and a line that is led around it
_MOST_PLACES = 40  # that are tried for a label
_CURVE_STEPS = np.linspace(0, 1, 200)[:, None]


class Label(NamedTuple):
    line: int
    text: str
    box: Box
    is_clear: bool  # of every node, every other line and every other label


def route(strokes: Sequence[Stroke], layout: Layout) -> list[str]:
    """Graphviz keeps a line straight where it can, and else leads it around the boxes."""
    sheet = Sheet(0)
    ids = {name: sheet.node(box) for name, box in layout.nodes.items()}
    for box in layout.titles:
        sheet.node(box)
    for i, stroke in enumerate(strokes):
        sheet.edge(ids[stroke.edge.source], ids[stroke.edge.target], id=i, **line_style(stroke))
    graph = laid_out(sheet.source(layout="nop", splines="true", esep=f"+{_ROUTE_MARGIN}", notranslate="true"))
    routes = {int(edge.attr["id"]): edge.attr["pos"] for edge in graph.edges()}
    return [routes[i] for i in range(len(strokes))]


def line_style(stroke: Stroke) -> dict[str, object]:
    return edge_style(stroke) | {"arrowsize": 0.65 + 0.15 * stroke.width}


def _trace(spline: str) -> tuple[np.ndarray, np.ndarray]:
    """Points along a spline, two units apart, and the centres of its arrowheads."""
    words = [word.split(",") for word in spline.split()]
    controls = np.array([word for word in words if len(word) == 2], float) * [1, -1]
    heads = [
        (np.array(word[1:], float) * [1, -1] + controls[0 if word[0] == "s" else -1]) / 2
        for word in words
        if len(word) == 3
    ]
    t = _CURVE_STEPS
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    points = np.vstack([weights @ controls[i : i + 4] for i in range(0, len(controls) - 1, 3)])
    along = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    even = np.arange(0, along[-1] + 1, 2)
    return np.column_stack([np.interp(even, along, axis) for axis in points.T]), np.reshape(heads, (-1, 2))


def place_labels(strokes: Sequence[Stroke], routes: Sequence[str], boxes: Sequence[Box]) -> list[Label]:
    """Each label sits on its line, near the middle but clear of all else. The widest choose first."""
    traces = [_trace(spline) for spline in routes]
    obstacles = [Box(x, y, width + 3, height + 3) for x, y, width, height in boxes]
    obstacles += [Box(x, y, 11, 11) for _, heads in traces for x, y in heads]
    lines = [
        np.column_stack([points, np.full((len(points), 2), stroke.width)])
        for stroke, (points, _) in zip(strokes, traces, strict=True)
    ]
    wanted = [(i, text) for i, stroke in enumerate(strokes) for text in stroke.labels]
    labels = []
    for i, text in sorted(wanted, key=lambda label: (-len(label[1]), len(lines[label[0]]))):
        places = traces[i][0][:: 1 + len(lines[i]) // _MOST_PLACES]
        box = badge_box(text)
        clearance = _clearance(box, places, np.vstack([obstacles, *lines[:i], *lines[i + 1 :]]))
        off_centre = np.abs(np.linspace(-1, 1, len(places)))
        best = np.argmax(np.minimum(clearance, 9) - 2.5 * off_centre - 100 * (clearance < 0))
        box = box._replace(x=places[best, 0], y=places[best, 1])
        obstacles.append(box)
        labels.append(Label(i, text, box, bool(clearance[best] >= 0)))
    return labels


def _clearance(label: Box, places: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """For the label at each place, its distance from the nearest box; below zero where they overlap."""
    reach = np.ptp(places, axis=0) / 2 + (boxes[:, 2:] + label[2:]) / 2 + 10
    is_near = (np.abs(boxes[:, :2] - (places.min(axis=0) + places.max(axis=0)) / 2) <= reach).all(axis=1)
    boxes = boxes[is_near]
    gaps = [np.abs(places[:, k, None] - boxes[:, k]) - (boxes[:, 2 + k] + label[2 + k]) / 2 for k in (0, 1)]
    return np.asarray(np.maximum(*gaps).min(axis=1, initial=10))
