"""First price in simulated sales: from the bidders' values to the bids of their equilibrium."""

import zlib
from dataclasses import dataclass

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Tally
from drawsweep.auctions.first_price import alike
from drawsweep.auctions.first_price.bid_function import quantile_of
from drawsweep.auctions.first_price.rule import FirstPrice
from drawsweep.auctions.rule import Rule, by_lot
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales
from drawsweep.values.quantiles import exceeded_with
from drawsweep.values.table import tabulate


@dataclass(frozen=True)
class InEquilibrium(Rule):
    """First price as a rule on values. Bidders know who came, and the common factor."""

    market: Market
    instance: FirstPrice  # the rule on bids, which is what users are shown
    is_false_name_proof = True

    def prices_in(self, sales: Sales) -> Floats:
        market, reserve = self.market, float(self.instance.v_star)
        value, quantile = _top_bidder(market, sales, _generator(sales))
        factor = _factor(sales)
        bids = alike.bids(
            market.values, sales.n, market.risk_aversion, value, quantile, reserve / factor
        )
        return np.where(sales.bid(0) >= reserve, factor * bids, np.nan)

    def chances_in(self, sales: Sales) -> Floats:
        return by_lot(sales, 1 * (sales.bid(0) >= float(self.instance.v_star)))


@dataclass(frozen=True)
class AsSecondPrice:
    """Among alike bidders, the winning bid is the mean of max(Y, r), where Y has the CDF (F/q)^A.

    So with a draw of Y as the second value, a second-price tally serves every reserve at once.
    """

    market: Market
    second_price: Tally

    def add(self, sales: Sales) -> None:
        market, rival, rng = self.market, np.zeros(len(sales)), _generator(sales)
        if sales.n > 1:
            shrink = rng.random(len(sales)) ** ((1 - market.risk_aversion) / (sales.n - 1))
            quantile = _top_bidder(market, sales, rng)[1] * shrink
            rival = exceeded_with(tabulate(market.values), 1 - quantile) * _factor(sales)
        self.second_price.add(Sales(np.stack([sales.bid(0), np.minimum(rival, sales.bid(0))]).T))

    def sums(self) -> Floats:
        return self.second_price.sums()


def _top_bidder(market: Market, sales: Sales, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The value before the factor, and its quantile: at a point mass, the best of those who tie."""
    tied = (sales.ranked == sales.ranked[:, :1]).sum(axis=1)
    value = sales.bid(0) / _factor(sales)
    return quantile_of(market.values, value, rng.random(len(sales)) ** (1 / tied))


def _factor(sales: Sales) -> Floats:
    return np.ones(len(sales)) if sales.factor is None else np.maximum(sales.factor, 1e-150)


def _generator(sales: Sales) -> np.random.Generator:
    """For the bidders' mixing. The same sales give the same draws."""
    return np.random.default_rng(zlib.crc32(sales.ranked.tobytes("A")))
