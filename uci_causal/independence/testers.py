"""The testers behind an oracle, which learns only with each question what is held fixed."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

from uci_causal.data.coding.encoding import Table
from uci_causal.data.frames import as_names
from uci_causal.independence.tester import DEFAULT_BUDGET, Query, Tester
from uci_causal.options import TestOptions


class Testers:
    """A site's ID is read as labels once it is held fixed, so each set of held IDs has its own tester."""

    def __init__(self, table: Table, options: TestOptions, budget: int = DEFAULT_BUDGET) -> None:
        self.plain = Tester(table.encode(), options, budget)
        self._budget = budget
        self._by_held: dict[frozenset[Hashable], Tester] = {frozenset(): self.plain}
        self._table = replace(table, frame=table.frame.copy()) if self.plain.data.changed_if_held else None

    def holding(self, names: Iterable[Hashable]) -> Tester:
        if self._table is None:
            return self.plain
        names = list(names)
        held = frozenset(name for name in self.plain.data.changed_if_held if name in names)
        if held not in self._by_held:
            self._by_held[held] = Tester(self._table.encode(held=held), self.plain.options, self._budget)
        return self._by_held[held]

    def ask(self, x: Hashable, y: Hashable, given: Any) -> tuple[Tester, Query]:
        given = as_names(given)
        tester = self.holding(given)
        return tester, tester.query(x, y, given)

    def made(self) -> list[Tester]:
        return list(self._by_held.values())
