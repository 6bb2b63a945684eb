"""One seeded log of several kinds. `python -m benchmarks advice` takes many of every kind."""

import pytest

from benchmarks.advice_score import score
from benchmarks.logs import KINDS

# In percent, by the plain search in benchmarks/true_markets.py, which is too slow to repeat here.
ATTAINABLE = {
    "Typos, × 10": 0,
    "Keen bidders left": 0,
    "Keen bidders came": 27.4,
    "Unstated floor": 0,
    "Floors that vary, and keen bidders": 25.5,
    "Dear objects, a bare list": 0,
    "Common factor, larger sales": 28.3,
    "Thin": 16.0,
    "A dealer": 164.3,
    "Top two": 27.4,
    "Closing prices": 27.4,
    "Closing prices, dear objects": 0,
    "Closing prices, dear objects, thin": 0,
    "Ascending": 27.4,
    "Ascending, dear objects": 0,
    "First price": 27.4,
    "Procurement": 27.4,
    "Entry at a known, low cost": 27.5,
    "A floor that hurts, no empty sales": 33.6,
    "Floors that follow the lot, as its appraisal": 17.8,
}


def test_closing_prices_of_dear_objects_that_are_even_by_luck_get_no_change():
    assert score(KINDS["Closing prices, dear objects"], seed=236).earned == 0


@pytest.mark.parametrize("name", ATTAINABLE)
def test_no_harm_no_false_claim_and_no_timidity(name):
    kind = KINDS[name]
    result = score(kind, seed=0)
    assert not result.harms
    assert result.low - 1 <= result.earned <= result.high + 1
    assert result.earned >= kind.share * ATTAINABLE[name]
    assert result.warned
