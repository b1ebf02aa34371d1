"""Why two columns are linked, or why they are not, in words."""

from collections.abc import Hashable

from uci_causal.catalogue import METHODS, TOO_FEW_ROWS, UNINFORMATIVE, UNTESTED
from uci_causal.discovery.directions import KNOWLEDGE, TIME
from uci_causal.discovery.outcome import NEVER_SEPARATED, UNCONFIRMED, UNLIKELY, WEAK
from uci_causal.errors import counted
from uci_causal.results.arrows import moment
from uci_causal.results.graph_tables import MEANINGS, direction_text, is_doubtful, percent
from uci_causal.results.model import Learned, Link, Probabilities

_OVERRULED = "Kept by a rule, not by a test. The test {test}, would have removed the link, but "
_REASONS = {
    "test": "Every test found them dependent. The weakest was {test}.",
    "rule: weak separator": (
        f"{_OVERRULED}a member of that set tells no more about one end than the other end does."
    ),
    "rule: opposed strata": (
        f"{_OVERRULED}they are strongly dependent within the strata, in directions that cancel."
    ),
    "rule: restored": (
        "Restored by a rule. The test {removal}, removed the link, but they are dependent given the "
        "parents of one of them. The weakest such test was {test}."
    ),
    "knowledge": "Imposed by the knowledge, not by a test. The weakest test was {test}.",
}
_WEIGHED_REASONS = {
    "test": (
        "The quick tests of the screen all found them dependent. The test that confirmed it was {test}."
    ),
    "likelihood": (
        "The test {test}, found them dependent. The test {removal}, did not clearly do so, but "
        "the link stays because graphs with it explain the data better than graphs without it."
    ),
    "knowledge": "Imposed by the knowledge, whatever the test {test}, says.",
}
_UNCONFIRMED_LINK = (
    "Graphs with this link explain the data better than graphs without it, but its test does not confirm it. "
    "They were tested {test}."
)
_MISSES = {
    UNLIKELY: "A near miss: most of the likely graphs do without this link. They were tested {test}.",
    NEVER_SEPARATED: (
        "A near miss: every test found them dependent at alpha, but too faintly for most of the "
        "likely graphs to have the link. They were tested {test}."
    ),
    UNCONFIRMED: (
        "A near miss: the likelihood favours a link, but its test does not. They were tested {test}."
    ),
    WEAK: "The link was found, and left out as weaker than was asked for. They were tested {test}.",
}


def explain(result: Learned, x: Hashable, y: Hashable) -> str:
    if link := result.linked.get(frozenset((x, y))):
        return f"{link.stated}: linked. {why_linked(result, link)}"
    return f"{x} and {y}: {why_apart(result, x, y)}"


def why_linked(result: Learned, link: Link) -> str:
    edge = link.edge
    reason = (_WEIGHED_REASONS if result.weighed else _REASONS)[link.kept_by]
    has_failed = (link.evidence.p_value or 0) > result.settings["alpha"]
    if result.weighed and has_failed and link.kept_by != "knowledge":
        reason = _UNCONFIRMED_LINK
    sentences = [reason.format(test=link.evidence, removal=result.separation(*edge[:2]))]
    if part := result.probabilities:
        sentences.insert(0, _how_sure(result, part, link))
    elif result.hidden:
        sentences.insert(
            0, "This edge says that " + MEANINGS[edge.symbol].format(a=edge.source, b=edge.target)
        )
    elif not link.is_stated:
        sentences.append("The direction is undecided.")
    if trend := result.signs.sentence(link.evidence.sign, edge.source, edge.target):
        sentences.append(trend)
    sentences += [
        f"The collider {x} -> {z} <- {y} conflicts with others and was not oriented."
        for x, z, y in result.conflicts
        if edge.pair in ({x, z}, {y, z})
    ]
    return " ".join(sentences)


def _how_sure(result: Learned, part: Probabilities, link: Link) -> str:
    a, b = link.edge[:2]
    whole, forward, backward = map(percent, (part.link(a, b) or 0, part.arrows[a, b], part.arrows[b, a]))
    words = f"The probability of a direct link is {whole}: {forward} from {a} to {b}, {backward} in reverse."
    if is_doubtful(result, link.edge):
        words += " The link is doubtful."
    way = direction_text(result, link)
    if link.origin in (KNOWLEDGE, TIME):
        return f"{words} It is directed {way}, and not by the data."
    if link.is_stated:
        return f"{words} If it exists, the probability of this direction is {way}."
    return f"{words} Its direction is undecided: {'it may run ' if way == 'either way' else 'it '}{way}."


def why_apart(result: Learned, x: Hashable, y: Hashable) -> str:
    test = result.separation(x, y)
    pair = frozenset((x, y))
    if test.p_method == METHODS[TOO_FEW_ROWS]:
        rows = f"the {counted(test.n_rows, 'row')} with both could not show any dependence"
        return f"could not be tested: {rows if test.n_rows else 'no row has both'}."
    if miss := result.missed.get(pair):
        chance = result.probabilities.link(x, y) if result.probabilities else None
        reason = _MISSES[miss.reason].format(test=miss.evidence)
        reason += f" The probability of a direct link is {percent(chance)}." if chance is not None else ""
    elif pair in result.unseparated:
        reason = "They are dependent, but the one direction that the knowledge allows would close a cycle."
    elif test.p_method == METHODS[UNTESTED] and all(moment(result, end).steps_back for end in (x, y)):
        reason = "Never tested: both lie in the past, and only links into the present step are learned."
    elif test.p_method == METHODS[UNTESTED]:
        reason = "Never tested: the knowledge forbids the link, or one of them is constant, empty or ID-like."
    elif test.p_method == METHODS[UNINFORMATIVE]:
        reason = f"The data cannot tell. They were tested {test}."
    else:
        reason = f"Separated {test}."
        if test.p_value is not None and test.p_value <= result.settings["alpha"]:
            reason += (
                " That is below alpha, but short of the stricter bar of the search, which tests many pairs."
            )
    return f"not linked. {reason}"
