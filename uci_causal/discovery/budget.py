"""The bound on a search's work. `max_depth` replaces it, but for the weighed search, which it only caps."""

from bisect import bisect_right
from math import inf

from uci_causal.independence.questions import Request

WORK = 6 * 10**9  # rows × tests: seconds, not minutes, on two cores
FEWEST_TESTS = 100_000  # allowed however many rows there are


class Budget:
    """Counts tests, not seconds, so that the result is the same on every machine."""

    def __init__(self, cost_of_test: float) -> None:
        self.left = max(FEWEST_TESTS, WORK / cost_of_test) if cost_of_test else inf
        self.hit_at: int | None = None  # the first size of set that was not tried in full
        self._counting = False

    def fit(self, requests: list[Request]) -> list[Request]:
        """Shorten the pools, keeping their best members, until the round takes half of what is left.

        Conditioning on one column is free: its cost is polynomial, and it removes most links.
        """
        size = requests[0].size
        self._counting = size > 1

        def shortened(length: int) -> list[Request]:
            return [r._replace(first=r.first[:length], second=r.second[:length]) for r in requests]

        def n_tests(round_: list[Request]) -> int:
            return sum(request.n_candidates() for request in round_)

        if not self._counting or n_tests(requests) <= self.left / 2:
            return requests
        self.hit_at = self.hit_at or size
        lengths = range(size + 1, max(max(len(r.first), len(r.second)) for r in requests))
        n_affordable = bisect_right(lengths, self.left / 2, key=lambda length: n_tests(shortened(length)))
        return shortened(lengths[n_affordable - 1]) if n_affordable else []

    def afford(self, n_tests: int, size: int) -> int:
        """How many of these single tests fit in half of what is left. They are counted as spent."""
        afforded = int(min(n_tests, max(0, self.left / 2)))
        if afforded < n_tests:
            self.hit_at = self.hit_at or size
        self.left -= afforded
        return afforded

    def spend(self, n_tests: float) -> None:
        self.left -= n_tests * self._counting
