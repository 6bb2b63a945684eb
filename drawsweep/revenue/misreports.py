"""Searching a rule for a sale in which a bidder gains by a misreport, or by false names.

Each try holds the other bids still and compares expected utilities, so there is no noise to mistake
for a gain. Equal bids share their chances, and a gain must be far larger than rounding.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.auction import Verdict
from drawsweep.auctions.own import RuleError
from drawsweep.auctions.rule import Rule
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales, ranked_sales, sample_sales
from drawsweep.values.table import value_exceeded

BIDS_IN_A_BLOCK = 2**18
Case = tuple[str, Rule, Market]  # a rule in a market, after words that say which

_LEAST_GAIN = 1e-5  # of the sale's top bid: a hundred times single precision
_MULTIPLES = np.array([0, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999, 1.001, 1.01, 1.05, 1.1, 1.25, 2, 10])
_RANDOM_BIDS = 12
_VALUES_IN_A_TRY = 10_000  # before each sale is repeated for every misreport
_RIVALS_SHOWN = 5
_EQUAL_NAMES = (2, 3, 5)
_RARE_VALUES = (0, 2, 1, 2, 3, 2, 3, 2)  # in a sale, in each round of the search for false names
_VALUES_IN_A_ROUND = 25_000
_FEWEST_TRIES = 10_000  # for a search that finds nothing to mean anything
_RAREST_VALUE = 1e-6
_THINNING, _FEWEST_ENTRANTS = 4, 3  # from one turnout that is searched to the next, and on average


class Prospect(NamedTuple):
    """A party's chance of winning, under any of its names, and what it then pays."""

    chance: Floats
    price: Floats

    def expected_utility(self, value: Floats, risk_aversion: float) -> Floats:
        """A gain x is worth x^(1 − ρ), and a loss of x is worth minus that."""
        gain = value - self.price
        if risk_aversion:
            gain = np.sign(gain) * np.abs(gain) ** (1 - risk_aversion)
        return self.chance * gain


def prospects(rule: Rule, bids: Floats, rivals: Sales, group: Integers | None) -> Prospect:
    """`bids` run over the rivals' sales, the deviations to try in each, and the party's names.

    `group` is the party's in each sale, if the bidders are in groups.
    """
    count, tries, names = bids.shape
    chance, price = np.empty((2, count * tries))
    block = max(BIDS_IN_A_BLOCK // (names + rivals.n), 1)
    for start in range(0, count * tries, block):
        rows = np.arange(start, min(start + block, count * tries))
        sale, own = rows // tries, bids[rows // tries, rows % tries]
        groups = None
        if group is not None and rivals.group is not None:
            groups = np.column_stack([*[group[sale]] * names, rivals.group[sale]])
        factor = None if rivals.factor is None else rivals.factor[sale]
        tried = ranked_sales(np.hstack([own, rivals.ranked[sale]]), groups, factor)
        chances, won = rule.chances_in(tried), np.zeros(len(rows))
        for name in range(names):
            # Equal bids of one group are ranked at random, so each has their mean chance.
            is_equal = tried.ranked == own[:, name, None]
            if groups is not None:
                is_equal &= tried.group == groups[:, :1]
            won += np.einsum("ij,ij->i", chances, is_equal) / np.count_nonzero(is_equal, axis=1)
        chance[rows], price[rows] = won, np.nan_to_num(rule.prices_in(tried))
    return Prospect(chance.reshape(count, tries), price.reshape(count, tries))


class _Gain(NamedTuple):
    share: float  # of the top bid
    story: str


class _Bidder:
    """The one who deviates in each of some sales, and the amounts that they try."""

    def __init__(
        self, market: Market, sales: Sales, rank: Integers, rng: np.random.Generator
    ) -> None:
        self.market = market
        is_own = np.arange(sales.n) == rank[:, None]
        others = len(sales), sales.n - 1
        self.value, self.risk_aversion = sales.ranked[is_own][:, None], market.risk_aversion
        self.group = None if sales.group is None else sales.group[is_own]
        self.rivals = Sales(
            sales.ranked[~is_own].reshape(others),
            None if sales.group is None else sales.group[~is_own].reshape(others),
            sales.factor,
        )
        top, highest = sales.ranked[:, :1], market.span[1]
        self.scale = np.maximum(top, 1e-3 * highest)
        near = self.value
        if sales.n > 1:
            places = np.unique([0, 1, 2, rank[0] - 1, rank[0]]).clip(0, sales.n - 2)
            near = self.rivals.ranked[:, places]
        anywhere = rng.random((len(sales), _RANDOM_BIDS)) * 1.2 * np.maximum(top, highest)
        self.amounts = np.hstack(
            [self.value, self.value * _MULTIPLES, near * 0.9999, near * 1.0001, anywhere]
        )
        if market.lowest_wins:  # no supplier bids below 0
            self.amounts = np.minimum(self.amounts, market.origin)

    def listed(self, bids: Any) -> str:
        """As the bidders would write them, which in procurement is as costs."""
        return ", ".join(f"{bid:.6g}" for bid in np.ravel(self.market.real(bids)))

    def with_one_name(self, rule: Rule) -> Prospect:
        """For each amount, the sincere one first, and last for staying away."""
        found = prospects(rule, self.amounts[..., None], self.rivals, self.group)
        return Prospect(*(np.pad(each, ((0, 0), (0, 1))) for each in found))

    def best_gain(self, before: Prospect, after: Prospect) -> tuple[float, int, int]:
        """The most that one of `after` gains on `before`, with the places of its sale and itself.

        The gain is in money, for which rounding has a known size. Certainty equivalents rank as
        expected utilities do, and are scaled so that they do not vanish as ρ nears 1.
        """
        likelier = np.maximum(np.maximum(before.chance, after.chance), 1e-300)
        power = self.risk_aversion / (1 - self.risk_aversion)
        old, new = (
            (chance / likelier) ** power * chance * (self.value - price)
            for chance, price in (before, after)
        )
        shares = (new - old) / self.scale
        sale, place = divmod(int(shares.argmax()), shares.shape[1])
        return shares[sale, place], sale, place

    def story(self, sale: int, place: int, *ways: tuple[str, Prospect]) -> str:
        """What the first of two ways to bid expects, and what the second does at this place."""
        rivals = self.rivals.ranked[sale]
        worse, value = ("higher", "cost") if self.market.lowest_wins else ("lower", "value")
        more = f" and {len(rivals) - _RIVALS_SHOWN} {worse}" * (len(rivals) > _RIVALS_SHOWN)
        against = f"against bids of {self.listed(rivals[:_RIVALS_SHOWN])}{more}"
        old, new = (way.expected_utility(self.value, self.risk_aversion)[sale] for _, way in ways)
        return (
            f"With a {value} of {self.listed(self.value[sale])} "
            f"{against if len(rivals) else 'and no rival'}, {ways[0][0]} expects a "
            f"{'utility' if self.risk_aversion else 'profit'} of {old[0]:z.4g}, "
            f"and {ways[1][0]} expects {new[place]:z.4g}."
        )


def search_for_lies(cases: Iterable[Case], seed: int) -> Verdict:
    """Whether no bidder gains by bidding another amount than their value, or by staying away."""
    rng, tries = np.random.default_rng(seed), 0
    for where, rule, market in _with_entrants(cases):
        lies = []
        for sales in sample_sales(market, rng, min(max(_VALUES_IN_A_TRY // market.n, 2), 600)):
            for rank in {0, 1, 2, 3, sales.n - 1, *rng.integers(sales.n + 1, size=3).tolist()}:
                if 0 <= rank < sales.n:
                    bidder = _Bidder(market, sales, np.full(len(sales), rank), rng)
                    lies.append(_best_lie(rule, bidder))
                    tries += bidder.amounts.size
        if (best := max(lies, key=lambda lie: lie.share, default=None)) and _counts(best):
            return Verdict(False, f"Lying pays{where}. {best.story}")
    return Verdict(True, f"No profitable lie was found in {tries:,} tries, which is no proof.")


def search_for_false_names(cases: Iterable[Case], seed: int) -> Verdict:
    """Whether no bidder gains more under several names than the best that they find under one."""
    rng, tries, is_proved = np.random.default_rng([seed, 6]), 0, True
    for where, rule, market in _with_entrants(cases):
        if rule.is_false_name_proof:
            continue
        is_proved = False
        for bidder in _leading_bidders(market, rng):
            try:
                gains = list(_gains_by_names(rule, bidder))
            except RuleError as fault:
                return Verdict(None, f"Further bids could not be tried. {fault}")
            if _counts(best := max(gains, key=lambda gain: gain.share)):
                return Verdict(False, f"False names pay{where}. {best.story}")
            tries += len(gains) * bidder.amounts.size
    if is_proved:
        return Verdict(True, "The best bid wins outright, and further bids cannot help it.")
    if tries < _FEWEST_TRIES:
        return Verdict(None, f"No gain was found, but {tries:,} tries are too few to tell.")
    return Verdict(True, f"No gain was found in {tries:,} tries, which is no proof.")


def _with_entrants(cases: Iterable[Case]) -> Iterator[Case]:
    """Under entry, a sale may hold any number from all who might come down to one.

    If they know their values first, the few who come all have high ones.
    """
    for where, rule, market in cases:
        yield where, rule, market.with_entrants(1.0)
        chance = 1.0
        while market.entry and chance * market.mean_turnout > _FEWEST_ENTRANTS:
            chance /= _THINNING
            yield where, rule, market.with_entrants(chance)


def _counts(gain: _Gain) -> bool:
    return gain.share > _LEAST_GAIN


def _best_lie(rule: Rule, bidder: _Bidder) -> _Gain:
    tried = bidder.with_one_name(rule)
    sincere = Prospect(tried.chance[:, :1], tried.price[:, :1])
    share, sale, place = bidder.best_gain(sincere, tried)
    amounts = bidder.amounts[sale]
    how = f"bidding {bidder.listed(amounts[place])}" if place < len(amounts) else "staying away"
    return _Gain(share, bidder.story(sale, place, ("a sincere bid", sincere), (how, tried)))


def _gains_by_names(rule: Rule, bidder: _Bidder) -> Iterator[_Gain]:
    """From equal bids of each amount, and from one or two of it beside a sincere bid."""
    alone = bidder.with_one_name(rule)
    best = alone.expected_utility(bidder.value, bidder.risk_aversion).argmax(axis=1)[:, None]
    alone = Prospect(*(np.take_along_axis(each, best, axis=1) for each in alone))
    amounts, value = np.broadcast_arrays(bidder.amounts, bidder.value)
    equal = [[amounts] * names for names in _EQUAL_NAMES]
    for columns in [*equal, [value, amounts], [value, amounts, amounts]]:
        bids = np.stack(columns, axis=-1)
        tried = prospects(rule, bids, bidder.rivals, bidder.group)
        share, sale, place = bidder.best_gain(alone, tried)
        how = f"bidding {bidder.listed(bids[sale, place])} under {len(columns)} names"
        ways = ("the best single bid tried", alone), (how, tried)
        yield _Gain(share, bidder.story(sale, place, *ways))


def _leading_bidders(market: Market, rng: np.random.Generator) -> Iterator[_Bidder]:
    """One of the top three in each sale, in rounds."""
    count = min(max(_VALUES_IN_A_ROUND // market.n, 1), 25)
    for rare in _RARE_VALUES:
        for sales in sample_sales(market, rng, count):
            if sales.n:
                sales = _with_rare_values(market, sales, rare, rng)
                yield _Bidder(market, sales, rng.integers(min(sales.n, 3), size=len(sales)), rng)


def _with_rare_values(market: Market, sales: Sales, count: int, rng: np.random.Generator) -> Sales:
    """With the lowest few values drawn again, near each other and mostly in the upper tail.

    A lottery may be open only to values so rare that plain sales would never hold two of them.
    """
    bids, lowest = sales.ranked.copy(), slice(max(sales.n - count, 0), None)
    rarity = (np.arange(len(sales)) + rng.random(len(sales))) / len(sales)
    chances = _RAREST_VALUE ** rarity[:, None] * rng.uniform(0.7, 1, bids[:, lowest].shape)
    for place, group in enumerate(market.groups):
        drawn = market.with_factor(value_exceeded(group.values, chances).T, sales.factor).T
        is_member = sales.group is None or sales.group[:, lowest] == place
        np.copyto(bids[:, lowest], drawn, where=is_member)
    return ranked_sales(bids, sales.group, sales.factor)
