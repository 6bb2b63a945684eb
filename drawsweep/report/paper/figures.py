"""The paper's figures of one scenario: revenue against Draw's parameters, and the reserve."""

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from drawsweep.analysis.surfaces import base_surface
from drawsweep.arrays import Floats
from drawsweep.auctions.catalogue import DRAW, RESERVE, SECOND_PRICE
from drawsweep.config.grid import Index
from drawsweep.report.style import CONTRAST, LONGEST_LABEL, VERMILION, Sheet, auction_styles
from drawsweep.report.words import amount, capital, short_label, wording
from drawsweep.revenue.choice import best_cells
from drawsweep.study.plan import Plan
from drawsweep.study.store import Cubes

_MOST_POINTS = (300, 600)  # of k and c: more than the figure has pixels for


def draw_surface(plan: Plan, cubes: Cubes, index: Index) -> Figure:
    (k, c), revenue, (row, column) = base_surface(plan, cubes, index, DRAW, _MOST_POINTS)
    sheet = Sheet([3.0], [f"Best: k = {k[row]}, c = {amount(c[column])}"])
    axes = sheet.panel(0, ("Fixed price c", "Lottery size k"), left=0.6, right=1.0)
    sign = plan.alternative(DRAW).sign
    merit = sign * revenue  # so that the best is brightest
    norm = PowerNorm(CONTRAST, merit.min(), merit.max())
    mesh = axes.pcolormesh(_cell_edges(c), _cell_edges(k), merit, norm=norm, rasterized=True)
    star = axes.plot(c[column], k[row], "*", ms=13, color=VERMILION, mec="white", clip_on=False)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    ticks = merit.min() + np.ptp(revenue) * np.linspace(0, 1, 5) ** (1 / CONTRAST)
    label = FuncFormatter(lambda x, _: amount(sign * x, 3))
    sheet.colour_bar(mesh, axes, f"Expected {wording(plan).revenue}", ticks=ticks, format=label)
    return sheet.finished(star)


def reserve_curve(plan: Plan, cubes: Cubes, index: Index) -> Figure:
    """Beside each other auction's revenue at its best. Second price is one end of the curve."""
    alternative, styles = plan.alternative(RESERVE), auction_styles(plan.compared)
    names = [name for name, owner in plan.arrays.items() if owner.name in (SECOND_PRICE, RESERVE)]
    cube = cubes.read(plan, index, plan.axes["n"][index[0]], plan.scenario(index).whole, names)
    revenue, (v_star,), colour = cube[RESERVE], alternative.axes.values(), styles[RESERVE]["color"]
    (best,) = best_cells(alternative, cube, plan.scale, "base")[0].cell
    others = [e for e in plan.compared if e.name not in (SECOND_PRICE, RESERVE)]
    labels = [alternative.label, *["Over the variants"] * (len(revenue) > 1)]
    labels += [
        f"Best: v* = {amount(v_star[best])}",
        *(short_label(e, LONGEST_LABEL) for e in others),
    ]
    sheet = Sheet([2.9], labels)
    meaning = capital(alternative.parameters[0].meaning)
    axes = sheet.panel(0, (meaning, f"Expected {wording(plan).revenue}"))
    lines = axes.plot(v_star, revenue[0], color=colour, lw=2)
    if len(revenue) > 1:
        lines += axes.plot(v_star, revenue[1:].mean(axis=0), ":", color=colour, lw=2)
    lines += axes.plot(v_star[best], revenue[0, best], "*", ms=12, color=colour, mec="black")
    for place, other in enumerate(others, 1):
        across = np.interp([0, place, len(others) + 1], [0, len(others) + 1], v_star[[0, -1]])
        level = np.full(3, base_surface(plan, cubes, index, other.name, ()).revenue.item())
        lines += axes.plot(across, level, ls="--", lw=1, markevery=[1], **styles[other.name])
    if alternative.lowest_wins:  # going without may cost far more than any auction
        least, top = axes.dataLim.ymin, axes.dataLim.ymax
        axes.set_ylim(0.9 * least, min(1.05 * top, 2 * revenue[0].min()) or 1)
    else:
        axes.set_ylim(0, 1.05 * axes.dataLim.ymax or 1)
    return sheet.finished(lines)


def _cell_edges(points: Floats) -> Floats:
    if len(points) == 1:
        return points + np.array([-0.5, 0.5])
    padded = np.pad(points, 1, mode="reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2
