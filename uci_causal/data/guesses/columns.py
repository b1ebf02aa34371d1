"""Columns that would mislead a search. These rules change nothing: they warn, and name the remedy."""

import re
import shlex
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from uci_causal.data.scales import NON_ANSWER
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import Guessing

Labels = Mapping[Hashable, tuple[Any, ...]]  # each column's distinct values
Ones = Callable[[Hashable], np.ndarray]  # where a column of zeros and ones has a one

_MOST_LABELS = 10_000  # a column with more is not searched for codes
_CODE = re.compile(r"-[1-9]|[789]|-?(9+[6789]|77+|88+|66+)")
_PLAIN_CODE = re.compile(r"-9+|99+")  # also among words
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|no|nr|key))\.?$|[a-z]I[Dd]$|^(?i:id)[\W_]")
_PERSON = re.compile(
    r"(person|subject|subj|patient|participant|respondent|user|student|employee|customer|case|record|individual)"
    r"[\W_]?(id|no|nr|num|number|code)?|[psu]id|usubjid|pidp|seqn|mrn",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"([A-Za-z]+[-_ ]?)([0-9]{3,})")
FEWEST_IDS, _MOST_ROWS_PER_ID = 20, 50  # fewer or larger groups are more likely sites or products
_LEAST_SITE = 10  # rows for each value, from which it can serve as a variable
_COUNT_NAME = re.compile(r"(^|[\W_])(n|counts?|freq|frequency|cases|total|size|rows)($|[\W_])", re.IGNORECASE)
_WEIGHT_NAME = re.compile(r"weight|wg?h?t", re.IGNORECASE)
_LEAST_OVERLAP = 5  # rows with two ones that chance would give, before none is taken for a design
_MOST_OPTIONS = 60


@lru_cache(maxsize=4096)
def _codes(labels: tuple[Any, ...]) -> tuple[str, ...]:
    words = [label for label in labels if isinstance(label, str)]
    found = [
        word for word in words if NON_ANSWER.fullmatch(word.casefold().replace("_", " ").replace("’", "'"))
    ]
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
    """Values that may stand for a refusal. `markers` are those that `--na` would have to repeat."""
    found = {
        name: own
        for name, labels in columns.items()
        if len(labels) <= _MOST_LABELS and (own := sorted(_codes(labels)))
    }
    if not found:
        return
    distinct = sorted({code for own in found.values() for code in own})
    also_real = any(
        str(label).removesuffix(".0") in distinct and str(label).removesuffix(".0") not in found.get(name, ())
        for name, labels in columns.items()
        for label in labels[:_MOST_LABELS]
    )
    words = (
        [f"{name}={code}" for name, own in found.items() for code in own]
        if also_real
        else [*distinct, *markers]
    )
    text = (
        f"{listing(distinct)} in {listing(found)} may stand for a missing answer, and was kept as a value. "
        f"People who skip several questions then link them. To drop it, read the file with --na "
        f"{shlex.join(words)}"
    )
    yield Notice("codes", text, tuple(found))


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
        name for name, labels in columns.items() if len(labels) > 2 and separator_of_answers(labels)
    ]:
        text = (
            f"Cells of {listing(found)} seem to hold several answers. Each combination is now a level, and "
            f"an empty cell a gap. For a column for each answer, use --split {shlex.join(map(str, found))}"
        )
        yield Notice("several-answers", text, tuple(found))


def one_hot_groups(columns: Labels, ones: Ones) -> list[list[Hashable]]:
    """Runs of 0/1 columns of which no row has two: every row has one, or their names start alike."""
    groups, run, covered = [], list[Hashable](), np.empty(0, bool)

    def close() -> None:
        shares = [ones(name).mean() for name in run] if len(run) > 1 else []
        overlap = len(covered) * (sum(shares) ** 2 - sum(share**2 for share in shares)) / 2
        if overlap >= _LEAST_OVERLAP and (
            covered.all() or (len(shared_start(run)) >= 2 and (len(run) > 2 or covered.mean() > 0.25))
        ):
            groups.append(run)

    for name, labels in columns.items():
        is_dummy = (
            len(labels) == 2 and {str(label).removesuffix(".0").casefold() for label in labels} in _DUMMIES
        )
        own = ones(name) if is_dummy else None
        if own is not None and run and not (covered & own).any():
            run, covered = [*run, name], covered | own
            continue
        close()
        run, covered = ([], covered) if own is None else ([name], own)
    close()
    return groups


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
            "A group's columns are bound to be linked. To join them, use --join-one-hot"
        )
        yield Notice("one-hot", text, tuple(name for group in groups for name in group))


def is_named_as_id(name: Hashable) -> bool:
    return bool(_ID_NAME.search(str(name)) or _PERSON.fullmatch(str(name)))


def is_repeated_id(name: Hashable, labels: Sequence[Any], n_rows: int) -> bool:
    """Many values, each on a few rows, under the name of an ID or in the form of one, such as P001."""
    if len(labels) < FEWEST_IDS or n_rows < 1.05 * len(labels):
        return False
    if _PERSON.fullmatch(str(name)):
        return True
    forms = (match and (match[1], len(match[2])) for match in map(_NUMBERED.fullmatch, map(str, labels)))
    return n_rows <= _MOST_ROWS_PER_ID * len(labels) and (
        is_named_as_id(name) or all(a and a == b for a, b in pairwise(forms))
    )


def repeated_id(name: Hashable, counts: np.ndarray, *, is_kept: bool) -> Notice:
    """`counts` has each value's rows. One that is not kept is left unlinked."""
    n_ids, flag = np.count_nonzero(counts), shlex.quote(str(name))
    text = (
        f"{name!r} looks like an ID or a site that repeats: {n_ids:,} values on {counts.sum():,} rows. Rows "
        "that share it are not independent, so tests will find links that are not there. "
        f"{'It was taken as a variable' if is_kept else 'It was left unlinked'}. "
    )
    if counts.sum() >= _LEAST_SITE * n_ids:
        text += f"A site can be a common cause: to hold it fixed, use --categorical {flag} --first {flag}. "
    return Notice(
        "repeated-ids", f"{text}To allow for rows that belong together, use --cluster {flag}", (name,)
    )


def sampling_weights(
    name: Hashable, weights: np.ndarray, coded: np.ndarray, levels: np.ndarray
) -> Iterator[Notice]:
    """A table of counts lists each combination once, and has many counts of one if it is sparse."""
    is_named = bool(_WEIGHT_NAME.search(str(name)))
    if (_COUNT_NAME.search(str(name)) and not is_named) or np.mean(weights == 1) > (0.5 if is_named else 0.1):
        return
    n_distinct, is_sparse = (
        np.unique(coded, axis=1).shape[1],
        np.log(np.maximum(1, levels)).sum() > np.log(4 * len(weights)),
    )
    repeats = len(weights) > n_distinct * (1 if is_named else 2)
    if (repeats or is_sparse) and (is_named or len(weights) >= 50):
        text = (
            f"{name!r} looks like sampling weights, which are not counts: it turns {len(weights):,} rows "
            f"into {weights.sum():,}, and tests then find links that are not there. Unless each row really "
            f"stands for that many cases, use --sampling-weights {shlex.quote(str(name))} in place of "
            "--weights."
        )
        yield Notice("sampling-weights", text, (name,))


def about_labels(
    columns: Labels, ones: Ones, options: Guessing, markers: Collection[str] = ()
) -> list[Notice]:
    rules = {
        "codes": codes(columns, markers),
        "several-answers": several_answers(columns),
        "one-hot": one_hot(columns, ones),
    }
    return [notice for name, notices in rules.items() if options.guesses(name) for notice in notices]
