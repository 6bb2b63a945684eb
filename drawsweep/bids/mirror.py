"""Procurement as a sale seen in a mirror: an amount x stands as PIVOT − x, so the lowest wins.

The rules know nothing of it. Bids and parameters are reflected on the way in, and prices on the
way out. The arithmetic is exact, so the pivot's size costs no digits and shows in no result.
"""

from collections.abc import Sequence
from fractions import Fraction

from drawsweep.auctions.draw import Draw
from drawsweep.auctions.myerson import Myerson, Reserve, SecondPrice
from drawsweep.auctions.outcome import Amount, exact
from drawsweep.errors import InputError

PIVOT = Fraction(10**300)  # above any amount. It is the mirror's 0, and so means "no ceiling"


def reflected(amount: Amount) -> Fraction:
    """Into the mirror, or back out of it."""
    return PIVOT - exact(amount)


def mirrored(rule: Draw | Myerson) -> Draw | Myerson:
    """The rule for reflected bids, from one whose parameters are the buyer's own amounts."""
    if isinstance(rule, Draw):

        def fixed_price(losing: Sequence[Fraction]) -> Fraction:
            return reflected(rule.fixed_price([reflected(bid) for bid in losing]))

        return Draw(rule.k, fixed_price)
    if rule.lotteries:
        raise InputError(
            "These lottery intervals are a seller's. For procurement, name the rule 'myerson' and "
            "give a configfile with the bidders' costs."
        )
    return rule if isinstance(rule, SecondPrice) else Reserve(reflected(rule.reserve))


def paid(price: Fraction, bids: Sequence[Fraction]) -> Fraction:
    """The real price. With no rival and no ceiling to set it, it is the bidder's own bid."""
    return reflected(price) if price else min(bids)
