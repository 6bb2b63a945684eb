"""A user's own rule: any class with `prices`, and perhaps `chances`. It is simulated."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, Parameter
from drawsweep.auctions.own.loading import RuleError, blamed_on
from drawsweep.auctions.rule import Rule, by_lot, revenue_of
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales, sample_sales

_ROUNDING = 1e-6  # lets chances be single-precision floats


def name_of(rule_class: type) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", rule_class.__name__).lower().strip("_")


class OwnAuction(Auction):
    """From a class whose arguments are the parameters, or from an instance, which has none."""

    def __init__(self, rule: Any, name: str, searched: Iterable[str] = ()) -> None:
        rule_class = rule if isinstance(rule, type) else type(rule)
        self.build = rule if rule is rule_class else lambda: rule
        self.rule_class, self.key, self.label = rule_class, name, name
        self.meaning = f"the rule {rule_class.__name__}"
        self.title = f"{name} ({rule_class.__name__})"
        if not callable(getattr(rule_class, "prices", None)):
            raise RuleError(self.title, "has no method prices(self, ranked). Add it.")
        with blamed_on(self.title, "to show its arguments"):
            arguments = inspect.signature(self.build).parameters.values()
        has_default = {
            argument.name: argument.default is not argument.empty
            for argument in arguments
            if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        }
        if any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
            has_default = dict.fromkeys(searched, True) | has_default
        self.parameters = tuple(
            Parameter(key, f"{name}'s parameter {key}", "number", default)
            for key, default in has_default.items()
        )

    def rule(self, market: Market, base: Market, **parameters: Any) -> "OwnRule":
        return OwnRule(self, parameters)

    def verdict(self, markets: list[Market]) -> None:
        return None

    def try_out(self, market: Market, axes: Axes) -> None:
        for end in (0, -1):
            rule = OwnRule(self, {name: points[end].item() for name, points in axes.items()})
            for sales in sample_sales(market, np.random.default_rng(0), 200):
                if sales.n:
                    rule.check_repeats(sales)


class OwnRule(Rule):
    """Checks everything that the user's object returns."""

    def __init__(self, auction: OwnAuction, parameters: dict[str, Any]) -> None:
        settings = ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
        self._title = auction.title + f", with {settings}," * bool(settings)
        with blamed_on(self._title, "to start"):
            self.instance = auction.build(**parameters)
        self._has_chances = getattr(self.instance, "chances", None) is not None

    def prices_in(self, sales: Sales) -> Floats:
        prices = self._ask("prices", sales, (len(sales),), "one price for each row")
        if (wrong := (prices < 0) | np.isinf(prices)).any():
            raise RuleError(
                self._title,
                f"gave the price {prices[wrong][0]:g} for the bids {_bids(sales, wrong)}. "
                "Return a finite amount of 0 or more, or NaN if unsold.",
            )
        return prices

    def chances_in(self, sales: Sales) -> Floats:
        return self._chances(sales, self.prices_in(sales))

    def revenue_in(self, sales: Sales, seller_value: float) -> Floats:
        if not self._has_chances:
            return super().revenue_in(sales, seller_value)
        prices = self.prices_in(sales)
        return revenue_of(prices, self._chances(sales, prices).sum(axis=1), seller_value)

    def check_repeats(self, sales: Sales) -> None:
        """A rule that draws its own lots, or reads across rows, would not repeat its results."""
        some = Sales(sales.ranked[::-2])
        for ask in (self.prices_in, self.chances_in):
            if not np.allclose(ask(sales)[::-2], ask(some), rtol=_ROUNDING, atol=0, equal_nan=True):
                raise RuleError(
                    self._title,
                    "gave two answers for the same bids. Decide each row from that row alone, and "
                    "give any lottery through chances, not through random numbers.",
                )

    def _chances(self, sales: Sales, prices: Floats) -> Floats:
        if not self._has_chances:
            return by_lot(sales, 1 * ~np.isnan(prices))
        chances = self._ask("chances", sales, sales.ranked.shape, "one chance for each bid")
        chances = np.where(np.isnan(prices)[:, None], 0.0, chances)
        sums = chances.sum(axis=1)
        if not (sums.max() <= 1 + _ROUNDING and chances.min() >= 0):
            wrong = ~(sums <= 1 + _ROUNDING) | (chances < 0).any(axis=1)
            raise RuleError(
                self._title,
                f"gave the chances {_listed(chances[wrong][0])} for the bids "
                f"{_bids(sales, wrong)}. Chances must be 0 or more, and add up to at most 1.",
            )
        return chances

    def _ask(self, method: str, sales: Sales, shape: tuple[int, ...], wanted: str) -> Floats:
        with blamed_on(self._title, f"in {method}, on rows of {sales.n} bid{'s' * (sales.n > 1)},"):
            # A copy, which the rule is free to change.
            answer = getattr(self.instance, method)(sales.ranked.copy(order="K"))
            answer = np.ma.filled(answer.astype(float), np.nan) if np.ma.isMA(answer) else answer
            answer = np.asarray(answer, dtype=float)
        if answer.shape != shape:
            raise RuleError(
                self._title,
                f"returned the shape {answer.shape} from {method}, for bids of shape "
                f"{sales.ranked.shape}. Return {wanted}, in the shape {shape}.",
            )
        return answer


def _bids(sales: Sales, wrong: Any) -> str:
    return _listed(sales.ranked[wrong][0])


def _listed(numbers: Floats) -> str:
    return ", ".join([*(f"{number:.4g}" for number in numbers[:6]), *["…"] * (len(numbers) > 6)])
