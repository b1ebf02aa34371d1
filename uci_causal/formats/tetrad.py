"""Tetrad's files of graphs and of knowledge."""

import re
from collections.abc import Hashable, Sequence
from itertools import permutations, product

from uci_causal.discovery.knowledge import Arrow, Knowledge
from uci_causal.errors import InputError, unknown
from uci_causal.formats.names import TETRAD, spellings, written
from uci_causal.graphs.marked import Edge, Mark, MarkedGraph
from uci_causal.notices import Notice, warn

_LEFT: dict[str, Mark] = {"-": "tail", "<": "arrow", "o": "circle"}
_RIGHT: dict[str, Mark] = {"-": "tail", ">": "arrow", "o": "circle"}
_SYMBOLS = {(a, b): f"{left}-{right}" for left, a in _LEFT.items() for right, b in _RIGHT.items()}
_EDGE = re.compile(r"(?:\d+\.\s+)?(\S+)\s+([-<o])-([->o])\s+(\S+)(?:\s.*)?")  # properties may follow
_HEADING = re.compile(r"^[ \t]*(Graph [\w ]+|\w+ triples \(.*\)):[ \t\r]*$", re.MULTILINE)
_SECTIONS = ("addtemporal", "forbiddirect", "requiredirect", "forbiddengroup", "requiredgroup")
_TIER = re.compile(r"([0-9]{1,9})([*-]{0,2})")


def write(graph: MarkedGraph) -> str:
    texts = written(graph.nodes, TETRAD)
    edges = [
        f"{number}. {texts[a]} {_SYMBOLS[at_a, at_b]} {texts[b]}"
        for number, (a, b, at_a, at_b) in enumerate(graph.edges, start=1)
    ]
    return "\n".join(["Graph Nodes:", ";".join(texts.values()), "", "Graph Edges:", *edges]) + "\n"


def recognises(text: str) -> bool:
    return bool({"Graph Nodes", "Graph Edges"} & set(_HEADING.findall(text)))


def read(text: str, source: str) -> MarkedGraph:
    """A node in parentheses is latent. Sections other than the nodes and the edges are passed over."""
    _, *parts = _HEADING.split(text)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    listed = re.findall(r"[^\s;,]+", sections.get("Graph Nodes", ""))
    bare = {name: name[1:-1] for name in listed if re.fullmatch(r"\(.+\)", name)}
    edges = []
    for line in filter(None, map(str.strip, sections.get("Graph Edges", "").splitlines())):
        if not (match := _EDGE.fullmatch(line)):
            raise InputError(f"{source}: expected an edge, such as '1. A --> B', not {line!r}.")
        a, left, right, b = match.groups()
        edges.append(Edge(bare.get(a, a), bare.get(b, b), _LEFT[left], _RIGHT[right]))
    return MarkedGraph.of(edges, (bare.get(name, name) for name in listed), bare.values())


def parse_knowledge(text: str, source: str, columns: Sequence[Hashable]) -> Knowledge:
    """A name with spaces may be quoted, or have `.` or `_` for each. `*` is a wildcard."""
    parser = _KnowledgeParser(columns)
    for number, line in enumerate(text.splitlines(), start=1):
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', re.sub(r"(^|\s)//.*", "", line))]
        try:
            if words and words[0].casefold() != "/knowledge":
                parser.take(words)
        except InputError as error:
            if not words[0].startswith("#"):
                raise InputError(f"{source}, line {number}: {error}") from None
            skipped = (
                f"{source}, line {number} names no column, and was skipped. In Tetrad a comment "
                f"starts with //."
            )
            warn([Notice("comment", skipped)])
    if parser.section is None:
        raise InputError(f"{source} is not a Tetrad knowledge file. {_expected(None)}")
    if parser.causes is not None:
        raise InputError(f"{source} ends inside a group. {_expected(parser.section)}")
    return parser.knowledge()


class _KnowledgeParser:
    def __init__(self, columns: Sequence[Hashable]) -> None:
        self._named = {str(name).replace(" ", "."): name for name in columns}
        self._named |= {text: name for name, text in spellings(columns, TETRAD).items()}
        self._named |= {str(name): name for name in columns}
        self.section: str | None = None
        self.causes: list[Hashable] | None = None  # the first line of a group
        self._tiers: dict[int, list[Hashable]] = {}
        self._flags: dict[int, str] = {}
        self._required: list[Arrow] = []
        self._forbidden: list[Arrow] = []

    def take(self, words: list[str]) -> None:
        section = self.section or ""
        arrows = self._required if section.startswith("require") else self._forbidden
        if len(words) == 1 and words[0].casefold() in _SECTIONS and self.causes is None:
            self.section = words[0].casefold()
        elif section == "addtemporal" and (tier := _TIER.fullmatch(words[0])):
            self._add_to_tier(int(tier[1]), tier[2], words[1:])
        elif section.endswith("direct") and len(words) == 2:
            ends = product(self._columns(words[:1]), self._columns(words[1:]))
            arrows += [(a, b) for a, b in ends if a != b or "*" not in "".join(words)]
        elif section.endswith("group") and self.causes is None:
            self.causes = self._columns(words)
        elif section.endswith("group"):
            arrows += [(a, b) for a, b in product(self.causes or (), self._columns(words)) if a != b]
            self.causes = None
        else:
            raise InputError(_expected(self.section))

    def _add_to_tier(self, number: int, flags: str, words: list[str]) -> None:
        """A flag may follow the tier's number, or be a word of its own."""
        names = [word for word in words if word not in ("*", "-")]
        flags += "".join(word for word in words if word in ("*", "-"))
        self._tiers.setdefault(number, []).extend(self._columns(names))
        self._flags[number] = self._flags.get(number, "") + flags

    def _columns(self, words: list[str]) -> list[Hashable]:
        found = []
        for word in words:
            pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", word))))
            matches = [name for text, name in self._named.items() if pattern.fullmatch(text)]
            if not matches:
                raise unknown("column", word, self._named.values())
            found += [self._named[word]] if word in self._named else matches
        return found

    def knowledge(self) -> Knowledge:
        """A starred tier has no edges inside, and one with `-` causes only the next. Required wins."""
        numbers = sorted(self._tiers)
        forbidden = set(self._forbidden)
        for i, number in enumerate(numbers):
            members = set(self._tiers[number])
            if "*" in self._flags[number]:
                forbidden.update(permutations(members, 2))
            if "-" in self._flags[number]:
                for later in numbers[i + 2 :]:
                    forbidden.update(product(members, self._tiers[later]))
        tiers = [self._tiers[number] for number in numbers]
        return Knowledge(required=self._required, forbidden=forbidden.difference(self._required), tiers=tiers)


def _expected(section: str | None) -> str:
    if section is None:
        return f"Expected a section: {', '.join(_SECTIONS)}."
    if section == "addtemporal":
        return "Expected a tier's number, an optional * or -, and then columns."
    if section.endswith("group"):
        return "Expected a line of causes, and then a line of effects."
    return "Expected two columns, the cause and then the effect."
