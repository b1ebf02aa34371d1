"""What a p-value says about a link, once it allows for the number of pairs that it was chosen from.

This is Efron's two-groups model. The p-value of an unlinked pair is uniform, and that of a link has the
density a·p^(a − 1). The prior odds of a link are learned from the links that stand.
"""

from collections import Counter
from collections.abc import Collection, Mapping

from uci_causal.discovery.hyperparameters import LINK_P_SHAPE
from uci_causal.discovery.state import Search
from uci_causal.graphs.pdag import Pair

_SMALLEST_P = 1e-100


def bayes_factor(p_value: float) -> float:
    return float(LINK_P_SHAPE * max(_SMALLEST_P, p_value) ** (LINK_P_SHAPE - 1))


def _dispersion(degrees: Collection[int], n_columns: int) -> float:
    """How much more the columns' degrees vary than by chance, over their squared mean."""
    mean = sum(degrees) / n_columns
    variance = sum(degree**2 for degree in degrees) / n_columns - mean**2
    return max(0.0, variance - mean) / mean**2 if mean else 0.0


class LinkPrior:
    """The odds of a link: those of an average pair, times how prone to links each of its ends is.

    The degrees are taken as negative binomial. So where a few columns have most links, as among many
    columns of noise, a column's other links count in full. Where they vary only by chance, they do not count.
    """

    def __init__(self, search: Search, links: Collection[Pair]) -> None:
        self.links = set(links)
        self._n_unlinked = max(0, search.n_pairs - len(links))
        # A link whose test only just rejects at α is no likelier than not.
        self._most_odds = 1 / bayes_factor(search.options.alpha)
        self._degrees = Counter(end for pair in links for end in pair)
        n_columns = max(1, sum(search.usable))
        self._mean = 2 * len(links) / n_columns
        self._dispersion = _dispersion(self._degrees.values(), n_columns)

    def chance(self, pair: Pair, p_value: float) -> float:
        """That the pair is linked, by its test alone. Its own link does not count towards the prior."""
        own = pair in self.links
        odds = (len(self.links) - own + 1 / 2) / (self._n_unlinked + 1)
        for end in pair:
            odds *= (1 + self._dispersion * (self._degrees[end] - own)) / (1 + self._dispersion * self._mean)
        odds = min(odds, self._most_odds) * bayes_factor(p_value)
        return odds / (1 + odds)


def learn_prior(search: Search, p_values: Mapping[Pair, float], needed: Mapping[Pair, float]) -> LinkPrior:
    """From the largest set of links in which each reaches the chance that is `needed` of it."""
    prior = LinkPrior(search, needed)
    while True:
        standing = [pair for pair in prior.links if prior.chance(pair, p_values[pair]) >= needed[pair]]
        if len(standing) == len(prior.links):
            return prior
        prior = LinkPrior(search, standing)


def expected_false(search: Search, p_values: Mapping[Pair, float]) -> float:
    """How many of these links are there by chance."""
    prior = learn_prior(search, p_values, dict.fromkeys(p_values, 1 / 2))
    return sum(1 - prior.chance(pair, p_value) for pair, p_value in p_values.items())
