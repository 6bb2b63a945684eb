"""What false names, or a ring, do to the seller's revenue under any rule.

One party cheats and the rest do not answer it. The change is simulated in independent runs. Each
finds the party's strategy anew, so their spread includes that error too.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from drawsweep.auctions.first_price.simulation import InEquilibrium
from drawsweep.auctions.rule import Rule
from drawsweep.config.robustness import CHEATING_COLUMNS
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.revenue.equal_bids import Party, factors_at
from drawsweep.revenue.first_price_ring import ring_change
from drawsweep.revenue.scenario import Scenario

VALUES_TO_DRAW = 2**22

_MOST_SALES = 2**18
_RUNS = 8
_FIRST_PRICE_FACTORS = 32  # in a run


class Change(NamedTuple):
    """In the expected revenue of a sale."""

    mean: float
    error: float  # its standard error


def revenue_with_cheats(
    scenario: Scenario, rule: Rule, honest: float, honest_error: float, entry: float
) -> dict[str, Any]:
    """A row of `cheating.csv`, or nothing if the scenario has no cheats.

    `entry` is the chance that a bidder enters when all are honest, which the cheats do not change.
    """
    if scenario.cheats is None:
        return {}
    row: dict[str, Any] = dict.fromkeys(CHEATING_COLUMNS, math.nan)
    row |= {"honest": honest, "honest_se": honest_error, "why_blank": ""}
    market = scenario.base.with_entrants(entry)
    budget = min(min(scenario.method.simulations, _MOST_SALES) * market.n, VALUES_TO_DRAW)
    for column, find, count in (
        ("false_names", change_by_false_names, scenario.cheats.names),
        ("ring", change_by_ring, scenario.cheats.ring),
    ):
        if count is None or math.isnan(honest):
            continue
        try:
            change = find(rule, market, int(count), seed=scenario.seed, values_to_draw=budget)
        except InputError as reason:
            row["why_blank"] = f"{row['why_blank']} {column}: {reason}".lstrip()
        else:
            row[column] = max(honest + change.mean, 0.0)
            row[f"{column}_se"] = math.hypot(honest_error, change.error)
    return row


def change_by_false_names(
    rule: Rule, market: Market, names: int, *, seed: int = 0, values_to_draw: int = VALUES_TO_DRAW
) -> Change:
    """If one bidder, of the group with the highest mean value, may use up to this many names."""
    if names == 1 or rule.is_false_name_proof:
        return Change(0.0, 0.0)
    return _simulated(Party(rule, market, 1, names), seed, values_to_draw)


def change_by_ring(
    rule: Rule, market: Market, size: int, *, seed: int = 0, values_to_draw: int = VALUES_TO_DRAW
) -> Change:
    """If this many of those who come act as one, or all of them where fewer come.

    The members are taken from the groups in order of mean value, and serve as the ring's names.
    """
    if size == 1:
        return Change(0.0, 0.0)
    if not isinstance(rule, InEquilibrium):
        return _simulated(Party(rule, market, size, None), seed, values_to_draw)
    if not market.is_alike:
        raise InputError("under first price it is solved only for bidders who are alike.")
    return _over_runs(partial(_first_price_run, market, size, float(rule.instance.v_star)), seed)


def _simulated(party: Party, seed: int, values_to_draw: int) -> Change:
    sales = values_to_draw / (_RUNS * party.market.n)
    return _over_runs(partial(party.simulated_change, sales), seed)


def _over_runs(run: Callable[[np.random.Generator], float], seed: int) -> Change:
    runs = list(map(run, np.random.default_rng([seed, 7]).spawn(_RUNS)))
    return Change(float(np.mean(runs)), float(np.std(runs, ddof=1)) / math.sqrt(_RUNS))


def _first_price_run(market: Market, size: int, reserve: float, rng: np.random.Generator) -> float:
    """Each count of bidders has its share of a few sales, and they span the common factor."""
    total = 0.0
    for chance, (n,) in market.attendance:
        count = 1 if market.common is None else math.ceil(chance * _FIRST_PRICE_FACTORS)
        factors = factors_at(market, (np.arange(count) + rng.random()) / count)
        for z in [1.0] if factors is None else np.maximum(factors, 1e-150).tolist():
            total += chance / count * z * ring_change(market, n, size, reserve / z, rng)
    return total
