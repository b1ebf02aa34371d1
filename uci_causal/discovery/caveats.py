"""What a reader of the graph needs to be told, in words."""

from collections import defaultdict
from collections.abc import Container, Hashable, Iterator, Mapping, Sequence

import numpy as np

from uci_causal.catalogue import TOO_FEW_ROWS
from uci_causal.discovery.directions import DATA, TIME
from uci_causal.discovery.hyperparameters import AGREED, RELIABLE, SURE
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.discovery.outcome import LinkProbability, Outcome
from uci_causal.discovery.pc.orientation import Orientation
from uci_causal.discovery.state import Search, Skeleton, pairs_numbered
from uci_causal.errors import counted, listing
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.questions import Finding, Given
from uci_causal.notices import Notice
from uci_causal.remedies import ORDER_IN_TIME, Remedy

COPIES_COMPETE = "The data may not show which of them a neighbour belongs to."
COPIES_CUT_OFF = "The stable search can cut their neighbours off; the other searches guard against that."
_MOST_LISTED = 6
_MANY_FALSE = 0.2  # the share of false links that deserves a warning


def _some(phrases: Sequence[str]) -> str:
    rest = len(phrases) - _MOST_LISTED
    return "; ".join(phrases[:_MOST_LISTED]) + (f"; and {rest} more" if rest > 0 else "")


def about_columns(unusable: Mapping[int, str], names: Sequence[Hashable]) -> Iterator[Notice]:
    by_reason = defaultdict(list)
    for column, reason in sorted(unusable.items()):
        by_reason[reason].append(names[column])
    for reason, columns in by_reason.items():
        yield Notice(reason, f"Left unlinked, as {reason}: {listing(columns, 30)}.", tuple(columns))


def about_functions(
    functions: Mapping[int, Given], names: Sequence[Hashable], effect: str
) -> Iterator[Notice]:
    phrases = []
    for column, given in functions.items():
        if len(given) > 1 or functions.get(given[0]) != (column,):
            phrases.append(f"{names[column]!r} is a function of {listing(names[z] for z in given)}")
        elif column > given[0]:
            phrases.append(f"{names[column]!r} relabels {names[given[0]]!r}")
    if phrases:
        yield Notice(
            "functions", f"In these rows {_some(phrases)}. {effect}", tuple(names[i] for i in functions)
        )


def about_untested(skeleton: Skeleton, links: Container[Pair], names: Sequence[Hashable]) -> Iterator[Notice]:
    if not len(untested := np.flatnonzero(skeleton.marginal["method"] == TOO_FEW_ROWS)):
        return
    pairs = zip(pairs_numbered(untested), skeleton.marginal["n_rows"][untested].tolist(), strict=True)
    left = [(*pair, n_rows) for pair, n_rows in pairs if pair not in links]
    phrases = [
        f"{names[x]!r} and {names[y]!r} ({counted(n_rows, 'shared row') if n_rows else 'no row has both'})"
        for x, y, n_rows in left
    ]
    if phrases:
        text = f"These pairs could not be tested, so the graph says nothing about them: {_some(phrases)}."
        yield Notice(
            "untested", text, tuple(names[i] for i in sorted({end for row in left for end in row[:2]}))
        )


def about_directions(outcome: Outcome, hidden: bool) -> Iterator[Notice]:
    """A warning if most links are left to the data, and else a note."""
    origins = [support.origin for support in outcome.support.values()]
    n_open = origins.count(DATA)
    if outcome.reliability >= RELIABLE or not n_open:
        return
    shown = "left as circles" if hidden else "shown as plain lines"
    if TIME in origins:
        yield Notice(
            "directions" if 2 * n_open > len(origins) else "undirected",
            f"The data alone cannot direct the {counted(n_open, 'link')} within one step in time. Feedback "
            "within a step, or a lasting trait that was not measured, would mislead it. Such links are "
            f"{shown}.",
        )
    elif 2 * n_open <= len(origins):
        yield Notice(
            "undirected",
            f"What you gave leaves the direction of {counted(n_open, 'link')} open, and the data alone "
            f"cannot settle it. Such links are {shown}.",
        )
    else:
        text = (
            "The data alone cannot tell which way these links run. In tables like this "
            "one, arrows learned from the data are wrong up to half of the time; the links are far surer. "
            f"So such links are {shown}. To direct them, give the order in time with "
        )
        experiment = ", or rows from an experiment with ", Remedy("interventions"), "."
        yield Notice("directions", (text, *ORDER_IN_TIME, *experiment))


def about_tiers(knowledge: Knowledge) -> Iterator[Notice]:
    if len(knowledge.tiers) == 1:
        text = "A single tier orders nothing, because columns in no tier are free. To put its columns before "
        ways = "all others, use ", Remedy("first"), "; to put them after, ", Remedy("last"), "."
        yield Notice("option", (text, *ways))


def about_chains(
    halves: Sequence[Mapping[Pair, LinkProbability]], names: Sequence[Hashable]
) -> Iterator[Notice]:
    """How far the two halves of the chains differ, where the bound on work stopped them.

    It is a warning only if one half is sure of a link or an arrow that the other would not draw.
    """
    if not halves:
        return
    first, second = (
        np.array([(link, forward, link - forward) for link, forward in half.values()]).reshape(-1, 3)
        for half in halves
    )
    gaps = dict(zip(halves[0], np.abs(first - second).max(axis=1).tolist(), strict=True))
    unsteady = sorted((pair for pair in gaps if gaps[pair] > AGREED), key=lambda pair: (-gaps[pair], pair))
    if unsteady:
        could_mislead = ((np.maximum(first, second) >= SURE) & (np.minimum(first, second) < 1 / 2)).any()
        pairs = _some([f"{names[x]!r} and {names[y]!r}" for x, y in unsteady])
        yield Notice(
            "unsteady" if could_mislead else "chains",
            f"The averaging reached its bound on work before its chains agreed. Its two halves differ by "
            f"up to {gaps[unsteady[0]]:.2f} in the probabilities of {pairs}. Take those as rough.",
        )


def about_width(search: Search, n_links: int, n_false: float | None) -> Iterator[Notice]:
    """How many links may be false. `n_false` is None where the p-values cannot tell."""
    if rate := search.options.fdr:
        text = (
            f" keeps the links of which at most {100 * rate:g}% are expected to be false. That rate was "
            "measured in simulations, and is not proved. It assumes that no common cause is hidden, and "
            "that each link's test holds the right columns fixed."
        )
        yield Notice("rate", (Remedy("fdr", rate), text))
    elif n_links and search.is_wide and search.tester.has_data:
        start = f"The {counted(n_links, 'link')} came from {search.n_pairs:,} pairs"
        if n_false is None:
            text = f"{start}, and these p-values cannot tell how many are false. With an exact statistic, "
        elif n_false < 1 / 2:
            text = f"{start}, and hardly any should be false by chance. "
        else:
            text = f"{start}, and about {round(n_false):,} of them may be false. "
        kind = "wide" if n_false is not None and n_false <= _MANY_FALSE * n_links else "false links"
        yield Notice(kind, (text, Remedy("fdr", 0.1), " bounds the share of false links."))


def about_limits(search: Search, skeleton: Skeleton) -> Iterator[Notice]:
    if skeleton.cut_short:
        yield Notice(
            "max_depth",
            (
                Remedy("max_depth", search.options.max_depth),
                " cut the search short: larger conditioning sets might remove more links.",
            ),
        )
    if search.budget.hit_at:
        text = (
            "The search hit its work bound: of the conditioning sets of "
            f"{search.budget.hit_at} or more columns, only the most promising were tried, so some "
            "links may be indirect"
        )
        if search.options.search == "weighed":
            yield Notice("work bound", f"{text} or missed. Use fewer columns.")
        else:
            yield Notice(
                "work bound", (text, ". Set ", Remedy("max_depth"), " to try all sets up to that size.")
            )


def about_knowledge(
    search: Search, tests: Mapping[Pair, Finding], orientation: Orientation
) -> Iterator[Notice]:
    names = search.names
    phrases = [
        f"{names[a]!r} {symbol} {names[b]!r} is required, but a test separates them"
        for symbol, pairs in (("->", search.constraints.required), ("--", search.constraints.linked))
        for a, b in sorted(pairs)
        if tests[min(a, b), max(a, b)].independent
    ]
    for (x, z, y), is_collider in orientation.against_knowledge:
        shape = f"the collider {names[x]!r} -> {names[z]!r} <- {names[y]!r}"
        phrases.append(
            f"the tests point to {shape}, which it rules out"
            if is_collider
            else f"it makes {shape}, which the tests speak against"
        )
    phrases += [
        f"{names[x]!r} and {names[y]!r} are dependent but unlinked, as the one way allowed closes a cycle"
        for x, y in orientation.unorientable
    ]
    if phrases:
        yield Notice("knowledge", f"The data disagree with the knowledge: {_some(phrases)}.")
