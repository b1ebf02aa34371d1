"""Graphviz's rough layouts of a graph, each from a random start."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uci_causal.reports.drawing.dot import Attributes, laid_out, statement
from uci_causal.reports.drawing.sheet import Box, node_box
from uci_causal.reports.drawing.tangle import least_length
from uci_causal.reports.pictures import Diagram

_EFFORT = 1500  # sketches times nodes, which keeps a large graph to about a second


class Sketch(NamedTuple):
    places: np.ndarray  # [node, axis], at any scale
    evenness: np.ndarray  # by axis: how far each place goes towards its rank, which opens up a crowded middle

    def with_one_moved(self, rng: np.random.Generator) -> "Sketch":
        places = self.places.copy()
        places[rng.integers(len(places))] = rng.uniform(places.min(axis=0), places.max(axis=0))
        return self._replace(places=places)


def sketches_of(diagram: Diagram, is_tall: bool) -> list[Sketch]:
    """By turns by springs and in layers. A small graph has few layouts to choose from."""
    rng = np.random.default_rng(0)
    n_nodes = len(diagram.nodes)
    return [
        _in_layers(diagram, rng) if turn % 2 else _by_springs(diagram, rng, is_tall)
        for turn in range(min(n_nodes**2, _EFFORT // n_nodes))
    ]


def graphviz_places(boxes: Sequence[Box], lines: Sequence[str], graph: Attributes) -> np.ndarray:
    """[node, axis]: where Graphviz puts the boxes."""
    nodes = [statement(str(i), box.as_attributes()) for i, box in enumerate(boxes)]
    head = [statement("graph", graph | {"splines": "none"}), statement("node", {"shape": "box", "label": ""})]
    placed = laid_out("\n".join(["digraph {", *head, *nodes, *lines, "}"]))
    places = np.array([placed.get_node(i).attr["pos"].split(",") for i in range(len(boxes))], float)
    return np.asarray(places * [1, -1])


def _sketch(diagram: Diagram, rng: np.random.Generator, graph: Attributes) -> np.ndarray:
    """[node, axis], from a random start, and with each undirected link taken a random way."""
    order = rng.permutation(len(diagram.nodes))
    number = dict(zip(diagram.nodes, order, strict=True))
    lines = []
    for stroke in diagram.strokes:
        ends = [number[end] for end in stroke.edge[:2]]
        source, target = ends if stroke.edge.directed else sorted(ends)
        look = {"constraint": not stroke.is_overlay, "len": 1.5 + least_length(stroke) / 50}
        lines.append(statement(f"{source} -> {target}", look))
    boxes = [
        node_box(diagram.nodes[i])._replace(x=rng.uniform(0, 9), y=rng.uniform(0, 9))
        for i in np.argsort(order)
    ]
    return np.asarray(graphviz_places(boxes, lines, graph)[order])


def _in_layers(diagram: Diagram, rng: np.random.Generator) -> Sketch:
    places = _sketch(diagram, rng, {"layout": "dot", "nodesep": 0.4, "nslimit": 2, "mclimit": 0.5})
    return Sketch(places, evenness=rng.choice([0, 0.25, 0.5], 2))


def _by_springs(diagram: Diagram, rng: np.random.Generator, is_tall: bool) -> Sketch:
    """Turned so that it is longest where the frame is."""
    places = _sketch(diagram, rng, {"layout": "neato", "pack": 50})
    places -= places.mean(axis=0)
    longest_last = places @ np.linalg.eigh(places.T @ places)[1]
    return Sketch(longest_last if is_tall else longest_last[:, ::-1], evenness=rng.uniform(0.3, 0.9, 2))
