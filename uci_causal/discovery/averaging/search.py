"""The default search. Tests propose and confirm the links, and the likelihood chooses among them."""

import numpy as np

from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.chains import Chains
from uci_causal.discovery.averaging.choice import regression_fits_better
from uci_causal.discovery.averaging.confirmation import confirm
from uci_causal.discovery.averaging.families import Families, ListedFamilies, RegressionFamilies
from uci_causal.discovery.averaging.links import (
    calibrate,
    likely_links,
    orient_links,
)
from uci_causal.discovery.averaging.models import Models
from uci_causal.discovery.averaging.parents import candidate_families, credit_for_interactions, open_pairs
from uci_causal.discovery.averaging.posterior import average, pilot_run, widen
from uci_causal.discovery.averaging.summary import summarise
from uci_causal.discovery.outcome import Outcome
from uci_causal.discovery.pc.candidates import best_sets
from uci_causal.discovery.pc.skeleton import as_found, link_dependent_pairs, thin
from uci_causal.discovery.state import Search, Skeleton


def screen_and_average(search: Search, models: Models) -> Outcome:
    """The steps are those of docs/method.md."""
    # 1. Screen
    screen = screen_pairs(search.on_strata())
    # 2. Choose candidate parents
    candidates = candidate_families(search, models, screen)
    # 3. Choose a model
    search.report(f"Weighing the graphs around {len(screen.weakest):,} links")
    chains = Chains(models.workers, candidates.candidates)
    families = choose_model(search, models, screen, candidates, chains)
    # 4. Average
    posterior = average(families, chains, search.compelled)
    # 5. Calibrate
    probabilities = calibrate(search, screen, families.model, posterior.frequencies)
    likely = orient_links(search, posterior, likely_links(probabilities, posterior.frequencies))
    # 6. Confirm
    search.report(f"Confirming {len(likely.dag):,} links")
    confirmation = confirm(search, screen, families, likely, probabilities)
    # 7. Orient, and 8. account for the other pairs
    return summarise(search, screen, posterior, likely, confirmation)


def screen_pairs(search: Search) -> Skeleton:
    """Test every pair, and the dependent ones again given a few neighbours, by approximate p-values."""
    screen = link_dependent_pairs(search, search.first_threshold()._replace(provisional=True))
    later = search.stricter(hyperparameters.LATER_THRESHOLD)._replace(provisional=True)
    thin(search, screen, later, best_sets, as_found)
    return screen


def choose_model(
    search: Search, models: Models, screen: Skeleton, listed: ListedFamilies, chains: Chains
) -> Families:
    """The families to average over, under the model that fits a pilot run's best DAG better."""
    pilot = pilot_run(listed, chains)
    regression = models.regression if not search.options.fits_tables else None
    if regression is None or not regression_fits_better(models, regression, pilot):
        widen(listed, pilot, chains)
        return listed
    is_open = open_pairs(search, screen) & ~search.constraints.banned
    costs = regression.link_costs(pilot.order, is_open)
    costs -= credit_for_interactions(regression, listed, pilot, screen, costs)
    for x, y in search.constraints.imposed:
        costs[x, y] = costs[y, x] = -hyperparameters.REQUIRED
    return RegressionFamilies(regression, np.where(is_open, costs, np.inf), search.constraints.required)
