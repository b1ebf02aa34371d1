"""The skeleton search: start from all pairs, and remove those that some set separates."""

import numpy as np

from uci_causal.discovery.candidates import requests_for
from uci_causal.discovery.state import MARGINAL, Search, Skeleton, pair_number
from uci_causal.independence.queries import Finding, Request


def find_skeleton(search: Search) -> Skeleton:
    skeleton = _first_round(search)
    level, depth = search.later_level, 1
    while requests := requests_for(search, skeleton, depth):
        if search.options.max_depth is not None and depth > search.options.max_depth:
            skeleton.cut_short = True
            break
        search.report(f"Conditioning on {depth}: {len(skeleton.weakest):,} links left")
        if not (requests := search.budget.fit(requests)):
            break
        # All links are tried at once, on the neighbours that they had when the round began. That
        # is PC-stable. The ranked search then goes through them weakest first, and asks again
        # where a set has lost its links in the meantime.
        for request, found in zip(requests, search.judge.separate(requests, level), strict=True):
            search.budget.spend(found.n_tests + found.n_draws / 4)
            near_x, near_y = skeleton.adjacent[request.x], skeleton.adjacent[request.y]
            stale = found.independent and not (
                near_x.issuperset(found.given) or near_y.issuperset(found.given)
            )
            if search.ranked and stale:
                first = tuple(z for z in request.first if z in near_x)
                second = tuple(z for z in request.second if z in near_y)
                (found,) = search.judge.separate([request._replace(first=first, second=second)], level)
            _apply(search, skeleton, request, found)
        depth += 1
    return skeleton


def _first_round(search: Search) -> Skeleton:
    """Test every pair given nothing."""
    n = len(search.testable)
    search.report(f"Testing the pairs of {n:,} columns")
    strength = np.zeros((n, n), np.float32)  # rounded, so that the order of summation cannot matter
    skeleton = Skeleton([set() for _ in range(n)], np.zeros(n * (n - 1) // 2, MARGINAL), strength)
    for x, y in search.constraints.required:
        skeleton.link(x, y, Finding.untested())
    for pairs, findings in search.judge.scan(np.argwhere(np.triu(search.testable)), search.first_level):
        skeleton.marginal[pair_number(pairs[:, 0], pairs[:, 1])] = findings[list(MARGINAL.names or ())]
        keep = findings["independent"] == 0
        if search.constraints.required:
            keep |= [search.constraints.imposes(x, y) for x, y in pairs.tolist()]
        pairs, findings = pairs[keep], findings[keep]
        # Bias-corrected mutual information.
        information = (findings["half_g"] - findings["dof"] / 2) / np.maximum(1, findings["n_rows"])
        strength[pairs[:, 0], pairs[:, 1]] = strength[pairs[:, 1], pairs[:, 0]] = information
        for (x, y), found in zip(pairs.tolist(), Finding.each(findings), strict=True):
            skeleton.link(x, y, found)
            skeleton.first[x, y] = found
        for side, other in enumerate(("y_levels", "x_levels")):
            fixed = (findings["n_cells"] == findings[other]) & (2 * findings[other] <= findings["n_rows"])
            skeleton.functions += [
                (pair[side], (pair[1 - side],)) for pair in pairs[fixed & (findings["n_rows"] > 0)].tolist()
            ]
    return skeleton


def _apply(search: Search, skeleton: Skeleton, request: Request, found: Finding) -> None:
    x, y = request.x, request.y
    if (found.x_fixed or found.y_fixed) and found.n_rows >= 5 * found.n_strata > 0:
        skeleton.functions += [
            (end, found.given) for end, fixed in ((x, found.x_fixed), (y, found.y_fixed)) if fixed
        ]
    if found.independent and not search.constraints.imposes(x, y):
        skeleton.unlink(x, y)
        skeleton.separations[x, y] = found
    elif found.n_tests and (found.independent or found.weakness() > skeleton.weakest[x, y].weakness()):
        skeleton.weakest[x, y] = found
