"""Names, long names, units and coordinates, so that a store explains itself in a notebook."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from drawsweep.auctions.alternatives import QUANTITIES, Alternative
from drawsweep.auctions.catalogue import BUILT_IN, IRONED, TUNED_MYERSON
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.market.variants import Variant

_MONEY = "value units"
_AXES = {
    "n": ("number of bidders", "1"),
    "np": ("expected number of high-mode bidders", "1"),
    "a": ("top of the low mode", _MONEY),
    "b": ("bottom of the high mode", _MONEY),
}
_COORDINATES = {
    "variant": ("robustness variant; 0 is the base", "1"),
    "variant_label": ("what the variant changes", "1"),
    "split": ("number of equal parts that the low mode's interval is cut into (i)", "1"),
    "part": ("the part that the low mode moves to (j)", "1"),
    "low_start": ("start of the low mode's interval", _MONEY),
    "low_stop": ("end of the low mode's interval", _MONEY),
    "high_shift": ("shift of the high mode", _MONEY),
    "np_factor": ("true np as a multiple of the assumed one", "1"),
    "tuning": ("what the parameters are best for: the base, the variants' average, the worst", "1"),
}
# In procurement, the words that stand for a sale's.
_FOR_A_BUYER = {
    "expected revenue": "expected cost",
    "the reserve's exact gain over no reserve": "the ceiling's exact saving over no ceiling",
    "that gain": "that saving",
    "the low mode's interval": "the dear mode's interval",
    "that the low mode": "that the dear mode",
    "shift of the high mode": "shift of the cheap mode",
    "true np": "true chance of the cheap mode",
}
# Columns that stand beside the grid's axes or the auctions in some table, and a group in stores.
_TAKEN = (
    "auction change base average worst base_cost average_regret greatest_regret revenue scope "
    "simulated se z limit sales agrees sale_chance highest_wins bidder_surplus price_sd receipts"
)

Labelled = dict[str, tuple[tuple[str, ...], Any]]  # from a name to its dimensions and its array
Attributes = dict[str, dict[str, str]]


def attributes(
    alternatives: Iterable[Alternative], axes: Iterable[str], has_modes: bool
) -> Attributes:
    """Of every name that a study's stores and tables may hold. Refuses one that is used twice."""
    meanings, taken = dict(_COORDINATES), {*_TAKEN.split(), *_COORDINATES}

    def claim(key: str, names: dict[str, tuple[str, str]]) -> None:
        for name, meaning in names.items():
            if name.lower() in taken:  # each is a folder, and some disks ignore case
                remedy = (
                    "Give the auction a `name` of its own" if key == "auctions" else "Rename it"
                )
                raise InputError(f"{key}: the results already use the name {name!r}. {remedy}.")
            taken.add(name.lower())
            meanings[name] = meaning

    alternatives = sorted(alternatives, key=lambda alternative: alternative.is_added)
    for alternative in alternatives:
        claim("auctions", _of_auction(alternative))
    taken.discard(TUNED_MYERSON)  # which every auction claims for itself
    claim("auctions", _of_tuned_myerson())
    for name in axes:
        is_usual = name == "n" or (has_modes and name in _AXES)
        claim(f"grid.{name}", {name: _AXES[name] if is_usual else (f"the model's {name}", "1")})
    found = {name: {"long_name": what, "units": units} for name, (what, units) in meanings.items()}
    return (
        {name: _for_a_buyer(x) for name, x in found.items()}
        if alternatives[0].lowest_wins
        else found
    )


def _for_a_buyer(described: dict[str, str]) -> dict[str, str]:
    what = described["long_name"]
    for sellers, buyers in _FOR_A_BUYER.items():
        what = what.replace(sellers, buyers)
    return {"long_name": what, "units": described["units"].replace(_MONEY, "cost units")}


def _of_auction(alternative: Alternative) -> dict[str, tuple[str, str]]:
    name = alternative.name
    tuned = {name: (f"expected revenue of {alternative.auction.meaning}", _MONEY)}
    for parameter in alternative.parameters:
        units = _MONEY if parameter.kind == "price" else "1"
        if (dimension := alternative.dimensions[parameter.name]) == f"{name}_se":
            raise InputError(f"auctions: {dimension!r} is a standard error. Rename the parameter.")
        tuned[dimension] = parameter.meaning, units
    return {
        **tuned,
        **{
            f"tuned_{key}": (f"{what}, for each tuning", unit)
            for key, (what, unit) in tuned.items()
        },
        **{f"{name}_{kind}": (what, "1") for kind, what in alternative.gains.items()},
        **{
            f"{name}_{kind}": (f"{QUANTITIES[kind]} {name}", _MONEY if kind == "surplus" else "1")
            for kind in alternative.quantities
        },
        f"{name}_se": (f"standard error of {name}", _MONEY),
        f"robust_{name}": (f"mean of {name} over the variants", _MONEY),
    }


def _of_tuned_myerson() -> dict[str, tuple[str, str]]:
    what = "expected revenue of the better of the base's Myerson and the best ironed rule"
    parameters = {
        f"{TUNED_MYERSON}_{p.name}": (f"{p.meaning} in that rule; NaN for Myerson's own", _MONEY)
        for p in BUILT_IN[IRONED].parameters
    }
    return {TUNED_MYERSON: (f"{what}, for each tuning", _MONEY), **parameters}


def axis_coordinates(axes: dict[str, Any]) -> Labelled:
    return {name: ((name,), np.array(points)) for name, points in axes.items()}


def parameter_coordinates(alternatives: Iterable[Alternative]) -> Labelled:
    return axis_coordinates({a.dimensions[p]: a.axes[p] for a in alternatives for p in a.axes})


def variant_coordinates(variants: tuple[Variant, ...], base: Market) -> Labelled:
    start, stop = np.array([variant.low_interval(base) for variant in variants]).T
    columns = {
        "variant": np.arange(len(variants)),
        "variant_label": np.array([variant.label for variant in variants], dtype=object),
        "low_start": start,
        "low_stop": stop,
    }
    for name in ("split", "part", "high_shift", "np_factor"):
        columns[name] = np.array([getattr(variant, name) for variant in variants])
    return {name: (("variant",), column) for name, column in columns.items()}
