"""Numbers as people write them: either decimal mark, grouped digits, a currency or percent sign."""

import re
from collections.abc import Iterable, Sequence

_OTHER = {".": ",", ",": "."}
_UNIT = re.compile(r"\s?[$€£¥%]\s?")
_SPACES = "'’ \u00a0\u202f"
_SPELLING = {
    mark: re.compile(
        rf"[-+]?(?:(?:0|[1-9][0-9]*|[1-9][0-9]{{0,2}}(?:[{other}{_SPACES}][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?"
    )
    for mark, other in _OTHER.items()
}
_PLAIN = {
    mark: str.maketrans({mark: ".", other: None} | dict.fromkeys(_SPACES)) for mark, other in _OTHER.items()
}
_LONGEST = 40


def is_number(text: str, mark: str) -> bool:
    return len(text) <= _LONGEST and _SPELLING[mark].fullmatch(text) is not None


def bare(labels: Sequence[str]) -> list[str]:
    """Without the unit, if the labels have at most one."""
    units = {unit.strip() for label in labels for unit in _UNIT.findall(label)}
    texts = (_UNIT.sub("", label, count=1) for label in labels) if len(units) == 1 else labels
    return [text.replace("\u2212", "-") for text in texts]


def decimal_marks(texts: Sequence[str]) -> list[str]:
    """The marks under which all texts are numbers. A leading zero, as in `007`, makes a code."""
    return [mark for mark in _OTHER if texts and all(is_number(text, mark) for text in texts)]


def values(texts: Iterable[str], mark: str) -> list[int | float]:
    plain = (text.translate(_PLAIN[mark]) for text in texts)
    return [int(text) if text.lstrip("+-").isdigit() else float(text) for text in plain]
