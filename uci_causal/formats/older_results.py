"""Results that earlier releases saved are brought up to the present format."""

from collections.abc import Hashable
from typing import Any

from uci_causal.data.coding.coded import by_name
from uci_causal.data.coding.levels import MOST_NUMERIC_LEVELS
from uci_causal.data.study import LABELS, MEASUREMENT, ORDERED, lags_by_name
from uci_causal.discovery.directions import DATA, KNOWLEDGE
from uci_causal.discovery.knowledge import Constraints, Knowledge
from uci_causal.formats.json_text import restored, restored_fields

Document = dict[str, Any]


def upgraded(document: Document) -> Document:
    """Version 5 only adds keys that may be absent."""
    for migrate in (_from_version_1, _from_version_2, _from_version_3)[document["format_version"] - 1 :]:
        document = migrate(document)
    return document


def knowledge_of(document: Document) -> Knowledge:
    """All versions hold it alike."""
    return Knowledge(**restored_fields(document["knowledge"]))


def _from_version_1(document: Document) -> Document:
    """Version 2 only adds to it."""
    notices = [{"kind": "saved", "text": text} for text in document["warnings"]]
    return document | {
        "notices": notices,
        **{key: [] for key in ("collider_scores", "ordered", "near_misses", "crosstabs")},
    }


def _from_version_2(document: Document) -> Document:
    """Version 3 only adds to it. The weighed search had one model."""
    is_weighed = document["settings"]["search"] == "weighed" and document["n_rows"] > 0
    columns = restored(document["columns"])
    known = Constraints(knowledge_of(document), columns)
    edges = []
    for edge in document["edges"]:
        x = columns.index(restored(edge["source"]))
        y = columns.index(restored(edge["target"]))
        edges.append(edge | {"direction_from": KNOWLEDGE if known.directs(x, y) else DATA})
    return document | {"model": "tables" if is_weighed else None, "edges": edges}


def _from_version_3(document: Document) -> Document:
    """Version 4 only adds to it."""
    return document | {"variables": _variables(document)}


def _variables(document: Document) -> list[Document]:
    """Earlier versions have no study, but their settings, orders and notes tell most of it."""
    if not document["n_rows"]:
        return []
    settings = document["settings"]
    columns = by_name(restored(document["columns"]))
    n_bins = _bins(document)
    orders = {restored(row["column"]): row["levels"] for row in document["ordered"]}
    says_order = bool(orders) or settings.get("ordered") is False
    lags = lags_by_name(columns, settings.get("lags"))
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
        in_time = {"origin": origin, "lag": lag} if lag else {"is_steady": bool(lags) and name not in lagged}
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
