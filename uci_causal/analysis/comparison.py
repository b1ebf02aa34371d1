"""Two learned graphs side by side: as tables, text, JSON and a picture."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import networkx as nx
import pandas as pd

from uci_causal.learning import PCResult
from uci_causal.output import native, report
from uci_causal.output.destination import check_destination, write_atomically
from uci_causal.output.exports import table_as_csv
from uci_causal.output.pictures import BLUE, GREY, INK, PICTURE_SUFFIXES, VERMILION, Picture, Stroke, draw

COMPARISON_SUFFIXES = (".json", ".csv", *PICTURE_SUFFIXES)
_CAVEAT = "The other side may not have tried that set. The ranked search asks for more than p <= alpha."
_TRUTH = {None: "", True: "true", False: "false"}
_EVIDENCE = ["given", "p_ours", "p_baseline", "n_rows", "n_strata", "sparsity", "kept_by"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Two results for the same data, `ours` and `baseline`. Printing it gives a short report."""

    ours: PCResult
    baseline: PCResult
    _summaries: Mapping[str, Mapping[str, Any]]
    _pairs: tuple[Mapping[str, Any], ...]
    _truth: "nx.DiGraph[Hashable] | None"

    @property
    def summary(self) -> pd.DataFrame:
        """A row a side: its edges and seconds, and with a true graph precision, recall, F1 and SHD."""
        return pd.DataFrame(list(self._summaries.values()), index=list(self._summaries))

    @property
    def edges(self) -> pd.DataFrame:
        """A row for each pair that either side links; `found_by` is "both", "ours" or "baseline"."""
        return self._table(self._pairs, [])

    @property
    def disagreements(self) -> pd.DataFrame:
        """The pairs that one side links, with both tests on the set by which the other removed it.

        `sparsity` is the share of empty cells in that test's tables.
        """
        return self._table(self._disputed(), _EVIDENCE)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Ours, then those that only the baseline has."""
        others = (f"Baseline: {text}" for text in self.baseline.warnings if text not in self.ours.warnings)
        return (*self.ours.warnings, *others)

    def plot(self) -> Picture:
        """Both skeletons in one picture. With a true graph, false and missed edges are marked."""
        looks = {"both": (INK, "solid"), "ours": (BLUE, "solid"), "baseline": (VERMILION, "dashed")}
        links = self.baseline._linked | self.ours._linked
        strokes = []
        for pair in self._pairs:
            link = links[frozenset((pair["x"], pair["y"]))]
            width = 0.15 if pair["found_by"] == "both" else 0.6
            label = "" if pair.get("in_truth", True) else "false"
            strokes.append(Stroke(link.source, link.target, False, width, *looks[pair["found_by"]], label))
        key = [
            ("Thin: both sides.", INK),
            (f"Thick: only ours ({report.method(self.ours)}).", BLUE),
            (f"Dashed: only the baseline ({report.method(self.baseline)}).", VERMILION),
        ]
        if self._truth is not None:
            missed = {frozenset(edge): edge for edge in self._truth.edges if frozenset(edge) not in links}
            strokes += [Stroke(a, b, False, 0.1, GREY, "dotted") for a, b in missed.values()]
            key.append(("Dotted: true, and missed by both.", GREY))
        return draw(self.ours._names, strokes, key)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as .json, the pairs as .csv, or the picture as .png, .svg or .pdf."""
        suffix = check_destination(path, COMPARISON_SUFFIXES)
        if suffix == ".json":
            write_atomically(path, native.dumps(self._document()))
        elif suffix == ".csv":
            write_atomically(path, table_as_csv(self._table(self._pairs, _EVIDENCE)))
        else:
            self.plot().save(path)

    def __str__(self) -> str:
        summaries = [
            (side, *(f"{value:.3f}" if isinstance(value, float) else value for value in summary.values()))
            for side, summary in self._summaries.items()
        ]
        lines = [self._headline(), "", *report.aligned([("", *self._summaries["ours"]), *summaries])]
        header = ("pair", "only in", "given", "p ours", "p baseline", "strata", "empty cells", "")
        rows = [
            (
                f"{pair['x']} -- {pair['y']}",
                pair["found_by"],
                ", ".join(map(str, pair["given"])),
                f"{pair['p_ours']:.2g}",
                f"{pair['p_baseline']:.2g}",
                pair["n_strata"],
                f"{pair['sparsity']:.0%}",
                ", ".join(filter(None, [_TRUTH[pair.get("in_truth")], report.note(pair["kept_by"])])),
            )
            for pair in self._disputed()
        ]
        if rows:
            lines += ["", "Both tests, given the set by which one side removed the pair:", ""]
            lines += [*report.aligned([header, *rows]), "", _CAVEAT]
        if shared := [f"{pair['x']} -- {pair['y']}" for pair in self._pairs if pair["found_by"] == "both"]:
            lines += ["", "Shared:", *report.aligned(zip_longest(*[iter(shared)] * 3, fillvalue=""))]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        return f"<Comparison: {self._headline()}>"

    def _repr_html_(self) -> str:
        figure = report.illustrated([self._headline()], self.plot(), len(self._pairs))
        return f"{self.summary.round(3).to_html()}{figure}"

    def _headline(self) -> str:
        sides = [pair["found_by"] for pair in self._pairs]
        shared = report.counted(sides.count("both"), "edge")
        ours, baseline = sides.count("ours"), sides.count("baseline")
        return f"{shared} shared, {ours:,} only ours, {baseline:,} only the baseline's."

    def _disputed(self) -> list[Mapping[str, Any]]:
        return [pair for pair in self._pairs if pair["found_by"] != "both"]

    def _table(self, pairs: Any, more: list[str]) -> pd.DataFrame:
        columns = ["x", "y", "found_by", *["in_truth"] * (self._truth is not None), *more]
        frame = pd.DataFrame(
            [[pair.get(name) for name in columns] for pair in pairs], columns=columns, dtype=object
        )
        return frame[["x", "y"]].join(frame.iloc[:, 2:].infer_objects())

    def _document(self) -> dict[str, Any]:
        return {
            "format": "uci-causal comparison",
            "format_version": 1,
            "columns": self.ours.columns,
            "n_rows": self.ours.n_rows,
            "ours": {**self._summaries["ours"], "settings": self.ours.settings},
            "baseline": {**self._summaries["baseline"], "settings": self.baseline.settings},
            "edges": list(self._pairs),
            "warnings": self.warnings,
        }
