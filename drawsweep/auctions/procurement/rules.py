"""Rules on a tender's mirrored bids, as the engines take them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.own import OwnRule
from drawsweep.auctions.rule import Rule
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales
from drawsweep.market.tender import reflected

if TYPE_CHECKING:
    from drawsweep.auctions.welfare import Welfare, WelfareIntegrals


@dataclass(frozen=True)
class WithLoneCeiling(Rule):
    """One rule for a bidder who is alone, and another for several."""

    usual: Rule
    alone: Rule

    def prices_in(self, sales: Sales) -> Floats:
        return self._for(sales).prices_in(sales)

    def chances_in(self, sales: Sales) -> Floats:
        return self._for(sales).chances_in(sales)

    def revenue_in(self, sales: Sales, seller_value: float) -> Floats:
        return self._for(sales).revenue_in(sales, seller_value)

    def welfare(self, integrals: "WelfareIntegrals") -> "Welfare | None":
        return self.usual.welfare(integrals)

    @property
    def is_false_name_proof(self) -> bool:
        return self.usual.is_false_name_proof

    def highest_price(self, second_bid: float) -> float:
        return max(rule.highest_price(second_bid) for rule in (self.usual, self.alone))

    def _for(self, sales: Sales) -> Rule:
        return self.alone if sales.n == 1 else self.usual


@dataclass(frozen=True)
class OnCosts(Rule):
    """A user's rule, which is given the suppliers' bids, lowest first, and says what is paid."""

    own: OwnRule
    tender: Market

    @property
    def instance(self) -> Any:
        return self.own.instance

    def prices_in(self, sales: Sales) -> Floats:
        return reflected(self.tender, 0.0) - self.own.prices_in(self._bids(sales))

    def chances_in(self, sales: Sales) -> Floats:
        return self.own.chances_in(self._bids(sales))

    def revenue_in(self, sales: Sales, seller_value: float) -> Floats:
        going_without = reflected(self.tender, seller_value)
        return reflected(self.tender, 0.0) - self.own.revenue_in(self._bids(sales), going_without)

    def _bids(self, sales: Sales) -> Sales:
        return Sales(np.maximum(reflected(self.tender, sales.ranked), 0.0))
