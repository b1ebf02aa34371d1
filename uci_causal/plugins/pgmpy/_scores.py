"""What pgmpy's metrics need in order to score our estimator."""

from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.base import DAG, PDAG
from pgmpy.metrics import CorrelationScore, get_metrics

from uci_causal.data.coding.coded import CodedData
from uci_causal.errors import InputError
from uci_causal.notices import Notice
from uci_causal.results.arrows import as_dag
from uci_causal.results.model import Learned


def chosen_metric(metric: Any, has_data: bool) -> Any:
    """An instance, from a name or from None."""
    if metric is not None and not isinstance(metric, str):
        return metric
    default = {"requires_data" if has_data else "requires_true_graph": True, "is_default": True}
    if not (kinds := get_metrics(**(default if metric is None else {"name": metric}))):
        usual = "correlation_score" if has_data else "SHD"
        raise InputError(f"pgmpy has no metric named {metric!r}. Try {usual!r}.")
    return kinds[0]()


def pgmpy_dag(arrows: Iterable[tuple[Hashable, Hashable]], columns: Iterable[Hashable]) -> Any:
    dag = DAG(arrows)
    dag.add_nodes_from(columns)
    return dag


def graph_for(metric: Any, graph: Any, result: Learned) -> Any:
    """Most metrics take only a DAG. They get the one that `return_type="dag"` gives."""
    if isinstance(graph, PDAG) and PDAG not in metric.get_tag("supported_graph_types"):
        return pgmpy_dag(as_dag(result).graph.as_arcs().edges, result.columns)
    return graph


def as_truth(graph: Any, columns: Iterable[Hashable]) -> Any:
    """pgmpy wants its own class, with every column as a node."""
    if not isinstance(graph, nx.DiGraph) or isinstance(graph, PDAG):
        return graph
    return pgmpy_dag(graph.edges, [*graph, *columns])


def as_rows(data: CodedData) -> pd.DataFrame:
    """A row for each case, with the levels that the tests saw."""
    codes = data.codes if data.weights is None else data.codes.repeat(data.weights, axis=1)
    columns = {
        name: pd.Categorical.from_codes(np.where(column < n, column.astype(int), -1), range(n))
        for name, column, n in zip(data.names, codes, data.levels.tolist(), strict=True)
    }
    return pd.DataFrame({name: columns[name] for name in data.columns})


def about_score(value: Any, metric: Any, rows: pd.DataFrame, graph: Any) -> list[Notice]:
    """The correlation score rewards only the pairs that a graph leaves wholly unconnected."""
    if not isinstance(metric, CorrelationScore) or metric.return_summary:
        return []
    empty = metric.evaluate(rows, pgmpy_dag((), graph))
    if value > empty or (value > 0 and not graph.edges):
        return []
    text = (
        f"pgmpy's correlation score cannot tell graphs apart here: it gives {value:.2g} to this one, and "
        f"{empty:.2g} to one without edges. It counts only the pairs that no path connects. To choose among "
        "graphs, score them with uci_causal.plugins.pgmpy.held_out_likelihood."
    )
    return [Notice("score", text)]
