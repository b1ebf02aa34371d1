"""What a reader has to be told about the data or the search."""

import warnings
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from uci_causal.errors import UCIWarning


class Notice(NamedTuple):
    kind: str
    text: str
    columns: tuple[Hashable, ...] = ()


def warn(notices: Iterable[Notice]) -> None:
    """Warn at the line that called the public function which calls this one."""
    for notice in notices:
        warnings.warn(notice.text, UCIWarning, stacklevel=3)
