"""The manual's examples run, and its output, figures and tables are the ones that a run gives.

Each page runs from top to bottom, in a folder that `drawsweep init --examples` made.
docs/contributing.md says what is done with each kind of block.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import numpy as np
import pytest

from drawsweep.cli import main
from drawsweep.commands.run import init
from drawsweep.config.load import load_config
from drawsweep.config.support import ENGINES, REFUSALS
from drawsweep.report.paper.published import NUMBERS, beside_published
from tests.studies import CHECKOUT, Study, read_table

PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text())]


@pytest.fixture
def workplace(paper, tmp_path, monkeypatch):
    init(tmp_path, examples=True)
    shutil.copytree(paper.results, tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    yield Study(tmp_path)
    plt.close("all")


def assert_shown(shown, printed):
    """The page may stop early, and `...` stands for any text."""
    pattern = ".*?".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
    is_current = not shown or re.match(rf"{pattern}( |$)", " ".join(printed.split()))
    assert is_current, f"The page shows:\n{shown}\nThe example prints:\n{printed}"


def printed_by(command, workplace, paper, capsys):
    command, _, file = command.partition(" > ")
    program, *options = shlex.split(command, comments=True)
    assert program == "drawsweep"
    if options == ["run"]:  # already done, for all the tests
        return paper.output
    if options[0] == "run":
        return workplace.ask_run(*options[1:]) if "-n" in options else workplace.run(*options[1:])
    main(options)
    printed = capsys.readouterr().out
    if file:
        Path(file).write_text(printed)
    return printed


def coordinates(figure):
    places = re.findall(r' (?:d|x|y|transform)="([^"]*)"', figure.read_text())
    return np.array(re.findall(r"-?\d+\.?\d*", " ".join(places)), dtype=float)


def assert_same_figure(shown, made):
    ours, theirs = coordinates(shown), coordinates(made)
    is_current = ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=0, atol=0.1)
    assert is_current, f"The figure is stale: cp {made} {shown}"


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.stem)
def test_examples_give_what_the_page_shows(page, workplace, paper, capsys):
    names, text = {}, page.read_text()
    for language, code, shown in BLOCK.findall(text):
        if language == "python":
            exec(code, names)
            assert_shown(shown, capsys.readouterr().out)
        elif language == "yaml":
            named = re.match(r"# (\S+\.yaml)\n", code)
            file = workplace.folder / (named[1] if named else "example.yaml")
            file.write_text(code)
            load_config([file])
        elif language == "console":
            for example in re.split(r"^\$ ", code.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, _, output = example.partition("\n")
                assert_shown(output, printed_by(command, workplace, paper, capsys))
        elif language == "sh":  # whole studies run in other tests; here they must be accepted
            for run, rest in re.findall(r"^(?:snakemake|(drawsweep run))(.*)", code, re.MULTILINE):
                ask = workplace.ask_run if run else workplace.ask
                assert "Draw cells" in ask(*shlex.split(rest, comments=True), "-n")
    for name in re.findall(r'[("](?:docs/)?figures/([\w.-]+\.svg)', text):
        papers = workplace.results / "figures" / name
        made = papers if papers.exists() else next(workplace.folder.glob(f"**/{name}"))
        assert_same_figure(CHECKOUT / "docs/figures" / name, made)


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


def test_only_studies_need_posix():
    script = """
import importlib, pkgutil, sys
sys.modules["fcntl"] = None  # as on Windows
import drawsweep, drawsweep.advice, drawsweep.cli, drawsweep.commands.bids
for name in set(drawsweep.__all__) - {"run_study"}:
    getattr(drawsweep, name)
for module in pkgutil.walk_packages(drawsweep.advice.__path__, "drawsweep.advice."):
    importlib.import_module(module.name)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_init_writes_the_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["init", "shop", "--examples"])
    assert "Wrote shop/Snakefile, shop/config.yaml, shop/examples.\n" in capsys.readouterr().err
    for example in CHECKOUT.glob("examples/[a-z]*.*"):
        assert (tmp_path / "shop/examples" / example.name).read_bytes() == example.read_bytes()


def test_the_tables_of_engines_and_refusals_are_the_ones_in_force():
    page = (CHECKOUT / "docs" / "markets.md").read_text().replace("`", "").lower()

    def rows_under(heading):
        section = page.partition(f"## {heading}\n")[2].partition("\n## ")[0]
        return [line.strip("| ").split(" | ") for line in re.findall(r"(?m)^\|.*", section)][2:]

    assert rows_under("what is exact") == [[key, *engines] for key, engines in ENGINES.items()]
    refused = [[", ".join(each.features), each.why.lower()] for each in REFUSALS]
    assert rows_under("what is refused") == refused
