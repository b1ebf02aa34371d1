"""The two models side by side, on the best DAG of the pilot run."""

import numpy as np

from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.models import Models
from uci_causal.discovery.averaging.posterior import PilotRun
from uci_causal.discovery.averaging.scores.regression import Regression
from uci_causal.discovery.averaging.scores.tables import as_rows
from uci_causal.graphs.pdag import Pdag


def needs_whole_values(models: Models, pilot: PilotRun) -> bool:
    """Whether a measurement lies between two columns, or measurements make up half of the links' ends."""
    ends = [end for y, parents in enumerate(pilot.parents) for x in parents for end in (x, y)]
    n_links = np.bincount(ends, minlength=len(pilot.parents))[models.is_measured]
    return bool((n_links > 1).any() or 2 * n_links.sum() >= len(ends))


def leaks_through_bins(models: Models, pilot: PilotRun) -> bool:
    """Whether most links lie in a triangle with a binned column. Full tables fit that leak as links."""
    dag = Pdag(len(pilot.parents), [(x, y) for y, parents in enumerate(pilot.parents) for x in parents])
    shared = [dag.adjacent[x] & dag.adjacent[y] for x, y in dag.lines()]
    return 2 * sum(models.is_binned[list(columns)].any() for columns in shared) > len(shared)


def regression_fits_better(models: Models, regression: Regression, pilot: PilotRun) -> bool:
    """Compare the evidence for each family, with a bound on what any one of them counts.

    The regression's own score is no likelihood of these rows, so it cannot stand beside the tables'. It is
    credited with the table's best fit, times the share of the table's χ² that it accounts for.

    Bins hold only a part of a measurement, so a DAG that rests on one decides for the regression.
    """
    families = [(y, list(parents)) for y, parents in enumerate(pilot.parents) if parents]
    if not families:
        return False
    if needs_whole_values(models, pilot) or leaks_through_bins(models, pilot):
        return True
    by_tables, half_g, pearson = models.tables.dependence(as_rows(families))
    explained = np.array([regression.pearson(*family) for family in families])
    fit = half_g * np.minimum(1, explained / np.maximum(1, pearson))
    dof = np.array([regression.dof[parents, y].sum() for y, parents in families])
    n_parents = np.array([len(parents) for _, parents in families])
    strength = np.exp(np.average(np.log(np.maximum(2, 2 * fit / n_parents)), weights=n_parents))
    g = strength * n_parents / dof  # as for the cost of a link
    by_regression = fit * g / (1 + g) - dof / 2 * np.log1p(g)
    evidence = by_regression - by_tables
    return bool(np.clip(evidence, -hyperparameters.MOST_EVIDENCE, hyperparameters.MOST_EVIDENCE).sum() > 0)
