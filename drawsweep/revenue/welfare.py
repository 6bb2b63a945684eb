"""Who gains under given rules: exactly where a rule knows how, or else by simulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.rule import Rule
from drawsweep.auctions.welfare import Welfare, WelfareIntegrals
from drawsweep.market.market import Market
from drawsweep.market.sales import sample_sales
from drawsweep.revenue import exact
from drawsweep.revenue.cheating import revenue_with_cheats
from drawsweep.revenue.chosen import Chosen
from drawsweep.revenue.scenario import Scenario
from drawsweep.values.table import tabulate

_MOST_PANELS = 2000  # the exact integrals nest, and grow with the square
_VALUES_TO_DRAW = 4_000_000
_FEWEST_SALES = 2000


def welfare(
    scenario: Scenario, choices: Mapping[Alternative, Chosen]
) -> dict[str, dict[str, float]]:
    """Each auction's measures on the base. Surplus may be exact where the rest is simulated."""
    rules = {a.name: chosen.rule(scenario, a) for a, chosen in choices.items()}
    found = _of_rules(scenario, rules, {a.name: chosen.entry for a, chosen in choices.items()})
    base = scenario.base
    for alternative, chosen in choices.items():
        row, auction = found[alternative.name], alternative.auction
        if "_surplus" in chosen.arrays:  # the sweep's own figure
            row["bidder_surplus"] = chosen.arrays["_surplus"][0, 0].item()
        elif "sales" in row and base.is_alike and auction.has_exact_surplus(base, base):
            cell = {name: np.array([x]) for name, x in chosen.parameters[0].items()}
            surplus = exact.expected(auction, base, base, cell, with_surplus=True).surplus
            row["bidder_surplus"] = np.ravel(surplus).item()
    return found


def _of_rules(
    scenario: Scenario, rules: Mapping[str, Rule], entry: Mapping[str, float]
) -> dict[str, dict[str, float]]:
    """On the base. A rule that was simulated also has the number of `sales`.

    `entry` is the chance that a bidder enters under each rule. Surplus is net of what that costs.
    """
    market = scenario.base
    found: dict[str, dict[str, float]] = {}
    if market.entry:
        for name, rule in rules.items():
            entrants = market.with_entrants(entry[name])
            found |= _simulated(scenario, entrants, {name: rule})
            found[name]["bidder_surplus"] -= market.entry.cost * entrants.mean_turnout
            if entry[name] < 1 and not market.informed:  # they then just cover their costs
                found[name]["bidder_surplus"] = 0.0
        return found
    if market.is_plain and len(tabulate(market.values).survival) <= _MOST_PANELS:
        integrals = WelfareIntegrals(market.values, market.n)
        found = {
            name: w._asdict() for name, rule in rules.items() if (w := rule.welfare(integrals))
        }
    if rest := {name: rule for name, rule in rules.items() if name not in found}:
        found |= _simulated(scenario, market, rest)
    return {name: found[name] for name in rules}


def with_cheats(
    scenario: Scenario, rule: Rule, honest: float, error: float, entry: float
) -> dict[str, Any]:
    """`revenue_with_cheats`, with amounts as users are told them."""
    row = revenue_with_cheats(scenario, rule, scenario.real(honest), error, entry)
    real = {way: scenario.real(row[way]) for way in ("false_names", "ring") if way in row}
    return row and row | real | {"honest": honest}


def _simulated(
    scenario: Scenario, market: Market, rules: Mapping[str, Rule]
) -> dict[str, dict[str, float]]:
    affordable = max(_VALUES_TO_DRAW // scenario.base.n, _FEWEST_SALES)
    count = min(affordable, scenario.method.simulations)
    totals = {name: np.zeros(5) for name in rules}
    for sales in sample_sales(market, np.random.default_rng([scenario.seed, 3]), count):
        for name, rule in rules.items() if sales.n else ():
            chances, prices = rule.chances_in(sales), np.nan_to_num(rule.prices_in(sales))
            sold, is_highest = chances.sum(axis=1), sales.ranked == sales.ranked[:, :1]
            value, highest = (chances * sales.ranked).sum(), chances[is_highest].sum()
            totals[name] += sold.sum(), highest, value, sold @ prices, sold @ prices**2
    return {
        name: _summed(each / count)._asdict() | {"sales": count} for name, each in totals.items()
    }


def _summed(means: Floats) -> Welfare:
    sold, highest, value, price, square = means.tolist()
    return Welfare.of(sold, value, highest, price, square)
