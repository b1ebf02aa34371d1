"""The columns that probably come first in time, for a reader who gave no knowledge."""

import re
import shlex
from collections.abc import Hashable, Sequence

from uci_causal.discovery.directions import DATA
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.errors import listing
from uci_causal.remedies import Remedy
from uci_causal.results.arrows import moment
from uci_causal.results.model import Learned

_FIXED_AT_BIRTH = re.compile(
    r"(^| )(age|age(gr|cat|band|yr|year)\w*|sex|gender|(fe)?male|race\w?|ethnic\w*|hispanic|yob|yrbrn|gndr"
    r"|birth ?(year|yr|cohort)|(year|yr) (of )?birth)( |$)"
)
_AT_AN_EVENT = re.compile(r"age (at|of|when|first)|gest\w* age|sex (partner|freq|act)")


def _words(name: Hashable) -> str:
    return re.sub(r"[\W_\d]+|(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold().strip()


def about_first(result: Learned, command: Sequence[str] | None = None) -> list[str]:
    """With the words of the `command` that was run, the very command to run next."""
    if result.knowledge != Knowledge() or not any(link.origin == DATA for link in result.links):
        return []
    names = [
        name
        for name in result.names
        if _FIXED_AT_BIRTH.search(_words(name))
        and not _AT_AN_EVENT.search(_words(name))
        and not moment(result, name).is_lag
    ]
    if not names or len(names) == len(result.names):
        return []
    advice = (
        f"If no other column can cause {listing(names, 30)}, say so, and the links there get their direction:"
    )
    start = "knowledge=" if command is None else f"uci-causal {shlex.join(command)} "
    return [advice, f"  {start}{Remedy('first', names)}"]
