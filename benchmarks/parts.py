"""Every part of the default search, and how to switch it off. The ablation and the tests share this list."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from uci_causal.discovery import hyperparameters
from uci_causal.discovery.averaging.scores.tables import Tables
from uci_causal.discovery.pc.candidates import neighbour_sets
from uci_causal.independence.questions import Threshold


class Part(NamedTuple):
    samples: str  # the group of benchmarks/ablation.py in which it should matter
    off: dict[str, object]  # names within uci_causal, and what replaces them


def _always(value: object) -> object:
    return lambda *_arguments: value


def _fixed_costs(regression, _order, _is_open):
    return hyperparameters.COEFFICIENT_COST * regression.dof.astype(float)


def _all_features(bases, _found):
    return np.array([basis.values.shape[1] for basis in bases])


def _without_bonus(tables, families, fit_all, scored=Tables._scored):
    return scored(tables, families, fit_all)[:, [0, 1, 2, 3, 0]]


def _half_or_more(probabilities, _frequencies):
    return {pair for pair, probability in probabilities.items() if probability >= 1 / 2}


PARTS = {
    "the screen's conditional tests": Part("usual", {"discovery.pc.candidates.SCREEN_DEPTH": 0}),
    "the screen's stricter thresholds": Part(
        "usual", {"discovery.state.Search.stricter": lambda search, _: Threshold(search.options.alpha)}
    ),
    "the plausibility rule": Part("usual", {"discovery.pc.candidates.needed_sets": neighbour_sets}),
    "prior odds from the screen": Part("usual", {"discovery.hyperparameters.SCREENED_OUT": 1.0}),
    "further partners": Part("usual", {"discovery.averaging.parents.n_partners": _always(0)}),
    "parents that interact": Part(
        "interacting", {"discovery.averaging.parents.interacting_parents": _always([])}
    ),
    "their credit in the regression": Part(
        "interacting", {"discovery.averaging.search.credit_for_interactions": _always(0)}
    ),
    "the table model": Part("usual", {"discovery.averaging.search.regression_fits_better": _always(True)}),
    "the ladder of priors": Part("usual", {"discovery.hyperparameters.STRENGTHS": (4.0,)}),
    "the additive prior": Part("usual", {"discovery.averaging.scores.tables.Tables._price": _always(1e9)}),
    "the charge for sparse tables": Part("real", {"discovery.hyperparameters.SPARSE_CHARGE": 0}),
    "the correction for orders": Part(
        "few rows", {"discovery.averaging.families.order_correction": _always(0)}
    ),
    "pruning families": Part("usual", {"discovery.hyperparameters.PRUNING_MARGIN": np.inf}),
    "widening the list of families": Part("usual", {"discovery.averaging.search.widen": _always(None)}),
    "the best DAG of the class": Part(
        "real", {"discovery.averaging.links.best_member": lambda _, arrows, __: sorted(arrows)}
    ),
    "the regression": Part("dense", {"discovery.averaging.search.regression_fits_better": _always(False)}),
    "choosing a column's features": Part(
        "dense", {"discovery.averaging.features._choose_sizes": _all_features}
    ),
    "damping rare levels": Part("rare", {"discovery.hyperparameters.RIDGE": 1e-9}),
    "learning the cost of a link": Part(
        "dense", {"discovery.averaging.scores.regression.Regression.link_costs": _fixed_costs}
    ),
    "the margin for misfit": Part("long", {"discovery.hyperparameters.MISFIT": 0}),
    "whole measurements": Part("measured", {"discovery.averaging.features.is_measured": _always(False)}),
    "their curves": Part("measured", {"discovery.hyperparameters.KNOTS": ()}),
    "their say in the choice of model": Part(
        "bent", {"discovery.averaging.choice.needs_whole_values": _always(False)}
    ),
    "trimming weights": Part("weights", {"discovery.averaging.models.trim": lambda weights: weights}),
    "the effective sample size": Part("series", {"discovery.hyperparameters.TEMPERING": 0}),
    "the exact sum over orders": Part("dense", {"discovery.averaging.posterior.is_narrow": _always(False)}),
    "the screen's say in calibration": Part("usual", {"discovery.averaging.links.screened": _always(None)}),
    "rival links": Part("few rows", {"discovery.averaging.search.likely_links": _half_or_more}),
    "the number of pairs": Part(
        "rare events", {"discovery.evidence.LinkPrior.chance": lambda _, __, p_value: float(p_value <= 0.05)}
    ),
    "each column's own odds": Part("rare events", {"discovery.evidence._dispersion": _always(0)}),
    "links by tests alone": Part(
        "long tails", {"discovery.averaging.confirmation._beyond_the_score": _always(set())}
    ),
    "conditioning on the margin": Part(
        "many levels", {"discovery.averaging.scores.tables.Tables._scored": _without_bonus}
    ),
    "a second try for one of two rivals": Part(
        "habitats", {"discovery.averaging.confirmation._second_tries": _always({})}
    ),
    "leaks through bins": Part("binned", {"discovery.averaging.models._is_binned": _always(False)}),
    "refuting by shared measurements": Part(
        "forks", {"discovery.averaging.confirmation._with_shared_measurements": _always({})}
    ),
    "keeping faint links": Part("dense", {"discovery.averaging.confirmation._faint": _always(set())}),
    "keeping links whose test is blind": Part(
        "split", {"discovery.averaging.confirmation._is_blind": _always(False)}
    ),
    "shrinking rare overlaps": Part("split", {"discovery.hyperparameters.FEW_SHARED": 1e-9}),
    "shrinking directions": Part("ordered in time", {"discovery.directions.reliability": _always(1.0)}),
}


@contextmanager
def without(part: str) -> Iterator[None]:
    with ExitStack() as stack:
        for name, value in PARTS[part].off.items():
            stack.enter_context(patch(f"uci_causal.{name}", value))
        yield
