"""Columns that would mislead a search. These rules change nothing: they warn, and name the remedy."""

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache, partial
from itertools import pairwise, takewhile
from numbers import Real
from typing import Any

import numpy as np

from uci_causal.data.scales import NON_ANSWER
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import Guessing
from uci_causal.remedies import Remedy

Labels = Mapping[Hashable, tuple[Any, ...]]  # each column's distinct values
Ones = Callable[[Hashable], np.ndarray]  # where a column of zeros and ones has a one

_MOST_LABELS = 10_000  # a column with more is not searched in full
_CODE = re.compile(r"-[1-9]|[789]|-?(9+[6789]|77+|88+|66+)")
_PLAIN_CODE = re.compile(r"-9+|99+")  # also among words
_LEAST_OVERLAP = 5  # rows with two ones that chance would give, before none is taken for a design
_MANY_WORDS = 20
_MOST_OPTIONS = 60
_ROWS_TO_SCREEN = 2000
_LEAST_COMMON = 10  # rows of a label that is no slip
_FEW_LEVELS = 6
_LETTERS = partial(re.compile(r"[\W\d]").sub, "")


@lru_cache(maxsize=4096)
def _codes(labels: tuple[Any, ...]) -> tuple[str, ...]:
    words = [label for label in labels if isinstance(label, str)]
    found = [
        word for word in words if NON_ANSWER.fullmatch(word.casefold().replace("_", " ").replace("’", "'"))
    ]
    if len(words) > _MANY_WORDS:
        found = [word for word in found if len(word) > 2]  # among many labels, DK is Denmark
    texts = [word for word in words if re.fullmatch(r"-?[0-9]+", word)]
    if 2 * len(texts) < len(words):
        return (*found, *filter(_PLAIN_CODE.fullmatch, texts))
    numbers = sorted(
        {
            *map(int, texts),
            *(float(label) for label in labels if isinstance(label, int | float) and abs(label) < 2**53),
        }
    )
    return (*found, *(f"{number:.0f}" for number in _far_codes(numbers)))


def _far_codes(numbers: list[Any]) -> list[Any]:
    """Code-like values at either end that a wide gap parts from at least two others."""

    def run(values: Iterable[Any], sign: int) -> int:
        are_codes = (value * sign > 0 and bool(_CODE.fullmatch(f"{float(value):g}")) for value in values)
        return next((i for i, is_code in enumerate(are_codes) if not is_code), len(numbers))

    found: list[Any] = []
    if len({b - a for a, b in pairwise(numbers)}) == 1:  # one even scale
        return found
    for n in range(min(run(numbers, -1), len(numbers) - 2), 0, -1):
        gap = numbers[n] - numbers[n - 1]
        if gap >= (2 if numbers[n] >= 0 else max(2, (numbers[-1] - numbers[n]) / 2)) and not found:
            found = numbers[:n]
    rest = numbers[len(found) :]
    for n in range(min(run(reversed(rest), 1), len(rest) - 2), 0, -1):
        if rest[-n] - rest[-n - 1] >= max(3, (rest[-n - 1] - rest[0]) / 4):
            return found + rest[-n:]
    return found


def codes(columns: Labels, markers: Collection[str] = ()) -> Iterator[Notice]:
    """Values that may stand for a refusal. `markers` are those that `na` would have to repeat."""
    found = {
        name: suspects
        for name, labels in columns.items()
        if len(labels) <= _MOST_LABELS and (suspects := sorted(_codes(labels)))
    }
    if not found:
        return
    distinct = sorted({code for suspects in found.values() for code in suspects})
    also_real = any(
        str(label).removesuffix(".0") in distinct and str(label).removesuffix(".0") not in found.get(name, ())
        for name, labels in columns.items()
        for label in labels[:_MOST_LABELS]
    )
    words = (
        [f"{name}={code}" for name, suspects in found.items() for code in suspects]
        if also_real
        else [*distinct, *markers]
    )
    text = (
        f"{listing(distinct)} in {listing(found)} may stand for a missing answer, and was kept as a value. "
        "People who skip several questions then link them. To drop it, read the file with "
    )
    yield Notice("codes", (text, Remedy("na", words)), tuple(found))


def separator_of_answers(labels: Collection[Any]) -> str | None:
    """What parts the options in cells such as `Bus;Walk`: there are fewer options than combinations."""
    texts = [label for label in labels if isinstance(label, str)]
    for sep in ";|,":
        if sum(sep in text for text in texts) >= 2:
            answers = [{part.strip() for part in text.split(sep)} for text in texts]
            if (
                len(set().union(*answers)) < min(len(texts), _MOST_OPTIONS)
                and len(set(map(len, answers))) > 1
            ):
                return sep
    return None


def several_answers(columns: Labels) -> Iterator[Notice]:
    if found := [
        name
        for name, labels in columns.items()
        if len(labels) > 2 and separator_of_answers(labels[:_MOST_LABELS])
    ]:
        text = (
            f"Cells of {listing(found)} seem to hold several answers. Each combination is now a level, and "
            "an empty cell a gap. For a column for each answer, use "
        )
        yield Notice("several-answers", (text, Remedy("split", found)), tuple(found))


def one_hot_groups(columns: Labels, ones: Ones) -> list[list[Hashable]]:
    """Sets of 0/1 columns of which no row has two, although chance would give many such rows."""
    names = [
        name
        for name, labels in columns.items()
        if len(labels) == 2 and {str(label).removesuffix(".0").casefold() for label in labels} in _DUMMIES
    ]
    if len(names) < 2:
        return []
    marked = np.array([ones(name) for name in names])
    some = marked[:, :: 1 + marked.shape[1] // _ROWS_TO_SCREEN].astype(np.float32)
    is_apart = some @ some.T == 0
    shares = np.count_nonzero(marked, axis=1) / marked.shape[1]
    is_free = is_apart.any(axis=1)

    def grown(first: int, by: Callable[[int], float]) -> list[int]:
        group = [first]
        covered = marked[first]
        for i in sorted(np.flatnonzero(is_apart[first] & is_free).tolist(), key=by):
            if i != first and is_apart[i, group].all() and not (covered & marked[i]).any():
                group.append(i)
                covered = covered | marked[i]
        return sorted(group)

    def is_variable(group: list[int]) -> bool:
        """Two unlike columns can exclude each other by nature, as being male and being pregnant do."""
        each = shares[group]
        total = each.sum()
        n_rows = marked.shape[1]
        n_overlaps = n_rows * (total**2 - each @ each) / 2
        is_named = len(shared_start([names[i] for i in group])) >= 2 and (len(group) > 2 or total > 0.25)
        is_large = len(group) > 2 and n_rows * (each * (total - each)).min() >= _LEAST_OVERLAP
        return bool(n_overlaps >= _LEAST_OVERLAP and (total > 1 - 1e-9 or is_named or is_large))

    groups = []
    for first in np.argsort(-shares, kind="stable").tolist():
        if not is_free[first]:
            continue
        # The nearest columns first, or the commonest: whichever covers more rows.
        ways = [grown(first, partial(_distance, first)), grown(first, lambda i: -shares[i])]
        if fitting := [group for group in ways if is_variable(group)]:
            groups.append(max(fitting, key=lambda group: shares[group].sum()))
            is_free[groups[-1]] = False
    return [[names[i] for i in group] for group in sorted(groups)]


def _distance(a: int, b: int) -> float:
    return abs(a - b)


def stray_labels(name: Hashable, labels: Sequence[Any], counts: Sequence[int]) -> Iterator[Notice]:
    """A label of one row among common ones: text that is nearly one of them, or anything far from all."""
    common = [label for label, count in zip(labels, counts, strict=True) if count >= _LEAST_COMMON]
    alone = [label for label, count in zip(labels, counts, strict=True) if count == 1]
    is_lone = len(common) + len(alone) == np.count_nonzero(counts) and len(alone) <= 2 <= len(common)

    def is_stray(label: Any) -> bool:
        if isinstance(label, str):
            words = [str(other).casefold() for other in common if _LETTERS(str(other)) != _LETTERS(label)]
            is_typo = (
                bool(get_close_matches(label.casefold(), words, 1, 0.8)) and len(alone) < len(common) + 2
            )
            return is_typo or (is_lone and len(common) <= _FEW_LEVELS and sum(counts) >= 100)
        if not is_lone or not all(isinstance(value, Real) for value in (label, *common)):
            return False
        return bool(max(min(common) - label, label - max(common)) > max(1, max(common) - min(common)))

    if common and (found := list(filter(is_stray, alone))):
        text = (
            f"In column {name!r}, {listing(found)} stands in one row only, and became a level. If it is a "
            "slip, mend it, or use "
        )
        yield Notice("stray-labels", (text, Remedy("na", [f"{name}={label}" for label in found])), (name,))


_DUMMIES = {"0", "1"}, {"false", "true"}


def is_one(label: object) -> bool:
    return str(label).casefold() in ("1", "1.0", "true")


def shared_start(names: Sequence[Hashable]) -> str:
    """What the names start with, up to the last mark that parts words if there is one."""
    start = "".join(
        letters[0] for letters in takewhile(lambda c: len(set(c)) == 1, zip(*map(str, names), strict=False))
    )
    return match[0] if (match := re.match(r".*[\W_]", start)) else start


def one_hot(columns: Labels, ones: Ones) -> Iterator[Notice]:
    if groups := one_hot_groups(columns, ones):
        text = (
            f"Each of these groups looks like one variable in one-hot columns: "
            f"{'; '.join(listing(g, 6) for g in groups)}. "
            "A group's columns are bound to be linked. To join them, use "
        )
        yield Notice(
            "one-hot", (text, Remedy("join_one_hot")), tuple(name for group in groups for name in group)
        )


def about_labels(
    columns: Labels, ones: Ones, options: Guessing, markers: Collection[str] = ()
) -> list[Notice]:
    rules = {
        "codes": codes(columns, markers),
        "several-answers": several_answers(columns),
        "one-hot": one_hot(columns, ones),
    }
    return [notice for name, notices in rules.items() if options.guesses(name) for notice in notices]
