"""Every part of the default search improves the answer somewhere. `benchmarks/ablation.py` says how much."""

from functools import cache

import pytest

import uci_causal as uc
from benchmarks.ablation import GROUPS, cases_of, on_networks
from benchmarks.parts import PARTS, without


@cache
def with_all_parts(group, number):
    return on_networks([cases_of(group, 0)[number]])


@pytest.mark.parametrize("part", [name for name, part in PARTS.items() if part.samples in GROUPS])
def test_some_known_graph_is_learned_worse_without_it(part):
    group = PARTS[part].samples

    def is_worse(number, case):
        before = with_all_parts(group, number)
        with without(part):
            after = on_networks([case])
        return after["F1"] < before["F1"] or after["Brier"] > before["Brier"]

    assert any(is_worse(*numbered) for numbered in enumerate(cases_of(group, 0)))


@pytest.mark.parametrize("part", [name for name, part in PARTS.items() if part.samples not in GROUPS])
def test_a_real_table_gets_another_answer_without_it(part):
    def answer():
        result = uc.pc(uc.load_example("nhefs").data.head(600), bins="auto", model="tables")
        return set(result.to_dag().edges), result.edges["arrow_probability"].tolist()

    before = answer()
    with without(part):
        assert answer() != before
