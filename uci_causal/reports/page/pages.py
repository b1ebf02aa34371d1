"""What the page of each kind of result says."""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import replace
from itertools import combinations

from uci_causal.reports import effect_report, graph_picture, side_by_side, text, verdict
from uci_causal.reports.explanations import explain, why_apart, why_linked
from uci_causal.reports.page import wording
from uci_causal.reports.page.render import Estimate, Line, Page
from uci_causal.reports.pictures import Stroke
from uci_causal.results.answer import Answer
from uci_causal.results.checked import Checked, Implication
from uci_causal.results.comparison import Compared
from uci_causal.results.graph_tables import edge_table, near_miss_table, stability_table
from uci_causal.results.model import Ends, Learned

_ALL_PAIRS_UP_TO = 150  # columns. Beyond, the pairs that no column set had to separate share one answer
_UNRELATED = "Not linked. A test found no dependence between them, or could not be run."


def _sentence(phrase: str) -> str:
    return phrase[:1].upper() + phrase[1:]


def _unlinked(*results: Learned) -> list[Ends]:
    first = results[0]
    pairs = [
        pair for result in results for pair in (*result.separations, *result.missed, *result.unseparated)
    ]
    if len(first.names) <= _ALL_PAIRS_UP_TO:
        pairs = list(map(frozenset, combinations(first.names, 2)))
    return sorted(
        {pair for pair in pairs if not any(pair in result.linked for result in results)},
        key=lambda p: str(first.in_order(p)),
    )


def _line(result: Learned, stroke: Stroke) -> Line:
    edge, link = stroke.edge, result.linked.get(stroke.edge.pair)
    words = why_linked(result, link) if link else _sentence(why_apart(result, *edge[:2]))
    if part := result.resampling:
        words += (
            f" {part.tally(edge).total / part.n_resamples:.0%} of {part.n_resamples:,} resamples "
            f"link the pair."
        )
    probability = result.probabilities.link(*edge[:2]) if result.probabilities else None
    if probability is None and part:
        probability = part.tally(edge).total / part.n_resamples
    return Line(
        stroke,
        str(edge),
        words,
        link.evidence.effect_size if link else None,
        probability,
        result.crosstabs.get(edge.pair),
        link.evidence.sign if link else 0,
    )


def _tiers(result: Learned) -> list[Collection[Hashable]]:
    """In their order in time, with `first`, `last` and the columns that these leave between them."""
    known = result.knowledge
    named = [tier for tier in (known.first, *known.tiers, known.last) if isinstance(tier, tuple)]
    rest = [name for name in result.names if not any(name in tier for tier in named)]
    middle = [tier if isinstance(tier, tuple) else rest for tier in known.tiers or [...]]
    tiers = [tier for tier in (known.first, *middle, known.last) if tier]
    return list(tiers) if len(tiers) > 1 else []


def of_graph(result: Learned) -> Page:
    strokes, key = graph_picture.strokes(result)
    known = {f"{name} by knowledge": value for name, value in vars(result.knowledge).items() if value}
    return Page(
        title="Causal graph with hidden causes" if result.hidden else "Causal graph",
        lead=[f"{text.headline(result)}.", *text.about_weights(result.settings, result.n_rows)],
        nodes=result.names,
        lines=[_line(result, stroke) for stroke in strokes],
        key=key,
        apart={pair: _sentence(why_apart(result, *result.in_order(pair))) for pair in _unlinked(result)},
        otherwise=_UNRELATED,
        tables=[
            replace(text.strongest_first(edge_table(result)), title="Edges"),
            near_miss_table(result),
            *([stability_table(result, result.resampling)] if result.resampling else []),
        ],
        n_rows=result.n_rows,
        orders=result.orders,
        notices=result.notices,
        assumptions=wording.assumptions(result),
        settings={**result.settings, **known},
        methods=wording.of_search(result),
        tiers=_tiers(result),
        source=result.source,
    )


def of_comparison(compared: Compared) -> Page:
    ours, baseline = compared.ours, compared.baseline

    def both(pair: Ends) -> str:
        return (
            f"Ours: {explain(ours, *ours.in_order(pair))}\nBaseline: "
            f"{explain(baseline, *ours.in_order(pair))}"
        )

    strokes, key = side_by_side.strokes(compared)
    lines = [
        _line(ours if pair in ours.linked else baseline, stroke)._replace(
            text=both(pair), probability=(ours.probabilities.link(*pair) or 0) if ours.probabilities else None
        )
        for stroke in strokes
        for pair in [stroke.edge.pair]
    ]
    tables = (
        side_by_side.summary_table(compared),
        side_by_side.dispute_table(compared),
        side_by_side.pair_table(compared, tests=False),
    )
    return replace(
        of_graph(ours),
        title="Two causal searches compared",
        lead=[side_by_side.headline(compared)],
        lines=lines,
        key=key,
        apart={pair: both(pair) for pair in _unlinked(ours, baseline)},
        tables=[replace(tables[0], title="The two sides"), *tables[1:]],
        notices=compared.notices,
        settings={
            **ours.settings,
            **{f"baseline_{name}": baseline.settings[name] for name in ("statistic", "search")},
        },
        methods=(
            f"{wording.of_search(ours)} The links were compared with a baseline ({text.method(baseline)})."
        ),
    )


def _about_implication(test: Implication) -> str:
    outcome = "The data contradict that" if test.violated else "The data do not contradict that"
    power = "" if test.has_power else " The test had too few rows to reject."
    return (
        f"The graph says that these two are independent. {outcome}: they were tested "
        f"{test.evidence}; adjusted p-value {test.p_adjusted:.2g}.{power}"
    )


def of_check(checked: Checked) -> Page:
    tests, weak = {frozenset(test[:2]): test for test in checked.implications}, set(checked.unsupported)

    def line(stroke: Stroke) -> Line:
        edge = stroke.edge
        title, test, words = (
            str(edge),
            checked.support.get(edge),
            "Drawn. It has a latent end, so it cannot be tested.",
        )
        if not stroke.ranks:
            title, test, words = (
                f"Violation: {edge}",
                tests[edge.pair].evidence,
                _about_implication(tests[edge.pair]),
            )
        elif test:
            support = "but the data give it no support" if edge in weak else "and the data show a dependence"
            words = f"Drawn, {support}: it was tested {test}. That says nothing about its direction."
        return Line(
            stroke, title, words, test.effect_size if test else None, None, checked.crosstabs.get(edge.pair)
        )

    strokes, key = verdict.strokes(checked)
    few = len(checked.graph.nodes) <= _ALL_PAIRS_UP_TO
    return Page(
        title="A causal graph checked against data",
        lead=[verdict.headline(checked), *verdict.remarks(checked)],
        nodes=checked.graph.nodes,
        lines=list(map(line, strokes)),
        key=key,
        apart={pair: _about_implication(test) for pair, test in tests.items() if few or test.violated},
        otherwise="No violation: the graph makes no claim about them that the data contradict or could test.",
        tables=[
            verdict.violation_table(checked),
            verdict.repair_table(checked),
            verdict.unsupported_table(checked),
            verdict.implication_table(checked),
        ],
        n_rows=checked.n_rows,
        orders=checked.orders,
        notices=checked.notices,
        assumptions=[wording.about_rows(checked.settings), verdict.NOT_CONFIRMED, wording.BINS],
        settings=checked.settings,
        methods=wording.of_check(checked),
        latent=checked.graph.latent,
        source=checked.source,
    )


def _forest(answer: Answer) -> Iterator[Estimate]:
    for i, own in enumerate(zip(*answer.contrasts, strict=True)):
        event = "" if own[0].event is None else f", {answer.outcome} = {own[0].event}"
        name = f"{own[0].level} against {own[0].reference}{event}"
        rows = [
            (
                f"adjusted, if {condition}" if condition and len(own) > 1 else "adjusted",
                one.estimate,
                one.low,
                one.high,
            )
            for one, (_, condition) in zip(own, answer.reasoning.adjustments, strict=True)
        ]
        crude = answer.contrasts[0][i]
        for how, *numbers in [*rows, ("crude", crude.crude, crude.crude_low, crude.crude_high)]:
            value, low, high = numbers
            words = "{} ({} to {})".format(*(effect_report.amount(crude, number) for number in numbers))
            yield Estimate(f"{name}: {how}", words, value, low, high, how == "crude")


def of_effect(answer: Answer) -> Page:
    reasoning = answer.reasoning
    strokes, key = effect_report.strokes(answer)
    about = {True: "On a path of confounding.", False: "On no path of confounding."}
    return Page(
        title=f"The effect of {answer.exposure} on {answer.outcome}",
        lead=[effect_report.headline(answer)],
        nodes=reasoning.graph.nodes,
        lines=[
            Line(s, str(s.edge), about[s.edge.pair in reasoning.open_links], None, None, None)
            for s in strokes
        ],
        key=key,
        apart={},
        otherwise="Not linked in this graph.",
        tables=[replace(effect_report.contrast_table(answer), title="Estimates")],
        n_rows=answer.n_rows,
        orders=answer.orders,
        notices=answer.notices,
        assumptions=[effect_report.SCOPE, wording.about_rows(answer.settings)],
        settings=answer.settings,
        methods=wording.of_effect(answer),
        latent=reasoning.graph.latent,
        fills=effect_report.fills(answer),
        source=answer.source,
        forest=list(_forest(answer)),
        explanation=effect_report.explanation(answer),
    )
