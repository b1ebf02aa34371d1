"""An effect's paragraph for a methods section."""

from collections.abc import Hashable, Iterable, Iterator

from uci_causal.effects.record import (
    PARTIALLY_LINEAR,
    STRATIFIED,
    WEIGHTED,
    Answer,
    EstimateMethod,
    Estimates,
)
from uci_causal.errors import counted

_TERMS = (
    "Each was a ridge regression with penalties chosen by marginal likelihood (MacKay, 1992), to which "
    "curves, dummies for whole numbers and interactions were added where score tests asked for them"
)


def confidence(answer: Answer) -> str:
    return f"{100 * (1 - answer.settings['alpha']):.10g}%"


def _names(names: Iterable[Hashable]) -> str:
    return ", ".join(map(str, names)) or "nothing"


def population(answer: Answer) -> str:
    """Whose effect it is."""
    fixed = answer.estimates[0].method.fixed_effects if answer.estimates else ()
    if fixed:
        return f"within {_names(fixed)}, where a unit counts by how much its exposure varies"
    if answer.settings["per"] is not None:
        return "as the slope of a straight line"
    return {
        "all": "standardised to the sample",
        "exposed": "standardised to the exposed",
        "overlap": "standardised to those who could have had either level",
    }[answer.settings["among"]]


def methods(answer: Answer) -> str:
    if not answer.estimates:
        return answer.reasoning.why_none
    estimates = answer.estimates[0]
    sets = "; or ".join(_names(adjustment.given) for adjustment in answer.reasoning.adjustments)
    opening = (
        f"We estimated the total effect of {answer.exposure} on {answer.outcome} in "
        f"{counted(answer.n_rows, 'observation')} with uci-causal, {population(answer)}, "
        f"adjusting for {sets}."
    )
    return " ".join([opening, *_estimator(answer, estimates.method), *_inference(answer, estimates)])


def _estimator(answer: Answer, method: EstimateMethod) -> Iterator[str]:
    if method.estimator == STRATIFIED:
        where = " within each stratum" if answer.reasoning.adjustments[0].given else ""
        yield f"The estimate compares the outcome's means{where}, and needs no model."
    elif method.estimator == PARTIALLY_LINEAR:
        fixed = f", with fixed effects of {_names(method.fixed_effects)}" if method.fixed_effects else ""
        yield f"The estimate is that of a partially linear model (Robinson, 1988){fixed}."
        if method.has_models:
            yield f"The exposure and the outcome each had a linear model. {_TERMS}."
    else:
        of_outcome = "linear" if answer.estimates[0].headline.event is None else "logistic"
        yield (
            "The estimate is by augmented inverse probability weighting (Robins, Rotnitzky and Zhao, 1994), "
            f"with a logistic model of the exposure and a {of_outcome} model of the outcome. {_TERMS}. "
            "Extremely randomised trees (Geurts and others, 2006) "
            "were grown on the residuals in repeated halves of the sample, and added where they predicted "
            "the other half. The propensity scores were recalibrated, and the weights normalised."
        )
    if method.has_models:
        folds = "each row in turn" if method.n_folds is None else f"whole clusters in {method.n_folds} folds"
        yield (
            f"The regressions' coefficients were cross-fitted (Chernozhukov and others, 2018), leaving out "
            f"{folds}; their terms and penalties were chosen once."
        )
    if method.n_fitted:
        yield f"The models were fitted to up to {method.n_fitted:,} random rows; the estimate uses all."
    if answer.settings["among"] == "overlap" and method.estimator != PARTIALLY_LINEAR:
        yield "The weights were overlap weights (Li, Morgan and Zaslavsky, 2018), which need no clipping."
    elif method.least_propensity:
        bound = f"{method.least_propensity:.2g}"
        yield f"Propensity scores were clipped from below at {bound} (after Gruber and others, 2022)."
    if method.has_lost_outcomes:
        yield "Rows with an outcome were weighted by the inverse of their probability of having one."


def _inference(answer: Answer, estimates: Estimates) -> Iterator[str]:
    main = estimates.headline
    settings = answer.settings
    if settings.get("sampling_weights") is not None:
        yield f"Rows were weighted by {settings['sampling_weights']}."
    if main.interval is None:
        yield f"No interval is given, because {main.why_no_interval}."
        return
    units = ""
    if n_units := estimates.method.n_units:
        is_series = settings.get("cluster") is None and settings.get("time") is not None
        units = f", summed within {n_units:,} {'blocks of time' if is_series else 'clusters'}"
    if settings.get("survey_strata") is not None:
        units += f", by Taylor linearisation within the strata of {settings['survey_strata']}"
    elif n_units:
        units += " and corrected for their leverage (after Bell and McCaffrey, 2002)"
    yield f"The variance is that of the influence function{units}."
    if estimates.method.estimator == WEIGHTED:
        yield "Half of any change that the trees made to the estimate counted as a further standard error."
    dof = (
        ""
        if main.dof is None
        else f", referred to t with {main.dof:,.0f} degrees of freedom (after Satterthwaite, 1946)"
    )
    how = "Wald's statistic"
    if main.is_score:
        how = "the score statistic (Miettinen and Nurminen, 1985), as events were few"
    yield f"The {confidence(answer)} interval and the p-value both come from {how}{dof}."
    if estimates.subgroups:
        yield f"Each subgroup of {settings['by']} was analysed alone, and they were compared by a Wald test."
    yield "E-values follow VanderWeele and Ding (2017)."
