"""The sentences on tests, rows and data that the pages of all kinds of result share."""

from collections.abc import Mapping
from typing import Any

from uci_causal.catalogue import TESTS
from uci_causal.options import DESIGN
from uci_causal.results.model import Record

BINS = "Where a measurement was cut into bins, adjusting for it removes only part of its influence."
_MISSING = {
    "pairwise": "Each test used the rows that were complete in its own variables.",
    "drop": "Incomplete rows were left out.",
    "category": "Missing values were treated as a level of their own.",
}


def about_rows(settings: Mapping[str, Any]) -> str:
    if settings.get("cluster") is not None:
        return f"Rows with different values of {settings['cluster']} are independent of each other."
    if settings.get("time") is not None:
        return "The series is stable over time, and rows that lie far apart are nearly independent."
    return "Each row is a separate case: no person, household or site contributes many rows."


def about_test(settings: Mapping[str, Any]) -> str:
    name = settings["statistic"]
    if name == "external":
        return "Conditional independence was decided by an external oracle."
    if design := [
        f"{role.replace('_', ' ')} {settings[role]}" for role in DESIGN[:3] if settings.get(role) is not None
    ]:
        return (
            f"The design was declared ({'; '.join(design)}). Conditional independence was tested by "
            "permuting whole clusters where that is exact, and otherwise by a design-based test on sums of "
            "residual products."
        )
    if TESTS[name].asymptotic:
        return f"Conditional independence was tested with the {name} test."
    return (
        f"Conditional independence was tested by permutation within strata ({name} statistic, after Kim, "
        f"Neykov, Balakrishnan and Wasserman; seed {settings['seed']})."
    )


def about_data(result: Record) -> list[str]:
    sentences = ["Measurements were cut into quantile bins."] if result.settings.get("bins") else []
    if any(notice.kind in ("missing", "dropped") for notice in result.notices):
        sentences.append(_MISSING[result.settings["missing"]])
    return sentences
