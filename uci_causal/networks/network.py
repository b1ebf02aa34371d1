"""The public face of a fitted network."""

import os
from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import softmax

from uci_causal.errors import InputError, check_whole
from uci_causal.networks import inference, summary
from uci_causal.networks.pgmpy_models import as_pgmpy
from uci_causal.networks.record import Fitted
from uci_causal.networks.rows import column_of, read_evidence, read_rows, row_weights
from uci_causal.networks.states import UNKNOWN
from uci_causal.networks.writing import WRITERS
from uci_causal.notices import warn
from uci_causal.reports.report import save


class Network:
    """A DAG with a table of probabilities for each column, as `fit` returns it. Printing it gives a summary.

    Its answers are about what is seen, and not about what would follow from an intervention.

    `rows` are raw rows, such as those that it was fitted to. A gap, an absent column and a level that the
    network never saw are unknown, and are summed over.
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted

    @property
    def graph(self) -> "nx.DiGraph[Hashable]":
        """The DAG."""
        names = self._fitted.names
        graph: nx.DiGraph[Hashable] = nx.DiGraph()
        graph.add_nodes_from(names)
        graph.add_edges_from((names[a], names[b]) for a, b in self._fitted.dag.edges)
        return graph

    def query(self, target: Hashable, evidence: Mapping[Any, Any] | None = None) -> pd.Series:
        """The probability of each level of `target`, given a value for each column in `evidence`."""
        column = column_of(self._fitted, target)
        codes, notices = read_evidence(self._fitted, evidence, column)
        warn(notices)
        if self._fitted.has_zeros and np.isneginf(inference.log_likelihood(self._fitted, codes)).any():
            raise InputError(f"The network holds the evidence {evidence!r} to be impossible. Change it.")
        (chances,) = self._chances(codes, column)
        return pd.Series(chances, self._fitted.states[column].index, name="probability")

    def predict_proba(self, rows: Any, target: Hashable) -> pd.DataFrame:
        """The probability of each level of `target`, given whatever else each row holds."""
        column = column_of(self._fitted, target)
        new = read_rows(self._fitted, rows, column)
        warn(new.notices)
        return pd.DataFrame(
            self._chances(new.codes, column), new.frame.index, self._fitted.states[column].index
        )

    def predict(self, rows: Any, target: Hashable) -> pd.Series:
        """The likeliest level of `target`, given whatever else each row holds."""
        column = column_of(self._fitted, target)
        new = read_rows(self._fitted, rows, column)
        warn(new.notices)
        likeliest = self._chances(new.codes, column).argmax(axis=1)
        return pd.Series(self._fitted.states[column].index[likeliest], new.frame.index, name=target)

    def impute(self, rows: Any) -> pd.DataFrame:
        """A copy of the rows, with the likeliest level in each gap; for a bin, its median.

        Causes are filled first, and each value counts for the next, so that those of one row fit together.
        """
        new = read_rows(self._fitted, rows)
        warn(new.notices)
        filled = new.frame.copy()
        for column in (column for column in self._fitted.causes_first if column in new.names):
            states = self._fitted.states[column]
            values = filled[new.names[column]]
            if (is_gap := states.gaps(values)).any():
                codes = self._chances(new.codes[:, is_gap], column)[:, : states.n_values].argmax(axis=1)
                new.codes[column, is_gap] = codes
                filled[new.names[column]] = states.filled(values, is_gap, codes)
        return filled

    def simulate(self, n: int, seed: int = 0) -> pd.DataFrame:
        """Draw `n` new rows. A binned column gets the median of its bin."""
        rng = np.random.default_rng(check_whole("seed", seed, 0))
        codes = inference.sample(self._fitted, check_whole("n", n, 1), rng)
        columns = zip(self._fitted.states, codes, strict=True)
        return pd.DataFrame({states.name: states.values(drawn) for states, drawn in columns})

    def score(self, rows: Any) -> float:
        """The mean log-likelihood of the rows' known values, in nats. Counts and weights apply."""
        new = read_rows(self._fitted, rows)
        warn(new.notices)
        weights = row_weights(self._fitted, new.frame)
        likelihoods = inference.log_likelihood(self._fitted, new.codes[:, weights > 0])
        return float(np.average(likelihoods, weights=weights[weights > 0]))

    def to_pgmpy(self) -> Any:
        """A `DiscreteBayesianNetwork` with the same names, levels and tables."""
        return as_pgmpy(self._fitted)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .json, which loses nothing; or for other programs .bif, .net, or XMLBIF as .bifxml."""
        save(self._fitted, path, WRITERS)

    def _chances(self, codes: np.ndarray, column: int) -> np.ndarray:
        log_joint = inference.log_joint(self._fitted, codes, column)
        for row in np.flatnonzero(np.isneginf(log_joint).all(axis=1))[:1]:
            known = zip(self._fitted.states, codes[:, row], strict=True)
            values = {states.name: states.labels[code] for states, code in known if code != UNKNOWN}
            raise InputError(
                f"The network holds the row {values!r} to be impossible. Correct it, or drop it."
            )
        return np.asarray(softmax(log_joint, axis=1))

    def __str__(self) -> str:
        return summary.as_text(self._fitted)

    def __repr__(self) -> str:
        return f"<Network: {summary.headline(self._fitted)}>"


def fitted_behind(network: Network) -> Fitted:
    return network._fitted
