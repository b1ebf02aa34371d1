"""Our statistics by name in causal-learn's `pc` and `fci`."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from uci_causal.catalogue import TESTS
from uci_causal.data.frames import as_frame
from uci_causal.errors import InputError
from uci_causal.independence.oracle import Oracle, oracles_testers
from uci_causal.options import DESIGN
from uci_causal.plugins._p_values import host_p_value

try:
    from causallearn.utils.cit import CIT_Base, register_ci_test
except ImportError as error:
    raise ImportError(
        "This plugin needs causal-learn. Install uci-causal with its 'causal-learn' extra."
    ) from error

__all__ = ["register"]


class _Test(CIT_Base):  # type: ignore[misc]
    """causal-learn does not say at which level it decides, so each p-value is resolved in full."""

    method: str

    def __init__(self, data: np.ndarray, cache_path: str | None = None, **options: Any) -> None:
        if cache_path is not None:
            raise InputError("These tests keep their results in memory. Leave out cache_path.")
        super().__init__(data)
        if options.get("lags"):
            raise InputError("causal-learn's graph has the columns of its data alone. Leave out lags.")
        # causal-learn makes a node of every column, so a design comes as arrays beside the data.
        design = {name: np.asarray(options[name]) for name in DESIGN if options.get(name) is not None}
        for name, values in design.items():
            if values.shape != (len(data),):
                raise InputError(
                    f"Here {name} must be an array with a value for each row, and no column of the data."
                )
        frame = as_frame(data).assign(**design)
        options.update({name: name for name in design})
        self._oracle = Oracle(frame, statistic=self.method, **options)

    def __call__(self, X: int, Y: int, condition_set: Iterable[int] | None = None) -> float:
        return host_p_value(*oracles_testers(self._oracle).ask(X, Y, condition_set))


def _class_name(statistic: str) -> str:
    return "_Test_" + statistic.replace("-", "_")


# causal-learn wants a class for each name, and pickle wants each class under its name in this module.
_CLASSES = {
    name: type(_class_name(name), (_Test,), {"method": name, "__module__": __name__}) for name in TESTS
}
globals().update({test.__name__: test for test in _CLASSES.values()})


def register() -> None:
    """Make each statistic a test name. Other keywords of `pc` and `fci` go to `Oracle`.

    Example:
        >>> import uci_causal as uc
        >>> from causallearn.search.ConstraintBased.PC import pc
        >>> from uci_causal.plugins.causallearn import register
        >>> register()
        >>> rows = uc.load_example("berkeley").data.to_numpy()
        >>> pc(rows, 0.01, "wuci", show_progress=False, seed=1).G.get_num_edges()
        2
    """
    for name, test in _CLASSES.items():
        register_ci_test(name, test)
