"""The command `fit`."""

from argparse import Namespace
from dataclasses import replace

from uci_causal.cli.inputs import given
from uci_causal.cli.running import check_outputs, deliver, load_study, on_cluster
from uci_causal.data.reading.absence import listed_markers
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.networks import network_json, summary
from uci_causal.networks.fitting import fit_network
from uci_causal.networks.record import Fitted
from uci_causal.networks.writing import WRITERS


def run(arguments: Namespace) -> None:
    check_outputs(arguments, WRITERS)
    source, plan = load_study(arguments)
    options = [*vars(arguments), *(["knowledge"] if plan.knowledge != Knowledge() else [])]
    with on_cluster(arguments):
        fitted = fit_network(source.frame, getattr(arguments, "graph", None), plan, options, source.notices)
    fitted = _with_reading(fitted, arguments)
    deliver(fitted, WRITERS, summary.as_text, network_json.as_document, source, arguments)


def _with_reading(network: Fitted, arguments: Namespace) -> Fitted:
    """A cell of a later file must mean what it meant in this one."""
    shared, by_column = listed_markers(getattr(arguments, "na", ()), (*network.names, *network.left_out))
    states = [
        replace(states, markers=tuple(sorted({*shared, *by_column.get(states.name, ())})))
        for states in network.states
    ]
    options = given(arguments, "case", "no_guess") | ({"na": shared} if shared else {})
    return replace(network, states=tuple(states), file_options=options)
