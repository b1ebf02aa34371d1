"""The sentences on tests, rows and data that the pages of all kinds of result share."""

from collections.abc import Mapping
from typing import Any

from uci_causal.catalogue import ADAPTIVE, AUTO, RESIDUAL, TESTS
from uci_causal.options import SAMPLING
from uci_causal.results.model import Record

_MISSING = {
    "pairwise": "Each test used the rows that were complete in its own variables.",
    "drop": "Incomplete rows were left out.",
    "category": "Missing values were treated as a level of their own.",
}


def about_rows(settings: Mapping[str, Any]) -> str:
    if settings.get("cluster") is not None:
        return f"Rows with different values of {_named(settings, 'cluster')} are independent of each other."
    if settings.get("time") is not None:
        return "The series is stable over time, and rows that lie far apart are nearly independent."
    return "Each row is a separate case: no person, household or site contributes many rows."


def about_holding(settings: Mapping[str, Any]) -> list[str]:
    """What the tests assume when they hold columns fixed."""
    if settings["statistic"] in (AUTO, RESIDUAL):
        return [
            "A p-value that is marked model-based assumes many rows, and that a flexible regression "
            "captures how the given columns act on at least one of the two that are tested."
        ]
    if settings.get("bins"):
        return [
            "This test holds a measurement fixed only within its bins, which leaves part of its influence."
        ]
    return []


def about_test(settings: Mapping[str, Any]) -> str:
    name = settings["statistic"]
    if name == "external":
        return "Conditional independence was decided by an external oracle."
    if TESTS[name].asymptotic:
        return f"Conditional independence was tested with the {name} test."
    design = [
        f"{role.replace('_', ' ')} {_named(settings, role)}" for role in SAMPLING if _named(settings, role)
    ]
    declared = f"The design was declared ({'; '.join(design)}). " if design else ""
    by_strata = (
        f"by permutation within strata ({ADAPTIVE if name == AUTO else name} statistic, after Kim, Neykov, "
        f"Balakrishnan and Wasserman; seed {settings['seed']})"
    )
    if design:
        by_strata = "by permutation where that is exact, or else by a design-based test within strata"
    by_regression = "by a model-based test on regression residuals (after Shah and Peters)"
    how = by_regression if name == RESIDUAL else by_strata
    if name == AUTO:
        how += f", and {by_regression} where strata could not hold the given columns fixed"
    return f"{declared}Conditional independence was tested {how}."


def _named(settings: Mapping[str, Any], role: str) -> str:
    """The column or columns that have this role in the design."""
    columns = settings.get(role)
    if columns is None:
        return ""
    return " and ".join(map(str, columns)) if isinstance(columns, tuple | list) else str(columns)


def about_data(result: Record) -> list[str]:
    sentences = []
    if result.settings.get("bins") and result.settings["statistic"] in (AUTO, RESIDUAL):
        sentences.append(
            "Regressions took measurements whole, and tables of counts took their quantile bins."
        )
    elif result.settings.get("bins"):
        sentences.append("Measurements were cut into quantile bins.")
    if any(notice.kind in ("missing", "dropped") for notice in result.notices):
        sentences.append(_MISSING[result.settings["missing"]])
    return sentences
