"""A study in plain words, for a reader who has not seen its config."""

import inspect
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import DRAW, MYERSON, RESERVE, SECOND_PRICE, TUNED_MYERSON
from drawsweep.config.grid import Index
from drawsweep.market.market import Market
from drawsweep.market.variants import Variant
from drawsweep.study.plan import Plan
from drawsweep.text import shown


class Wording(NamedTuple):
    """The words in which a sale and a purchase differ."""

    seller: str
    value: str
    revenue: str
    earn: str
    most: str
    more: str
    less: str
    gain: str
    reserve: str
    sale: str


_SELLING = Wording(
    "seller", "value", "revenue", "earn", "most", "more", "less", "gain", "reserve", "sale"
)
_BUYING = Wording(
    "buyer", "cost", "cost", "cost", "least", "less", "more", "saving", "ceiling", "tender"
)

TUNED_LABEL = "Myerson, tuned"
CASES = {
    "original": "As assumed",
    "robustness": "If it differs",
    "fair": "If tuned for that",
}
TUNINGS = {
    "base": "the market as assumed",
    "average": "the variants' average",
    "worst": "the worst variant",
}
MEASURES = {
    "sale_chance": "Chance of a sale",
    "highest_wins": "Highest value wins",
    "bidder_surplus": "Bidders' surplus",
    "price_sd": "Price's standard deviation",
}
_BUYERS_COLUMNS = {
    "sale_chance": "Chance of an award",
    "highest_wins": "Lowest cost wins",
    "revenue": "Cost",
    "base_cost": "Extra cost as assumed",
}
_COLUMNS = MEASURES | {
    TUNED_MYERSON: TUNED_LABEL,
    "auction": "Auction",
    "revenue": "Revenue",
    "table": "Market",
    "mean": "Mean",
    "least": "Least",
    "greatest": "Greatest",
    "tuning": "Parameters chosen for",
    "variant": "No.",
    "change": "Variant",
    "base_cost": "Given up as assumed",
    "average_regret": "Average regret",
    "greatest_regret": "Greatest regret",
    "simulated": "Simulated afresh",
    "entry": "Chance of entering",
    "leads": "Scenarios in which it leads",
    "median": "Median",
    "false_names": "False names",
    "ring": "A ring",
    "z": "Gap, in standard errors",
}
_RULES = {
    SECOND_PRICE: "The top bidder wins, and pays the second bid.",
    RESERVE: "Second price, but nothing is sold below a reserve price v*.",
    MYERSON: "The textbook's optimal auction, designed for the values as assumed.",
    DRAW: "The top k bidders may buy at a fixed price c. If none will, one of them wins by lot "
    "and pays the next bid down.",
}
_BUYERS_RULES = {
    SECOND_PRICE: "The lowest bidder wins, and is paid the second-lowest bid.",
    RESERVE: "Second price, but nothing is bought above a ceiling v*.",
    MYERSON: "The textbook's optimal auction, designed for the costs as assumed.",
    DRAW: "The k lowest bidders may take the contract at a fixed price c. If none will, one of "
    "them wins by lot and is paid the next bid up.",
    "bin_tac": "Bidders may take the contract at once at a posted price. If none does, one of the "
    "d lowest wins by lot and is paid the next bid up.",
    "posted_price": "One of those who would supply at the price wins by lot, and is paid it.",
    "first_price": "The lowest bid wins and is paid, if it is within the ceiling v*.",
    "ironed": "Second price with a ceiling v*, in which all bids from over low to high count as "
    "equal and draw lots.",
}
_MODE_AXES = {
    "np": "Expected high bidders, np",
    "a": "Top of the low values, a",
    "b": "Bottom of the high values, b",
}


def wording(plan: Plan) -> Wording:
    return _BUYING if plan.config.lowest_wins else _SELLING


def label(alternative: Alternative) -> str:
    return "Best possible" if alternative.is_ceiling else alternative.label


def markets(plan: Plan) -> list[Market]:
    """The base and each variant with a model of its own, at both ends of the grid."""
    return [market for index in plan.spread(2) for market in plan.scenario(index).models]


def ceiling(plan: Plan) -> str:
    """What `myerson_refit` is in this study."""
    if any(market.risk_aversion for market in markets(plan)):
        return "Myerson's neutral optimum"
    bound = "lower" if plan.config.lowest_wins else "upper"
    return f"the {bound} bound" if plan.config.has_entry else "the best possible"


def short_label(alternative: Alternative, most: int) -> str:
    return (
        alternative.label if len(alternative.label) <= most else shortened(alternative.name, most)
    )


def rule(alternative: Alternative) -> str:
    """Beyond the paper's four, the first paragraph of the rule's docstring."""
    auction = alternative.auction
    if auction.key in (rules := _BUYERS_RULES if alternative.lowest_wins else _RULES):
        return rules[auction.key]
    text = inspect.cleandoc(auction.rule_class.__doc__ or f"{capital(auction.meaning)}.")
    text = " ".join(text.split("\n\n")[0].split())
    return text.replace("`v_star`", "v*").replace("`price`", "the price").replace("`", "")


def parameters(alternative: Alternative) -> dict[str, str]:
    """From each searched parameter's column to its meaning, without the auction's name."""
    return {
        alternative.dimensions[p.name]: re.sub(r"^\S+'s ", "", p.meaning)
        for p in alternative.parameters
    }


def headings(plan: Plan) -> dict[str, str]:
    """For the columns of any table."""
    titles = _COLUMNS | (_BUYERS_COLUMNS if plan.config.lowest_wins else {})
    titles |= {name: name for name in plan.axes}
    for alternative in plan.alternatives:
        titles[alternative.name] = label(alternative)
        titles |= {
            name: f"{alternative.label}: {what}" for name, what in parameters(alternative).items()
        }
    return titles


def axis(plan: Plan, name: str) -> str:
    if name == "n":
        return "Bidders, n"
    if not plan.config.scenarios.has_modes or name not in _MODE_AXES:
        return name
    return _MODE_AXES[name].replace("value", wording(plan).value)


def scenario(plan: Plan, index: Index) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in plan.point(index).items())


def variant(change: Variant) -> str:
    low, high = (
        ("Dear costs", "Cheap costs") if change.lowest_wins else ("Low values", "High values")
    )
    if change.split > 1:
        start, stop = (100 * part / change.split for part in (change.part - 1, change.part))
        return f"{low} at {start:.0f}–{stop:.0f}% of their range"
    if shift := change.high_shift:
        return f"{high} {abs(shift):g} {'higher' if shift > 0 else 'lower'}"
    if change.np_factor != 1:
        return f"{high} {change.np_factor:g} times as likely"
    return capital(change.changes) or "As assumed"


def amount(number: float, digits: int = 6) -> str:
    """Rounded, and never with an exponent."""
    if abs(number) >= 10 ** (digits - 1):
        return f"{number:,.0f}"
    return format(Decimal(f"{number:.{digits}g}"), ",f")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def shortened(text: str, most: int) -> str:
    """Keeps both ends, since long names often differ only at the last."""
    text = shown(text)
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
