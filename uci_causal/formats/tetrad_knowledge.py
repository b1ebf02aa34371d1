"""Tetrad's knowledge files."""

import re
from collections.abc import Hashable, Sequence
from fnmatch import fnmatchcase
from itertools import permutations, product

from uci_causal.discovery.knowledge import Arrow, Knowledge
from uci_causal.errors import InputError, unknown

_SECTIONS = ("addtemporal", "forbiddirect", "requiredirect")
_TIER = re.compile(r"([0-9]{1,9})(\*?)")


def parse_knowledge(text: str, source: str, columns: Sequence[Hashable]) -> Knowledge:
    """A name with spaces may be quoted, or spelled with `_` as in our Tetrad export. `*` is a wildcard."""
    named = {re.sub(r"[\s;,]", "_", str(name)): name for name in columns} | {
        str(name): name for name in columns
    }
    tiers: dict[int, list[Hashable]] = {}
    closed, section = set(), None
    arrows: dict[str, list[Arrow]] = {"forbiddirect": [], "requiredirect": []}
    for number, line in enumerate(text.splitlines(), start=1):
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
        try:
            if not words or words[0].startswith(("//", "#")) or words[0].casefold() == "/knowledge":
                continue
            if len(words) == 1 and words[0].casefold() in _SECTIONS:
                section = words[0].casefold()
            elif section == "addtemporal" and (tier := _TIER.fullmatch(words[0])):
                members = tiers.setdefault(int(tier[1]), [])
                members += [name for word in words[1:] if word != "*" for name in _columns(word, named)]
                if tier[2] or words[1:2] == ["*"]:
                    closed.add(int(tier[1]))
            elif section in arrows and len(words) == 2:
                ends = product(*(_columns(word, named) for word in words))
                arrows[section] += [(a, b) for a, b in ends if a != b or "*" not in line]
            else:
                raise InputError(_expected(section))
        except InputError as error:
            raise InputError(f"{source}, line {number}: {error}") from None
    if section is None:
        raise InputError(f"{source} is not a Tetrad knowledge file. {_expected(None)}")
    inside = [pair for tier_number in closed for pair in permutations(set(tiers[tier_number]), 2)]
    return Knowledge(
        required=arrows["requiredirect"],
        forbidden=arrows["forbiddirect"] + inside,
        tiers=[members for _, members in sorted(tiers.items())],
    )


def _columns(word: str, named: dict[str, Hashable]) -> list[Hashable]:
    if word in named:
        return [named[word]]
    if "*" in word and (matches := [name for text, name in named.items() if fnmatchcase(text, word)]):
        return matches
    raise unknown("column", word, named.values())


def _expected(section: str | None) -> str:
    if section is None:
        return f"Expected a section: {', '.join(_SECTIONS)}."
    if section == "addtemporal":
        return "Expected a tier's number, an optional *, and then columns."
    return "Expected two columns, the cause and then the effect."
