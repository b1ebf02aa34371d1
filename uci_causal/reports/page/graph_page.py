"""The page of a learned graph."""

from dataclasses import replace
from functools import partial

from uci_causal.errors import counted
from uci_causal.remedies import Remedy
from uci_causal.reports import diagrams, text
from uci_causal.reports.explanations import why_apart, why_linked
from uci_causal.reports.page import wording
from uci_causal.reports.page.render import Detail, Page
from uci_causal.reports.pictures import Stroke
from uci_causal.results.graph_tables import NO_SELECTION, edge_table, near_miss_table, stability_table
from uci_causal.results.model import Learned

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


def link_detail(result: Learned, stroke: Stroke) -> Detail:
    edge = stroke.edge
    link = result.linked.get(edge.pair)
    words = f"linked. {why_linked(result, link)}" if link else why_apart(result, *edge[:2])
    probability = result.probabilities.link(*edge[:2]) if result.probabilities else None
    if probability is None and result.resampling:
        probability = result.resampling.tally(edge).total / result.resampling.n_resamples
    return Detail(str(edge), words, probability, result.crosstabs.get(edge.pair))


def page(result: Learned) -> Page:
    return Page(
        title="Causal graph with hidden causes" if result.hidden else "Causal graph",
        lead=[f"{text.headline(result)}.", *text.about_weights(result.settings, result.n_rows)],
        result=result,
        diagram=diagrams.of_graph(result),
        detail=partial(link_detail, result),
        searches={"": result},
        tables=[
            replace(text.strongest_first(edge_table(result)), title="Edges"),
            near_miss_table(result),
            *([stability_table(result, result.resampling)] if result.resampling else []),
        ],
        assumptions=assumptions_of(result),
        methods=methods_of(result),
        more_settings={f"{name} by knowledge": part for name, part in vars(result.knowledge).items() if part},
    )


def assumptions_of(result: Learned) -> list[str]:
    hidden = (
        "No unmeasured variable causes two of the columns. If one may, learn the graph again with "
        f"{Remedy('hidden')}."
    )
    lines = [
        wording.about_rows(result.settings),
        NO_SELECTION if result.hidden else hidden,
        "No column causes itself through others, and effects do not cancel exactly.",
        "A missing edge means that no direct link was found in these rows, not that there is none.",
        *wording.about_holding(result.settings),
    ]
    if result.probabilities:
        lines.append(
            "The probabilities rest on all of this. Those of links were calibrated on simulated networks, "
            "and those of directions also on real tables whose order in time is known."
        )
    return lines


def methods_of(result: Learned) -> str:
    settings = result.settings
    known = result.knowledge
    search = settings["search"] if result.n_rows or settings["search"] != "weighed" else "ranked"
    cases = f" from {counted(result.n_rows, 'observation')}" if result.n_rows else ""
    sentences = [
        f"We learned a causal graph of {counted(len(result.columns), 'variable')}{cases} with uci-causal.",
        wording.about_test(settings),
        f"{_SEARCHES[search].format(model=_MODELS.get(result.model))} (α = {settings['alpha']:g}).",
        "Hidden common causes were then allowed for with the FCI algorithm, assuming no selection bias."
        if result.hidden
        else "We assumed that there are no hidden common causes.",
        *wording.about_data(result),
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
    if known.linked:
        sentences.append(f"We required {counted(len(known.linked), 'link')}, in no given direction.")
    if most := settings.get("max_parents"):
        sentences.append(f"No variable was allowed more than {counted(most, 'parent')}.")
    if settings.get("fdr"):
        sentences.append(f"Links were kept at a false discovery rate of {settings['fdr']:g}.")
    if settings.get("min_effect"):
        sentences.append(f"Links with a partial Cramér's V below {settings['min_effect']:g} were left out.")
    if resampling := result.resampling:
        subsamples = counted(resampling.n_resamples, "subsample")
        sentences.append(f"Stability was assessed on {subsamples} of {resampling.fraction:.0%} of the cases.")
    return " ".join(sentences)
