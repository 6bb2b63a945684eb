"""Figures along an axis of entry costs, or of weights on the bidders' surplus."""

import numpy as np
from matplotlib.figure import Figure

from drawsweep.report import words
from drawsweep.report.response import along, leaders
from drawsweep.report.results import Results
from drawsweep.report.study_figures import short_labels
from drawsweep.report.style import Sheet, auction_styles

_MOST_MARKERS = 25


def entry(results: Results) -> Figure:
    """Revenue and turnout against the cost, on the colour of the auction that earns most."""
    axis, styles = results.plan.config.entry_cost_axis, auction_styles(results.plan.compared)
    sheet = Sheet([2.6, 2.0], list(short_labels(results).values()))
    best = leaders(results, axis)
    costs = best.index.to_numpy()
    ends = np.concatenate([costs[:1], (costs[1:] + costs[:-1]) / 2, costs[-1:]])
    for place, column in enumerate(("revenue", "entry")):
        axes = sheet.panel(
            place, ("What taking part costs a bidder", words.headings(results.plan)[column])
        )
        table, every = along(results, axis, column), 1 + len(costs) // _MOST_MARKERS
        lines = [axes.plot(table[name], **styles[name], markevery=every)[0] for name in table]
        for name, start, stop in zip(best, ends, ends[1:], strict=False):
            axes.axvspan(start, stop, color=styles[name]["color"], alpha=0.12, lw=0)
    return sheet.finished(lines)


def frontier(results: Results) -> Figure:
    axis, styles = str(results.plan.config.surplus_weight), auction_styles(results.plan.compared)
    sheet = Sheet([3.2], list(short_labels(results).values()))
    titles = words.headings(results.plan)
    axes = sheet.panel(0, (titles["bidder_surplus"], titles["revenue"]))
    surplus, revenue = (along(results, axis, column) for column in ("bidder_surplus", "revenue"))
    return sheet.finished([axes.plot(surplus[x], revenue[x], **styles[x])[0] for x in revenue])
