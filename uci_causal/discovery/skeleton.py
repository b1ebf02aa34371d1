"""The skeleton search: start from all pairs, and remove those that some set separates."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from uci_causal.discovery.budget import Budget
from uci_causal.discovery.knowledge import Constraints
from uci_causal.discovery.options import SearchOptions
from uci_causal.graphs.pdag import Pair
from uci_causal.independence.catalogue import SCEPTICAL, TRUSTING, WARY
from uci_causal.independence.queries import Finding, Given, Judge, Level, Request

MARGINAL = np.dtype([("p_value", "f8"), ("effect_size", "f8"), ("n_rows", "i4"), ("method", "i1")])
_STRONG_Z = 8.0  # the ranked search questions the separation of a pair this strongly dependent


def pair_number(x: int | np.ndarray, y: int | np.ndarray) -> int | np.ndarray:
    """Where the pair x < y lies in (0, 1), (0, 2), (1, 2), (0, 3), …"""
    return y * (y - 1) // 2 + x


@dataclass
class Skeleton:
    """The state of a search. Pairs are (x, y) with x < y."""

    adjacent: list[set[int]]
    marginal: np.ndarray  # each pair's test given nothing, by `pair_number`
    first: dict[Pair, Finding] = field(default_factory=dict)  # that test in full, if dependent
    weakest: dict[Pair, Finding] = field(default_factory=dict)  # of the pairs that are linked
    separations: dict[Pair, Finding] = field(default_factory=dict)  # by a set that is not empty
    restored: set[Pair] = field(default_factory=set)
    functions: list[tuple[int, Given]] = field(default_factory=list)  # a column, and what fixes it
    cut_short: bool = False  # by max_depth

    def link(self, x: int, y: int, finding: Finding) -> None:
        self.adjacent[x].add(y)
        self.adjacent[y].add(x)
        self.weakest[min(x, y), max(x, y)] = finding

    def unlink(self, x: int, y: int) -> None:
        self.adjacent[x].remove(y)
        self.adjacent[y].remove(x)
        del self.weakest[min(x, y), max(x, y)]

    def separating_set(self, x: int, y: int) -> Given | None:
        """For a pair that is not linked. None if no test separated it."""
        if (x, y) in self.separations:
            return self.separations[x, y].given
        return () if (x, y) not in self.first and self.marginal["method"][pair_number(x, y)] else None


@dataclass(frozen=True)
class Search:
    """What every step of one run needs."""

    judge: Judge
    options: SearchOptions
    constraints: Constraints
    testable: np.ndarray  # [x, y]: whether the pair may be tested, and so linked
    budget: Budget
    report: Callable[[str], None]

    @classmethod
    def of(
        cls,
        judge: Judge,
        options: SearchOptions,
        constraints: Constraints,
        unusable: Collection[int],
        report: Callable[[str], None],
    ) -> "Search":
        testable = ~(constraints.banned & constraints.banned.T)
        np.fill_diagonal(testable, False)
        testable[list(unusable)] = testable[:, list(unusable)] = False
        budget = Budget(judge.cost if options.max_depth is None else 0)
        return cls(judge, options, constraints, testable, budget, report)

    @property
    def ranked(self) -> bool:
        return self.options.search == "ranked"

    def level(self, share_of_alpha: float) -> Level:
        """α, and in the ranked search a stricter bar beside it."""
        alpha = self.options.alpha
        return Level(alpha, alpha * share_of_alpha if self.ranked and share_of_alpha < 1 else 1.0)

    @property
    def first_level(self) -> Level:
        """The pairs grow with the square of the columns, and true edges only in proportion."""
        return self.level(2 / max(1, self.testable.any(axis=0).sum()))

    @property
    def later_level(self) -> Level:
        return self.level(0.3)


def find_skeleton(search: Search) -> Skeleton:
    skeleton, strength = _first_round(search)
    level, depth = search.later_level, 1
    while edges := _open_edges(skeleton, depth):
        if search.options.max_depth is not None and depth > search.options.max_depth:
            skeleton.cut_short = True
            break
        search.report(f"Conditioning on {depth}: {len(skeleton.weakest):,} links left")
        edges.sort(key=lambda edge: (strength[edge[0]].get(edge[1], 0), edge))
        requests = search.budget.fit([_request(search, skeleton, strength, edge, depth) for edge in edges])
        if not requests:
            break
        # All edges are tried at once, on the neighbours that they had when the round began.
        for request, found in zip(requests, search.judge.separate(requests, level), strict=True):
            search.budget.spend(found.n_tests)
            if search.ranked and found.independent and not _still_neighbours(skeleton, request, found.given):
                # The ranked search goes weakest first, and a set that has lost its links is void.
                request = request._replace(
                    first=tuple(z for z in request.first if z in skeleton.adjacent[request.x]),
                    second=tuple(z for z in request.second if z in skeleton.adjacent[request.y]),
                )
                if not request.n_candidates():
                    continue
                (found,) = search.judge.separate([request], level)
            _apply(search, skeleton, request.x, request.y, found)
        depth += 1
    return skeleton


def _first_round(search: Search) -> tuple[Skeleton, list[dict[int, float]]]:
    """Test every pair given nothing. Also return each linked pair's strength."""
    n = len(search.testable)
    search.report(f"Testing the pairs of {n:,} columns")
    skeleton = Skeleton([set() for _ in range(n)], np.zeros(n * (n - 1) // 2, MARGINAL))
    strength: list[dict[int, float]] = [{} for _ in range(n)]
    for x, y in search.constraints.required:
        skeleton.link(x, y, Finding.untested())
    for pairs, findings in search.judge.scan(np.argwhere(np.triu(search.testable)), search.first_level):
        skeleton.marginal[pair_number(pairs[:, 0], pairs[:, 1])] = findings[list(MARGINAL.names or ())]
        keep = findings["independent"] == 0
        if search.constraints.required:
            keep |= [search.constraints.imposes(x, y) for x, y in pairs.tolist()]
        pairs, findings = pairs[keep], findings[keep]
        # Bias-corrected mutual information, rounded so that the order of summation cannot matter.
        information = (findings["half_g"] - findings["dof"] / 2) / np.maximum(1, findings["n_rows"])
        rounded = information.astype(np.float32).tolist()
        for (x, y), found, value in zip(pairs.tolist(), Finding.each(findings), rounded, strict=True):
            skeleton.link(x, y, found)
            skeleton.first[x, y] = found
            strength[x][y] = strength[y][x] = value
        for side, other in enumerate(("y_levels", "x_levels")):
            fixed = (findings["n_cells"] == findings[other]) & (2 * findings[other] <= findings["n_rows"])
            skeleton.functions += [(pair[side], (pair[1 - side],)) for pair in pairs[fixed & (findings["n_rows"] > 0)].tolist()]
    return skeleton, strength


def _open_edges(skeleton: Skeleton, depth: int) -> list[Pair]:
    """The links with enough neighbours to condition on, but for imposed ones with a verdict."""
    return [
        (x, y)
        for (x, y), found in skeleton.weakest.items()
        if max(len(skeleton.adjacent[x]), len(skeleton.adjacent[y])) > depth and found.method and not found.independent
    ]


def _request(search: Search, skeleton: Skeleton, strength: list[dict[int, float]], edge: Pair, depth: int) -> Request:
    """Offer each end's neighbours, those most tied to both ends first."""
    x, y = edge
    to_x, to_y = strength[x], strength[y]

    def pool(end: int, other: int) -> Given:
        if len(skeleton.adjacent[end]) <= depth:
            return ()
        order = [(-min(to_x.get(z, 0), to_y.get(z, 0)), -strength[end].get(z, 0), z) for z in skeleton.adjacent[end]]
        return tuple([z for _, _, z in sorted(order) if z != other and z in strength[end]])

    doubt = SCEPTICAL if skeleton.first[edge].z >= _STRONG_Z else WARY
    return Request(x, y, depth, pool(x, y), pool(y, x), doubt if search.ranked else TRUSTING)


def _still_neighbours(skeleton: Skeleton, request: Request, given: Given) -> bool:
    return skeleton.adjacent[request.x].issuperset(given) or skeleton.adjacent[request.y].issuperset(given)


def _apply(search: Search, skeleton: Skeleton, x: int, y: int, found: Finding) -> None:
    if found.n_rows >= 5 * found.n_strata > 0:
        skeleton.functions += [(end, found.given) for end, fixed in ((x, found.x_fixed), (y, found.y_fixed)) if fixed]
    if found.independent and not search.constraints.imposes(x, y):
        skeleton.unlink(x, y)
        skeleton.separations[x, y] = found
    elif found.n_tests and (found.independent or found.weakness() > skeleton.weakest[x, y].weakness()):
        skeleton.weakest[x, y] = found
