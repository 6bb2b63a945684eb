"""`report.html`: one file, with its figures, styles and script inside."""

import base64
import json
import platform
from importlib.metadata import version
from pathlib import Path

import jinja2
import yaml

from drawsweep.files import write_whole
from drawsweep.release import __version__, engine_version
from drawsweep.report import market_words, response_figures, study_figures, words
from drawsweep.report.findings import findings
from drawsweep.report.page_tables import auction_cards, page_tables
from drawsweep.report.paper.gain import gain
from drawsweep.report.paper.published import is_the_papers_study
from drawsweep.report.results import Results
from drawsweep.report.style import save, styled
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan

_LIBRARIES = ("numpy", "scipy", "numba", "xarray", "zarr", "dask", "snakemake")


def write_report(plan: Plan, folder: Folder) -> None:
    results = Results(plan, folder)
    figures = [gain, study_figures.variants, study_figures.regret, study_figures.welfare]
    figures += [response_figures.entry] * bool(plan.config.entry_cost_axis)
    figures += [response_figures.frontier] * isinstance(plan.config.surplus_weight, str)
    with styled():
        for figure in figures:
            save(figure(results), folder.figures, figure.__name__)

    explorer, check = json.loads(folder.surfaces.read_bytes()), results.table("self_check")
    page = _template().render(
        plan=plan,
        words=words,
        w=words.wording(plan),
        buying=plan.config.lowest_wins,
        market_words=market_words,
        findings=findings(results),
        auctions=auction_cards(results),
        embed=lambda name: _embedded(folder.figures / f"{name}.svg"),
        tables=page_tables(results),
        has_published=is_the_papers_study(plan.config),
        is_welfare_simulated="sales" in results.table("welfare"),
        explorer=explorer,
        market=plan.market(tuple(explorer["index"])),
        check={"count": len(check), "largest": check["z"].abs().max()},
        off_grid=results.table("off_grid")["gain"],
        config=yaml.safe_dump(
            plan.config.plain(),
            sort_keys=False,
            default_flow_style=None,
            allow_unicode=True,
        ),
        versions={
            "drawsweep": __version__,
            "engine": engine_version(),
            "fingerprint": plan.config.fingerprint,
            "Python": platform.python_version(),
        }
        | {name: version(name) for name in _LIBRARIES},
    )
    write_whole(folder.report, page)


def _embedded(figure: Path) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(figure.read_bytes()).decode()


def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("report.html")
