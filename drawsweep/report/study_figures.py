"""Figures that compare any auctions over the whole study, drawn from its tables."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from drawsweep.auctions.catalogue import TUNED_MYERSON
from drawsweep.report import words
from drawsweep.report.results import Results
from drawsweep.report.style import (
    BLUE,
    LINE,
    LONGEST_LABEL,
    ORANGE,
    WIDTH,
    Sheet,
    auction_styles,
    width_of,
)

_MOST_ROWS, _LONGEST_VARIANT = 45, 40
_FOR = {"base": "", "average": ", for the average", "worst": ", for the worst"}


def short_labels(results: Results) -> dict[str, str]:
    return {e.name: results.standings.label(e, LONGEST_LABEL) for e in results.plan.compared}


def variants(results: Results) -> Figure:
    table, variants = results.table("variants"), results.plan.variants
    shown = table["variant"][:: 1 + len(table) // _MOST_ROWS]
    rows = [f"{i}. {words.shortened(words.variant(variants[i]), _LONGEST_VARIANT)}" for i in shown]
    sheet = Sheet([0.9 + 0.19 * len(rows)], list(short_labels(results).values()))
    left = min(width_of(rows) * 8 / 9 + 0.2, 0.65 * WIDTH)
    axes = sheet.panel(0, (f"% of {words.ceiling(results.plan)}", ""), left=left)
    marks = [
        axes.plot(table[name], table["variant"], ls="", alpha=0.9, **style)[0]
        for name, style in auction_styles(results.plan.compared).items()
    ]
    axes.set_yticks(shown, rows, fontsize=8)
    axes.tick_params(left=False)
    axes.locator_params("x", nbins=4)
    axes.set_ylim(table["variant"].max() + 0.6, -0.6)
    return sheet.finished(marks)


def regret(results: Results) -> Figure:
    table, labels = results.table("regret"), short_labels(results)
    labels[TUNED_MYERSON] = words.TUNED_LABEL
    if table.empty:
        figure = Sheet([1.0]).finished()
        figure.text(0.5, 0.5, "This study has no variants.", ha="center")
        return figure
    rows = [labels[name] + _FOR[tuning] for name, tuning in table[["auction", "tuning"]].values]
    sheet = Sheet([0.7 + 0.25 * len(rows)], ["On average", "In the worst variant"])
    axes = sheet.panel(0, ("Regret, %", ""), left=min(width_of(rows) + 0.2, 0.75 * WIDTH))
    places = np.arange(len(table))
    bars = [
        axes.barh(places - 0.2, table["average_regret"], 0.4, color=BLUE),
        axes.barh(places + 0.2, table["greatest_regret"], 0.4, color=ORANGE),
    ]
    axes.set_yticks(places, rows)
    axes.tick_params(left=False)
    axes.set_ylim(len(table) - 0.4, -0.6)
    axes.grid(False, axis="y")
    return sheet.finished(bars)


def mean_welfare(results: Results) -> pd.DataFrame:
    by_auction = results.table("welfare").groupby("auction", sort=False)
    turnout = ["entry"] * results.plan.config.has_entry
    means = by_auction[["revenue", *turnout, *words.MEASURES]].mean()
    means = means[by_auction["revenue"].count() == by_auction.size()]  # solved in every scenario
    return means.mask(means.abs() < 1e-5 * means.max(), 0.0)  # a posted price's spread is rounding


def welfare(results: Results) -> Figure:
    """Four small bar charts on one pair of axes, each scaled to its own longest bar."""
    means, labels = mean_welfare(results), short_labels(results)
    styles, rows = auction_styles(results.plan.compared), [labels[name] for name in means.index]
    colours, step = [styles[name]["color"] for name in means.index], len(rows) + 1.6
    sheet = Sheet([2 * step * LINE])
    left = min(width_of(rows) + 0.15, 0.5 * WIDTH)
    axes = sheet.panel(left=left, right=0.05, below=0.05)
    for place, column in enumerate(words.MEASURES):
        title = words.headings(results.plan)[column]
        x, ys = place % 2, place // 2 * step + np.arange(len(rows))
        lengths = 0.55 * (means[column] / means[column].max()).fillna(0)
        axes.barh(ys, lengths, left=x, color=colours)
        axes.text(x, ys[0] - 0.8, title.replace("standard deviation", "s.d."), fontsize=9)
        for y, length, number, row in zip(ys, lengths, means[column], rows, strict=True):
            text = f"{number:,.0f}" if number >= 1000 else f"{number:.3g}".replace("nan", "no sale")
            axes.text(x + length + 0.03, y, text, va="center", fontsize=9)
            if not x:
                axes.text(-0.04, y, row, ha="right", va="center", fontsize=9)
    axes.set(xlim=(0, 2), ylim=(2 * step - 1.6, -1.6))
    axes.set_axis_off()
    return sheet.finished()
