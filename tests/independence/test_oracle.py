import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uci_causal as uc
from tests.samples import chain, small_frames
from uci_causal.catalogue import STATISTICS
from uci_causal.independence.oracle import oracles_testers
from uci_causal.independence.questions import Request, Threshold


@pytest.fixture(scope="module")
def data(child):
    return child.data.head(300)


@pytest.fixture(scope="module")
def queries(data):
    rng = np.random.default_rng(0)
    picks = (rng.permutation(data.columns)[: rng.integers(2, 6)].tolist() for _ in range(80))
    return [(x, y, given) for x, y, *given in picks]


def answers(oracle, queries):
    return [oracle.test(*query) for query in queries]


@pytest.mark.parametrize("statistic", STATISTICS)
def test_answers_ignore_every_order(data, queries, statistic):
    shuffled = data.sample(frac=1, random_state=1).iloc[:, ::-1]
    swapped = [(y, x, given[::-1]) for x, y, given in queries[::-1]]
    expected = answers(uc.Oracle(data, statistic=statistic, n_permutations=99), queries)
    assert answers(uc.Oracle(shuffled, statistic=statistic, n_permutations=99), swapped)[::-1] == expected


def test_answers_ignore_threads_evictions_and_pickling(data, queries):
    expected, shared = answers(uc.Oracle(data), queries), uc.Oracle(data, memory_budget=5000)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda query: shared.test(*query), queries * 2)) == expected * 2
    assert 0 < shared.cache_info().bytes_held <= 5000
    assert answers(pickle.loads(pickle.dumps(shared)), queries) == expected
    assert answers(uc.Oracle(data, memory_budget=0), queries) == expected
    assert [uc.ci_test(data, *query) for query in queries] == expected
    assert answers(uc.Oracle(data, seed=1), queries) != expected


def test_cache_reports_hits_misses_and_draws(data):
    oracle = uc.Oracle(data)
    oracle.test("Age", "CO2", ["Sick", "LVH"])
    oracle.test("CO2", "Age", ["LVH", "Sick"])
    oracle.test("Age", "Disease", ["LVH", "Sick"])
    info = oracle.cache_info()
    assert (info.hits, info.misses, info.draws, info.strata_hits) == (1, 2, 2 * 999, 1)
    oracle.independent("Age", "CO2", ["Sick", "LVH"])
    assert oracle.cache_info().table_hits == 1


@pytest.mark.parametrize("n_rows", [300, 2000])  # most sets are counted by rows, and by bit planes
def test_searches_share_the_oracles_strata(child, n_rows):
    def hits_of_search(oracle):
        before = oracle.cache_info().strata_hits
        result = uc.pc(oracle, search="pc", alpha=0.01, n_jobs=1)
        return oracle.cache_info().strata_hits - before, result

    used, fresh, uncached = (
        uc.Oracle(child.data.head(n_rows), statistic="wuci", memory_budget=size) for size in (10**8, 10**8, 0)
    )
    uc.pc(used, search="pc", n_jobs=1)
    hits, results = zip(*map(hits_of_search, (used, fresh, uncached)), strict=True)
    assert hits[0] > hits[1] > hits[2]
    assert results[0] == results[1] == results[2]


def test_an_oracle_that_ran_a_search_answers_as_a_new_one(data):
    used, fresh = uc.Oracle(data), uc.Oracle(data)
    result = uc.pc(used)
    asked = [(*pair, given) for pair, given in result.separating_sets.items()]
    assert answers(used, asked) == answers(fresh, asked)
    assert uc.pc(used) == result


@given(small_frames(), st.sampled_from(list(STATISTICS)))
def test_batches_count_and_decide_as_single_queries_do(frame, statistic):
    """A batch counts by bit planes or by rows; a single query always by rows."""
    if frame.shape[1] < 2:
        return
    oracle, (x, y, *rest) = uc.Oracle(frame, statistic=statistic, shortcuts=False, n_permutations=39), frame
    with oracles_testers(oracle).plain.in_parallel(1) as tester:
        (found,) = tester.separate([Request.given(0, 1, range(2, frame.shape[1]))], Threshold(0.05))
    result, complete = oracle.test(x, y, rest), frame.dropna()
    assert (found.p_value, found.n_rows, found.dof) == (
        pytest.approx(result.p_value),
        len(complete),
        result.dof,
    )
    assert result.n_strata == (len(complete.groupby(rest)) if rest else min(1, len(complete)))


def test_a_frame_gives_what_its_table_gives():
    frame = chain(150)
    table = np.zeros((3, 3, 3), int)
    np.add.at(table, (frame["a"], frame["c"], frame["b"]), 1)
    assert uc.ci_test_table(table, ordered=True).p_value == uc.ci_test(frame, "a", "c", "b").p_value


def test_a_hundred_conditioning_columns_do_not_overflow():
    rng = np.random.default_rng(0)
    stratum = rng.integers(40, size=800)
    wide = pd.DataFrame(rng.integers(20, size=(40, 100))[stratum])
    frame = wide.assign(x=rng.integers(3, size=800), y=rng.integers(3, size=800), z=stratum)
    result = uc.ci_test(frame, "x", "y", list(wide))
    assert result.n_strata == 40
    assert result.statistic == pytest.approx(uc.ci_test(frame, "x", "y", "z").statistic)


@pytest.mark.parametrize(
    ("n_rows", "levels", "megabytes"), [(1000, [20] * 9, 5), (100_000, [5000, 5000, 10], 300)]
)
def test_memory_follows_the_rows_not_the_product_of_the_levels(n_rows, levels, megabytes):
    data = np.random.default_rng(0).integers(levels, size=(n_rows, len(levels)))
    uc.ci_test(chain(), "a", "b")
    tracemalloc.start()
    result = uc.ci_test(data, 0, 1, range(2, len(levels)), statistic="wuci-adaptive", n_permutations=9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.n_rows == n_rows
    assert peak < megabytes * 2**20


def test_dependence_means_p_at_most_alpha():
    oracle = uc.Oracle(chain(), n_permutations=99, shortcuts=False)
    assert oracle.test("a", "b").p_value == 0.01
    assert not oracle.independent("a", "b", alpha=0.01)


def test_a_small_alpha_raises_the_default_draws_and_refuses_too_few():
    assert uc.pc(chain(), alpha=1e-4).settings["n_permutations"] == 99_999
    assert not uc.Oracle(chain(), statistic="g").independent("a", "b", alpha=5e-4)
    with pytest.raises(uc.InputError, match="at least 9999"):
        uc.pc(chain(), alpha=1e-4, n_permutations=999)


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        (("a", "B"), {}, "Did you mean 'b'"),
        (("a", "a"), {}, "two different"),
        (("a", "b", ["a"]), {}, "out of given"),
        (("a", 1), {}, "Unknown column 1"),
        (("a", "b"), {"statistic": "fisher"}, "wuci-pooled"),
        (("a", "b"), {"n_permutations": 0}, "n_permutations"),
        (("a", "b"), {"seed": -1}, "seed"),
    ],
)
def test_bad_queries_are_refused(query, options, message):
    with pytest.raises(uc.InputError, match=message):
        uc.ci_test(chain(), *query, **options)
