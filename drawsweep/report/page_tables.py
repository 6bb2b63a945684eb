"""The study's tables as the page shows them: rounded, with words for headings and names."""

from typing import Any

import pandas as pd

from drawsweep.analysis.tables import readable
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import DRAW
from drawsweep.report import response, words
from drawsweep.report.findings import span
from drawsweep.report.paper.published import NUMBERS, PRINTED, beside_published, is_the_papers_study
from drawsweep.report.results import Results
from drawsweep.report.study_figures import mean_welfare

_MOST_ROWS = 100
_IN_MONEY = ("optima", "welfare", "self_check")
_VERDICTS = {"True": "Yes", "False": "No", "": "Cannot be told"}


def page_tables(results: Results) -> dict[str, dict[str, Any]]:
    plan, names = results.plan, (*NUMBERS, "summary", "fair", "regret", "variants")
    tables = {name: results.table(name) for name in names}
    if is_the_papers_study(plan.config):
        tables |= {name: beside_published(tables[name], name) for name in NUMBERS}
    for name in ("original", "robustness", "fair"):  # in percent of Draw
        tables[name] = tables[name].drop(columns=DRAW)
    variants = [words.variant(plan.variants[i]) for i in tables["variants"]["variant"]]
    pooled = results.table("self_check").query("scope == 'pooled'", engine="python")
    tables |= {
        "variants": tables["variants"].assign(change=variants),
        "optima": results.table("optima").drop(columns=[f"robust_{x}" for x in results.labels]),
        "welfare": mean_welfare(results).reset_index(),
        "self_check": pooled[["auction", "revenue", "simulated", "z"]],
    }
    if results.has("break_even"):
        tables["break_even"] = response.break_even(results)
    if results.has("cheating"):
        tables["cheating"] = response.cheating(results)
    return {name: _shown(results, name, table) for name, table in tables.items()}


def auction_cards(results: Results) -> list[dict[str, Any]]:
    """What a reader needs to know of each auction."""
    cards = []
    for alternative in results.plan.compared:
        verdict = results.standings.verdicts[alternative.name]
        best = [
            f"{what}: {span(results, name)}" for name, what in words.parameters(alternative).items()
        ]
        cards.append(
            {
                "label": alternative.label,
                "rule": words.rule(alternative),
                "revenue": "cannot tell"
                if results.standings.is_unsolved(alternative)
                else words.amount(results.table("optima")[alternative.name].mean(), 4),
                "parameters": words.capital("; ".join(best)),
                "engine": _engine(results, alternative),
                "sincere": _VERDICTS[verdict["truthful"]],
                "why": verdict["why"],
                "false_name_proof": _VERDICTS[verdict.get("false_name_proof", "")],
                "false_name_why": verdict.get("false_name_why", ""),
                "lying_pays": results.standings.lying_pays(alternative),
            }
        )
    return cards


def _engine(results: Results, alternative: Alternative) -> str:
    if alternative.name not in results.errors:
        return "Exact"
    errors, sales = results.errors[alternative.name], results.plan.config.simulations
    how = f"{sales:,} {words.wording(results.plan).sale}s each, with a standard error of at most "
    how += words.amount(errors.max(), 2)
    if errors.any() and not errors[:, 0].any():
        return f"Exact as assumed. Simulated under some variants: {how}"
    return f"Simulated: {how}"


def _shown(results: Results, name: str, table: pd.DataFrame) -> dict[str, Any]:
    plan, (digits, decimals) = results.plan, (4, 12) if name in _IN_MONEY else (5, 2)
    titles = words.headings(plan) | results.labels
    cells = readable(table[:_MOST_ROWS], plan.settings, digits, decimals)
    for column, reworded in (
        ("auction", titles),
        ("table", words.CASES),
        ("tuning", words.TUNINGS),
    ):
        if column in cells and table[column].dtype.kind not in "if":
            cells[column] = cells[column].map(reworded)

    def heading(column: str) -> dict[str, str]:
        if column not in titles and column.endswith(PRINTED):
            return {"title": "paper", "kind": "paper"}
        kind = "number" if table[column].dtype.kind in "if" else "text"
        return {"title": titles[column], "kind": kind}

    columns = list(map(heading, table))
    return {"name": name, "columns": columns, "rows": cells.values.tolist(), "total": len(table)}
