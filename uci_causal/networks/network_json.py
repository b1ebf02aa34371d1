"""The JSON format that holds a whole network. `docs/networks.md` describes it."""

import json
from dataclasses import fields
from datetime import time, timedelta
from decimal import Decimal
from math import isinf
from typing import Any

import numpy as np
import pandas as pd

from uci_causal.errors import InputError
from uci_causal.formats.json_text import restored
from uci_causal.formats.network_reader import JSON_FORMAT
from uci_causal.formats.result_json import notice_from_json, notices_as_json
from uci_causal.networks.record import Fitted
from uci_causal.networks.states import States

VERSION = 1
_FROM_TEXT: dict[str, Any] = {
    "float": float,
    "decimal": Decimal,
    "time": time.fromisoformat,
    "timestamp": pd.Timestamp,
    "timedelta": pd.Timedelta,
    "bytes": bytes.fromhex,
}


def as_document(network: Fitted) -> dict[str, Any]:
    return {
        "format": JSON_FORMAT,
        "format_version": VERSION,
        "n_rows": network.n_rows,
        "columns": [
            {item.name: _plain(getattr(states, item.name)) for item in fields(States)}
            | {"parents": parents, "table": table.ravel().tolist()}
            for states, parents, table in zip(network.states, network.parents, network.tables, strict=True)
        ],
        "exclusive": network.exclusive,
        "left_out": _plain(network.left_out),
        "weighted_by": _plain(network.weighted_by),
        "interventions": _plain(network.interventions),
        "file_options": dict(network.file_options),
        **notices_as_json(network.notices),
    }


def parse(text: str, source: str) -> Fitted:
    try:
        document = json.loads(text)
        if document["format_version"] in range(1, VERSION + 1):
            return _fitted(document)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise InputError(
            f"{source} is damaged ({type(error).__name__}: {error}). Save the network again."
        ) from None
    raise InputError(
        f"{source} has format version {document['format_version']!r}, and this release reads networks up to "
        f"version {VERSION}. Upgrade uci-causal."
    )


def _fitted(document: dict[str, Any]) -> Fitted:
    columns = [{"span": []} | column for column in document["columns"]]
    states = tuple(
        States(**{item.name: _value(column[item.name]) for item in fields(States)}) for column in columns
    )
    return Fitted(
        states,
        tuple(tuple(column["parents"]) for column in columns),
        tuple(
            np.array(column["table"], float).reshape(
                [len(states[i].labels) for i in (*column["parents"], child)]
            )
            for child, column in enumerate(columns)
        ),
        document["n_rows"],
        tuple(((a, of_a), (b, of_b)) for (a, of_a), (b, of_b) in document["exclusive"]),
        _value(document["left_out"]),
        _value(document["weighted_by"]),
        _value(document["interventions"]),
        dict(document["file_options"]),
        tuple(map(notice_from_json, document["notices"])),
    )


def _plain(value: Any) -> Any:
    """A name or a label. One of a type that JSON lacks becomes an object, whose key names the type."""
    match value:
        case tuple():
            return list(map(_plain, value))
        case float() if isinf(value):
            return {"float": str(value)}
        case Decimal():
            return {"decimal": str(value)}
        case time():
            return {"time": value.isoformat()}
        case pd.Timestamp():
            return {"timestamp": value.isoformat()}
        case timedelta():
            return {"timedelta": str(pd.Timedelta(value))}
        case bytes():
            return {"bytes": value.hex()}
        case pd.Period():
            return {"period": [str(value), value.freqstr]}
        case pd.Interval():
            return {"interval": _plain((value.left, value.right, value.closed))}
    return value


def _value(plain: Any) -> Any:
    match plain:
        case list():
            return tuple(map(_value, plain))
        case {"period": parts}:
            return pd.Period(*parts)
        case {"interval": parts}:
            return pd.Interval(*_value(parts))
        case dict() if plain.keys() <= _FROM_TEXT.keys():
            ((kind, text),) = plain.items()
            return _FROM_TEXT[kind](text)
    return restored(plain)
