"""The false discovery rate of a graph's links: Benjamini and Hochberg's rule over all the pairs.

A link has the p-value of its test, and an unlinked pair counts as p = 1. The conditioning sets were chosen
from the same rows, so the rate is measured and not proved.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from uci_causal.discovery.state import Search
from uci_causal.errors import InputError
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.questions import Finding, Request, Threshold
from uci_causal.options import LEAST_ALPHA
from uci_causal.remedies import named


class Discoveries(NamedTuple):
    tests: dict[Pair, Finding]  # of all the links that were judged
    q_values: dict[Pair, float]  # of those that stay


def control_rate(
    search: Search, requests: Mapping[Pair, Request], tests: Mapping[Pair, Finding]
) -> Discoveries:
    """Each round draws only for the links whose p-value has not yet reached the threshold.

    The threshold falls with each link that fails it. The rounds end at the most links that pass their own.
    """
    rate = search.options.fdr
    assert rate
    tests = {pair: tests[pair] for pair in requests}
    passing = list(requests)
    while passing:
        threshold = rate * len(passing) / search.n_pairs
        _refuse_too_few_draws(search, threshold)
        search.report(f"Testing {len(passing):,} links at {threshold:.2g}")
        unsettled = [pair for pair in passing if tests[pair].p_value > threshold]
        findings = search.experiments.test([requests[pair] for pair in unsettled], Threshold(threshold))
        tests.update(zip(unsettled, findings, strict=True))
        failed = {pair for pair in unsettled if tests[pair].p_value > threshold}
        if not failed:
            break
        passing = [pair for pair in passing if pair not in failed]
    return Discoveries(tests, _q_values(search, {pair: tests[pair].p_value for pair in passing}, rate))


def _q_values(search: Search, p_values: Mapping[Pair, float], rate: float) -> dict[Pair, float]:
    """The other pairs have p = 1, so they only add to the number of tests."""
    from scipy.stats import false_discovery_control  # SciPy is slow to import

    if not p_values:
        return {}
    adjusted = false_discovery_control(list(p_values.values())) * search.n_pairs / len(p_values)
    return dict(zip(p_values, np.minimum(rate, adjusted).tolist(), strict=True))  # the rate undoes rounding


def refuse_unreachable(threshold: float) -> None:
    if threshold < LEAST_ALPHA:
        raise InputError(
            f"{named('fdr')} needs p-values down to {threshold:.2g}, and permutations reach only "
            f"{LEAST_ALPHA:g}. Raise it."
        )


def _refuse_too_few_draws(search: Search, threshold: float) -> None:
    refuse_unreachable(threshold)
    n_draws = search.tester.n_permutations
    if n_draws is not None and (n_draws + 1) * threshold < 1:
        raise InputError(
            f"Among {search.n_pairs:,} pairs, {named('fdr')} needs p-values down to {threshold:.2g}, which "
            f"{n_draws:,} permutations cannot give. Leave out {named('n_permutations')}."
        )
