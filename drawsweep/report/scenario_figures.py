"""Figures of one scenario: its values, and its revenue against each parameter."""

import numpy as np
from matplotlib.colors import LogNorm, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from drawsweep.arrays import Floats
from drawsweep.auctions.choice import best_cell
from drawsweep.auctions.myerson.rule import Myerson
from drawsweep.report.style import (
    AUCTION_STYLES,
    BLUE,
    CONTRAST,
    GREEN,
    GREY,
    ORANGE,
    VERMILION,
    new_figure,
)
from drawsweep.revenue.scenario import Cube, Scenario
from drawsweep.values.table import demand, tabulate

_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def density(scenario: Scenario) -> Figure:
    edges = np.linspace(0, 1.02 * max(m.values.span[1] for m in scenario.markets), 409)
    chances = np.array([-np.diff(demand(tabulate(m.values), edges)) for m in scenario.markets])
    faintest = min(part.weight for part in scenario.base.values.present) / len(edges) / 30
    densities = np.ma.masked_less(chances, faintest) / edges[1]
    has_variants = len(densities) > 1
    figure = new_figure(4.2 if has_variants else 3.0)
    top, *below = np.atleast_1d(figure.subplots(1 + has_variants, sharex=True))
    floor = densities[0].min() / 3
    top.stairs(densities[0].filled(floor), edges, baseline=floor, fill=True, color=BLUE)
    top.set(yscale="log", ylim=(floor, None), ylabel="Density, as assumed", xlim=(0, edges[-1]))
    top.yaxis.set(major_formatter=_PLAIN, minor_locator=NullLocator())
    for axes in below:
        extent = (0, edges[-1], len(densities) - 0.5, -0.5)
        image = axes.imshow(
            densities, aspect="auto", extent=extent, norm=LogNorm(), interpolation="nearest"
        )
        axes.set(ylabel="Variant")
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(False)
        figure.colorbar(image, label="Density", format=_PLAIN).minorticks_off()
    figure.axes[has_variants].set_xlabel("A bidder's value")
    return figure


def ironing(scenario: Scenario) -> Figure:
    table, v0 = tabulate(scenario.base.values), scenario.base.seller_value
    reserve, lotteries = Myerson.optimal(scenario.base.values, v0).thresholds()

    def curve(prices: Floats) -> tuple[Floats, Floats]:
        return (chance := demand(table, prices)), chance * (prices - v0)

    knots = table.edges[table.edges <= table.scale]
    prices = np.unique([*np.linspace(0, table.scale, 2001), *knots, *knots * (1 + 1e-9)])
    figure = new_figure()
    axes = figure.subplots()
    axes.plot(*curve(prices), color=GREY, label="Revenue curve")
    for i, ends in enumerate(lotteries):
        chord = (np.linspace(start, stop, 200) for start, stop in curve(ends))
        axes.plot(*chord, "--", color=GREEN, lw=2, label=None if i else "Ironed: a lottery")
    axes.plot(*curve(np.array([reserve])), "^", color=ORANGE, ms=8, label="Reserve")
    # A square-root scale, as a rare high mode would otherwise vanish into the axis.
    root = (lambda q: np.sqrt(np.maximum(q, 0)), np.square)
    axes.set_xscale("function", functions=root)
    axes.set_yscale("function", functions=root)
    axes.set(xlim=(0, 1), ylim=(0, None), xticks=[0, 0.01, 0.05, 0.2, 0.5, 1])
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.set(xlabel="Chance that one bidder buys", ylabel="Profit from one bidder")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def draw_surface(scenario: Scenario, cube: Cube) -> Figure:
    k, c = scenario.axes(scenario.entries[3]).values()
    revenue = cube["draw"][0, : len(k)]
    row, column = best_cell(revenue, scenario.base.span[1])
    figure = new_figure()
    axes = figure.subplots()
    mesh = axes.pcolormesh(_cell_edges(c), _cell_edges(k), revenue)
    mesh.set(rasterized=True, norm=PowerNorm(CONTRAST, revenue.min(), revenue.max()))
    best = c[column], k[row]
    label = f"Best: k = {best[1]}, c = {best[0]:.6g}"
    axes.plot(*best, "*", ms=13, color=VERMILION, mec="white", clip_on=False, label=label)
    axes.set(xlabel="Fixed price c", ylabel="Lottery size k")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ticks = revenue.min() + np.ptp(revenue) * np.linspace(0, 1, 5) ** (1 / CONTRAST)
    figure.colorbar(mesh, label="Expected revenue", ticks=ticks, format="{x:.3g}")
    figure.legend(loc="outside upper center")
    return figure


def reserve_curve(scenario: Scenario, cube: Cube) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    entry = scenario.entries[1]
    revenue, v_star = cube[entry.name], entry.axes["v_star"]
    (best,) = entry.auction.contenders(entry.name, cube, scenario.base.span[1], "base")[0].cell
    axes.plot(v_star, revenue[0], color=ORANGE, lw=2, label="Reserve")
    if len(revenue) > 1:
        varied = revenue[1:].mean(axis=0)
        axes.plot(v_star, varied, ":", color=ORANGE, lw=2, label="Reserve, over variants")
    label = f"Best: v* = {v_star[best]:.6g}"
    axes.plot(v_star[best], revenue[0, best], "*", ms=12, color=VERMILION, label=label)
    levels = {"draw": (np.nanmax(cube["draw"][0]), "--"), "myerson": (cube["myerson"][0], "-.")}
    for name, (level, dashes) in levels.items():
        style = AUCTION_STYLES[name]
        axes.axhline(level, color=style["color"], ls=dashes, lw=1.2, label=style["label"])
    axes.set(xlabel="Reserve v*", ylabel="Expected revenue", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _cell_edges(points: Floats) -> Floats:
    if len(points) == 1:
        return points + np.array([-0.5, 0.5])
    padded = np.pad(points, 1, mode="reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2
