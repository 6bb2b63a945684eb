"""Draw's gain as the market leaves the paper's: the figure of docs/auctions.md.

Run as `python -m benchmarks.markets docs/markets.svg`. Ten bidders come on average, each high with
chance 0.03. Revenue is pooled over the paper's four pairs of a and b, and every auction is tuned
for the market that it runs in.
"""

import sys
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import drawsweep as ds
from drawsweep.report.style import BLUE, VERMILION, styled

N, P, MODES = 10, 0.03, list(product([0.2, 0.4], [0.6, 0.8]))
K = range(1, N)
PRICES = {"start": 0, "stop": 1.2, "step": 0.01}
FOLLOWING = {
    "name": "following",
    "rule": "draw",
    "search": {
        "k": K,
        "c": {"start": 0, "stop": 0.9, "step": 0.01},
        "c_multiple": {"start": 0, "stop": 4, "step": 0.2},
    },
}
DRAWS = {"draw": ("Fixed c", BLUE, "o"), "following": ("With c_multiple", VERMILION, "x")}
OTHERS = {"second_price": ("second price", "-"), "reserve": ("the best reserve", "--")}


def turnout(sd: float) -> dict[str, Any]:
    """With a mean of N: binomial below the Poisson's spread, and negative binomial above it."""
    if not sd:
        return {"n": N}
    if (ratio := sd**2 / N) < 1:
        most = round(N / (1 - ratio))
        return {"n": most, "turnout": {"binomial": N / most}}
    counts = stats.nbinom(N / (ratio - 1), 1 / ratio)
    chances = counts.pmf(np.arange(counts.ppf(0.9999) + 1))
    return {"turnout": {"counts": dict(enumerate(chances / chances.sum()))}}


def common(sd: float) -> dict[str, Any]:
    return {"n": N, "common": {"lognormal": [-(sd**2) / 2, sd]} if sd else None}


PANELS = {
    "Standard deviation of turnout": {sd: turnout(sd) for sd in (0, 2, 4, 6, 8)},
    "Common factor: sd of its log": {sd: common(sd) for sd in (0, 0.1, 0.2, 0.3, 0.5, 0.7)},
    "Bidders known to be high": {m: {"n": N, "known_high": m} for m in (0, 1, 2)},
}


def gains(market: dict[str, Any]) -> dict[tuple[str, str], float]:
    """Of each Draw over each simpler auction, in percent of that Draw's revenue."""
    best = [
        ds.best_parameters(ds.bimodal(p=P, a=a, b=b), k=K, c=PRICES, auctions=[FOLLOWING], **market)
        for a, b in MODES
    ]
    revenue = pd.DataFrame([each.revenue for each in best]).sum()
    return {
        (draw, other): 100 * (1 - revenue[other] / revenue[draw])
        for draw, other in product(DRAWS, OTHERS)
    }


def main(path: str) -> None:
    figure = Figure(figsize=(8.4, 3.4), layout="constrained")
    for axes, (title, markets) in zip(figure.subplots(1, 3), PANELS.items(), strict=True):
        table = pd.DataFrame(map(gains, markets.values()), index=list(markets))
        print(title, table.round(2).to_string(), sep="\n", flush=True)
        for (draw, other), gain in table.items():
            (name, colour, marker), (rival, dashes) = DRAWS[draw], OTHERS[other]
            axes.plot(gain, dashes + marker, color=colour, label=f"{name}, over {rival}")
        axes.axhline(0, color="black", lw=0.8)
        axes.set(xlabel=title, xticks=table.index)
    figure.axes[0].set_ylabel("Draw's gain, % of its revenue")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.savefig(path, metadata={"Date": None})


if __name__ == "__main__":
    with styled():
        main(sys.argv[1])
