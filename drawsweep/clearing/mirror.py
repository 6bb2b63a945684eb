"""Procurement as a sale seen in a mirror: an amount x stands as PIVOT − x, so the lowest wins.

The rules know nothing of it. Bids and parameters are reflected on the way in, and prices on the
way out. The arithmetic is exact, so the pivot's size costs no digits and shows in no result.
"""

from fractions import Fraction

from drawsweep.auctions.outcome import Amount, exact
from drawsweep.auctions.side import ALONE, Side

PIVOT = Fraction(10**300)  # above any amount. It is the mirror's 0, and so means "no ceiling"


def reflected(amount: Amount) -> Fraction:
    """Into the mirror, or back out of it."""
    return PIVOT - exact(amount)


BUYING = Side(
    real=reflected,
    top="lowest",
    second="second-lowest",
    pays="is paid",
    unsold="not awarded",
    reserve="ceiling",
    below="above",
    alone=f"{ALONE}, and no ceiling, so it is paid its own bid",
    surplus="{} − x",
    interval="from over {high} to {low}",
    outbids="undercuts",
    shaded="{high} + ({low} − {high})/{shares}",
    at_the_top="for the lowest bid",
)
