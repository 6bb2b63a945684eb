"""Who gains under given rules: exactly where that is known, or else by simulation."""

from collections.abc import Mapping

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.auction import at_cell
from drawsweep.auctions.rule import Rule
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE, SURPLUS
from drawsweep.market.sales import sample_sales
from drawsweep.revenue.choice import Chosen
from drawsweep.revenue.evaluate import evaluate
from drawsweep.revenue.exact_welfare import Welfare, exact_welfare
from drawsweep.revenue.scenario import Scenario, has_formula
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
        elif "sales" in row and base.is_alike and has_formula(auction, base):
            cell = at_cell(chosen.parameters[0])
            surplus = evaluate(auction, base, cell, (REVENUE, SURPLUS)).surplus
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
        exact = exact_welfare(rules, market.values, market.n)
        found = {name: each._asdict() for name, each in exact.items()}
    if rest := {name: rule for name, rule in rules.items() if name not in found}:
        found |= _simulated(scenario, market, rest)
    return {name: found[name] for name in rules}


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
