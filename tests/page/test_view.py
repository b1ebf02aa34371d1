"""What is in view: dense and wide graphs, filters, dragging and resizing."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import uci_causal as uc
from tests.page.actions import SHOWN_LINES, ask, boxes, downloaded, drag, lies_within, node, words_in
from tests.samples import chain
from uci_causal.graphs.marked import Edge

# For each line that is shown: its length in pixels, and the number of boxes that it passes behind.
MEASURE = """lines => lines.map(line => {
  const path = line.querySelector("path:not(.hit)");
  const at = k => path.getPointAtLength(path.getTotalLength() * k / 100).matrixTransform(path.getScreenCTM());
  const points = Array.from({length: 101}, (_, k) => at(k));
  const inside = (p, b) => p.x > b.left + 4 && p.x < b.right - 4 && p.y > b.top + 4 && p.y < b.bottom - 4;
  const all = [...document.querySelectorAll("[id^=node-]")].map(node => node.getBoundingClientRect());
  const behind = all.filter(box => points.some(point => inside(point, box)));
  return [path.getTotalLength() * path.getScreenCTM().a, behind.length];
})"""


@pytest.fixture(scope="module")
def dense():
    """A questionnaire whose answers all go together."""
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(5000, 1)) * np.linspace(0.6, 1.2, 16) + rng.normal(size=(5000, 16))
    return uc.pc(pd.DataFrame(np.digitize(scores, [-1, 0, 1])).add_prefix("question "))


def test_a_dense_graph_opens_on_a_view_that_can_be_read(opened, dense):
    page = opened(dense, 1366, 700)
    lengths, n_behind = zip(*page.locator(SHOWN_LINES).evaluate_all(MEASURE), strict=True)
    assert len(lengths) < len(dense.edges) / 2
    expect(page.locator("#shown")).to_contain_text(f"{len(lengths)} of {len(dense.edges)} links")
    assert min(lengths) > 15
    assert not any(n_behind)
    [frame] = boxes(page, "#canvas")
    assert frame["bottom"] < 700
    assert all(lies_within(box, frame) for box in boxes(page, "[id^=node-]"))
    assert min(box["height"] for box in boxes(page, "[id^=node-] text")) >= 12
    page.click("#reset")
    _, n_behind = zip(*page.locator(SHOWN_LINES).evaluate_all(MEASURE), strict=True)
    assert n_behind == (0,) * len(dense.edges)


@pytest.mark.parametrize("centre", [None, "question 15"], ids=["whole", "in a neighbourhood"])
def test_each_step_of_the_slider_hides_the_weakest_link(opened, dense, centre):
    page = opened(dense)
    edges = dense.edges.sort_values("effect_size")
    if centre:
        node(page, centre).click()
        edges = edges[(edges[["source", "target"]] == centre).any(axis=1)]
    else:
        page.click("#reset")
        page.uncheck("#backbone")
    pairs = list(map(set, edges[["source", "target"]].to_numpy()))
    for step in range(1, 5):
        page.locator("#strength").press("ArrowRight")
        titles = page.locator(SHOWN_LINES).evaluate_all("all => all.map(e => e.ariaLabel)")
        shown = {frozenset(title.replace("->", "--").split(" -- ")) for title in titles}
        assert shown == set(map(frozenset, pairs[step:]))


def test_a_dragged_layout_survives_filters_and_goes_into_the_saved_picture(opened, browser):
    page = opened(uc.pc(chain()))
    before = node(page, "a").bounding_box()
    drag(page, "a", 60, 90)
    after = node(page, "a").bounding_box()
    assert (after["x"] - before["x"], after["y"] - before["y"]) == pytest.approx((60, 90), abs=2)
    page.fill("#strength", "1")
    page.fill("#strength", "0")
    node(page, "c").click()
    assert {"a", "b", "c"} & set(words_in(downloaded(page, page.locator("#download")))) == {"b", "c"}
    page.keyboard.press("Escape")
    assert node(page, "a").bounding_box() == after
    saved = browser.new_page()
    saved.set_content(downloaded(page, page.locator("#download")).read_text("utf-8"))

    def places(view):
        corners = np.array([[box["x"], box["y"]] for box in boxes(view, "[id^=node-], [id^=label-]")])
        return corners - corners[0]

    assert places(saved) == pytest.approx(places(page), abs=2)
    saved.close()


def test_a_dragged_column_takes_its_lines_along(opened):
    page = opened(uc.pc(chain()[["a", "b"]]))
    drag(page, "a", -150, 120)
    [line] = boxes(page, "#line-0 .hit")
    for box in boxes(page, "[id^=node-]"):
        assert max(box["left"] - line["right"], line["left"] - box["right"]) < 2
        assert max(box["top"] - line["bottom"], line["top"] - box["bottom"]) < 2


def test_the_graph_fits_a_window_that_is_resized(opened, learned):
    page = opened(learned, 1900, 1000)
    large = boxes(page, "#node-0")[0]["width"]
    page.set_viewport_size({"width": 1366, "height": 700})
    page.wait_for_function("() => document.getElementById('canvas').offsetHeight < 700")
    [frame] = boxes(page, "#canvas")
    assert boxes(page, "#node-0")[0]["width"] < large
    assert all(lies_within(box, frame) for box in boxes(page, "[id^=node-]"))


@pytest.mark.filterwarnings("error")
def test_a_very_wide_graph_is_drawn_in_part_and_says_so(opened):
    frame = pd.DataFrame(np.random.default_rng(0).integers(2, size=(30, 260))).add_prefix("c")
    link = uc.pc(chain(), search="stable")._record.links[0]
    names = list(frame)
    links = tuple(link._replace(edge=Edge(a, b)) for a, b in list(pairwise(names[:240]))[::2])
    with pytest.warns(uc.UCIWarning):
        record = uc.pc(frame, search="stable", statistic="chi2-asymptotic", alpha=1e-12)._record
    page = opened(uc.PCResult(replace(record, links=links)))
    expect(page.locator("[id^=node-]")).to_have_count(150)
    expect(page.locator("#legend")).to_contain_text("150 of the 240 linked columns")
    expect(page.locator("#legend")).to_contain_text("Not linked, and not drawn: 'c240'")
    expect(page.locator("#shown")).to_contain_text("75 of 120 links")
    expect(ask(page, "c238", "c239").locator("h2")).to_contain_text("c238 -")
    page.fill("#find", "c259")
    expect(page.locator("#panel")).to_contain_text("0 edges. It is not drawn.")
