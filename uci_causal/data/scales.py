"""The order that text labels have by their meaning: numbers, dates, or a common English answer scale."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from uci_causal.data.dates import read_dates

_NON_ANSWER = re.compile(
    r"(i )?(do ?n.?t|do not) know.*|dk|refus(ed|al).*|(i )?(would )?(prefer|rather) not.*|declined?( to .*)?"
    r"|no (answer|response)|not (applicable|answered|stated|asked|reported)|missing|unknown|skipped"
)
_UNPLACED = re.compile(rf"{_NON_ANSWER.pattern}|other|n/?a|not sure|unsure|no opinion")

_AMOUNT = r"\d{1,3}(?:,\d{3})+|\d*\.\d+|\d+"
_NUMBERED = re.compile(
    r"(?:(?P<below><=?|≤|under|below|less than|fewer than|up to)|(?P<above>>=?|≥|over|above|more "
    r"than|at least))?"
    rf"[ (\[$€£]*(?P<number>-?(?:{_AMOUNT}|inf\b))(?P<thousands>k\b)?"
)


# Scales with two poles. A label is a pole, perhaps with a degree in front, or the middle.
_POLES = (
    "disagree agree", "dissatisfied|unsatisfied satisfied", "unlikely likely", "unimportant important",
    "unhappy happy", "negative positive", "difficult|hard easy", "inaccurate accurate", "worse better",
    "oppose support|favou?r", "disapprove approve", "liberal conservative", "low|lo|lower high|hi|higher",
    "bottom|low top", "small|little large|big", "weak strong", "bad|poor good", "false|untrue true",
)  # fmt: skip
_DEGREES = (
    "slightly|a little|a bit|weakly", "somewhat|fairly|moderately|mostly|rather|tend to|quite", "",
    "very|strongly|much|highly", "extremely|completely|totally|very strongly|entirely|extra",
)  # fmt: skip
_MIDDLE = re.compile(
    r"neutral|neither.*|undecided|medium|med|mid|middle|moderate|normal|average|fair|ok|okay|"
    r"(about )?the same"
)
# Scales that run one way.
_STEPS = (
    "never, almost never|hardly ever|very rarely, rarely|seldom, occasionally, sometimes|some of the time, "
    "about half the time, often|frequently|fairly often, usually|most of the time, very often|"
    "very frequently, "
    "almost always, always|all of the time",
    "never, yearly|annually, less than monthly, monthly|once a month, several times a month, "
    "weekly|once a week, several times a week, daily|every day",
    "not at all, several days, more than half the days, nearly every day",
    "none|no|zero|absent|normal|not at all( .+)?, minimal|very little|very low|not very .+, (a )?little|(a "
    ")?few|mild|slight|slightly( .+)?|low|light, some|somewhat( .+)?, moderate|moderately( .+)?|medium|a "
    "moderate amount|normal, quite a bit|marked|much|many, severe|high|heavy|a lot|very( "
    "(?!high|severe|much).+)?, very (much|severe|high)|a great deal, extreme|extremely( .+)?|critical",
    "terrible|very (poor|bad), poor|bad, below average, fair|average, above average, good, very good, "
    "excellent, outstanding",
)

Keys = list[Any] | None


def is_unplaced(label: object) -> bool:
    """Whether a label is an answer that lies on no scale, such as "Don't know"."""
    return isinstance(label, str) and _UNPLACED.fullmatch(_words(label)) is not None


def is_non_answer(label: str) -> bool:
    """Whether a label stands for a refusal, or for no answer at all."""
    return _NON_ANSWER.fullmatch(_words(label).strip("()")) is not None


def is_numbered(label: str) -> bool:
    return _NUMBERED.match(_words(label)) is not None


def _words(label: str) -> str:
    return " ".join(label.casefold().replace("_", " ").split())


def _by_date(labels: Sequence[str]) -> Keys:
    reading = read_dates(labels)
    return None if reading is None or reading.dates.hasnans else reading.dates.tolist()


def _by_number(labels: Sequence[str]) -> Keys:
    keys = []
    for label in labels:
        if label in ("none", "never", "zero"):
            label = "0"
        if not (match := _NUMBERED.match(label)):
            return None
        number = float(match["number"].replace(",", "")) * (1000 if match["thousands"] else 1)
        later = [float(text.replace(",", "")) for text in re.findall(_AMOUNT, label[match.end() :])]
        keys.append((number, bool(match["above"]) - bool(match["below"]), later))
    return keys


def _by_poles(labels: Sequence[str]) -> Keys:
    def place(label: str, poles: str) -> int | None:
        for sign, pole in zip((-1, 1), poles.split(), strict=True):
            if match := re.fullmatch(f"(.*?) ?\\b(?:{pole})\\b ?(.*)", label):
                for strength, degree in enumerate(_DEGREES, start=1):
                    if re.fullmatch(degree, match[1] + match[2]):
                        return sign * strength
        return 0 if _MIDDLE.fullmatch(label) else None

    return _on_one_scale(labels, _POLES, place)


def _by_steps(labels: Sequence[str]) -> Keys:
    def place(label: str, steps: str) -> int | None:
        return next((i for i, step in enumerate(steps.split(", ")) if re.fullmatch(step, label)), None)

    return _on_one_scale(labels, _STEPS, place)


def _on_one_scale(
    labels: Sequence[str], scales: Sequence[str], place: Callable[[str, str], int | None]
) -> Keys:
    for scale in scales:
        if all(place(label, scale) is not None for label in labels):
            return [place(label, scale) for label in labels]
    return None


@lru_cache(maxsize=4096)
def in_order(labels: tuple[str, ...]) -> tuple[int, ...] | None:
    """The positions of the labels from lowest to highest, without those that lie on no scale."""
    placed = [i for i, label in enumerate(labels) if not is_unplaced(label)]
    words = [_words(labels[i]) for i in placed]
    for rule in (_by_date, _by_number, _by_poles, _by_steps):
        if len(placed) > 1 and (keys := rule(words)):
            return tuple(i for _, _, i in sorted(zip(keys, words, placed, strict=True)))
    return None
