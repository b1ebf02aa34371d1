"""The study within a saved result. Its design is among the result's settings."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict
from typing import Any

from uci_causal.data.coding.coded import by_name
from uci_causal.data.coding.levels import MOST_NUMERIC_LEVELS
from uci_causal.data.study import KINDS, LABELS, MEASUREMENT, ORDERED, Study, Variable
from uci_causal.formats.json_text import restored
from uci_causal.options import DESIGN, Coding

Document = dict[str, Any]

_READING = (*DESIGN, "lags", "weights", "missing", "no_guess")  # the settings that a study hands on


def as_records(study: Study) -> list[Document]:
    return [asdict(variable) for variable in study.variables]


def parse(records: list[Document], settings: Mapping[str, Any]) -> Study:
    variables = tuple(Variable(**{key: restored(value) for key, value in row.items()}) for row in records)
    if not {variable.kind for variable in variables} <= set(KINDS):
        raise ValueError("a variable has an unknown kind")
    options = {name: settings[name] for name in _READING if settings.get(name) is not None}
    return Study(Coding(**options), variables)


def from_version_3(document: Document) -> list[Document]:
    """Earlier versions have no study, but their settings, orders and notes tell most of it."""
    if not document["n_rows"]:
        return []
    settings = document["settings"]
    columns = by_name(restored(document["columns"]))
    n_bins = _bins(document)
    orders = {restored(row["column"]): row["levels"] for row in document["ordered"]}
    says_order = bool(orders) or settings.get("ordered") is False
    steps = range(1, (settings.get("lags") or 0) + 1)
    lags: dict[Hashable, tuple[Hashable, int]] = {
        f"{name}[t-{lag}]": (name, lag) for name in columns for lag in steps
    }
    lagged = {lags[name][0] for name in columns if name in lags}
    records = []
    for name in columns:
        origin, lag = lags.get(name, (name, 0))
        if origin in n_bins:
            described = {"kind": MEASUREMENT, "n_bins": n_bins[origin], "order": None}
        elif len(orders.get(name, ())) > MOST_NUMERIC_LEVELS and n_bins:  # so it was declared as labels
            described = {"kind": ORDERED, "order": orders[name], "is_number": False}
        elif name in orders:
            described = {"kind": ORDERED, "order": orders[name]}
        else:
            described = {"kind": LABELS, "order": False if says_order else None}
        in_time = {"origin": origin, "lag": lag} if lag else {"is_steady": bool(steps) and name not in lagged}
        records.append({"name": name, "is_number": True} | described | in_time)
    return records


def _bins(document: Document) -> dict[Hashable, int]:
    bins = restored(document["settings"].get("bins"))
    if not isinstance(bins, int):
        return dict(bins or ())
    notices = [
        notice for notice in document["notices"] if notice["text"].startswith("Cut into quantile bins")
    ]
    return {
        name: bins
        for notice in notices
        for name in restored(notice.get("columns") or document["columns"])
        if notice.get("columns") or repr(name) in notice["text"]
    }
