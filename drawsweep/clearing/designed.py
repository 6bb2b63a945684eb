"""Rules that depend on the bidders' values, for the bidders that a config describes."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction
from drawsweep.auctions.outcome import exact
from drawsweep.auctions.procurement import for_buyer, mirrored, offered, rounded
from drawsweep.auctions.rule import Rule
from drawsweep.config.fields import Range
from drawsweep.config.load import load_config
from drawsweep.config.model import Turnout
from drawsweep.errors import InputError
from drawsweep.market.market import Group, Market, market_at
from drawsweep.market.tender import FARTHEST_PIVOT, pivot_above, tender_of
from drawsweep.text import read_text

# How `advise --save-config` marks a file whose amounts are not the bids' own. The first is on the
# mirrored sales that earlier releases saved from tenders.
MIRROR_NOTE = "A study knows only sales"
SCALE_NOTE = "Amounts are multiples of the appraisal"

_IS_MIRRORED = (
    "so it holds a mirrored sale for a study, and not their costs. Hold the advised sale with "
    "--rule and the output of `advise --json`, or write a config of the costs themselves."
)
_DRAWS = 10_000
_MUST_BUY = 100  # times the highest cost: what going without costs a buyer who does not say


class Design:
    """From the number of bidders to the rule. With several n in the config, p is np over that."""

    def __init__(
        self,
        auction: Auction,
        files: list[Path],
        options: dict[str, Any],
        lowest_wins: bool,
        is_scaled: bool,
    ) -> None:
        self._config = config = load_config(files)
        self._auction, self._options, self._lowest_wins = auction, options, lowest_wins
        if config.lowest_wins and not lowest_wins:
            raise InputError("--configfile: its model has lowest_wins. Give --lowest-wins too.")
        self._rules: dict[int, Rule] = {}
        for file in files:
            comments = "".join(re.findall("#.*", read_text(file)))
            if MIRROR_NOTE in comments:
                raise InputError(f"{file} was saved from tenders, {_IS_MIRRORED}")
            if SCALE_NOTE in comments and not is_scaled:
                raise InputError(f"{file} holds multiples of an appraisal. Give --scale-by.")
        for name, axis in list(config.axes.items())[1:]:
            if len(axis) > 1:
                raise InputError(
                    f"grid.{name}: {auction.label}'s auction needs one market. Give one value."
                )

    def __call__(self, n: int) -> Rule:
        if n not in self._rules:
            market = self._market(n)
            if market.common and self._auction.parameters:
                raise InputError(
                    "--configfile: who buys now depends on the sale's common factor, which a bid "
                    "file does not hold. Describe this sale's values without one."
                )
            if self._lowest_wins:
                self._rules[n] = self._for_buyer(market)
            else:
                self._rules[n] = self._auction.rule(market, **self._options).restated(rounded)
        return self._rules[n]

    def warnings(self, bids: Floats, n: int) -> list[str]:
        """A config in other units, or a mirrored one that lost its comments, misses the bids."""
        market, rng, search = self._market(n), np.random.default_rng(0), self._config.search
        values = market.values.sample(rng, (_DRAWS,))
        values = values * market.common.sample(rng, _DRAWS) if market.common else values
        low, high = 0.99 * values.min(), 1.01 * values.max()
        is_saved_by_advise = search.c == search.v_star != Range() and not self._config.lowest_wins
        if self._lowest_wins and is_saved_by_advise and np.median(bids) < low:
            raise InputError(f"--configfile: this seems to be saved from tenders, {_IS_MIRRORED}")
        if np.mean((bids < low) | (bids > high)) <= 0.5:
            return []
        return [
            f"Most bids lie outside the config's range of about {values.min():.3g} to "
            f"{values.max():.3g}. Check that it describes these bidders, in the bids' own units."
        ]

    def _market(self, n: int) -> Market:
        config = self._config
        point = config.scenarios.point(config.scenarios.first)
        point["n"] = n if len(config.axes["n"]) > 1 else point["n"]
        if config.model.has_modes and point["np"] / point["n"] + config.model.epsilon >= 1:
            raise InputError(f"grid.np: too large for an auction of {n}. Give grid.n one value.")
        market = market_at(config.model, point)
        if not market.is_alike:
            raise InputError(
                "--configfile: a bid file does not say who is in which group. "
                "Describe the bidders with one mixture."
            )
        everyone = (Group("", None, market.values),)
        return Market(n, everyone, market.seller_value, Turnout(), market.common)

    def _for_buyer(self, costs: Market) -> Rule:
        """The rule for reflected bids. It is found as a study finds it, in floats."""
        if not costs.seller_value and not self._config.lowest_wins:
            costs = replace(costs, seller_value=_MUST_BUY * costs.span[1])
        prices = [p.name for p in self._auction.parameters if p.kind == "price"]
        amounts = {
            name: float(exact(given, name))
            for name, given in self._options.items()
            if name in prices
        }
        pivot = pivot_above([costs], max(amounts.values(), default=0.0))
        if costs.common and pivot > FARTHEST_PIVOT * costs.span[1]:
            raise InputError(
                "model.common: it comes too near 0 for procurement. Use a narrower one."
            )
        tender, auction = (
            tender_of(replace(costs, lowest_wins=True), pivot),
            for_buyer(self._auction),
        )
        rule = auction.rule(tender, **self._options | amounts)
        return mirrored(offered(auction, rule, self._options, tender))
