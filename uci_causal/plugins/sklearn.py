"""A classifier for scikit-learn: a network around the target, on its Markov blanket."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import (
    check_array,
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

from uci_causal.api.blanket import find_blanket
from uci_causal.api.plan import Plan
from uci_causal.data.coding.coded import CodedData
from uci_causal.data.frames import as_frame
from uci_causal.discovery.knowledge import Knowledge
from uci_causal.errors import InputError, UCIWarning, check_share
from uci_causal.independence.tester import Tester
from uci_causal.networks.fitting import fit
from uci_causal.networks.network import Network
from uci_causal.notices import warn
from uci_causal.options import DEFAULT_FDR, Bins, Ordered, TestOptions

__all__ = ["UCIClassifier"]

_MOST_CELLS = 1_000_000  # in the target's table
_HELD_OUT = 1 / 3  # of the rows, to choose between two networks


class UCIClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Predicts a label from a raw frame of labels, measurements and gaps.

    It finds the target's Markov blanket, and fits the target's table given those columns. If that table would
    be too large, held-out rows choose between its strongest columns and a network learned on all of them.

    Args:
        fdr: As in `uci_causal.markov_blanket`.
        bins, missing, ordered, seed, n_jobs: As in `uci_causal.fit`. By default a gap is a level of its own.

    Attributes:
        blanket_: The columns that bear on the target. An array's are called x0, x1, and so on.
        network_: The `uci_causal.Network`. Its arrows serve to predict, and are not causal.

    Example:
        >>> import uci_causal as uc
        >>> from uci_causal.plugins.sklearn import UCIClassifier
        >>> data = uc.load_example("child").data
        >>> labels = data.pop("LVH")
        >>> UCIClassifier().fit(data[:1000], labels[:1000]).score(data[1000:], labels[1000:]) > 0.9
        True
    """

    def __init__(
        self,
        *,
        fdr: float = DEFAULT_FDR,
        bins: Bins = "auto",
        missing: str = "category",
        ordered: Ordered = None,
        seed: int = TestOptions.seed,
        n_jobs: int | None = None,
    ) -> None:
        self.fdr = fdr
        self.bins = bins
        self.missing = missing
        self.ordered = ordered
        self.seed = seed
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "error"
        tags.input_tags.categorical = True
        tags.input_tags.string = True
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        """Find the blanket of `y` in `X`, and fit the network."""
        check_share("fdr", self.fdr)
        frame = _as_frame(X)
        validate_data(self, X, y, skip_check_array=True)
        labels = column_or_1d(y, warn=True)
        if pd.isna(labels).any():
            raise InputError(
                "y has missing values (NaN). Drop those rows, or give them a label of their own."
            )
        check_classification_targets(labels)
        check_consistent_length(frame, labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        self._columns = frame.columns
        self._target = _unused_name(getattr(y, "name", None), frame.columns)
        frame = frame.copy(deep=False)
        frame[self._target] = pd.Categorical.from_codes(codes, self.classes_)

        plan = Plan.of(self.get_params() | {"fdr": None})
        coded = plan.code(frame)
        warn(coded.notices)
        usable = [name for i, name in enumerate(coded.names) if i not in coded.unusable]
        self.blanket_ = []
        if self._target in usable and len(usable) > 1:
            self.blanket_ = find_blanket(Tester(coded, plan.test), self._target, self.fdr, plan).columns
        with warnings.catch_warnings(action="ignore", category=UCIWarning):  # those of the data were raised
            self.network_ = self._network(frame[[*self.blanket_, self._target]], coded)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each of `classes_`. A level that was never seen counts as unknown."""
        check_is_fitted(self)
        frame = _as_frame(X)
        validate_data(self, X, skip_check_array=True, reset=False)
        rows = frame.set_axis(self._columns, axis=1).reindex(columns=[*self.blanket_, self._target])
        chances = self.network_.predict_proba(rows, self._target)
        return np.asarray(chances.reindex(columns=self.classes_, fill_value=0).to_numpy(float))

    def predict(self, X: Any) -> np.ndarray:
        """The likeliest class of each row."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def _network(self, frame: pd.DataFrame, coded: CodedData) -> Network:
        """`frame` has the blanket and the target, and `coded` all the columns."""
        variables = [coded.study.by_name[name] for name in frame.columns]
        options: dict[str, Any] = {
            "bins": {variable.name: variable.n_bins for variable in variables if variable.n_bins},
            "ordered": {variable.name: variable.order for variable in variables},
            "missing": self.missing,
            "seed": self.seed,
            "n_jobs": self.n_jobs,
        }
        sizes = [float(coded.levels[coded.names.index(name)]) for name in (self._target, *self.blanket_)]
        parents = self.blanket_[: np.count_nonzero(np.cumprod(sizes)[1:] <= _MOST_CELLS)]
        ways: list[dict[str, Any]] = [{"graph": [(parent, self._target) for parent in parents]}]
        if len(parents) < len(self.blanket_):
            ways.append({"knowledge": Knowledge(required=[(self._target, name) for name in self.blanket_])})
            is_held = np.random.default_rng(self.seed).random(len(frame)) < _HELD_OUT
            ways.sort(key=lambda way: self._loss(fit(frame[~is_held], **way, **options), frame[is_held]))
        return fit(frame, **ways[0], **options)

    def _loss(self, network: Network, rows: pd.DataFrame) -> float:
        return network.score(rows.drop(columns=[self._target])) - network.score(rows)


def _as_frame(X: Any) -> pd.DataFrame:
    if hasattr(X, "columns"):
        return as_frame(X)
    values = check_array(
        np.array(X, object) if isinstance(X, list) else X, dtype=None, ensure_all_finite=False
    )
    return pd.DataFrame(values).infer_objects().add_prefix("x")


def _unused_name(name: Any, columns: Sequence[Hashable]) -> str:
    text = name if isinstance(name, str) else "target"
    while text in columns:
        text += "_"
    return text
