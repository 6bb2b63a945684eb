"""Draw's exact revenue and surplus among alike bidders, from the kernel for its parameters."""

from functools import lru_cache

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.draw.acceptance import odds_of
from drawsweep.auctions.draw.fixed_price import with_fixed_price
from drawsweep.auctions.draw.sloped import with_sloped_price
from drawsweep.market.plain import Alike
from drawsweep.market.ranks import bumps_of


def expected(
    bidders: Alike,
    seller_value: float | None,
    k: Integers,
    c: Floats,
    c_multiple: Floats | None = None,
    v_star: Floats | None = None,
    with_surplus: bool = False,
) -> Floats:
    """Revenue, and if asked the bidders' surplus, along the first axis.

    With no seller's value only the surplus is wanted, and the revenue may mean nothing.
    """
    n, most, c = bidders.n, bidders.n - (v_star is None), np.asarray(c, float)
    sizes = k if k[-1] <= most else np.append(k[k < most], most)
    table, second = bidders.table, bidders.second
    surplus = bidders.surplus if with_surplus else None
    odds = _odds_up_to(min(int(k[-1]), n), bidders.risk_aversion)
    if n > 1 and v_star is None and (c_multiple is None or not c_multiple.any()):
        found = with_fixed_price(table, second, surplus, bumps_of(n, sizes), odds, c)[:, :, None]
    else:
        reserves = np.zeros(len(c)) if v_star is None else v_star
        multiples = np.zeros(1) if c_multiple is None else c_multiple.astype(float)
        found = np.empty((1 + with_surplus, len(sizes), len(multiples), len(c)))
        found[0] = bidders.with_reserve(reserves, seller_value or 0.0)
        if with_surplus:
            found[1] = bidders.surplus_with_reserve(reserves)
        if n > 1:
            cells = bumps_of(n, sizes[sizes < n]), odds, sizes, multiples, c, reserves
            if seller_value is not None:
                found[0] += with_sloped_price(table, second, None, *cells)
            if with_surplus:
                found[1] += with_sloped_price(table, second, surplus, *cells)
    if len(sizes) < len(k):
        found = found.take(np.arange(len(k)), axis=1, mode="clip")
    return found[:, :, 0] if c_multiple is None else found


@lru_cache(maxsize=256)
def _odds_up_to(k: int, risk_aversion: float) -> Floats:
    return odds_of(np.arange(k + 1), risk_aversion)
