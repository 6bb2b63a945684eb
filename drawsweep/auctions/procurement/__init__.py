"""Any auction as a buyer runs it: the parameters are the buyer's, and the market is a `Tender`.

Parameters are mirrored on the way in, and arrays are put back in their order on the way out. The
revenue in them is still the mirrored sale's. The auction inside knows nothing of this.

One thing is no mirror image. Alone and with no reserve, a seller's bidder pays 0, but the pivot
means nothing to a buyer. A lone supplier who faces no ceiling asks what going without would cost.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, Lottery, Tally, Verdict, cells
from drawsweep.auctions.catalogue import SECOND_PRICE
from drawsweep.auctions.choice import Contender, Tuning
from drawsweep.auctions.own import OwnAuction, OwnRule
from drawsweep.auctions.procurement.rules import OnCosts, WithLoneCeiling
from drawsweep.auctions.reserve import Reserve, ReserveAuction
from drawsweep.auctions.rule import Rule
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales, sample_sales
from drawsweep.market.tender import Tender, reflected

_CEILING, _MULTIPLE = "v_star", "c_multiple"


def for_buyer(auction: Auction) -> Auction:
    if isinstance(auction, OwnAuction):
        return _OwnProcured(auction)
    is_designed = auction.needs_values and not auction.parameters  # for the tender, so mirrored
    return auction if is_designed else Procured(auction)


def held_in(market: Market, auction: Auction) -> Auction:
    return for_buyer(auction) if isinstance(market, Tender) else auction


def highest_price(auction: Auction, axes: Axes) -> float:
    """What the pivot must reach for these parameters to have a mirror image."""
    prices = {p.name: axes[p.name][-1] for p in auction.parameters if _is_price(p, axes)}
    if prices.get("c") and _MULTIPLE in axes:
        prices["c"] /= 1 - max((m for m in axes[_MULTIPLE] if m < 1), default=0.0)
    return float(max(prices.values(), default=0.0))


def _is_price(parameter: Any, axes: Axes) -> bool:
    return parameter.kind == "price" and parameter.name in axes


class _Buying(Auction):
    """With the names of the auction inside."""

    def __init__(self, inner: Auction) -> None:
        self.inner, self.key, self.rule_class = inner, inner.key, inner.rule_class
        self.label, self.meaning, self.parameters = inner.label, inner.meaning, inner.parameters
        self.evidence, self.needs_values = inner.evidence, inner.needs_values
        self.assumes_sincere_bids = inner.assumes_sincere_bids
        self.why_unsolved = inner.why_unsolved.replace("top value", "greatest amount")

    def verdict(self, markets: list[Market]) -> Verdict | None:
        return self.inner.verdict(markets)

    def contenders(
        self, name: str, arrays: Mapping[str, Floats], scale: float, tuning: Tuning
    ) -> list[Contender]:
        """The arrays hold costs, of which the least is best."""
        saved = {key: -arrays[key] for key in {name, SECOND_PRICE} & arrays.keys()}
        return self.inner.contenders(name, {**arrays, **saved}, scale, tuning)


class _OwnProcured(_Buying):
    """A user's rule is written for costs, so it is the bids that are mirrored for it."""

    inner: OwnAuction

    def rule(self, market: Market, base: Market, **parameters: Any) -> Rule:
        return OnCosts(OwnRule(self.inner, parameters), base)

    def try_out(self, market: Market, axes: Axes) -> None:
        for end in (0, -1):
            rule = OwnRule(self.inner, {name: points[end].item() for name, points in axes.items()})
            for sales in sample_sales(market, np.random.default_rng(0), 200):
                if sales.n:
                    rule.check_repeats(Sales(np.maximum(reflected(market, sales.ranked), 0.0)))


class Procured(_Buying):
    """A built-in auction."""

    def __init__(self, inner: Auction) -> None:
        super().__init__(inner)
        self.label = inner.label.replace("Reserve", "Ceiling")
        self.meaning = inner.meaning.replace("reserve", "ceiling")
        self.parameters = tuple(
            replace(p, meaning="ceiling v*") if p.name == _CEILING else p for p in inner.parameters
        )

    def seen(self, base: Market, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """The sale's parameters, from numbers or from arrays that broadcast together."""
        seen = dict(parameters)
        if _MULTIPLE in seen:
            # c + m·y is mirrored with y. From m = 1 up it is never under y, so all accept it, as
            # they do the pivot.
            multiple, pivot = seen[_MULTIPLE], reflected(base, 0.0)
            seen |= {"c": seen["c"] + multiple * pivot, _MULTIPLE: multiple * (multiple < 1)}
        prices = [p.name for p in self.parameters if _is_price(p, seen)]
        return seen | {name: np.maximum(reflected(base, seen[name]), 0.0) for name in prices}

    def rule(self, market: Market, base: Market, **parameters: Any) -> Rule:
        seen = {name: np.asarray(x).item() for name, x in self.seen(base, parameters).items()}
        rule = self.inner.rule(market, base, **seen)
        ceiling = self._lone_ceiling(base, parameters)
        return WithLoneCeiling(rule, Reserve(ceiling)) if ceiling else rule

    def most_places(self, n: int, axes: Axes) -> int:
        return self.inner.most_places(n, axes)

    def is_exact(self, market: Market, base: Market) -> bool:
        return self.inner.is_exact(market, base)

    def has_exact_surplus(self, market: Market, base: Market) -> bool:
        return self.inner.has_exact_surplus(market, base)

    def microseconds(self, axes: Axes) -> float:
        return self.inner.microseconds(axes)

    def simulated_rows(self, axes: Axes) -> float:
        return self.inner.simulated_rows(axes)

    def try_out(self, market: Market, axes: Axes) -> None:
        self.inner.try_out(market, self.sale_axes(market, axes)[0])

    def exact_revenue(self, market: Market, base: Market, axes: Axes) -> Floats:
        return self._exact("exact_revenue", market, base, axes)

    def exact_surplus(self, market: Market, base: Market, axes: Axes) -> Floats:
        return self._exact("exact_surplus", market, base, axes)

    def exact_by_count(self, market: Market, base: Market, axes: Axes) -> tuple[Floats, Floats]:
        sales = [self.inner.exact_by_count(market, base, a) for a in self.sale_axes(base, axes)]
        return (
            self._bought([revenue for revenue, _ in sales], "exact_revenue", market, base, axes),
            self._bought([surplus for _, surplus in sales], "exact_surplus", market, base, axes),
        )

    def tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        return self._tally("tally", market, base, axes)

    def surplus_tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        return self._tally("surplus_tally", market, base, axes)

    def lotteries_of_all(self, base: Market, **axes: Any) -> Iterator[Lottery]:
        ceiling = self._lone_ceiling(base, axes)
        for lottery in self.inner.lotteries_of_all(base, **self.seen(base, axes)):
            yield lottery._replace(low=ceiling) if ceiling and lottery.bidders == 1 else lottery

    def gather_evidence(
        self, market: Market, axes: Axes, exact_revenue: Callable[[Auction, Axes], Floats]
    ) -> dict[str, Floats]:
        def in_the_sale(auction: Auction, seen: Axes) -> Floats:
            if auction is self.inner:
                return self.in_order([exact_revenue(self, axes)], axes)
            return exact_revenue(Procured(auction), seen)

        found = self.inner.gather_evidence(market, self.sale_axes(market, axes)[0], in_the_sale)
        return {kind: self.in_order([array], axes) for kind, array in found.items()}

    def best_off_the_grid(self, market: Market, axes: Axes) -> tuple[dict[str, Any], float]:
        best = self.seen(market, self.inner.best_off_the_grid(market, axes)[0])
        cell = {name: np.array([x]) for name, x in best.items()}
        return cells(cell)[0], self.exact_revenue(market, market, cell).item()

    def sale_axes(self, base: Market, axes: Axes) -> list[Axes]:
        """Ascending again. Each multiple has prices of its own."""
        each = [axes]
        if _MULTIPLE in axes:
            each = [{**axes, _MULTIPLE: multiple} for multiple in axes[_MULTIPLE][:, None]]
        return [
            {name: np.sort(points) for name, points in self.seen(base, some).items()}
            for some in each
        ]

    def in_order(self, arrays: list[Floats], axes: Axes) -> Floats:
        """One array whose last dimensions run as the axes do, from one for each of `sale_axes`."""
        places = {name: place - len(axes) for place, name in enumerate(axes)}
        whole = np.concatenate(arrays, places[_MULTIPLE]) if _MULTIPLE in axes else arrays[0]
        return np.flip(whole, tuple(places[p.name] for p in self.parameters if _is_price(p, axes)))

    def _lone_ceiling(self, base: Market, parameters: Axes) -> float:
        """Mirrored. It is 0 where the auction has a limit of its own, or the pivot is this one."""
        is_optional = [p.has_default for p in self.parameters if p.name == _CEILING]
        has_limit = _CEILING in parameters or (self.parameters and not is_optional)
        return 0.0 if has_limit else base.seller_value

    def _exact(self, method: str, market: Market, base: Market, axes: Axes) -> Floats:
        every = [getattr(self.inner, method)(market, base, a) for a in self.sale_axes(base, axes)]
        return self._bought(every, method, market, base, axes)

    def _bought(
        self, every: list[Floats], method: str, market: Market, base: Market, axes: Axes
    ) -> Floats:
        """From what the method gave for each of `sale_axes`."""
        found = self.in_order(every, axes)
        if not (ceiling := self._lone_ceiling(base, axes)):
            return found
        return found + np.reshape(
            change := _lone_change(method, market, ceiling), np.shape(change) + (1,) * len(axes)
        )

    def _tally(self, method: str, market: Market, base: Market, axes: Axes) -> Tally:
        tallies = [getattr(self.inner, method)(market, base, a) for a in self.sale_axes(base, axes)]
        alone = None
        if ceiling := self._lone_ceiling(base, axes):
            alone = getattr(ReserveAuction(), method)(market, base, {_CEILING: np.array([ceiling])})
        return _InOrder(self, axes, tallies, alone)


def _lone_change(method: str, market: Market, ceiling: float) -> Floats:
    """What the ceiling adds through sales with one bidder: by count, if those are kept apart."""
    from drawsweep.market.plain import plain_markets  # loads Numba

    def change(bidders: Any) -> float:
        prices = np.array([0.0, ceiling])
        if method == "exact_surplus":
            return np.diff(bidders.surplus_with_reserve(prices)).item()
        return np.diff(bidders.with_reserve(prices, market.seller_value)).item()

    chances, each = np.transpose(
        [(chance, change(b) if b.n == 1 else 0.0) for chance, b in plain_markets(market)]
    )
    return chances @ each if market.counts is None else each


@dataclass(frozen=True)
class _InOrder:
    auction: Procured
    axes: Axes
    tallies: list[Tally]
    alone: Tally | None

    def add(self, sales: Sales) -> None:
        for tally in [self.alone] if self.alone and sales.n == 1 else self.tallies:
            tally.add(sales)

    def sums(self) -> Floats:
        found = self.auction.in_order([tally.sums() for tally in self.tallies], self.axes)
        return found + self.alone.sums().reshape(2, *[1] * len(self.axes)) if self.alone else found
