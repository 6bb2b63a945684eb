"""A brief, independent simulation of the chosen auctions, to catch a wrong engine.

Values come from the components' own samplers and prices from the auction rules, so neither the
tables of polynomials nor the revenue formulas take part. Prices are too skewed to trust a normal
tail this far out, so the limit on a difference is Maurer and Pontil's empirical Bernstein bound
("Empirical Bernstein Bounds and Sample Variance Penalization", 2009).

Under entry each auction is simulated at its own turnout, and the entrants must just cover the cost.
If they know their values first, it is the bidder at the cutoff who must. Where the cutoff lies in a
gap, the value above it must cover the cost, and the value below it must not.
"""

import math
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from drawsweep.analysis.optima import chosen_parameters
from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.rule import Rule, lowest_payoff, measured
from drawsweep.config.grid import Index
from drawsweep.market.market import Market
from drawsweep.market.measures import SURPLUS
from drawsweep.market.sales import Sales, sample_sales
from drawsweep.market.truncated import least_of_top
from drawsweep.study.client import StudyClient
from drawsweep.study.plan import Plan
from drawsweep.values.mixture import Values
from drawsweep.values.table import tabulate, value_exceeded

FALSE_ALARM = 5e-7  # for the bounds; a price above its assumed ceiling adds less than 1e-7
_VALUES_TO_DRAW = 20_000_000
_FEWEST_SALES, _MOST_SALES = 2_000, 400_000
_MOST_SCENARIOS = 100
_BESIDE = 1e-9  # of the share who enter: how far from the cutoff its two sides are taken
_RARE = 1e-4  # amounts are capped as if a long tail stopped at this upper quantile

Row = dict[str, Any]


class _Stored(NamedTuple):
    """What the study says of one auction in one market."""

    parameters: dict[str, Any]
    revenue: float
    error: float
    entry: float


def self_check(plan: Plan, optima: xr.Dataset, client: StudyClient) -> pd.DataFrame:
    """A row for each auction in each market checked, then one for each auction over them all."""
    cases = _cases(plan)
    bidders = sum(plan.axes["n"][index[0]] for index, _ in cases)
    sales = min(max(_VALUES_TO_DRAW // bidders, _FEWEST_SALES), _MOST_SALES)
    jobs = [
        (index, variant, [_stored(optima, a, index, variant) for a in plan.alternatives], sales)
        for index, variant in cases
    ]
    found = client.map("self_check", "Markets checked", _simulate, jobs)
    rows = pd.DataFrame(row for each in found for row in each)
    rows = rows.dropna(subset="revenue", ignore_index=True)  # unsolved, so nothing is claimed
    log_odds = math.log(4 * (len(rows) + rows["auction"].nunique()) / FALSE_ALARM)

    def bound(variance: pd.Series, spread: pd.Series, count: Any, odds: float) -> pd.Series:
        return (2 * variance * odds / count) ** 0.5 + 7 * spread * odds / (3 * (count - 1))

    # A Monte Carlo cube has its own error, and its best cell is the luckiest of many.
    count, odds = rows["own_sales"], log_odds + math.log(plan.bytes / 8)
    own_error = bound(rows["own_se"] ** 2 * count, rows["ceiling"], count, odds)
    rows["own_error"] = own_error.where(rows["is_simulated"], 0.0) + rows["capped"]
    rows["se"] = (rows["variance"] / sales + rows["own_se"] ** 2) ** 0.5
    rows["limit"] = bound(rows["variance"], rows["ceiling"], sales, log_odds) + rows["own_error"]

    # Pooling shows a small error that many markets share.
    rows["variance"] += (rows["simulated"] - rows["revenue"]) ** 2
    pooled = (
        rows.query("scope == 'market'")
        .groupby("auction", sort=False, as_index=False)
        .agg(
            revenue=("revenue", "mean"),
            simulated=("simulated", "mean"),
            sales=("revenue", lambda markets: sales * len(markets)),
            variance=("variance", "mean"),
            ceiling=("ceiling", "max"),
            own_error=("own_error", "mean"),
            se=("se", lambda se: math.hypot(*se) / len(se)),
        )
    )
    pooled["limit"] = pooled["own_error"] + bound(
        pooled["variance"], 2 * pooled["ceiling"], pooled["sales"], log_odds
    )

    table = pd.concat([rows.assign(sales=sales), pooled.assign(scope="pooled")])
    difference = table["simulated"] - table["revenue"]
    # Where all enter they may get more than the cost, and where none does, less.
    difference = difference.mask(difference * table["slack"] > 0, 0.0)
    table = table.assign(
        z=(difference / table["se"].where(table["se"] > 1e-9 * plan.scale)).fillna(0.0),
        agrees=difference.abs() <= table["limit"],
    ).reset_index(drop=True)
    points = pd.DataFrame([plan.point(index) for index in rows["index"]])
    columns = ["variant", "auction", "revenue", "simulated", "se", "z", "limit", "sales", "agrees"]
    table = pd.concat([table["scope"], points, table[columns]], axis=1)
    return table.astype({"n": "Int64", "variant": "Int64"})


def scenarios_checked(plan: Plan) -> list[Index]:
    """From all over the grid."""
    affordable = _VALUES_TO_DRAW // (_FEWEST_SALES * np.mean(plan.axes["n"]))
    return list(plan.spread(int(min(plan.count, _MOST_SCENARIOS, max(affordable, 2)))))


def _cases(plan: Plan) -> list[tuple[Index, int]]:
    """Those scenarios, each with its base and one variant in turn.

    Every variant with a model of its own is among them.
    """
    scenarios, cases = scenarios_checked(plan), []
    for turn, index in enumerate(scenarios):
        cases.append((index, 0))
        if len(plan.variants) > 1:
            cases.append((index, 1 + turn % (len(plan.variants) - 1)))
    checked = {variant for _, variant in cases}
    models = [i for i, variant in enumerate(plan.variants) if variant.model and i not in checked]
    return cases + [(scenarios[-1 - turn % len(scenarios)], i) for turn, i in enumerate(models)]


def _stored(optima: xr.Dataset, alternative: Alternative, index: Index, variant: int) -> _Stored:
    def amount(suffix: str, default: float = 0.0) -> float:
        name = alternative.name + suffix
        return float(optima[name].values[index][variant]) if name in optima else default

    parameters = chosen_parameters(optima, alternative, index)
    return _Stored(parameters, amount(""), amount("_se"), amount("_entry", 1.0))


def _simulate(
    plan: Plan, index: Index, variant: int, stored: list[_Stored], sales: int
) -> list[Row]:
    scenario, seed = plan.scenario(index), [plan.config.seed, *index, variant]
    market, own_sales = scenario.market(variant), plan.config.simulations
    checked = dict(zip(plan.alternatives, stored, strict=True))
    if market.entry:
        checked = {a: each for a, each in checked.items() if not a.is_ceiling}  # no rule
        own_sales = max(int(own_sales / (32 + 5 * market.n**0.5)), 2)  # at least, at any turnout
    entrants = cache(market.with_entrants)
    rules = [a.auction.rule(entrants(each.entry), **each.parameters) for a, each in checked.items()]
    ceilings, capped = _price_ceilings(market, rules)

    @lru_cache(maxsize=1)
    def sample(entry: float) -> list[Sales]:
        return list(sample_sales(entrants(entry), np.random.default_rng(seed), sales))

    rows = []
    for (alternative, said), rule, ceiling in zip(checked.items(), rules, ceilings, strict=True):
        v0 = market.seller_value
        prices = np.hstack(
            [rule.revenue_in(b, v0) if b.n else np.full(len(b), v0) for b in sample(said.entry)]
        )
        prices = np.minimum(prices, ceiling) if market.common else prices
        row: Row = {"index": index, "variant": variant, "auction": alternative.name}
        row |= {"is_simulated": scenario.is_simulated(alternative, market), "own_sales": own_sales}
        rows.append(
            row
            | {"scope": "market", "revenue": said.revenue, "own_se": said.error, "slack": 0}
            | {"simulated": market.real(prices.mean()), "variance": prices.var(ddof=1)}
            | {"ceiling": max(ceiling, prices.max()), "capped": capped * ceiling}
        )
        for own, slack in _at_the_margin(market, said.entry):
            payoff = _entrants_payoff(market, entrants(said.entry), rule, own, seed, sales)
            own_se = (payoff["variance"] / own_sales) ** 0.5 * row["is_simulated"]
            rows.append(row | payoff | {"slack": slack, "own_se": own_se})
    return rows


def _at_the_margin(market: Market, chance: float) -> list[tuple[float | None, int]]:
    """The values, None if not yet known, that are tested against the cost. Each has the side on
    which its payoff may depart from it, or 0."""
    if market.entry is None:
        return []
    slack = (chance == 1) - (chance == 0)
    if not market.entry.informed:
        return [(None, slack)]
    last_in, first_out = (
        least_of_top(market.values, min(chance * (1 + side * _BESIDE) + 1e-14, 1))
        for side in (-1, 1)
    )
    if slack or last_in - first_out < 1e-6 * last_in:
        return [(last_in, slack)]
    return [(last_in, 1), (first_out, -1)]


def _entrants_payoff(
    market: Market, entrants: Market, rule: Rule, own: float | None, seed: list[int], sales: int
) -> Row:
    """What an entrant expects, beside the cost. Their rivals come as an entrant sees them."""
    assert market.entry is not None
    value, excess = _cap(market.values, _RARE / market.n) if own is None else (own, 0.0)
    factor, factor_excess = _cap(market.common, _RARE) if market.common else (1.0, 0.0)
    cap, rng = _highest(market, value, factor), np.random.default_rng([*seed, 1])

    def payoffs_in(block: Sales) -> Floats:
        if own is None:
            return np.minimum(measured(rule, block, SURPLUS), cap) / block.n
        ranked = block.ranked.copy()
        lowest = market.with_factor(own, block.factor)
        ranked[np.arange(len(block)), rng.integers(block.n, size=len(block))] = lowest
        with_own = Sales(np.sort(ranked)[:, ::-1], None, block.factor)
        return np.minimum(lowest_payoff(rule, with_own), cap)

    payoffs = np.hstack(
        list(map(payoffs_in, sample_sales(entrants.seen_by_a_bidder(), rng, sales)))
    )
    return {
        "scope": "entry",
        "revenue": market.entry.cost,
        "simulated": payoffs.mean(),
        "variance": payoffs.var(ddof=1),
        "ceiling": cap - min(payoffs.min(), 0),
        "capped": cap * ((1 + excess) * (1 + factor_excess) - 1),
    }


def _cap(values: Values, chance: float) -> tuple[float, float]:
    """The amount exceeded with this chance, and the mean excess over it as a share of it."""
    chances = np.append(0.0, np.geomspace(1e-15, chance, 200))
    amounts = value_exceeded(values, chances)
    cap = float(amounts[-1]) or values.span[1]
    return cap, float(np.trapezoid(np.maximum(amounts / cap - 1, 0), chances)) + 1e-6


def _highest(market: Market, value: float, factor: float) -> float:
    """The most that a value comes to under a factor from 0 up to this one, if there is any."""
    return max(market.with_factor(value, z) for z in (0.0, factor)) if market.common else value


def _price_ceilings(market: Market, rules: list[Rule]) -> tuple[list[float], float]:
    """What each rule's price tops once in 1e15, and the share of it that a cap can take off a mean.

    No price tops both the second value's bound and the rule's own prices. A user's rule has only
    the top value as its bound. Under a common factor, whose tail may be long, the bound is a cap.
    """
    tables = [tabulate(group.values) for group in market.groups]
    second = max(
        table.edges[np.argmax(table.levels <= 4e-8 / market.most_bidders)] for table in tables
    )
    top = max(table.edges[-2] for table in tables)
    factor, capped = _cap(market.common, _RARE) if market.common else (1.0, 0.0)
    second, top = (_highest(market, value, factor) for value in (second, top))
    own = [rule.highest_price(second) for rule in rules]
    shared = max(price for price in own if price < np.inf)
    return [max(min(max(price, shared), top), market.seller_value) for price in own], capped
