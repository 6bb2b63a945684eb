"""The `model:` section: who bids, and what they value."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    WrapValidator,
    model_validator,
)

from drawsweep.config.distributions import (
    REST,
    Distribution,
    Mixture,
    Mode,
    Shape,
    check_chances,
    full_weights,
)
from drawsweep.config.fields import NONE_AS_A_WORD, Number, Section, Whole, number, whole
from drawsweep.config.support import check_combination
from drawsweep.errors import InputError

MOST_BIDDERS = 100_000
MOST_POTENTIAL_ENTRANTS = 2_000  # entry needs revenue for every count up to n
MODE_KEYS = ("epsilon", "low", "high")
VALUE_KEYS = ("mixture", "groups")  # each stands in place of the paper's modes
_SDS_ABOVE_ZERO = 3.09  # leaves a normal factor one chance in a thousand of being cut off


def _or_object(given: Any, check: Any) -> Any:
    """From Python, a distribution may be an object. It is checked where it is used."""
    return check(given) if isinstance(given, Mapping | list | tuple | str | float | int) else given


def _observed(given: Any) -> dict[int, float]:
    if not hasattr(given, "items"):
        raise ValueError(f"give each count its chance, as in {{2: 0.4, 6: 0.6}}, not {given!r}.")
    given = dict(given.items())
    chances = list(map(number, full_weights(given.values())))
    check_chances(chances, "chances")
    counts = dict(sorted(zip(map(whole, given), chances, strict=True)))
    if len(counts) < len(given):
        raise ValueError("a count is given twice. Add its chances up.")
    if min(counts) < 0 or not 2 <= max(counts) <= MOST_BIDDERS:
        raise ValueError(f"counts run from 0 to {MOST_BIDDERS:,}, and one must be 2 or more.")
    return counts


class Turnout(Section):
    """With no key, everybody comes."""

    poisson: bool | None = None
    mean: float | None = None  # of the Poisson, if it is not n
    binomial: Annotated[Number, Field(gt=0, le=1)] | None = None
    counts: Annotated[dict[int, float], BeforeValidator(_observed)] | None = None

    @property
    def is_fixed(self) -> bool:
        return not (self.poisson or self.binomial or self.counts)


def _named_turnout(given: Any) -> Any:
    if isinstance(given, str | None) and given in ("fixed", "poisson", None):
        return {"poisson": True} if given == "poisson" else {}
    if isinstance(given, Mapping) and list(given) == ["poisson"]:
        if not 0 < (mean := number(given["poisson"])) <= MOST_BIDDERS:
            raise ValueError(f"a Poisson mean is above 0 and up to {MOST_BIDDERS:,}, not {mean:g}.")
        return {"poisson": True, "mean": mean}
    if isinstance(given, Turnout) or (
        isinstance(given, Mapping) and list(given) in (["binomial"], ["counts"])
    ):
        return given
    raise ValueError(
        "write fixed, poisson (n is its mean), {poisson: 3.5}, {binomial: 0.8} or "
        f"{{counts: {{2: 0.4, 6: 0.6}}}}, not {given!r}."
    )


def _plain_turnout(turnout: Turnout) -> Any:
    if turnout.mean:
        return {"poisson": turnout.mean}
    return "poisson" if turnout.poisson else turnout.model_dump(exclude_none=True) or "fixed"


def _check_factor(factor: Distribution) -> Distribution:
    if factor.normal and factor.normal[0] < _SDS_ABOVE_ZERO * factor.normal[1]:
        raise ValueError(
            f"a normal factor of {list(factor.normal)} can be negative. Use lognormal."
        )
    if factor.point == 0:
        raise ValueError("a factor of 0 leaves nothing to sell. Use one above 0.")
    return factor


def _count(given: Any) -> Any:
    if str(given) != REST and whole(given) < 0:
        raise ValueError(f"give a number of bidders from 0 up, or rest, not {given!r}.")
    return REST if str(given) == REST else whole(given)


class GroupSettings(Section):
    count: Annotated[Literal["rest"] | int, PlainValidator(_count)]
    mixture: Annotated[Mixture, WrapValidator(_or_object)]

    @property
    def size(self) -> int | None:
        return None if isinstance(self.count, str) else self.count


class Entry(Section):
    """What taking part costs a bidder, who pays before learning their value unless `informed`."""

    cost: Annotated[Number, Field(ge=0)]
    informed: bool = False


class Model(Section):
    epsilon: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    low: Mode = Shape()
    high: Mode = Shape()
    seller_value: Annotated[Number, Field(ge=0)] = 0.0
    mixture: Mixture | None = None
    turnout: Annotated[
        Turnout, BeforeValidator(_named_turnout), PlainSerializer(_plain_turnout)
    ] = Turnout()
    common: Annotated[
        Annotated[Distribution, AfterValidator(_check_factor), WrapValidator(_or_object)] | None,
        NONE_AS_A_WORD,
    ] = None
    known_high: Annotated[Whole, Field(ge=0)] = 0
    groups: Annotated[dict[str, GroupSettings], Field(min_length=1)] | None = None
    entry: Annotated[Entry | None, NONE_AS_A_WORD] = None
    risk_aversion: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    lowest_wins: bool = False  # if so the distributions are of costs, as is `seller_value`

    @property
    def has_modes(self) -> bool:
        return not (self.mixture or self.groups)

    def check_bidders(self, n: int) -> None:
        """What can be said only once n is known. Messages start with the key."""
        sure = self.known_high + sum(group.size or 0 for group in (self.groups or {}).values())
        if (mean := self.turnout.mean) and not sure <= mean <= n:
            raise ValueError(
                f"turnout: the Poisson mean, {mean:g}, must lie from the {sure} bidders who always "
                f"come up to n = {n}. {'Raise n' if mean > n else 'Raise it'}."
            )
        if self.known_high > n:
            raise ValueError(f"known_high: {self.known_high} is more than n = {n}. Lower it.")
        if self.entry and n > MOST_POTENTIAL_ENTRANTS:
            raise ValueError(
                f"entry: it is solved for up to {MOST_POTENTIAL_ENTRANTS:,} who might enter, and "
                f"n is {n:,}. Lower n."
            )
        if not self.groups:
            return
        counts = [group.size for group in self.groups.values()]
        if (numbered := sum(filter(None, counts))) > n:
            raise ValueError(
                f"groups: they hold {numbered} bidders, which is more than n = {n}. Raise n."
            )
        if None not in counts and numbered < n:
            raise ValueError(
                f"groups: they hold {numbered} of the n = {n} bidders. Give one `count: rest`."
            )
        if None not in counts and not self.turnout.is_fixed:
            raise ValueError(
                "turnout: groups with a number always come, so nothing is left to vary. "
                "Give one group `count: rest`."
            )

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        if self.groups and self.mixture:
            raise ValueError("give either groups or a mixture, not both.")
        if sum(group.size is None for group in (self.groups or {}).values()) > 1:
            raise ValueError("only one of the groups can have `count: rest`. Number the others.")
        return self

    @model_validator(mode="after")
    def _check_features(self) -> Self:
        if self.lowest_wins and "seller_value" not in self.model_fields_set:
            raise ValueError("lowest_wins needs seller_value: what going without costs. Give it.")
        present = {
            "groups": self.groups,
            "known_high": self.known_high,
            "common": self.common is not None,
            "entry": self.entry,
            "informed entry": self.entry and self.entry.cost and self.entry.informed,
            "risk_aversion": self.risk_aversion,
            "lowest_wins": self.lowest_wins,
        }
        check_combination({name for name, is_present in present.items() if is_present})
        return self


def check_direction(changes: Iterable[Mapping[str, Any]]) -> None:
    """`changes` are those of `robustness.models`."""
    for place, keys in enumerate(changes):
        if "lowest_wins" in keys:
            raise InputError(
                f"robustness.models[{place}].lowest_wins: a sale and a purchase cannot be variants "
                "of each other. Set it in the model alone."
            )


def overridden(model: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The model's keys with some replaced. New values replace the old ones in any form."""
    replaced = []
    if any(changes.get(key) for key in VALUE_KEYS):
        replaced = [*MODE_KEYS, *VALUE_KEYS, *["known_high"] * ("groups" in changes)]
    return {key: value for key, value in model.items() if key not in replaced} | dict(changes)
