"""One column's Markov blanket: grow and shrink it in turn, as IAMB does, and then tell the spouses apart.

Approximate p-values rank the columns and turn them away. Only a valid p-value keeps one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import comb

import numpy as np

from uci_causal.catalogue import METHODS
from uci_causal.discovery.fdr import refuse_unreachable
from uci_causal.independence import batches
from uci_causal.independence.external import ExternalTester
from uci_causal.independence.questions import Finding, Given, Request, Threshold
from uci_causal.independence.rules import Query
from uci_causal.independence.small_p import resolve
from uci_causal.independence.tester import Tester

ALPHA = 0.05  # of the tests that give a member its role
_QUICK = Threshold(ALPHA, provisional=True)
_AHEAD = 10  # a column is tried as if so many more were in: members that fail alone may pass together
_ROOM = 5  # the factor by which an approximate p-value may be too large
_RESOLUTION = 10  # draws that are expected to reach a statistic at the threshold
_CLEAR = 0.01  # the p-value by which a member must beat a column that could take its place
_MOST_SETS = 256  # tried on data to separate one pair: all the subsets of eight columns


@dataclass
class BlanketSearch:
    tester: Tester | ExternalTester
    target: int
    candidates: Sequence[int]
    fdr: float
    report: Callable[[str], None]
    cut_short: bool = False  # some pair had more sets than were tried
    untested: list[int] = field(default_factory=list)  # their rows could show no dependence on the target
    most_rows: int = 0  # that a column shares with the target
    _tried: set[int] = field(default_factory=set)  # the columns that ever passed a screen
    _screens: dict[Given, np.ndarray] = field(default_factory=dict)

    def members(self) -> dict[int, Finding]:
        """Each with its test given the others. A pass finds the spouses of the children found before it."""
        kept: dict[int, Finding] = {}
        seen = []
        while set(kept) not in seen:
            seen.append(set(kept))
            grown = self._grow(list(kept))
            if len(grown) > len(kept):
                kept = self._shrink(grown)
        return kept

    def _level(self, n_members: int) -> float:
        """Benjamini and Hochberg's threshold for the weakest of so many, among all the candidates."""
        return self.fdr * min(1, n_members / len(self.candidates))

    def _grow(self, members: list[int]) -> list[int]:
        """Add the most dependent column, again and again. One that fails is out for the rest of the pass."""
        hopeful = self._screened(members)
        self._tried.update(hopeful)
        while hopeful:
            self.report(f"{len(members):,} in the blanket, {len(hopeful):,} to try")
            tests = self._tests(hopeful, members)
            level = self._level(len(members) + _AHEAD)
            hopeful = [column for column in hopeful if tests[column].estimate <= level]
            if hopeful:
                members.append(min(hopeful, key=lambda column: tests[column].weakness()))
                hopeful.remove(members[-1])
        return members

    def _screened(self, members: list[int]) -> list[int]:
        """The columns that are worth a test that may be slow.

        Strata too small for that test are too small for a screen, so then each member is also given alone.
        """
        sets = [tuple(sorted(members))]
        others = [column for column in self.candidates if column not in members]
        if (
            others
            and isinstance(self.tester, Tester)
            and self.tester.regresses(self._query(others[0], members))
        ):
            sets += [(), *((member,) for member in members)]
        estimates = np.min([self._screen(given) for given in sets], axis=0)
        level = min(self.fdr, _ROOM * self._level(len(members) + _AHEAD))
        return [column for column in others if estimates[column] <= level]

    def _screen(self, given: Given) -> np.ndarray:
        """By column: its approximate p-value by strata, as if the rows were independent."""
        if given not in self._screens:
            tester = self.tester.on_strata()
            pairs = np.array([(column, self.target) for column in self.candidates if column not in given])
            estimates = self._screens[given] = np.ones(max(self.target, *self.candidates) + 1)
            scan = partial(batches.scan, tester) if isinstance(tester, Tester) else tester.scan
            for block in scan(pairs, _QUICK, [given] * len(estimates)) if len(pairs) else ():
                estimates[block.pairs[:, 0]] = block.findings["estimate"]
                if not given:
                    powerless = 2 * block.findings["least_p"] > ALPHA  # two tails
                    self.untested += block.pairs[powerless & (block.findings["independent"] != 0), 0].tolist()
                    self.most_rows = int(block.findings["n_rows"].max(initial=self.most_rows))
        return self._screens[given]

    def _shrink(self, members: list[int]) -> dict[int, Finding]:
        """Remove the weakest member until each, given the others, passes Benjamini and Hochberg's rule."""
        while members:
            level = self._level(len(members))
            tests = self._tests(members, members)
            for member in sorted(members, key=lambda member: tests[member].weakness(), reverse=True):
                tests[member] = self._valid(member, tests[member], level)
                if tests[member].independent:
                    members = _without(members, member)
                    break
            else:
                return tests
        return {}

    def _valid(self, member: int, quick: Finding, level: float) -> Finding:
        """The decision at this level, with as many draws as it needs."""
        if not isinstance(self.tester, Tester):
            return quick
        if quick.estimate > _ROOM * level:
            return quick._replace(independent=True)
        refuse_unreachable(level)
        p_value, method, _ = resolve(
            self.tester, self._query(member, quick.given), level, resolution=_RESOLUTION
        )
        return quick._replace(p_value=p_value, method=METHODS.index(method), independent=p_value > level)

    def _tests(self, columns: Sequence[int], given: Sequence[int]) -> dict[int, Finding]:
        """Each column against the target, given those of `given` that it is not. Nothing is drawn."""
        requests = [Request.given(column, self.target, _without(given, column)) for column in columns]
        return dict(zip(columns, self.tester.separate(requests, _QUICK), strict=True))

    def _query(self, column: int, given: Sequence[int]) -> Query:
        return Query(min(column, self.target), max(column, self.target), tuple(sorted(given)))

    def stand_ins(self, member: int, members: Sequence[int]) -> list[int]:
        """The columns outside that would pass in a member's place, and beside which it adds nothing."""
        level = self._level(len(members))
        outside = sorted(self._tried.difference(members))
        alike = self.tester.on_strata().separate([Request.given(c, member, ()) for c in outside], _QUICK)
        rest = _without(members, member)
        tests = self._tests(
            [c for c, found in zip(outside, alike, strict=True) if found.estimate <= level], rest
        )
        return [
            column
            for column, found in tests.items()
            if found.estimate <= _ROOM * level
            and self._tests([member], [*rest, column])[member].estimate > _CLEAR
        ]

    def spouses(self, members: Sequence[int]) -> dict[int, list[int]]:
        """Each with the children that it shares with the target, by PC's rule for colliders.

        Some members separate a spouse from the target. A shared child is not among them, and nothing
        separates it from the spouse. A member with no such child can only be a weak neighbour.
        """
        separators = {member: self._separator(member, self.target, members) for member in members}
        neighbours = [member for member in members if separators[member] is None]
        children = {
            member: [
                child
                for child in neighbours
                if child not in separator and self._separator(member, child, [*members, self.target]) is None
            ]
            for member, separator in separators.items()
            if separator is not None
        }
        return {member: shared for member, shared in children.items() if shared}

    def _separator(self, x: int, y: int, columns: Sequence[int]) -> Given | None:
        pool = tuple(sorted(_without(columns, x, y)))
        n_sets = 0
        for size in range(len(pool) + 1):
            n_sets += comb(len(pool), size)
            if n_sets > _MOST_SETS and self.tester.has_data:
                self.cut_short = True
                break
            (found,) = self.tester.separate([Request(min(x, y), max(x, y), size, pool)], _QUICK)
            if found.independent:
                return found.given
        return None


def _without(columns: Sequence[int], *left_out: int) -> list[int]:
    return [column for column in columns if column not in left_out]
