"""The package's one error and one warning."""

import difflib
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real

from uci_causal.remedies import named


class InputError(ValueError):
    """Data, a file or an option cannot be used. The message names it and the way out."""


class UCIWarning(UserWarning):
    """Something about the data or the search that changes how to read the result."""


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Turn a failed import into the advice to install an extra."""
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {error.name!r}. Install uci-causal with its {extra!r} extra."
        ) from None


def listing(names: Iterable[object], most: int = 8) -> str:
    """Quote the first few names and count the others."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def unknown(kind: str, name: object, known: Iterable[Hashable]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    spelled = {str(option).casefold(): option for option in known}
    nearest = difflib.get_close_matches(str(name).casefold(), spelled, n=1)
    if nearest:
        return InputError(f"Unknown {kind} {name!r}. Did you mean {spelled[nearest[0]]!r}?")
    return InputError(f"Unknown {kind} {name!r}. Choose from {listing(spelled.values())}.")


def check_choice(option: str, value: object, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{named(option)} must be one of {listing(choices, 20)}, not {value!r}.")


def check_whole(option: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{named(option)} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_share(option: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{named(option)} must be a number between 0 and 1, not {value!r}.")
    return float(value)


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
