"""Logs as sellers have them, each drawn from a known market."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.true_markets import (
    MarketWithEntry,
    TrueMarket,
    constant,
    gamma,
    geometric,
    lognormal,
    one_of,
    outcomes,
    poisson,
    sometimes,
    uniform,
)

Writer = Callable[[TrueMarket, np.random.Generator, int], pd.DataFrame]

_COSTS_BELOW = 500.0  # a cost is this less a value


def _table(values: Any, **of_each_sale: Any) -> pd.DataFrame:
    sale, seat = np.nonzero(~np.isnan(values))
    columns = {name: np.asarray(column)[sale] for name, column in of_each_sale.items()}
    return pd.DataFrame({"auction": sale, "bid": values[sale, seat].round(2), **columns})


def _ranked(values: Any) -> Any:
    return -np.sort(-values, axis=1)


def sealed(market: TrueMarket, rng: np.random.Generator, sales: int) -> pd.DataFrame:
    values, floors = market.sales(rng, sales)
    values[values < floors[:, None]] = np.nan
    table = _table(values, **({"reserve": floors} if floors.any() else {}))
    if market.dealer:
        is_dealer = ~table["auction"].duplicated()
        table["bidder"] = np.where(is_dealer, "Holt & Co", rng.permutation(len(table)).astype(str))
    return table


def with_empty_sales(market: TrueMarket, rng: np.random.Generator, sales: int) -> pd.DataFrame:
    """A sale that drew no bid has a row with none."""
    values, floors = market.sales(rng, sales)
    values[values < floors[:, None]] = np.nan
    empty = np.flatnonzero(np.isnan(values).all(axis=1))
    rows = pd.DataFrame({"auction": empty, "reserve": floors[empty]})
    return pd.concat([_table(values, reserve=floors), rows]).sort_values("auction", kind="stable")


def with_prices(column: str) -> Writer:
    """What each sale fetched under the past rule stands in this column."""

    def write(market: TrueMarket, rng: np.random.Generator, sales: int) -> pd.DataFrame:
        values, floors = market.sales(rng, sales)
        prices, _ = outcomes(market.past_rule, _ranked(values.round(2)), floors)
        return _table(values, **{column: prices.round(2)})

    return write


def without(column: str) -> Writer:
    return lambda *given: sealed(*given).drop(columns=column)


def shuffled_list(market: TrueMarket, rng: np.random.Generator, sales: int) -> pd.DataFrame:
    return sealed(market, rng, sales)[["bid"]].sample(frac=1, random_state=rng)


def with_typos(share: float, factor: int) -> Writer:
    def write(market: TrueMarket, rng: np.random.Generator, sales: int) -> pd.DataFrame:
        table = sealed(market, rng, sales)
        return table.assign(bid=table["bid"] * np.where(rng.random(len(table)) < share, factor, 1))

    return write


def after(earlier: TrueMarket, share: float) -> Writer:
    """That share of the sales came first, from another market."""

    def write(market: TrueMarket, rng: np.random.Generator, sales: int) -> pd.DataFrame:
        first = round(share * sales)
        old, new = sealed(earlier, rng, first), sealed(market, rng, sales - first)
        table = pd.concat([old, new.assign(auction=new["auction"] + first)])
        dates = pd.Timestamp("2022-03-01") + pd.to_timedelta(table["auction"] // 3, "D")
        return table.assign(date=dates).sample(frac=1, random_state=rng)

    return write


def held_with(bidders: int) -> Writer:
    return lambda market, *rest: sealed(replace(market, turnout=constant(bidders)), *rest)


def top_two(market: TrueMarket, rng: np.random.Generator, sales: int) -> pd.DataFrame:
    values, _ = market.sales(rng, sales)
    return _table(_ranked(values)[:, :2], bidders=(values >= 0).sum(axis=1))


def closing(market: TrueMarket, rng: np.random.Generator, sales: int) -> pd.DataFrame:
    values, _ = market.sales(rng, sales)
    return _table(np.nan_to_num(_ranked(values)[:, 1:2]), bidders=(values >= 0).sum(axis=1))


def ascending(market: TrueMarket, rng: np.random.Generator, sales: int) -> pd.DataFrame:
    values = _ranked(market.sales(rng, sales)[0])
    values[:, 0] = np.minimum(values[:, 0], np.nan_to_num(values[:, 1]) + 0.01)
    return _table(values)


def first_price(market: TrueMarket, rng: np.random.Generator, sales: int) -> pd.DataFrame:
    """In equilibrium each bids the best rival's expected value, given that it is lower."""
    values, _ = replace(market, factor=constant(1.0)).sales(rng, sales)
    points = np.sort(market.values(rng, 400_000))
    levels, sizes = np.linspace(0, 1, len(points) + 1), (values >= 0).sum(axis=1)
    for n in np.unique(sizes):
        bids = np.cumsum(points * np.diff(levels ** (n - 1))) / (levels[1:] ** (n - 1) + 1e-300)
        values[sizes == n] = np.interp(values[sizes == n], points, bids)
    return _table(values * market.factor(rng, (sales, 1)))


def tenders(market: TrueMarket, rng: np.random.Generator, sales: int) -> pd.DataFrame:
    return _table(_COSTS_BELOW - market.sales(rng, sales)[0])


def as_sale(rule: dict[str, Any]) -> dict[str, Any]:
    """A rule for those tenders, as the rule that does the same to values."""
    m = rule.get("c_multiple", 0.0)
    return {**rule, "c": _COSTS_BELOW * (1 - m) - rule.get("c", 0.0)} if "k" in rule else rule


@dataclass(frozen=True)
class Kind:
    market: TrueMarket  # of the coming sales
    sales: int
    write: Writer = sealed
    options: dict[str, Any] = field(default_factory=dict)
    share: float = 0.0  # of the attainable gain, that the advice should earn
    warns: str = ""
    is_blind: bool = False  # to an entry cost. The loss must then be what `stress.entry` says

    def log(self, seed: int) -> pd.DataFrame:
        return self.write(self.market, np.random.default_rng(seed), self.sales)


_LOW, _SKEWED = uniform(10, 60), gamma(3, 20)
_KEEN = TrueMarket(sometimes(_LOW, 0.05, uniform(230, 300)), constant(6))
_SMOOTH = TrueMarket(sometimes(lognormal(40, 0.3), 0.03, lognormal(300, 0.12)), constant(10))
_TENFOLD = TrueMarket(sometimes(gamma(4, 15), 0.05, lognormal(600, 0.12)), constant(6))
_ONE_MODE = TrueMarket(_SKEWED, constant(7))
_DEAR_OBJECTS = TrueMarket(_LOW, constant(6), factor=sometimes(constant(1.0), 0.06, constant(7.0)))
_DEAR_AND_THIN = TrueMarket(_SKEWED, geometric(5), sometimes(constant(1.0), 0.06, constant(5.0)))
_COMMON = replace(_KEEN, factor=lognormal(1, 0.6))
_FLOORED = TrueMarket(_SKEWED, constant(5), floor=constant(75.0))
_FLOORS = sometimes(constant(20.0), 0.5, constant(45.0))
_ASCENDING, _FIRST_PRICE = {"format": "ascending"}, {"format": "first-price"}
_TOP_TWO, _CLOSING = {"format": "top-two"}, {"format": "closing"}

_FEW = TrueMarket(gamma(2, 40), poisson(3), seller_value=20)
_HIGH_FLOOR, _WORTH = replace(_FEW, floor=one_of(0, 170)), {"seller_value": 20}
_FOLLOWING = replace(_KEEN, factor=lognormal(1, 0.4), floor=uniform(25, 35), floor_follows=1)
_ENTRY = MarketWithEntry(_KEEN.values, constant(14), cost=10.0)  # about 5 come
_CHEAP_ENTRY = MarketWithEntry(_KEEN.values, constant(6), cost=5.0)  # all come
_SMOOTH_ENTRY = MarketWithEntry(lognormal(80, 0.45), constant(9), cost=15.0)
_GOOD_DRAW = {"auction": "draw", "k": 3, "c": 165.0, "v_star": 25.0}
_POOR_DRAW = {"auction": "draw", "k": 2, "c": 80.0}
_MULTIPLE = {"auction": "draw", "k": 3, "c_multiple": 3.5}

KINDS = {
    "Clean": Kind(_KEEN, 800, share=0.95),
    "Clean, smooth modes": Kind(_SMOOTH, 1500, share=0.95),
    "Two bidders": Kind(TrueMarket(uniform(0, 90), constant(2)), 1000, share=0.9),
    "One mode": Kind(_ONE_MODE, 600),
    "One mode, long tail, 100 sales": Kind(TrueMarket(lognormal(50, 1.2), constant(4)), 100),
    "Typos, × 10": Kind(_ONE_MODE, 1200, with_typos(0.006, 10), warns="typos"),
    "Typos, × 1,000, and keen bidders": Kind(_KEEN, 900, with_typos(0.003, 1000), {}, 0.9, "typos"),
    "Keen bidders at ten times the rest": Kind(_TENFOLD, 500, share=0.9),
    "Keen bidders left": Kind(
        TrueMarket(_LOW, constant(6)), 900, after(_KEEN, 0.75), warns="changed"
    ),
    "Keen bidders came": Kind(
        _KEEN, 1500, after(TrueMarket(_LOW, constant(6)), 0.5), {}, 0.9, "changed"
    ),
    "Past floor": Kind(_FLOORED, 1500),
    "Unstated floor": Kind(_FLOORED, 1500, without("reserve"), warns="--floor"),
    "Floors that vary, and keen bidders": Kind(replace(_KEEN, floor=_FLOORS), 1200, share=0.85),
    "Dear objects": Kind(_DEAR_OBJECTS, 800),
    "Dear objects, a bare list": Kind(_DEAR_OBJECTS, 800, shuffled_list, {"bidders": 6}),
    "Common factor": Kind(_COMMON, 1200, share=0.8),
    "Common factor, larger sales": Kind(
        replace(_COMMON, turnout=constant(9)), 1200, held_with(6), {"bidders": 9}, 0.7
    ),
    "Varying turnout": Kind(replace(_KEEN, turnout=poisson(7)), 1000, share=0.85),
    "Thin": Kind(replace(_KEEN, turnout=geometric(4)), 1000, share=0.85),
    "A dealer": Kind(TrueMarket(_SKEWED, constant(5), dealer=uniform(260, 420)), 400, share=0.85),
    "Top two": Kind(_KEEN, 1000, top_two, _TOP_TWO, 0.7),
    "Top two, dear objects": Kind(_DEAR_OBJECTS, 1000, top_two, _TOP_TWO),
    "Closing prices": Kind(_KEEN, 2000, closing, _CLOSING, 0.7),
    "Closing prices, dear objects": Kind(_DEAR_OBJECTS, 2000, closing, _CLOSING),
    "Ascending": Kind(_KEEN, 1500, ascending, _ASCENDING, 0.75),
    "Ascending, one mode": Kind(_ONE_MODE, 500, ascending, _ASCENDING),
    "Ascending, common factor": Kind(_COMMON, 2000, ascending, _ASCENDING, 0.7),
    "Ascending, dear objects": Kind(_DEAR_OBJECTS, 1000, ascending, _ASCENDING),
    "First price": Kind(_KEEN, 3000, first_price, _FIRST_PRICE | {"risk_aversion": 0}, 0.75),
    "First price, one mode": Kind(_ONE_MODE, 1000, first_price, _FIRST_PRICE),
    "First price, dear objects": Kind(_DEAR_OBJECTS, 1000, first_price, _FIRST_PRICE),
    "Procurement": Kind(_KEEN, 800, tenders, {"lowest_wins": True}, 0.9),
    "Closing prices, dear objects, thin": Kind(_DEAR_AND_THIN, 2000, closing, _CLOSING),
    "Entry": Kind(_ENTRY, 1500, options={"floor": 0}, is_blind=True),
    "Entry, one mode": Kind(_SMOOTH_ENTRY, 1500, with_empty_sales, {"floor": 0}, is_blind=True),
    "Entry at a known cost": Kind(_ENTRY, 1000, options={"floor": 0, "entry_cost": 10}),
    "Entry at a known cost, one mode": Kind(
        _SMOOTH_ENTRY, 1000, with_empty_sales, {"floor": 0, "entry_cost": 15}
    ),
    "Entry at a known, low cost": Kind(_CHEAP_ENTRY, 1500, sealed, {"entry_cost": 5}, 0.7),
    "Entry, floors that vary": Kind(
        replace(_ENTRY, floor=one_of(0, 45, 60)), 1500, with_empty_sales, share=0.7
    ),
    "Entry, floors that vary, one mode": Kind(
        replace(_SMOOTH_ENTRY, floor=one_of(0, 55, 72)), 1500, with_empty_sales, share=0.7
    ),
    "Entry, floors that vary, no empty sales": Kind(
        replace(_SMOOTH_ENTRY, floor=one_of(0, 55, 72)), 1500, share=0.7
    ),
    "A floor that hurts": Kind(_HIGH_FLOOR, 1200, with_empty_sales, _WORTH, 0.85),
    "A floor that hurts, no empty sales": Kind(_HIGH_FLOOR, 1200, sealed, _WORTH, 0.85),
    "Floors at random, each its own": Kind(
        replace(_FEW, floor=uniform(0, 200)), 1500, with_empty_sales, _WORTH, 0.8
    ),
    "Floors that follow the lot": Kind(
        _FOLLOWING, 1200, with_empty_sales, {}, 0, "--scale-by reserve"
    ),
    "Floors that follow the lot, as its appraisal": Kind(
        _FOLLOWING, 1200, with_empty_sales, {"scale_by": "reserve", "floor_column": "reserve"}, 0.85
    ),
    "Floors that follow the lot, one mode": Kind(
        replace(_FEW, factor=one_of(1, 1.6), floor=constant(90.0), floor_follows=1),
        1500,
        with_empty_sales,
        _WORTH,
        warns="no experiment",
    ),
    "Past Draw, named": Kind(
        replace(_KEEN, past=_GOOD_DRAW), 1000, sealed, {"past_rule": _GOOD_DRAW}
    ),
    "Past Draw, poor": Kind(
        replace(_KEEN, past=_POOR_DRAW), 1500, sealed, {"past_rule": _POOR_DRAW}, 0.85
    ),
    "Past Draw, from its prices": Kind(
        replace(_KEEN, past=_GOOD_DRAW), 1000, with_prices("x"), {"price_column": "x"}, 0, "Draw"
    ),
    "Past Draw, prices that nobody named": Kind(
        replace(_KEEN, past=_MULTIPLE), 1000, with_prices("hammer"), share=0.85, warns="--past-rule"
    ),
    "Relisting": Kind(
        replace(_FEW, floor=constant(50.0), seller_value=70),
        1200,
        with_empty_sales,
        {"seller_value": 70},
        0.85,
    ),
    "Relisting, with no value given": Kind(
        replace(_FEW, floor=constant(65.0), seller_value=0),
        1200,
        with_empty_sales,
        warns="--seller-value",
    ),
}
