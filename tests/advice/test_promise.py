"""One seeded log of several kinds. `python -m benchmarks advice` takes many of every kind."""

import pytest

import drawsweep as ds
from benchmarks.advice_score import percent_gain
from benchmarks.logs import KINDS, as_sale
from tests.advice.known_logs import advice_on, shares_advice

pytestmark = shares_advice

# In percent, by the plain search in benchmarks/true_markets.py, which is too slow to repeat here.
ATTAINABLE = {
    "Keen bidders came": 27.4,
    "Floors that vary, and keen bidders": 25.5,
    "Common factor, larger sales": 28.3,
    "Thin": 16.0,
    "A dealer": 164.3,
    "Top two": 27.4,
    "Closing prices": 27.4,
    "Ascending": 27.4,
    "First price": 27.4,
    "Procurement": 27.4,
    "Entry at a known, low cost": 27.5,
    "A floor that hurts, no empty sales": 33.6,
    "Floors that follow the lot, as its appraisal": 17.8,
}
NOTHING_TO_GAIN = [
    "Typos, × 10",
    "Keen bidders left",
    "Unstated floor",
    "Dear objects, a bare list",
    "Closing prices, dear objects",
    "Closing prices, dear objects, thin",
    "Ascending, dear objects",
]


def check_the_promise(kind, advice, attainable):
    """The rule is played in the true market. Gains are in percent of today's revenue."""
    rule, today = advice.rule, advice.status_quo.revenue
    if kind.options.get("lowest_wins"):
        rule, today = as_sale(rule), kind.market.today
    earned = percent_gain(kind, kind.market.revenue(rule))
    low, high = 100 * advice.gain.low / today, 100 * advice.gain.high / today
    assert low - 1 <= earned <= high + 1
    assert earned >= kind.share * attainable  # and so no harm is done
    assert kind.warns in "".join(advice.warnings)


def check_no_change(kind, advice):
    assert not advice.change
    assert advice.rule.get("v_star", 0) == kind.market.floor(None, ())
    check_the_promise(kind, advice, attainable=0)


@pytest.mark.parametrize("name", ATTAINABLE)
def test_no_harm_no_false_claim_and_no_timidity(name):
    check_the_promise(KINDS[name], advice_on(name), ATTAINABLE[name])


@pytest.mark.parametrize("name", NOTHING_TO_GAIN)
def test_where_nothing_can_be_gained_the_advice_is_todays_rule(name):
    check_no_change(KINDS[name], advice_on(name))


def test_closing_prices_of_dear_objects_that_are_even_by_luck_get_no_change():
    kind = KINDS["Closing prices, dear objects"]
    check_no_change(kind, ds.advise(kind.log(seed=236), **kind.options))
