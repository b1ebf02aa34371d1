"""New rows and evidence, in the user's own values, become a network's codes."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uci_causal.data.frames import as_frame, position
from uci_causal.errors import InputError, listing, unknown
from uci_causal.networks.record import Fitted
from uci_causal.networks.states import UNKNOWN
from uci_causal.notices import Notice

_OF_VALUES = {
    "unseen levels": "The network never saw these levels, so they count as unknown: {}.",
    "far values": "These values lie far beyond those that were fitted, and count as the nearest bin: {}. "
    "Check their units, and make any code for a missing value a gap.",
}


class NewRows(NamedTuple):
    frame: pd.DataFrame
    names: dict[int, Hashable]  # those of the network's columns that the frame has, as it spells them
    codes: np.ndarray  # [column, row]
    notices: list[Notice]


def column_of(network: Fitted, name: Hashable) -> int:
    if isinstance(name, Hashable) and name in network.left_out:
        raise InputError(f"{name!r} was left out of the network. Name one of {listing(network.names)}.")
    return position(name, network.numbers)


def read_rows(network: Fitted, rows: Any, target: int | None = None) -> NewRows:
    """The target's own values are not read."""
    frame = as_frame(rows)
    spelled = {str(name): name for name in frame.columns} | {name: name for name in frame.columns}
    names = {
        column: spelled.get(name, str(name))
        for column, name in enumerate(network.names)
        if name in spelled or str(name) in spelled
    }
    if not names:
        raise InputError(
            f"None of the rows' columns, {listing(frame.columns)}, is one of the network's, "
            f"{listing(network.names)}. Give them the same names."
        )
    codes = np.full((len(network.names), len(frame)), UNKNOWN, np.int32)
    unseen = {}
    far = {}
    for column in names.keys() - {target}:
        codes[column], unseen[column], far[column] = network.states[column].codes(frame[names[column]])
    notices = [
        *_about_names(network, frame, names, target),
        *_about_values(network, "unseen levels", unseen),
        *_about_values(network, "far values", far),
    ]
    return NewRows(frame, names, codes, notices)


def _about_names(
    network: Fitted, frame: pd.DataFrame, names: Mapping[int, Hashable], target: int | None
) -> Iterator[Notice]:
    absent = [name for column, name in enumerate(network.names) if column not in names and column != target]
    known = {*names.values(), *network.left_out}
    if absent and (strange := [name for name in frame.columns if name not in known]):
        text = (
            f"The rows lack {listing(absent)}, which count as unknown, and have {listing(strange)}, which "
            "the network lacks. If they are the same columns, give them the same names."
        )
        yield Notice("other columns", text, tuple(absent))
    if network.interventions is not None and network.interventions in frame.columns:
        text = f"{network.interventions!r} is not read in new rows: their values count as seen, not as set."
        yield Notice("interventions", text, (network.interventions,))


def _about_values(network: Fitted, kind: str, values: Mapping[int, list[Any]]) -> Iterator[Notice]:
    found = {network.names[column]: labels for column, labels in sorted(values.items()) if labels}
    if found:
        where = "; ".join(f"{listing(labels, 4)} in {name!r}" for name, labels in found.items())
        yield Notice(kind, _OF_VALUES[kind].format(where), tuple(found))


def row_weights(network: Fitted, frame: pd.DataFrame) -> np.ndarray:
    """By the counts and the sampling weights, if the rows have their columns."""
    weights = np.ones(len(frame))
    for name in (name for name in network.weighted_by if name in frame.columns):
        weights *= pd.to_numeric(frame[name].astype(object), errors="coerce").to_numpy(float)
        if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
            raise InputError(
                f"{name!r} weighs the rows, so it must hold numbers from zero up, and not zeros alone. "
                "Correct it, or drop it to count each row once."
            )
    return weights


def read_evidence(
    network: Fitted, evidence: Mapping[Any, Any] | None, target: int
) -> tuple[np.ndarray, list[Notice]]:
    """[column, one row]. Unlike a row, evidence must be understood in full."""
    if not isinstance(evidence, Mapping | pd.Series | None):
        raise InputError(f"evidence must be a dict from columns to values, not {type(evidence).__name__}.")
    codes = np.full((len(network.names), 1), UNKNOWN, np.int32)
    far = {}
    for name, value in () if evidence is None else evidence.items():
        column = column_of(network, name)
        states = network.states[column]
        if column == target:
            raise InputError(f"{name!r} is the target, so it cannot be evidence too. Leave it out of one.")
        if not isinstance(value, Hashable):
            raise InputError(f"The evidence on {name!r} must be one value, not {value!r}.")
        codes[column], unseen, far[column] = states.codes(pd.Series([value]))
        if unseen and states.typical:
            raise InputError(
                f"The evidence on {name!r} must be a {'date' if states.is_date else 'number'} or one of "
                f"{listing(states.labels)}, not {value!r}."
            )
        if unseen and states.is_number:  # a number that is spelled alike is not near
            raise InputError(
                f"Unknown level of {name!r}, {value!r}. Choose from {listing(states.labels, 20)}."
            )
        if unseen:
            raise unknown(f"level of {name!r},", value, states.labels)
    _refuse_exclusive(network, codes[:, 0])
    return codes, list(_about_values(network, "far values", far))


def _refuse_exclusive(network: Fitted, codes: np.ndarray) -> None:
    """Shrinkage gives every cell some chance, so an answer would rest on no row at all."""
    for pair in network.exclusive:
        if all(codes[column] == state for column, state in pair):
            a, b = (f"{network.names[i]!r} is {network.states[i].labels[state]!r}" for i, state in pair)
            raise InputError(
                f"The evidence looks impossible: in none of the {network.n_rows:,} fitted rows {a} while "
                f"{b}, though each is common. Change one of them, or use predict_proba to extrapolate."
            )
