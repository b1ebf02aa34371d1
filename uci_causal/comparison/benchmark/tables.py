"""The runs of a benchmark as a summary, as text and as JSON."""

import math
from typing import Any

import pandas as pd
from scipy import stats

from uci_causal.comparison.scoring import ABOUT_SCORES
from uci_causal.errors import counted
from uci_causal.notices import Notice
from uci_causal.reports import text
from uci_causal.results.table import Row, Shown, Table, plain

SETTING = ["network", "rows", "alpha"]
SCORES = ["precision", "recall", "f1", "shd"]
RUN_FIELDS: dict[str, type] = {
    "network": object,
    "rows": int,
    "alpha": float,
    "sample": int,
    "method": object,
    **dict.fromkeys([*SCORES, "links"], float),
    "true_links": int,
    "seconds": float,
    "error": object,
}
_LEVEL = 0.95


def mean_and_interval(values: pd.Series) -> tuple[float, float, float]:
    """Student's interval, over the samples that have a value. One sample gives none."""
    n = values.count()
    half = stats.t.ppf((1 + _LEVEL) / 2, n - 1) * values.std() / math.sqrt(n) if n > 1 else math.nan
    return values.mean(), values.mean() - half, values.mean() + half


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """A difference is from the first method, over the samples that both finished."""
    rows = []
    for setting, part in runs.groupby(SETTING, sort=False):
        first = part[part["method"] == part["method"].iloc[0]].set_index("sample")
        for method, own in part.set_index("sample").groupby("method", sort=False):
            row = dict(zip(SETTING, setting, strict=True))
            row |= {"method": method, "samples": own["f1"].count(), "failed": own["error"].count()}
            row |= own[[*SCORES, "seconds"]].mean().to_dict()
            for name in SCORES:
                fields = (f"{name}_difference", f"{name}_low", f"{name}_high")
                row |= dict(zip(fields, mean_and_interval(own[name] - first[name]), strict=True))
            rows.append(row)
    return pd.DataFrame(rows)


def headline(runs: pd.DataFrame) -> str:
    methods, networks, samples = (counted(runs[n].nunique(), n) for n in ("method", "network", "sample"))
    return f"{methods} on {networks}, with {samples} of each size."


def setting_text(network: str, n_rows: int, alpha: float) -> str:
    return f"{network}, {n_rows:,} rows, α = {alpha:g}"


def about_failures(runs: pd.DataFrame) -> list[Notice]:
    return [
        Notice(
            "failed",
            f"The method {method!r} failed in {counted(len(failed), 'run')}, which its means leave out. "
            f"The first, on {failed['network'].iloc[0]}: {failed['error'].iloc[0]}",
        )
        for method, failed in runs.dropna(subset="error").groupby("method", sort=False)
    ]


def as_text(runs: pd.DataFrame) -> str:
    first = runs["method"].iloc[0]

    def mean(heading: str, name: str, spec: str) -> Shown:
        return Shown(heading, lambda row: "" if math.isnan(row[name]) else format(row[name], spec))

    def difference(row: Row) -> str:
        if row["method"] == first or math.isnan(row["f1_difference"]):
            return ""
        interval = "" if math.isnan(row["f1_low"]) else f" ({row['f1_low']:+.3f} to {row['f1_high']:+.3f})"
        return f"{row['f1_difference']:+.3f}{interval}"

    shown = [
        plain("", "method"),
        *(mean(heading, heading.lower(), ".3f") for heading in ("precision", "recall", "F1")),
        mean("SHD", "shd", ".1f"),
        mean("seconds", "seconds", ".2f"),
        Shown("difference in F1", difference),
    ]
    lines = [headline(runs), *text.paragraph(text.warnings(about_failures(runs)))]
    for setting, part in summarise(runs).groupby(SETTING, sort=False):
        lines += text.section(Table({}, part.to_dict("records"), shown, setting_text(*setting)))
    paired = f"A difference is from {first} on the same samples, with its {_LEVEL:.0%} interval."
    return "\n".join([*lines, "", text.wrapped(f"{ABOUT_SCORES} {paired}")])


def as_document(runs: pd.DataFrame) -> dict[str, Any]:
    def records(frame: pd.DataFrame) -> Any:
        return frame.astype(object).where(frame.notna(), None).to_dict("records")

    return {
        "format": "uci-causal benchmark",
        "format_version": 1,
        "summary": records(summarise(runs)),
        "runs": records(runs),
    }
