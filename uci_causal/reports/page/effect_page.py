"""The page of an effect, with its paragraph for a methods section."""

from dataclasses import replace

from uci_causal.reports import diagrams, effect_report
from uci_causal.reports.effect_methods import methods
from uci_causal.reports.page import effect_plots, wording
from uci_causal.reports.page.render import Detail, Page
from uci_causal.reports.pictures import Stroke
from uci_causal.results.answer import Answer


def page(answer: Answer) -> Page:
    def detail(stroke: Stroke) -> Detail:
        is_open = stroke.edge.pair in answer.reasoning.open_links
        return Detail(
            str(stroke.edge), "On a path of confounding." if is_open else "On no path of confounding."
        )

    return Page(
        title=f"The effect of {answer.exposure} on {answer.outcome}",
        lead=[effect_report.headline(answer)],
        result=answer,
        diagram=diagrams.of_effect(answer),
        detail=detail,
        apart={},
        otherwise="Not linked in this graph.",
        tables=[
            replace(effect_report.contrast_table(answer), title="Estimates"),
            effect_report.balance_table(answer),
        ],
        assumptions=[effect_report.scope(answer), wording.about_rows(answer.settings)],
        methods=methods(answer),
        forest=effect_report.forest(answer),
        figures=list(effect_plots.figures(answer)),
        explanation=effect_report.explanation(answer),
    )
