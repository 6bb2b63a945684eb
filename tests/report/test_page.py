"""The report in a real browser, offline, at a phone's width."""

import re
import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

import drawsweep as ds
from drawsweep.cluster.local import local_client
from drawsweep.config.load import load_config
from drawsweep.pipeline.headline import headline
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan
from tests.studies import Study, read_table

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture
def visit():
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)

        def visit(results):
            report = results / "report.html"
            page = browser.new_page(viewport={"width": 375, "height": 800}, offline=True)
            page.on("pageerror", lambda error: problems.append(error))
            page.on("request", lambda r: r.url.startswith("http") and problems.append(r.url))
            page.goto(report.as_uri())
            assert report.stat().st_size < 10_000_000
            assert page.evaluate("document.documentElement.scrollWidth") <= 375
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            return page

        yield visit
        browser.close()
    assert not problems


def internal_names(page):
    """Outside the names of files and the config."""
    page.evaluate("document.querySelectorAll('code, pre, script').forEach(node => node.remove())")
    text = page.text_content("body")
    return re.findall(r"\b(?:\w+_\w+|original|robustness|fair|tuning|refit|base|nan)\b", text)


def test_the_papers_report(paper, visit):
    page = visit(paper.results)
    optima = read_table(paper.results / "tables", "optima")
    wins = (optima["draw"] > optima["reserve"]).sum()
    assert f"in {wins} of 80 scenarios" in page.inner_text("#answer")
    assert page.locator("#table-robustness tbody tr").first.inner_text().split()[4] == "84.66"
    assert page.locator("img").count() == 7  # the map of k and c is the canvas alone

    before = page.locator("#surface").screenshot()
    page.select_option("#scenario", label="n = 10, np = 0.3, a = 0.2, b = 0.8")
    assert "k = 3, c = 0.57, earning 0.2531" in page.inner_text("#best")
    assert page.locator("#surface").screenshot() != before
    for name in ("gain", "draw"):
        assert (paper.results / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    assert not internal_names(page)


def test_one_flat_scenario_with_a_worthless_variant_and_hostile_text(tmp_path, visit):
    name = "</pre><script>alert(1)</script>"
    settings = {
        "grid": {"n": 2},
        "model": {"mixture": [{"weight": 1, "point": 5}]},
        "search": {"c": 3, "v_star": 1},
        "robustness": {"splits": [], "high_shifts": -9},
    }
    settings |= {
        "results": str(tmp_path),
        "cluster": {"slurm": {"directives": f"--comment={name}"}},
    }
    with local_client(1, processes=False) as client:  # in place of Slurm
        page = visit(ds.run_study(settings, client))
    assert "Plain second price earns the most" in page.inner_text("#answer")
    assert name in page.inner_text("#config")
    assert page.locator(".paper").count() == 0


@pytest.mark.filterwarnings("ignore:Glyph")  # the PDFs' font has no Chinese
def test_added_auctions_groups_named_axes_and_a_rule_that_rewards_lies(tmp_path, visit):
    """Each of the rule's cells charges the top bid in part, and so outearns every honest one."""
    (tmp_path / "greedy.py").write_text(
        "class Greedy:\n"
        "    'Pays <b>much</b> of the bid.'\n"
        "    def __init__(self, part): self.part = part\n"
        "    def prices(self, ranked): return self.part * ranked[:, 0]\n"
    )
    name = "<i>$dealers$ & 商人"
    groups = {
        name: {"count": 1, "mixture": [{"weight": 1, "uniform": ["least", "most"]}]},
        "public": {"count": "rest", "mixture": [{"weight": 1, "uniform": [0, 3]}]},
    }
    settings = {
        "grid": {"n": 3, "least": [4, 7], "most": [6, 9]},
        "skip_impossible": True,
        "model": {"groups": groups},
        "simulations": 5000,
        "robustness": {"splits": [], "high_shifts": -1},
        "auctions": [
            {"rule": "posted_price", "search": {"price": [1, 2]}},
            {"name": "NA", "rule": "greedy.py:Greedy", "search": {"part": [0.9, 1]}},
        ],
    }
    study = Study(tmp_path, settings)
    study.in_process()
    output = headline(Plan(load_config([tmp_path / "config.yaml"])), Folder(study.results))
    page = visit(study.results)
    for text in (output, page.inner_text("#answer")):
        assert "Myerson's auction aside, Reserve earns the most" in text
        assert "Lying pays under “NA”" in text
    assert "The grid for Posted price misses a better rule in 3 of 3" in page.inner_text("#answer")
    assert "For “NA”, the highest" in page.inner_text("#answer")
    assert f"“{name}” has 1 bidder" in page.inner_text("#described")
    assert "leaves out 1 impossible scenario, and keeps 3" in page.inner_text("#described")

    card = page.inner_text(".gamed")
    error = float(ds.open_results(study.results, "optima")["NA_se"].max())
    for part in ("Pays <b>much</b>", "a sincere bid expects", "5,000 sales", f"most {error:.2g}"):
        assert part in card
    assert {"least", "most", "NA (lying pays)", "Posted price"} <= labels(study, "gain")
    assert f"Group 1: {name}" in labels(study, "density") & labels(study, "ironing")
    assert "1. High values 1 lower" in labels(study, "variants")
    assert not internal_names(page)


def labels(study, figure):
    return set(ElementTree.parse(study.results / f"figures/{figure}.svg").getroot().itertext())
