"""The manual's examples run, and its tables are the ones that a run gives."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

from drawsweep.analysis.tables import read_table
from drawsweep.cli import main
from drawsweep.config.load import load_config
from drawsweep.report.paper.published import NUMBERS, beside_published
from tests.studies import CHECKOUT, Study

PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def workplace(paper, tmp_path, monkeypatch):
    shutil.copytree(CHECKOUT / "examples", tmp_path / "examples")
    shutil.copytree(paper.results, tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    return Study(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.stem)
def test_examples_run(page, workplace, capsys):
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
        elif language == "yaml":
            (workplace.folder / "example.yaml").write_text(code)
            load_config([workplace.folder / "example.yaml"])
        elif language == "console":
            command, *shown = code.splitlines()
            main(shlex.split(command)[2:])
            assert capsys.readouterr().out.splitlines()[: len(shown)] == shown
        else:  # whole studies run in other tests; here each command must be accepted
            for line in re.findall(r"^(?:snakemake|drawsweep run).*", code, re.MULTILINE):
                assert "Draw cells" in workplace.call(*shlex.split(line, comments=True), "-n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", NUMBERS)
def test_the_reproduction_page_shows_what_a_run_gives(paper, name):
    page = (CHECKOUT / "docs/paper.md").read_text()
    both = beside_published(read_table(paper.results / "tables", name), name)
    shared = [column for column in both if f"{column}_paper" in both]
    assert shared
    for _, row in both.iterrows():
        assert " | ".join(f"{row[c]:.2f} ({row[f'{c}_paper']:.2f})" for c in shared) in page


def test_the_notebook_runs(workplace, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    notebook = nbformat.read("examples/explore.ipynb", as_version=4)
    nbclient.execute(notebook, cwd="examples")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
    assert not [output for output in outputs if output.get("name") == "stderr"]
