"""Markets as plain data, seeded random ones over every feature, and how to ask about them.

Amounts are multiples of 5 and factors are multiples of ½. Floats hold those exactly, so prices,
thresholds and point masses often coincide, and no tie is an accident of rounding.
"""

import os
import warnings
from dataclasses import dataclass, replace
from random import Random
from typing import NamedTuple

import numpy as np

import drawsweep as ds

TOP = 100  # no private value or cost is higher
SIMULATIONS = 20_000
EXACT = 1e-9  # the engine's error among point masses, in money, where amounts are about 100
STANDARD_ERRORS = 5.5  # a false alarm has a chance of 4e-8


def seeds(usual):
    """DRAWSWEEP_RANDOM_MARKETS=500 gives every test at least that many markets."""
    return range(max(usual, int(os.environ.get("DRAWSWEEP_RANDOM_MARKETS", 0))))


class Part(NamedTuple):
    """One component of a distribution: uniform on [low, high], or a point mass if they meet."""

    weight: float
    low: float
    high: float

    @property
    def middle(self):
        return (self.low + self.high) / 2


def point(value, weight=1.0):
    return Part(weight, value, value)


def is_discrete(parts):
    return all(part.low == part.high for part in parts)


def mean(parts):
    return sum(part.weight * part.middle for part in parts)


def moved(parts, change):
    """The distribution of change(x), for a change that is a straight line."""
    return tuple(
        Part(part.weight, *sorted([change(part.low), change(part.high)])) for part in parts
    )


def components(parts):
    """As a config or `ds.mixture` takes them."""
    return [
        {"weight": weight, "point": low}
        if low == high
        else {"weight": weight, "uniform": [low, high]}
        for weight, low, high in parts
    ]


@dataclass(frozen=True)
class Market:
    values: tuple[Part, ...]  # by rising mean. In a tender they are costs
    n: int
    turnout: str | dict = "fixed"
    common: tuple[Part, ...] = ()  # equally likely points, or one uniform part
    known_high: int = 0
    dealers: int = 0  # a group of so many, unlike the rest
    dealer_values: tuple[Part, ...] = ()
    seller_value: float = 0
    entry_cost: float = 0
    informed: bool = False
    risk_aversion: float = 0
    lowest_wins: bool = False

    @property
    def is_alike(self):
        return not (self.known_high or self.dealers)

    @property
    def is_discrete(self):
        return is_discrete(self.values + self.dealer_values + self.common)

    @property
    def greatest_amount(self):
        """No value, price or payoff in this market is higher."""
        top = max(TOP, *(part.high for part in self.values + self.dealer_values))
        return max(self.seller_value, top * max([1, *(part.high for part in self.common)]))

    def options(self):
        """The keywords of `ds.compare` that describe this market."""
        options = {"values": ds.mixture(*components(self.values)), "n": self.n}
        if self.turnout != "fixed":
            options["turnout"] = self.turnout
        if self.common and is_discrete(self.common):
            options["common"] = np.array([part.low for part in self.common])
        elif self.common:
            options["common"] = {"uniform": [self.common[0].low, self.common[0].high]}
        if self.dealers:
            dealers = {"count": self.dealers, "mixture": components(self.dealer_values)}
            options["groups"] = {"dealers": dealers}
        if self.entry_cost:
            options["entry"] = {"cost": self.entry_cost, "informed": self.informed}
        for key in ("known_high", "seller_value", "risk_aversion", "lowest_wins"):
            if getattr(self, key):
                options[key] = getattr(self, key)
        return options


@dataclass(frozen=True)
class OwnReserve:
    """A user's rule, which drawsweep must simulate. It is second price with a reserve."""

    v_star: float

    def prices(self, ranked):
        second = ranked[:, 1] if ranked.shape[1] > 1 else self.v_star
        return np.where(ranked[:, 0] >= self.v_star, np.maximum(second, self.v_star), np.nan)


@dataclass(frozen=True)
class OwnCeiling:
    """The same for a buyer."""

    v_star: float

    def prices(self, ranked):
        second = ranked[:, 1] if ranked.shape[1] > 1 else self.v_star
        return np.where(ranked[:, 0] <= self.v_star, np.minimum(second, self.v_star), np.nan)


def restated(rule, change):
    """The rule with each amount of money changed, for a change that is a straight line."""
    match rule:
        case ds.SecondPrice():
            return rule
        case ds.Reserve() | OwnReserve() | OwnCeiling():
            return type(rule)(change(rule.v_star))
        case ds.PostedPrice():
            return ds.PostedPrice(change(rule.price))
        case ds.FirstPrice():  # here and in BIN-TAC, 0 means that there is no reserve
            return ds.FirstPrice(change(rule.v_star) if rule.v_star else 0)
        case ds.BinTac():
            return ds.BinTac(rule.d, change(rule.price), change(rule.v_star) if rule.v_star else 0)
        case ds.Draw():
            # The fixed price is c + m·y, and y moves with the other amounts.
            c = change(rule.c) - rule.c_multiple * change(0)
            v_star = None if rule.v_star is None else change(rule.v_star)
            return ds.Draw(rule.k, c, rule.c_multiple, v_star)
        case ds.Ironed():
            low, high = sorted([change(rule.low), change(rule.high)])
            return ds.Ironed(low, high, change(rule.v_star) if rule.v_star else 0)
        case ds.Myerson():
            lotteries = tuple((change(low), change(high)) for low, high in rule.lotteries)
            return ds.Myerson(change(rule.reserve), lotteries)
    raise TypeError(rule)


def random_values(random, mixed):
    """Two or three point masses, or point masses at the ends of uniform parts and inside them."""
    amounts = range(0, TOP + 1, 10)
    if mixed:
        low, inside, high = sorted(random.sample(amounts, 3))
        other = tuple(sorted(random.sample(amounts, 2)))
        mass = random.choice([low, inside, high])
        third = random.choice([other, other, (other[0], other[0]), (other[1], other[1])])
        spans = [(low, high), (mass, mass), third][: random.choice([2, 3])]
    else:
        spans = [(amount, amount) for amount in random.sample(amounts, random.choice([2, 3, 3]))]
    spans.sort(key=sum)
    if len({sum(span) for span in spans}) < len(spans):  # then no component is the low one
        return random_values(random, mixed)
    weights = [random.choice(choices) for choices in ([4, 7, 13], [1, 2, 3], [1, 2])[: len(spans)]]
    if random.random() < 0.4:
        weights.reverse()
    shares = [weight / sum(weights) for weight in weights]
    return tuple(Part(share, *span) for share, span in zip(shares, spans, strict=True))


def random_turnout(random, n, certain):
    """`certain` bidders always come, and the totals of `counts` include them."""
    fewest = random.choice([certain, certain, max(certain, 1)])
    counts = {fewest: 0.25, n: 0.75}
    if n - fewest > 1:
        counts = {fewest: 0.25, random.randrange(fewest + 1, n): 0.25, n: 0.5}
    poisson = "poisson" if n == 2 else {"poisson": certain + 0.75}
    return random.choice([{"binomial": 0.6}, {"counts": counts}, poisson])


def random_market(seed, mixed=False, **fixed):
    """A market that drawsweep should accept. `fixed` sets `lowest_wins` or `common`."""
    random = Random(f"market {seed} {mixed}")
    n = random.choice([2, 3, 3, 4, 4, 5])
    # A continuous factor on discrete values is a mixed market too.
    only_the_factor = mixed and "common" not in fixed and random.random() < 0.15
    keys = {"values": random_values(random, mixed and not only_the_factor), "n": n}

    bidders = random.choice(["alike", "alike", "entry", "informed", "known_high", "groups"])
    certain = random.randint(1, min(2, n - 1)) if bidders in ("known_high", "groups") else 0
    if bidders == "known_high":
        keys["known_high"] = certain
    if bidders == "groups":
        keys |= {"dealers": certain, "dealer_values": random_values(random, mixed)}
    if bidders in ("entry", "informed"):
        keys |= {"entry_cost": random.choice([1.1, 3.7, 9.3]), "informed": bidders == "informed"}
    elif random.random() < 0.4:
        keys["risk_aversion"] = random.choice([0.25, 0.5])

    if random.random() < 0.45:
        keys["turnout"] = random_turnout(random, n, certain)
    if only_the_factor or (mixed and random.random() < 0.15):
        keys["common"] = (Part(1.0, random.choice([0.5, 1]), random.choice([1.5, 2])),)
    elif random.random() < 0.25:
        factors = sorted(random.sample([0.5, 1, 1.5, 2], 2))
        keys["common"] = tuple(point(factor, 0.5) for factor in factors)

    keys["lowest_wins"] = random.random() < 0.3
    market = Market(**keys | fixed)
    if market.lowest_wins and market.common and market.informed:
        market = replace(market, informed=False)  # those three are refused together
    on_a_mass = random.choice(market.values).high
    if market.lowest_wins:
        return replace(market, seller_value=random.choice([on_a_mass or 50, 60, TOP, 150]))
    return replace(market, seller_value=random.choice([0, 0, 15, on_a_mass]))


def telling_prices(market):
    """The point masses and the ends of supports, also as a discrete factor moves them."""
    ends = {end for part in market.values + market.dealer_values for end in (part.low, part.high)}
    factors = {end for part in market.common for end in (part.low, part.high)} or {1}
    prices = {factor * end for factor in factors for end in ends}
    return sorted(price for price in prices if 0 < price <= TOP) or [TOP / 2]


def random_rules(seed, market):
    """One rule of each kind, by name. In a tender their amounts are the buyer's."""
    random = Random(f"rules {seed}")
    telling = telling_prices(market)

    def price():
        return random.choice(telling) if random.random() < 0.75 else random.randrange(5, TOP, 5)

    def places():
        return random.randint(2, max(2, market.n - 1)) if random.random() < 0.8 else market.n

    # At this c, one value is exactly indifferent when another sets the lottery's price.
    indifferent = (price() + price()) / 2
    low, high = sorted([price(), price()])
    reserve, buy_now = (high, low) if market.lowest_wins else (low, high)
    rules = {
        "a_reserve": ds.Reserve(price()),
        "a_posted_price": ds.PostedPrice(price()),
        "a_first_price": ds.FirstPrice(price()),
        "a_draw": ds.Draw(places(), price()),
        "indifferent_draw": ds.Draw(2, indifferent),
        "draw_with_reserve": ds.Draw(places(), price(), v_star=price()),
        "draw_with_multiple": ds.Draw(places(), price() / 2, 0.5, random.choice([None, price()])),
        "a_bin_tac": ds.BinTac(places(), buy_now, random.choice([0, reserve])),
        "own": (OwnCeiling if market.lowest_wins else OwnReserve)(price()),
    }
    if not market.lowest_wins:  # `ds.Myerson` is a seller's rule
        lotteries = ((low, high),) if low < high else ()
        rules["a_myerson"] = ds.Myerson(random.choice([0, low]), lotteries)
    rules["an_ironed"] = ds.Ironed(low, high, random.choice([0, price()]))
    return rules


def ask(function, market, **options):
    """Call `ds.compare` or `ds.revenue_cube`, with a search of the telling prices alone."""
    prices = telling_prices(market)
    usual = {"c": prices, "v_star": prices, "simulations": SIMULATIONS}
    return quietly(function, **market.options() | usual | options)


def quietly(function, *arguments, **options):
    """So short a search often misses a better rule, and warns. NumPy's warnings remain errors."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return function(*arguments, **options)


def accuracy(market, rule=None):
    """What docs/method.md and docs/first-price.md promise of figures that are not simulated."""
    if isinstance(rule, ds.FirstPrice) and not market.is_alike:
        return 1e-4 * market.greatest_amount
    if not is_discrete(market.common):
        return 1e-6 * market.greatest_amount
    return EXACT


def noise(standard_error, greatest):
    """The second term is for sales so rare that a simulation may see none."""
    return STANDARD_ERRORS * standard_error + 15 * greatest / SIMULATIONS
