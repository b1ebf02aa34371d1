"""The samples in the README and the docs run, their links lead somewhere, and the notebooks execute."""

import re
import shlex
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

from tests.samples import noisy
from uci_causal.cli.arguments import build_parser
from uci_causal.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    return re.findall(r"(?:^|\.venv/bin/)uci-causal (.*)", "".join(blocks(page, "sh")), re.MULTILINE)


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """The files that the manual takes its reader to have."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    age, sex = rng.integers(18, 78, 500), rng.choice(["f", "m"], 500)
    education = noisy((age - 18) // 20, rng)
    job = noisy(education, rng)
    income = (job + rng.random(500)).round(3)
    columns = {"id": range(500), "age": age, "sex": sex, "education": education, "job": job, "income": income}
    pd.DataFrame(columns).to_csv("survey.csv", index=False)
    Path("knowledge.txt").write_text(blocks(ROOT / "docs/knowledge.md", "text")[0])


@pytest.mark.usefixtures("readers_folder")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") or commands(p)], ids=lambda p: p.name
)
def test_samples_run(page):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {})
    for command in commands(page):
        assert main(shlex.split(command)) == 0, command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


@pytest.mark.usefixtures("readers_folder")
def test_the_tutorial_quotes_what_is_printed(capsys):
    page, names = ROOT / "docs/tutorial.md", {}
    exec("\n".join(blocks(page, "python")), names)
    printed = capsys.readouterr().out
    assert all(quoted in printed for quoted in blocks(page, "text"))
    assert (
        "tail"
        not in names["uc"].fci(names["survey"], bins=names["bins"], knowledge=names["known"]).marks.values()
    )
    assert {"leaning", "vote"} in map(set, names["checked"].violations[["x", "y"]].to_numpy())


def test_the_command_line_page_names_every_flag(capsys):
    for command in ("learn", "test", "compare", "check"):
        with pytest.raises(SystemExit):
            build_parser().parse_args([command, "--help"])
    flags = set(re.findall(r"^ +(--[\w-]+)", capsys.readouterr().out, re.MULTILINE))
    assert flags | {"--help"} == set(
        re.findall(r"--\w[\w-]*", (ROOT / "docs/command-line.md").read_text("utf-8"))
    )


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_are_saved_with_pictures_and_run(path, tmp_path):
    def has_picture(notebook):
        shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
        return any(kind.startswith("image/") for data in shown for kind in data)

    notebook = nbformat.read(path, as_version=4)
    assert has_picture(notebook)
    assert has_picture(NotebookClient(notebook, timeout=300).execute(cwd=str(tmp_path)))
