"""What the user knows about the graph before seeing the data."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from types import EllipsisType
from typing import Any

import networkx as nx
import numpy as np

from uci_causal.data.coding.coded import by_name
from uci_causal.data.frames import as_names, position
from uci_causal.errors import InputError
from uci_causal.graphs.pdag import Pair, in_order

Arrow = tuple[Hashable, Hashable]
OTHERS = "..."  # in a tier: all the columns that no tier names


@dataclass(frozen=True, init=False)
class Knowledge:
    """Arrows that must or must not be in the graph, and an order in time.

    Args:
        required: Pairs (cause, effect) that are always linked that way.
        linked: Pairs that are always linked, in a direction that the search decides.
        forbidden: Pairs (cause, effect) that never are. Forbid both ways to rule out the link.
        tiers: Groups of columns, earliest first. No arrow runs to an earlier tier. A column
            that is in no tier is free, unless `...` stands for a tier of all other columns.
        first, last: Columns that come before, or after, every other column.

    Example:
        >>> import uci_causal as uc
        >>> known = uc.Knowledge(tiers=[["gender"], ["department"], ["admission"]])
        >>> result = uc.pc(uc.load_example("berkeley").data, knowledge=known)
        >>> sorted(result.cpdag.edges)
        [('department', 'admission'), ('gender', 'department')]
    """

    required: tuple[Arrow, ...]
    forbidden: tuple[Arrow, ...]
    tiers: tuple[tuple[Hashable, ...], ...]
    first: tuple[Hashable, ...]
    last: tuple[Hashable, ...]
    linked: tuple[Arrow, ...] = ()

    def __init__(
        self,
        *,
        required: Iterable[Sequence[Hashable]] | None = None,
        forbidden: Iterable[Sequence[Hashable]] | None = None,
        tiers: Iterable[Iterable[Hashable] | EllipsisType] | None = None,
        first: Iterable[Hashable] | None = None,
        last: Iterable[Hashable] | None = None,
        linked: Iterable[Sequence[Hashable]] | None = None,
    ) -> None:
        object.__setattr__(self, "required", _arrows("required", required))
        object.__setattr__(self, "forbidden", _arrows("forbidden", forbidden))
        object.__setattr__(self, "linked", by_name(set(map(by_name, _arrows("linked", linked)))))
        if isinstance(tiers, Iterable):
            tiers = [
                [OTHERS] if tier is ... or (isinstance(tier, str) and tier == OTHERS) else tier
                for tier in tiers
            ]
        groups = _groups("tiers", tiers, "lists of columns, such as [['age', 'sex'], ['income']]")
        object.__setattr__(
            self, "tiers", tuple(by_name({OTHERS if n is ... else n for n in g}) for g in groups)
        )
        for option, names in {"first": first, "last": last}.items():
            (group,) = _groups(option, [as_names(names)], "columns, such as ['age', 'sex']")
            object.__setattr__(self, option, by_name(set(group)))
        self._refuse_contradictions()

    def _end(self, name: Hashable) -> int:
        return (name in self.last) - (name in self.first)

    def _refuse_contradictions(self) -> None:
        tier_of: dict[Hashable, int] = {}
        for number, tier in enumerate(self.tiers):
            for name in tier:
                if tier_of.setdefault(name, number) != number:
                    raise InputError(f"Column {name!r} is in more than one tier. Keep it in one.")
        for name in set(self.first) & set(self.last):
            raise InputError(f"Column {name!r} is in both first and last. Keep it in one.")
        forbidden = set(self.forbidden)
        for a, b in self.linked:
            if {(a, b), (b, a)} <= forbidden:
                raise InputError(f"{a!r} and {b!r} must be linked, but both ways are forbidden. Allow one.")
        for a, b in self.required:
            if (a, b) in forbidden:
                raise InputError(f"The arrow {a!r} -> {b!r} is both required and forbidden. Remove one.")
            early, late = (tier_of.get(name, tier_of.get(OTHERS)) for name in (b, a))
            if (early is not None and late is not None and early < late) or self._end(b) < self._end(a):
                raise InputError(
                    f"The required arrow {a!r} -> {b!r} runs to an earlier tier. Change it or the tiers."
                )
        _refuse_cycle(self.required)


def _refuse_cycle(required: Sequence[Arrow]) -> None:
    if required and not nx.is_directed_acyclic_graph(graph := nx.DiGraph(required)):
        cycle = [repr(edge[0]) for edge in nx.find_cycle(graph)]
        raise InputError(f"The required arrows form a cycle, {' -> '.join([*cycle, cycle[0]])}. Remove one.")


def held_fixed(knowledge: Knowledge, columns: Sequence[Hashable]) -> list[Hashable]:
    """The columns that the knowledge puts before others. `columns` are those that `...` can stand for."""
    held = [*knowledge.first, *(name for tier in knowledge.tiers[:-1] or knowledge.tiers for name in tier)]
    held += [cause for cause, _ in knowledge.required]
    if knowledge.tiers and OTHERS in knowledge.tiers[0]:
        placed = {*knowledge.last, *(name for tier in knowledge.tiers for name in tier)}
        held += [name for name in columns if name not in placed]
    return held


def _groups(option: str, groups: Any, shape: str) -> list[tuple[Hashable, ...]]:
    try:
        listed = [] if groups is None else list(groups)
        if not any(isinstance(group, str | bytes) for group in listed):
            found = [tuple(group) for group in listed]
            hash(tuple(found))
            return found
    except TypeError:
        pass
    raise InputError(f"{option} must be a list of {shape}.")


def _arrows(option: str, pairs: Any) -> tuple[Any, ...]:
    arrows = _groups(option, pairs, "(cause, effect) pairs, such as [('age', 'income')]")
    for arrow in arrows:
        if len(arrow) != 2 or arrow[0] == arrow[1]:
            raise InputError(f"Each of {option} must be two different columns, not {arrow!r}.")
    return by_name(set(arrows))


class Constraints:
    """Knowledge in terms of column numbers. `banned[a, b]` rules out a → b; `earlier[a, b]` puts a first.

    `lags` gives, for each column, the steps in time by which it lies back, or -1 if it never changes.
    """

    def __init__(self, knowledge: Knowledge, names: Sequence[Hashable], lags: Sequence[int] = ()) -> None:
        numbers = {name: i for i, name in enumerate(names)}

        def columns(group: Iterable[Hashable]) -> list[int]:
            return [position(name, numbers) for name in group if name != OTHERS]

        self.required = {(position(a, numbers), position(b, numbers)) for a, b in knowledge.required}
        rest = next((number for number, members in enumerate(knowledge.tiers) if OTHERS in members), np.nan)
        tier = np.full(len(names), rest, float)
        for number, members in enumerate(knowledge.tiers):
            tier[columns(members)] = number
        end = np.zeros(len(names))
        end[columns(knowledge.first)] = -1
        end[columns(knowledge.last)] = 1
        for a, b in np.argwhere((tier[:, None] > tier) & (end[:, None] < end))[:1].tolist():
            raise InputError(
                f"The tiers put {names[b]!r} before {names[a]!r}, and first or last the reverse. Change one."
            )
        steps = np.array(lags or [0] * len(names))
        is_past = steps > 0
        is_present = steps == 0
        age = np.where(steps < 0, np.inf, steps)
        by_knowledge = (tier[:, None] < tier) | (end[:, None] < end)
        self.earlier = np.where(age[:, None] != age, age[:, None] > age, by_knowledge)
        self.across_time = is_present[:, None] != is_present
        self.banned = np.where(self.across_time, ~is_present, self.earlier.T | is_past | is_past[:, None])
        for a, b in knowledge.forbidden:
            self.banned[position(a, numbers), position(b, numbers)] = True
        self.linked: set[Pair] = set()  # required, in no direction
        for ends in knowledge.linked:
            x, y = sorted(columns(ends))
            if self.banned[x, y] and self.banned[y, x]:
                raise InputError(
                    f"{ends[0]!r} and {ends[1]!r} must be linked, but can be neither way. Allow one."
                )
            if self.banned[x, y] or self.banned[y, x]:
                self.required.add((y, x) if self.banned[x, y] else (x, y))
            elif self.required.isdisjoint({(x, y), (y, x)}):
                self.linked.add((x, y))
        _refuse_cycle([(names[a], names[b]) for a, b in sorted(self.required)])
        self.imposed = self.linked | set(map(in_order, self.required))
        for a, b in (arrow for arrow in sorted(self.required) if is_past[arrow[1]]):
            raise InputError(
                f"The required arrow {names[a]!r} -> {names[b]!r} points into the past. Remove it."
            )

    def imposes(self, x: int, y: int) -> bool:
        return in_order((x, y)) in self.imposed

    def directs(self, x: int, y: int) -> bool:
        """Whether a link between them can run only one way."""
        is_required = (x, y) in self.required or (y, x) in self.required
        return is_required or bool(self.banned[x, y] or self.banned[y, x])
