"""One seeded log of several kinds. `python -m benchmarks advice` takes many of every kind."""

import pytest

import drawsweep as ds
from benchmarks.advice_score import score
from benchmarks.logs import KINDS

# In percent, by the plain search in benchmarks/true_markets.py, which is too slow to repeat here.
ATTAINABLE = {
    "Keen bidders came": 27.4,
    "Floors that vary, and keen bidders": 25.5,
    "Common factor, larger sales": 28.3,
    "Thin": 16.0,
    "Top two": 27.4,
    "Closing prices": 27.4,
    "Ascending": 27.4,
    "First price": 27.4,
    "Procurement": 27.4,
    "Entry at a known, low cost": 27.5,
    "A floor that hurts, no empty sales": 33.6,
    "Floors that follow the lot, as its appraisal": 17.8,
}


@pytest.mark.parametrize(
    "name, seed",
    [
        ("Typos, × 10", 0),
        ("Keen bidders left", 0),
        ("Unstated floor", 0),
        ("Dear objects, a bare list", 0),
        ("Closing prices, dear objects", 236),  # whose prices are even by luck
        ("Closing prices, dear objects, thin", 0),
        ("Ascending, dear objects", 0),
    ],
)
def test_where_nothing_can_be_gained_the_advice_is_todays_rule(name, seed):
    kind = KINDS[name]
    advice = ds.advise(kind.log(seed), **kind.options)
    assert not advice.change
    assert advice.rule.get("v_star", 0) == kind.market.floor(None, ())
    assert kind.warns in "".join(advice.warnings)


@pytest.mark.parametrize("name", ATTAINABLE)
def test_no_harm_no_false_claim_and_no_timidity(name):
    kind = KINDS[name]
    result = score(kind, seed=0)
    assert not result.harms
    assert result.low - 1 <= result.earned <= result.high + 1
    assert result.earned >= kind.share * ATTAINABLE[name]
    assert result.warned
