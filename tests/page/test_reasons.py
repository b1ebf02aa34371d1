"""The page says of every pair what `explain` says."""

import numpy as np
import pandas as pd
import pytest

import uci_causal as uc
from tests.page.actions import ask
from tests.samples import collider

# Asks about every pair as the form does, and gives the panel's heading and sentence.
ASK_ALL = """async () => {
  const said = [];
  for (const b of nodes) for (const a of nodes.slice(0, b.number)) {
    showPair(a, b);
    await whyApart(a, b);
    said.push([a.name, b.name, ...["#panel h2", ".reason"].map(s => document.querySelector(s).textContent)]);
  }
  return said;
}"""


def untidy():
    """Gaps, a copy, constants, columns that share no row, and enough noise for many pairs to read alike."""
    rng = np.random.default_rng(0)
    noise = pd.DataFrame(rng.integers(3, size=(300, 36))).add_prefix("noise ")
    frame = collider().head(300).join(noise.mask(rng.random(noise.shape) < 0.05))
    is_early = frame.index < 150
    early, late = (frame["d"].where(rows) for rows in (is_early, ~is_early))
    return frame.assign(copy=frame["c"], fixed=1, same="x", early=early, late=late)


def series():
    return collider().head(300).assign(day=range(300), fixed=1)


@pytest.mark.parametrize(
    "learn",
    [
        lambda: uc.pc(untidy(), knowledge=uc.Knowledge(forbidden=[("a", "d"), ("d", "a")])),
        lambda: uc.pc(untidy(), search="stable", statistic="chi2-asymptotic", alpha=0.125, min_effect=0.2),
        lambda: uc.pc(series(), time="day", lags=1, search="stable"),
        lambda: uc.bootstrap(collider(), n_resamples=3),
    ],
    ids=["default", "stable", "lags", "bootstrap"],
)
def test_the_page_gives_the_sentence_of_explain_for_every_pair(opened, learn):
    result = learn()
    said = opened(result).evaluate(ASK_ALL)
    assert len(said) == len(result.columns) * (len(result.columns) - 1) // 2
    for x, y, heading, sentence in said:
        assert f"{heading}: {sentence}" == result.explain(x, y)


def test_a_comparison_gives_the_reason_of_each_side(opened):
    result = uc.compare(collider())
    panel = ask(opened(result), "a", "d")
    panel.get_by_text("Baseline").wait_for()
    for side, line in zip(
        (result.ours, result.baseline), panel.locator(".reason").text_content().splitlines(), strict=True
    ):
        assert line.endswith(side.explain("a", "d").removeprefix("a and d"))


def test_a_q_value_is_shown_if_there_is_one(opened):
    for fdr in (None, 0.1):
        headings = opened(uc.pc(collider(), fdr=fdr)).locator("table").first.locator("th").all_inner_texts()
        assert ("q" in headings) == bool(fdr)
