"""`report.html`: one file, with its figures, styles and script inside."""

import base64
import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from drawsweep.analysis.tables import read_table, readable
from drawsweep.files import write_whole
from drawsweep.release import __version__, engine_version
from drawsweep.report import study_figures
from drawsweep.report.findings import findings
from drawsweep.report.paper.published import NUMBERS, beside_published, is_the_papers_study
from drawsweep.report.style import AUCTION_STYLES, save, styled
from drawsweep.sweep.folder import Folder
from drawsweep.sweep.plan import Plan

_TABLES = (
    *NUMBERS,
    *("optima", "original_by_n", "summary", "fair", "regret", "variants", "welfare", "self_check"),
)
_LIBRARIES = ("numpy", "scipy", "numba", "xarray", "zarr", "dask", "snakemake")
_MOST_ROWS = 100
_WORDS = {name: style["label"] for name, style in AUCTION_STYLES.items()} | {
    "myerson_refit": "Myerson refit",
    "v_star": "v*",
}


def write_report(plan: Plan, folder: Folder) -> None:
    tables = {name: read_table(folder.tables, name) for name in _TABLES}
    with styled():
        for name in ("gain", "variants", "regret", "welfare"):
            save(getattr(study_figures, name)(tables), folder.figures, name)

    has_published = is_the_papers_study(plan.config)
    shown = tables | {"welfare": study_figures.mean_welfare(tables).reset_index()}
    if has_published:
        shown |= {name: beside_published(tables[name], name) for name in NUMBERS}
    shown["optima"] = tables["optima"].filter(regex="^(?!robust_)")
    check = tables["self_check"]
    shown["self_check"] = check.query("scope == 'pooled'")[["auction", "revenue", "simulated", "z"]]
    page = _template().render(
        findings=findings(plan, tables),
        plan=plan,
        embed=lambda name: _embedded(folder.figures / f"{name}.svg"),
        tables={name: _for_page(name, table, plan.settings) for name, table in shown.items()},
        has_published=has_published,
        explorer=json.loads(folder.surfaces.read_bytes()),
        check={"count": len(check), "largest": check["z"].abs().max()},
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


def _for_page(name: str, table: pd.DataFrame, settings: set[str]) -> dict[str, Any]:
    in_money = name in ("optima", "welfare", "self_check")
    cells = readable(
        table[:_MOST_ROWS],
        settings,
        digits=4 if in_money else 5,
        most_decimals=12 if in_money else 2,
    ).replace(_WORDS)
    return {
        "name": name,
        "columns": [_heading(table[column]) for column in table],
        "rows": cells.to_numpy().tolist(),
        "total": len(table),
    }


def _heading(column: pd.Series) -> dict[str, str]:
    if column.name.endswith("_paper"):
        return {"title": "paper", "kind": "paper"}
    title = _WORDS.get(column.name, column.name.replace("_", " "))
    return {"title": title, "kind": "number" if column.dtype.kind in "if" else "text"}


def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("report.html")
