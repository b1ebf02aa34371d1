"""Where the bands and the nodes go. Sizes are in the units of a `Sheet`.

Graphviz sketches the graph a few times. Each sketch is spread over the frame, Graphviz pushes its boxes
apart, and the clearest is kept.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import count
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from uci_causal.reports.drawing.sheet import MARGIN, Box, node_box, text_width
from uci_causal.reports.drawing.sketches import Sketch, graphviz_places, sketches_of
from uci_causal.reports.drawing.tangle import cost
from uci_causal.reports.pictures import Diagram, Tier

_GAP = 34  # between two boxes: room for an arrowhead and a sign
_BAND_GAP = 70  # between the boxes of two bands: room for a title, and for the labels of the lines
_AREA_PER_LINE = 4500  # with these two, the usual networks fill their frames and their labels find room
_AREA_PER_BOX = 1.2  # in boxes with their gaps
_MOST_STRETCH = 4  # beyond it a band of one row grows too, so that some sketch must come to fit
_GROWTH = 1.15  # of the height, from one layout to the next


class Frame(NamedTuple):
    """The room for a graph. A small one takes less, and a large one grows downwards."""

    width: float
    height: float
    least_width: float = 0
    tallest: float = 0  # to which it may grow to make room for its labels


class Layout(NamedTuple):
    width: float
    height: float
    nodes: dict[Hashable, Box]
    bands: list[Box]  # one for each tier
    titles: list[Box]


class _CostedLayout(NamedTuple):
    cost: float
    sketch: Sketch
    layout: Layout


def area_for(diagram: Diagram, names: Sequence[Hashable]) -> float:
    """The room that these nodes need, with their halves of their lines."""
    boxes = sum((box.width + _GAP) * (box.height + _GAP) for box in map(node_box, names))
    n_ends = sum(len(stroke.edge.pair.intersection(names)) for stroke in diagram.strokes)
    return _AREA_PER_BOX * boxes + _AREA_PER_LINE * n_ends / 2


def layouts(diagram: Diagram, frame: Frame, top: float = 0) -> Iterator[Layout]:
    """The clearest layout, and then ever taller ones."""
    needed = area_for(diagram, diagram.nodes)
    spare = np.clip(frame.width * frame.height / needed, 1, 2)
    widest = max(node_box(name).width for name in diagram.nodes) + 4 * MARGIN
    width = max(widest, min(frame.width, math.sqrt(spare * needed * frame.width / frame.height)))
    sketches = sketches_of(diagram, is_tall=needed > width**2)
    rng = np.random.default_rng(0)

    def tried(sketch: Sketch, stretch: float) -> _CostedLayout:
        layout = _banded(diagram, _spread(diagram, sketch, width, stretch), frame, top)
        fits = layout.width <= max(frame.width, width)
        return _CostedLayout(cost(diagram, layout.nodes) if fits else math.inf, sketch, layout)

    for attempt in count():
        stretch = spare * _GROWTH**attempt
        best = min((tried(sketch, stretch) for sketch in sketches), key=attrgetter("cost"))
        for _ in range(len(sketches) if diagram.tiers else 0):  # the sketches know nothing of the bands
            best = min(best, tried(best.sketch.with_one_moved(rng), stretch), key=attrgetter("cost"))
        if best.cost < math.inf:
            yield best.layout


def _spread(diagram: Diagram, sketch: Sketch, width: float, stretch: float) -> list[dict[Hashable, Box]]:
    """For each tier, its boxes about x = 0."""
    place_of = dict(zip(diagram.nodes, sketch.places, strict=True))
    tiers = []
    for tier in diagram.tiers or [Tier("", diagram.nodes)]:
        places = np.array([place_of[name] for name in tier.nodes])
        low, high = np.array([sketch.places.min(axis=0), sketch.places.max(axis=0)])
        low[1], high[1] = places[:, 1].min(), places[:, 1].max()
        to_scale = (places - low + 1) / (high - low + 2)
        evenly = (places.argsort(axis=0, kind="stable").argsort(axis=0) + 0.5) / len(places)
        shares = to_scale + sketch.evenness * (evenly - to_scale)
        is_flat = stretch < _MOST_STRETCH and _is_one_row(diagram, tier, width)
        area = 0 if is_flat else stretch * area_for(diagram, tier.nodes)
        boxes = _apart(list(map(node_box, tier.nodes)), shares, width - 4 * MARGIN, area / width)
        tiers.append(dict(zip(tier.nodes, boxes, strict=True)))
    return tiers


def _banded(diagram: Diagram, tiers: Sequence[dict[Hashable, Box]], frame: Frame, top: float) -> Layout:
    """The tiers, one below the other."""
    reaches = [abs(box.x) + box.width / 2 for boxes in tiers for box in boxes.values()]
    width = max(frame.least_width, 2 * max(reaches) + MARGIN)
    rim = _BAND_GAP / 2 if diagram.tiers else 2 * MARGIN
    nodes: dict[Hashable, Box] = {}
    bands = []
    y = top
    for boxes in tiers:
        upper = min(box.y - box.height / 2 for box in boxes.values()) - rim
        lower = max(box.y + box.height / 2 for box in boxes.values()) + rim
        nodes |= {name: box._replace(x=box.x + width / 2, y=box.y - upper + y) for name, box in boxes.items()}
        bands.append(Box(width / 2, y + (lower - upper) / 2, width, lower - upper))
        y += lower - upper
    titles = [
        Box(MARGIN + text_width(tier.title) / 2, band.y - band.height / 2 + 11, text_width(tier.title), 12)
        for tier, band in zip(diagram.tiers, bands, strict=False)
    ]
    return Layout(width, y - top, {name: nodes[name] for name in diagram.nodes}, bands[: len(titles)], titles)


def _is_one_row(diagram: Diagram, tier: Tier, width: float) -> bool:
    has_lines = any(stroke.edge.pair <= set(tier.nodes) for stroke in diagram.strokes)
    return not has_lines and sum(node_box(name).width + _GAP for name in tier.nodes) < 0.8 * width


def _apart(boxes: Sequence[Box], shares: np.ndarray, width: float, height: float) -> list[Box]:
    """The boxes at these shares of a frame about x = 0, and moved as little as keeps them apart."""
    sizes = np.array([box[2:] for box in boxes])
    places = (shares - 0.5) * np.maximum([width, height] - sizes, 0)
    moved = [Box(*place, *size) for place, size in zip(places, sizes, strict=True)]
    if len(boxes) == 1:
        return moved
    places = graphviz_places(moved, [], {"layout": "nop", "overlap": "vpsc", "sep": f"+{_GAP / 2}"})
    places[:, 0] -= ((places - sizes / 2).min(axis=0) + (places + sizes / 2).max(axis=0))[0] / 2
    return [Box(*place, *size) for place, size in zip(places, sizes, strict=True)]
