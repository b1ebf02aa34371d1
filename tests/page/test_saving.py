"""What leaves a page: tables as CSV and by the clipboard, and the plots of an effect."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import uci_causal as uc
from tests.page.actions import ask, boxes, downloaded, lies_within, words_in
from tests.samples import collider

NAMES = ["=SUM(A1)", 'größe, "cm"', "SEPT2", "two\nlines"]
LONG = "gave up smoking before the second visit, by their own account and that of their doctor"
CATCH_COPY = """addEventListener("copy", event => {
  window.copied = ["text/plain", "text/html"].map(kind => event.clipboardData.getData(kind));
})"""


@pytest.fixture(scope="module")
def oddly_named():
    return uc.pc(collider().set_axis(NAMES, axis=1))


def assert_as_shown(rows, table):
    shown = table.evaluate("t => [...t.rows].map(row => [...row.cells].map(cell => cell.innerText))")
    assert [[cell.removeprefix("'") for cell in row] for row in rows] == shown
    assert any(row[0].startswith("'=SUM(A1)") for row in rows)


def test_a_table_is_saved_as_csv(opened, oddly_named):
    page = opened(oddly_named)
    saved = downloaded(page, page.get_by_role("button", name="Save as CSV").first)
    assert_as_shown(list(csv.reader(io.StringIO(saved.read_text("utf-8-sig")))), page.locator("table").first)


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_table_pastes_with_its_columns_in_place_and_its_names_as_text(opened, oddly_named, by_hand):
    page = opened(oddly_named)
    table = page.locator("table").first
    page.evaluate(CATCH_COPY)
    if by_hand:
        table.evaluate("t => getSelection().setBaseAndExtent(t.rows[0].cells[0], 0, t.rows[3].cells[1], 1)")
        page.keyboard.press("Control+C")
    else:
        page.get_by_role("button", name="Copy").first.click()
    plain, marked_up = page.evaluate("copied")
    assert_as_shown(list(csv.reader(io.StringIO(plain), delimiter="\t")), table)
    assert marked_up.count('<tr><td style="mso-number-format:&quot;\\@') == 4


def test_the_plots_of_an_effect_are_saved_with_their_whole_legends(opened, browser):
    rng = np.random.default_rng(0)
    age = rng.integers(3, size=400)
    quit = rng.random(400) < 0.3 + 0.15 * age
    frame = pd.DataFrame({"age": age, "quit": np.where(quit, LONG, "no"), "ill": rng.random(400) < 0.3})
    page = opened(uc.effect(frame, "quit", "ill", adjust=["age"]))
    wanted = ["with 95% interval", "Before weighting After weighting", LONG, "this arrow is assumed"]
    buttons = page.get_by_role("button", name="Save as SVG").all()
    saved = browser.new_page()
    for words, button in zip(wanted, buttons, strict=True):
        path = downloaded(page, button)
        assert words in " ".join(words_in(path))
        saved.set_content(path.read_text("utf-8"))
        [frame] = boxes(saved, "svg")
        assert all(lies_within(box, frame) for box in boxes(saved, "text"))
    saved.close()


def test_the_diagram_of_an_effect_tells_assumed_arrows_from_learned_ones(opened):
    frame = collider().assign(d=collider()["d"] == 2)
    page = opened(uc.effect(frame, "a", "d", graph=uc.pc(frame)))
    hollow = page.locator("[id^=line-]:has(polygon[fill=none])")
    assert hollow.evaluate_all("all => all.map(e => e.ariaLabel)") == ["a -> d"]
    expect(ask(page, "a", "d")).to_contain_text("assumed")
    expect(ask(page, "a", "c")).not_to_contain_text("assumed")
    expect(page.locator("#legend")).to_contain_text("the data directed this arrow")
