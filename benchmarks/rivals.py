"""Draw against its rivals on the paper's 80 scenarios, as the price grid grows finer.

Run as `python -m benchmarks.rivals`. Each figure is in percent of Myerson's auction refitted,
pooled over n and averaged over the other settings, as the paper's Table 1 is.
"""

import numpy as np
import pandas as pd

from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import CEILING
from drawsweep.config.study import Config
from drawsweep.market.market import Market
from drawsweep.revenue.choice import best_cell
from drawsweep.revenue.evaluate import evaluate
from drawsweep.study.plan import Plan

STEPS = (100, 1000, 10_000)


def at_its_best(alternative: Alternative, markets: list[Market], steps: int) -> list[float]:
    """Revenue in each market, with the parameters that are best in the first."""
    base, auction = markets[0], alternative.auction
    *places, price = alternative.axes
    axes = {name: np.arange(1, min(base.n, 41)) for name in places}
    axes[price] = np.linspace(0, 1, steps + 1)
    cell = best_cell(evaluate(auction, base, axes).revenue, 1.0)
    assert not places or cell[0] < 39, "the best lottery may be larger than those tried"
    chosen = {name: points[[i]] for (name, points), i in zip(axes.items(), cell, strict=True)}
    return [evaluate(auction, market, chosen).revenue.item() for market in markets]


def main() -> None:
    plan, rows = Plan(Config.checked({"auctions": ["bin_tac", "posted_price"]})), []
    rivals = [plan.alternative(name) for name in ("draw", "bin_tac", "posted_price")]
    for index in plan.possible:
        markets = plan.scenario(index).markets
        ceiling = [evaluate(CEILING, market, {}).revenue.item() for market in markets]
        for steps in STEPS:
            found = {
                alternative.name: at_its_best(alternative, markets, steps) for alternative in rivals
            }
            found["ceiling"] = ceiling
            for case, part in (("base", slice(1)), ("variants", slice(1, None))):
                means = {name: np.mean(revenue[part]) for name, revenue in found.items()}
                rows.append(plan.point(index) | {"case": case, "step": 1 / steps} | means)
    table = pd.DataFrame(rows)
    pooled = table.drop(columns="n").groupby(["case", "step", "np", "a", "b"]).sum()
    percent = 100 * pooled.div(pooled.pop("ceiling"), axis=0)
    summary = percent.groupby(["case", "step"]).mean().round(2)
    ahead = table["draw"] > table["bin_tac"]
    summary["draw_ahead"] = ahead.groupby([table["case"], table["step"]]).sum()
    print(summary.to_string())


if __name__ == "__main__":
    main()
