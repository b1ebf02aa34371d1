"""Weighted least squares with a mean for each group, and ridge regression on what that leaves.

Terms are made a block of rows at a time, so that memory does not grow with rows × terms. The groups' means
are absorbed: they are subtracted from the Gram matrix, and never become dummies.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from uci_causal.regression.rows import Groups, WeightedRows

_MOST_KEPT = 2**23  # numbers in one set of terms, which is 64 MB
_COLLINEAR = 1e-9  # a direction with a smaller share of the terms' sums of squares is rounding
_PENALTIES = 10.0 ** np.arange(-4, 2.1, 0.25)  # times the total weight, for terms of variance one
_UNDERSMOOTHING = 0.5  # too little shrinkage costs the test a few rows, and too much leaves a bias
_UNITS_PER_TERM = 200  # with more, no unit has a leverage that matters
_CLUSTERS_PER_TERM = 5
_MOSTLY_BETWEEN = 0.8  # the share of a term's variance that lies between clusters

Writer = Callable[[slice, np.ndarray], object]  # of a block of rows, into [term, row]


class Terms:
    """Each part writes so many terms for a block of rows. The blocks are kept if they take little memory."""

    def __init__(self, parts: Sequence[tuple[Writer, int]], rows: WeightedRows) -> None:
        self._parts = parts
        self._rows = rows
        self._kept: dict[int, np.ndarray] = {}
        self.n_terms = sum(n_terms for _, n_terms in parts)

    @property
    def n_bytes(self) -> int:
        """Of the blocks that are kept."""
        n_numbers = self.n_terms * len(self._rows)
        return 8 * n_numbers if n_numbers <= _MOST_KEPT else 0

    def at(self, block: slice) -> np.ndarray:
        """[term, row]"""
        if block.start in self._kept:
            return self._kept[block.start]
        values = np.empty((self.n_terms, block.stop - block.start))
        start = 0
        for write, n_terms in self._parts:
            write(block, values[start : start + n_terms])
            start += n_terms
        if self.n_bytes:
            self._kept[block.start] = values
        return values

    def moments(self, responses: np.ndarray) -> np.ndarray:
        """[term, response]: the weighted sums of their products."""
        rows = self._rows
        moments = np.zeros((self.n_terms, len(responses)))
        for block in rows.blocks():
            moments += self.at(block) @ rows.weighted(responses[:, block], block).T
        return moments

    def combined(self, slopes: np.ndarray) -> np.ndarray:
        """[response, row], from slopes as [response, term]."""
        values = np.empty((len(slopes), len(self._rows)))
        for block in self._rows.blocks():
            np.matmul(slopes, self.at(block), out=values[:, block])
        return values


class LeastSquares:
    """One factorisation, for any number of responses. With no terms it fits the groups' means."""

    def __init__(self, rows: WeightedRows, groups: Groups, terms: Terms) -> None:
        self.rows = rows
        self.groups = groups
        self.terms = terms
        self.group_mass = groups.totals(rows.mass)
        gram = np.zeros((terms.n_terms, terms.n_terms))
        sums = np.zeros((terms.n_terms, groups.n_groups))
        for block in rows.blocks() if terms.n_terms else ():
            values = terms.at(block)
            gram += rows.gram(values, block)
            groups.add_by_group(sums, rows.weighted(values, block), block)
        self.means = sums / self.group_mass  # [term, group]
        self.root, self.rank = _inverse_root(gram - self.means @ sums.T, gram.diagonal())

    def centred(self, responses: np.ndarray) -> np.ndarray:
        """[response, row], less the groups' means."""
        sums = np.zeros((len(responses), self.groups.n_groups))
        self.groups.add_by_group(sums, self.rows.weighted(responses))
        return np.asarray(responses - self.groups.by_row(sums / self.group_mass))

    def explained(self, centred: np.ndarray) -> np.ndarray:
        """The terms' part of the fit."""
        slopes = self.terms.moments(centred).T @ self.root @ self.root.T
        fitted = self.terms.combined(slopes)
        fitted -= self.groups.by_row(slopes @ self.means)
        return fitted

    def residuals(self, responses: np.ndarray) -> np.ndarray:
        centred = self.centred(responses)
        if self.rank:
            centred -= self.explained(centred)
        return centred

    def unit_sums(self, terms: Terms, means: np.ndarray) -> np.ndarray:
        """[term, unit]: the weighted sums of some terms, less their `means` in the groups."""
        sums = np.zeros((terms.n_terms, self.rows.n_units))
        for block in self.rows.blocks():
            centred = terms.at(block) - self.groups.by_row(means, block)
            self.rows.add_by_unit(sums, self.rows.weighted(centred, block), block)
        return sums


def _inverse_root(gram: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, int]:
    """R such that R·Rᵀ inverts the Gram matrix, and its rank. `sizes` are the terms' sums of squares.

    A faint ridge lets Cholesky's method pass over collinear terms, and the trace counts those.
    """
    scales = 1 / np.sqrt(np.where(sizes > 0, sizes, 1))
    lower = np.linalg.cholesky(gram * np.outer(scales, scales) + _COLLINEAR * np.eye(len(gram)))
    root = np.linalg.inv(lower).T
    return scales[:, None] * root, round(len(gram) - _COLLINEAR * float(np.square(root).sum()))


class ResidualRidge:
    """Further terms, shrunk, for the `residuals` of a least-squares fit.

    Choosing among such terms by their significance would double the test's level, and shrinking them does
    not. Each of the `parts` of the responses asks for a penalty, and the least is taken.
    """

    def __init__(self, base: LeastSquares, terms: Terms, residuals: np.ndarray, parts: list[slice]) -> None:
        rows = base.rows
        self._base = base
        self._terms = terms
        self._residuals = residuals
        gram = np.zeros((terms.n_terms, terms.n_terms))
        cross = np.zeros((base.terms.n_terms, terms.n_terms))
        moments = np.zeros((terms.n_terms, len(residuals)))
        sums = np.zeros((terms.n_terms, base.groups.n_groups))
        for block in rows.blocks():
            values = terms.at(block)
            weighted = rows.weighted(values, block)
            gram += rows.gram(values, block)
            cross += base.terms.at(block) @ weighted.T
            moments += weighted @ residuals[:, block].T
            base.groups.add_by_group(sums, weighted, block)
        self._means = sums / base.group_mass
        self._on_base = base.root.T @ (cross - base.means @ sums.T)
        gram -= self._means @ sums.T
        is_used = ~self._would_absorb_clusters(gram.diagonal())
        values, vectors = np.linalg.eigh(
            (gram - self._on_base.T @ self._on_base) * np.outer(is_used, is_used)
        )
        kept = values > _COLLINEAR * rows.total
        values = values[kept]
        self._vectors = vectors[:, kept]
        self._moments = self._vectors.T @ moments
        self._inverse = 1 / (values + _UNDERSMOOTHING * self._likeliest_penalty(values, parts))
        self.dof = base.rank + float(values @ self._inverse)  # of both fits

    @cached_property
    def _unit_sums(self) -> np.ndarray:
        return self._base.unit_sums(self._terms, self._means)

    def _would_absorb_clusters(self, squares: np.ndarray) -> np.ndarray:
        """[term]: those that hardly vary within clusters, if the clusters are too few to fit them all."""
        rows = self._base.rows
        if not rows.has_clusters or rows.n_units >= _CLUSTERS_PER_TERM * len(squares):
            return np.zeros(len(squares), bool)
        between = self._unit_sums**2 @ (1 / np.maximum(rows.unit_mass, 1e-300))
        is_between = between > _MOSTLY_BETWEEN * squares
        return np.asarray(is_between & (rows.n_units < _CLUSTERS_PER_TERM * is_between.sum()))

    def _likeliest_penalty(self, eigenvalues: np.ndarray, parts: list[slice]) -> float:
        """By the marginal likelihood."""
        rows = self._base.rows
        penalties = _PENALTIES[:, None] * rows.total
        inverse = 1 / (eigenvalues + penalties)
        left = np.maximum(rows.squares(self._residuals) - inverse @ self._moments**2, _COLLINEAR * rows.total)
        n_free = rows.n_cases - self._base.groups.n_groups - self._base.rank
        deviances = n_free * np.log(left) - np.log(inverse * penalties).sum(axis=1, keepdims=True)
        return float(min(penalties[deviances[:, part].sum(axis=1).argmin(), 0] for part in parts))

    def residuals(self) -> np.ndarray:
        base = self._base
        slopes = (self._moments.T * self._inverse) @ self._vectors.T
        base_slopes = slopes @ self._on_base.T @ base.root.T
        residuals = base.terms.combined(base_slopes)
        residuals -= self._terms.combined(slopes)
        residuals += self._residuals
        residuals += base.groups.by_row(slopes @ self._means - base_slopes @ base.means)
        return residuals

    def unit_leverage(self) -> np.ndarray | None:
        """The share of a shift of one whole unit that the terms of both fits would take up."""
        base = self._base
        rows = base.rows
        if rows.unit is None or rows.n_units > _UNITS_PER_TERM * self.dof:
            return None
        on_base = base.root.T @ base.unit_sums(base.terms, base.means)
        further = self._vectors.T @ (self._unit_sums - self._on_base.T @ on_base)
        squares = (on_base**2).sum(axis=0) + self._inverse @ further**2
        return np.asarray(squares / np.maximum(rows.unit_mass, 1e-300))
