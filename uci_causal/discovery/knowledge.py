"""What the user knows about the graph before seeing the data."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from uci_causal.data.coding import by_name
from uci_causal.data.frames import position
from uci_causal.errors import InputError

Arrow = tuple[Hashable, Hashable]


@dataclass(frozen=True, init=False)
class Knowledge:
    """Arrows that must or must not be in the graph, and an order in time.

    Args:
        required: Pairs (cause, effect) that are always linked that way.
        forbidden: Pairs (cause, effect) that never are. Forbid both ways to rule out the link.
        tiers: Groups of columns, earliest first. No arrow runs to an earlier tier. A column
            that is in no tier is free.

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

    def __init__(
        self,
        *,
        required: Iterable[Sequence[Hashable]] | None = None,
        forbidden: Iterable[Sequence[Hashable]] | None = None,
        tiers: Iterable[Iterable[Hashable]] | None = None,
    ) -> None:
        object.__setattr__(self, "required", _arrows("required", required))
        object.__setattr__(self, "forbidden", _arrows("forbidden", forbidden))
        groups = _groups("tiers", tiers, "lists of columns, such as [['age', 'sex'], ['income']]")
        object.__setattr__(self, "tiers", tuple(by_name(set(group)) for group in groups))
        self._refuse_contradictions()

    def _refuse_contradictions(self) -> None:
        tier_of: dict[Hashable, int] = {}
        for number, tier in enumerate(self.tiers):
            for name in tier:
                if tier_of.setdefault(name, number) != number:
                    raise InputError(f"Column {name!r} is in more than one tier. Keep it in one.")
        forbidden = set(self.forbidden)
        for a, b in self.required:
            if (a, b) in forbidden:
                raise InputError(f"The arrow {a!r} -> {b!r} is both required and forbidden. Remove one.")
            if a in tier_of and b in tier_of and tier_of[a] > tier_of[b]:
                raise InputError(
                    f"The required arrow {a!r} -> {b!r} runs to an earlier tier. Change it or the tiers."
                )
        if self.required and not nx.is_directed_acyclic_graph(graph := nx.DiGraph(self.required)):
            cycle = [repr(edge[0]) for edge in nx.find_cycle(graph)]
            raise InputError(
                f"The required arrows form a cycle, {' -> '.join([*cycle, cycle[0]])}. Remove one."
            )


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
    """Knowledge in terms of column numbers. `banned[a, b]` rules out a → b."""

    def __init__(self, knowledge: Knowledge, names: Sequence[Hashable]) -> None:
        numbers = {name: i for i, name in enumerate(names)}
        self.required = {(position(a, numbers), position(b, numbers)) for a, b in knowledge.required}
        tier = np.full(len(names), np.nan)
        for number, members in enumerate(knowledge.tiers):
            tier[[position(name, numbers) for name in members]] = number
        self.banned = tier[:, None] > tier
        for a, b in knowledge.forbidden:
            self.banned[position(a, numbers), position(b, numbers)] = True

    def imposes(self, x: int, y: int) -> bool:
        return (x, y) in self.required or (y, x) in self.required
