"""The arrays of one batch of questions."""

from typing import NamedTuple

from uci_causal.compiled import Array

# Which separating sets are checked for plausibility: none, those that determine an end, or all.
CHECK_NONE, CHECK_DETERMINED, CHECK_ALL = range(3)
# The objection that overruled a test's acceptance of independence.
NO_OBJECTION, WEAK_SEPARATOR, OPPOSED_STRATA = range(3)


class Questions(NamedTuple):
    """Pair k may be separated by `sizes[k]` members of pool 2k, or of pool 2k + 1."""

    pairs: Array
    sizes: Array
    checks: Array  # CHECK_NONE, CHECK_DETERMINED or CHECK_ALL
    bounds: Array  # pool i is members[bounds[i]:bounds[i + 1]]
    members: Array
    opposed_z: float  # see `Threshold`


class Answers(NamedTuple):
    findings: Array  # for each pair the separating test, or else the weakest
    objections: Array
    given: Array  # that test's conditioning set, padded with -1
