"""The answers and tables that an oracle remembers, and its account of how that paid.

The strata themselves are cached in `strata.py`.
"""

import threading
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from cachetools import LRUCache

MOST_RESULTS = 500_000
_BYTES_PER_ENTRY = 300  # the key and the array's header


@dataclass(frozen=True)
class CacheInfo:
    """`hits` and `misses` count questions; one question of a search may take many `tests`.

    `strata_hits` counts the tests that found their conditioning set flattened already, in whole or in part.
    `table_hits` counts the single tests that found their stratum tables counted.
    """

    hits: int = 0
    misses: int = 0
    tests: int = 0
    draws: int = 0
    strata_hits: int = 0
    table_hits: int = 0
    bytes_held: int = 0


class Cache:
    """Arrays under a budget of bytes, and results up to a fixed number. Threads may share it."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.results: dict[Hashable, Any] = {}
        self.seconds_a_test = 0.0  # in the last large batch: it tells how finely to cut the next
        self._arrays: LRUCache[Hashable, tuple[Any, int]] = LRUCache(budget, lambda entry: entry[1])
        self._counts: Counter[str] = Counter()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["Cache"], tuple[int]]:
        return Cache, (self.budget,)

    def recall(self, key: Hashable) -> Any:
        with self._lock:
            return self._arrays.get(key, (None,))[0]

    def keep(self, key: Hashable, value: object, n_bytes: int) -> None:
        with self._lock:
            if n_bytes + _BYTES_PER_ENTRY <= self.budget:
                self._arrays[key] = value, n_bytes + _BYTES_PER_ENTRY

    def remember(self, results: dict[Any, Any]) -> None:
        with self._lock:
            if len(self.results) + len(results) > MOST_RESULTS:
                self.results = {}
            self.results.update(results)

    def count(self, **amounts: int) -> None:
        with self._lock:
            self._counts.update(amounts)

    def info(self) -> CacheInfo:
        with self._lock:
            return CacheInfo(**self._counts, bytes_held=int(self._arrays.currsize))
