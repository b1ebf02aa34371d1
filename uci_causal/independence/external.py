"""Lets a search run on any object that answers independence queries."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import chain, combinations
from typing import Any

import numpy as np

from uci_causal.catalogue import EXTERNAL
from uci_causal.errors import InputError
from uci_causal.independence.questions import Block, Finding, Given, Request, Threshold

_CERTAIN = 100.0  # a yes or a no counts as overwhelming evidence


class ExternalTester:
    """In place of a `Tester`, for an object with `independent(x, y, given, alpha=)`. It is believed."""

    has_data = False
    terms_can_cancel = False
    has_tail = False
    cost = 0.0
    n_permutations = None

    def __init__(self, source: Any, names: Sequence[Hashable], alpha: float) -> None:
        self._source = source
        self._names = names
        self._alpha = alpha
        self._answers: dict[tuple[int, int, Given], bool] = {}

    def on_strata(self) -> "ExternalTester":
        return self

    def scan(
        self, pairs: np.ndarray, threshold: Threshold, given: Sequence[Given] | None = None
    ) -> Iterator[Block]:
        requests = [Request.given(x, y, given[y] if given else ()) for x, y in pairs.tolist()]
        yield Block.of(pairs, self.separate(requests, threshold))

    def separate(self, requests: Sequence[Request], threshold: Threshold | None) -> list[Finding]:
        return [self._separate(request) for request in requests]

    def _separate(self, request: Request) -> Finding:
        pools = request.first, request.second
        given: Given = ()
        independent = False
        n_tests = 0
        for subset in chain.from_iterable(combinations(pool, request.size) for pool in pools):
            given = tuple(sorted(subset))
            n_tests += 1
            if independent := self.independent(request.x, request.y, given):
                break
        strength = 0.0 if independent else _CERTAIN
        return Finding.untested()._replace(
            given=given,
            independent=independent,
            method=EXTERNAL,
            p_value=np.nan,
            estimate=float(independent),
            z=strength,
            effect_size=np.nan,
            half_g=strength,
            n_tests=n_tests,
        )

    def independent(self, x: int, y: int, given: Given) -> bool:
        if (x, y, given) not in self._answers:
            names = self._names
            answer = self._source.independent(
                names[x], names[y], tuple(names[i] for i in given), alpha=self._alpha
            )
            if answer not in (True, False):
                raise InputError(
                    f"Your oracle's independent() returned {answer!r} for {names[x]!r} and {names[y]!r}. "
                    "It must return True or False: if you have a p-value, return p > alpha."
                )
            self._answers[x, y, given] = bool(answer)
        return self._answers[x, y, given]
