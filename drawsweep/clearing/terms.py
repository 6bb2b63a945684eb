"""From the options of `clear` to the rule for each auction."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from drawsweep.auctions.auction import Auction, flag
from drawsweep.auctions.catalogue import BUILT_IN
from drawsweep.auctions.rule import Rule
from drawsweep.bidfiles.options import Reading
from drawsweep.clearing.designed import designed_for
from drawsweep.clearing.mirror import reflected
from drawsweep.config.load import load_config
from drawsweep.errors import InputError, suggestion

# From an auction's number of bidders and its own floor. If the lowest wins, the rule is mirrored.
RuleFor = Callable[[int, Fraction | None], Rule]


def _options(auction: Auction) -> list[str]:
    return [*(option.name for option in auction.options), *["configfile"] * auction.needs_values]


NAMES = list(dict.fromkeys(name for auction in BUILT_IN.values() for name in _options(auction)))


def rule_for(auction: str | Rule, options: Mapping[str, Any], reading: Reading) -> RuleFor:
    given = {name: options[name] for name in NAMES if options.get(name) is not None}
    if isinstance(auction, str):
        by_size = _named(auction.replace("-", "_"), given, reading)
    elif not isinstance(auction, Rule):
        raise InputError(f"The rule must be a name or an auction such as Draw, not {auction!r}.")
    elif given:
        raise InputError(f"{auction!r} has its parameters already. Remove them from the options.")
    else:
        by_size = _whatever_the_size(auction, reading)

    def chosen(n: int, floor: Fraction | None) -> Rule:
        if floor is None:
            return by_size(n)
        return by_size(n).with_floor(reflected(floor) if reading.lowest_wins else floor)

    return chosen


def _named(key: str, given: dict[str, Any], reading: Reading) -> Callable[[int], Rule]:
    if (auction := BUILT_IN.get(key)) is None:
        raise InputError(
            f"There is no auction {key!r}. {suggestion(flag(key), map(flag, BUILT_IN))}"
        )
    for name in given.keys() - set(_options(auction)):
        owners = " or ".join(flag(a.key) for a in BUILT_IN.values() if name in _options(a))
        raise InputError(f"--{flag(name)} is for --auction {owners} only. Remove it.")
    auction.check_options({*given, *["floor_column"] * (reading.floor_column is not None)})
    if not auction.needs_values:
        return _whatever_the_size(auction.for_sale(None, **given), reading)
    if "configfile" not in given:
        raise InputError(f"--auction {flag(key)} needs --configfile, with the bidders' values.")
    return designed_for(auction, load_config(given.pop("configfile")), given, reading.lowest_wins)


def _whatever_the_size(rule: Rule, reading: Reading) -> Callable[[int], Rule]:
    seen = rule.mirrored(reflected) if reading.lowest_wins else rule
    return lambda n: seen
