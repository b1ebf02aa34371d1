"""A column of text, held so that changing its labels never touches its rows."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Texts:
    codes: np.ndarray  # of the rows, into `labels`
    labels: Sequence[str | None]  # these may repeat; None is missing
    counts: Sequence[int]
    ordered: bool = False

    @classmethod
    def of(cls, column: pd.Categorical) -> "Texts":
        """A gap is an empty text. The code -1 indexes it, as the last label."""
        counts = np.bincount(
            np.add(column.codes, 1, dtype=np.intp), minlength=len(column.categories) + 1
        ).tolist()
        labels = [*map(str, column.categories.tolist()), ""]
        return cls(column.codes, labels, [*counts[1:], counts[0]], bool(column.ordered))

    def mapped(self, change: Callable[[str], str | None]) -> "Texts":
        """Labels that no row has are dropped on the way."""
        pairs = zip(self.labels, self.counts, strict=True)
        return replace(
            self, labels=[change(label) if count and label is not None else None for label, count in pairs]
        )

    def tally(self) -> Counter[str]:
        found: Counter[str] = Counter()
        for label, count in zip(self.labels, self.counts, strict=True):
            if label is not None and count:
                found[label] += count
        return found

    def categorical(self) -> pd.Categorical:
        """Labels are sorted, unless the column has an order of its own."""
        codes, distinct = pd.factorize(np.array(self.labels, dtype=object), sort=not self.ordered)
        small = codes.astype(np.min_scalar_type(-len(codes) - 1))
        return pd.Categorical.from_codes(
            small.take(self.codes), distinct, ordered=self.ordered, validate=False
        )
