"""The main parts of the default search, each on the studies that need it.

`benchmarks/ablation.py` measures all the parts, including those whose gain is too small for a test.
"""

import pytest

from benchmarks.ablation import cases_of, on_networks
from benchmarks.parts import PARTS, without

LEAST_F1 = {  # the mean with the part, which the search does not reach without it
    "the regression": 0.8,
    "choosing a column's features": 0.8,
    "their say in the choice of model": 0.95,
    "refuting by shared measurements": 0.9,
    "keeping links whose test is blind": 0.9,
    "shrinking rare overlaps": 0.9,
    "the number of pairs": 0.75,
    "links by tests alone": 0.95,
    "conditioning on the margin": 0.9,
    "a second try for one of two rivals": 0.9,
    "leaks through bins": 0.8,
}


@pytest.mark.parametrize("part", LEAST_F1)
def test_the_true_links_are_found_with_it_and_not_without(part):
    cases = cases_of(PARTS[part].samples, 0)
    assert on_networks(cases)["F1"] >= LEAST_F1[part]
    with without(part):
        assert on_networks(cases)["F1"] < LEAST_F1[part]


@pytest.mark.parametrize("part", PARTS)
def test_the_ablation_names_only_parts_that_exist(part):
    with without(part):  # patching a name that does not exist raises
        assert PARTS[part].off
