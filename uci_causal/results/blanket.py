"""A column's Markov blanket with its evidence."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from uci_causal.data.study import Study
from uci_causal.notices import Notice
from uci_causal.results.crosstabs import Crosstab
from uci_causal.results.model import Ends, Evidence
from uci_causal.results.signs import Signs


class Member(NamedTuple):
    column: Hashable
    evidence: Evidence  # against the target, given the other members
    q_value: float | None
    children: tuple[Hashable, ...]  # that a spouse shares with the target
    stand_ins: tuple[Hashable, ...]  # columns outside the blanket that would do as well

    @property
    def role(self) -> str:
        return "spouse" if self.children else "neighbour"


@dataclass(frozen=True)
class Blanket:
    target: Hashable
    members: tuple[Member, ...]  # the neighbours first, and then by strength
    n_tested: int  # columns
    settings: Mapping[str, Any]
    notices: tuple[Notice, ...]
    n_rows: int = 0
    orders: Mapping[Hashable, tuple[str, ...]] = field(default_factory=dict)
    crosstabs: Mapping[Ends, Crosstab] = field(default_factory=dict)
    study: Study = field(default_factory=Study)
    source: str = ""

    @cached_property
    def signs(self) -> Signs:
        return Signs.of(self.study, self.crosstabs.values())

    @property
    def columns(self) -> list[Hashable]:
        return [member.column for member in self.members]

    @property
    def neighbours(self) -> list[Hashable]:
        return [member.column for member in self.members if not member.children]
