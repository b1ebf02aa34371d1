"""The command `explain`."""

from argparse import Namespace

from uci_causal.api.graph_result import wrap
from uci_causal.data.reading.decoding import read_text, source_name
from uci_causal.formats import result_json
from uci_causal.reports import text


def run(arguments: Namespace) -> None:
    result = wrap(result_json.parse(read_text(arguments.file), source_name(arguments.file)))
    named = {str(name): name for name in result.columns}
    print(text.wrapped(result.explain(*(named.get(name, name) for name in (arguments.x, arguments.y)))))
