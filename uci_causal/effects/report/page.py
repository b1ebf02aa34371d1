"""The page of an effect, with its paragraph for a methods section."""

from dataclasses import replace

from uci_causal.effects.record import Answer
from uci_causal.effects.report import effect_plots, effect_text
from uci_causal.effects.report.diagram import about_adjustment, of_effect, of_effect_in_brief
from uci_causal.effects.report.methods import methods
from uci_causal.effects.report.small_counts import without_small_groups
from uci_causal.reports.drawing.forest import effect_picture, forest_picture
from uci_causal.reports.page import wording
from uci_causal.reports.page.render import Detail, Figure, Page
from uci_causal.reports.page.screen import inline
from uci_causal.reports.pictures import Picture, Stroke
from uci_causal.reports.report import Report


def page(answer: Answer) -> Page:
    def detail(stroke: Stroke) -> Detail:
        is_open = stroke.edge.pair in answer.reasoning.open_links
        words = "On a path of confounding." if is_open else "On no path of confounding."
        if stroke.is_hollow:
            words += " This arrow is assumed: it was not learned from the data."
        return Detail(str(stroke.edge), words)

    forest = effect_text.forest(answer)
    estimates = (
        Figure("The estimate", inline(forest_picture(forest), "The estimate")) if forest.estimates else None
    )
    return Page(
        title=f"The effect of {answer.exposure} on {answer.outcome}",
        lead=[effect_text.headline(answer)],
        result=answer,
        diagram=of_effect(answer),
        detail=detail,
        otherwise="Not linked in this graph.",
        tables=[
            replace(effect_text.contrast_table(answer), title="Estimates"),
            effect_text.balance_table(answer),
        ],
        assumptions=[effect_text.scope(answer), wording.about_rows(answer.settings)],
        methods=methods(answer),
        estimates=estimates,
        figures=list(effect_plots.figures(answer)),
        explanation=effect_text.explanation(answer),
    )


def _effect_picture(answer: Answer) -> Picture:
    title = f"The effect of {answer.exposure} on {answer.outcome}"
    remark = about_adjustment(answer)
    return effect_picture(title, effect_text.forest(answer), remark, of_effect_in_brief(answer))


EFFECT = Report(
    without_small_counts=without_small_groups,
    headline=effect_text.headline,
    text=effect_text.as_text,
    document=effect_text.as_document,
    page=page,
    table=effect_text.contrast_table,
    picture=_effect_picture,
)
