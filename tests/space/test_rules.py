"""The oracle's own footing: rules decide in bulk as they do singly, and the clock form is right."""

from random import Random

import numpy as np
import pytest

import drawsweep as ds
from tests.space.markets import TOP, Market, random_rules, random_values, seeds, telling_prices
from tests.space.oracle import as_held, clock_form, who_comes


@pytest.mark.parametrize("seed", seeds(20))
def test_prices_and_chances_are_those_of_outcome(seed):
    random = Random(seed)
    values, n = random_values(random, mixed=False), random.randint(1, 7)
    market = Market(values, n, risk_aversion=random.choice([0, 0.5]))
    amounts = [*range(0, TOP + 1, 5), *telling_prices(market) * 6]
    bids = np.array([random.choices(amounts, k=n) for _ in range(40)], float)
    ((_, groups),) = who_comes(market)
    for rule in random_rules(seed, market).values():
        held = as_held(market, rule, groups)
        outcomes = [held.outcome(row) for row in bids]
        prices = np.array([outcome.price for outcome in outcomes], float)
        np.testing.assert_allclose(held.prices(bids), prices, atol=1e-12, err_msg=repr(held))
        chances = [outcome.chances for outcome in outcomes]
        np.testing.assert_allclose(held.chances(bids), chances, atol=1e-12, err_msg=repr(held))


@pytest.mark.parametrize(("k", "risk_aversion"), [(2, 0.5), (3, 0.25), (4, 0.75)])
def test_the_clock_form_is_a_clock_auction_among_averse_bidders(k, risk_aversion):
    n, c = 5, 60

    def utility(gain):
        return max(gain, 0) ** (1 - risk_aversion)

    rule = clock_form(ds.Draw(k, c), risk_aversion)
    for values in np.sort(np.random.default_rng(k).uniform(0, TOP, (200, n))).tolist():
        clock = ds.ClockAuction(range(n), q=k / n, c=c)
        while clock.stage != "closed":
            if clock.stage == "offer":
                for bidder in clock.active:
                    by_lot = utility(values[bidder] - float(clock.price)) / k
                    clock.answer(bidder, utility(values[bidder] - float(clock.offer)) > by_lot)
            else:
                lowest = min(clock.active)
                clock.drop_out(lowest, values[lowest])
        assert rule.outcome(values) == clock.outcome
