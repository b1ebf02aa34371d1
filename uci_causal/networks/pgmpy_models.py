"""To and from pgmpy's `DiscreteBayesianNetwork`."""

from typing import Any

import numpy as np

from uci_causal.formats.network_reader import Node
from uci_causal.networks.record import Fitted


def as_pgmpy(network: Fitted) -> Any:
    from pgmpy.factors.discrete import TabularCPD  # takes seconds
    from pgmpy.models import DiscreteBayesianNetwork

    names = network.names
    model = DiscreteBayesianNetwork()
    model.add_nodes_from(names)
    model.add_edges_from([(names[a], names[b]) for a, b in network.dag.edges])
    for (*parents, child), table in zip(network.families, network.tables, strict=True):
        cpd = TabularCPD(
            names[child],
            network.sizes[child],
            table.reshape(-1, network.sizes[child]).T.copy(),
            evidence=[names[parent] for parent in parents],
            evidence_card=table.shape[:-1],
            state_names={names[column]: list(network.states[column].labels) for column in (child, *parents)},
        )
        model.add_cpds(cpd)
    return model


def nodes_of(model: Any) -> list[Node]:
    """Raises a `ValueError` if the model lacks a table, or its tables disagree on a node's states."""
    model.check_model()
    return [
        Node(cpd.variable, cpd.state_names[cpd.variable], cpd.variables[1:], np.moveaxis(cpd.values, 0, -1))
        for cpd in map(model.get_cpds, model.nodes)
    ]
