"""The samples in the README and the docs run, their links lead somewhere, and the notebooks execute."""

import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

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
    """With the one file that the manual prints in full."""
    monkeypatch.chdir(tmp_path)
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
@pytest.mark.filterwarnings("error::uci_causal.errors.UCIWarning")
def test_the_tutorial_quotes_all_that_is_printed_and_raises_no_warning(capsys):
    page = ROOT / "docs/tutorial.md"
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out.split() == "".join(blocks(page, "text")).split()


def test_the_manual_names_only_flags_that_exist(capsys):
    for command in [path.stem for path in ROOT.glob("uci_causal/cli/commands/[a-z]*.py")]:
        with pytest.raises(SystemExit):
            build_parser().parse_args([command, "--help"])
    flags = set(re.findall(r"--\w[\w-]*", capsys.readouterr().out)) | {"--flag"}
    texts = [text for page in PAGES if "benchmarks" not in (text := page.read_text("utf-8"))]
    assert set(re.findall(r"--\w[\w-]*", "".join(texts))) <= flags


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_are_saved_with_pictures_and_run(path, tmp_path):
    def has_picture(notebook):
        shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
        return any(kind.startswith("image/") for data in shown for kind in data)

    notebook = nbformat.read(path, as_version=4)
    assert has_picture(notebook)
    assert has_picture(NotebookClient(notebook, timeout=300).execute(cwd=str(tmp_path)))
