"""The HTML report, in a real browser."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import uci_causal as uc
from tests.page.actions import SHOWN_LINES, ask, boxes, lies_within, node
from tests.samples import chain, collider

MARKUP = ["<img src=x onerror=alert(1)>", "</script><b>b", "a & \"b\" 'c'", "{{ 7*7 }} <!--"]


@pytest.fixture(scope="module")
def wide():
    """100 columns, each with the three before it for causes, and some more: 300 edges."""
    names = [f"question {i}" for i in range(100)]
    arrows = [(names[i - k], names[i]) for i in range(100) for k in (1, 2, 3) if i >= k]
    arrows += [(names[i], names[i + 50]) for i in range(6)]
    frame = pd.DataFrame(np.random.default_rng(0).integers(2, size=(200, 100)), columns=names)
    return uc.pc(frame, knowledge=uc.Knowledge(required=arrows), search="stable", alpha=0.001)


def fits_the_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_click_on_a_node_shows_its_neighbourhood(opened, learned):
    page = opened(learned)
    node(page, "LVH").click()
    lit = page.locator("[id^=node-]:not(.unseen)").evaluate_all("all => all.map(e => e.ariaLabel)")
    assert set(lit) == {"LVH", *learned.skeleton["LVH"]}
    page.keyboard.press("Escape")
    expect(page.locator("[id^=node-].unseen")).to_have_count(0)


def test_a_click_on_an_edge_explains_it_and_draws_its_counts(opened):
    frame = chain()
    page = opened(uc.pc(frame[["a", "b"]]))
    page.locator("#canvas").scroll_into_view_if_needed()
    box = page.locator("#line-0 .hit").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.locator("#panel")).to_contain_text("probability")
    drawn = page.locator(".bar span").evaluate_all("all => all.map(e => Number(e.style.flexGrow))")
    assert drawn == pd.crosstab(frame["a"], frame["b"]).to_numpy().ravel().tolist()


def test_an_unlinked_pair_can_be_asked_why(opened):
    page = opened(uc.pc(collider()))
    expect(ask(page, "a", "d")).to_contain_text("given c")
    expect(ask(page, "a", "b")).not_to_contain_text("given c")
    expect(ask(page, "a", "a")).to_contain_text("two different")


@pytest.mark.parametrize(
    ("slider", "column"), [("strength", "effect_size"), ("probability", "link_probability")]
)
def test_sliders_thin_the_graph(opened, learned, slider, column):
    page = opened(learned)
    n_edges = len(learned.edges)
    page.click("#reset")
    page.fill(f"#{slider}", "2")
    limit = sorted(set(learned.edges[column]))[1]
    expect(page.locator(f"label:has(#{slider})")).to_contain_text(f"above {limit:.2f}")
    expect(page.locator(SHOWN_LINES)).to_have_count(int((learned.edges[column] > limit).sum()))
    expect(page.locator(".unseen").first).to_be_hidden()
    page.click("#reset")
    expect(page.locator(SHOWN_LINES)).to_have_count(n_edges)


def test_the_table_sorts_both_ways(opened, learned):
    table = opened(learned).locator("table").first
    heading = table.locator("th", has_text="strength")
    cells = table.locator(f"td:nth-child({heading.evaluate('e => e.cellIndex') + 1})")
    for descending in (False, True):
        heading.get_by_role("button").click()
        shown = [abs(float(text.split()[0])) for text in cells.all_inner_texts()]
        assert shown == pytest.approx(sorted(learned.edges["effect_size"], reverse=descending), abs=0.0051)


def test_the_keyboard_reaches_the_graph(opened):
    page = opened(uc.pc(chain()))
    page.focus("#canvas")
    page.keyboard.press("Tab")
    reached = page.evaluate("document.activeElement.ariaLabel")
    page.keyboard.press("Enter")
    expect(page.locator("#panel h2")).to_have_text(reached)


@pytest.mark.parametrize("width", [360, 1300])
def test_a_large_graph_can_be_searched_and_zoomed(opened, wide, width):
    page = opened(wide, width)
    assert len(wide.edges) >= 300
    assert fits_the_width(page)
    page.fill("#find", "question 77")
    found = node(page, "question 77")
    expect(found).to_be_in_viewport()
    assert (height := found.bounding_box()["height"]) > 16
    page.click("#zoom-in")
    assert found.bounding_box()["height"] > height


def test_it_reads_without_javascript_and_in_print(opened, learned):
    plain, printed = opened(learned, java_script_enabled=False), opened(learned)
    printed.emulate_media(media="print")
    for page in (plain, printed):
        expect(page.locator("#canvas svg")).to_be_visible()
        expect(page.locator("#find")).to_be_hidden()
        expect(page.locator("table").first.locator("tbody tr")).to_have_count(len(learned.edges))
        expect(page.locator("cite")).to_be_visible()


def test_names_and_labels_stay_text(opened):
    frame = collider().set_axis(MARKUP, axis=1).map(lambda level: f"<b>{level}</b></script>")
    page = opened(uc.pc(frame))
    panel = ask(page, MARKUP[0], MARKUP[2])
    expect(panel).to_contain_text(MARKUP[0])
    expect(panel).to_contain_text("<b>1</b></script>")
    assert page.locator("#first option").all_text_contents() == sorted(MARKUP)
    assert page.locator("img, b").count() == 0


def test_no_row_of_the_data_is_in_the_file(tmp_path):
    frame = chain().assign(name=[f"patient-{i}" for i in range(600)])
    uc.pc(frame).save(path := tmp_path / "report.html")
    assert "patient-" not in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("analyse", "words"),
    [
        (uc.fci, "hidden"),
        (lambda frame: uc.check(frame, nx.DiGraph([("a", "c"), ("b", "c"), ("a", "d")])), "contradict"),
        (uc.compare, "chi2-asymptotic"),
        (lambda frame: uc.bootstrap(frame, n_resamples=3), "resamples"),
        (lambda frame: uc.effect(frame, "a", "c", adjust=["b"]), "assumed"),
    ],
    ids=["fci", "check", "compare", "bootstrap", "effect"],
)
def test_every_kind_of_result_has_an_accessible_page(opened, analyse, words):
    page = opened(analyse(collider()), 360)
    expect(page.locator("body")).to_contain_text(words, use_inner_text=True)
    assert fits_the_width(page)
    node(page, "c").click()
    page.locator("#panel button").first.click()
    expect(page.locator("[id^=line-].chosen")).to_have_count(1)
    assert [fault["id"] for fault in Axe().run(page).response["violations"]] == []


def test_a_graph_without_links_has_a_page(opened):
    page = opened(uc.pc(collider()[["a", "b"]]))
    expect(page.locator("#legend")).to_contain_text("Not linked, and not drawn: 'a', 'b'")
    expect(ask(page, "a", "b").locator("h2")).to_have_text("a and b")


def test_the_header_names_the_file_and_tiers_are_bands(opened, tmp_path):
    chain()[["a", "b", "c"]].to_csv(path := tmp_path / "visits.csv", index=False)
    page = opened(uc.pc(uc.read_table(path), knowledge=uc.Knowledge(first=["a"], last=["c"])))
    expect(page.locator("header")).to_contain_text("visits.csv")
    expect(page.locator(".cluster")).to_have_count(3)
    expect(page.locator("[id^=label-0-] text")).to_have_text("+")
    a, b, c = (node(page, name).bounding_box() for name in "abc")
    assert a["y"] < b["y"] < c["y"]
    node(page, "a").click()
    assert node(page, "a").evaluate("e => getComputedStyle(e).outlineStyle") == "none"


@pytest.mark.parametrize("height", [768, 650], ids=["the screen", "within a browser's window"])
def test_a_check_opens_with_the_whole_graph_on_a_laptop(opened, child, height):
    graph = nx.DiGraph(list(child.truth.edges)[3:])
    page = opened(uc.check(child.data.head(500), graph), 1366, height)
    [frame] = boxes(page, "#canvas")
    assert frame["bottom"] < height
    assert page.locator("#canvas").evaluate("e => e.scrollHeight <= e.clientHeight")
    assert page.locator(f"{SHOWN_LINES} polygon").count() == len(graph.edges)
    assert all(lies_within(box, frame) for box in boxes(page, f"[id^=node-], {SHOWN_LINES}"))
    assert node(page, "Disease").locator("text").bounding_box()["height"] >= 11


def test_a_check_counts_the_violations_that_are_too_many_to_draw(opened):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(300, 1)) ^ (rng.random((300, 16)) < 0.05)).add_prefix("q")
    result = uc.check(frame, nx.empty_graph(frame.columns, nx.DiGraph))
    assert len(result.violations) == 120
    expect(opened(result).locator("#shown")).to_contain_text("of 120")


def test_a_check_of_a_learned_graph_draws_only_its_stated_arrows(opened):
    record = uc.pc(collider())._record
    guess, *others = record.links
    assert all(link.is_stated for link in record.links)
    result = uc.PCResult(replace(record, links=(guess._replace(is_stated=False), *others)))
    page = opened(uc.check(collider(), result))
    expect(page.locator("[id^=line-] polygon")).to_have_count(len(others))
    expect(page.locator("#legend")).to_contain_text("direction not known")
    panel = ask(page, *guess.edge[:2])
    expect(panel.locator("h2")).to_contain_text("--")
    expect(panel).to_contain_text("it was tested")


def test_a_check_draws_a_users_undirected_links_as_lines(opened):
    page = opened(uc.check(chain(), "pdag { a -- b -- c }"))
    expect(page.locator("[id^=line-]")).to_have_count(2)
    expect(page.locator("#explorer polygon:visible:not(.node *)")).to_have_count(0)


def test_the_panel_does_not_cut_off_its_chart(opened):
    rng = np.random.default_rng(0)
    cause = rng.integers(8, size=2000)
    frame = pd.DataFrame({"cause": cause, "effect": (cause + rng.integers(2, size=2000)) % 8})
    page = opened(
        uc.pc(frame.map(lambda level: f"an answer with a long label, {'abcdefgh'[level]}")), 1366, 700
    )
    ask(page, "cause", "effect")
    [panel] = boxes(page, "#panel")
    parts = boxes(page, ".bar, .legend span")
    assert len(parts) == 16
    assert all(lies_within(part, panel) for part in parts)


def test_no_chart_has_two_others_or_a_range_of_ranges(opened):
    rng = np.random.default_rng(0)
    amount = rng.normal(size=3000)
    kinds = np.array(["other"] * 3 + list("abcdefghijk"))
    kind = kinds[np.digitize(amount + rng.normal(size=3000), np.linspace(-2, 2, 13))]
    page = opened(uc.pc(pd.DataFrame({"amount": amount, "kind": kind}), bins=20, statistic="wuci"))
    ask(page, "amount", "kind")
    labels = page.locator(".chart > span:nth-child(3n + 1), .legend span").all_text_contents()
    assert "other" in labels
    assert len(set(labels)) == len(labels) == 15
    assert max(label.count(" to ") for label in labels) == 1
