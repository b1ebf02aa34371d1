"""What the sign of a dependence means: which level of each column counts as high."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from uci_causal.data.study import MEASUREMENT, Study
from uci_causal.results.crosstabs import Crosstab

_NUMBER = re.compile(r"[(\[<>=≤≥ ]*(-?\d+\.?\d*)")
_NO_AND_YES = {("no", "yes"), ("n", "y"), ("false", "true")}


@dataclass(frozen=True)
class Signs:
    """A sign is shown only for two columns that are in `highest`."""

    highest: Mapping[Hashable, str] = field(default_factory=dict)  # "" where the level goes without saying
    arbitrary: frozenset[Hashable] = frozenset()  # columns of two labels in no order

    @classmethod
    def of(cls, study: Study, crosstabs: Iterable[Crosstab]) -> "Signs":
        """The study lists no labels for a column in no order. A table of counts has them as the test did."""
        two_labels = {
            name: labels
            for table in crosstabs
            for name, labels in ((table.x, table.x_labels), (table.y, table.y_labels))
            if len(labels) == 2
        }
        highest = {}
        arbitrary = set()
        for variable in study.variables:
            is_withheld = variable.rarest is None  # by min_count, which leaves only that there is an order
            if isinstance(variable.order, tuple):
                highest[variable.name] = _highest_level(variable.order)
            elif variable.kind == MEASUREMENT or (variable.order and not is_withheld):
                highest[variable.name] = ""
            elif variable.name in two_labels:
                highest[variable.name] = _highest_level(two_labels[variable.name])
                arbitrary.add(variable.name)
        return cls(highest, frozenset(arbitrary))

    def shown(self, sign: int, x: Hashable, y: Hashable) -> int:
        return sign if x in self.highest and y in self.highest else 0

    def levels(self, names: Iterable[Hashable]) -> str:
        """Such as "race = white; q1, q2 = agree", for the levels that do not go without saying."""
        columns = defaultdict(list)
        for name in names:
            if level := self.highest.get(name):
                columns[level].append(str(name))
        return "; ".join(f"{', '.join(names)} = {level}" for level, names in columns.items())

    def note(self, names: Iterable[Hashable]) -> str:
        levels = self.levels(names)
        return f"Counted as high: {levels}." if levels else ""

    def strength(self, size: float | None, sign: int, x: Hashable, y: Hashable) -> str:
        """For a table. A level that only the alphabet made high is named beside each sign."""
        sign = self.shown(sign, x, y)
        if size is None or not sign:
            return strength_text(size)
        levels = self.levels(name for name in (x, y) if name in self.arbitrary)
        return f"{'+' if sign > 0 else '-'}{strength_text(size)}" + (f" ({levels})" if levels else "")

    def sentence(self, sign: int, x: Hashable, y: Hashable) -> str:
        sign = self.shown(sign, x, y)
        if not sign:
            return ""
        trend = "The two rise together" if sign > 0 else "One falls as the other rises"
        levels = self.levels((x, y))
        return f"{trend} (counted as high: {levels})." if levels else f"{trend}."


def strength_text(size: float | None) -> str:
    if size is None:
        return ""
    return f"{size:.3f}" if 0 < size < 0.005 else f"{size:.2f}"


def _highest_level(levels: Sequence[str]) -> str:
    """The last of these levels, or "" for no and yes, and for rising numbers without words."""
    if not levels or tuple(level.casefold() for level in levels) in _NO_AND_YES:
        return ""
    lowest = _NUMBER.match(levels[0])
    highest = _NUMBER.match(levels[-1])
    is_rising = lowest and highest and float(lowest[1]) < float(highest[1])
    return "" if is_rising and not any(map(str.isalpha, levels[-1])) else levels[-1]
