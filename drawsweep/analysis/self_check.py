"""A brief, independent simulation of the chosen auctions, to catch a wrong engine.

Values come from the components' own samplers and prices from the auction rules, so neither the
tables of polynomials nor the revenue formulas take part. Prices are too skewed to trust a normal
tail this far out, so the limit on a difference is Maurer and Pontil's empirical Bernstein bound
("Empirical Bernstein Bounds and Sample Variance Penalization", 2009).
"""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from drawsweep.analysis.optima import chosen_parameters
from drawsweep.auctions.rule import Rule
from drawsweep.config.grid import Index
from drawsweep.market.market import Market
from drawsweep.market.sales import sample_sales
from drawsweep.study.client import StudyClient
from drawsweep.study.plan import Plan
from drawsweep.values.quantiles import exceeded_with
from drawsweep.values.table import tabulate

FALSE_ALARM = 5e-7  # for the bounds; a price above its assumed ceiling adds less than 1e-7
_VALUES_TO_DRAW = 20_000_000
_FEWEST_SALES, _MOST_SALES = 2_000, 400_000
_MOST_SCENARIOS = 100
_RARE_FACTOR = 1e-4  # prices are capped as if the common factor stopped at this upper quantile


def self_check(plan: Plan, optima: xr.Dataset, client: StudyClient) -> pd.DataFrame:
    """A row for each auction in each market checked, then one for each auction over them all."""
    cases = _cases(plan)
    bidders = sum(plan.axes["n"][index[0]] for index, _ in cases)
    sales = min(max(_VALUES_TO_DRAW // bidders, _FEWEST_SALES), _MOST_SALES)
    jobs = [
        (index, variant, [chosen_parameters(optima, a, index) for a in plan.alternatives], sales)
        for index, variant in cases
    ]

    def stored(name: str, row: dict[str, Any]) -> float:
        return optima[name].values[row["index"]][row["variant"]] if name in optima else 0.0

    rows = pd.DataFrame(
        row | {"revenue": stored(name, row), "own_se": stored(f"{name}_se", row)}
        for found in client.map("self_check", "Markets checked", _simulate, jobs)
        for name, row in found.items()
    )
    log_odds = math.log(4 * (len(rows) + rows["auction"].nunique()) / FALSE_ALARM)

    def bound(variance: pd.Series, spread: pd.Series | float, count: int, odds: float) -> pd.Series:
        return (2 * variance * odds / count) ** 0.5 + 7 * spread * odds / (3 * (count - 1))

    # A Monte Carlo cube has its own error, and its best cell is the luckiest of many.
    count, odds = plan.config.simulations, log_odds + math.log(plan.bytes / 8)
    own_error = bound(rows["own_se"] ** 2 * count, rows["ceiling"], count, odds)
    rows["own_error"] = own_error.where(rows["is_simulated"], 0.0) + rows["capped"]
    rows["se"] = (rows["variance"] / sales + rows["own_se"] ** 2) ** 0.5
    rows["limit"] = bound(rows["variance"], rows["ceiling"], sales, log_odds) + rows["own_error"]

    # Pooling shows a small error that many markets share.
    rows["variance"] += (rows["simulated"] - rows["revenue"]) ** 2
    pooled = rows.groupby("auction", sort=False, as_index=False).agg(
        revenue=("revenue", "mean"),
        simulated=("simulated", "mean"),
        variance=("variance", "mean"),
        ceiling=("ceiling", "max"),
        own_error=("own_error", "mean"),
        se=("se", lambda se: math.hypot(*se) / len(se)),
    )
    pooled["limit"] = pooled["own_error"] + bound(
        pooled["variance"], 2 * pooled["ceiling"], sales * len(cases), log_odds
    )

    table = pd.concat([rows.assign(scope="market"), pooled.assign(scope="pooled")])
    difference = table["simulated"] - table["revenue"]
    table = table.assign(
        sales=np.where(table["scope"] == "pooled", sales * len(cases), sales),
        z=(difference / table["se"].where(table["se"] > 1e-9 * plan.scale)).fillna(0.0),
        agrees=difference.abs() <= table["limit"],
    ).reset_index(drop=True)
    points = pd.DataFrame([plan.point(index) for index in rows["index"]])
    columns = ["variant", "auction", "revenue", "simulated", "se", "z", "limit", "sales", "agrees"]
    table = pd.concat([table["scope"], points, table[columns]], axis=1)
    return table.astype({"n": "Int64", "variant": "Int64"})


def _cases(plan: Plan) -> list[tuple[Index, int]]:
    """Scenarios from all over the grid, each with its base and one variant in turn.

    Every variant with a model of its own is among them.
    """
    affordable = _VALUES_TO_DRAW // (_FEWEST_SALES * np.mean(plan.axes["n"]))
    count = int(min(plan.count, _MOST_SCENARIOS, max(affordable, 2)))
    cases = []
    for turn, index in enumerate(plan.spread(count)):
        cases.append((index, 0))
        if len(plan.variants) > 1:
            cases.append((index, 1 + turn % (len(plan.variants) - 1)))
    checked = {variant for _, variant in cases}
    models = [i for i, variant in enumerate(plan.variants) if variant.model and i not in checked]
    return cases + [(cases[-1 - 2 * (turn % count)][0], i) for turn, i in enumerate(models)]


def _simulate(
    plan: Plan, index: Index, variant: int, chosen: list[dict[str, Any]], sales: int
) -> dict[str, dict[str, Any]]:
    scenario, rng = plan.scenario(index), np.random.default_rng([plan.config.seed, *index, variant])
    market = scenario.market(variant)
    rules = [scenario.rule(*pair, market) for pair in zip(plan.alternatives, chosen, strict=True)]
    blocks = [
        [rule.revenue_in(block, market.seller_value) for rule in rules]
        if block.n
        else np.full((len(rules), len(block)), market.seller_value)
        for block in sample_sales(market, rng, sales)
    ]
    prices = np.hstack(blocks)
    ceilings, capped = _price_ceilings(market, rules)
    if market.common:
        prices = np.minimum(prices, np.array(ceilings)[:, None])
    return {
        alternative.name: {"index": index, "variant": variant, "auction": alternative.name}
        | {"is_simulated": scenario.is_simulated(alternative, market)}
        | {"simulated": sample.mean(), "variance": sample.var(ddof=1)}
        | {"ceiling": max(ceiling, sample.max()), "capped": capped * ceiling}
        for alternative, sample, ceiling in zip(plan.alternatives, prices, ceilings, strict=True)
    }


def _price_ceilings(market: Market, rules: list[Rule]) -> tuple[list[float], float]:
    """What each rule's price tops once in 1e15, and the share of it that a cap can take off a mean.

    No price tops both the second value's bound and the rule's own prices. A user's rule has only
    the top value as its bound. Under a common factor, whose tail may be long, the bound is a cap.
    """
    tables = [tabulate(group.values) for group in market.groups]
    most = max(sum(counts) for _, counts in market.attendance)
    second = max(table.edges[np.argmax(table.levels <= 4e-8 / most)] for table in tables)
    top, factor, capped = max(table.edges[-2] for table in tables), 1.0, 0.0
    if market.common:
        chances = np.append(0.0, np.geomspace(1e-15, _RARE_FACTOR, 200))
        factors = exceeded_with(tabulate(market.common), chances)
        factor = float(factors[-1])
        capped = float(np.trapezoid(factors / factor - 1, chances)) + 1e-6
    own = [rule.highest_price(second * factor) for rule in rules]
    shared = max(price for price in own if price < np.inf)
    return [
        max(min(max(price, shared), top * factor), market.seller_value) for price in own
    ], capped
