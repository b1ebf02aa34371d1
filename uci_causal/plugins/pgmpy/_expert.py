"""pgmpy's `ExpertKnowledge` as our `Knowledge`."""

from collections.abc import Callable, Hashable, Sequence
from itertools import permutations
from typing import Any

from uci_causal.data.frames import position
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.errors import InputError, check_choice


def as_knowledge(
    expert: Any, columns: Sequence[Hashable], independent: Callable[[Hashable, Hashable], bool]
) -> Knowledge | None:
    if expert is None or isinstance(expert, Knowledge):
        return expert
    if not hasattr(expert, "search_space"):
        raise InputError(
            f"expert_knowledge must be an ExpertKnowledge or a Knowledge, not {type(expert).__name__}."
        )
    required, space = set(map(tuple, expert.required_edges or ())), expert.search_space
    forbidden = {(a, b) for a, b in expert.forbidden_edges or () if a != b}
    if isinstance(space, str):
        check_choice("search_space", space, ["marginally_dependent"])
        forbidden |= {pair for pair in permutations(columns, 2) if independent(*pair)} - required
    elif space:
        positions = dict.fromkeys(columns, 0)
        for name in {end for edge in space for end in edge}:
            position(name, positions)
        forbidden |= set(permutations(columns, 2)) - set(map(tuple, space)) - required
    tiers = (
        [] if expert.temporal_order is None else [list(tier) for tier in expert.temporal_order if len(tier)]
    )
    return Knowledge(required=required, forbidden=forbidden, tiers=tiers)
