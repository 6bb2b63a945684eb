"""Draw's exact revenue among bidders who are alike, from the kernel that suits its parameters."""

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.draw.fixed_price import fixed_price_revenue
from drawsweep.auctions.draw.sloped import sloped_revenue
from drawsweep.market.plain import Alike
from drawsweep.market.ranks import bumps_of


def plain_revenue(
    bidders: Alike,
    seller_value: float,
    k: Integers,
    c: Floats,
    c_multiple: Floats | None = None,
    v_star: Floats | None = None,
) -> Floats:
    n, floors = bidders.n, np.zeros(len(c)) if v_star is None else v_star
    multiples = np.zeros(1) if c_multiple is None else c_multiple.astype(float)
    most = n - (v_star is None)
    sizes = k if k[-1] <= most else np.append(k[k < most], most)
    if n == 1:
        found = np.tile(bidders.with_reserve(floors, seller_value), (1, len(multiples), 1))
    elif v_star is None and (c_multiple is None or not c_multiple.any()):
        found = fixed_price_revenue(bidders.table, bidders.second, bumps_of(n, sizes), c)[:, None]
    else:
        tables = bidders.table, bidders.second, bumps_of(n, sizes[sizes < n])
        found = sloped_revenue(*tables, sizes, multiples, c, floors, seller_value)
    if len(found) < len(k):
        found = found[np.minimum(np.arange(len(k)), len(found) - 1)]
    return found[:, 0] if c_multiple is None else found
