"""The command's options. Those that are not given are absent, so the library's defaults apply."""

import argparse
from typing import Any, NoReturn

from uci_causal import __version__
from uci_causal.errors import InputError
from uci_causal.options import (
    DEFAULT_FDR,
    DESIGN,
    EXAMPLES,
    MANY,
    MODELS,
    Baseline,
    CheckOptions,
    Coding,
    Design,
    EffectOptions,
    ReadOptions,
    RunOptions,
    SearchOptions,
    TestOptions,
    declarations,
)

_REPORT_FORMATS = ".html .json .csv .png .svg or .pdf"


class _Once(argparse.Action):
    """A flag of one value. argparse would keep the last, and drop the others in silence."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        earlier = getattr(namespace, self.dest, values)
        if option_string and earlier != values:
            parser.error(f"{option_string} takes one value, and was given both {earlier} and {values}")
        setattr(namespace, self.dest, values)


class _CommandParser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **options)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    parser = _CommandParser(
        prog="uci-causal", description="Causal graphs from categorical data, on exact tests."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    _add_learn(commands)
    _add_blanket(commands)
    _add_test(commands)
    _add_compare(commands)
    _add_benchmark(commands)
    _add_check(commands)
    _add_effect(commands)
    _add_fit(commands)
    _add_predict(commands)
    _add_explain(commands)
    _add_compile(commands)
    return parser


def _add_learn(commands: Any) -> None:
    learn = _command(commands, "learn", "learn a graph")
    _add_out(learn, ".html .json .csv .dot .graphml .gml .dagitty .txt (Tetrad) .png .svg or .pdf")
    learn.add_argument(
        "--dag",
        nargs="?",
        const=True,
        metavar="PATH",
        help="write the best DAG to PATH, or else to each --out but .json and .html",
    )
    learn.add_argument("--hidden", action="store_true", help="allow for hidden common causes (FCI)")
    learn.add_argument(
        "--bootstrap", type=int, metavar="N", help="count the edges in N resamples of the rows"
    )
    learn.add_argument(
        "--explain", nargs=2, action="append", metavar=("X", "Y"), help="say why they are linked, or why not"
    )
    _add_search(learn)
    _add_testing(learn)
    _add_study(learn)


def _add_blanket(commands: Any) -> None:
    blanket = _command(commands, "blanket", "find the columns that bear directly on one target")
    blanket.add_argument("--target", required=True, metavar="COLUMN", help="the column of interest")
    blanket.add_argument(
        "--fdr", type=float, metavar="RATE", help=f"the false discovery rate (default: {DEFAULT_FDR})"
    )
    _add_out(blanket, _REPORT_FORMATS)
    _add_declared(blanket.add_argument_group("test"), TestOptions, but=("n_permutations", "shortcuts"))
    _add_declared(blanket, RunOptions)
    _add_study(blanket)


def _add_test(commands: Any) -> None:
    test = _command(commands, "test", "test whether two columns are independent")
    test.add_argument("x", metavar="X")
    test.add_argument("y", metavar="Y")
    test.add_argument("--given", **MANY, metavar="Z", help="the columns to condition on")
    _add_declared(test.add_argument_group("test"), TestOptions, but=("shortcuts",))
    _add_study(test)


def _add_compare(commands: Any) -> None:
    compare = _command(commands, "compare", "set our skeleton beside that of chi-squared PC")
    compare.add_argument("--truth", metavar="GRAPH", help="the file of the true graph")
    compare.add_argument("--baseline", metavar="GRAPH", help="a finished graph or result to compare with")
    compare.add_argument("--ours", metavar="GRAPH", help="a finished graph or result in place of our search")
    _add_declared(compare, Baseline)
    _add_out(compare, _REPORT_FORMATS)
    _add_search(compare)
    _add_testing(compare)
    _add_study(compare)


def _add_benchmark(commands: Any) -> None:
    purpose = "score several methods on the same samples of known networks"
    benchmark = commands.add_parser("benchmark", help=purpose, description=f"{purpose.capitalize()}.")
    benchmark.add_argument(
        "networks",
        nargs="+",
        metavar="NETWORK",
        help="asia, child, alarm or another usual one; rare-events or long-tails; a BIF, XMLBIF or NET file",
    )
    benchmark.add_argument("--rows", **MANY, type=int, metavar="N", help="the samples' sizes (default: 1000)")
    benchmark.add_argument("--alpha", **MANY, type=float, help="the levels of the tests (default: 0.05)")
    benchmark.add_argument(
        "--methods",
        **MANY,
        metavar="SEARCH[:STATISTIC]",
        help="such as stable:wuci, or default; the others are compared with the first (default: PC-stable "
        "with chi2-asymptotic, g-asymptotic, uci, wuci and wuci-adaptive, and the default)",
    )
    benchmark.add_argument(
        "--n-samples", type=int, metavar="N", help="the samples of each size (default: 10)"
    )
    _add_declared(benchmark, TestOptions, but=("statistic", "n_permutations", "shortcuts"))
    _add_running(benchmark)
    benchmark.add_argument(
        "--out", action="append", metavar="PATH", help="save as .png .svg .pdf .csv or .json; repeatable"
    )
    benchmark.add_argument(
        "--json", action="store_true", default=False, help="print JSON in place of the report"
    )


def _add_check(commands: Any) -> None:
    check = _command(commands, "check", "test whether the data contradict a graph")
    check.add_argument(
        "--graph", required=True, metavar="GRAPH", help="the graph's file, such as a dagitty model"
    )
    _add_declared(check, CheckOptions)
    _add_declared(check, SearchOptions, but=("search", "model", "max_depth", "fdr", "max_parents"))
    _add_out(check, _REPORT_FORMATS)
    _add_testing(check)
    _add_study(check)


def _add_effect(commands: Any) -> None:
    effect = _command(commands, "effect", "estimate what an exposure does to an outcome")
    effect.add_argument("x", nargs="?", metavar="EXPOSURE", default=None)
    effect.add_argument("y", nargs="?", metavar="OUTCOME", default=None)
    effect.add_argument("--graph", metavar="GRAPH", help="the file of a drawn graph, or of a result")
    effect.add_argument(
        "--adjust",
        nargs="*",
        action="extend",
        metavar="COLUMN",
        help="your own set; none for a randomised trial",
    )
    _add_declared(effect, EffectOptions)
    effect.add_argument("--alpha", type=float, help="the chance that the interval misses (default: 0.05)")
    _add_declared(effect, TestOptions, but=("statistic", "shortcuts"))
    _add_declared(effect, RunOptions)
    _add_out(effect, _REPORT_FORMATS)
    _add_knowledge(effect.add_argument_group("knowledge"))
    _add_study(effect)


def _add_fit(commands: Any) -> None:
    fit = _command(commands, "fit", "fit a network of probability tables")
    fit.add_argument("--graph", metavar="GRAPH", help="the file of a graph or a result; learned by default")
    fit.add_argument(
        "--out", action="append", metavar="PATH", help="save as .json .bif .net or .bifxml; repeatable"
    )
    search = fit.add_argument_group("search")
    _add_declared(search, SearchOptions, but=("model",))
    search.add_argument("--model", choices=MODELS, help="how graphs are scored (default: tables)")
    _add_knowledge(fit.add_argument_group("knowledge"))
    _add_testing(fit)
    _add_study(fit)


def _add_predict(commands: Any) -> None:
    predict = _command(commands, "predict", "predict a column in each row, from a saved network")
    predict.add_argument("--network", required=True, metavar="PATH", help="a file that fit wrote")
    predict.add_argument("--target", required=True, metavar="COLUMN", help="the column to predict")
    predict.add_argument(
        "--out", action="append", metavar="PATH", help="save as .csv, in place of printing the rows"
    )
    _add_declared(predict.add_argument_group("file"), ReadOptions)


def _add_explain(commands: Any) -> None:
    explain = commands.add_parser(
        "explain", help="say why two columns of a saved result are linked, or why not"
    )
    explain.add_argument("file", metavar="RESULT", help="a .json file that learn wrote")
    explain.add_argument("x", metavar="X")
    explain.add_argument("y", metavar="Y")


def _add_compile(commands: Any) -> None:
    purpose = "compile everything now, as for a container or a cluster, and check it"
    commands.add_parser("compile", help=purpose, description=f"{purpose.capitalize()}.")


def _add_search(command: Any) -> None:
    _add_declared(command.add_argument_group("search"), SearchOptions)
    _add_knowledge(command.add_argument_group("knowledge"))


def _add_testing(command: Any) -> None:
    _add_declared(command.add_argument_group("test"), TestOptions)
    _add_running(command)


def _add_running(command: Any) -> None:
    running = command.add_argument_group("running")
    _add_declared(running, RunOptions)
    running.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def _add_study(command: Any) -> None:
    _add_declared(command.add_argument_group("design"), Design)
    data = command.add_argument_group("data")
    _add_declared(data, Coding, but=(*DESIGN, "lags"))
    data.add_argument("--no-ordered", dest="ordered", action="store_false", help="take no column as ordered")
    data.add_argument(
        "--categorical", **MANY, metavar="COLUMN", help="take these numbers as labels, with no order or bins"
    )
    _add_declared(command.add_argument_group("file"), ReadOptions, but=("no_guess",))


def _command(commands: Any, name: str, purpose: str) -> Any:
    ends = {
        "blanket": " --target COLUMN",
        "test": " X Y",
        "check": " --graph GRAPH",
        "effect": " EXPOSURE OUTCOME",
        "predict": " --network PATH --target COLUMN",
    }.get(name, "")
    usage = f"uci-causal {name} (FILE | --example NAME){ends} [options]"
    command = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.", usage=usage)
    command.add_argument(
        "file",
        nargs="?",
        default=None,
        metavar="FILE",
        help="CSV, TSV, xlsx, Parquet, Feather, SPSS, Stata, SAS, R or ARFF; - for standard input",
    )
    command.add_argument("--example", choices=EXAMPLES, help="use a built-in data set in place of FILE")
    if name != "predict":  # which prints rows, and no report
        command.add_argument(
            "--json", action="store_true", default=False, help="print JSON in place of the report"
        )
    return command


def _add_out(command: Any, formats: str) -> None:
    command.add_argument(
        "--min-count", type=int, metavar="N", help="leave out the counts and labels of fewer than N people"
    )
    command.add_argument("--out", action="append", metavar="PATH", help=f"save as {formats}; repeatable")


def _add_declared(parser: Any, group: Any, but: tuple[str, ...] = ()) -> None:
    """A flag for each of the group's options. One that is on by default gets `--no-`."""
    for name, default, text, _, choices, details in declarations(group):
        flag = name.replace("_", "-")
        if name in but:
            continue
        if default is True:
            parser.add_argument(f"--no-{flag}", dest=name, action="store_false", help=f"do not {text}")
        elif default is False:
            parser.add_argument(f"--{flag}", action="store_true", help=text)
        else:
            text += f": {' '.join(choices)}" if choices and "metavar" in details else ""
            text += "" if default is None else f" (default: {default})"
            parser.add_argument(f"--{flag}", choices=choices, help=text, **details)


def _add_knowledge(group: Any) -> None:
    arrow = {"nargs": 2, "action": "append", "metavar": ("CAUSE", "EFFECT")}
    group.add_argument("--require", **arrow, help="an arrow that must be there; repeatable")
    group.add_argument(
        "--link", **arrow | {"metavar": ("X", "Y")}, help="a link that must be there, either way"
    )
    group.add_argument("--forbid", **arrow, help="an arrow that must not be; repeatable")
    group.add_argument("--first", **MANY, metavar="COLUMN", help="columns that come before every other one")
    group.add_argument("--last", **MANY, metavar="COLUMN", help="columns that come after every other one")
    group.add_argument(
        "--tier",
        nargs="+",
        action="append",
        metavar="COLUMN",
        help="a tier in time; repeat it, earliest first. ... stands for all other columns",
    )
    group.add_argument("--knowledge", dest="knowledge_file", metavar="FILE", help="a Tetrad knowledge file")
