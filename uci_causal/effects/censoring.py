"""An outcome that looks like a time to an event, which no difference in means or risks can do justice to."""

import re
from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.notices import Notice

_SURVIVAL = re.compile(
    r"^[a-z]?time$|fu ?time|\b(surv(ival)?|survtime|follow ?up|fu|tte|os|pfs|dfs|rfs)\b"
    r"|\b(time|days|weeks|months|years) (to|until)\b"
)
_TIME = re.compile(r"time|\b(day|week|month|year|hour|yr|dur(ation|at)?|spell|tenure)s?\b")
_EVENT = re.compile(r"^(status|event|dead|death|died)$|\bcens(or|ored|oring)?\b")
_FEWEST_TIMES = 8
_PILE = 0.05  # of the rows at the longest time, which is where a study ends
_WAY_OUT = "Use as the outcome whether the event came by a time that everyone was followed for."


def _words(name: Hashable) -> str:
    return re.sub(r"[\W_\d]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))).lower().strip()


def about_censoring(data: CodedData, outcome: Hashable, header: Iterable[Hashable]) -> Iterator[Notice]:
    """By its name, the names of the table's other columns, and a pile of rows at its largest value."""
    others = [name for name in header if name != outcome and name not in data.coding.beside]
    words = _words(outcome)
    times = [name for name in others if _SURVIVAL.search(_words(name))]
    if times and _EVENT.search(words):
        text = (
            f"{outcome!r} looks like the end of a follow-up whose length is {times[0]!r}. If that is "
            f"censored earlier for some, their risks cannot be compared. {_WAY_OUT}"
        )
        yield Notice("censored", text, (outcome,))
    values = data.numbers(data.names.index(outcome))
    if values is None or (values < 0).any():
        return
    distinct, codes = np.unique(values, return_inverse=True)
    sizes = np.bincount(codes, data.weights)[~np.isnan(distinct)]
    if len(sizes) < _FEWEST_TIMES:
        return
    has_pile = sizes[-1] >= max(_PILE * sizes.sum(), 3 * sizes[-4:-1].max())
    has_event = any(_EVENT.search(_words(name)) for name in others)
    if _SURVIVAL.search(words) or (_TIME.search(words) and (has_pile or has_event)):
        text = (
            f"{outcome!r} looks like a time to an event. If some times are censored, because the follow-up "
            f"ended first, a difference in their means is biased. {_WAY_OUT}"
        )
        yield Notice("censored", text, (outcome,))
