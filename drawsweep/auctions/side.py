"""The words in which a rule explains an outcome, to a seller's bidders or to a buyer's."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction

ALONE = "with one bidder there is no rival bid to set a price"


def money(amount: Fraction) -> str:
    """Every digit of a decimal amount; twelve digits of one that never ends."""
    ends = 10**200 % amount.denominator == 0
    quotient = Context(prec=400 if ends else 12).divide(
        Decimal(amount.numerator), amount.denominator
    )
    return f"{quotient:f}"


@dataclass(frozen=True)
class Side:
    """How a sale or a procurement speaks of the amounts that the rule sees."""

    real: Callable[[Fraction], Fraction]
    top: str
    second: str
    pays: str
    unsold: str
    reserve: str
    below: str
    alone: str
    surplus: str  # of a bid x at a price
    interval: str
    outbids: str
    shaded: str  # the price of beating a lottery
    at_the_top: str
    tie: str = "they draw lots"

    def money(self, amount: Fraction) -> str:
        return money(self.real(amount))


SELLING = Side(
    real=lambda amount: amount,
    top="top",
    second="second-highest",
    pays="pays",
    unsold="unsold",
    reserve="reserve",
    below="below",
    alone=ALONE,
    surplus="x − {}",
    interval="from {low} to under {high}",
    outbids="outbids",
    shaded="{high} − ({high} − {low})/{shares}",
    at_the_top="at the top",
)
