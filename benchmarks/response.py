"""Where Draw's lead survives the bidders' response: the tables of docs/auctions.md.

Run as `python -m benchmarks.response`. Each figure is a gain over plain second price, in percent,
with revenue added up over the paper's 20 markets for each n.
"""

from itertools import product
from typing import Any

import pandas as pd
import xarray as xr

import drawsweep as ds
from drawsweep.auctions.catalogue import BUILT_IN
from drawsweep.config.grid import Grid
from drawsweep.config.model import Model
from drawsweep.market.market import market_of
from drawsweep.revenue.break_even import break_even

SHARES = (0.002, 0.01, 0.05)  # entry costs, as shares of what second price fetches without them
LARGEST_K = 20


def scenario(n: int, values: ds.Values) -> dict[tuple[str, str], float]:
    """Revenue, by case and auction."""
    best, found = ds.best_parameters(values, n), {}
    assert best.k < LARGEST_K

    def add(case: str, **market: Any) -> xr.Dataset:
        cube = ds.revenue_cube(values, n, k=list(range(1, min(n, LARGEST_K + 1))), **market)
        found[case, "second price"] = cube.second_price.item()
        found[case, "Draw, as it was"] = cube.draw.sel(k=best.k, c=best.c).item()
        found[case, "Draw, tuned again"] = cube.draw.max().item()
        found[case, "reserve, tuned again"] = cube.reserve.max().item()
        return cube

    plain = add("no response")
    for informed, share in product((False, True), SHARES):
        entry = {"cost": share * best.revenue["second_price"], "informed": informed}
        add(f"{'informed ' * informed}entry at {share:.1%}", entry=entry)
    for aversion in (0.3, 0.5):
        case = f"risk aversion {aversion}"
        cube = add(case, risk_aversion=aversion, auctions=["first_price"])
        found[case, "first price, tuned again"] = cube.first_price.max().item()
        found[case, "that Draw, if neutral"] = plain.draw.isel(cube.draw.argmax(...)).item()
    cheated = ds.compare(values, n, cheats={"names": 3, "ring": 3})
    for way in ("false_names", "ring"):
        found[way, "second price"] = cheated.loc["second_price", way]
        found[way, "Draw, as it was"] = cheated.loc["draw", way]
    return found


def main() -> None:
    grid, rows, costs = Grid(), {}, {}
    for point in product(grid.n, grid.np, grid.a, grid.b):
        n, high, a, b = point
        values = ds.bimodal(p=high / n, a=a, b=b)
        rows[point], best = scenario(n, values), ds.best_parameters(values, n)
        market, cell = market_of(Model(), n, values), {"k": best.k, "c": best.c}
        cost = break_even(BUILT_IN["draw"], cell, market, 0, 0)
        costs[point] = 100 * cost / best.revenue["second_price"]
    totals = pd.DataFrame(rows).T.groupby(level=0).sum().T
    gains = 100 * totals.div(totals.xs("second price", level=1), level=0) - 100
    print(gains.drop("second price", level=1).round(1).to_string())
    print("Draw's break-even cost, in percent of what second price fetches:")
    print(pd.Series(costs).groupby(level=0).agg(["count", "median", "min", "max"]).round(2))


if __name__ == "__main__":
    main()
