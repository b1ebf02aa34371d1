"""Why two columns are linked, or why they are not, in words."""

from collections.abc import Hashable

from uci_causal.catalogue import METHODS, UNTESTED
from uci_causal.results.model import Learned, Link

_OVERRULED = "Kept by a rule, not by a test. The test {test}, would have removed the link, but "
_REASONS = {
    "test": "Every test found them dependent. The weakest was {test}.",
    "rule: weak separator": (
        f"{_OVERRULED}a member of that set tells no more about one end than the other end does."
    ),
    "rule: opposed strata": (
        f"{_OVERRULED}they are strongly dependent within the strata, in directions that cancel."
    ),
    "rule: restored": (
        "Restored by a rule. The test {removal}, removed the link, but they are dependent given the "
        "parents of one of them. The weakest such test was {test}."
    ),
    "knowledge": "Imposed by the knowledge, not by a test. The weakest test was {test}.",
}


def explain(result: Learned, x: Hashable, y: Hashable) -> str:
    if link := result.linked.get(frozenset((x, y))):
        return f"{link.edge}: linked. {why_linked(result, link)}"
    return f"{x} and {y}: {why_apart(result, x, y)}"


def why_linked(result: Learned, link: Link) -> str:
    edge = link.edge
    sentences = [_REASONS[link.kept_by].format(test=link.evidence, removal=result.separation(*edge[:2]))]
    if not edge.directed:
        sentences.append("The direction is undecided.")
    sentences += [
        f"The collider {x} -> {z} <- {y} conflicts with others and was not oriented."
        for x, z, y in result.conflicts
        if edge.pair in ({x, z}, {y, z})
    ]
    return " ".join(sentences)


def why_apart(result: Learned, x: Hashable, y: Hashable) -> str:
    test = result.separation(x, y)
    if frozenset((x, y)) in result.unseparated:
        reason = "They are dependent, but the one direction that the knowledge allows would close a cycle."
    elif test.p_method == METHODS[UNTESTED]:
        reason = "Never tested: the knowledge forbids the link, or one of them is constant, empty or ID-like."
    else:
        reason = f"Separated {test}."
        if test.p_value is not None and test.p_value <= result.settings["alpha"]:
            reason += " That is below alpha, but short of the stricter bar of the search."
    return f"not linked. {reason}"
