"""From the options of `clear` to the terms on which each auction is decided."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from drawsweep.auctions.auction import Auction, check_options, flag, options_of
from drawsweep.auctions.outcome import exact
from drawsweep.auctions.procurement import mirrored
from drawsweep.auctions.rule import Rule
from drawsweep.clearing.appraisal import Appraisal
from drawsweep.clearing.catalogue import AUCTIONS, TIES
from drawsweep.clearing.designed import Design
from drawsweep.errors import InputError, suggestion


@dataclass(frozen=True)
class Terms:
    rule_among: Callable[[int], Rule]  # so many bidders; mirrored if the lowest bid wins
    lowest_wins: bool
    keeps_floors: bool  # whether each auction's own floor applies
    earliest_wins: bool  # a tie
    tick: Fraction | None
    appraisal: Appraisal | None
    floor: Fraction | None  # of all auctions, which that appraisal does not scale

    @staticmethod
    def of(options: Mapping[str, Any]) -> "Terms":
        if (ties := options["ties"] or TIES[0]) not in TIES:
            raise InputError(f"--ties: {ties!r} is unknown. {suggestion(str(ties), TIES)}")
        if options["time_column"] is not None and ties != "earliest":
            raise InputError("--time-column serves only to break ties. Add --ties earliest.")
        if (tick := options["tick"]) is not None and not (tick := exact(tick, "--tick")):
            raise InputError("--tick must be above 0, as in --tick 0.01.")
        if (floor := options.get("floor")) is not None and options["floor_column"]:
            raise InputError("--floor and --floor-column both give the floor. Remove one.")
        formula = options.get("appraisal")
        if floor is not None and formula is None:
            raise InputError("--floor is for a rule with an appraisal. Give a reserve as --v-star.")
        return Terms(
            rule_among=_rule_among(options),
            lowest_wins=bool(options["lowest_wins"]),
            keeps_floors=_has_floors(options),
            earliest_wins=ties == "earliest",
            tick=tick,
            appraisal=None if formula is None else Appraisal.from_data(formula),
            floor=None if floor is None else exact(floor, "--floor"),
        )


def _has_floors(options: Mapping[str, Any]) -> bool:
    return bool(options["floor_column"]) or options.get("floor") is not None


def _options(auction: Auction) -> list[str]:
    return [
        *(option.name for option in options_of(auction)),
        *["configfile"] * auction.needs_values,
    ]


_PARAMETERS = list(dict.fromkeys(name for each in AUCTIONS.values() for name in _options(each)))


def _rule_among(options: Mapping[str, Any]) -> Callable[[int], Rule]:
    rule = options["auction"]
    given = {name: options[name] for name in _PARAMETERS if options[name] is not None}
    if isinstance(rule, str):
        auction = _named(rule.replace("-", "_"), {*given}, _has_floors(options))
        if auction.needs_values:
            files = given.pop("configfile")
            paths = [Path(files)] if isinstance(files, str | os.PathLike) else [*map(Path, files)]
            is_scaled = options["scale_by"] is not None or options.get("appraisal") is not None
            return Design(auction, paths, given, bool(options["lowest_wins"]), is_scaled)
        rule = auction.from_options(**given)
    elif not isinstance(rule, Rule):
        raise InputError(f"The rule must be a name or an auction such as Draw, not {rule!r}.")
    elif given:
        raise InputError(f"{rule!r} has its parameters already. Remove them from the options.")
    seen = mirrored(rule) if options["lowest_wins"] else rule
    return lambda n: seen


def _named(key: str, given: set[str], has_floors: bool) -> Auction:
    if (auction := AUCTIONS.get(key)) is None:
        hint = suggestion(flag(key), map(flag, AUCTIONS))
        raise InputError(f"There is no auction {key!r}. {hint}")
    for name in given - set(_options(auction)):
        owners = " or ".join(flag(a.key) for a in AUCTIONS.values() if name in _options(a))
        raise InputError(f"--{flag(name)} is for --auction {owners} only. Remove it.")
    check_options(auction, {*given, *["floor_column"] * has_floors})
    if auction.needs_values and "configfile" not in given:
        raise InputError(f"--auction {flag(key)} needs --configfile, with the bidders' values.")
    return auction
