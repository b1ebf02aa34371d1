"""A search's options, checked once."""

from dataclasses import dataclass, field

from uci_causal.choices import SEARCHES
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.errors import InputError, check_choice, check_share, check_whole


@dataclass(frozen=True)
class SearchOptions:
    alpha: float = 0.05
    search: str = "ranked"
    max_depth: int | None = None
    knowledge: Knowledge = field(default_factory=Knowledge)

    def __post_init__(self) -> None:
        check_share("alpha", self.alpha)
        check_choice("search", self.search, SEARCHES)
        if self.max_depth is not None:
            check_whole("max_depth", self.max_depth, 0)
        if not isinstance(self.knowledge, Knowledge):
            raise InputError(
                f"knowledge must be a uci_causal.Knowledge, not {type(self.knowledge).__name__}."
            )
