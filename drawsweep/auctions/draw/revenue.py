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
) -> Floats:
    """Revenue, or with no seller's value the bidders' surplus."""
    n, reserves = bidders.n, np.zeros(len(c)) if v_star is None else v_star
    multiples = np.zeros(1) if c_multiple is None else c_multiple.astype(float)
    most = n - (v_star is None)
    sizes = k if k[-1] <= most else np.append(k[k < most], most)
    tables = bidders.table, bidders.second, bidders.surplus if seller_value is None else None
    odds = _odds_up_to(min(int(k[-1]), n), bidders.risk_aversion)

    def with_no_lottery() -> Floats:
        if seller_value is None:
            return bidders.surplus_with_reserve(reserves)
        return bidders.with_reserve(reserves, seller_value)

    if n == 1:
        found = np.tile(with_no_lottery(), (1, len(multiples), 1))
    elif v_star is None and (c_multiple is None or not c_multiple.any()):
        found = with_fixed_price(*tables, bumps_of(n, sizes), odds, c)[:, None]
    else:
        bumps = bumps_of(n, sizes[sizes < n])
        found = with_sloped_price(*tables, bumps, odds, sizes, multiples, c, reserves)
        found += with_no_lottery()
    if len(found) < len(k):
        found = found[np.minimum(np.arange(len(k)), len(found) - 1)]
    return found[:, 0] if c_multiple is None else found


@lru_cache(maxsize=256)
def _odds_up_to(k: int, risk_aversion: float) -> Floats:
    return odds_of(np.arange(k + 1), risk_aversion)
