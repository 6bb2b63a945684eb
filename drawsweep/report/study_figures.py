"""Figures of the whole study, drawn from its tables."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from drawsweep.report.style import AUCTION_STYLES, BLUE, ORANGE, new_figure

_WELFARE = {
    "sale_chance": "Chance of a sale",
    "highest_wins": "Highest value wins",
    "bidder_surplus": "Bidders' surplus",
    "price_sd": "Price's standard deviation",
}
_MOST_MARKERS = 25


def gain(tables: dict[str, pd.DataFrame]) -> Figure:
    """Against np, or against n for a mixture, which has no np."""
    along = "np" if "np" in tables["original"] else "n"
    percent = tables["original" if along == "np" else "original_by_n"].groupby(along)
    figure = new_figure()
    axes = figure.subplots()
    for name in ("second_price", "reserve", "myerson"):
        gains = 100 - percent[name].agg(["mean", "min", "max"])
        style = AUCTION_STYLES[name]
        axes.plot(gains["mean"], **style, markevery=1 + len(gains) // _MOST_MARKERS)
        axes.fill_between(
            gains.index, gains["min"], gains["max"], color=style["color"], alpha=0.13, lw=0
        )
    axes.axhline(0, color="black", lw=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=along == "n", min_n_ticks=1))
    label = "Expected high bidders, np" if along == "np" else "Bidders, n"
    axes.set(xlabel=label, ylabel="Draw's gain, % of its revenue")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def variants(tables: dict[str, pd.DataFrame]) -> Figure:
    table = tables["variants"]
    figure = new_figure(min(1.6 + 0.17 * len(table), 9))
    axes = figure.subplots()
    for name, style in AUCTION_STYLES.items():
        axes.plot(table[name], table["variant"], ls="", alpha=0.9, **style)
    shown = table[:: 1 + len(table) // 45]
    labels = shown["change"].str.replace("low mode in part", "low:").str.replace(" mode", ":")
    axes.set_yticks(shown["variant"], labels, fontsize=9)
    axes.set(xlabel="% of the best possible auction", ylim=(len(table) - 0.4, -0.6))
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def regret(tables: dict[str, pd.DataFrame]) -> Figure:
    table = tables["regret"]
    figure = new_figure()
    axes = figure.subplots()
    if table.empty:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "This study has no variants.", ha="center")
        return figure
    labels = [
        AUCTION_STYLES.get(auction, {"label": auction})["label"]
        + ("" if tuning == "base" else f", for the {tuning}")
        for auction, tuning in zip(table["auction"], table["tuning"], strict=True)
    ]
    rows = np.arange(len(table))
    axes.barh(rows - 0.2, table["average_regret"], 0.4, color=BLUE, label="On average")
    axes.barh(rows + 0.2, table["greatest_regret"], 0.4, color=ORANGE, label="In the worst variant")
    axes.set_yticks(rows, labels, fontsize=9)
    axes.set(xlabel="Regret, %", ylim=(len(table) - 0.4, -0.6))
    axes.grid(False, axis="y")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def mean_welfare(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return tables["welfare"].groupby("auction", sort=False)[["revenue", *_WELFARE]].mean()


def welfare(tables: dict[str, pd.DataFrame]) -> Figure:
    means = mean_welfare(tables)
    styles = [AUCTION_STYLES.get(name, {"label": name, "color": BLUE}) for name in means.index]
    figure = new_figure()
    panels = figure.subplots(2, 2, sharey=True).ravel()
    for axes, (column, title) in zip(panels, _WELFARE.items(), strict=True):
        labels, colours = ([style[key] for style in styles] for key in ("label", "color"))
        bars = axes.barh(labels, means[column], color=colours)
        axes.bar_label(bars, fmt="{:,.3g}", padding=2, fontsize=9)
        axes.set_title(title, fontsize=9.5, loc="left")
        axes.set(xticks=[], xmargin=0.4, ylim=(3.6, -0.6))
        axes.grid(False)
        axes.spines["bottom"].set_visible(False)
    return figure
