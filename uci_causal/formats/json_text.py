"""JSON that a person can read, with column names of any type."""

import json
from datetime import date, datetime
from typing import Any

import numpy as np

from uci_causal.errors import InputError


def dumps(document: Any, *, ascii_only: bool = False) -> str:
    """JSON with one line for each top-level field, or for each record of a list of records."""

    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=ascii_only, allow_nan=False, default=_special)

    def block(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n" + ",\n".join(f"    {compact(item)}" for item in value) + "\n  ]"
        return compact(value)

    lines = ",\n".join(f"  {compact(key)}: {block(value)}" for key, value in document.items())
    return "{\n" + lines + "\n}\n"


def _special(value: Any) -> Any:
    if isinstance(value, date):
        return {"datetime" if isinstance(value, datetime) else "date": value.isoformat()}
    if isinstance(value, np.number | np.bool_):
        return value.item()
    raise InputError(f"The column name {value!r} cannot be saved as JSON. Rename it to text or a number.")


def restored(value: Any) -> Any:
    """Undo what JSON does to names: tuples became lists, and dates objects."""
    if isinstance(value, dict):
        if "datetime" in value:
            return datetime.fromisoformat(value["datetime"])
        return date.fromisoformat(value["date"])
    return tuple(map(restored, value)) if isinstance(value, list) else value


def restored_fields(record: dict[str, Any]) -> dict[str, Any]:
    return {key: restored(value) for key, value in record.items()}
