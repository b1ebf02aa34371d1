"""`load`: a saved result or network."""

import os
from collections.abc import Sequence
from typing import Any

from uci_causal.api.graph_result import wrap
from uci_causal.data.reading.decoding import read_text, source_name
from uci_causal.errors import InputError
from uci_causal.formats import network_reader, result_json
from uci_causal.formats.network_reader import Node
from uci_causal.networks import network_json
from uci_causal.networks.network import Network
from uci_causal.networks.pgmpy_models import nodes_of
from uci_causal.networks.record import Fitted
from uci_causal.networks.states import States

_ROUNDING = 0.02  # by which a row of another program's table may miss a sum of 1


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote as .json: a `PCResult`, a `Stability`, an `FCIResult` or a `Network`.

    A BIF, XMLBIF or NET file of any program gives a `Network` too.
    """
    text = read_text(path)
    source = source_name(path)
    return parse_network(text, source) or wrap(result_json.parse(text, source))


def as_network(given: Any) -> Network:
    """From a network, the path of one, or pgmpy's `DiscreteBayesianNetwork`."""
    if isinstance(given, Network):
        return given
    if isinstance(given, str | os.PathLike):
        if network := parse_network(read_text(given), source_name(given)):
            return network
        raise InputError(
            f"{source_name(given)} holds no network. Give a .json that fit wrote, or BIF, XMLBIF or NET."
        )
    if not hasattr(given, "get_cpds"):
        raise InputError(f"A network must be a Network, a file or a pgmpy model, not {type(given).__name__}.")
    try:
        return _of_nodes(nodes_of(given))
    except (ValueError, AttributeError) as error:
        raise InputError(f"The pgmpy model is no discrete network with all its tables ({error}).") from None


def parse_network(text: str, source: str) -> Network | None:
    """None if the text is of another kind."""
    if network_reader.recognises(text):
        try:
            return _of_nodes(network_reader.nodes(text, source))
        except InputError:
            raise
        except ValueError as error:
            raise InputError(
                f"{source} is no valid network: {error}. Correct it, or save it again."
            ) from None
    return Network(network_json.parse(text, source)) if network_reader.recognises_ours(text) else None


def _of_nodes(nodes: Sequence[Node]) -> Network:
    numbers = {node.name: column for column, node in enumerate(nodes)}
    tables = []
    for node in nodes:
        totals = node.table.sum(axis=-1, keepdims=True)
        tables.append(node.table / totals if abs(totals - 1).max() <= _ROUNDING else node.table)
    states = tuple(States(node.name, tuple(node.levels)) for node in nodes)
    parents = tuple(tuple(numbers[parent] for parent in node.parents) for node in nodes)
    return Network(Fitted(states, parents, tuple(tables)))
