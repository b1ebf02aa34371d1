"""Small data sets that ship with the package."""

from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import pandas as pd

from uci_causal.errors import check_choice
from uci_causal.options import EXAMPLES

_FOLDER = Path(__file__).parent


@dataclass(frozen=True, eq=False)
class Example:
    """`data` has a row for each case. `truth` is the DAG that made it, if that is known."""

    data: pd.DataFrame
    truth: "nx.DiGraph[Hashable] | None"
    credit: str


def load_example(name: str) -> Example:
    """Load a built-in data set.

    "nhefs" is a health survey, "schools" a survey of pupils who were sampled by school, "berkeley" the
    admissions of 1973, and "child" a sample from a known network.

    Example:
        >>> import uci_causal as uc
        >>> child = uc.load_example("child")
        >>> child.data.shape, child.truth.number_of_edges()
        ((2000, 20), 25)
    """
    check_choice("example", name, EXAMPLES)
    if name == "nhefs":
        credit = (
            "The NHANES I Epidemiologic Follow-up Study of the US National Center for Health Statistics: "
            "public data, as prepared by Hernán and Robins (2020) and given in the causaldata package (MIT "
            "licence)."
        )
        return Example(pd.read_csv(_FOLDER / "nhefs.csv.gz"), None, credit)
    if name == "schools":
        credit = (
            "High School and Beyond, 1982, of the US National Center for Education Statistics: public data, "
            "as extracted by Raudenbush and Bryk (2002)."
        )
        return Example(pd.read_csv(_FOLDER / "schools.csv.gz"), None, credit)
    if name == "berkeley":
        counts = pd.read_csv(_FOLDER / "berkeley.csv")
        rows = counts.loc[counts.index.repeat(counts.pop("count"))].reset_index(drop=True)
        credit = "Graduate admissions at Berkeley in 1973, from Bickel, Hammel and O'Connell (1975)."
        return Example(rows.astype("category"), None, credit)
    return Example(
        pd.read_csv(_FOLDER / "child.csv.gz", dtype="category", na_filter=False),
        nx.DiGraph(pd.read_csv(_FOLDER / "child-edges.csv").to_numpy().tolist()),
        "Drawn from the CHILD network of Spiegelhalter and Cowell (1992), in the bnlearn repository.",
    )
