"""The paper's figure of Draw's gain over each other auction, along the study's axes."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from drawsweep.auctions.catalogue import DRAW
from drawsweep.report import words
from drawsweep.report.results import Results
from drawsweep.report.standings import draws_gain
from drawsweep.report.study_figures import short_labels
from drawsweep.report.style import Sheet, auction_styles
from drawsweep.study.plan import Plan

_MOST_MARKERS, _MOST_PANELS = 25, 6


def gain_axes(plan: Plan) -> list[str]:
    """Those that the model names, or else the first that varies, with n last."""
    varying = [name for name in [*list(plan.axes)[1:], "n"] if len(plan.axes[name]) > 1]
    named = [name for name in varying if name in plan.config.scenarios.named]
    return named[:_MOST_PANELS] or varying[:1] or ["n"]


def gain(results: Results) -> Figure:
    plan, along = results.plan, gain_axes(results.plan)
    labels = {name: label for name, label in short_labels(results).items() if name != DRAW}
    styles = auction_styles(plan.compared)
    sheet = Sheet([3.0 if len(along) == 1 else 2.2] * len(along), list(labels.values()))
    for place, axis in enumerate(along):
        table, measure = _table_along(results, axis)
        axes, lines = sheet.panel(place, (words.axis(plan, axis), measure)), []
        for name in labels:
            gains = (
                draws_gain(table[name], plan.config.lowest_wins)
                .groupby(table[axis])
                .agg(["mean", "min", "max"])
            )
            every, colour = 1 + len(gains) // _MOST_MARKERS, styles[name]["color"]
            lines += axes.plot(gains["mean"], **styles[name], markevery=every)
            axes.fill_between(
                gains.index, gains["min"], gains["max"], color=colour, alpha=0.1, lw=0
            )
        axes.axhline(0, color="black", lw=0.8)
        is_whole = all(point % 1 == 0 for point in plan.axes[axis])
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=is_whole, min_n_ticks=1))
    return sheet.finished(lines)


def _table_along(results: Results, axis: str) -> tuple[pd.DataFrame, str]:
    """An axis that only a variant's model uses leaves the assumed market as it is."""
    suffix, gain = "_by_n" * (axis == "n"), words.wording(results.plan).gain
    table = results.table(f"original{suffix}")
    means = table.groupby(axis)[list(results.labels)].mean()
    if results.has_variants and len(means) > 1 and (means.nunique() == 1).all():
        return results.table(f"robustness{suffix}"), f"{words.capital(gain)} under variants, %"
    return table, f"Draw's {gain}, %"
