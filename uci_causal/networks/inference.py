"""Exact inference for many rows at once. opt_einsum chooses the order of the sums.

Codes are [column, row], with -1 for a value that is unknown. The known values cut a row's unknown ones into
pockets that are independent of each other. Rows with the same pocket are summed over it together.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from opt_einsum.paths import greedy
from scipy import sparse

from uci_causal.errors import InputError, listing
from uci_causal.networks.record import MAX_CELLS, Fitted
from uci_causal.remedies import named

_CELLS_PER_POCKET = 100_000  # setting up a pocket takes about as long as summing this many
_MOST_TERMS = 1_000_000_000  # in one step of one row: some seconds
_CELLS_AT_ONCE = 1_000_000  # rows are taken in batches of this size

Scope = tuple[int, ...]  # the columns along a factor's axes. A further axis has the rows


def log_joint(network: Fitted, codes: np.ndarray, target: int) -> np.ndarray:
    """[row, the target's state]: the log-probability, but for a term that is the same along a row."""
    codes = codes.copy()
    codes[target] = -1
    firsts, copies = _distinct(codes)
    codes = codes[:, firsts]
    is_relevant = _relevant(network, codes, target)
    seeds = np.zeros(codes.shape, bool)
    seeds[target] = True
    result = np.zeros((len(firsts), network.sizes[target]))
    for pocket in _pockets(
        network, [_spread(network, seeds, codes < 0, is_relevant)], is_relevant, (target,)
    ):
        result[pocket.rows] = pocket.log_sum(codes).T
    return np.asarray(result[copies])


def log_likelihood(network: Fitted, codes: np.ndarray) -> np.ndarray:
    """Of each row's known values."""
    firsts, copies = _distinct(codes)
    codes = codes[:, firsts]
    is_relevant = _relevant(network, codes)
    result = np.zeros(len(firsts))
    for pocket in _pockets(network, _in_turn(network, codes < 0, is_relevant), is_relevant, ()):
        result[pocket.rows] += pocket.log_sum(codes)
    for table, family in zip(network.tables, network.families, strict=True):
        rows = np.flatnonzero((codes[list(family)] >= 0).all(axis=0))
        result[rows] += _log(table[tuple(codes[column, rows] for column in family)])
    return np.asarray(result[copies])


def sample(network: Fitted, n_rows: int, rng: np.random.Generator) -> np.ndarray:
    codes = np.zeros((len(network.names), n_rows), np.int32)
    for column in network.causes_first:
        setting = tuple(codes[parent] for parent in network.parents[column])
        draws = rng.random(n_rows)
        for limits in np.moveaxis(network.tables[column].cumsum(axis=-1), -1, 0)[:-1]:
            codes[column] += draws >= limits[setting]
    return codes


def _relevant(network: Fitted, codes: np.ndarray, target: int | None = None) -> np.ndarray:
    """[column, row]: what is known or asked for, and its ancestors. The other tables sum to one."""
    is_relevant: np.ndarray = codes >= 0
    if target is not None:
        is_relevant[target] = True
    for column in reversed(network.causes_first):
        is_relevant[list(network.parents[column])] |= is_relevant[column]
    return is_relevant


def _membership(network: Fitted) -> sparse.csr_array:
    """[table, column]"""
    pairs = np.array([(family[-1], column) for family in network.families for column in family])
    return sparse.csr_array((np.ones(len(pairs), bool), tuple(pairs.T)))


def _spread(network: Fitted, seeds: np.ndarray, is_open: np.ndarray, is_relevant: np.ndarray) -> np.ndarray:
    """[column, row]: the open columns that relevant tables tie to the seeds, by way of open columns."""
    membership = _membership(network)
    members = seeds.copy()
    rows = np.flatnonzero(seeds.any(axis=0))
    while len(rows):
        tables = (membership @ members[:, rows]) & is_relevant[:, rows]
        new = (membership.T @ tables) & is_open[:, rows] & ~members[:, rows]
        members[:, rows] |= new
        rows = rows[new.any(axis=0)]
    return members


def _in_turn(network: Fitted, is_unknown: np.ndarray, is_relevant: np.ndarray) -> Iterator[np.ndarray]:
    """[column, row]: each row's first pocket, then each row's second, and so on."""
    is_left = is_unknown & is_relevant
    while is_left.any():
        seeds = is_left & (np.arange(len(is_left))[:, None] == is_left.argmax(axis=0))
        members = _spread(network, seeds, is_left, is_relevant)
        yield members
        is_left &= ~members


def _distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For [column, row]: one row of each kind, and each row's kind."""
    rows = np.ascontiguousarray(values.T)
    _, firsts, kinds = np.unique(rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel(), True, True)
    return firsts, kinds


def _pockets(
    network: Fitted, turns: Iterable[np.ndarray], is_relevant: np.ndarray, kept: Scope
) -> list["_Pocket"]:
    """Pockets that few rows share are merged into one, where that is quicker than setting each up."""
    membership = _membership(network)
    groups = []
    for members in turns:
        tables = (membership @ members) & is_relevant
        _, kinds = _distinct(np.packbits(np.vstack([members, tables]), axis=0))
        for rows in np.split(kinds.argsort(kind="stable"), np.bincount(kinds).cumsum()[:-1]):
            if members[:, rows[0]].any():
                groups.append(_Pocket(network, rows, members[:, rows[:1]], tables[:, rows[:1]], kept))
    if len(groups) > 1:
        most_rows = _CELLS_PER_POCKET / sum(_merged(groups, is_relevant.shape[1]).sizes)
        if rare := [pocket for pocket in groups if len(pocket.rows) < most_rows]:
            groups = [pocket for pocket in groups if len(pocket.rows) >= most_rows]
            groups.append(_merged(rare, is_relevant.shape[1]))
    for pocket in groups:
        pocket.refuse_if_large()
    return groups


def _merged(pockets: Sequence["_Pocket"], n_rows: int) -> "_Pocket":
    members = np.zeros((n_rows, len(pockets[0].members)), bool)
    tables = members.copy()
    for pocket in pockets:
        members[pocket.rows] |= pocket.members.T
        tables[pocket.rows] |= pocket.tables.T
    rows = np.flatnonzero(members.any(axis=1))
    return replace(pockets[0], rows=rows, members=members[rows].T, tables=tables[rows].T)


@dataclass(frozen=True)
class _Pocket:
    """A product of `tables`, summed over the columns in `members` but for those `kept`.

    Both masks are [column, row], with one row only if they are the same for all.
    """

    network: Fitted
    rows: np.ndarray
    members: np.ndarray
    tables: np.ndarray
    kept: Scope

    @cached_property
    def columns(self) -> list[int]:
        return list(np.flatnonzero(self.members.any(axis=1)).tolist())

    @cached_property
    def _scopes(self) -> dict[int, Scope]:
        """Of each table."""
        columns = set(self.columns)
        return {
            child: tuple(column for column in self.network.families[child] if column in columns)
            for child in np.flatnonzero(self.tables.any(axis=1)).tolist()
        }

    @cached_property
    def _steps(self) -> list[tuple[list[int], list[Scope], Scope]]:
        """The places and scopes of the factors to multiply, and the scope of their sum, which goes last."""
        scopes = list(self._scopes.values())
        uses = Counter(chain(self.kept, *scopes))
        sizes = {column: self.network.sizes[column] for column in self.columns}
        steps = []
        for places in greedy(list(map(frozenset, scopes)), frozenset(self.kept), sizes):
            places = sorted(places, reverse=True)
            taken = [scopes.pop(place) for place in places]
            uses.subtract(chain(*taken))
            scopes.append(tuple(sorted({column for column in chain(*taken) if uses[column]})))
            uses.update(scopes[-1])
            steps.append((places, taken, scopes[-1]))
        return steps

    @cached_property
    def sizes(self) -> list[int]:
        """The cells that a row needs: in each table, and after each step."""
        scopes = [*self._scopes.values(), *(scope for _, _, scope in self._steps)]
        return list(map(self.network.n_cells, scopes))

    def refuse_if_large(self) -> None:
        """A step's result costs memory, and the product that it sums costs time."""
        n_terms = max(self.network.n_cells(frozenset(chain(*taken))) for _, taken, _ in self._steps)
        for size, limit, unit in ((max(self.sizes), MAX_CELLS, "cells"), (n_terms, _MOST_TERMS, "terms")):
            if size > limit:
                raise InputError(
                    f"Summing over the unknown {listing(self.network.names[i] for i in self.columns)} needs "
                    f"{size:,} {unit} in one step, and the limit is {limit:,}. Give the values of more "
                    f"columns, or fit a sparser network, as with {named('max_parents')}."
                )

    def log_sum(self, codes: np.ndarray) -> np.ndarray:
        """[the kept column's state, row]"""
        n_batches = math.ceil(len(self.rows) * sum(self.sizes) / _CELLS_AT_ONCE)
        batches = np.array_split(np.arange(len(self.rows)), min(n_batches, len(self.rows)))
        return np.concatenate([self._log_sum(codes, batch) for batch in batches], axis=-1)

    def _log_sum(self, codes: np.ndarray, batch: np.ndarray) -> np.ndarray:
        """Each step is scaled to a largest value of 1, so that long products cannot underflow."""
        codes = codes[:, self.rows[batch]].clip(0)
        factors = [self._factor(child, codes, batch) for child in self._scopes]
        log_scale = np.zeros(len(batch))
        for places, taken, scope in self._steps:
            axes = {column: axis for axis, column in enumerate(set(chain(*taken)))}
            operands: list[Any] = []
            for place, columns in zip(places, taken, strict=True):
                operands += [factors.pop(place), [*map(axes.get, columns), ...]]
            product = np.einsum(*operands, [*map(axes.get, scope), ...])
            largest = product.max(axis=tuple(range(len(scope))))
            factors.append(product / np.where(largest > 0, largest, 1))
            log_scale += _log(largest)
        return np.asarray(_log(factors[0]) + log_scale)

    def _factor(self, child: int, codes: np.ndarray, batch: np.ndarray) -> np.ndarray:
        """A table at the known values. In a row whose pocket lacks it, it is 1.

        In a row whose pocket lacks its child, it also holds that child at one state.
        """
        family = self.network.families[child]
        scope = self._scopes[child]
        known = [axis for axis, column in enumerate(family) if column not in scope]
        table = np.moveaxis(self.network.tables[child], known, range(len(scope), len(family)))
        factor = table[(..., *(codes[family[axis]] for axis in known))] if known else table[..., None]
        if self.members.shape[1] > 1:
            factor = np.where(self.tables[child, batch], factor, 1)
            if child in scope:
                is_held = np.arange(self.network.sizes[child])[:, None] == codes[child]
                factor = factor * (is_held | self.members[child, batch])
        return np.ascontiguousarray(factor)


def _log(values: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values))
