"""The assumptions of a result, and a paragraph on it for a paper's methods section."""

from collections.abc import Mapping
from typing import Any

from uci_causal.catalogue import STATISTICS
from uci_causal.errors import counted
from uci_causal.options import DESIGN
from uci_causal.results.answer import Answer
from uci_causal.results.checked import Checked
from uci_causal.results.graph_tables import NO_SELECTION
from uci_causal.results.model import Learned

BINS = "Where a measurement was cut into bins, adjusting for it removes only part of its influence."
_MISSING = {
    "pairwise": "Each test used the rows that were complete in its own variables.",
    "drop": "Incomplete rows were left out.",
    "category": "Missing values were treated as a level of their own.",
}
_MODELS: dict[str | None, str] = {"tables": "full probability tables", "regression": "additive regressions"}
_SEARCHES = {
    "weighed": (
        "The PC algorithm screened the links, the directed acyclic graphs that it left open were averaged "
        "by their evidence under {model}, and each reported link was confirmed by a test"
    ),
    "ranked": (
        "We used the PC algorithm, settling the weakest links first and holding them to stricter levels"
    ),
    "stable": "We used the PC-stable algorithm",
}


def about_rows(settings: Mapping[str, Any]) -> str:
    if settings.get("cluster") is not None:
        return f"Rows with different values of {settings['cluster']} are independent of each other."
    if settings.get("time") is not None:
        return "The series is stable over time, and rows that lie far apart are nearly independent."
    return "Each row is a separate case: no person, household or site contributes many rows."


def assumptions(result: Learned) -> list[str]:
    hidden = (
        "No unmeasured variable causes two of the columns. If one may, learn the graph again with --hidden."
    )
    lines = [
        about_rows(result.settings),
        NO_SELECTION if result.hidden else hidden,
        "No column causes itself through others, and effects do not cancel exactly.",
        "A missing edge means that no direct link was found in these rows, not that there is none.",
        BINS,
    ]
    if result.probabilities:
        lines.append(
            "The probabilities rest on all of this. Those of links were calibrated on simulated networks, "
            "and those of directions also on real tables whose order in time is known."
        )
    return lines


def _test(settings: Mapping[str, Any]) -> str:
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
    if STATISTICS[name].asymptotic:
        return f"Conditional independence was tested with the {name} test."
    return (
        f"Conditional independence was tested by permutation within strata ({name} statistic, after Kim, "
        f"Neykov, Balakrishnan and Wasserman; seed {settings['seed']})."
    )


def _data(settings: Mapping[str, Any], has_gaps: bool) -> list[str]:
    sentences = ["Measurements were cut into quantile bins."] if settings.get("bins") else []
    if has_gaps:
        sentences.append(_MISSING[settings["missing"]])
    return sentences


def of_search(result: Learned) -> str:
    settings, known = result.settings, result.knowledge
    search = settings["search"] if result.n_rows or settings["search"] != "weighed" else "ranked"
    cases = f" from {counted(result.n_rows, 'case')}" if result.n_rows else ""
    sentences = [
        f"We learned a causal graph of {counted(len(result.columns), 'variable')}{cases} with uci-causal.",
        _test(settings),
        f"{_SEARCHES[search].format(model=_MODELS.get(result.model))} (α = {settings['alpha']:g}).",
        "Hidden common causes were then allowed for with the FCI algorithm, assuming no selection bias."
        if result.hidden
        else "We assumed that there are no hidden common causes.",
        *_data(settings, any(notice.kind in ("missing", "dropped") for notice in result.notices)),
    ]
    for place, names in {"before": known.first, "after": known.last}.items():
        if names:
            sentences.append(
                f"We assumed that {', '.join(map(str, names))} came {place} all other variables."
            )
    if settings.get("interventions") is not None:
        sentences.append("Rows in which a variable had been set were left out of the model of its causes.")
    if known.tiers or known.required or known.forbidden:
        sentences.append(
            f"Prior knowledge fixed {counted(len(known.tiers), 'tier')} in time, and required "
            f"{len(known.required):,} and forbade {counted(len(known.forbidden), 'arrow')}."
        )
    if settings.get("min_effect"):
        sentences.append(f"Links with a partial Cramér's V below {settings['min_effect']:g} were left out.")
    if part := result.resampling:
        sentences.append(
            f"Stability was assessed on {part.n_resamples:,} subsamples of {part.fraction:.0%} of the cases."
        )
    return " ".join(sentences)


def of_check(checked: Checked) -> str:
    settings = checked.settings
    control = "Holm's correction" if settings["correction"] == "holm" else "the Benjamini–Hochberg correction"
    least = (
        f" and a partial Cramér's V of at least {settings['min_effect']:g}" if settings["min_effect"] else ""
    )
    return " ".join([
        f"We tested the {counted(len(checked.implications), 'conditional independence')} that our causal "
        f"graph implies against {counted(checked.n_rows, 'case')}, with uci-causal.",
        _test(settings),
        f"With {control} at α = {settings['alpha']:g}{least}, {len(checked.violations):,} of them failed.",
        *_data(settings, any(notice.kind in ("missing", "dropped") for notice in checked.notices)),
    ])  # fmt: skip


def of_effect(answer: Answer) -> str:
    if not answer.contrasts:
        return answer.reasoning.why_none
    sets = "; or ".join(", ".join(map(str, own.given)) or "nothing" for own in answer.reasoning.adjustments)
    return (
        f"We estimated the total effect of {answer.exposure} on {answer.outcome} in "
        f"{counted(answer.n_rows, 'case')} with uci-causal, by augmented inverse probability weighting, "
        f"adjusting for {sets}. {_test(answer.settings)}"
    )
