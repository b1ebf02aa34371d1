"""The skeleton search in batches: start from all pairs, and remove those that some set separates.

`stable.py` has the same search as a plain loop.
"""

from collections.abc import Callable
from itertools import count

import numpy as np

from uci_causal.catalogue import TOO_FEW_ROWS
from uci_causal.discovery.pc.stable import pc_stable
from uci_causal.discovery.state import MARGINAL, Search, Skeleton, pair_number
from uci_causal.graphs.pdag import Pdag
from uci_causal.independence.external import ExternalTester
from uci_causal.independence.questions import Finding, Given, Request, Threshold

ROWS_PER_FIXING_STRATUM = 5  # in smaller strata a column is easily constant by chance
_DRAWS_PER_TEST = 4  # this many permutations cost about as much as counting for one test

Sets = Callable[[Search, Skeleton, int], list[Request]]
Review = Callable[[Search, Skeleton, Request, Finding, Threshold], Finding]
_LEAST_NATS = 8.0  # with less information than this, a rare level is easily fixed by chance
_MOST_ARGUMENTS = 4  # more leave the strata too small to tell


def thin(search: Search, skeleton: Skeleton, threshold: Threshold, sets: Sets, review: Review) -> None:
    """Round k tries all links at once, given k of the neighbours that they had when it began."""
    for size in count(1):
        if not (requests := sets(search, skeleton, size)):
            return
        if search.options.max_depth is not None and size > search.options.max_depth:
            skeleton.cut_short = True
            return
        search.report(f"Conditioning on {size}: {len(skeleton.weakest):,} links left")
        if not (requests := search.budget.fit(requests)):
            return
        findings = search.tester.separate(requests, threshold)
        search.budget.spend(sum(found.n_tests + found.n_draws / _DRAWS_PER_TEST for found in findings))
        for request, found in zip(requests, findings, strict=True):
            _apply(search, skeleton, request, review(search, skeleton, request, found, threshold))


def thin_by_oracle(search: Search, skeleton: Skeleton, oracle: ExternalTester) -> None:
    """Run the plain loop on a user's own oracle, and record what it found."""
    pairs = [(x, y) for x, y in np.argwhere(np.triu(search.testable)).tolist()]
    required = search.constraints.imposed
    search.report(f"Conditioning on neighbours: {len(skeleton.weakest):,} links left")
    sets, skeleton.cut_short = pc_stable(pairs, oracle.independent, search.options.max_depth, required)
    requests = [Request.given(x, y, given) for (x, y), given in sets.items() if given]
    for request, found in zip(requests, oracle.separate(requests, None), strict=True):
        _apply(search, skeleton, request, found)


def as_found(search: Search, skeleton: Skeleton, request: Request, found: Finding, _: Threshold) -> Finding:
    """PC-stable: what a round removes does not affect that round."""
    return found


def among_remaining(
    search: Search, skeleton: Skeleton, request: Request, found: Finding, threshold: Threshold
) -> Finding:
    """Links are settled weakest first. Ask again if a separating set has lost its links meanwhile."""
    x, y, size, first, second, check, _ = request
    near_x = skeleton.adjacent[x]
    near_y = skeleton.adjacent[y]
    if not found.independent or near_x.issuperset(found.given) or near_y.issuperset(found.given):
        return found
    first = tuple([z for z in first if z in near_x])
    second = tuple([z for z in second if z in near_y])
    if max(len(first), len(second)) < size:
        return Finding.untested()
    return search.tester.separate([Request(x, y, size, first, second, check)], threshold)[0]


def link_dependent_pairs(search: Search, threshold: Threshold) -> Skeleton:
    """Test every pair given nothing."""
    n = len(search.testable)
    search.report(f"Testing the pairs of {n:,} columns")
    strength = np.zeros((n, n), np.float32)  # rounded, so that the order of summation cannot matter
    skeleton = Skeleton([set() for _ in range(n)], np.zeros(n * (n - 1) // 2, MARGINAL), strength)
    for x, y in sorted(search.constraints.imposed):
        skeleton.link(x, y, Finding.untested())
    for pairs, findings, objections in search.tester.scan(
        np.argwhere(np.triu(search.testable)).astype(np.int32), threshold
    ):
        skeleton.marginal[pair_number(pairs[:, 0], pairs[:, 1])] = findings[list(MARGINAL.names or ())]
        keep = findings["independent"] == 0
        # Two tails: the least p-value that these rows allow is about twice the least chance of a table.
        powerless = pairs[~keep & (2 * findings["least_p"] > threshold.alpha)]
        skeleton.marginal["method"][pair_number(powerless[:, 0], powerless[:, 1])] = TOO_FEW_ROWS
        if search.constraints.imposed:
            keep |= [search.constraints.imposes(x, y) for x, y in pairs.tolist()]
        pairs = pairs[keep]
        findings = findings[keep]
        # Bias-corrected mutual information.
        information = (findings["half_g"] - findings["dof"] / 2) / np.maximum(1, findings["n_rows"])
        strength[pairs[:, 0], pairs[:, 1]] = strength[pairs[:, 1], pairs[:, 0]] = information
        for (x, y), found in zip(pairs.tolist(), Finding.each(findings, objections[keep]), strict=True):
            skeleton.link(x, y, found)
            skeleton.first[x, y] = found
        for side, other in enumerate(("y_levels", "x_levels")):
            fixed = (findings["n_cells"] == findings[other]) & (2 * findings[other] <= findings["n_rows"])
            skeleton.functions += [
                (pair[side], (pair[1 - side],)) for pair in pairs[fixed & (findings["n_rows"] > 0)].tolist()
            ]
    return skeleton


def _apply(search: Search, skeleton: Skeleton, request: Request, found: Finding) -> None:
    x = request.x
    y = request.y
    if (found.x_fixed or found.y_fixed) and found.n_rows >= ROWS_PER_FIXING_STRATUM * found.n_strata > 0:
        skeleton.functions += [
            (end, found.given) for end, fixed in ((x, found.x_fixed), (y, found.y_fixed)) if fixed
        ]
    if found.independent and not search.constraints.imposes(x, y):
        skeleton.unlink(x, y)
        skeleton.separations[x, y] = found
    elif found.n_tests and (found.independent or found.weakness() > skeleton.weakest[x, y].weakness()):
        skeleton.weakest[x, y] = found


def find_functions(search: Search, skeleton: Skeleton, graph: Pdag) -> dict[int, Given]:
    """Each such column with the smallest set seen to fix it: during the search, or its parents."""
    met = list(skeleton.functions)
    families = [
        (column, given)
        for column, parents in enumerate(graph.parents)
        if search.tester.has_data
        and 2 <= len(given := tuple(sorted(parents | graph.undirected[column]))) <= _MOST_ARGUMENTS
    ]
    requests = [Request.given(column, given[0], given) for column, given in families]
    for (column, given), found in zip(families, search.tester.separate(requests, None), strict=True):
        if found.n_rows >= ROWS_PER_FIXING_STRATUM * found.n_strata > 0 and (found.x_fixed and found.y_fixed):
            met.append((column, given))
    informative = {
        end for pair, found in skeleton.first.items() if found.half_g >= _LEAST_NATS for end in pair
    }
    smallest: dict[int, Given] = {}
    met = sorted(set(met), key=lambda item: (item[0], len(item[1]), item[1]))
    # A test in the search saw only the rows in which its other end has a value. So count again without it.
    requests = [Request.given(column, given[0], given) for column, given in met]
    for (column, given), found in zip(met, search.tester.on_strata().separate(requests, None), strict=True):
        if column in informative and found.x_fixed and found.y_fixed:
            smallest.setdefault(column, given)
    return smallest
