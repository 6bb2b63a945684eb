"""Why a sale came out as it did, in a sentence that a bidder could check against the bids."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction

from drawsweep.auctions.draw import Draw, accepts
from drawsweep.auctions.myerson import Myerson
from drawsweep.auctions.outcome import exact
from drawsweep.bids.mirror import reflected

_ALONE = "with one bidder there is no rival bid to set a price"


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
    alone=_ALONE,
    surplus="x − {}",
    interval="from {low} to under {high}",
    outbids="outbids",
    shaded="{high} − ({high} − {low})/{shares}",
    at_the_top="at the top",
)
BUYING = Side(
    real=reflected,
    top="lowest",
    second="second-lowest",
    pays="is paid",
    unsold="not awarded",
    reserve="ceiling",
    below="above",
    alone=f"{_ALONE}, and no ceiling, so it is paid its own bid",
    surplus="{} − x",
    interval="from over {high} to {low}",
    outbids="undercuts",
    shaded="{high} + ({low} − {high})/{shares}",
    at_the_top="for the lowest bid",
)


def reason(rule: Draw | Myerson, bids: list[Fraction], side: Side) -> str:
    """The rule and the bids are as they were when the sale was decided: mirrored, if buying."""
    ranked = sorted(bids, reverse=True)
    return _draw(rule, ranked, side) if isinstance(rule, Draw) else _myerson(rule, ranked, side)


def _draw(rule: Draw, ranked: list[Fraction], side: Side) -> str:
    if (n := len(ranked)) == 1:
        return side.alone
    k = rule.lottery_size(n)
    asked = rule.k(n) if callable(rule.k) else rule.k
    lowered = f"with only {n} bidders k = {k} is used, not {asked}; " if asked != k else ""
    top, first = side.top, side.money(ranked[0])
    second_price = f"the {top} bidder {side.pays} the {side.second} bid"
    if k == 1:
        return f"{lowered}with k = 1 {second_price}"
    y, c = ranked[k], rule.fixed_price(ranked[k:])
    willing = sum(accepts(bid, k, c, y) for bid in ranked[:k])
    at_c, at_y = (side.surplus.format(side.money(price)) for price in (c, y))
    terms = (
        f"a bid x accepts the fixed price if {at_c} > ({at_y})/{k}, where "
        f"{side.money(y)} is the best bid outside the {top} {k}"
    )
    if willing > 1:
        result = f"{willing} of the {top} {k} do, so {second_price}"
    elif willing:
        result = f"only the {top} bid, {first}, does, so it {side.pays} the fixed price"
    else:
        result = f"not even the {top} bid, {first}, does, so the {top} {k} draw lots"
    return f"{lowered}{terms}; {result}"


def _myerson(rule: Myerson, ranked: list[Fraction], side: Side) -> str:
    reserve, first = exact(rule.reserve), ranked[0]
    top_bid = f"the {side.top} bid, {side.money(first)},"
    if first < reserve:
        return f"{top_bid} is {side.below} the {side.reserve} of {side.money(reserve)}"
    if len(ranked) == 1 and not reserve:
        return side.alone
    if len(ranked) == 1 or ranked[1] < reserve:
        return f"only {top_bid} meets the {side.reserve} of {side.money(reserve)}"
    for low, high in (map(exact, pair) for pair in rule.lotteries):
        if low <= ranked[1] < high:
            inside = sum(low <= bid < high for bid in ranked)
            ends = {"low": side.money(low), "high": side.money(high)}
            interval = f"bids {side.interval.format(**ends)} count as equal"
            if first < high:
                return f"{interval}, so the {side.top} {inside}, which are all there, draw lots"
            price = side.shaded.format(**ends, shares=inside + 1)
            return (
                f"{interval}, and it {side.outbids} the {inside} there, so it {side.pays} {price}"
            )
    if first == ranked[1]:
        return f"{ranked.count(first)} bidders tie {side.at_the_top}, so they draw lots at that bid"
    return f"the {side.top} bid is {side.money(first)}, and the price is the {side.second} bid"
