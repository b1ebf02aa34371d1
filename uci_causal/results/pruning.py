"""Leaving out links that are too weak to matter."""

from dataclasses import replace

from uci_causal.discovery.outcome import WEAK
from uci_causal.notices import Notice
from uci_causal.results.model import Learned, Link, NearMiss

_FEWEST_COLUMNS = 5  # with fewer, even a chain links half of the pairs


def without_weak_links(result: Learned, min_effect: float | None) -> Learned:
    """The other edges keep their marks: the weak links were still adjusted for."""
    weak = [link for link in result.links if min_effect and _is_weak(result, link, min_effect)]
    if not weak:
        return result
    pairs = {link.edge.pair for link in weak}
    probabilities = result.probabilities
    if probabilities:
        dag = tuple(arrow for arrow in probabilities.dag if frozenset(arrow) not in pairs)
        probabilities = replace(probabilities, dag=dag)
    misses = (NearMiss(link.edge.source, link.edge.target, WEAK, link.evidence) for link in weak)
    return replace(
        result,
        links=tuple(link for link in result.links if link.edge.pair not in pairs),
        near_misses=(*result.near_misses, *misses),
        unseparated=result.unseparated | pairs,
        probabilities=probabilities,
    )


def _is_weak(result: Learned, link: Link, min_effect: float) -> bool:
    """A rule keeps a link because its weakest test misleads, so that test's effect does not count."""
    test = (
        result.marginal_test(*link.edge[:2])
        if link.kept_by in ("rule: weak separator", "rule: opposed strata")
        else link.evidence
    )
    return link.kept_by != "knowledge" and (test.effect_size or 0) < min_effect


def with_notice_if_dense(result: Learned) -> Learned:
    n = len({end for link in result.links for end in link.edge[:2]})
    n_pairs = n * (n - 1) // 2
    if n < _FEWEST_COLUMNS or 2 * len(result.links) <= n_pairs or not result.n_rows:
        return result
    text = (
        f"Most pairs are linked: {len(result.links):,} of {n_pairs:,}. With many rows even faint dependence "
        "is found. Go by their strength; min_effect (--min-effect) leaves out the weak links."
    )
    return replace(result, notices=(*result.notices, Notice("dense", text)))
