"""One regression, which finds the curves, codes and interactions that it needs.

It starts as a plain regression. A further term enters if its column is strong, or if a score test picks it at
a set false discovery rate; so a small or wide table keeps a plain regression. The ridge shrinks what enters.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from uci_causal.regression.blocks import CovariateBlocks
from uci_causal.regression.ridge import FREE, Response, fit_ridge
from uci_causal.regression.rows import within

EXPOSURE = -1  # in place of a column's number
_DISCOVERY_RATE = 0.2
_STRONG = 4.0  # standard errors, from which a column's effect counts as strong
_MOST_STRONG = 5  # columns that get their curves and their products untested
_MOST_PICKED = 12  # products in one round
_ROUNDS = 3  # of products; each can add a factor to those of the round before
_THIRD_FACTOR = 3.0  # the score, in standard errors, that a further factor needs
_MOST_FACTOR_TERMS = 4  # a column with more dummies enters products by its fitted effects
_NEW = 0.2  # a fitted curve is a factor of its own if this much of its spread is not yet in the others
_MOST_TERMS = 800  # no product enters beyond this


class Points(NamedTuple):
    """Where terms are evaluated: rows of the sample, with the exposure that they had or might have had."""

    rows: np.ndarray
    exposure: np.ndarray  # [row, term]


class Term(NamedTuple):
    """Columns of the design matrix that share a penalty."""

    at: Callable[[Points], np.ndarray]
    columns: tuple[int, ...]  # the covariates of which it is a function
    width: int
    table: np.ndarray | None = None  # for a function of one covariate, its values at that one's points
    most_shrinkage: float = np.inf
    is_plain: bool = False

    def times(self, other: "Term") -> "Term":
        def at(points: Points) -> np.ndarray:
            product = self.at(points)[:, :, None] * other.at(points)[:, None, :]
            return np.asarray(product.reshape(len(points.rows), -1))

        return Term(at, tuple(sorted(self.columns + other.columns)), self.width * other.width)

    def combined(self, coefficients: np.ndarray) -> "Term":
        return Term(lambda points: self.at(points) @ coefficients[:, None], self.columns, 1)


def _tabled(basis: CovariateBlocks, column: int, table: np.ndarray) -> Term:
    return Term(lambda points: table[basis.codes[points.rows]], (column,), table.shape[1], table)


class Findings(NamedTuple):
    """What one regression learned of the covariates. The model of the outcome starts from the exposure's."""

    curves: dict[int, np.ndarray]  # each column's fitted effect at its points
    strength: np.ndarray  # of each column, in standard errors
    blocks: frozenset[tuple[int, int]]  # the column and the number of each block that the score tests picked


@dataclass(frozen=True)
class RegressionProblem:
    bases: Sequence[CovariateBlocks]
    points: Points  # the rows to fit
    response: Response
    counts: np.ndarray  # the cases that each of those rows stands for
    cluster: np.ndarray | None  # of each
    fixed: Sequence[np.ndarray] = ()  # their groups, for fixed effects
    most_shrinkage: float = np.inf  # of the plain terms
    interacts: bool = False  # whether the exposure may interact with the covariates
    scores: Sequence[Term] = ()  # the exposure's own linear predictors
    earlier: Sequence[Findings] = ()

    def absorbed(self, values: np.ndarray) -> np.ndarray:
        return within(values, self.fixed, self.response.weights) if self.fixed else values


class RidgeRegression:
    """A ridge fit of some terms, beside an intercept and the exposure, which are not shrunk."""

    def __init__(
        self, problem: RegressionProblem, terms: list[Term], strong: Iterable[int], start: np.ndarray
    ) -> None:
        self.problem = problem
        self.n_free = 1 + problem.points.exposure.shape[1]
        self.terms = terms
        matrix = problem.absorbed(self.matrix_at(problem.points))
        widths = [self.n_free, *(term.width for term in terms)]
        groups = [FREE, *_groups(terms, set(strong))]
        most_shrinkage = [np.inf, *(term.most_shrinkage for term in terms)]
        self.ridge = fit_ridge(
            matrix, np.repeat(groups, widths), problem.response, np.repeat(most_shrinkage, widths), start
        )
        self.matrix = matrix[:, self.ridge.kept]
        kept = np.unique(np.repeat(np.arange(len(widths)), widths)[self.ridge.kept])[1:]
        self.terms = [terms[k - 1] for k in kept]
        self._ends = np.cumsum([self.n_free, *(term.width for term in self.terms)])

        response = problem.response
        self.curvature = response.curvature_at(self.ridge.linear)
        self.score = response.weights * (response.values - response.mean_at(self.ridge.linear))
        self.dispersion = 1.0
        if not response.is_binary:
            dof = max(response.weights.sum() - len(self.ridge.kept), response.weights.sum() / 10)
            self.dispersion = max((self.score**2 / response.weights).sum() / dof, 1e-12)

    def matrix_at(self, points: Points) -> np.ndarray:
        free = [np.ones((len(points.rows), 1)), points.exposure]
        return np.hstack([*free, *(term.at(points) for term in self.terms)])

    def parts(self) -> Iterable[tuple[Term, np.ndarray, np.ndarray]]:
        """Each term, with its coefficients and its part in the linear predictor."""
        for term, start, end in zip(self.terms, self._ends, self._ends[1:], strict=False):
            coefficients = self.ridge.coefficients[start:end]
            yield term, coefficients, self.matrix[:, start:end] @ coefficients


def _groups(terms: Sequence[Term], strong: set[int]) -> list[int]:
    """The plain terms of the weak columns share a penalty: one of its own would fit each one's noise."""
    return [
        len(terms) + (term.width > 1) if term.is_plain and term.columns[0] not in strong else k
        for k, term in enumerate(terms)
    ]


def regress(problem: RegressionProblem) -> tuple[RidgeRegression, Findings]:
    terms = list(problem.scores)
    for column, basis in enumerate(problem.bases):
        for block in basis.plain:
            term = _tabled(basis, column, block)
            terms.append(term._replace(most_shrinkage=problem.most_shrinkage, is_plain=True))
    response = problem.response
    start = (
        special.logit(np.average(response.values, weights=response.weights)) if response.is_binary else 0.0
    )
    fit = RidgeRegression(problem, terms, (), np.full(len(response.values), start))

    strong = _strong(problem, _findings(fit))
    picked = _picked_blocks(fit)
    blocks = set(picked).union(*(findings.blocks for findings in problem.earlier))
    blocks |= {(column, k) for column in strong[:_MOST_STRONG] for k in range(problem.bases[column].n_curves)}
    terms += [_tabled(problem.bases[j], j, problem.bases[j].further[k]) for j, k in sorted(blocks)]
    fit = RidgeRegression(problem, terms, strong, fit.ridge.linear)

    findings = _findings(fit)._replace(blocks=picked)
    return _with_products(fit, findings), findings


def _design_effects(fit: RidgeRegression) -> np.ndarray:
    """Moulton's factor for each column: by how much the clusters inflate the variance of its score."""
    problem = fit.problem
    if problem.cluster is None or not fit.score.any():
        return np.ones(len(problem.bases))
    most = (np.bincount(problem.cluster, fit.score) ** 2).sum() / (fit.score**2 / problem.counts).sum()
    return np.asarray(1 + max(0, most - 1) * np.array([basis.between for basis in problem.bases]))


def _findings(fit: RidgeRegression) -> Findings:
    curves: dict[int, np.ndarray] = {}
    parts: dict[int, np.ndarray] = {}
    for term, coefficients, part in fit.parts():
        if term.table is not None:
            column = term.columns[0]
            curves[column] = curves.get(column, 0) + term.table @ coefficients
            parts[column] = parts.get(column, 0) + part
    squares = np.zeros(len(fit.problem.bases))
    for column, part in parts.items():
        squares[column] = fit.curvature @ (part - np.average(part, weights=fit.curvature)) ** 2
    return Findings(curves, np.sqrt(squares / fit.dispersion / _design_effects(fit)), frozenset())


def strengths(problem: RegressionProblem, findings: Findings) -> np.ndarray:
    return np.asarray(np.max([known.strength for known in (findings, *problem.earlier)], axis=0))


def _strong(problem: RegressionProblem, findings: Findings) -> list[int]:
    """The strongest first."""
    strength = strengths(problem, findings)
    return [int(column) for column in np.argsort(-strength, kind="stable") if strength[column] > _STRONG]


def _discoveries(p_values: ArrayLike) -> np.ndarray:
    return np.atleast_1d(stats.false_discovery_control(p_values) <= _DISCOVERY_RATE)


def _picked_blocks(fit: RidgeRegression) -> frozenset[tuple[int, int]]:
    """By the score test of each curve and each set of codes, beside its column's plain terms."""
    p_values = {}
    dispersions = fit.dispersion * _design_effects(fit)
    for column, basis in enumerate(fit.problem.bases):
        codes = basis.codes[fit.problem.points.rows]
        score = np.bincount(codes, fit.score, len(basis.points))
        curvature = np.bincount(codes, fit.curvature, len(basis.points))
        for k, block in enumerate(basis.further):
            plain = np.column_stack([np.ones(len(block)), *basis.plain])
            terms = _residuals(block, plain, curvature)
            variances, axes = np.linalg.eigh((terms.T * curvature) @ terms)
            is_real = variances > 1e-6 * curvature.sum()
            chi2 = ((score @ terms @ axes[:, is_real]) ** 2 / variances[is_real]).sum() / dispersions[column]
            p_values[column, k] = special.chdtrc(max(1, is_real.sum()), chi2)
    is_picked = _discoveries(list(p_values.values()))
    return frozenset(key for key, picked in zip(p_values, is_picked, strict=True) if picked)


def _residuals(values: np.ndarray, terms: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weighted = terms.T * weights
    return np.asarray(values - terms @ np.linalg.lstsq(weighted @ terms, weighted @ values, rcond=1e-9)[0])


def _factors(problem: RegressionProblem, findings: Findings) -> dict[int, Term]:
    """What each column brings to a product: its plain term, and the curves that were fitted to it."""
    factors = {}
    for column, basis in enumerate(problem.bases):
        table = np.empty((len(basis.points), 0))
        if basis.plain and basis.plain[0].shape[1] <= _MOST_FACTOR_TERMS:
            table = basis.plain[0]
        for known in (findings, *problem.earlier):
            curve = known.curves.get(column, np.zeros(len(table)))
            spread = np.sqrt(basis.shares @ curve**2)
            if (
                spread > 1e-9
                and basis.shares @ _residuals(curve / spread, table, basis.shares) ** 2 > _NEW**2
            ):
                table = np.column_stack([table, curve / spread])
        if table.shape[1]:
            factors[column] = _tabled(basis, column, table)
    if problem.interacts:
        factors[EXPOSURE] = Term(
            lambda points: 2 * points.exposure, (EXPOSURE,), problem.points.exposure.shape[1]
        )
    return factors


def _with_products(fit: RidgeRegression, findings: Findings) -> RidgeRegression:
    problem = fit.problem
    factors = _factors(problem, findings)
    if len(factors) < 2:
        return fit
    strong = _strong(problem, findings)
    untested = sorted(factors.keys() & {EXPOSURE, *strong[:_MOST_STRONG]})
    values = np.hstack([factor.at(problem.points) for factor in factors.values()])
    owner = np.repeat(list(factors), [factor.width for factor in factors.values()])
    tried: set[tuple[int, ...]] = set()
    for _ in range(_ROUNDS):
        pairs = [*combinations(untested, 2), *_picked_pairs(fit, values, owner)]
        products = [factors[a].times(factors[b]) for a, b in pairs]
        products += [part.times(factors[column]) for part, column in _third_factors(fit, values, owner)]
        terms = list(fit.terms)
        for product in products:
            if product.columns not in tried and sum(t.width for t in terms) + product.width <= _MOST_TERMS:
                tried.add(product.columns)
                terms.append(product)
        if len(terms) == len(fit.terms):
            break
        fit = RidgeRegression(problem, terms, strong, fit.ridge.linear)
    return fit


def _product_scores(fit: RidgeRegression, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """[left term, right term], in standard errors. The larger of the model's and the robust one is taken."""
    expected = (left.T**2 * (fit.curvature * fit.dispersion)) @ right**2
    observed = (left.T**2 * (fit.score**2 / fit.problem.counts)) @ right**2
    return np.asarray(np.abs((left.T * fit.score) @ right) / np.sqrt(np.maximum(expected, observed) + 1e-12))


def _picked_pairs(fit: RidgeRegression, values: np.ndarray, owner: np.ndarray) -> list[tuple[int, int]]:
    """Pairs with the exposure are tested apart from the others, which are many more."""
    design_effects = np.append(_design_effects(fit), np.inf)[owner]
    scores = _product_scores(fit, values, values) / np.sqrt(np.minimum.outer(design_effects, design_effects))
    pairs = []
    for family in (owner == EXPOSURE, owner != EXPOSURE):
        left, right = np.nonzero(family[:, None] & (owner[:, None] < owner))
        order = np.argsort(-scores[left, right], kind="stable")
        p_values = 2 * special.ndtr(-scores[left, right][order])
        order = order[_discoveries(p_values)]
        found = dict.fromkeys(zip(owner[left[order]].tolist(), owner[right[order]].tolist(), strict=True))
        pairs += list(found)[:_MOST_PICKED]
    return pairs


def _third_factors(fit: RidgeRegression, values: np.ndarray, owner: np.ndarray) -> list[tuple[Term, int]]:
    """The fitted part of a product, with a column by which it is worth multiplying."""
    parts = [
        (term.combined(coefficients / part.std()), part / part.std())
        for term, coefficients, part in fit.parts()
        if len(term.columns) > 1 and part.std() > 1e-9
    ]
    if not parts:
        return []
    scores = _product_scores(fit, np.column_stack([part for _, part in parts]), values)
    found = []
    for flat in np.argsort(-scores, axis=None, kind="stable")[: np.count_nonzero(scores > _THIRD_FACTOR)]:
        k, j = divmod(int(flat), len(owner))
        if not (owner[j] == EXPOSURE and EXPOSURE in parts[k][0].columns):
            found.append((k, int(owner[j])))
    return [(parts[k][0], column) for k, column in list(dict.fromkeys(found))[: 2 * _MOST_PICKED]]
