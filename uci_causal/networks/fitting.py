"""`fit`: from a table, and perhaps a graph, to a network."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from uci_causal.api.graph_result import learned_behind
from uci_causal.api.learn import learn
from uci_causal.api.plan import Plan, Progress
from uci_causal.data.coding.encoding import Dataset
from uci_causal.discovery.knowledge import held_fixed
from uci_causal.errors import InputError
from uci_causal.formats.graph_reader import read_graph, saved_result
from uci_causal.independence.tester import Tester
from uci_causal.networks.dags import about_learned, drawn_dag, learned_dag
from uci_causal.networks.missed import about_missed, missed_arrows
from uci_causal.networks.network import Network
from uci_causal.networks.record import Fitted
from uci_causal.networks.tables import fit_tables
from uci_causal.notices import Notice, warn
from uci_causal.options import SearchOptions, TestOptions, declarations
from uci_causal.remedies import named

_OF_SEARCHES = [item.name for group in (SearchOptions, TestOptions) for item in declarations(group)]


def fit(data: Any, graph: Any = None, *, progress: Progress = False, **options: Any) -> Network:
    """Fit a Bayesian network: a table of probabilities for each column, given its parents in a DAG.

    Args:
        graph: Anything that `check` reads, or a result, whose design and kinds of column then hold.
            Without one, a DAG is learned.
        progress, options: As in `pc`, but by default measurements are cut into bins and `model` is
            "tables". `lags` is refused, and so are the options of a search if a graph is given.

    Example:
        >>> import uci_causal as uc
        >>> network = uc.fit(uc.load_example("berkeley").data)
        >>> network.query("admission", {"department": "A"}).round(2).tolist()
        [0.64, 0.36]
    """
    given = {name: value for name, value in options.items() if value is not None}
    plan = Plan.of_keywords({"bins": "auto"} | given, progress=progress)
    fitted = fit_network(data, graph, plan, list(given))
    warn(fitted.notices)
    return Network(fitted)


def fit_network(
    data: Any, graph: Any, plan: Plan, given: Sequence[str], notices: Sequence[Notice] = ()
) -> Fitted:
    """`given` names the options that the caller set, and `notices` are those of reading the file."""
    graph = learned_behind(graph)
    result = saved_result(graph)
    if plan.coding.lags or (result and result.study.coding.lags):
        raise InputError(
            f"A network reads each row alone, so {named('lags')} cannot carry over. Add the earlier values "
            "as columns of their own, and learn the graph from those."
        )
    table = Dataset.of(data, plan.test.reading(plan.coding), result.study if result else None, notices)
    if graph is None:
        if "model" not in given and plan.search.search == "weighed":
            plan = replace(plan, search=replace(plan.search, model="tables"))
        coded = table.encode(held=held_fixed(plan.knowledge, table.columns()))
        result = learn(Tester(coded, plan.test), plan)
        arrows = learned_dag(result)
        missed = [] if "fdr" in given else missed_arrows(result, coded, arrows)
        arrows += missed
        said = [*result.notices, *about_learned(result, arrows), *about_missed(missed)]
    else:
        if unused := [name for name in given if name in (*_OF_SEARCHES, "knowledge") and name != "seed"]:
            raise InputError(
                f"The graph is given, so there is no search to use {named(*unused)}. Leave one out."
            )
        marked = read_graph(result or graph, table.names(), "graph")
        arrows, of_graph = drawn_dag(marked, result, table)
        held = held_fixed(result.knowledge, table.columns()) if result else [cause for cause, _ in arrows]
        coded = table.encode(held=held)
        said = [*coded.notices, *of_graph]
    return fit_tables(coded, table.frame, arrows, plan.test.seed, said)
