"""From arguments to the table, its bins and the knowledge."""

import csv
import re
from argparse import Namespace
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import networkx as nx
import pandas as pd

from uci_causal.data.frames import as_frame
from uci_causal.data.reading.decoding import read_text, source_name
from uci_causal.data.reading.table import chosen, read
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.errors import InputError, counted, listing
from uci_causal.examples import Example, load_example
from uci_causal.formats.graph_reader import saved_result
from uci_causal.formats.tetrad import parse_knowledge
from uci_causal.notices import Notice
from uci_causal.options import DESIGN, SAMPLING, Bins, Coding, Ordered, ReadOptions
from uci_causal.remedies import named


@dataclass(frozen=True)
class Input:
    frame: pd.DataFrame
    description: str
    notices: list[Notice]
    truth: "nx.DiGraph[Hashable] | None"


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named options that the user gave."""
    return {name: getattr(arguments, name) for name in names if name in arguments}


def load_input(arguments: Namespace, needed: Sequence[Hashable] | None = None) -> Input:
    """Read the file or example. `needed` spares the notices about columns that go unused."""
    if (arguments.file is None) == ("example" not in arguments):
        ends = ", and then the columns X and Y" if "x" in arguments else ""
        raise InputError(f"Give either a FILE or --example NAME (such as --example child){ends}.")
    options = _read_options(arguments, needed)
    truth = None
    notices: list[Notice] = []
    if arguments.file is None:
        example = _example(arguments)
        frame = example.data[chosen(example.data.columns, options)]
        source = f"the example '{arguments.example}'. {example.credit}"
        if frame.shape == example.data.shape:
            truth = example.truth
    else:
        frame, notices = read(arguments.file, options, _beside(arguments))
        source = f"{source_name(arguments.file)}."
    frame = as_frame(frame.rename(columns=str))
    description = f"Read {counted(len(frame), 'row')} of {counted(frame.shape[1], 'column')} from {source}"
    return Input(frame, description, notices, truth)


def _beside(arguments: Namespace) -> list[Hashable]:
    return list(Coding.of(given(arguments, "weights", *DESIGN)).beside)


def _file_flags(arguments: Namespace) -> dict[str, Any]:
    return given(arguments, *(field.name for field in fields(ReadOptions)))


def _read_options(arguments: Namespace, needed: Sequence[Hashable] | None) -> ReadOptions:
    """Where only some columns are read, those that other flags name are among them."""
    options = ReadOptions(**_file_flags(arguments))
    wanted: list[Hashable]
    if options.columns is not None:
        wanted = list(options.columns)
    elif needed:
        ordered = [name for name in _order_requests(arguments) if name.lower() not in ("none", "false")]
        wanted = [
            *needed,
            *getattr(arguments, "categorical", ()),
            *filter(None, _requests(arguments)),
            *ordered,
        ]
    else:
        return options
    wanted += _beside(arguments)
    if result := saved_result(getattr(arguments, "graph", None)):
        wanted += [name for option in SAMPLING for name in result.study.coding.named_by(option)]
    return replace(options, columns=list(dict.fromkeys(wanted)))


def _example(arguments: Namespace) -> Example:
    ignored = [name for name in _file_flags(arguments) if name not in ("columns", "drop", "no_guess")]
    if ignored:
        raise InputError(
            f"{', '.join(map(named, ignored))} applies to a file, not to --example. Leave it out."
        )
    return load_example(arguments.example)


def _requests(arguments: Namespace) -> dict[str | None, int]:
    """The bins by column; the key None holds the number for all other numeric columns."""
    requests: dict[str | None, int] = {}
    for request in getattr(arguments, "bin_requests", ()):
        name, _, number = request.rpartition("=")
        if not re.fullmatch("[0-9]{1,9}", number) or int(number) < 2:
            raise InputError(f"--bins takes a number from 2 up, or COLUMN=NUMBER, not {request!r}.")
        if requests.setdefault(name or None, int(number)) != int(number):
            raise InputError(f"--bins gives two numbers for {name or 'the measurements'}. Keep one.")
    return requests


def load_bins(arguments: Namespace) -> Bins:
    requests = _requests(arguments)
    if both := [name for name in getattr(arguments, "categorical", ()) if name in requests]:
        raise InputError(f"{listing(both)} is in both --categorical and --bins. Keep it in one.")
    automatic: dict[Any, Any] = {None: "auto"}
    return automatic | requests


def _order_requests(arguments: Namespace) -> dict[str, Any]:
    """`COLUMN` asks for an order, and `COLUMN=a,b,c` gives it. Levels with commas are quoted, as in CSV."""
    requests: dict[str, Any] = {}
    for request in getattr(arguments, "order_requests", ()):
        name, has_levels, levels = request.partition("=")
        order = next(csv.reader([levels], skipinitialspace=True)) if has_levels else True
        if requests.setdefault(name, order) != order:
            raise InputError(f"--ordered gives {name!r} two different orders. Keep one.")
    return requests


def load_order(arguments: Namespace, columns: Sequence[Hashable]) -> Ordered:
    requests = _order_requests(arguments)
    if requests and "ordered" in arguments:
        raise InputError("Both --ordered and --no-ordered are given. Keep one.")
    if not requests:
        return getattr(arguments, "ordered", None)
    if list(requests) in (["none"], ["false"], ["False"]) and not requests.keys() & set(columns):
        return False
    if all(request is True for request in requests.values()):
        return list(requests)
    exclusive = any(request is True for request in requests.values())
    return {str(name): False for name in columns if exclusive} | requests


def load_knowledge(arguments: Namespace, columns: Sequence[Hashable]) -> Knowledge:
    filed = Knowledge()
    if "knowledge_file" in arguments:
        path = arguments.knowledge_file
        filed = parse_knowledge(read_text(path), source_name(path), columns)
    if filed.tiers and "tier" in arguments:
        raise InputError("Both --tier and the knowledge file give tiers. Keep them in one place.")
    return Knowledge(
        required=[*filed.required, *getattr(arguments, "require", ())],
        forbidden=[*filed.forbidden, *getattr(arguments, "forbid", ())],
        linked=getattr(arguments, "link", ()),
        tiers=getattr(arguments, "tier", filed.tiers),
        **given(arguments, "first", "last"),
    )
