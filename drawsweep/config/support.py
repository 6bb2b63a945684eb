"""Which engine serves each auction in each kind of market, and which features cannot be combined.

The sweep, the Python functions and the estimate of run time read these tables, and a test holds the
manual to them.
"""

from collections.abc import Collection
from typing import Literal, NamedTuple

from drawsweep.errors import InputError

Engine = Literal["exact", "exact as assumed", "simulated", "refused"]


class Engines(NamedTuple):
    """For one auction. Turnout, a common factor and uninformed entry change nothing here.

    "Exact as assumed" holds for revenue alone, on the base, and with no common factor.
    """

    alike: Engine = "simulated"
    informed_entry: Engine = "simulated"
    two_groups: Engine = "simulated"
    more_groups: Engine = "simulated"


# An auction that is not here is simulated in every market.
ENGINES = {
    "second_price": Engines("exact", "exact", "exact", "exact"),
    "reserve": Engines("exact", "exact", "exact", "exact"),
    "myerson": Engines("exact", "exact", "exact as assumed", "exact as assumed"),
    "draw": Engines("exact", "exact", "simulated", "simulated"),
    "bin_tac": Engines("exact", "exact", "simulated", "simulated"),
    "posted_price": Engines("exact", "exact", "exact", "exact"),
    "first_price": Engines("exact", "exact", "exact", "refused"),
    "ironed": Engines("exact", "exact", "exact", "exact"),
    "myerson_refit": Engines("exact", "exact", "exact", "exact"),
}


class Refusal(NamedTuple):
    features: tuple[str, ...]  # by their keys, among which may be a built-in auction's
    why: str
    remedy: str = "Remove one of them"


_OWN_RATES = "the bidders are not alike, and would each enter at their own rate"

REFUSALS = (
    Refusal(
        ("known_high", "groups"), "it does not say whose they are", "Make those bidders a group"
    ),
    Refusal(("entry", "groups"), _OWN_RATES),
    Refusal(("entry", "known_high"), _OWN_RATES),
    Refusal(
        ("entry", "risk_aversion"),
        "the bidders are risk-averse, and their utility says nothing of a loss such as the cost",
    ),
    Refusal(
        ("engine: monte_carlo", "informed entry"),
        "each cell has bidders of its own, and so cannot share its draws",
        "Use the exact engine, which still simulates a rule of your own",
    ),
    Refusal(
        ("informed entry", "lowest_wins", "common"),
        "the cutoff is not solved for costs that a factor multiplies",
    ),
    Refusal(
        ("cheats", "lowest_wins", "common"),
        "cheats can ask any amount, and seller_value does not bound costs that a factor multiplies",
    ),
)


def refusal_of(features: Collection[str]) -> Refusal | None:
    return next((each for each in REFUSALS if all(key in features for key in each.features)), None)


def check_combination(features: Collection[str]) -> None:
    if refusal := refusal_of(features):
        first, *others = refusal.features
        raise InputError(
            f"{first} cannot be combined with {' and '.join(others)}, since {refusal.why}. "
            f"{refusal.remedy}."
        )
