"""The command `predict`."""

import sys
from argparse import Namespace
from collections import Counter

import pandas as pd

from uci_causal.cli.inputs import Input, load_input
from uci_causal.cli.running import check_outputs
from uci_causal.data.guesses.values import tick_boxes
from uci_causal.data.reading.interpretation import NOT_TICKED, TICKED
from uci_causal.errors import InputError, listing
from uci_causal.formats.destination import write_atomically
from uci_causal.formats.edge_lists import table_as_csv
from uci_causal.networks.loading import as_network
from uci_causal.networks.network import fitted_behind
from uci_causal.networks.record import Fitted
from uci_causal.notices import Notice
from uci_causal.reports import text

_DIGITS = 6


def run(arguments: Namespace) -> None:
    check_outputs(arguments, [".csv"])
    network = as_network(arguments.network)
    fitted = fitted_behind(network)
    source = _read_as_fitted(arguments, fitted) if arguments.file else load_input(arguments)
    for line in text.warnings(source.notices):
        print(line, file=sys.stderr)
    target = {str(name): name for name in fitted.names}.get(arguments.target, arguments.target)
    chances = network.predict_proba(source.frame, target)
    likeliest = pd.Series(chances.columns[chances.to_numpy().argmax(axis=1)], chances.index)
    chances.columns = [f"P({target}={level})" for level in chances.columns]
    parts = [source.frame, likeliest.rename(f"predicted {target}"), chances.round(_DIGITS)]
    rows = pd.concat(parts, axis=1)
    if twice := rows.columns[rows.columns.duplicated()].tolist():
        raise InputError(
            f"The rows already have {listing(twice)}. Rename those, or leave them out with --drop."
        )
    table = table_as_csv(rows)
    for path in getattr(arguments, "out", ()):
        write_atomically(path, table)
        print(text.wrapped(source.description), f"Wrote {path}", sep="\n")
    if "out" not in arguments:
        print(table.replace("\r\n", "\n"), end="")


def _read_as_fitted(arguments: Namespace, fitted: Fitted) -> Input:
    """The network knows which columns are tick boxes. A few new rows could not show it."""
    boxes = [str(states.name) for states in fitted.states if {TICKED, NOT_TICKED} <= set(states.labels)]
    options = {**fitted.file_options, **vars(arguments)}
    if not boxes:
        options["no_guess"] = [*options.get("no_guess", ()), "tick-boxes"]
    source = load_input(Namespace(**options))
    if "tick-boxes" in options.get("no_guess", ()):
        return source
    for name in (name for name in boxes if name in source.frame):
        is_marked = source.frame[name].notna()
        marks = Counter(["", *source.frame[name][is_marked].astype(str).unique()])
        if not is_marked.any() or (not {TICKED, NOT_TICKED} & set(marks) and tick_boxes({name: marks})):
            source.frame[name] = is_marked.map({True: TICKED, False: NOT_TICKED})
            said = f"{name!r} was read as a tick box, as in the fitted rows: a blank is not ticked."
            source.notices.append(Notice("as fitted", said, (name,)))
    return source
