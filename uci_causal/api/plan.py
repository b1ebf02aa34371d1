"""All the options of one run, checked, and the source of its answers."""

import sys
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from uci_causal.data.coding.coded import CodedData, by_name
from uci_causal.data.coding.encoding import Dataset
from uci_causal.discovery.knowledge import Knowledge, held_fixed
from uci_causal.errors import InputError, listing, unknown
from uci_causal.independence.oracle import Oracle, oracles_testers
from uci_causal.independence.tester import Tester
from uci_causal.notices import Notice
from uci_causal.options import Coding, RunOptions, SearchOptions, TestOptions, declarations
from uci_causal.remedies import named

Progress = bool | Callable[[str], None]
GROUPS = SearchOptions, TestOptions, Coding, RunOptions


@dataclass(frozen=True)
class Plan:
    search: SearchOptions
    test: TestOptions
    coding: Coding
    run: RunOptions
    knowledge: Knowledge
    progress: Progress
    hidden: bool = False  # allow for hidden common causes

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Plan":
        """From a function's arguments, or the command's."""
        knowledge = Knowledge() if values.get("knowledge") is None else values["knowledge"]
        if not isinstance(knowledge, Knowledge):
            raise InputError(f"knowledge must be a uci_causal.Knowledge, not {type(knowledge).__name__}.")
        plan = cls(
            SearchOptions.of(values),
            TestOptions.of(values),
            Coding.of(values),
            RunOptions.of(values),
            knowledge,
            values.get("progress", False),
            bool(values.get("hidden")),
        )
        if plan.hidden:
            plan.coding.refuse_interventions("fci")
        if plan.hidden and plan.search.max_parents is not None:
            raise InputError(
                f"With hidden causes a graph does not tell the parents. Leave out {named('max_parents')}."
            )
        if plan.search.search != "weighed":
            plan.coding.refuse_interventions(f"The {plan.search.search} search")
        return plan

    @classmethod
    def of_keywords(cls, options: Mapping[str, Any], **named: Any) -> "Plan":
        """From keywords that are meant for `pc`. None stands for the default."""
        known = ["knowledge", *(item.name for group in GROUPS for item in declarations(group))]
        for name in options:
            if name not in known:
                raise unknown("option", name, known)
        return cls.of({name: value for name, value in options.items() if value is not None} | named)

    def code(self, data: Any, notices: Sequence[Notice] = ()) -> CodedData:
        """All the columns, for a search. `notices` are those of reading the file."""
        table = Dataset.of(data, self.test.reading(self.coding), notices=notices)
        return table.encode(held=held_fixed(self.knowledge, table.columns()))

    def tester(self, data: Any) -> Tester:
        if isinstance(data, Oracle):
            return self.tester_of(data, held_fixed(self.knowledge, data.columns))
        self.test.permutations_at(self.search.alpha)
        return Tester(self.code(data), self.test)

    def tester_of(self, oracle: Oracle, held: Collection[Hashable]) -> Tester:
        testers = oracles_testers(oracle)
        self._refuse_ignored(vars(testers.plain.options) | vars(testers.plain.data.coding))
        return testers.holding(held)

    def source(self, data: Any) -> Any:
        """A `Tester`, or the user's own oracle."""
        if isinstance(data, Oracle) or not _answers_queries(data):
            return self.tester(data)
        self._refuse_ignored({})
        if self.search.model != "auto":
            raise InputError(f"An oracle without data has no likelihood. Leave out {named('model')}.")
        if self.search.fdr:
            raise InputError(f"An oracle without data gives no p-values. Leave out {named('fdr')}.")
        if self.search.max_parents is not None:
            raise InputError(f"An oracle without data scores no graphs. Leave out {named('max_parents')}.")
        if self.search.min_effect:
            raise InputError(f"An oracle without data has no effect sizes. Leave out {named('min_effect')}.")
        if not hasattr(data, "columns"):
            raise InputError("An oracle needs a `columns` attribute that lists its variables.")
        return data

    def settings(self, of_tests: Mapping[str, Any]) -> dict[str, Any]:
        """What a learned graph records of its options."""
        return {**recorded(self.search), **of_tests, "hidden": self.hidden}

    def _refuse_ignored(self, of_oracle: Mapping[str, Any]) -> None:
        """An oracle has its own test and data, so options that would change them are mistakes."""
        defaults = vars(TestOptions()) | vars(Coding())
        passed = vars(self.test) | vars(self.coding)
        ignored = [
            name for name, value in passed.items() if value not in (defaults[name], of_oracle.get(name))
        ]
        if ignored:
            raise InputError(f"An oracle brings its own test, so pass {listing(ignored)} to the oracle.")


def _answers_queries(data: Any) -> bool:
    """A frame may have a column named `independent`, so a plain `hasattr` will not do."""
    attribute = getattr(data, "__dict__", {}).get("independent")
    return hasattr(type(data), "independent") or callable(attribute)


def recorded(*groups: Any) -> dict[str, Any]:
    """Options as a saved result holds them: in plain types, with tuples for collections."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return by_name((name, plain(item)) for name, item in value.items())
        if isinstance(value, Iterable) and not isinstance(value, str | bytes):
            return tuple(map(plain, value))
        return value.item() if hasattr(value, "item") else value

    return {item.name: plain(getattr(group, item.name)) for group in groups for item in declarations(group)}


def settings_of(tester: Tester, alpha: float) -> dict[str, Any]:
    settled = {
        "n_permutations": tester.options.permutations_at(alpha),
        "shortcuts": bool(tester.options.shortcuts),
    }
    return recorded(tester.options, tester.data.coding) | settled


@contextmanager
def reporter(progress: Progress) -> Iterator[Callable[[str], None]]:
    """Yield a function that shows a message, on one line that is wiped at the end."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda _message: None
    else:
        try:
            yield lambda message: print(f"\r{message:<60}", end="", file=sys.stderr, flush=True)
        finally:
            print(f"\r{'':<60}\r", end="", file=sys.stderr, flush=True)
