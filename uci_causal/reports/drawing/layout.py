"""Where the bands and the nodes go. Sizes are in the units of a `Sheet`."""

import math
from collections.abc import Hashable, Iterable
from itertools import combinations, count
from typing import NamedTuple

import networkx as nx
import numpy as np

from uci_causal.graphs.marked import Edge
from uci_causal.reports.drawing import annealing, lines
from uci_causal.reports.drawing.dot import name_lines
from uci_causal.reports.drawing.sheet import LINE_HEIGHT, MARGIN, NAME_SIZE, Box, badge_box, text_width
from uci_causal.reports.pictures import Diagram, Stroke, Tier

MOST_NODES = 120
_SCREEN_WIDTH = 1000
_SCREEN_SHAPE = 0.5  # height over width
_MOST_SCREEN_ROWS = 12
_MOST_OVERLAID = 10  # the lines over a user's graph that have a say in its layout on a page
_ROW_GAP = 28  # between the boxes of two rows
_BAND_GAP = 27  # between a band's first row and its edge, if few lines cross that
_ROW_FILL = 0.5  # the share of a band's rows that its boxes take up
_AREA_PER_LINE = 3000  # that a line within a band needs
_MOVES_PER_NODE = 6000
_EFFORT = 1e8  # pairs of shapes compared in one attempt, which takes about a third of a second
_GROWTH = 1.15  # of the bands, from one attempt to the next
_MOST_ATTEMPTS = 6
_LEAST_ATTEMPTS = 3


class Layout(NamedTuple):
    height: float
    bands: list[Box]  # one for each tier
    titles: list[Box]
    nodes: dict[Hashable, Box]
    routes: list[str]  # for each stroke, its spline as Graphviz writes it
    labels: list[lines.Label]
    cost: float

    @property
    def n_faults(self) -> int:
        return sum(not label.is_clear for label in self.labels)


def node_box(name: Hashable) -> Box:
    parts = name_lines(name)
    width = max(text_width(part, NAME_SIZE) for part in parts)
    return Box(0, 0, max(width + 14, 34), 7 + 19 * len(parts))


def least_height(diagram: Diagram, width: float) -> float:
    return _bands(diagram, width, 1.0).height


def lay_out(diagram: Diagram, width: float, top: float) -> Layout:
    """The best of a few attempts. While the best has a label on another line, the bands grow."""
    rng = np.random.default_rng(0)
    layouts: list[Layout] = []
    for attempt in count():
        roominess = _GROWTH ** max(0, attempt + 1 - _LEAST_ATTEMPTS)
        bands = _bands(diagram, width, roominess, top)
        nodes, cost = _place_nodes(diagram, bands, width, rng)
        if not diagram.tiers:
            bands, nodes = _cropped(bands, nodes, width, top)
        boxes = [*nodes.values(), *bands.titles]
        if not any(lines.touch(a, b) for a, b in combinations(boxes, 2)):
            routes = lines.route(diagram, nodes, bands.titles)
            labels = lines.place_labels(diagram.strokes, routes, boxes)
            layouts.append(Layout(bands.height, bands.boxes, bands.titles, nodes, routes, labels, cost))
        is_clear = any(not layout.n_faults for layout in layouts)
        if layouts and attempt + 1 >= (_LEAST_ATTEMPTS if is_clear else _MOST_ATTEMPTS):
            break
    return min(layouts, key=lambda layout: (layout.n_faults, layout.cost))


def screen_places(diagram: Diagram) -> list[tuple[float, float]] | None:
    """For a page: each node's place in a wide frame, from 0 to 1. None for a graph too large for one."""
    if not 0 < len(diagram.nodes) <= MOST_NODES:
        return None
    diagram = diagram.with_overlay_of(_MOST_OVERLAID)
    depth = _depth(stroke.edge for stroke in diagram.strokes)
    n_rows = max(depth + 1, math.ceil(1.3 * math.sqrt(len(diagram.nodes))))
    n_rows = min(n_rows, _MOST_SCREEN_ROWS)
    boxes_width = sum(node_box(name).width + 2 * MARGIN for name in diagram.nodes)
    width = max(_SCREEN_WIDTH, boxes_width / n_rows / _ROW_FILL)
    height = width * _SCREEN_SHAPE
    row_y = [height * (row + 0.5) / n_rows for row in range(n_rows)]
    bands = _Bands(height, [], [], row_y, dict.fromkeys(diagram.nodes, range(n_rows)))
    rng = np.random.default_rng(0)
    attempts = [_place_nodes(diagram, bands, width, rng) for _ in range(_LEAST_ATTEMPTS)]
    nodes, _ = min(attempts, key=lambda attempt: attempt[1])
    return [(round(box.x / width, 3), round(box.y / height, 3)) for box in nodes.values()]


def _depth(edges: Iterable[Edge]) -> int:
    """The nodes on the longest directed path."""
    arrows = nx.DiGraph([edge[:2] for edge in edges if edge.directed])
    return len(nx.dag_longest_path(arrows)) if nx.is_directed_acyclic_graph(arrows) else 0


class _Bands(NamedTuple):
    height: float
    boxes: list[Box]
    titles: list[Box]
    row_y: list[float]
    rows: dict[Hashable, range]  # those in which each node may lie


def _bands(diagram: Diagram, width: float, roominess: float, top: float = 0) -> _Bands:
    bands = _Bands(0, [], [], [], {})
    y = top
    above = LINE_HEIGHT + 9.0  # the space between a band's edge and its first row
    for tier in diagram.tiers or [Tier("", diagram.nodes)]:
        band_top = y
        node_height = max(node_box(name).height for name in tier.nodes)
        n_rows = _n_rows(diagram, tier, width, node_height + _ROW_GAP, roominess)
        pitch = node_height + _ROW_GAP * roominess * max(1, min(1.7, 4 / n_rows))
        bands.rows.update(dict.fromkeys(tier.nodes, range(len(bands.row_y), len(bands.row_y) + n_rows)))
        bands.row_y.extend(y + above + node_height / 2 + row * pitch for row in range(n_rows))
        n_leaving = sum(len(stroke.edge.pair.intersection(bands.rows)) == 1 for stroke in diagram.strokes)
        above = roominess * min(2 * _BAND_GAP, _BAND_GAP + 1.5 * n_leaving)
        is_last = len(bands.rows) == len(diagram.nodes)
        y = bands.row_y[-1] + node_height / 2 + (2 * MARGIN if is_last else 0.8 * above)
        if tier.title:
            title_width = text_width(tier.title)
            bands.boxes.append(Box(width / 2, (band_top + y) / 2, width, y - band_top))
            bands.titles.append(Box(MARGIN + title_width / 2, band_top + 11, title_width, 12))
    return bands._replace(height=y - top)


def _cropped(
    bands: _Bands, nodes: dict[Hashable, Box], width: float, top: float
) -> tuple[_Bands, dict[Hashable, Box]]:
    """Centred, and without the empty rows at the top and at the bottom."""
    left = min(box.x - box.width / 2 for box in nodes.values())
    right = max(box.x + box.width / 2 for box in nodes.values())
    shift = (width - left - right) / 2
    rise = min(box.y - box.height / 2 for box in nodes.values()) - top - 2 * MARGIN
    raised = {name: box._replace(x=box.x + shift, y=box.y - rise) for name, box in nodes.items()}
    bottom = max(box.y + box.height / 2 for box in raised.values()) + 2 * MARGIN
    return bands._replace(height=bottom - top), raised


def _n_rows(diagram: Diagram, tier: Tier, width: float, row_height: float, roominess: float) -> int:
    """Enough for the band's boxes, for the lines among them, and for its arrows to point down."""
    members = set(tier.nodes)
    inner = [stroke.edge for stroke in diagram.strokes if stroke.edge.pair <= members]
    boxes = sum(node_box(name).width + 2 * MARGIN for name in tier.nodes) / width
    if not inner and boxes * roominess < 0.85:
        return 1
    needed = boxes / _ROW_FILL + len(inner) * _AREA_PER_LINE / (width * row_height)
    needed += len(inner) > len(members)  # a graph with cycles needs room to untangle
    return max(math.ceil(needed * roominess), min(_depth(inner), math.ceil(2 * needed) + 2))


def _place_nodes(
    diagram: Diagram, bands: _Bands, width: float, rng: np.random.Generator
) -> tuple[dict[Hashable, Box], float]:
    number = {name: i for i, name in enumerate(diagram.nodes)}
    boxes = [*map(node_box, diagram.nodes), *bands.titles]
    strokes = list({stroke.edge.pair: stroke for stroke in diagram.strokes}.values())
    problem = annealing.Problem(
        half_width=np.array([box.width / 2 for box in boxes]),
        half_height=np.array([box.height / 2 for box in boxes]),
        first_row=np.array([bands.rows[name][0] for name in diagram.nodes]),
        last_row=np.array([bands.rows[name][-1] for name in diagram.nodes]),
        row_y=np.array(bands.row_y, float),
        ends=np.array([[number[end] for end in stroke.edge[:2]] for stroke in strokes], int).reshape(-1, 2),
        room=np.array([_room(stroke) for stroke in strokes], float),
        is_arrow=np.array([stroke.edge.directed for stroke in strokes], bool),
        weight=np.array([0.35 if stroke.is_overlay else 1 for stroke in strokes], float),
        width=float(width),
    )
    n_nodes = len(number)
    rows = rng.integers(problem.first_row, problem.last_row + 1)
    state = annealing.State(
        np.array([box.x for box in boxes], float), np.array([box.y for box in boxes], float), rows
    )
    state.x[:n_nodes] = width * rng.uniform(0.3, 0.7, n_nodes)
    state.y[:n_nodes] = problem.row_y[rows]
    comparisons = (n_nodes + len(strokes)) * (1 + 2 * len(strokes) / n_nodes) * 2
    n_moves = int(min(_MOVES_PER_NODE * n_nodes, max(_EFFORT / comparisons, 400 * n_nodes)))
    cost = annealing.anneal(problem, state, rng.random((n_moves, 4)))
    return {name: boxes[i]._replace(x=state.x[i], y=state.y[i]) for name, i in number.items()}, cost


def _room(stroke: Stroke) -> float:
    n_heads = sum(mark != "tail" for mark in stroke.edge[2:])
    return 26 + 11 * n_heads + sum(badge_box(text).width for text in stroke.labels)
