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
_NARROW = str.maketrans("０１２３４５６７８９．，−", "0123456789.,-")
_ACCOUNTING = re.compile(r"^(?:\((.+)\)|(.+)-)$")
_LONGEST = 40


def is_number(text: str, mark: str) -> bool:
    return len(text) <= _LONGEST and _SPELLING[mark].fullmatch(text) is not None


def bare(labels: Sequence[str]) -> list[str]:
    """In plain digits, with any minus sign in front, and without the unit if there is just one."""
    texts = [label if label.isascii() else label.translate(_NARROW) for label in labels]
    if len({unit.strip() for unit in _UNIT.findall("\0".join(texts))}) == 1:
        texts = [_UNIT.sub("", text, count=1) for text in texts]
    return [_ACCOUNTING.sub(r"-\1\2", text) if text.endswith((")", "-")) else text for text in texts]


def decimal_marks(texts: Sequence[str]) -> list[str]:
    """The marks under which all texts are numbers. A leading zero, as in `007`, makes a code."""
    return [mark for mark in _OTHER if texts and all(is_number(text, mark) for text in texts)]


def values(texts: Iterable[str], mark: str) -> list[int | float]:
    plain = (text.translate(_PLAIN[mark]) for text in texts)
    return [int(text) if text.lstrip("+-").isdigit() else float(text) for text in plain]
