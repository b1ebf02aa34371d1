"""A notice names the command's flags. For a reader in Python they become the keywords that do the same."""

import re
import shlex

from uci_causal.options import ReadOptions, declarations

_OF_FILES = {option.name for option in declarations(ReadOptions)} - {"no_guess"}
_LISTS = {"na", "split", "drop", "columns", "where", "first", "last", "categorical", "adjust"}
_SWITCHES = {
    "hidden": "uc.fci",
    "join_one_hot": "read_table(join_one_hot=True)",
    "tier": "Knowledge(tiers=...)",
}
_NUMBERS = {"lags", "header_line", "per", "min_effect", "alpha", "max_depth"}

# A flag's values end at a punctuation mark, or at a word that carries the sentence on.
_CARRIES_ON = (
    r"(?:and|or|with|to|if|in|for|sets?|keeps?|changes?|picks|joins|leaves|has|takes|found|names|asks)\b"
)
_WORD = r"""(?:(?:'[^'\n]*'|"'")+|[\w@%+=:,./-]*[\w%](?:,\.\.\.)?|\.(?= |$))"""
_VALUE = rf"(?!{_CARRIES_ON}(?:\s|$|[,.])|--[a-z]){_WORD}"
_FLAG = re.compile(rf"(?<![\w'\"-])--([a-z][a-z-]*[a-z])((?: {_VALUE})*)", re.MULTILINE)
_REPEATED = re.compile(r"\b(\w+) \(--([a-z-]+)\)")


def for_python(text: str) -> str:
    """The text with each flag in its Python spelling.

    >>> for_python("To hold it fixed, use --first 'my site'. Or use --lags 1")
    "To hold it fixed, use Knowledge(first=['my site']). Or use lags=1"
    """
    text = _REPEATED.sub(lambda match: match[1] if match[1] == _name(match[2]) else match[0], text)
    return _FLAG.sub(lambda match: _keyword(_name(match[1]), shlex.split(match[2])), text)


def _name(flag: str) -> str:
    return flag.replace("-", "_")


def _keyword(name: str, words: list[str]) -> str:
    if name in _SWITCHES:
        return " ".join([_SWITCHES[name], *words])
    values = words if name in _LISTS else words[:1]
    return " ".join([_with_values(name, values), *words[len(values) :]])


def _with_values(name: str, values: list[str]) -> str:
    if name == "categorical":
        named = dict.fromkeys((column for column in values if column != "COLUMN"), "category")
        return f"data.astype({named!r})" if named else "astype('category')"
    if name == "out":
        return f"save({values[0]!r})" if values else "save"
    keyword = f"{name}={_value(name, values)}"
    if name in ("first", "last"):
        return f"Knowledge({keyword})"
    return f"read_table({keyword})" if name in _OF_FILES else keyword


def _value(name: str, values: list[str]) -> str:
    if not values or values[0] in ("COLUMN", "N"):
        return "..."
    if name in _LISTS:
        return repr(values)
    column, _, setting = values[0].rpartition("=")
    if name == "bins" and column:
        return f"{{{column!r}: {setting}}}"
    if name == "ordered" and column:
        return f"{{{column!r}: [...]}}"
    return values[0] if name in _NUMBERS or name == "bins" else repr(values[0])
