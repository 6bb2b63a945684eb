"""One auction's outcome, in exact arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from drawsweep.errors import InputError
from drawsweep.listing import Public

Amount = int | float | Decimal | Fraction


@dataclass(frozen=True, repr=False)
class Outcome(Public):
    """Who may win one auction, and what the winner pays. A rule's `outcome` returns it.

    Attributes
    ----------
    chances : tuple of float
        Each bidder's chance of winning, in the order of the bids.
    price : float or None
        What the winner pays. None if the object is not sold.
    payments : tuple of float
        Each bidder's expected payment: their chance times the price.
    exact_chances, exact_price : tuple of Fraction, and Fraction or None
        The same with no rounding.

    Examples
    --------
    >>> import drawsweep as ds
    >>> outcome = ds.Draw(k=2, c=0.4).outcome([0.45, 0.4, 0.3, 0.1])
    >>> outcome.price, outcome.payments
    (0.3, (0.15, 0.15, 0.0, 0.0))
    """

    exact_chances: tuple[Fraction, ...]
    exact_price: Fraction | None  # None if the object is not sold
    places: int = field(default=0, compare=False)  # top ranks that share the win

    _unlisted = ("places",)

    def __repr__(self) -> str:
        return f"Outcome(chances={self.chances}, price={self.price})"

    @property
    def chances(self) -> tuple[float, ...]:
        return tuple(map(float, self.exact_chances))

    @property
    def price(self) -> float | None:
        return None if self.exact_price is None else float(self.exact_price)

    @property
    def payments(self) -> tuple[float, ...]:
        return tuple(float(chance * (self.exact_price or 0)) for chance in self.exact_chances)


def exact(amount: Amount, name: str = "A bid") -> Fraction:
    """The amount as written: the float 0.3 is 3/10, not the nearest binary fraction."""
    try:
        value = amount if isinstance(amount, Fraction) else Fraction(str(amount))
    except (ValueError, ZeroDivisionError):
        value = Fraction(-1)
    if value < 0:
        raise InputError(f"{name} must be a finite amount of 0 or more, not {amount!r}.")
    return value


def unsold(bids: Sequence[Fraction]) -> Outcome:
    return Outcome((Fraction(0),) * len(bids), None)


def lottery(bids: Sequence[Fraction], places: int, price: Fraction) -> Outcome:
    """One of the `places` highest bidders wins. Those tied for the last places share them."""
    last = sorted(bids, reverse=True)[places - 1]
    above = sum(bid > last for bid in bids)
    shared = Fraction(places - above, places * bids.count(last))
    chances = [Fraction(1, places) if bid > last else shared * (bid == last) for bid in bids]
    return Outcome(tuple(chances), price, places)
