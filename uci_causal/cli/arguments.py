"""The command's options. Those that are not given are absent, so the library's defaults apply."""

import argparse
from typing import Any, NoReturn

from uci_causal import __version__
from uci_causal.choices import CASE_POLICIES, EXAMPLES, MISSING_POLICIES, SEARCHES
from uci_causal.errors import InputError
from uci_causal.independence.catalogue import DEFAULT_STATISTIC, STATISTICS

DEFAULT_BINS = 5
_MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="uci-causal", description="Causal graphs from categorical data, on exact tests.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    learn = _command(commands, "learn", "learn a graph")
    learn.add_argument(
        "--out",
        action="append",
        metavar="PATH",
        help="save as .json .csv .dot .graphml .gml .dagitty .txt (Tetrad) .png .svg or .pdf; repeatable",
    )
    learn.add_argument(
        "--bootstrap", type=int, metavar="N", help="count the edges in N resamples of the rows"
    )

    test = _command(commands, "test", "test whether two columns are independent")
    test.add_argument("x", metavar="X")
    test.add_argument("y", metavar="Y")
    test.add_argument("--given", **_MANY, metavar="Z", help="the columns to condition on")

    compare = _command(commands, "compare", "set our skeleton beside that of chi-squared PC")
    compare.add_argument(
        "--truth", metavar="GRAPH", help="the true graph: an edge list, BIF, or a saved .json"
    )
    compare.add_argument(
        "--baseline-statistic", choices=STATISTICS, metavar="NAME", help="default: chi2-asymptotic"
    )
    compare.add_argument("--baseline-search", choices=SEARCHES, help="default: stable")
    compare.add_argument(
        "--out", action="append", metavar="PATH", help="save as .json, .csv, .png, .svg or .pdf; repeatable"
    )

    for command in (learn, test, compare):
        _add_test_options(command.add_argument_group("test"))
        if command is not test:
            _add_search_options(command.add_argument_group("search"))
            _add_knowledge_options(command.add_argument_group("knowledge"))
        _add_data_options(command.add_argument_group("data"))
        _add_file_options(command.add_argument_group("file (found from its content unless given)"))
    return parser


def _command(commands: Any, name: str, purpose: str) -> Any:
    ends = " X Y" * (name == "test")
    usage = f"uci-causal {name} (FILE | --example NAME){ends} [options]"
    command = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.", usage=usage)
    command.add_argument(
        "file",
        nargs="?",
        default=None,
        metavar="FILE",
        help="CSV, TSV, gzip, xlsx, Parquet, or - for standard input",
    )
    command.add_argument("--example", choices=EXAMPLES, help="use a built-in data set in place of FILE")
    command.add_argument(
        "--json", action="store_true", default=False, help="print JSON in place of the report"
    )
    return command


def _add_test_options(group: Any) -> None:
    names = ", ".join(STATISTICS)
    group.add_argument(
        "--statistic", choices=STATISTICS, metavar="NAME", help=f"{names} (default: {DEFAULT_STATISTIC})"
    )
    group.add_argument("--n-permutations", type=int, metavar="B", help="default: 999")
    group.add_argument("--seed", type=int, help="default: 0")


def _add_search_options(group: Any) -> None:
    group.add_argument("--alpha", type=float, help="the level of each test (default: 0.05)")
    group.add_argument("--search", choices=SEARCHES, help="default: ranked; stable is textbook PC-stable")
    group.add_argument("--max-depth", type=int, metavar="N", help="the largest conditioning set")
    group.add_argument(
        "--no-shortcuts", dest="shortcuts", action="store_false", help="draw all B permutations in each test"
    )
    group.add_argument("--n-jobs", type=int, metavar="N", help="threads (default: all cores)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def _add_knowledge_options(group: Any) -> None:
    arrow = {"nargs": 2, "action": "append", "metavar": ("CAUSE", "EFFECT")}
    group.add_argument("--require", **arrow, help="an arrow that must be there; repeatable")
    group.add_argument("--forbid", **arrow, help="an arrow that must not be; repeatable")
    group.add_argument(
        "--tier", nargs="+", action="append", metavar="COLUMN", help="a tier; repeat it, earliest first"
    )
    group.add_argument("--knowledge", dest="knowledge_file", metavar="FILE", help="a Tetrad knowledge file")


def _add_data_options(group: Any) -> None:
    group.add_argument("--columns", **_MANY, metavar="COLUMN", help="use only these")
    group.add_argument("--drop", **_MANY, metavar="COLUMN", help="leave these out")
    group.add_argument(
        "--weights", metavar="COLUMN", help="a column that counts the rows each row stands for"
    )
    group.add_argument("--missing", choices=MISSING_POLICIES, help="default: pairwise")
    group.add_argument(
        "--categorical", **_MANY, metavar="COLUMN", help="take these numbers as labels; never bin them"
    )
    group.add_argument(
        "--bins",
        dest="bin_requests",
        **_MANY,
        metavar="[COLUMN=]N",
        help=f"quantile bins for numbers with over 20 values (default: {DEFAULT_BINS}), or for one column",
    )


def _add_file_options(group: Any) -> None:
    group.add_argument(
        "--na", **_MANY, metavar="TEXT", help="what is missing, besides empty cells (default: NA N/A NaN ?)"
    )
    group.add_argument(
        "--case",
        choices=CASE_POLICIES,
        help="labels that differ only in case (auto: merge words, keep codes)",
    )
    group.add_argument("--sep", metavar="CHARACTER", help="the separator, or 'tab' or 'space'")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    group.add_argument(
        "--header-line", type=int, metavar="N", help="the header's line, or 0 if there is none"
    )
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet (default: the first)")
