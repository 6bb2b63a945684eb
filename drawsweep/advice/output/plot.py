"""The fit over the bids, and the gain against the price."""

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.evaluate.replay import parameters
from drawsweep.advice.evaluate.reserve_curve import ReserveCurve
from drawsweep.advice.evaluate.tuning import FAMILIES, Tuner
from drawsweep.advice.output.config import reach
from drawsweep.advice.output.first_price import reserve_table
from drawsweep.files import write_whole
from drawsweep.report.style import BLUE, GREY, VERMILION, new_figure, styled

_POINTS = 90


def save_plot(result: Assessment, evidence: Evidence, path: Path) -> None:
    with styled():
        figure = new_figure(height=6.2)
        above, below = figure.subplots(2)
        _draw_fit(above, result, evidence)
        _draw_revenue(below, result, evidence)
        figure.savefig(buffer := io.BytesIO(), format=path.suffix[1:], dpi=200)
    write_whole(path, buffer.getvalue())


def _draw_fit(axes: Axes, result: Assessment, evidence: Evidence) -> None:
    """Counts on a log scale, so that a rare high mode shows."""
    market, private = evidence.validation.market, evidence.validation.estimate.private
    values = np.append(market.sample, private.values[private.regular])
    top = min(
        1.1 * np.quantile(values, 1 - min(0.002, 5 / len(values))) or 1.0, values.max() * 1.02
    )
    edges = np.linspace(values.min() if private.mirror.lowest_wins else 0, top or 1.0, 61)
    if edges[0] == edges[-1]:
        edges = edges + np.linspace(-1, 1, len(edges))
    fitted = -np.diff(market.values.at_least(edges)) * len(market.sample)
    if market.regular_values:
        theirs = market.regular_values.at_least(np.maximum(edges, 1e-300))
        fitted -= np.diff(theirs) * market.regulars * len(private)
    counts, amounts = np.histogram(values, edges)[0], private.mirror.reflected(edges)
    what = "Bids" if private.format == "sealed" else "Recovered from the bids"
    axes.stairs(counts, amounts, fill=True, color="#BBBBBB", label=what)
    axes.stairs(np.maximum(fitted, 1e-9), amounts, color=BLUE, lw=1.8, label="Fit")
    label = _unit("Cost" if private.mirror.lowest_wins else "Value", result)
    axes.set(xlabel=label + ", without the common factor" * bool(market.common), ylabel="Bidders")
    axes.set(yscale="log", ylim=(0.5, 2 * max(fitted.max(), counts.max(), 1)))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.minorticks_off()
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def _draw_revenue(axes: Axes, result: Assessment, evidence: Evidence) -> None:
    """For the advised rule, or else the family that came nearest."""
    mirror, replay, history = result.mirror, evidence.replay, result.basis
    means = {name: one.gain.mean for name, one in evidence.held_out.items()}
    default = "reserve" if "reserve" in evidence.tuned else "draw"
    name = result.decision.choice or max(means, key=lambda name: means[name], default=default)
    if (
        (found := evidence.first_price)
        and found.curve
        and result.decision.choice in (None, "reserve")
    ):
        _draw_first_price(axes, result, evidence, found.curve)
        return
    rule, price = evidence.tuned[name].rule, FAMILIES[name].price or "v_star"
    best = parameters(rule)[price]
    if price == "c_multiple":
        prices = np.sort(np.linspace(1, best**2 if best < 1 else 2 * best - 1, _POINTS))
        amounts, chosen, label = prices, best, "c, as a multiple of the best losing bid"
    else:
        low = history.values.min() if mirror.lowest_wins else history.floors.min()
        prices = np.union1d(np.linspace(low, reach(evidence), _POINTS), max(best, low))
        amounts, chosen = mirror.reflected(prices), mirror.reflected(best)
        limit = "Ceiling" if mirror.lowest_wins else "Reserve"
        label = _unit("c" if price == "c" else limit, result)

    curve = evidence.tuner.curve(name, rule, prices)
    gains = np.array([replay.revenue(each.rule) for each in curve]) - replay.status_quo()
    mean = (replay.status_quo() if result.options.bidders else history.paid()).mean() + gains.mean(
        axis=1
    )
    if evidence.entry_cost:  # a replay holds turnout fixed, and the fit adds the response
        fixed = Tuner(evidence.stress.fixed, replay).curve(name, rule, prices)
        mean += [one.revenue - other.revenue for one, other in zip(curve, fixed, strict=True)]
    error = 1.96 * gains.std(axis=1) / gains.shape[1] ** 0.5
    band = result.as_revenue(mean - error), result.as_revenue(mean + error)
    axes.fill_between(amounts, *band, color="#BBBBBB", lw=0, label="Replayed, 95% band")
    fitted = np.array([evidence.expected(each) for each in curve])
    axes.plot(amounts, result.as_revenue(fitted), color=BLUE, label="Fit")
    _mark(axes, result, evidence, chosen, label + f", with k = {rule.k}" * (price != "v_star"))


def _draw_first_price(
    axes: Axes, result: Assessment, evidence: Evidence, curve: ReserveCurve
) -> None:
    table = reserve_table(result, evidence, curve)
    band = table["low"], table["high"]
    axes.fill_between(table["v_star"], *band, color="#BBBBBB", lw=0, label="95% band")
    axes.plot(table["v_star"], table["revenue"], color=BLUE, label="First price")
    chosen = result.mirror.reflected(parameters(evidence.tuned["reserve"].rule)["v_star"])
    label = _unit("Ceiling" if result.mirror.lowest_wins else "Reserve", result)
    _mark(axes, result, evidence, chosen, label)


def _mark(axes: Axes, result: Assessment, evidence: Evidence, chosen: float, label: str) -> None:
    axes.axhline(result.as_revenue(evidence.status_quo), color=GREY, lw=1, label="Today")
    if result.decision.choice:
        axes.axvline(chosen, color=VERMILION, ls="--", label=f"{chosen:g}")
    axes.set(
        xlabel=label, ylabel="Cost a contract" if result.mirror.lowest_wins else "Revenue a sale"
    )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, handlelength=1.2)


def _unit(label: str, result: Assessment) -> str:
    scale = result.file.titles.get("appraisal")
    return f"{label} ÷ {scale}" if scale else label
