"""From the options of `clear` to the rule for each auction."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from fractions import Fraction
from pathlib import Path

from drawsweep.auctions.draw import Draw, MultipleOfY, share_of_bidders
from drawsweep.auctions.myerson import Myerson, Reserve, SecondPrice
from drawsweep.auctions.outcome import Amount, exact
from drawsweep.bids.mirror import mirrored
from drawsweep.bids.optimal import myerson_for
from drawsweep.bids.reading.options import Reading
from drawsweep.config.load import load_config
from drawsweep.errors import InputError, suggestion

Rule = Draw | Myerson
# From an auction's number of bidders and its own floor. If the lowest wins, the rule is mirrored.
RuleFor = Callable[[int, Fraction | None], Rule]

# For each auction, the groups of options of which it needs exactly one.
_NEEDS: dict[str, list[tuple[str, ...]]] = {
    "draw": [("k", "k_share"), ("c", "c_multiple")],
    "second-price": [],
    "reserve": [("v_star",)],
    "myerson": [("configfile",)],
}


@dataclass(frozen=True)
class Terms:
    """The fields are the flags."""

    k: int | None = None
    k_share: Amount | None = None
    c: Amount | None = None
    c_multiple: Amount | None = None
    v_star: Amount | None = None
    configfile: list[Path] | None = None


NAMES = [field.name for field in fields(Terms)]


def rule_for(auction: str | Rule, terms: Terms, reading: Reading) -> RuleFor:
    if isinstance(auction, str):
        auction = auction.replace("_", "-")
        _check(auction, terms, has_floors=reading.floor_column is not None)
    elif not isinstance(auction, Rule):
        raise InputError(f"The rule must be a name or an auction such as Draw, not {auction!r}.")
    elif terms != Terms():
        raise InputError(f"{auction!r} has its parameters already. Remove them from the options.")
    rule = _named(auction, terms) if isinstance(auction, str) else auction
    if reading.floor_column is not None and not isinstance(rule, Reserve | SecondPrice):
        raise InputError("--floor-column is for --auction reserve or second-price. Remove it.")
    if rule is None:
        designed = myerson_for(load_config(terms.configfile or []), reading.lowest_wins)
        return lambda n, floor: designed(n)

    def chosen(n: int, floor: Fraction | None) -> Rule:
        asked = [rule] if floor is None else [rule, Reserve(floor)]
        seen = [mirrored(each) if reading.lowest_wins else each for each in asked]
        return max(seen, key=lambda each: exact(getattr(each, "reserve", 0)))  # the stricter

    return chosen


def _check(auction: str, terms: Terms, *, has_floors: bool) -> None:
    if auction not in _NEEDS:
        raise InputError(f"There is no auction {auction!r}. {suggestion(auction, _NEEDS)}")
    for owner, groups in _NEEDS.items():
        for group in groups:
            flags = " or ".join(f"--{name.replace('_', '-')}" for name in group)
            given = sum(getattr(terms, name) is not None for name in group)
            if owner != auction and given:
                raise InputError(f"{flags} is for --auction {owner} only. Remove it.")
            if owner == auction == "reserve" and not (given or has_floors):
                raise InputError(f"--auction reserve needs {flags} or --floor-column. Give one.")
            if owner == auction != "reserve" and given != 1:
                raise InputError(f"--auction {auction} needs {flags}. Give it once.")


def _named(auction: str, terms: Terms) -> Rule | None:
    """None for Myerson's auction, which depends on the number of bidders."""
    if auction == "draw":
        k = terms.k if terms.k_share is None else share_of_bidders(terms.k_share)
        c = (
            terms.c
            if terms.c_multiple is None
            else MultipleOfY(exact(terms.c_multiple, "c_multiple"))
        )
        assert k is not None and c is not None  # by _check
        return Draw(k, c)
    if auction == "myerson":
        return None
    return SecondPrice() if terms.v_star is None else Reserve(terms.v_star)
