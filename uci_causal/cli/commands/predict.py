"""The command `predict`."""

import sys
from argparse import Namespace

import pandas as pd

from uci_causal.cli.inputs import load_input
from uci_causal.cli.running import check_outputs
from uci_causal.formats.destination import write_atomically
from uci_causal.formats.edge_lists import table_as_csv
from uci_causal.networks.loading import as_network
from uci_causal.networks.network import fitted_behind
from uci_causal.reports import text

_DIGITS = 6


def run(arguments: Namespace) -> None:
    check_outputs(arguments, [".csv"])
    network = as_network(arguments.network)
    fitted = fitted_behind(network)
    remembered = fitted.file_options if arguments.file else {}
    source = load_input(Namespace(**{**remembered, **vars(arguments)}))
    for line in text.warnings(source.notices):
        print(line, file=sys.stderr)
    target = {str(name): name for name in fitted.names}.get(arguments.target, arguments.target)
    chances = network.predict_proba(source.frame, target)
    likeliest = pd.Series(chances.columns[chances.to_numpy().argmax(axis=1)], chances.index)
    chances.columns = [f"P({target}={level})" for level in chances.columns]
    parts = [source.frame, likeliest.rename(f"predicted {target}"), chances.round(_DIGITS)]
    table = table_as_csv(pd.concat(parts, axis=1))
    for path in getattr(arguments, "out", ()):
        write_atomically(path, table)
        print(text.wrapped(source.description), f"Wrote {path}", sep="\n")
    if "out" not in arguments:
        print(table.replace("\r\n", "\n"), end="")
