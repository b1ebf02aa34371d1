"""What the reports of all kinds of result have in common."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from uci_causal.errors import check_whole
from uci_causal.formats import edge_lists, json_text
from uci_causal.formats.destination import check_destination, write_atomically
from uci_causal.formats.result_json import notices_as_json
from uci_causal.reports.page.render import Page, render
from uci_causal.reports.pictures import PICTURE_SUFFIXES, Picture
from uci_causal.results.model import Record
from uci_causal.results.table import Table

T = TypeVar("T")
Writers = Mapping[str, Callable[[T], str | bytes | Picture]]  # by a file's extension


@dataclass(frozen=True)
class Report(Generic[T]):
    """The ways to show one kind of result."""

    headline: Callable[[T], str]
    text: Callable[[T], str]
    document: Callable[[T], dict[str, Any]]
    page: Callable[[T], Page]
    table: Callable[[T], Table]  # the one that a CSV file holds
    picture: Callable[[T], Picture]
    without_small_counts: Callable[[T, int], T]
    more_writers: Writers[T] = field(default_factory=dict)  # these add to the usual ones, or replace them

    def fit_to_pass_on(self, result: T, min_count: int | None) -> T:
        """Without the counts and the labels of fewer people than `min_count`."""
        if min_count is None:
            return result
        return self.without_small_counts(result, check_whole("min_count", min_count, 1))

    @property
    def writers(self) -> Writers[T]:
        return {
            ".html": lambda result: render(self.page(result)),
            ".json": lambda result: json_text.dumps(self.document(result)),
            ".csv": lambda result: edge_lists.table_as_csv(self.table(result).frame()),
            **dict.fromkeys(PICTURE_SUFFIXES, self.picture),
            **self.more_writers,
        }


def save(found: T, path: str | os.PathLike[str], writers: Writers[T]) -> None:
    """In the format that the file's extension names."""
    content = writers[check_destination(path, writers)](found)
    if isinstance(content, Picture):
        content.save(path)
    else:
        write_atomically(path, content)


def document(kind: str, result: Record, body: Mapping[str, Any]) -> dict[str, Any]:
    """The JSON of a check, a comparison, an effect or a blanket."""
    return {
        "format": f"uci-causal {kind}",
        "format_version": 1,
        **body,
        "n_rows": result.n_rows,
        "settings": dict(result.settings),
        **notices_as_json(result.notices),
    }
