"""Rules whose parameters are set, as objects or as data, to be scored beside those searched for."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

from drawsweep.auctions.alternatives import Given
from drawsweep.auctions.auction import Auction, check_options, options_of
from drawsweep.auctions.bin_tac import BinTac, BuyNowOrLottery
from drawsweep.auctions.catalogue import BUILT_IN
from drawsweep.auctions.draw import ClockDraw, Draw
from drawsweep.auctions.first_price import FirstPrice
from drawsweep.auctions.myerson import BUMyerson, GivenMyerson, Myerson
from drawsweep.auctions.own import OwnAuction, name_of
from drawsweep.auctions.procurement import LowestWins
from drawsweep.auctions.rule import Rule
from drawsweep.config.fields import listed, plain_data
from drawsweep.errors import InputError, suggestion, warn
from drawsweep.market.market import Market

_BY_CLASS = {auction.rule_class.__name__: auction for auction in BUILT_IN.values()}
_NEGLIGIBLE = 1e-6
_UNITS = ("scale_by", "appraisal")
_AMOUNTS = {p.name for each in BUILT_IN.values() for p in each.parameters if p.kind == "price"}
_OF_EACH_LOT = ("floor_column", "floor")
_WITHOUT_EFFECT = ("ties", "time_column", "seed", "by")  # on revenue

Scored = tuple[Auction, dict[str, Any]]  # and its parameters


@dataclass(frozen=True)
class Scoring:
    """What a rule must suit."""

    market: Market  # as it was stated
    units: Mapping[str, Any]  # the keys by which a rule's amounts are in the values' units

    def auctions(self, given: Any) -> Iterator[Any]:
        """Each rule as `Given`, and the auctions to search as they came."""
        names: list[str] = []
        for place, item in enumerate(_listed(given)):
            name, rule, key = "", item, f"auctions[{place}]"
            is_named = isinstance(item, Mapping) and "auction" not in item
            if is_named:
                name, rule = item.get("name", ""), item.get("rule")
            if isinstance(rule, str | type | None):
                yield item
                continue
            if is_named and (others := item.keys() - {"name", "rule"}):
                raise InputError(f"{key}.{others.pop()}: this rule stands as it is. Remove it.")
            try:
                auction, parameters = self._scored(rule)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
            if not name:
                names.append(auction.key if isinstance(auction, OwnAuction) else _given(auction))
                name = names[-1] + (f"_{count}" if (count := names.count(names[-1])) > 1 else "")
            settings = {"name": name, "rule": auction.key, "search": parameters}
            yield Given.checked(settings | {"auction": auction}, "auctions", place)

    def _scored(self, rule: Any) -> Scored:
        if isinstance(rule, Mapping):
            rule = self._from_data(rule)
        if isinstance(rule, LowestWins):
            return self._of_a_buyer(rule)
        if isinstance(rule, BuyNowOrLottery):  # who buys now is found again, in this market
            rule = BinTac(rule.d, rule.price, rule.v_star)
        kind = type(rule)
        if kind in (Draw, ClockDraw) and not (callable(rule.k) or callable(rule.c)):
            return self._with(BUILT_IN["draw"], rule)
        auction = _BY_CLASS.get(kind.__name__)
        if auction and kind is auction.rule_class and kind not in (Draw, Myerson):
            return self._with(auction, rule)
        if self.market.lowest_wins and isinstance(rule, Rule):
            raise InputError(f"{rule!r} can be scored only for a seller. Remove it.")
        if kind in (Myerson, BUMyerson):
            return GivenMyerson(rule.reserve, rule.lotteries), {}
        if kind is not Draw and isinstance(rule, Rule) and kind.__module__.startswith("drawsweep."):
            raise InputError(
                f"this {kind.__name__} cannot be scored as it stands. Give a rule that decides a "
                "sale from the bids alone, or name the auction to design it for this market."
            )
        if not callable(getattr(rule, "prices", None)):
            raise InputError(
                f"{rule!r:.60} is no rule. Give a name such as 'bin_tac', a rule such as "
                "Draw(2, 0.5), or an object with a method prices(self, ranked)."
            )
        return OwnAuction(rule, "given_draw" if kind is Draw else name_of(kind)), {}

    def _with(self, auction: Auction, rule: Any) -> Scored:
        """A parameter at the default that means "none" is left out, as a search would leave it."""
        defaults = {field.name: field.default for field in fields(rule)}
        parameters = {
            p.name: float(x)
            for p in auction.parameters
            if (x := getattr(rule, p.name)) != defaults.get(p.name)
        }
        if isinstance(rule, FirstPrice) and not parameters:
            parameters = {"v_star": self._no_limit()}
        return auction, parameters

    def _no_limit(self) -> float:
        if not self.market.lowest_wins:
            return 0.0
        limit = self.market.seller_value
        if (beyond := self.market.values.sf(limit)) > _NEGLIGIBLE:
            warn(
                f"First price with no ceiling is scored with one of {limit:g}, which is what going "
                f"without costs, though a cost passes it with chance {beyond:.2g}."
            )
        return limit

    def _of_a_buyer(self, rule: LowestWins) -> Scored:
        if not self.market.lowest_wins:
            raise InputError(f"{rule!r} is a buyer's rule. Give lowest_wins=True.")
        if rule.name != Myerson.__name__:
            return _BY_CLASS[rule.name], rule.parameters
        if not rule.parameters:
            raise InputError("this Myerson rule depends on the suppliers' groups. Remove it.")
        return GivenMyerson(rule.ceiling, rule.lotteries), {}

    def _from_data(self, data: Mapping[str, Any]) -> Rule:
        """A rule as `clear` takes it, or the whole of some advice."""
        if "rule" in data:
            if data.get("segments"):
                raise InputError("this advice has a rule for each category. Give one segment's.")
            if not isinstance(data := data["rule"], Mapping):
                raise InputError("this advice has no rule. Give the rule that you use today.")
        keys = {key: x for key, x in data.items() if x is not None and x is not False}
        self._check_suits(keys)
        name = str(keys.get("auction")).replace("-", "_")
        if (auction := BUILT_IN.get(name)) is None:
            raise InputError(f"there is no auction {name!r}. {suggestion(name, BUILT_IN)}")
        if auction.needs_values and not auction.parameters:
            raise InputError(f"every table has {name}, designed for its market. Remove this one.")
        known = [option.name for option in options_of(auction)]
        for key in keys.keys() - {"auction", "lowest_wins", *known, *_UNITS, *_WITHOUT_EFFECT}:
            hint = suggestion(str(key), known) if known else "Remove it."
            raise InputError(f"{name} cannot be scored with the key {key!r}. {hint}")
        parameters = plain_data({key: keys[key] for key in known if key in keys})
        try:
            check_options(auction, set(parameters))
            return auction.from_options(**parameters)
        except InputError as error:  # which names the flags of `clear`
            message = re.sub(r"--([a-z-]+)", lambda found: found[1].replace("-", "_"), str(error))
            raise InputError(message) from None

    def _check_suits(self, keys: Mapping[str, Any]) -> None:
        if bool(keys.get("lowest_wins")) != self.market.lowest_wins:
            raise InputError(
                "the rule and the market differ in lowest_wins. Set it to True in both, or neither."
            )
        for key in keys.keys() & set(_OF_EACH_LOT):
            raise InputError(
                f"the rule's {key} sets a reserve that varies from lot to lot, and a market has "
                "one kind of lot. Put one v_star in its place."
            )
        for key in _UNITS if any(keys.get(amount) for amount in _AMOUNTS) else ():
            if key in keys and keys[key] != self.units.get(key):
                raise InputError(
                    f"by its {key}, the rule's amounts are relative to each lot's appraisal, and "
                    "these values are not. Give its advice as the values, or remove that key if "
                    "the values are in the same units."
                )
            if key not in keys and self.units.get(key):
                raise InputError(
                    f"the fitted values are relative to each lot's appraisal, but the rule has no "
                    f"{key}, so its amounts are money. Give it the advice's {key}."
                )


def _listed(given: Any) -> list[Any]:
    """A mapping is one auction, unless it leads from names to rules."""
    if isinstance(given, Mapping) and not given.keys() & {"auction", "name", "rule", "search"}:
        return [{"name": name, "rule": rule} for name, rule in given.items()]
    return listed(given)


def _given(auction: Auction) -> str:
    return f"given_{auction.key}"
