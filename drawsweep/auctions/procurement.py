"""Any auction as a buyer runs it. The auction inside sees a sale, and knows nothing of this.

The engines work in floats, on a `Tender` and its pivot. Real tenders are decided in exact
arithmetic, where the pivot can be above any amount, costs no digits and shows in no result.

One thing is no mirror image. Alone and with no reserve, a seller's bidder pays 0, but the pivot
means nothing to a buyer. A lone supplier who faces no ceiling asks what going without would cost.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import (
    Auction,
    Axes,
    Cells,
    Effort,
    Formula,
    Lottery,
    Tally,
    Term,
    Verdict,
)
from drawsweep.auctions.bin_tac import BinTac
from drawsweep.auctions.draw import ClockDraw, Draw
from drawsweep.auctions.first_price import FirstPrice
from drawsweep.auctions.ironed import Ironed
from drawsweep.auctions.myerson import Myerson, MyersonAuction, tally_of
from drawsweep.auctions.outcome import Amount, Outcome, exact, many_auctions, one_auction
from drawsweep.auctions.own import OwnAuction, OwnRule
from drawsweep.auctions.reserve import Reserve
from drawsweep.auctions.rule import ALONE, Restate, Rule, Side
from drawsweep.compiled.tolerances import INDIFFERENCE
from drawsweep.config.support import Engines
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE, SOLD, Measures
from drawsweep.market.sales import Sales

PIVOT = Fraction(10**300)  # the exact mirror's 0, and so "no ceiling"


def reflected(amount: Amount) -> Fraction:
    """Into the exact mirror, or back out of it."""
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


def for_buyer(auction: Auction) -> Auction:
    return _OwnForBuyer(auction) if isinstance(auction, OwnAuction) else _ForBuyer(auction)


def held_in(market: Market, auction: Auction) -> Auction:
    return for_buyer(auction) if market.lowest_wins else auction


class _ForBuyer(Auction):
    """A built-in auction, whose parameters are the buyer's own amounts."""

    def __init__(self, inner: Auction) -> None:
        self._inner, self.key, self.rule_class = inner, inner.key, inner.rule_class
        self.label = inner.label.replace("Reserve", "Ceiling")
        self.meaning = inner.meaning.replace("reserve", "ceiling")
        self.why_unsolved = inner.why_unsolved.replace("top value", "greatest amount")
        self.parameters = tuple(
            replace(each, meaning=each.meaning.replace("reserve price", "ceiling"))
            for each in inner.parameters
        )
        self.needs_values, self.has_one_price = inner.needs_values, inner.has_one_price
        self.assumes_sincere_bids = inner.assumes_sincere_bids
        self._is_designed = isinstance(inner, MyersonAuction)  # in the mirror, with its own limit

    @property
    def engines(self) -> Engines:
        return self._inner.engines

    def verdict(self, markets: list[Market]) -> Verdict | None:
        return self._inner.verdict(markets)

    def effort(self, axes: Axes) -> Effort:
        return self._inner.effort(axes)

    def most_places(self, n: int, axes: Axes) -> int:
        return self._inner.most_places(n, axes)

    def rule(self, market: Market, **parameters: Any) -> Rule:
        seen = {name: np.asarray(x).item() for name, x in self._seen(market, parameters).items()}
        rule = self._inner.rule(market, **seen)
        if self._has_limit(parameters) or not market.seller_value:
            return rule
        return WithLoneCeiling(rule, Reserve(market.seller_value))

    def terms(self, market: Market, axes: Axes) -> list[Term]:
        """In real amounts, which a common factor multiplies. Revenue is then minus the cost."""
        ((formula, cells),) = self._inner.terms(market, axes)
        if self._is_designed:
            cells = Cells({name: market.real(prices) for name, prices in cells.prices.items()})
        if self._has_limit(axes):
            return [Term(partial(self._in_mirror, market, formula), cells)]
        ceiling = np.array([market.stated.seller_value], float)
        return [
            Term(partial(self._in_mirror, market, _among_several(formula)), cells),
            Term(partial(self._in_mirror, market, _when_alone), Cells({"ceiling": ceiling})),
        ]

    def lotteries_of_all(self, market: Market, **axes: Any) -> Iterator[Lottery]:
        for lottery in self._inner.lotteries_of_all(market, **self._seen(market, axes)):
            is_alone = not self._has_limit(axes) and lottery.bidders == 1
            yield lottery._replace(low=market.seller_value) if is_alone else lottery

    def tally(self, market: Market, axes: Axes, measure: int) -> Tally:
        # Each multiple has mirrored prices of its own, and so a tally of its own.
        parts, axis = [axes], 0
        for each in self.parameters:
            if each.adds_to and each.name in axes:
                parts = [{**axes, each.name: np.array([point])} for point in axes[each.name]]
                axis = list(axes).index(each.name)
        tallies = [self._inner.tally(market, self._seen(market, part), measure) for part in parts]

        alone = None
        if not self._has_limit(axes):
            alone = tally_of(Reserve(market.seller_value), market, measure)
        return _Joined(tallies, axis, alone)

    def _has_limit(self, names: Collection[str]) -> bool:
        return self._is_designed or any(p.is_limit and p.name in names for p in self.parameters)

    def _seen(self, market: Market, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """The sale's parameters, from numbers or from arrays that broadcast together."""
        other_end = {each.name: each.mirrors for each in self.parameters}
        seen = {other_end.get(name) or name: x for name, x in parameters.items()}
        for each in self.parameters:
            if each.adds_to and each.name in seen:
                # c + m·y is mirrored with y. From m = 1 up it is never under y, so all accept it,
                # as they do the pivot.
                multiple = seen[each.name]
                seen[each.adds_to] = seen[each.adds_to] + multiple * market.origin
                seen[each.name] = multiple * (multiple < 1)

        not_prices = {each.name for each in self.parameters if each.kind != "price"}
        for name in seen.keys() - not_prices:
            seen[name] = np.maximum(market.real(seen[name]), 0.0)
        return seen

    def _in_mirror(
        self, market: Market, formula: Formula, bidders: Any, cells: Cells, measures: Measures
    ) -> Floats:
        seen = self._seen(market, cells.prices | cells.numbers)
        numbers = {name: seen.pop(name) for name in cells.numbers}
        found = formula(bidders, Cells(seen, numbers, cells.places), measures)
        found[REVENUE] -= market.origin * found[measures.index(SOLD)]
        return found


def _among_several(formula: Formula) -> Formula:
    return lambda bidders, cells, measures: formula(bidders, cells, measures) * (bidders.n > 1)


def _when_alone(bidders: Any, cells: Cells, measures: Measures) -> Floats:
    if bidders.n > 1:
        return np.zeros((len(measures), *cells.shape))
    return bidders.with_reserve(cells.prices["ceiling"], measures)


@dataclass(frozen=True)
class _Joined:
    """Tallies that lie side by side along one axis, and another for a bidder who is alone."""

    tallies: list[Tally]
    axis: int
    alone: Tally | None

    def add(self, sales: Sales) -> None:
        for tally in [self.alone] if self.alone and sales.n == 1 else self.tallies:
            tally.add(sales)

    def sums(self) -> Floats:
        first, *others = (tally.sums() for tally in self.tallies)
        sums = np.concatenate([first, *others], self.axis + 1) if others else first
        return (sums.T + self.alone.sums()).T if self.alone else sums


@dataclass(frozen=True)
class WithLoneCeiling(Rule):
    """One rule for a bidder who is alone, and another for several."""

    usual: Rule
    alone: Rule

    def prices_in(self, sales: Sales) -> Floats:
        return self._for(sales).prices_in(sales)

    def chances_in(self, sales: Sales) -> Floats:
        return self._for(sales).chances_in(sales)

    def revenue_in(self, sales: Sales, seller_value: float) -> Floats:
        return self._for(sales).revenue_in(sales, seller_value)

    @property
    def shown(self) -> Any:
        return self.usual.shown

    @property
    def is_false_name_proof(self) -> bool:
        return self.usual.is_false_name_proof

    def highest_price(self, second_bid: float) -> float:
        return max(rule.highest_price(second_bid) for rule in (self.usual, self.alone))

    def _for(self, sales: Sales) -> Rule:
        return self.alone if sales.n == 1 else self.usual


class _OwnForBuyer(OwnAuction):
    """A user's rule is written for costs, so it is the bids that are mirrored for it."""

    def __init__(self, inner: OwnAuction) -> None:
        vars(self).update(vars(inner))

    def rule(self, market: Market, **parameters: Any) -> Rule:
        return _OnCosts(OwnRule(self, parameters), market)


@dataclass(frozen=True)
class _OnCosts(Rule):
    """A user's rule, which is given the suppliers' bids, lowest first, and says what is paid."""

    own: OwnRule
    tender: Market

    @property
    def shown(self) -> Any:
        return self.own.shown

    def prices_in(self, sales: Sales) -> Floats:
        return self.tender.real(self.own.prices_in(self._bids(sales)))

    def chances_in(self, sales: Sales) -> Floats:
        return self.own.chances_in(self._bids(sales))

    def revenue_in(self, sales: Sales, seller_value: float) -> Floats:
        going_without = self.tender.real(seller_value)
        return self.tender.real(self.own.revenue_in(self._bids(sales), going_without))

    def _bids(self, sales: Sales) -> Sales:
        return Sales(np.maximum(self.tender.real(sales.ranked), 0.0))


@dataclass(frozen=True, repr=False)
class LowestWins(Rule):
    """A buyer's rule, under which the lowest bid wins and a reserve is a ceiling.

    It decides tenders as `clear` does, which takes it with `lowest_wins=True`.
    """

    name: str
    parameters: dict[str, Any]
    sale: Rule | None = field(compare=False)  # in the exact mirror; None if bids cannot decide it

    def __repr__(self) -> str:
        terms = ", ".join(f"{name}={x!r}" for name, x in self.parameters.items())
        form = self.sale.form if isinstance(self.sale, ClockDraw) else ""
        return f"{self.name}({terms}){form}, lowest bid wins"

    def __getattr__(self, name: str) -> Any:
        if name not in (parameters := vars(self).get("parameters", {})):
            raise AttributeError(name)
        return parameters[name]

    def outcome(self, bids: Any) -> Outcome:
        amounts = one_auction(bids)
        seen = mirrored(self).outcome([None if bid is None else reflected(bid) for bid in amounts])
        if seen.exact_price == 0:  # alone, and with no ceiling
            return Outcome(seen.exact_chances, min(bid for bid in amounts if bid is not None))
        return Outcome(seen.exact_chances, seen.exact_price and reflected(seen.exact_price))

    def prices(self, ranked: Any) -> Floats:
        return np.array([self.outcome(row).price for row in many_auctions(ranked)], float)

    def chances(self, ranked: Any) -> Floats:
        return np.array([self.outcome(row).chances for row in many_auctions(ranked)])

    def prices_in(self, sales: Sales) -> Floats:
        raise self._needs_more_than_bids()

    def chances_in(self, sales: Sales) -> Floats:
        raise self._needs_more_than_bids()

    def _needs_more_than_bids(self) -> InputError:
        return InputError(f"{self!r} is a buyer's rule. Give lowest_wins=True.")


def mirrored(rule: Rule) -> Rule:
    """The rule for `reflected` bids, from one whose amounts are a buyer's."""
    if isinstance(rule, LowestWins):
        if rule.sale is None:
            raise InputError(
                f"This {rule.name} depends on the bidders' groups, on how many come or on a common "
                "factor. Name the rule in `clear`, and give a configfile with one mixture of costs."
            )
        return rule.sale
    if isinstance(rule, BinTac) or (
        isinstance(rule, Myerson) and not isinstance(rule, Ironed) and rule.lotteries
    ):
        name = "bin_tac" if isinstance(rule, BinTac) else "myerson"
        raise InputError(
            f"This rule was designed for a seller. For procurement, name the rule {name!r} and "
            "give a configfile with the bidders' costs."
        )
    return rule.restated(reflected)


def offered(auction: Auction, rule: Rule, parameters: Mapping[str, Any], tender: Market) -> Any:
    """What a buyer is given for the engines' rule, which stands for these parameters."""
    scored, terms = rule.shown, dict(parameters)
    if isinstance(auction, OwnAuction):
        return scored
    prices = [terms[p.name] for p in auction.parameters if p.kind == "price" and p.name in terms]
    real = _real_amounts(tender, prices)

    # The same rule in the exact mirror, if bids alone can decide it.
    sale: Any = None
    if isinstance(scored, Draw):  # whose c was mirrored together with its multiple
        sale = replace(scored, **terms).restated(reflected)
    elif isinstance(scored, auction.rule_class):
        sale = scored.restated(lambda amount: PIVOT - real(amount))
    if isinstance(sale, BinTac | FirstPrice | Ironed) and "v_star" in terms:
        sale = replace(sale, v_star=reflected(terms["v_star"]))  # since 0 means none to these

    # Myerson has no parameters, so it is described by what was designed.
    if type(scored) is Myerson:
        lotteries = [(float(real(high)), float(real(low))) for low, high in scored.lotteries]
        terms = {"ceiling": float(real(scored.reserve)), "lotteries": tuple(lotteries[::-1])}
    return LowestWins(auction.rule_class.__name__, terms, sale)


def rounded(amount: Amount) -> Fraction:
    """So that a bid of 0.5 meets a reserve that was computed as 0.5000000000000001."""
    return Fraction(f"{amount:.10g}") if isinstance(amount, float) else exact(amount)


def _real_amounts(tender: Market, prices: list[Amount]) -> Restate:
    """From an amount in the engines' rule to the real one, without the pivot's rounding."""
    costs, noise = tender.stated, INDIFFERENCE * tender.origin
    given = {tender.real(float(price)): exact(price) for price in prices if price == price}
    factors = list(costs.common.atoms()) if costs.common else [1.0]
    atoms = np.outer(list(costs.values.atoms()), factors).ravel()
    digits = 10 - int(np.log10(costs.span[1] or 1))

    def real(amount: Amount) -> Fraction:
        if amount in given:
            return given[amount]
        found = tender.real(float(amount))  # below 0 for a threshold that no cost reaches
        short, on_atoms = rounded(round(found, digits)), atoms[np.abs(atoms - found) <= noise]
        # A point mass keeps all its digits, or its suppliers would fall on the wrong side.
        return exact(on_atoms[0].item()) if len(on_atoms) and abs(short - found) > noise else short

    return real
