"""Sampling weights that were not declared, or declared as counts, and a survey's replicate weights."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.levels import MOST_NUMERIC_LEVELS, Column
from uci_causal.data.guesses.columns import COUNT_NAME
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.options import Coding
from uci_causal.remedies import Remedy

_WEIGHT = re.compile(r"weight|we?i?gh?t|(^|[\W_])wt|wt($|[\W_\d])|^pw$", re.IGNORECASE)
_ONLY_WEIGHT = re.compile(r"weights?|wg?h?ts?", re.IGNORECASE)
_SAMPLING = re.compile(
    r"(samp\w*|survey|svy|design|final|fnl|per|pers|person|hh|psp|post\w*|an|[dp])[\W_]?(weight|wgh?t|wt)s?"
    r"|wt(mec|int|ss)\w*|p?wgtp|w_fstuwt",
    re.IGNORECASE,
)
_BODY = re.compile(r"height|^h(g?t)$|bmi|length|girth|waist|diet", re.IGNORECASE)
_NUMBERED = re.compile(r"(.*?)[\W_]?\d+")
_REPLICATE = re.compile(
    r"\w*(rep(l|licate)?[\W_]?(w|wt|wgh?t|weight)|(w|wt|wgh?t|weight)[\W_]?rep)\w{0,3}|p?wgtp|w_fst(r|urwt)"
    r"|\w*(brr|jk|jackknife|bs|boot|bootstrap)[\W_]?(w|wt|wgh?t|weight)s?|brr|wtps",
    re.IGNORECASE,
)
_FEWEST_REPLICATES = 4
_FEWEST_BY_NUMBER = 20  # columns. Nobody is weighed so often, and few surveys ship fewer replicates
_FEWEST_SURVEYED = 200  # rows. A smaller table with a column called weight is an experiment


def replicate_weights(frame: pd.DataFrame, coding: Coding) -> list[Hashable]:
    """Numbered columns with the name of replicate weights, or that scatter around the sampling weights."""
    if not coding.guesses("replicate-weights"):
        return []
    found = []
    for stem, names in _numbered(
        [name for name in frame.columns.tolist() if name not in coding.beside]
    ).items():
        main = coding.sampling_weights if coding.sampling_weights is not None else _main_weight(stem, names)
        names = [name for name in names if name != main]
        is_named = bool(_REPLICATE.fullmatch(stem))
        if len(names) < (2 if is_named else _FEWEST_REPLICATES) or (main is None and not is_named):
            continue
        if not all(frame[name].dtype.kind in "iuf" for name in names):
            continue
        if is_named or _scatter_around(frame[names], frame[main]):
            found += names
    return found


def named_replicates(names: Iterable[Hashable]) -> list[Hashable]:
    """Those that their names alone give away."""
    groups = _numbered(names).items()
    return [name for stem, group in groups if len(group) > 1 and _REPLICATE.fullmatch(stem) for name in group]


def _numbered(names: Iterable[Hashable]) -> dict[str, list[Hashable]]:
    by_stem = defaultdict(list)
    for name in names:
        if match := _NUMBERED.fullmatch(str(name)):
            by_stem[match[1]].append(name)
    return by_stem


def _main_weight(stem: str, names: list[Hashable]) -> Hashable | None:
    """Some surveys ship it as number 0 of a long row of replicates."""
    if len(names) < _FEWEST_BY_NUMBER or not re.search(r"^w[\d_]|w$|wt$|wgh?t$", stem, re.IGNORECASE):
        return None
    return next((name for name in names if not str(name)[len(stem) :].strip("_.0")), None)


def named_as_weights(names: Iterable[Hashable]) -> dict[Hashable, bool]:
    """The names that a weight may have, each with whether it is that of a sampling weight beyond doubt."""
    names = list(names)
    mains = [_main_weight(stem, group) for stem, group in _numbered(names).items()]
    found = {name: bool(_SAMPLING.fullmatch(str(name))) or name in mains for name in names}
    return {name: is_sure for name, is_sure in found.items() if is_sure or _WEIGHT.search(str(name))}


def _scatter_around(replicates: pd.DataFrame, weights: pd.Series) -> bool:
    """In each row the replicates average out to the weight itself."""
    whole = pd.to_numeric(weights.astype(object), errors="coerce").to_numpy(float)
    mean = replicates.mean(axis=1).to_numpy(float, na_value=np.nan)
    is_close = np.abs(mean - whole).sum() < 0.3 * whole.sum()
    return bool(is_close and np.ptp(whole) and np.ptp(mean) and np.corrcoef(mean, whole)[0, 1] > 0.7)


def about_replicates(names: Sequence[Hashable], coding: Coding) -> Iterator[Notice]:
    if not names:
        return
    text = (
        f"{names[0]!r} to {names[-1]!r} are {len(names):,} replicate weights. They are no variables, and "
        "were left out. Variances do not use them"
    )
    way_out = (
        ", so they miss any clustering that the replicates stand for. If the file has the survey's "
        "clusters and strata, name them with ",
        Remedy("cluster"),
        " and ",
        Remedy("survey_strata"),
    )
    yield Notice("replicate-weights", (text, *(way_out if coding.cluster is None else ()), "."), tuple(names))


def about_weights(data: CodedData, frame: pd.DataFrame) -> Iterator[Notice]:
    coding = data.coding
    if not coding.guesses("sampling-weights"):
        return
    if data.weights is not None and not _are_counts(data, data.weights):
        text = (
            f"{coding.weights!r} looks like sampling weights, which are not counts: it turns "
            f"{len(data.weights):,} rows into {data.n_rows:,}, and tests then find links that are not there. "
            "Unless each row really stands for that many cases, leave out ",
            Remedy("weights", coding.weights),
            " and use ",
            Remedy("sampling_weights", coding.weights),
        )
        yield Notice("sampling-weights", text, (coding.weights,))
    if coding.sampling_weights is None:
        yield from undeclared_weights(
            {name: values for name, values in frame.items() if name not in coding.beside}
        )


def undeclared_weights(columns: Mapping[Hashable, pd.Series]) -> Iterator[Notice]:
    """Also among the columns that a question does not use: the rows were drawn as they were."""
    has_bodies = any(_BODY.search(str(name)) for name in columns)
    named = named_as_weights(columns)
    replicates = named_replicates(columns)
    names = [
        name
        for name, values in columns.items()
        if values.dtype.kind in "iuf"
        and name not in replicates
        and (name in named or _has_mean_one(values))
        and _is_sampling_weight(Column.of(name, values, None), named.get(name, False), has_bodies)
    ]
    names.sort(key=lambda name: not named.get(name))
    if names:
        text = (
            f"{listing(names)} may be a sampling weight, and the rows were not weighted by it. If they were "
            "drawn with unequal chances, that can link unrelated columns and bias an effect. Use "
        )
        yield Notice("sampling-weights", (text, Remedy("sampling_weights", names[0])), tuple(names))


def _has_mean_one(values: pd.Series) -> bool:
    return values.dtype.kind == "f" and bool(np.isclose(values.astype(float).mean(), 1))


def _is_sampling_weight(column: Column, is_named: bool, has_bodies: bool) -> bool:
    """Named as one, or scaled to a mean of one, or called a weight and more spread than bodies are."""
    if column.declared or column.n_values < 2 or column.numbers is None or column.is_dated:
        return False
    numbers = column.numbers[column.counts > 0]
    counts = column.counts[column.counts > 0]
    if not (np.isfinite(numbers) & (numbers >= 0)).all():
        return False
    name = str(column.name)
    if is_named:
        return True
    mean = np.average(numbers, weights=counts)
    is_many = column.n_values > MOST_NUMERIC_LEVELS
    if is_many and abs(mean - 1) < (0.05 if _WEIGHT.search(name) else 1e-6):
        return True
    if not _ONLY_WEIGHT.fullmatch(name) or counts.sum() < _FEWEST_SURVEYED or numbers.min() == 0:
        return False
    spread = np.sqrt(np.average((numbers - mean) ** 2, weights=counts)) / mean
    could_be_bodies = spread < (0.5 if 10 < mean < 250 else 0.33) or (has_bodies and spread < 0.7)
    is_lighter_than_a_baby = mean < 2
    return bool(not could_be_bodies or is_lighter_than_a_baby or not (is_many or column.has_whole_numbers))


def _are_counts(data: CodedData, weights: np.ndarray) -> bool:
    """A table of counts lists each combination once, and has many counts of one if it is sparse."""
    name = str(data.coding.weights)
    is_named = bool(_WEIGHT.search(name))
    if (COUNT_NAME.search(name) and not is_named) or np.mean(weights == 1) > (0.5 if is_named else 0.1):
        return True
    varying = [i for i in range(len(data.names)) if i not in data.unusable] or [0]
    n_distinct = np.unique(data.codes[varying], axis=1).shape[1]
    is_sparse = np.log(np.maximum(1, data.levels[varying])).sum() > np.log(4 * len(weights))
    repeats = len(weights) > n_distinct * (1 if is_named else 2)
    return not ((repeats or is_sparse) and (is_named or len(weights) >= 50))
