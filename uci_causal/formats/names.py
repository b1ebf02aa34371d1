"""Column names as text that each format can hold."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from uci_causal.data.coding.coded import by_name
from uci_causal.errors import InputError, listing
from uci_causal.notices import Notice, warn


class Dialect(NamedTuple):
    program: str
    unfit: str  # a pattern: each match becomes an underscore


TETRAD = Dialect("Tetrad", r"[\s;,]|^\((?=.*\)$)")  # a name in parentheses would be latent
DAGITTY = Dialect("dagitty", r"[\\\r\n\t]|(?<=^node)$|(?<=^graph)$|(?<=^constructor)$")
DOT = Dialect("DOT", r'\\(?=["\r\n]|$)')


def as_texts(names: Iterable[Hashable]) -> dict[Hashable, str]:
    texts = {name: str(name) for name in names}
    if clashes := [text for text, count in Counter(texts.values()).items() if count > 1]:
        raise InputError(f"More than one column would be written as {listing(clashes)}. Rename one of them.")
    return texts


def spellings(names: Iterable[Hashable], dialect: Dialect) -> dict[Hashable, str]:
    """Names that the dialect can hold, kept distinct. They do not depend on the columns' order."""
    texts = {name: str(name) for name in names}
    taken = set(texts.values())
    for name in by_name(texts):
        fit = re.sub(dialect.unfit, "_", texts[name]) or "_"
        if fit != texts[name]:
            while fit in taken:
                fit += "_"
            taken.add(fit)
            texts[name] = fit
    return texts


def written(names: Iterable[Hashable], dialect: Dialect) -> dict[Hashable, str]:
    """The spellings, with a warning of those that changed."""
    texts = spellings(as_texts(names), dialect)
    if changed := tuple(name for name, text in texts.items() if text != str(name)):
        changes = ", ".join(f"{str(name)!r} as {texts[name]!r}" for name in changed)
        text = f"{dialect.program} cannot read some of the names, so the file has {changes}."
        warn([Notice("names", text, changed)])
    return texts
