"""Column names as text that each format can hold."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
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


# Words of BIF and NET, and what pgmpy's readers would take for one inside a name.
_KEYWORDS = re.compile(
    r"^(?:table|default|type|property|variable|network|probability|discrete|net|potential|data|experience)$"
    r"|node$|(?:table|default)(?=[\deE])"
)
_SIGNS = {"<": "_lt_", ">": "_gt_", "=": "_eq_", "+": "_plus_", "%": "_pct_"}


def as_state(text: str) -> str:
    """For BIF and NET: ASCII letters, digits and underscores. Another script's letter gives its code."""
    if not re.fullmatch(r"\w+", text, re.ASCII):
        text = re.sub(r"(?<!\w)-(?=[\d.])", "minus_", unicodedata.normalize("NFKD", text.removesuffix(".0")))
        text = "".join(_SIGNS.get(char, char) for char in text if not unicodedata.combining(char))
        text = re.sub(r"(?![\x00-\x7f])\w", lambda letter: f"u{ord(letter[0]):04x}", text)
        text = re.sub(r"[\W_]+", "_", text).strip("_") or "blank"
    return re.sub(r"^\d+(?=[eE])", r"\g<0>_", _KEYWORDS.sub(r"\g<0>_", text))


def as_identifier(text: str) -> str:
    """Like a state, but it cannot start with a digit."""
    return re.sub(r"^(?=\d)", "x", as_state(text))


def as_xml_text(text: str) -> str:
    """XML holds no control character, and readers tidy its white space."""
    return re.sub(r"[\s\x00-\x1f\ud800-\udfff\ufffe\uffff]+", " ", text).strip() or "blank"


def network_spellings(
    names: Iterable[Hashable], respell: Callable[[str], str] = as_identifier, *, ignore_case: bool = True
) -> dict[Hashable, str]:
    """Distinct texts for a network's file. A name that needs no change has the first claim to its own."""
    texts = {name: respell(str(name)) for name in names}
    key = str.lower if ignore_case else str
    taken = set()
    for name in sorted(by_name(texts), key=lambda name: texts[name] != str(name)):
        while key(texts[name]) in taken:
            texts[name] += "_"
        taken.add(key(texts[name]))
    return texts
