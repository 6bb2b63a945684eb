"""First price in simulated sales: from the bidders' values to the bids of their equilibrium."""

import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.auction import Tally
from drawsweep.auctions.first_price_bids import bids_among_alike, quantile_of
from drawsweep.auctions.first_price_groups import two_groups
from drawsweep.auctions.rule import Rule
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE
from drawsweep.market.sales import Sales
from drawsweep.values.mixture import Values
from drawsweep.values.table import value_exceeded

_RESERVES_TO_THE_TOP = 256  # that two groups are solved at, if a factor gives each sale its own


class _Best(NamedTuple):
    """A group's best bidder in each sale."""

    values: Values
    bidders: int
    column: Integers  # in the sale's ranking
    value: Floats  # before the common factor
    quantile: Floats  # at a point mass, the highest that those who tie have drawn


class _Won(NamedTuple):
    price: Floats  # NaN if unsold
    column: Integers
    sold: Floats  # 1 or 0, and NaN where no equilibrium is certified


class _Bidding:
    """A block of sales, ready for any reserve. Bidders know who came, and the common factor."""

    def __init__(self, market: Market, sales: Sales) -> None:
        self.market, self.sales, self.rows = market, sales, np.arange(len(sales))
        self.rng = np.random.default_rng(zlib.crc32(sales.ranked.tobytes("A")))  # so it repeats
        groups = np.zeros(sales.ranked.shape, int) if sales.group is None else sales.group
        self.best = [self._best_of(g, groups == g) for g in np.unique(groups[0])]
        self._rounding = self.rng.random(len(sales))

    def won(self, reserve: float) -> _Won:
        """A reserve of NaN stands for none that could be chosen."""
        market, factor = self.market, self.sales.factor
        if np.isnan(reserve):
            unknown = np.full(len(self.sales), np.nan)
            return _Won(unknown, self.best[0].column, unknown)

        # Bids are solved without the common factor, which then multiplies them.
        floors = market.without_factor(np.full(len(self.sales), reserve), factor)
        is_sold = self.sales.bid(0) >= reserve
        if len(self.best) == 2:
            bids, column, sold = self._of_two_groups(reserve, floors, is_sold)
        else:
            ((values, n, column, value, quantile),) = self.best
            bids = bids_among_alike(values, n, market.risk_aversion, value, quantile, floors)
            sold = is_sold.astype(float)
        prices = np.where(sold == 1, market.with_factor(bids, factor), np.nan)
        return _Won(prices, column, sold)

    def measured(self, reserve: float, measure: int, seller_value: float) -> Floats:
        won = self.won(reserve)
        if measure == REVENUE:
            return np.where(won.sold == 0, seller_value, won.price)
        return np.where(won.sold == 0, 0, self.sales.ranked[self.rows, won.column] - won.price)

    def _best_of(self, group: int, is_member: np.ndarray) -> _Best:
        values, column = self.market.groups[group].values, is_member.argmax(axis=1)
        top = self.sales.ranked[self.rows, column]
        tied = (is_member & (self.sales.ranked == top[:, None])).sum(axis=1)
        place = self.rng.random(len(top)) ** (1 / tied)
        found = quantile_of(values, self.market.without_factor(top, self.sales.factor), place)
        return _Best(values, int(is_member[0].sum()), column, *found)

    def _of_two_groups(self, reserve: float, floors: Floats, is_sold: np.ndarray) -> _Won:
        one, two = self.best
        counts = one.bidders, two.bidders
        groups = two_groups((one.values, two.values), counts, self.market.risk_aversion)
        solved_at = floors
        if self.sales.factor is not None:  # rounding at random leaves an error of second order
            real, top = self.market.real, self.market.stated.values.span[1]
            steps = np.floor(_RESERVES_TO_THE_TOP * np.log1p(real(floors) / top) + self._rounding)
            solved_at = np.maximum(real(top * np.expm1(steps / _RESERVES_TO_THE_TOP)), 0.0)
        bids, column, sold = np.zeros(len(floors)), one.column.copy(), 1.0 * is_sold
        is_in = [self.sales.ranked[self.rows, best.column] >= reserve for best in self.best]
        for floor in np.unique(solved_at[is_sold]).tolist():
            solution, at = groups.solution(floor), np.flatnonzero(is_sold & (solved_at == floor))
            first, second = (
                np.where(is_in[g][at], solution.rank(g, best.quantile[at]), np.inf)
                for g, best in enumerate(self.best)
            )
            bids[at] = solution.bids(np.minimum(first, second))
            column[at] = np.where(first <= second, one.column[at], two.column[at])
            sold[at] = 1.0 if solution.is_certified else np.nan
        return _Won(np.maximum(bids, floors), column, sold)


@dataclass(frozen=True)
class InEquilibrium(Rule):
    """First price as a rule on values. In a block of sales the groups' numbers must not vary."""

    market: Market
    on_bids: Any  # if None, every outcome is NaN
    is_false_name_proof = True

    @property
    def shown(self) -> Any:
        return self.on_bids

    @property
    def reserve(self) -> float:
        return np.nan if self.on_bids is None else float(self.on_bids.v_star)

    def prices_in(self, sales: Sales) -> Floats:
        return _Bidding(self.market, sales).won(self.reserve).price

    def chances_in(self, sales: Sales) -> Floats:
        won = _Bidding(self.market, sales).won(self.reserve)
        return (np.arange(sales.n) == won.column[:, None]) * won.sold[:, None]

    def revenue_in(self, sales: Sales, seller_value: float) -> Floats:
        return _Bidding(self.market, sales).measured(self.reserve, REVENUE, seller_value)


@dataclass(frozen=True)
class AsSecondPrice:
    """Among alike bidders, the winning bid is the mean of max(Y, r), where Y has the CDF (F/q)^A.

    So with a draw of Y as the second value, a second-price tally serves every reserve at once.
    """

    market: Market
    second_price: Tally

    def add(self, sales: Sales) -> None:
        bidding, rival = _Bidding(self.market, sales), np.zeros(len(sales))
        if sales.n > 1:
            (best,), power = bidding.best, (1 - self.market.risk_aversion) / (sales.n - 1)
            quantile = best.quantile * bidding.rng.random(len(sales)) ** power
            rival = self.market.with_factor(value_exceeded(best.values, 1 - quantile), sales.factor)
        self.second_price.add(Sales(np.stack([sales.bid(0), np.minimum(rival, sales.bid(0))]).T))

    def sums(self) -> Floats:
        return self.second_price.sums()


class ByReserve:
    """A tally for two groups, whose equilibrium is solved anew for each reserve."""

    def __init__(self, market: Market, reserves: Floats, measure: int) -> None:
        self._market, self._reserves, self._measure = market, reserves, measure
        self._sums = np.zeros((2, len(reserves)))

    def add(self, sales: Sales) -> None:
        bidding, kept = _Bidding(self._market, sales), self._market.seller_value
        for cell, reserve in enumerate(self._reserves.tolist()):
            each = bidding.measured(reserve, self._measure, kept)
            self._sums[:, cell] += each.sum(), np.square(each).sum()

    def sums(self) -> Floats:
        return self._sums
