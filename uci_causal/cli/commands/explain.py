"""The command `explain`."""

from argparse import Namespace

from uci_causal.api.graph_result import load
from uci_causal.reports import text


def run(arguments: Namespace) -> None:
    result = load(arguments.file)
    named = {str(name): name for name in result.columns}
    print(text.wrapped(result.explain(*(named.get(name, name) for name in (arguments.x, arguments.y)))))
