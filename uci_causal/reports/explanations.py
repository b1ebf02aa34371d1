"""Why two columns are linked, or why they are not, in words. Python, the command and the page all read these.

The search records each reason when it decides. A sentence only words that record and the numbers in it.
"""

from collections.abc import Hashable

from uci_causal.catalogue import METHODS, TOO_FEW_ROWS, UNINFORMATIVE, UNTESTED
from uci_causal.discovery import outcome
from uci_causal.discovery.directions import KNOWLEDGE, TIME
from uci_causal.errors import counted, listing
from uci_causal.remedies import named
from uci_causal.results.arrows import moment
from uci_causal.results.graph_tables import MEANINGS, direction_text, is_doubtful, percent
from uci_causal.results.model import Evidence, Learned, Link, NearMiss, Probabilities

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
_CONFIRMED = "The test that confirmed it was {test}."
_BETTER_FIT = "the link stays because graphs with it explain the data better than graphs without it."
_NOTHING_LEFT = (
    "With {given} held fixed no rows are left to compare: that fixes one of the two, or nearly so, as a copy "
    "would. So no test can tell whether they are directly linked."
)
_MISSES = {
    outcome.UNLIKELY: "Too many of the likely graphs do without this link. The pair was tested {test}.",
    outcome.NEVER_SEPARATED: "They are dependent {test}. But too many likely graphs do without this link.",
    outcome.UNCONFIRMED: "Its test finds no dependence {test}.",
    outcome.BY_CHANCE: "They are dependent at alpha {test}. But among so many pairs, that could be chance.",
    outcome.THROUGH_BINS: (
        "Little of that is left {test}. Some given column looks like a measurement cut into equal bins, and "
        "so much could pass through those. Its uncut values would settle it."
    ),
    outcome.WEAK: "The link was found, and left out as its strength is below {option}. It was tested {test}.",
    outcome.ABOVE_FDR: "The link was found, and left out as too unsure for {option}. It was tested {test}.",
    outcome.OVER_MAX_PARENTS: "The link was found, and left out to keep {option}. It was tested {test}.",
}
_UNUSABLE = {
    "constant": "has only one value",
    "empty": "has no values",
    "ID-like": "is like an ID, with a new value in most rows",
}
_NEARLY_HALF = 0.49  # the search states no more for a pair that it does not draw
_ODDS = ((0.35, "about as likely as not"), (0.1, "less likely than not"), (0, "unlikely"))  # from so much on


def explain(result: Learned, x: Hashable, y: Hashable) -> str:
    if link := result.linked.get(frozenset((x, y))):
        return f"{link.stated}: linked. {why_linked(result, link)}"
    return f"{x} and {y}: {why_apart(result, x, y)}"


def why_linked(result: Learned, link: Link) -> str:
    edge = link.edge
    reason = _weighed_reason(result, link) if result.weighed else _REASONS[link.kept_by]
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


def _is_dependent(result: Learned, test: Evidence) -> bool:
    return test.p_value is not None and test.p_value <= result.settings["alpha"]


def _weighed_reason(result: Learned, link: Link) -> str:
    if link.kept_by == "knowledge":
        return "Imposed by the knowledge, whatever the test {test}, says."
    if link.evidence.p_method == METHODS[UNINFORMATIVE]:
        return "Its test had no rows to compare {test}. But " + _BETTER_FIT
    if not _is_dependent(result, link.evidence):
        return "Its test does not confirm it {test}. But " + _BETTER_FIT
    other = result.separation(*link.edge[:2])
    if link.kept_by == "likelihood" and other.p_method == METHODS[UNINFORMATIVE]:
        return _CONFIRMED + " Another test, {removal}, could not have found any dependence."
    if link.kept_by == "likelihood" and not _is_dependent(result, other):
        return _CONFIRMED + " Another test, {removal}, found no dependence, but " + _BETTER_FIT
    return _CONFIRMED


def _why_doubtful(link: Link, probability: float) -> str:
    if link.kept_by == outcome.TESTS_ALONE:
        return "no test explains it away, but the likely graphs do without it, as its table has many cells"
    if probability < 1 / 2:
        return "it is only the likeliest of several rivals, one of which is nearly sure to be real"
    if link.is_limited_by_test:
        return "among so many pairs, its test is not clear enough"
    return "some graphs without it explain the data about as well"


def _how_sure(result: Learned, part: Probabilities, link: Link) -> str:
    a, b = link.edge[:2]
    whole, forward, backward = map(percent, (part.link(a, b) or 0, part.arrows[a, b], part.arrows[b, a]))
    words = f"The probability of a direct link is {whole}: {forward} from {a} to {b}, {backward} in reverse."
    if is_doubtful(result, link.edge):
        words += f" The link is doubtful: {_why_doubtful(link, part.link(a, b) or 0)}."
    way = direction_text(result, link)
    if link.origin in (KNOWLEDGE, TIME):
        return f"{words} It is directed {way}, and not by the data."
    if link.is_stated:
        return f"{words} If it exists, the probability of this direction is {way}."
    return f"{words} Its direction is undecided: {'it may run ' if way == 'either way' else 'it '}{way}."


def why_apart(result: Learned, x: Hashable, y: Hashable) -> str:
    pair = frozenset((x, y))
    test = result.separation(x, y)
    if miss := result.missed.get(pair):
        return f"not linked. {_why_missed(result, miss)}"
    if test.p_method == METHODS[UNTESTED]:
        return f"not linked. Never tested: {_why_untested(result, x, y)}."
    if test.p_method == METHODS[TOO_FEW_ROWS] and not test.given:
        rows = f"the {counted(test.n_rows, 'row')} with both could not show any dependence"
        return f"could not be tested: {rows if test.n_rows else 'no row has both'}."
    if pair in result.unseparated:
        reason = "They are dependent, but the one direction that the knowledge allows would close a cycle."
    elif test.p_method == METHODS[UNINFORMATIVE] and test.given:
        reason = f"{_alone(result, x, y)} {_NOTHING_LEFT.format(given=listing(test.given, 30))}"
    elif test.p_method == METHODS[UNINFORMATIVE]:
        reason = "The data cannot tell: one of them hardly varies in the rows that have both."
    elif _is_dependent(result, test):
        reason = (
            f"Separated {test}. That is below alpha, but short of the stricter bar of the search, which "
            "tests many pairs."
        )
    elif test.given and result.n_rows:
        reason = f"Separated {test}. {_alone(result, x, y)}"
    else:
        reason = f"Separated {test}."
    return f"not linked. {reason}"


def _alone(result: Learned, x: Hashable, y: Hashable) -> str:
    test = result.marginal_test(x, y)
    return f"They {'go' if _is_dependent(result, test) else 'were not shown to go'} together {test}."


def _why_missed(result: Learned, miss: NearMiss) -> str:
    x, y, reason, test = miss
    sentences = []
    if result.probabilities and (chance := result.probabilities.link(x, y)) is not None:
        odds = next(f": {words}" for least, words in _ODDS if chance >= least) if chance < 1 / 2 else ""
        if reason == outcome.NOTHING_LEFT:
            is_capped = round(chance, 2) >= _NEARLY_HALF
            odds = ", the most for a link that no test confirms" if is_capped else ", by the likelihood alone"
        sentences.append(f"The probability of a direct link is {percent(chance)}{odds}.")
    if test.given and _is_dependent(result, result.marginal_test(x, y)):
        sentences.append(_alone(result, x, y))
    if reason == outcome.NOTHING_LEFT and test.given:
        sentences.append(_NOTHING_LEFT.format(given=listing(test.given, 30)))
    elif reason == outcome.NOTHING_LEFT:
        sentences.append("The data cannot tell: one of them hardly varies in the rows that have both.")
    else:
        sentences.append(_MISSES[reason].format(test=test, option=named(reason)))
    return " ".join(sentences)


def _why_untested(result: Learned, x: Hashable, y: Hashable) -> str:
    for end in (x, y):
        if end in result.unusable:
            return f"{end} {_UNUSABLE[result.unusable[end]]}"
    if all(moment(result, end).steps_back for end in (x, y)):
        return "both lie in the past, and only links into the present step are learned"
    return "the knowledge forbids the link"
