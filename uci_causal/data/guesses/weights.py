"""Sampling weights that were not declared, or declared as counts, and a survey's replicate weights."""

from collections.abc import Collection, Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.levels import MOST_NUMERIC_LEVELS, Column, Columns
from uci_causal.data.guesses import names
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import Coding
from uci_causal.remedies import Remedy

_FEWEST_REPLICATES = 4
_SAME_TOTAL = 0.3  # replicate weights estimate the weights' own total, to within this share
_FEWEST_SURVEYED = 200  # rows. A smaller table with a column called weight is an experiment


def replicate_weights(frame: pd.DataFrame, coding: Coding) -> list[Hashable]:
    """Columns that scatter around the declared sampling weights: each has their total, and follows them."""
    if coding.sampling_weights is None or not coding.guesses("replicate-weights"):
        return []
    weights = pd.to_numeric(frame[coding.sampling_weights].astype(object), errors="coerce").to_numpy(float)
    centred = weights - weights.mean()

    def follows(values: pd.Series) -> bool:
        numbers = values.to_numpy(float, na_value=np.nan)
        has_their_total = abs(numbers.sum() - weights.sum()) < _SAME_TOTAL * weights.sum()
        return bool(has_their_total and 0.5 * centred @ centred < numbers @ centred < 1.5 * centred @ centred)

    found = [
        name
        for name, values in frame.items()
        if name not in coding.beside and values.dtype.kind in "iuf" and follows(values)
    ]
    return found if len(found) >= _FEWEST_REPLICATES else []


def about_replicates(found: Sequence[Hashable], coding: Coding) -> Iterator[Notice]:
    if not found:
        return
    text = (
        f"{found[0]!r} to {found[-1]!r} are {len(found):,} replicate weights. They are no variables, and "
        "were left out. Variances do not use them"
    )
    way_out = (
        ", so they miss any clustering that the replicates stand for. If the file has the survey's "
        "clusters and strata, name them with ",
        Remedy("cluster"),
        " and ",
        Remedy("survey_strata"),
    )
    yield Notice("replicate-weights", (text, *(way_out if coding.cluster is None else ()), "."), tuple(found))


def named_replicates(columns: Collection[Hashable]) -> list[Hashable]:
    found = list(filter(names.is_replicate_weight, columns))
    return found if len(found) > 1 else []


def about_weights(data: CodedData, frame: pd.DataFrame) -> Iterator[Notice]:
    coding = data.coding
    if coding.guesses("replicate-weights") and (kept := named_replicates(data.names)):
        text = f"{listing(kept, 3)} look like replicate weights, and were taken as variables. Leave them out"
        way_out = ", or name the weight that they scatter around with ", Remedy("sampling_weights")
        is_declared = coding.sampling_weights is not None
        yield Notice("replicates kept", (text, *(() if is_declared else way_out), "."), tuple(kept))
    if data.weights is not None and not _are_counts(data, data.weights):
        text = (
            f"{coding.weights!r} looks like sampling weights, which are not counts: it turns "
            f"{len(data.weights):,} rows into {data.n_rows:,}, and tests then find links that are not there. "
            "Unless each row really stands for that many cases, name it instead with "
        )
        yield Notice(
            "sampling-weights", (text, Remedy("sampling_weights", coding.weights)), (coding.weights,)
        )
    if coding.sampling_weights is None:
        columns = {
            name: Column.of(name, values, None)
            for name, values in frame.items()
            if name not in coding.beside and values.dtype.kind in "iuf" and _may_be_weights(name, values)
        }
        yield from undeclared_weights(columns, frame.columns)


def undeclared_weights(columns: Columns, header: Collection[Hashable]) -> Iterator[Notice]:
    """Also among the columns that a question does not use: the rows were drawn as they were."""
    has_bodies = any(map(names.is_of_a_body, header))
    replicates = named_replicates(header)
    found = [
        name for name in columns if name not in replicates and _is_sampling_weight(columns[name], has_bodies)
    ]
    found.sort(key=lambda name: not names.is_sampling_weight(name))
    if found:
        text = (
            f"{listing(found)} may be a sampling weight, and the rows were not weighted by it. If they were "
            "drawn with unequal chances, that can link unrelated columns and bias an effect. Use "
        )
        yield Notice("sampling-weights", (text, Remedy("sampling_weights", found[0])), tuple(found))


def _may_be_weights(name: Hashable, values: pd.Series) -> bool:
    has_mean_one = values.dtype.kind == "f" and np.isclose(values.astype(float).mean(), 1)
    return bool(has_mean_one or names.has_weight(name) or names.is_sampling_weight(name))


def _is_sampling_weight(column: Column, has_bodies: bool) -> bool:
    """Named as one, or scaled to a mean of one, or called a weight and more spread than bodies are."""
    numbers = None if column.declared else column.numbers
    if column.n_values < 2 or numbers is None or not (np.isfinite(numbers) & (numbers >= 0)).all():
        return False
    if names.is_sampling_weight(column.name):
        return True
    mean = np.average(numbers, weights=column.counts)
    is_many = column.n_values > MOST_NUMERIC_LEVELS
    if is_many and abs(mean - 1) < (0.05 if names.has_weight(column.name) else 1e-6):
        return True
    if not names.is_only_weight(column.name) or column.counts.sum() < _FEWEST_SURVEYED or numbers.min() == 0:
        return False
    spread = np.sqrt(np.average((numbers - mean) ** 2, weights=column.counts)) / mean
    could_be_bodies = spread < (0.5 if 10 < mean < 250 else 0.33) or (has_bodies and spread < 0.7)
    is_lighter_than_a_baby = mean < 2
    return bool(not could_be_bodies or is_lighter_than_a_baby or not (is_many or column.has_whole_numbers))


def _are_counts(data: CodedData, weights: np.ndarray) -> bool:
    """A table of counts lists each combination once, and has many counts of one if it is sparse."""
    is_named = names.has_weight(data.coding.weights)
    if names.is_count(data.coding.weights) and not is_named:
        return True
    if np.mean(weights == 1) > (0.5 if is_named else 0.1):
        return True
    varying = [i for i in range(len(data.names)) if i not in data.unusable] or [0]
    n_distinct = np.unique(data.codes[varying], axis=1).shape[1]
    is_sparse = np.log(np.maximum(1, data.levels[varying])).sum() > np.log(4 * len(weights))
    repeats = len(weights) > n_distinct * (1 if is_named else 2)
    return not ((repeats or is_sparse) and (is_named or len(weights) >= 50))
