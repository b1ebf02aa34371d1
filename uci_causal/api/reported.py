"""What all results share."""

import os
from typing import ClassVar, Generic, TypeVar

from uci_causal.reports.pictures import Picture
from uci_causal.reports.report import Report, save
from uci_causal.results.model import Record

T = TypeVar("T", bound=Record)


class Reported(Generic[T]):
    """A record with its report."""

    _report: ClassVar[Report]  # type: ignore[type-arg]

    def __init__(self, record: T) -> None:
        self._record = record

    @property
    def warnings(self) -> tuple[str, ...]:
        """What could make the answer wrong, and what was done to the data."""
        return tuple(notice.text for notice in self._record.notices)

    def plot(self) -> Picture:
        """Draw the result. The picture shows itself in a notebook, and has `save(path)`."""
        return self._report.picture(self._record)

    def save(self, path: str | os.PathLike[str], *, min_count: int | None = None) -> None:
        """Write the report as .html or .json, its table as .csv, or its picture as .png, .svg or .pdf.

        A learned graph is also written as .dot, .graphml, .gml, .dagitty or, for Tetrad, .txt.
        With `min_count`, counts and labels of fewer people are left out.
        """
        save(self._report.fit_to_pass_on(self._record, min_count), path, self._report.writers)

    def __str__(self) -> str:
        return self._report.text(self._record)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._report.headline(self._record)}>"
