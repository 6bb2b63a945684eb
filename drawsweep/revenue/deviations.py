"""What one party gets from other bids than its own value, while its rivals' bids stay still."""

from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.rule import Rule
from drawsweep.market.sales import Sales

BIDS_IN_A_BLOCK = 2**18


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


def ranked_sales(bids: Floats, groups: Integers | None, factor: Floats | None) -> Sales:
    """From a row of bids for each sale, in any order, and the group of each."""
    if groups is None:
        return Sales(np.sort(bids, axis=1)[:, ::-1], None, factor)
    order = np.argsort(-bids, axis=1)
    return Sales(np.take_along_axis(bids, order, 1), np.take_along_axis(groups, order, 1), factor)
