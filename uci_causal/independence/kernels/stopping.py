"""When to stop drawing permutations."""

from uci_causal.compiled import kernel
from uci_causal.independence.kernels.chance import hypergeometric_mass

# Draws stop once the chance that all B would decide otherwise falls to these. The first is the
# smaller, since a wrong rejection costs validity and a wrong acceptance only power.
DOUBT_WHEN_REJECTING = 0.001
DOUBT_WHEN_ACCEPTING = 0.01
_DRAWS_BETWEEN_LOOKS = 8  # a look costs about as much as a draw


@kernel
def chance_of_acceptance(exceedances: int, n_draws: int, n_permutations: int, most: int) -> float:
    """The chance that more than `most` of all B draws reach the statistic, given those so far.

    Under the null the exceedances follow a Pólya urn, which makes this a hypergeometric tail.
    """
    if exceedances > most:
        return 1.0
    good = most + 1
    bad = n_permutations - most
    n = n_draws + 1
    if exceedances < max(0, n - bad):
        return 0.0
    if exceedances > (n + 1.0) * (good + 1) / (n_permutations + 3):  # sum the shorter tail
        k = exceedances + 1
        total = 0.0
        mass = hypergeometric_mass(k, good, bad, n)
        while mass > 1e-12:
            total += mass
            mass *= (good - k) * float(n - k) / ((k + 1.0) * (bad - n + k + 1))
            k += 1
        return 1 - total
    k = exceedances
    total = 0.0
    mass = hypergeometric_mass(k, good, bad, n)
    while mass > 1e-12:
        total += mass
        mass *= k * float(bad - n + k) / ((good - k + 1.0) * (n - k + 1))
        k -= 1
    return total


@kernel
def is_settled(exceedances: int, n_draws: int, n_permutations: int, most: int, alpha: float) -> bool:
    """Whether the draws still to come are unlikely to change the decision."""
    if n_draws % _DRAWS_BETWEEN_LOOKS:
        return False
    rejected = (exceedances + 1) / (n_draws + 1) <= alpha
    # The urn knows nothing of dependence, so it would accept a small α before any exceedance.
    # With one exceedance less it nearly gives the chance of these draws if the p-value were α.
    counted = exceedances if rejected else exceedances - 1
    chance = chance_of_acceptance(counted, n_draws, n_permutations, most)
    return chance <= DOUBT_WHEN_REJECTING if rejected else chance >= 1 - DOUBT_WHEN_ACCEPTING
