"""What first-price bids say of the bidders' risk aversion ρ.

Averse bidders shade less, so their bids rise less with the number of rivals. If values do not
depend on turnout, that identifies ρ (Guerre, Perrigne and Vuong, 2009). For any two of n bidders,
the equilibrium condition integrates to

    E[the lower value] = E[the lower bid] + (1 − ρ)·E[the gap between the bids] / (n − 1).

The left side is the same for every n, so this is a regression with 1/(n − 1) as its instrument.
It holds sale by sale, whatever factor the bids of a sale share.
"""

from typing import Literal, NamedTuple

import numpy as np

from drawsweep.advice.history import History

USUAL_MOST = 0.5  # allowed for where the log cannot tell
_MOST = 0.9  # at 1, bids would be values
_WIDEST_ERROR, _FEWEST_SALES = 0.15, 30


class RiskAversion(NamedTuple):
    fitted: float  # 0, unless it is given or the log rules that out
    low: float
    high: float
    source: Literal["given", "estimated", "assumed"]

    @property
    def ends(self) -> list[float]:
        return sorted({self.low, self.high})


def knew_turnout(history: History) -> bool:
    """False if bids plainly ignore it, as when a reserve keeps an unknown number of rivals away.

    The estimate of ρ is then 1, which no bidder who shades has.
    """
    estimate, error = _estimate(history)
    return not (estimate > max(1 - 3 * error, _MOST - 0.1) and estimate > 3 * error)


def risk_aversion_in(history: History, given: float | None) -> RiskAversion:
    """The range of ρ that the advice must allow for: its 95% interval, if the log can tell."""
    if given is not None:
        return RiskAversion(given, given, given, "given")
    estimate, error = _estimate(history) if history.knew_turnout else (0.0, np.inf)
    low, high = estimate - 1.96 * error, max(estimate, 0) + 1.96 * error
    # Well below 0, bids rise faster than competition explains: better lots draw more bidders.
    if estimate < -3 * error or (error > _WIDEST_ERROR and low <= 0):
        return RiskAversion(0.0, 0.0, USUAL_MOST, "assumed")
    figures = np.clip([estimate if low > 0 else 0, low, high], 0, _MOST).round(2).tolist()
    return RiskAversion(figures[0], figures[1], figures[2], "estimated")


def _estimate(history: History) -> tuple[float, float]:
    """With its standard error, from the contested sales among ordinary bidders alone."""
    usable = (history.sizes > 1) & (np.bincount(history.sale, history.regular) == 0)
    if usable.sum() < _FEWEST_SALES or not np.ptp(history.sizes[usable]):
        return 0.0, np.inf
    history = history.taken(usable)
    rivals, pairs = history.sizes - 1, history.sizes * (history.sizes - 1) / 2
    # A bid is the lower one in as many pairs as there are bids above it.
    lower = np.bincount(history.sale, history.values * history.place) / pairs
    shading = 2 * (np.bincount(history.sale, history.values) / history.sizes - lower) / rivals
    instrument = 1 / rivals - np.mean(1 / rivals)
    if (relevance := instrument @ shading) <= 0:
        return 0.0, np.inf
    share = -(instrument @ lower) / relevance
    residuals = (values := lower + share * shading) - values.mean()
    return float(1 - share), float(np.linalg.norm(instrument * residuals) / relevance)
