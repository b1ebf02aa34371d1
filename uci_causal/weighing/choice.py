"""The two models side by side, on the best DAG that the scouting met under the model of tables."""

import numpy as np

from uci_causal.knobs import FIRST_COST, HEAD_START, MOST_SAY
from uci_causal.weighing.averaging import Pilot
from uci_causal.weighing.families import Families
from uci_causal.weighing.scores import as_rows
from uci_causal.weighing.scores.regression import Regression
from uci_causal.weighing.scores.tables import Tables


def regression_fits_better(tables: Tables, regression: Regression, pilot: Pilot) -> bool:
    """Compare the evidence for each family, with a bound on any one family's say.

    The regression's own score is no likelihood of these rows, so it cannot stand beside the tables'. It is
    credited with the table's best fit, times the share of the table's χ² that it accounts for.
    """
    families = [(y, list(parents)) for y, parents in enumerate(pilot.parents) if parents]
    if not families:
        return False
    by_tables, half_g, pearson = tables.dependence(as_rows(families))
    explained = np.array([regression.pearson(*family) for family in families])
    fit = half_g * np.minimum(1, explained / np.maximum(1, pearson))
    d = np.array([max(1, regression.sizes[y] * regression.sizes[parents].sum()) for y, parents in families])
    n_parents = np.array([len(parents) for _, parents in families])
    strength = np.exp(np.average(np.log(np.maximum(2, 2 * fit / n_parents)), weights=n_parents))
    g = strength * n_parents / d  # as in `Regression.link_costs`
    by_regression = fit * g / (1 + g) - d / 2 * np.log1p(g)
    says = np.clip(by_regression - by_tables, -MOST_SAY, MOST_SAY)
    return bool(says.sum() + HEAD_START * (n_parents - 1).sum() > 0)


def unseen_by_regression(
    families: Families, regression: Regression, pilot: Pilot, costs: np.ndarray
) -> np.ndarray:
    """[x, y]: for a link that only full tables see, such as an interaction, the evidence that they add."""
    unseen = np.zeros(costs.shape)
    arrows = [(x, y) for y, parents in enumerate(pilot.parents) for x in parents]
    whole = [(y, frozenset(pilot.parents[y])) for _, y in arrows]
    both = whole + [(y, parents - {x}) for (x, _), (y, parents) in zip(arrows, whole, strict=True)]
    by_tables = np.subtract(*np.reshape(families.score_of(both), (2, -1)))
    by_regression = np.subtract(*regression(as_rows([(y, sorted(own)) for y, own in both])).reshape(2, -1))
    # The pilot is one sample, with some links by chance. So these too must pay for a coefficient.
    for (x, y), seen, gain in zip(arrows, by_tables - FIRST_COST, by_regression, strict=True):
        if gain < costs[x, y] and seen > 0:
            unseen[x, y] = unseen[y, x] = seen - gain + costs[x, y]
    return unseen
