"""`load`: a saved result comes back as what it was."""

import os
from typing import Any

from uci_causal.analysis.stability import Stability
from uci_causal.data.decoding import read_text, source_name
from uci_causal.learning import PCResult
from uci_causal.output import native


def load(path: str | os.PathLike[str]) -> PCResult:
    """Read what `save` wrote as .json: the result of `pc`, or that of `bootstrap`."""
    return native.parse(read_text(path), source_name(path), _result)


def _result(document: dict[str, Any]) -> PCResult:
    fields = native.fields_of(document)
    return Stability._read(fields, document["stability"]) if "stability" in document else PCResult(**fields)
