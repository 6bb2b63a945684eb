from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drawsweep as ds
from tests.markets import CURVED

# Few distinct amounts, so that ties and indifference are common.
amounts = st.integers(0, 20).map(lambda i: Fraction(i, 20))
bid_vectors = st.lists(amounts, min_size=1, max_size=7)
IRONED = [
    ds.Myerson.optimal(ds.mixture(*CURVED["three modes"])),
    ds.Myerson(0.1, ((0.1, 0.4), (0.4, 0.6), (0.7, 0.95))),
    ds.bu_myerson(p=0.03, a=0.2, b=0.6),
    ds.bu_myerson(p=0.3, a=0.2, b=0.8),
]
rules = st.one_of(
    st.builds(ds.Draw, st.integers(1, 6), amounts),
    st.builds(ds.Draw, st.just(lambda n: max(n // 2, 1)), amounts),
    st.builds(ds.Draw, st.integers(1, 6), st.just(lambda losing: 2 * losing[0])),
    st.builds(ds.Draw, st.integers(2, 3), st.just(lambda losing: 1 - sum(losing) / len(losing))),
    st.builds(ds.Draw, st.integers(1, 6), amounts, st.sampled_from([0, 0.5, 1, 2]), amounts),
    st.builds(ds.Draw, st.integers(2, 3), st.just(lambda losing: sum(losing)), v_star=amounts),
    st.builds(ds.PostedPrice, amounts),
    st.builds(ds.Reserve, amounts),
    st.just(ds.SecondPrice()),
    st.sampled_from(IRONED),
)


@pytest.mark.parametrize(
    "bids, chances, price",
    [
        ([0.7, 0.6, 0.3, 0.1], (1, 0, 0, 0), 0.6),
        ([0.7, 0.45, 0.3, 0.1], (1, 0, 0, 0), 0.4),
        ([0.7, 0.3, 0.3, 0.1], (1, 0, 0, 0), 0.4),
        ([0.45, 0.4, 0.3, 0.1], (0.5, 0.5, 0, 0), 0.3),
    ],
)
def test_the_papers_example_1(bids, chances, price):
    outcome = ds.Draw(2, 0.4).outcome(bids)
    assert (outcome.chances, outcome.price) == (chances, price)
    assert outcome.payments == tuple(chance * price for chance in chances)


@pytest.mark.parametrize(
    "rule, bids, chances, price",
    [
        (ds.Draw(2, 5, v_star=2), [9, 3, 1], (1, 0, 0), 5),
        (ds.Draw(2, 5, v_star=2), [9, 1, 1], (1, 0, 0), 2),
        (ds.Draw(2, 5, v_star=2), [6, 3, 1], (0.5, 0.5, 0), 2),
        (ds.Draw(2, 5, v_star=2), [2, 2, 1], (0.5, 0.5, 0), 2),
        (ds.Draw(2, 5, v_star=2), [1, 1, 1], (0, 0, 0), None),
        (ds.Draw(2, 4, 1.5), [20, 5, 3, 1], (1, 0, 0, 0), 8.5),
        (ds.PostedPrice(3), [3, 9, 2], (0.5, 0.5, 0), 3),
        (ds.BinTac(2, 5, threshold=8), [8, 7, 1], (1, 0, 0), 5),
        (ds.BinTac(2, 5, threshold=8), [9, 8.5, 1], (1, 0, 0), 8.5),
        (ds.BinTac(2, 5, 3, threshold=8), [7, 2, 1], (0.5, 0, 0), 3),
    ],
)
def test_known_outcomes(rule, bids, chances, price):
    outcome = rule.outcome(bids)
    assert (outcome.chances, outcome.price) == (chances, price)


def test_under_bin_tac_no_value_gains_on_average_by_the_other_choice():
    values, n = ds.bimodal(p=0.1, a=0.3, b=0.6), 4
    rule = ds.BinTac(2, 0.5, 0.1).among(values, n)
    rivals = values.sample((200_000, n - 1), seed=0)

    def profit(value, bid):
        bids = np.column_stack([np.full(len(rivals), bid), rivals])
        return np.nansum(rule.chances(bids)[:, 0] * (value - rule.prices(bids))) / len(rivals)

    t = rule.threshold
    assert profit(t, t) == pytest.approx(profit(t, t * 0.9999), abs=3e-4)
    assert profit(t + 0.02, t + 0.02) > profit(t + 0.02, t * 0.9999) + 0.003
    assert profit(t - 0.02, t - 0.02) > profit(t - 0.02, t) + 0.003


@given(rules, bid_vectors)
def test_nobody_gains_by_misreporting(rule, bids):
    value, *others = bids

    def profit(bid):
        outcome = rule.outcome([bid, *others])
        return outcome.exact_chances[0] * (value - (outcome.exact_price or 0))

    assert max(profit(Fraction(i, 40)) for i in range(61)) == profit(value)


@given(rules, bid_vectors)
def test_one_object_is_sold_and_nobody_pays_above_their_bid(rule, bids):
    outcome = rule.outcome(bids)
    assert sum(outcome.exact_chances) == (outcome.price is not None)
    for bid, chance in zip(bids, outcome.exact_chances, strict=True):
        assert chance == 0 or outcome.exact_price <= bid


@given(rules, bid_vectors, st.randoms())
def test_the_order_of_bidders_does_not_matter(rule, bids, random):
    order = random.sample(range(len(bids)), len(bids))
    plain, shuffled = rule.outcome(bids), rule.outcome([bids[i] for i in order])
    assert shuffled.chances == tuple(plain.chances[i] for i in order)
    assert shuffled.price == plain.price


@given(amounts, bid_vectors)
def test_draw_with_k_1_is_second_price(c, bids):
    assert ds.Draw(1, c).outcome(bids) == ds.SecondPrice().outcome(bids)


bin_tacs = st.builds(
    lambda d, price, v_star, above: ds.BinTac(d, price, v_star, threshold=price + above),
    *(st.integers(1, 6), amounts, amounts, amounts),
)


@given(rules | bin_tacs, bid_vectors)
def test_prices_and_chances_in_bulk_are_the_outcomes(rule, bids):
    outcome, table = rule.outcome(bids), np.array([bids], dtype=float)
    price = np.nan if outcome.price is None else outcome.price
    assert rule.prices(table)[0] == pytest.approx(price, nan_ok=True)
    assert rule.chances(table)[0] == pytest.approx(outcome.chances)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ds.Draw(0, 1),
        lambda: ds.Draw(1.5, 1),
        lambda: ds.Draw(2, -1),
        lambda: ds.Draw(2, 1, v_star=-1),
        lambda: ds.PostedPrice(-1),
        lambda: ds.BinTac(0, 1),
        lambda: ds.BinTac(2, 1).outcome([3, 2, 1]),
        lambda: ds.Reserve(float("nan")),
        lambda: ds.Myerson(2, ((1, 3),)),
        lambda: ds.SecondPrice().outcome([]),
        lambda: ds.SecondPrice().outcome([1, float("inf")]),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(ds.DrawsweepError):
        call()
