"""Series that drift or wander. The tests take a series to be stable, so two such columns look linked."""

from collections.abc import Iterator

import numpy as np

from uci_causal.data.coding.coded import CodedData
from uci_causal.data.coding.design import Units
from uci_causal.errors import listing
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy

_FEWEST_BLOCKS = 8
_WANDERING = 0.5  # the correlation of a block's mean with the next one's; about 0.85 in a random walk
_TRENDING = 0.15  # in a panel, the correlation with time that all clusters share


def about_drift(data: CodedData) -> Iterator[Notice]:
    units = data.units
    coding = data.coding
    if not (units and units.is_series and coding.guesses("drift")) or coding.time in data.names:
        return
    moves = _follows_time if units.are_clusters else _wanders
    present = [i for i, variable in enumerate(data.variables) if i not in data.unusable and not variable.lag]
    names = [data.names[i] for i in present if moves(_unforeseen(data, i), units)]
    if len(names) < 2:
        return
    text = f"{listing(names)} drift or wander over time, so they will look linked even if they are unrelated"
    parts: list[str | Remedy] = [text]
    if units.are_clusters or coding.lags:
        parts += ". To hold time fixed, use ", Remedy("first", [coding.time])
    if not coding.lags:
        parts += ". To hold the step before fixed, use ", Remedy("lags", 1)
    yield Notice("drift", tuple(parts), tuple(names))


def _unforeseen(data: CodedData, column: int) -> np.ndarray:
    """Its scores, less what its lag predicts. That ends the wandering of a random walk, but no trend."""
    lag = data.lag_of(column)
    if lag is None:
        return _centred(data.scores(column))
    scores, before = (_centred(data.whole[i] if i in data.whole else data.scores(i)) for i in (column, lag))
    return np.asarray(scores - before * (scores @ before) / max(before @ before, 1e-300))


def _centred(scores: np.ndarray) -> np.ndarray:
    """With 0 for a gap."""
    is_seen = np.isfinite(scores)
    return np.where(is_seen, scores - scores[is_seen].sum() / max(1, is_seen.sum()), 0)


def _wanders(scores: np.ndarray, units: Units) -> bool:
    """The blocks are meant to be nearly independent, and are not."""
    means = np.bincount(units.unit, scores) / np.bincount(units.unit)
    return bool(len(means) >= _FEWEST_BLOCKS and means[1:] @ means[:-1] > _WANDERING * means @ means)


def _follows_time(scores: np.ndarray, units: Units) -> bool:
    """Clusters allow for what wanders within each, but not for a trend that they share."""
    assert units.time is not None
    time = units.time - units.time.mean()
    products = np.bincount(units.unit, scores * time)
    is_clear = products.sum() ** 2 > min(9, units.n_units / 2) * products @ products
    return bool(is_clear and products.sum() ** 2 > _TRENDING**2 * (scores @ scores) * (time @ time))
