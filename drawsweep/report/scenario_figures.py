"""Figures of one scenario's values, each as the seller sees it: times any common factor."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from drawsweep.market.market import Market
from drawsweep.report.revenue_curve import RevenueCurve
from drawsweep.report.style import BLUE, GREEN, GREY, LONGEST_LABEL, ORANGE, Sheet, look
from drawsweep.report.words import shortened
from drawsweep.revenue.scenario import Scenario
from drawsweep.values.mixture import Values

_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")
_BINS = 204
_SELLERS_CURVE = "Revenue curve", "Reserve", "Chance that one bidder buys", "Profit from one bidder"
_BUYERS_CURVE = (
    "Saving curve",
    "Ceiling",
    "Chance that one bidder accepts",
    "Saving from one bidder",
)


def density(scenario: Scenario) -> Figure:
    """Of each group as assumed, and of a bidder picked at random under each variant."""
    markets = list(map(scenario.stated_market, range(len(scenario.variants))))
    edges = np.linspace(0, 1.02 * max(market.span[1] for market in markets), _BINS + 1)
    faintest = min(part.weight for part in markets[0].values.present) / len(edges) / 30

    def binned(values: Values) -> np.ma.MaskedArray:
        chances = np.diff(values.cdf(edges[1:]), prepend=0)
        return np.ma.masked_less(chances, faintest) / edges[1]

    groups, has_variants = _groups(markets[0]), len(markets) > 1
    heights = [1.8, 2.3] if has_variants else [2.9]
    sheet = Sheet(heights, list(groups) if len(groups) > 1 else [])
    value = "A bidder's cost" if scenario.lowest_wins else "A bidder's value"
    margins = {"right": 1.0, "below": 0.15} if has_variants else {}
    top = sheet.panel(0, ("" if has_variants else value, "Density, as assumed"), **margins)
    densities = list(map(binned, groups.values()))
    floor = min(each.min() for each in densities) / 3
    alpha = 1 if len(groups) == 1 else 0.55
    areas = [
        top.fill_between(
            edges.repeat(2)[1:-1], floor, each.filled(floor).repeat(2), color=c, alpha=alpha, lw=0.8
        )
        for each, c in zip(densities, _colours(len(groups), BLUE), strict=True)
    ]
    top.set(yscale="log", ylim=(floor, None), xlim=(0, edges[-1]))
    top.yaxis.set(major_formatter=_PLAIN, minor_locator=NullLocator())
    if has_variants:
        top.tick_params(labelbottom=False)
        axes = sheet.panel(1, (value, "Variant's number"), right=1.0)
        rows = np.ma.array([binned(_seen(market.values, market)) for market in markets])
        extent = (0, edges[-1], len(rows) - 0.5, -0.5)
        image = axes.imshow(
            rows, aspect="auto", extent=extent, norm=LogNorm(), interpolation="none"
        )
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(False)
        sheet.colour_bar(image, axes, "Density", format=_PLAIN)
    return sheet.finished(areas)


def ironing(scenario: Scenario) -> Figure:
    """Myerson's auction irons each group's curve separately."""
    groups, v0 = _groups(scenario.stated[0]), scenario.stated[0].seller_value
    curve_of = RevenueCurve.of_buyer if scenario.lowest_wins else RevenueCurve.of
    name, reserve, *titles = _BUYERS_CURVE if scenario.lowest_wins else _SELLERS_CURVE
    curves = [curve_of(values, v0) for values in groups.values()]
    lotteries = [(curve, ends) for curve in curves for ends in curve.lotteries()]
    names = list(groups) if len(groups) > 1 else [name]
    sheet = Sheet([3.0], [*names, reserve, *["Ironed: a lottery"] * bool(lotteries)])
    axes = sheet.panel(0, (titles[0], titles[1]))
    lines, chords = [], []
    for curve, colour in zip(curves, _colours(len(groups), GREY), strict=True):
        lines += axes.plot(curve.chance, curve.profit, color=colour)
    for curve, (high, low) in lotteries:
        chord = (np.linspace(x[high], x[low], 200) for x in (curve.chance, curve.profit))
        chords += axes.plot(*chord, "--", color=GREEN, lw=2)
    reserves = [(curve.chance[curve.reserve], curve.profit[curve.reserve]) for curve in curves]
    lines += axes.plot(*np.transpose(reserves), "^", color=ORANGE, ms=8, clip_on=False)
    # A square-root scale, as a rare high mode would otherwise vanish into the axis.
    root = (lambda q: np.sqrt(np.maximum(q, 0)), np.square)
    axes.set_xscale("function", functions=root)
    axes.set_yscale("function", functions=root)
    axes.set(xlim=(0, 1), ylim=(0, None), xticks=[0, 0.01, 0.05, 0.2, 0.5, 1])
    axes.locator_params("y", nbins=5)
    axes.xaxis.set_major_formatter(_PLAIN)
    return sheet.finished(lines + chords[:1])


def _groups(market: Market) -> dict[str, Values]:
    return {
        f"Group {place}: {shortened(group.name or 'the others', LONGEST_LABEL)}": _seen(
            group.values, market
        )
        for place, group in enumerate(market.groups, 1)
    }


def _seen(values: Values, market: Market) -> Values:
    if market.common is None:
        return values
    from drawsweep.market.factor import overall  # loads Numba

    return overall(values, market.common)


def _colours(count: int, first: str) -> list[str]:
    return [first, *(look(place)[0] for place in range(count - 1))]
