"""The seller's revenue and the bidders' surplus in a plain market, for each reserve."""

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.first_price.alike import premium
from drawsweep.auctions.first_price.two_groups import two_groups
from drawsweep.market.plain import Alike, Unlike


def revenue(bidders: Alike | Unlike, reserves: Floats, seller_value: float) -> Floats:
    if isinstance(bidders := _present(bidders), Alike):
        return bidders.with_reserve(reserves, seller_value) + premium(bidders, reserves)
    return _means(bidders, reserves)[:, 0] + seller_value * (1 - bidders.sale_chance(reserves))


def surplus(bidders: Alike | Unlike, reserves: Floats) -> Floats:
    if isinstance(bidders := _present(bidders), Alike):
        return bidders.surplus_with_reserve(reserves) - premium(bidders, reserves)
    return _means(bidders, reserves)[:, 1]


def _present(bidders: Alike | Unlike) -> Alike | Unlike:
    """Bidders are alike in a sale to which only one group comes."""
    if isinstance(bidders, Alike) or all(bidders.counts):
        return bidders
    return Alike(bidders.values[np.argmax(bidders.counts)], bidders.n, bidders.risk_aversion)


def _means(bidders: Unlike, reserves: Floats) -> Floats:
    groups = two_groups(tuple(bidders.values), bidders.counts, bidders.risk_aversion)
    return np.array([groups.means(reserve) for reserve in reserves.tolist()]).reshape(-1, 2)
