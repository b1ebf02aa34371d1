"""The HTML report, in a real browser."""

import shutil
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import uci_causal as uc
from tests.samples import chain, collider

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MARKUP = ["<img src=x onerror=alert(1)>", "</script><b>b", "a & \"b\" 'c'", "{{ 7*7 }} <!--"]

pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report. Any message, error, dialog or request fails the test."""
    noise, pages = [], []

    def opened(result, width=1300, height=900, **options):
        result.save(path := tmp_path / "report.html")
        pages.append(page := browser.new_page(viewport={"width": width, "height": height}, **options))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, noise.append)
        page.on("request", lambda request: request.url == path.as_uri() or noise.append(request))
        page.goto(path.as_uri())
        return page

    yield opened
    for page in pages:
        page.close()
    assert not noise


@pytest.fixture(scope="module")
def wide():
    """100 columns, each with the three before it for causes, and some more: 300 edges."""
    names = [f"question {i}" for i in range(100)]
    arrows = [(names[i - k], names[i]) for i in range(100) for k in (1, 2, 3) if i >= k]
    arrows += [(names[i], names[i + 50]) for i in range(6)]
    frame = pd.DataFrame(np.random.default_rng(0).integers(2, size=(200, 100)), columns=names)
    return uc.pc(frame, knowledge=uc.Knowledge(required=arrows), search="stable", alpha=0.001)


def node(page, name):
    return page.locator("#canvas").get_by_role("button", name=name, exact=True)


def ask(page, first, second):
    page.select_option("#first", label=first)
    page.select_option("#second", label=second)
    page.get_by_role("button", name="Ask").click()
    return page.locator("#panel")


def fits_the_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_click_on_a_node_shows_its_neighbourhood(opened, learned):
    page = opened(learned)
    node(page, "LVH").click()
    lit = page.locator("[id^=node-]:not(.dim)").evaluate_all("all => all.map(e => e.ariaLabel)")
    assert set(lit) == {"LVH", *learned.skeleton["LVH"]}
    page.keyboard.press("Escape")
    expect(page.locator(".dim")).to_have_count(0)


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
    least = round(learned.edges[column].min() + 0.01, 2)  # a step above the lowest
    page.click("#reset")
    page.fill(f"#{slider}", str(least))
    n_kept = int((learned.edges[column] >= least).sum())
    assert 0 < n_kept < n_edges
    expect(page.locator("[id^=line-]:not(.thinned)")).to_have_count(n_kept)
    expect(page.locator(".thinned").first).to_be_hidden()
    page.click("#reset")
    expect(page.locator("[id^=line-]:not(.thinned)")).to_have_count(n_edges)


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
    assert (height := found.bounding_box()["height"]) > 20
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
    ],
    ids=["fci", "check", "compare", "bootstrap"],
)
def test_every_kind_of_result_has_a_page(opened, analyse, words):
    page = opened(analyse(collider()), 360)
    expect(page.locator("body")).to_contain_text(words, use_inner_text=True)
    assert fits_the_width(page)
    node(page, "c").click()
    page.locator("#panel button").first.click()
    expect(page.locator("[id^=line-].chosen")).to_have_count(1)


@pytest.mark.parametrize("width", [360, 1300])
def test_a_dense_graph_opens_legibly_with_its_strongest_links(opened, width):
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(5000, 1)) * np.linspace(0.6, 1.2, 16) + rng.normal(size=(5000, 16))
    page = opened(uc.pc(pd.DataFrame(np.digitize(scores, [-1, 0, 1])).add_prefix("question ")), width)
    n_hidden = page.locator(".thinned").count()
    assert n_hidden
    expect(page.locator("#shown")).to_contain_text(str(n_hidden))
    assert node(page, "question 5").locator("text").bounding_box()["height"] >= 12


def test_bands_signs_dragging_and_the_download(opened, tmp_path):
    chain()[["a", "b", "c"]].to_csv(path := tmp_path / "visits.csv", index=False)
    page = opened(uc.pc(uc.read_table(path), knowledge=uc.Knowledge(first=["a"], last=["c"])))
    expect(page.locator("header")).to_contain_text("visits.csv")
    expect(page.locator(".band")).to_have_count(3)
    expect(page.locator("#line-0 text")).to_have_text("+")
    a, b, c = (node(page, name).bounding_box() for name in "abc")
    assert a["y"] < b["y"] < c["y"]
    node(page, "a").hover()
    page.mouse.down()
    page.mouse.move(a["x"] + a["width"] / 2 + 80, a["y"] + a["height"] / 2, steps=4)
    page.mouse.up()
    assert node(page, "a").bounding_box()["x"] == pytest.approx(a["x"] + 80, abs=2)
    node(page, "a").click()
    assert node(page, "a").evaluate("e => getComputedStyle(e).outlineStyle") == "none"
    with page.expect_download() as waiting:
        page.click("#download")
    texts = [text.text for text in ElementTree.parse(waiting.value.path()).findall(".//{*}text")]
    assert {"a", "b", "c"} & set(texts) == {"a", "b"}


@pytest.mark.parametrize("height", [768, 650], ids=["the screen", "within a browser's window"])
def test_a_check_opens_with_the_whole_graph_on_a_laptop(opened, child, height):
    graph = nx.DiGraph(list(child.truth.edges)[3:])
    page = opened(uc.check(child.data.head(500), graph), 1366, height)
    boxes = page.locator("[id^=node-], [id^=line-]").evaluate_all(
        "all => all.map(e => e.getBoundingClientRect().toJSON())"
    )
    frame = page.locator("#canvas").bounding_box()
    assert frame["y"] + frame["height"] < height
    assert page.locator("#canvas").evaluate("e => e.scrollHeight <= e.clientHeight")
    assert page.locator("[id^=line-]:not(.thinned) polygon").count() == len(graph.edges)
    assert all(box["bottom"] <= height and box["right"] <= frame["x"] + frame["width"] for box in boxes)
    assert node(page, "Disease").locator("text").bounding_box()["height"] >= 11


def test_a_check_counts_the_violations_that_are_too_many_to_draw(opened):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(300, 1)) ^ (rng.random((300, 16)) < 0.05)).add_prefix("q")
    result = uc.check(frame, nx.empty_graph(frame.columns, nx.DiGraph))
    assert len(result.violations) == 120
    expect(opened(result).locator("#shown")).to_contain_text("of 120")
