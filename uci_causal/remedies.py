"""Advice as data: an option and its value, which the command words as a flag and Python as an argument."""

import shlex
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

_in_command = ContextVar("in_command", default=False)

OF_FILES = (
    "columns", "drop", "na", "case", "sep", "decimal", "encoding", "header_line", "sheet", "one_row_per",
    "where", "split",
)  # fmt: skip
_LISTS = ("columns", "drop", "na", "where", "split", "first", "last", "adjust", "categorical")
# The options that are no keyword of the function that was called. {} stands for the value.
_IN_PYTHON = {
    **{option: f"read_table({option}={{}})" for option in OF_FILES},
    "join_one_hot": "read_table(join_one_hot=True)",
    "first": "Knowledge(first={})",
    "last": "Knowledge(last={})",
    "tier": "Knowledge(tiers={})",
    "hidden": "uc.fci",
    "dag": "networkx.write_gml(result.to_dag(), {})",
    "out": "save({})",
}


@contextmanager
def in_command() -> Iterator[None]:
    """Within this block the reader types flags."""
    token = _in_command.set(True)
    try:
        yield
    finally:
        _in_command.reset(token)


def named(*options: str) -> str:
    """The options' names as the reader types them, as alternatives."""
    *others, last = [_flag(option) if _in_command.get() else option for option in options]
    return f"{', '.join(others)} or {last}" if others else last


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


@dataclass(frozen=True)
class Remedy:
    """An option to set, perhaps for one `column` only. Without a value, the reader is to choose one.

    >>> remedy = Remedy("first", ["my site"])
    >>> print(remedy.as_flag(), remedy.as_argument(), sep="; ")
    --first 'my site'; Knowledge(first=['my site'])
    """

    option: str
    value: Any = None
    column: Hashable | None = None

    def __post_init__(self) -> None:
        if isinstance(self.value, list):
            object.__setattr__(self, "value", tuple(self.value))

    def __str__(self) -> str:
        return self.as_flag() if _in_command.get() else self.as_argument()

    def as_flag(self) -> str:
        values = self.value if isinstance(self.value, tuple) else () if self.value is None else (self.value,)
        words = list(map(str, values))
        if self.column is not None:
            words = [f"{self.column}={','.join(words) or '...'}"]
        return shlex.join([_flag(self.option), *words])

    def as_argument(self) -> str:
        if self.option == "categorical":
            kinds = dict.fromkeys(self.value or (), "category")
            return f"data.astype({kinds!r})" if kinds else "astype('category')"
        if self.value is None and self.column is None and self.option not in _IN_PYTHON:
            return f"`{self.option}`"
        is_list = self.option in _LISTS and isinstance(self.value, tuple)
        value = "..." if self.value is None else repr(list(self.value) if is_list else self.value)
        if self.column is not None:
            value = f"{{{self.column!r}: {value}}}"
        return _IN_PYTHON.get(self.option, f"{self.option}={{}}").format(value)


ORDER_IN_TIME = Remedy("first"), ", ", Remedy("last"), " or ", Remedy("tier")
