"""Searching a rule for a sale in which a bidder gains by not bidding their value.

Each try holds the other bids still and compares expected profits, so there is no noise to mistake
for a gain. Equal bids share their chances, and a gain must be far larger than rounding.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Verdict
from drawsweep.auctions.rule import Rule, shared_in_ties
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales, sample_sales

_LEAST_GAIN = 1e-5  # of the sale's top bid: a hundred times single precision
_MULTIPLES = np.array([0, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999, 1.001, 1.01, 1.05, 1.1, 1.25, 2, 10])
_RANDOM_BIDS = 12
_VALUES_IN_A_TRY = 10_000  # before each sale is repeated for every misreport
_RIVALS_SHOWN = 5


class _Lie(NamedTuple):
    share: float  # the gain, over the top bid
    value: float
    bid: float  # NaN for staying away
    rivals: Floats
    sincere: float
    lying: float

    def __str__(self) -> str:
        shown = [f"{bid:.6g}" for bid in self.rivals[:_RIVALS_SHOWN]]
        more = f" and {len(self.rivals) - len(shown)} lower" * (len(self.rivals) > len(shown))
        against = f"against bids of {', '.join(shown)}{more}" if shown else "and no rival"
        how = "staying away" if np.isnan(self.bid) else f"bidding {self.bid:.6g}"
        return (
            f"With a value of {self.value:.6g} {against}, a sincere bid expects a profit of "
            f"{self.sincere:z.4g}, and {how} expects {self.lying:z.4g}."
        )


def search_for_lies(cases: Iterable[tuple[str, Rule, Market]], seed: int) -> Verdict:
    """Each case is a rule in a market, after words that say which."""
    rng, tries = np.random.default_rng(seed), 0
    for where, rule, market in cases:
        lies = []
        for sales in sample_sales(market, rng, min(max(_VALUES_IN_A_TRY // market.n, 2), 600)):
            for rank in {0, 1, 2, 3, sales.n - 1, *rng.integers(sales.n + 1, size=3).tolist()}:
                if 0 <= rank < sales.n:
                    lie, count = _best_lie(rule, sales, rank, market.span[1], rng)
                    lies.append(lie)
                    tries += count
        if (
            best := max(lies, key=lambda lie: lie.share, default=None)
        ) and best.share > _LEAST_GAIN:
            return Verdict(False, f"Lying pays{where}. {best}")
    return Verdict(True, f"No profitable lie was found in {tries:,} tries, which is no proof.")


def _best_lie(
    rule: Rule, sales: Sales, rank: int, top: float, rng: np.random.Generator
) -> tuple[_Lie, int]:
    value, rivals = sales.ranked[:, rank : rank + 1], np.delete(sales.ranked, rank, axis=1)
    near = (
        rivals[:, np.unique([0, 1, 2, rank - 1, rank]).clip(0, sales.n - 2)]
        if sales.n > 1
        else value
    )
    anywhere = rng.random((len(sales), _RANDOM_BIDS)) * 1.2 * np.maximum(sales.ranked[:, :1], top)
    bids = np.hstack([value, value * _MULTIPLES, near * 0.9999, near * 1.0001, anywhere])

    profiles = np.column_stack([bids.ravel(), rivals.repeat(bids.shape[1], axis=0)])
    tried = Sales(np.sort(profiles, axis=1)[:, ::-1])
    own = np.arange(len(tried)), (tried.ranked > profiles[:, :1]).sum(axis=1)
    chance = shared_in_ties(tried.ranked, rule.chances_in(tried))[own].reshape(bids.shape)
    profit = chance * (value - np.nan_to_num(rule.prices_in(tried)).reshape(bids.shape))

    bids, profit = (
        np.pad(bids, ((0, 0), (0, 1)), constant_values=np.nan),
        np.pad(profit, ((0, 0), (0, 1))),
    )
    shares = (profit - profit[:, :1]) / np.maximum(sales.ranked[:, :1], 1e-3 * top)
    i, j = divmod(int(shares.argmax()), shares.shape[1])
    return _Lie(shares[i, j], value[i, 0], bids[i, j], rivals[i], *profit[i, [0, j]]), len(tried)
