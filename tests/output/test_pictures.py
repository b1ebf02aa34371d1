"""Saved pictures, measured in the SVG file that a reader gets."""

import re
import xml.etree.ElementTree as ElementTree
import zlib
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import uci_causal as uc
from tests.samples import chain, collider, random_dag
from uci_causal.graphs.marked import Edge
from uci_causal.reports.drawing.forest import effect_picture
from uci_causal.reports.drawing.graph import graph_picture
from uci_causal.reports.pictures import Diagram, Estimate, ForestPlot, Stroke, Tier
from uci_causal.results.signs import Signs

MILLIMETRES_PER_POINT = 25.4 / 72


def outline(group):
    """Points along the first shape of a group."""
    shape = next(part for part in group if part.tag.endswith(("path", "polygon", "ellipse")))
    if shape.tag.endswith("ellipse"):
        x, y, radius = (float(shape.get(name)) for name in ("cx", "cy", "rx"))
        return np.array([[x - radius, y - radius], [x + radius, y + radius]])
    points = np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", shape.get("d") or shape.get("points")), float)
    if shape.tag.endswith("polygon"):
        return points
    t = np.linspace(0, 1, 300)[:, None]
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return np.vstack([weights @ points[i : i + 4] for i in range(0, len(points) - 1, 3)])


def to_the_tip(group):
    """Points along a line, and the tip of its arrowhead."""
    return np.vstack([outline(group), *(outline([head])[1] for head in group.findall("{*}polygon"))])


def words(group):
    return " ".join(text.text for text in group.iterfind(".//{*}text"))


def passes_through(line, shape):
    return ((line > shape.min(axis=0) + 1) & (line < shape.max(axis=0) - 1)).all(axis=1).any()


class Drawn:
    def __init__(self, picture, folder):
        picture.save(path := folder / "picture.svg")
        self.svg = ElementTree.parse(path).getroot()
        self.text = words(self.svg)
        self.nodes = {words(group): outline(group) for group in self.groups("node-")}
        self.labels = [(words(group), outline(group)) for group in self.groups("label-")]
        self.lines = [to_the_tip(group) for group in self.groups("line-")]
        self.width = float(self.svg.get("width").removesuffix("pt")) * MILLIMETRES_PER_POINT

    def groups(self, prefix):
        return [group for group in self.svg.iterfind(".//{*}g") if group.get("id", "").startswith(prefix)]

    def y(self, name):
        return self.nodes[name][:, 1].mean()

    def ends(self, line):
        def distance(name, point):
            return np.hypot(*(self.nodes[name] - point).T).min()

        return {min(self.nodes, key=lambda name: distance(name, point)) for point in line[[0, -1]]}

    def smallest_font(self):
        scale = float(re.search(r"scale\(([\d.]+)", self.svg.find("{*}g").get("transform"))[1])
        return scale * min(float(text.get("font-size")) for text in self.svg.iterfind(".//{*}text"))


def random_diagram(seed, n_nodes, density, n_tiers):
    rng = np.random.default_rng(seed)
    names = [f"{'column'[: rng.integers(1, 7)]} {i}" for i in range(n_nodes)]
    strokes = [
        Stroke(Edge(a, b), rng.random(), sign=rng.integers(-1, 2), note="61%" if rng.random() < 0.1 else "")
        for a, b in combinations(names, 2)
        if rng.random() < density
    ]
    tiers = [Tier(f"Tier {i}", part.tolist()) for i, part in enumerate(np.array_split(names, n_tiers))]
    return Diagram(names, strokes, [], tiers if n_tiers > 1 else [], signs=Signs(dict.fromkeys(names, "")))


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(4, 16), st.sampled_from([0.15, 0.4, 0.9]), st.integers(1, 4))
def test_a_graph_fits_a_column_and_nothing_covers_anything(tmp_path_factory, seed, n_nodes, density, n_tiers):
    diagram = random_diagram(seed, n_nodes, density, n_tiers)
    drawn = Drawn(graph_picture(diagram), tmp_path_factory.mktemp("picture"))
    assert 85 <= drawn.width <= 90
    assert drawn.smallest_font() == pytest.approx(7, abs=0.02)
    linked = {end for stroke in diagram.strokes for end in stroke.edge.pair}
    assert set(drawn.nodes) == linked
    assert all(repr(name) in drawn.text for name in [n for n in diagram.nodes if n not in linked][:8])
    shapes = [*drawn.nodes.values(), *(shape for _, shape in drawn.labels)]
    assert not any(passes_through(a, b) or passes_through(b, a) for a, b in combinations(shapes, 2))
    assert not any(passes_through(line, node) for line in drawn.lines for node in drawn.nodes.values())
    for _, label in drawn.labels:
        assert sum(passes_through(line, label) for line in drawn.lines) == 1
    for earlier, later in combinations([linked.intersection(tier.nodes) for tier in diagram.tiers], 2):
        assert all(drawn.y(a) < drawn.y(b) for a in earlier for b in later)


def test_a_dense_graph_keeps_its_strongest_links_and_counts_the_rest(tmp_path):
    diagram = random_diagram(0, 12, 0.9, 1)
    drawn = Drawn(graph_picture(diagram), tmp_path)
    shown = [drawn.ends(line) for line in drawn.lines]
    ranked = sorted(diagram.strokes, key=lambda stroke: -stroke.strength)
    assert 12 <= len(shown) < len(ranked) / 2
    assert all(stroke.edge.pair in shown for stroke in ranked[:10])
    assert set().union(*shown) == set(diagram.nodes)
    counts = {len(shown), len(ranked), len(ranked) - len(shown)}
    assert counts <= set(map(int, re.findall(r"\d+", drawn.text.split("Shown")[1])))


@pytest.mark.parametrize(
    "known",
    [
        {"first": ["c"], "last": ["a"]},
        {"tiers": [["c"], ..., ["a"]]},
        {"first": ["c"], "tiers": [["b"], ["a"]]},
        {"first": ["c"], "tiers": [["c", "b"], ["a"]]},
    ],
    ids=str,
)
def test_every_way_to_give_an_order_draws_it_downwards(tmp_path, known):
    drawn = Drawn(uc.pc(chain(), knowledge=uc.Knowledge(**known)).plot(), tmp_path)
    assert drawn.y("c") < drawn.y("b") < drawn.y("a")
    assert len(drawn.svg.findall(".//{*}g[@class='cluster']")) == 3


def test_lags_lie_above_the_present(tmp_path):
    rng = np.random.default_rng(0)
    rain = rng.integers(2, size=400)
    flood = (np.roll(rain, 1) + np.roll(rain, 2)) * (rng.random(400) < 0.9)
    frame = pd.DataFrame({"day": range(400), "rain": rain, "flood": flood})
    drawn = Drawn(uc.pc(frame, time="day", lags=2).plot(), tmp_path)
    assert drawn.y("rain[t-2]") < drawn.y("rain[t-1]") < drawn.y("flood")


def test_signs_are_drawn_and_the_legend_has_a_sample_of_each_kind_of_line(tmp_path):
    frame = chain().assign(c=2 - chain()["c"])
    drawn = Drawn(uc.pc(frame, knowledge=uc.Knowledge(first=["a"])).plot(), tmp_path)
    signs = {
        frozenset(drawn.ends(line)): text
        for text, label in drawn.labels
        for line in drawn.lines
        if passes_through(line, label)
    }
    assert signs == {frozenset("ab"): "+", frozenset("bc"): "−"}

    def looks(groups):
        return {(group.find("{*}path").get("stroke"), len(group.findall("{*}polygon"))) for group in groups}

    lowest = max(map(drawn.y, drawn.nodes))
    samples = [group for group in drawn.groups("edge") if outline(group)[0, 1] > lowest]
    assert looks(drawn.groups("line-")) <= looks(samples)


def test_a_png_knows_its_size_in_print(tmp_path):
    uc.pc(chain()).save(path := tmp_path / "graph.png")
    with Image.open(path) as image:
        image.load()
        assert image.info["dpi"][0] == pytest.approx(600, abs=1)
        assert 85 <= 25.4 * image.width / image.info["dpi"][0] <= 90


def test_a_pdf_is_as_wide_as_the_figure(tmp_path):
    uc.pc(chain()).save(path := tmp_path / "graph.pdf")
    content = path.read_bytes()
    for stream in re.findall(rb"/ObjStm.*?stream\r?\n(.*?)endstream", content, re.DOTALL):
        content += zlib.decompress(stream)
    width = float(re.search(rb"/MediaBox \[ ?0 0 ([\d.]+)", content)[1])
    assert 85 <= width * MILLIMETRES_PER_POINT <= 90


def test_many_tiers_make_a_picture_taller_and_not_wider(tmp_path):
    names = [f"wave {i}" for i in range(16)]
    strokes = [Stroke(Edge(a, b), 0.3) for a, b in pairwise(names)]
    diagram = Diagram(names, strokes, [], [Tier("Tier", [name]) for name in names])
    assert Drawn(graph_picture(diagram), tmp_path).width <= 90


def test_many_columns_widen_the_picture_and_do_not_shrink_its_text(tmp_path):
    names = [f"a long question {i}" for i in range(40)]
    diagram = Diagram(names, [Stroke(Edge(names[i // 3], names[i + 1]), 0.3) for i in range(39)], [])
    drawn = Drawn(graph_picture(diagram), tmp_path)
    assert (len(drawn.nodes), len(drawn.lines)) == (40, 39)
    assert drawn.width == pytest.approx(180, abs=1)
    assert drawn.smallest_font() >= 6.98


def test_a_check_draws_all_of_a_dense_graph(tmp_path):
    dag = nx.relabel_nodes(random_dag(np.random.default_rng(0), 9, 0.85), str)
    frame = pd.DataFrame(np.random.default_rng(0).integers(2, size=(60, 9)), columns=list(dag))
    result = uc.check(frame, dag)
    assert len(dag.edges) > 25
    assert len(Drawn(result.plot(), tmp_path).lines) == len(dag.edges) + len(result.violations)


def axis_of(drawn):
    """From a place across the picture to a value, by the labels of the ticks."""
    ticks = [
        (float(text.text.replace("−", "-")), float(text.get("x")))
        for text in drawn.svg.iterfind(".//{*}text")
        if re.fullmatch(r"−?[\d.]+", text.text)
    ]
    lines = map(outline, drawn.groups("edge"))
    marks = [line[0, 0] for line in lines if np.ptp(line[:, 0]) < 0.1 and 0 < np.ptp(line[:, 1]) < 8]
    assert len(marks) == len(ticks) > 2
    return np.poly1d(np.polyfit(marks, [value for value, _ in ticks], 1))


def test_an_effect_shows_its_estimate_and_interval_to_scale(tmp_path):
    frame = collider().assign(d=collider()["d"] == 2)
    result = uc.effect(frame, "a", "d", adjust=["b"])
    drawn = Drawn(result.plot(), tmp_path)
    value = axis_of(drawn)
    interval = outline(drawn.groups("interval")[0])[[0, -1], 0]
    marker = outline(drawn.groups("estimate")[0])[:, 0]
    assert value(interval) / 100 == pytest.approx(result.interval, abs=0.002)
    assert value((marker.min() + marker.max()) / 2) / 100 == pytest.approx(result.estimate, abs=0.002)
    assert set(drawn.nodes) == {"a", "b", "d"}


def test_an_estimate_without_an_interval_is_a_point(tmp_path):
    rows = [Estimate("men", "adjusted", "2", 2, None), Estimate("women", "adjusted", "-1", -1, (-3, 1))]
    drawn = Drawn(effect_picture("", ForestPlot(rows, "change"), "", Diagram([], [], [])), tmp_path)
    assert (len(drawn.groups("estimate")), len(drawn.groups("interval"))) == (2, 1)
    assert {"men", "women"} <= set(drawn.text.split())


def test_a_large_graph_below_an_estimate_keeps_the_causal_path_whole(tmp_path):
    path = ["x", "first step", "second step", "y"]
    idle = [f"v{i}" for i in range(7)]
    frame = pd.DataFrame(np.random.default_rng(0).integers(2, size=(200, 11)), columns=path + idle)
    result = uc.effect(frame, "x", "y", graph=[*pairwise(path), *combinations(idle, 2)])
    drawn = Drawn(result.plot(), tmp_path)
    assert (set(drawn.nodes), len(drawn.lines)) == (set(path), 3)
    assert "21 further links" in drawn.text
