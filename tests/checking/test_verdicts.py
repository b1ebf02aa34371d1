"""What a verdict may claim, and the graphs of other programs."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import uci_causal as uc
from tests.samples import chain, expected_rows, independent
from uci_causal.formats.graph_reader import read_graph


def test_the_finding_of_a_trial_is_at_least_a_near_miss():
    """Indomethacin against pancreatitis, among columns of noise."""
    cells = np.repeat(np.arange(4), [255, 52, 268, 27])
    result = uc.pc(independent(602, 25).rename(columns=str).assign(rx=cells // 2, ill=cells % 2))
    assert "separated" not in result.explain("rx", "ill").replace("no test separated", "").replace(
        "not separated", ""
    )
    assert any("rx" in line and "ill" in line for line in str(result).splitlines())


def test_a_check_that_tests_nothing_says_so():
    frame = chain()[["a", "b", "c"]]
    assert "Nothing was tested" in str(uc.check(frame, "dag { a -> b -> c; a -> c }"))
    assert "not the joint independence" in " ".join(str(uc.check(frame, "dag { a -> b -> c }")).split())


def test_selected_nodes_are_held_fixed():
    admitted = expected_rows(np.array([[0.1, 0.4], [0.4, 0.1]]), ["a", "b"], 500)
    assert len(uc.check(admitted, "dag { a; b }").violations)
    assert not len(uc.check(admitted, "dag { s [selected]; a -> s <- b }").violations)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.csv", "target,source\nb,a\n"),
        ("g.csv", "child,parent\nb,a\n"),
        ("g.dot", "// drawn\ndigraph { a -> b }"),
    ],
)
def test_a_file_says_which_way_its_edges_run(tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    assert list(read_graph(path, ["a", "b"], "graph").as_arcs().edges) == [("a", "b")]


def test_a_graph_of_an_unknown_class_is_refused():
    class Foreign:
        nodes, edges = nx.path_graph("ab").nodes, nx.path_graph("ab").edges

    with pytest.raises(uc.InputError, match="Foreign"):
        uc.check(chain(), Foreign())


def test_small_counts_can_be_kept_out_of_files(tmp_path):
    cells = np.repeat(np.arange(4), [1234, 3, 400, 500])
    result = uc.pc(pd.DataFrame({"x": cells // 2, "y": cells % 2}))
    for name in ("r.json", "r.html"):
        for least, is_there in ((3, True), (5, False)):
            result.save(path := tmp_path / name, min_count=least)
            assert ("1234," in path.read_text("utf-8")) == is_there
    assert len(uc.load(tmp_path / "r.json").edges) == 1
