"""The seller's revenue and the bidders' surplus in a plain market, for each reserve."""

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.first_price.alike import premium
from drawsweep.auctions.first_price.two_groups import two_groups
from drawsweep.market.plain import Alike, Bidders, Unlike


def revenue(bidders: Bidders, reserves: Floats, seller_value: float) -> Floats:
    if isinstance(bidders := _present(bidders), Unlike):
        return _means(bidders, reserves)[:, 0] + seller_value * (1 - bidders.sale_chance(reserves))
    return bidders.with_reserve(reserves, seller_value) + premium(bidders, reserves)


def surplus(bidders: Bidders, reserves: Floats) -> Floats:
    if isinstance(bidders := _present(bidders), Unlike):
        return _means(bidders, reserves)[:, 1]
    return bidders.surplus_with_reserve(reserves) - premium(bidders, reserves)


def _present(bidders: Bidders) -> Bidders:
    """Bidders are alike in a sale to which only one group comes."""
    if isinstance(bidders, Unlike) and not all(bidders.counts):
        return Alike(bidders.values[np.argmax(bidders.counts)], bidders.n, bidders.risk_aversion)
    return bidders


def _means(bidders: Unlike, reserves: Floats) -> Floats:
    groups = two_groups(tuple(bidders.values), bidders.counts, bidders.risk_aversion)
    return np.array([groups.means(reserve) for reserve in reserves.tolist()]).reshape(-1, 2)
