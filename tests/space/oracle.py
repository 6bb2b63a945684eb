"""What a rule earns, found by playing sales through it. This shares no code with the engines.

Where every distribution is point masses, each possible sale is decided by the rule's `outcome`,
and the answer is exact. Otherwise sales are sampled, and decided in bulk by `prices` and
`chances`, which `test_rules.py` holds to `outcome`. Bidders' strategies come from the public
`among` and `bid_function`.

A tender is played as a sale in which each amount x stands as PIVOT − x.
"""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement, pairwise, product
from math import factorial, prod
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import isotonic_regression

import drawsweep as ds
from tests.space.markets import (
    OwnCeiling,
    OwnReserve,
    Part,
    components,
    is_discrete,
    mean,
    moved,
    point,
    quietly,
    restated,
)

PIVOT = 500
NEGLIGIBLE = 1e-13  # a chance
SAMPLES = 16  # independent ones, whose spread gives the error
SALES_IN_A_SAMPLE = 2048
FALSE_ALARM = 1e-6  # the chance that a sampled figure is further out than its error says


class Figure(NamedTuple):
    value: float
    error: float  # 0 if exact


class Expected(NamedTuple):
    revenue: Figure  # in a tender, the cost
    bidder_surplus: Figure  # after entry costs
    sale_chance: Figure


class Group(NamedTuple):
    """So many bidders who have come to a sale, and the distribution of their private values."""

    count: int
    values: tuple[Part, ...]


def expected(market, rule, entry=1.0):
    """The figures if each bidder enters with the chance `entry`."""
    turnouts = who_comes(market, entry)
    revenue, surplus, sold, _ = sum(
        chance * play(market, rule, groups, chance) for chance, groups in turnouts
    )
    entrants = sum(chance * head_count(groups) for chance, groups in turnouts)
    return Expected(
        figure(market, rule, PIVOT - revenue if market.lowest_wins else revenue),
        figure(market, rule, surplus - market.entry_cost * entrants),
        figure(market, rule, sold, greatest=1),
    )


def entrants_payoff(market, rule, entry, value=None):
    """What one who enters expects before the cost, knowing their private `value` if it is given."""
    if value is not None and isinstance(rule, ds.FirstPrice):
        rule = ds.Reserve(rule.v_star)  # the same payoff to each value, among neutral bidders
    alone = [(1.0, (Group(1, market.values),))]
    turnouts = who_comes(market, entry) if entry > 0 else alone
    # An entrant is more likely to be in a crowded sale, in proportion to the crowd.
    entrants = sum(chance * head_count(groups) for chance, groups in turnouts)
    payoff = 0
    for chance, groups in turnouts:
        if count := head_count(groups):
            share = chance * count / entrants
            _, surplus, _, first_bidders = play(market, rule, groups, share, value)
            payoff += share * (surplus / count if value is None else first_bidders)
    return figure(market, rule, payoff)


def figure(market, rule, by_sample, greatest=None):
    if is_enumerated(market, rule):
        return Figure(by_sample.mean(), 0.0)
    spread = stats.t.isf(FALSE_ALARM / 2, SAMPLES - 1) * by_sample.std(ddof=1) / np.sqrt(SAMPLES)
    # Samples of a step function can all agree, and yet each be out by a sale.
    grain = (greatest or market.greatest_amount) / SALES_IN_A_SAMPLE / 4
    return Figure(by_sample.mean(), spread + grain)


def is_enumerated(market, rule):
    """Under first price, bidders on a point mass bid at random."""
    return market.is_discrete and not isinstance(rule, ds.FirstPrice)


def can_play(market, rule):
    """Strategies are solved for each value of the factor, so there must be few of those."""
    return is_discrete(market.common) or not isinstance(rule, ds.FirstPrice | ds.BinTac)


# Who comes


def who_comes(market, entry=1.0):
    """Each turnout, as its chance and its groups."""
    certain = ()
    if market.known_high:
        keen = market.values[0 if market.lowest_wins else -1]
        certain = (Group(market.known_high, (keen._replace(weight=1.0),)),)
    if market.dealers:
        certain = (Group(market.dealers, market.dealer_values),)
    values = keenest(market, entry) if market.informed else market.values

    chances = Counter()
    for might_enter, chance in others_who_might_come(market, head_count(certain)).items():
        for count, enter in enumerate(stats.binom.pmf(range(might_enter + 1), might_enter, entry)):
            chances[count] += chance * enter
    return [
        (chance, (*certain, Group(count, values)) if count else certain)
        for count, chance in chances.items()
        if chance > NEGLIGIBLE
    ]


def others_who_might_come(market, certain):
    """The chance of each number of bidders, beyond the `certain` ones who always come."""
    others = market.n - certain
    match market.turnout:
        case "fixed":
            return {others: 1.0}
        case {"binomial": chance}:
            return dict(enumerate(stats.binom.pmf(range(others + 1), others, chance)))
        case {"counts": counts}:
            return {total - certain: chance for total, chance in counts.items()}
        case {"poisson": total}:
            return dict(enumerate(stats.poisson.pmf(range(25), total - certain)))
        case "poisson":
            return dict(enumerate(stats.poisson.pmf(range(25), others)))


def head_count(groups):
    return sum(group.count for group in groups)


def in_order(parts):
    """The same distribution as pieces that do not overlap, from the lowest up."""
    ends = sorted({end for part in parts for end in (part.low, part.high)})
    pieces = []
    for end in ends:
        pieces.append(point(end, sum(p.weight for p in parts if p.low == p.high == end)))
    for low, high in pairwise(ends):
        density = sum(p.weight / (p.high - p.low) for p in parts if p.low <= low < high <= p.high)
        pieces.append(Part(density * (high - low), low, high))
    return sorted((piece for piece in pieces if piece.weight), key=lambda piece: piece.middle)


def keenest(market, share):
    """The values of that share of bidders who most want to win, from the keenest down."""
    pieces = in_order(market.values) if market.lowest_wins else in_order(market.values)[::-1]
    kept, left = [], share
    for weight, low, high in pieces:
        taken = min(weight, left)
        left -= taken
        width = (high - low) * taken / weight
        if taken > 1e-9 * share:  # less is the rounding of a share that ends between two pieces
            span = (low, low + width) if market.lowest_wins else (high - width, high)
            kept.append(Part(taken / share, *span))
    return tuple(kept)


def values_at_the_cutoff(market, entry):
    """The least keen value that enters and the keenest that stays out. None if there is none."""

    def least_keen(share):
        last = keenest(market, share)[-1]
        return last.high if market.lowest_wins else last.low

    enters = least_keen(entry) if entry > 0 else None
    stays_out = least_keen(entry + 1e-8) if entry < 1 - 1e-8 else None
    return enters, stays_out


# The sales


def every_sale(groups):
    """Each possible row of private values, and its chance. Alike bidders' order is ignored."""
    by_group = []
    for count, values in groups:
        rows = []
        for drawn in combinations_with_replacement(in_order(values), count):
            orders = factorial(count) / prod(map(factorial, Counter(drawn).values()))
            rows.append(([part.low for part in drawn], orders * prod(p.weight for p in drawn)))
        by_group.append(rows)
    sales = list(product(*by_group))
    private = [[value for row, _ in sale for value in row] for sale in sales]
    return np.array(private, float), np.array([prod(p for _, p in sale) for sale in sales])


@cache
def even_points(dimensions, size):
    """SAMPLES copies of a Sobol net, each shifted at random and so unbiased, one after another."""
    random = np.random.default_rng([dimensions, size])
    net = stats.qmc.Sobol(dimensions, rng=random).random(size)
    return np.concatenate([(net + random.random(dimensions)) % 1 for _ in range(SAMPLES)])


def quantiles(parts, levels):
    """The values at these levels, and how far each level is through its piece."""
    weights, lows, highs = np.transpose(in_order(parts))
    starts = np.cumsum(weights) - weights
    piece = np.searchsorted(starts, levels, side="right") - 1
    through = np.minimum((levels - starts[piece]) / weights[piece], 1)
    return lows[piece] + through * (highs - lows)[piece], through


def play(market, rule, groups, importance, first_value=None):
    """In each sample: the mean revenue, surplus, chance of a sale, and first bidder's gain.

    `importance` is the chance of this turnout, which sets how many sales are sampled. With
    `first_value`, one bidder has that private value, which the others do not know.
    """
    going_without = as_in_a_sale(market, market.seller_value)
    count = head_count(groups)
    if count == 0:
        return np.outer([going_without, 0, 0, 0], np.ones(SAMPLES))
    drawn = groups
    if first_value is not None:
        drawn = (Group(1, (point(first_value),)), Group(count - 1, groups[0].values))

    total = np.zeros((4, SAMPLES))
    for factor in market.common or [point(1)]:
        if is_enumerated(market, rule):
            private, weights = every_sale(drawn)
            values, luck = as_in_a_sale(market, factor.low * private), None
        else:
            size = 2 ** int(np.ceil(np.log2(max(4, SALES_IN_A_SAMPLE * importance))))
            *levels, factor_levels = even_points(count + 1, size).T
            bidders = [group.values for group in drawn for _ in range(group.count)]
            private, luck = np.stack(list(map(quantiles, bidders, levels)), axis=-1)
            factors, _ = quantiles([factor._replace(weight=1.0)], factor_levels)
            values, weights = as_in_a_sale(market, factors[:, None] * private), None

        beliefs = [Group(g.count, seen_with(market, factor.low, g.values)) for g in groups]
        held = as_held(market, rule, beliefs)
        bids = values
        if isinstance(held, ds.FirstPrice):
            bids = first_price_bids(held, beliefs, market.risk_aversion, values, luck)
        # Poisson turnout has a long tail of crowded sales, which are too many for `outcome`.
        prices, chances = decide(held, bids, in_bulk=weights is None or count > 5)

        sold = chances.sum(axis=1)
        gains = chances * (values - prices[:, None])
        by_sale = [sold * prices + (1 - sold) * going_without, gains.sum(axis=1), sold, gains[:, 0]]
        if weights is None:
            total += factor.weight * np.reshape(by_sale, (4, SAMPLES, -1)).mean(axis=2)
        else:
            total += factor.weight * (np.array(by_sale) @ weights)[:, None]
    return total


def decide(rule, bids, in_bulk):
    """Each sale's price, which is 0 if unsold, and each bidder's chance."""
    if in_bulk:
        return np.nan_to_num(rule.prices(bids)), rule.chances(bids)
    outcomes = [rule.outcome(row) for row in bids.tolist()]
    prices = [outcome.price or 0.0 for outcome in outcomes]
    return np.array(prices), np.array([outcome.chances for outcome in outcomes])


def as_in_a_sale(market, amount):
    return PIVOT - amount if market.lowest_wins else amount


def seen_with(market, factor, parts):
    """The distribution of values in a sale whose factor bidders have seen."""
    return moved(parts, lambda private: as_in_a_sale(market, factor * private))


# The rules, and how bidders answer them


def as_held(market, rule, groups):
    """The seller's rule that decides a sale among these bidders."""
    count = head_count(groups)
    if isinstance(rule, OwnReserve | OwnCeiling):
        rule = ds.Reserve(rule.v_star)
    if market.lowest_wins:
        if count == 1 and not has_a_limit(rule):
            rule = ds.Reserve(market.seller_value)  # a lone supplier asks the most that is accepted
        rule = restated(rule, lambda amount: PIVOT - amount)
    if isinstance(rule, ds.BinTac):
        # Unlike bidders share one threshold, as if each rival were picked at random.
        pooled = [
            part._replace(weight=part.weight * group.count / count)
            for group in groups
            for part in group.values
        ]
        return rule.among(ds.mixture(*components(pooled)), count, market.risk_aversion)
    if isinstance(rule, ds.Draw) and market.risk_aversion:
        return clock_form(rule, market.risk_aversion)
    return rule


def has_a_limit(rule):
    if isinstance(rule, ds.Draw):
        return rule.v_star is not None
    return isinstance(rule, ds.Reserve | ds.PostedPrice) or bool(getattr(rule, "v_star", 0))


@cache
def clock_form(draw, risk_aversion):
    """Only `compare` makes one. `test_rules.py` holds it to the bidders' utility."""
    least = {"k": [1], "c": [1], "v_star": [1], "simulations": 100}
    table = quietly(
        ds.compare, [1, 2], 6, auctions={"it": draw}, risk_aversion=risk_aversion, **least
    )
    return table.rule["it"]


def first_price_bids(rule, groups, risk_aversion, values, luck):
    """`luck` places a bidder within the range over which a point mass bids."""
    bids, start = np.empty_like(values), 0
    for place, group in enumerate(groups):
        rivals = {}
        if len(groups) == 2:
            other = groups[1 - place]
            rivals = {"others": components(other.values), "n_others": other.count}
        bid = rule.bid_function(
            components(group.values), group.count, risk_aversion=risk_aversion, **rivals
        )
        theirs = slice(start, start + group.count)
        bids[:, theirs] = bid(values[:, theirs], quantile=luck[:, theirs])
        start += group.count
    # A tie at the lowest bid goes to the bidder who would gain more by bidding a shade higher.
    return bids + 1e-9 * (values - bids)


# The ceiling, and the variants


def optimal_revenue(market):
    """Myerson's theorem, for point masses: the mean of the greatest ironed virtual value."""
    going_without = as_in_a_sale(market, market.seller_value)
    revenue = 0.0
    for (chance, groups), factor in product(who_comes(market), market.common or [point(1)]):
        virtual = [
            Group(group.count, virtual_values(seen_with(market, factor.low, group.values)))
            for group in groups
        ]
        rows, weights = every_sale(virtual)
        revenue += chance * factor.weight * weights @ rows.max(axis=1, initial=going_without)
    return as_in_a_sale(market, revenue)


def virtual_values(parts):
    weights, values, _ = np.transpose(in_order(parts))
    higher = 1 - np.cumsum(weights)
    virtual = values - np.diff(values, append=values[-1]) * higher / weights
    ironed = isotonic_regression(virtual, weights=weights).x
    return tuple(point(value, weight) for value, weight in zip(ironed, weights, strict=True))


def with_split(market, part, splits):
    """The low mode, or a tender's dear mode, is squeezed into one part of its interval."""

    def squeezed(mode):
        start = 0 if mode.low == mode.high else mode.low
        offset = start + (part - 1) * (mode.high - start) / splits
        return moved([mode], lambda value: offset + (value - start) / splits)[0]

    return with_mode(market, squeezed, keen=False)


def with_shift(market, shift):
    """The high mode, or a tender's cheap mode, is moved. It must stay above 0."""
    return with_mode(market, lambda mode: moved([mode], lambda value: value + shift)[0], keen=True)


def with_np_factor(market, factor):
    """Among alike bidders, the keen mode's chance is multiplied at the other end's expense."""
    gained = market.values[0 if market.lowest_wins else -1].weight * (factor - 1)
    market = with_mode(market, lambda mode: mode._replace(weight=mode.weight + gained), keen=True)
    return with_mode(market, lambda mode: mode._replace(weight=mode.weight - gained), keen=False)


def with_mode(market, change, keen):
    """Change the mode at one end, in the group whose mean is at that end."""
    is_highest = keen != market.lowest_wins
    keys = ["values", "dealer_values"] if market.dealers else ["values"]
    key = (max if is_highest else min)(keys, key=lambda key: mean(getattr(market, key)))
    parts = list(getattr(market, key))
    place = -1 if is_highest else 0
    parts[place] = change(parts[place])
    return replace(market, **{key: tuple(parts)})
