from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uci_causal as uc
from tests.samples import arrows, chain, collider, expected_rows, links, small_frames
from uci_causal.formats.tetrad import parse_knowledge

every_search = pytest.mark.parametrize("search", ["weighed", "ranked", "stable"])
COLUMNS = ["age", "sex", "job type", "pay 1", "pay 2"]


@every_search
def test_a_required_arrow_is_there_between_independent_columns(search):
    with pytest.warns(uc.UCIWarning, match="disagree.*'v1' -> 'v0' is required"):
        result = uc.pc(
            expected_rows(np.ones((2, 3)), ["v0", "v1"], 300),
            search=search,
            knowledge=uc.Knowledge(required=[("v1", "v0")]),
        )
    assert list(result.cpdag.edges) == [("v1", "v0")]
    assert result.edges["kept_by"].tolist() == ["knowledge"]


@every_search
def test_forbidding_one_way_leaves_the_other(search):
    result = uc.pc(chain(), search=search, knowledge=uc.Knowledge(forbidden=[("b", "a")]))
    assert set(result.cpdag.edges) == {("a", "b"), ("b", "c")}


@every_search
def test_a_forbidden_link_is_never_tested_and_makes_no_collider(search):
    free, bound = uc.Oracle(chain()), uc.Oracle(chain())
    uc.pc(free, search=search)
    result = uc.pc(bound, search=search, knowledge=uc.Knowledge(forbidden=[("a", "c"), ("c", "a")]))
    assert (links(result), arrows(result.cpdag)) == ({"a-b", "b-c"}, set())
    assert result.separating_sets == {}
    assert "Never tested" in result.explain("a", "c")
    assert bound.cache_info().tests < free.cache_info().tests


@every_search
def test_tiers_overrule_a_collider_and_say_so(search):
    with pytest.warns(uc.UCIWarning, match="point to the collider 'a' -> 'c' <- 'b'"):
        result = uc.pc(collider(), search=search, knowledge=uc.Knowledge(tiers=[["c"], ["a", "b"]]))
    assert {("c", "a"), ("c", "b")} <= arrows(result.cpdag)


@pytest.mark.parametrize(
    ("knowledge", "message"),
    [
        ({"required": [("a", "bb")]}, "Did you mean 'b'"),
        ({"tiers": [["a"], ["C"]]}, "Did you mean 'c'"),
        ({"required": [("a", "b")], "forbidden": [("a", "b")]}, "both required and forbidden"),
        ({"required": [("a", "b"), ("b", "c"), ("c", "a")]}, "cycle"),
        ({"required": [("b", "a")], "tiers": [["a"], ["b"]]}, "earlier tier"),
        ({"tiers": [["a"], ["a"]]}, "more than one tier"),
        ({"tiers": ["a", "b"]}, "list of lists"),
        ({"required": ("a", "b")}, "pairs"),
        ({"forbidden": [("a", "a")]}, "two different"),
    ],
)
def test_contradictions_and_unknown_names_are_refused(knowledge, message):
    with pytest.raises(uc.InputError, match=message):
        uc.pc(chain(), knowledge=uc.Knowledge(**knowledge))


@every_search
@given(frame=small_frames(), random=st.randoms(use_true_random=True))
def test_satisfiable_knowledge_always_holds(search, frame, random):
    order = random.sample(list(frame), frame.shape[1])
    required = {pair for pair in combinations(order, 2) if random.random() < 0.2}
    forbidden = {pair for pair in permutations(order, 2) if random.random() < 0.25} - required
    cut = random.randint(0, len(order))
    early, late = ([name for name in part if random.random() < 0.6] for part in (order[:cut], order[cut:]))
    knowledge = uc.Knowledge(required=required, forbidden=forbidden, tiers=[early, late])
    result = uc.pc(frame, search=search, knowledge=knowledge)
    banned = forbidden | {(b, a) for a in early for b in late}
    for graph in (result.cpdag, result.to_dag()):
        assert required <= arrows(graph)
        assert not banned & set(graph.edges)
        assert nx.is_directed_acyclic_graph(nx.DiGraph(arrows(graph)))


def test_tetrad_file():
    text = "/knowledge\naddtemporal\n\n1* age sex\n3 pay*\n2 job_type\n\n"
    text += 'forbiddirect\nsex "pay 1"\n\nrequiredirect\nage job_type'
    assert parse_knowledge(text, "k.txt", COLUMNS) == uc.Knowledge(
        tiers=[["age", "sex"], ["job type"], ["pay 1", "pay 2"]],
        forbidden=[("age", "sex"), ("sex", "age"), ("sex", "pay 1")],
        required=[("age", "job type")],
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("addtemporal\n1 agee", "line 2.*Did you mean 'age'"),
        ("forbiddirect\nage", "line 2.*two"),
        ("", "not a Tetrad"),
    ],
)
def test_tetrad_file_errors_name_the_line(text, message):
    with pytest.raises(uc.InputError, match=f"k.txt.*{message}"):
        parse_knowledge(text, "k.txt", COLUMNS)


@given(
    st.lists(
        st.sampled_from(["addtemporal\n", "forbiddirect\n", "1 ", "2* ", "age ", "*", '"', "[", "\n"])
        | st.text()
    )
)
def test_any_text_gives_knowledge_or_a_clear_error(parts):
    try:
        knowledge = parse_knowledge("".join(parts), "k.txt", COLUMNS)
    except uc.InputError:
        return
    assert {name for group in (*knowledge.tiers, *knowledge.forbidden) for name in group} <= set(COLUMNS)


def test_tetrads_groups_tiers_periods_and_precedence():
    columns = [*COLUMNS, "#kids", "x[1]", "x1"]
    text = (
        "/knowledge\naddtemporal\n0- age // only the next\n1* sex job.type\n2 "
        "pay.1\n\nforbiddengroup\n#kids x[*\n"
        "pay.2\n\nrequiredgroup\nsex\njob.type x1\n\nforbiddirect\n#kids x1\nsex x1\n"
    )
    assert parse_knowledge(text, "k.txt", columns) == uc.Knowledge(
        tiers=[["age"], ["sex", "job type"], ["pay 1"]],
        forbidden=[
            ("age", "pay 1"),
            ("job type", "sex"),
            ("#kids", "pay 2"),
            ("x[1]", "pay 2"),
            ("#kids", "x1"),
        ],
        required=[("sex", "job type"), ("sex", "x1")],
    )
    with pytest.warns(uc.UCIWarning, match="line 2 names no column"):
        parse_knowledge("forbiddirect\n# a remark\n", "k.txt", columns)


@pytest.mark.parametrize("search", ["weighed", "ranked", "stable"])
def test_a_required_link_is_kept_and_the_search_directs_it(search):
    result = uc.pc(collider(), knowledge=uc.Knowledge(linked=[("c", "a"), ("d", "a")]), search=search)
    kept = {frozenset((e.source, e.target)): e for e in result.edges.itertuples()}
    assert kept[frozenset("ac")].kept_by == kept[frozenset("ad")].kept_by == "knowledge"
    assert (kept[frozenset("ac")].source, kept[frozenset("ac")].direction_from) == ("a", "data")
    assert any("'a' -- 'd' is required, but a test separates them" in text for text in result.warnings)


def test_a_required_link_follows_the_order_in_time_and_cannot_be_forbidden():
    known = uc.Knowledge(linked=[("a", "c")], first=["c"])
    assert ("c", "a") in uc.pc(chain(), knowledge=known).to_dag().edges
    with pytest.raises(uc.InputError, match="both ways are forbidden"):
        uc.Knowledge(linked=[("a", "b")], forbidden=[("a", "b"), ("b", "a")])
