"""The page of a learned graph, and that of two graphs compared."""

from dataclasses import replace
from functools import partial
from itertools import combinations

from uci_causal.errors import counted
from uci_causal.remedies import Remedy
from uci_causal.reports import diagrams, text
from uci_causal.reports.explanations import why_apart, why_linked
from uci_causal.reports.page import wording
from uci_causal.reports.page.render import ALL_PAIRS_UP_TO, Detail, Page
from uci_causal.reports.pictures import Stroke
from uci_causal.results.graph_tables import NO_SELECTION, edge_table, near_miss_table, stability_table
from uci_causal.results.model import Ends, Learned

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
UNRELATED = "Not linked. A test found no dependence between them, or could not be run."


def as_sentence(phrase: str) -> str:
    return phrase[:1].upper() + phrase[1:]


def unlinked_pairs(*results: Learned) -> list[Ends]:
    first = results[0]
    pairs = [
        pair for result in results for pair in (*result.separations, *result.missed, *result.unseparated)
    ]
    if len(first.names) <= ALL_PAIRS_UP_TO:
        pairs = list(map(frozenset, combinations(first.names, 2)))
    return sorted(
        {pair for pair in pairs if not any(pair in result.linked for result in results)},
        key=lambda p: str(first.in_order(p)),
    )


def link_detail(result: Learned, stroke: Stroke) -> Detail:
    edge = stroke.edge
    link = result.linked.get(edge.pair)
    words = why_linked(result, link) if link else as_sentence(why_apart(result, *edge[:2]))
    probability = result.probabilities.link(*edge[:2]) if result.probabilities else None
    if resampling := result.resampling:
        frequency = resampling.tally(edge).total / resampling.n_resamples
        words += f" The pair is linked in {frequency:.0%} of {counted(resampling.n_resamples, 'resample')}."
        probability = frequency if probability is None else probability
    return Detail(str(edge), words, probability, result.crosstabs.get(edge.pair))


def page(result: Learned) -> Page:
    return Page(
        title="Causal graph with hidden causes" if result.hidden else "Causal graph",
        lead=[f"{text.headline(result)}.", *text.about_weights(result.settings, result.n_rows)],
        result=result,
        diagram=diagrams.of_graph(result),
        detail=partial(link_detail, result),
        apart={
            pair: as_sentence(why_apart(result, *result.in_order(pair))) for pair in unlinked_pairs(result)
        },
        otherwise=UNRELATED,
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
    if settings.get("min_effect"):
        sentences.append(f"Links with a partial Cramér's V below {settings['min_effect']:g} were left out.")
    if resampling := result.resampling:
        subsamples = counted(resampling.n_resamples, "subsample")
        sentences.append(f"Stability was assessed on {subsamples} of {resampling.fraction:.0%} of the cases.")
    return " ".join(sentences)
