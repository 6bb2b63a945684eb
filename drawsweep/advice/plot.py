"""The fit over the bids, and the gain against the price."""

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from drawsweep.advice import engines
from drawsweep.advice.advise import Case
from drawsweep.advice.export import reach
from drawsweep.advice.findings import Findings
from drawsweep.advice.tuning import FAMILIES, Tuned
from drawsweep.files import write_whole
from drawsweep.report.style import BLUE, GREY, VERMILION, new_figure, styled

_POINTS = 90


def save_plot(case: Case, findings: Findings, path: Path) -> None:
    with styled():
        figure = new_figure(height=6.2)
        above, below = figure.subplots(2)
        _draw_fit(above, case, findings)
        _draw_revenue(below, case, findings)
        figure.savefig(buffer := io.BytesIO(), format=path.suffix[1:], dpi=200)
    write_whole(path, buffer.getvalue())


def _draw_fit(axes: Axes, case: Case, findings: Findings) -> None:
    """Counts on a log scale, so that a rare high mode shows."""
    market, own = findings.trial.market, findings.trial.recovery.own
    values = np.append(market.sample, own.values[own.regular])
    top = min(
        1.1 * np.quantile(values, 1 - min(0.002, 5 / len(values))) or 1.0, values.max() * 1.02
    )
    edges = np.linspace(values.min() if own.money.lowest_wins else 0, top or 1.0, 61)
    if edges[0] == edges[-1]:
        edges = edges + np.linspace(-1, 1, len(edges))
    fitted = -np.diff(engines.demand(market.values.components, edges)) * len(market.sample)
    if market.regular_values:
        theirs = engines.demand(market.regular_values.components, np.maximum(edges, 1e-300))
        fitted -= np.diff(theirs) * market.regulars * len(own)
    counts, amounts = np.histogram(values, edges)[0], own.money.flipped(edges)
    what = "Bids" if own.format == "sealed" else "Recovered from the bids"
    axes.stairs(counts, amounts, fill=True, color="#BBBBBB", label=what)
    axes.stairs(np.maximum(fitted, 1e-9), amounts, color=BLUE, lw=1.8, label="Fit")
    label = _unit("Cost" if own.money.lowest_wins else "Value", case)
    axes.set(xlabel=label + ", without the common factor" * bool(market.common), ylabel="Bidders")
    axes.set(yscale="log", ylim=(0.5, 2 * max(fitted.max(), counts.max(), 1)))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.minorticks_off()
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def _draw_revenue(axes: Axes, case: Case, findings: Findings) -> None:
    """For the advised rule, or else the family that came nearest."""
    money, sales, unsold = case.history.money, findings.sales, findings.trial.seller_value
    hopes = {name: one.gain.mean for name, one in findings.replayed.items()}
    default = "reserve" if "reserve" in findings.tuned else "draw"
    name = case.decision.choice or max(hopes, key=lambda name: hopes[name], default=default)
    rule, price = findings.tuned[name].rule, FAMILIES[name].price or "v_star"
    best = getattr(rule, price)
    if price == "c_multiple":
        prices = np.sort(np.linspace(1, best**2 if best < 1 else 2 * best - 1, _POINTS))
        amounts, chosen, label = prices, best, "c, as a multiple of the best losing bid"
    else:
        low = case.history.values.min() if money.lowest_wins else case.history.floors.min()
        prices = np.union1d(np.linspace(low, reach(findings), _POINTS), max(best, low))
        amounts, chosen = money.flipped(prices), money.flipped(best)
        label = _unit("c" if rule.k else "Ceiling" if money.lowest_wins else "Reserve", case)

    rules, fitted = findings.tuner.curve(name, rule, prices)
    gains = np.array([sales.revenue(each, unsold) for each in rules]) - sales.status_quo(unsold)
    mean = findings.status_quo + gains.mean(axis=1)
    error = 1.96 * gains.std(axis=1) / gains.shape[1] ** 0.5
    band = money.flipped(mean - error), money.flipped(mean + error)
    axes.fill_between(amounts, *band, color="#BBBBBB", lw=0, label="Replayed, 95% band")
    fitted = np.array([findings.expected(Tuned(*pair)) for pair in zip(rules, fitted, strict=True)])
    axes.plot(amounts, money.flipped(fitted), color=BLUE, label="Fit")
    axes.axhline(money.flipped(findings.status_quo), color=GREY, lw=1, label="Today")
    if case.decision.choice:
        axes.axvline(chosen, color=VERMILION, ls="--", label=f"{chosen:g}")
    axes.set(xlabel=f"{label}, with k = {rule.k}" if rule.k else label)
    axes.set(ylabel="Cost a contract" if money.lowest_wins else "Revenue a sale")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, handlelength=1.2)


def _unit(label: str, case: Case) -> str:
    scale = case.file.titles.get("appraisal")
    return f"{label} ÷ {scale}" if scale else label
