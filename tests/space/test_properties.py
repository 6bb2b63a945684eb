"""What must hold between two calls, in any market, whatever the right figures are."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

import drawsweep as ds
from tests.space.markets import (
    TOP,
    Part,
    accuracy,
    ask,
    moved,
    noise,
    point,
    random_market,
    random_rules,
    restated,
    seeds,
    telling_prices,
)


def assert_alike(market, table, other, columns=("revenue",)):
    """Each row's figures agree, to the engine's accuracy or the noise of both simulations."""
    faults = []
    for name in table.index:
        row, other_row = table.loc[name], other.loc[name]
        allowed = 2 * accuracy(market, row.rule)
        if standard_error := np.hypot(row.get("se", 0), other_row.get("se", 0)):
            allowed += noise(standard_error, market.greatest_amount)
        for column in ("revenue",) if standard_error or not market.is_alike else columns:
            if not abs(row[column] - other_row[column]) <= allowed:
                faults.append(f"{name}: {column} {row[column]} and {other_row[column]}, {row.rule}")
    assert not faults, "\n".join([str(market), *faults])


def exact_rules(seed, market):
    rules = random_rules(seed, market)
    del rules["own"]
    return rules


def decided(rule, bids):
    """The outcome, or None from a rule that needs to know more than the bids."""
    try:
        return rule.outcome(bids)
    except ds.DrawsweepError:
        return None


@pytest.mark.parametrize("seed", seeds(14))
def test_a_tender_is_its_mirrored_sale(seed):
    tender = random_market(f"tender {seed}", mixed=seed % 2, lowest_wins=True, common=())
    if seed % 3 == 0 and not tender.entry_cost:
        tender = replace(tender, risk_aversion=0.5)
    # With this pivot, a lone supplier who asks `seller_value` is a lone bidder who pays 0.
    pivot = 1.5 * TOP
    if tender.turnout != "fixed" or tender.entry_cost:
        tender = replace(tender, seller_value=pivot)

    def mirrored(amount):
        return pivot - amount

    sale = replace(
        tender,
        values=moved(tender.values, mirrored)[::-1],
        dealer_values=moved(tender.dealer_values, mirrored)[::-1],
        seller_value=mirrored(tender.seller_value),
        lowest_wins=False,
    )
    rules, random = exact_rules(seed, tender), Random(seed)
    price = random.choice(telling_prices(tender))  # only one, since ties go to the least price
    search = {"k": [min(2, tender.n - 1)], "c": [price], "v_star": [price]}
    bought = ask(ds.compare, tender, auctions=rules, **search)
    sale_rules = {name: restated(rule, mirrored) for name, rule in rules.items()}
    search |= {"c": [mirrored(price)], "v_star": [mirrored(price)]}
    sold = ask(ds.compare, sale, auctions=sale_rules, **search)
    sold = sold.assign(revenue=mirrored(sold.revenue))
    assert_alike(tender, sold, bought, ["revenue", "bidder_surplus"])

    amounts = [*range(0, TOP + 1, 5), *telling_prices(tender) * 4]
    for _ in range(30):
        bids = random.choices(amounts, k=random.randint(2, 5))
        for name in sold.index:
            award = decided(bought.rule[name], bids)
            outcome = decided(sold.rule[name], [mirrored(bid) for bid in bids])
            where = f"{bought.rule[name]} and {sold.rule[name]} on the costs {bids}, in {tender}"
            assert (award is None) == (outcome is None), where
            if outcome:
                assert award.chances == outcome.chances, where
                paid = None if outcome.price is None else mirrored(outcome.price)
                assert award.price == pytest.approx(paid, abs=1e-7), where


@pytest.mark.parametrize("seed", seeds(15))
def test_the_unit_of_money_changes_nothing(seed):
    market = random_market(f"unit {seed}", mixed=seed % 3 == 0)
    unit = Random(seed).choice([1e-6, 0.01, 0.07, 1.1, 1e6])

    def converted(amount):
        return float(f"{amount * unit:.12g}")  # as a user would write it

    abroad = replace(
        market,
        values=moved(market.values, converted),
        dealer_values=moved(market.dealer_values, converted),
        seller_value=converted(market.seller_value),
        entry_cost=converted(market.entry_cost),
    )
    rules = exact_rules(seed, market)
    table = ask(ds.compare, market, auctions=rules)
    prices = [converted(price) for price in telling_prices(market)]
    rules = {name: restated(rule, converted) for name, rule in rules.items()}
    other = ask(ds.compare, abroad, auctions=rules, c=prices, v_star=prices)
    other = other.assign(**{key: other[key] / unit for key in ("revenue", "se") if key in other})
    assert_alike(market, table, other)


@pytest.mark.parametrize("seed", seeds(12))
def test_a_rule_earns_the_same_when_it_is_given_back(seed):
    market = random_market(f"given back {seed}", mixed=seed % 2)
    prices = telling_prices(market)
    searches = {
        "bin_tac": {"price": prices},
        "posted_price": {"price": prices},
        "first_price": {"v_star": prices[:2]},
        "draw": {"c": prices, "c_multiple": [0, 0.25], "v_star": prices[-2:]},
    }
    auctions = [{"name": f"my_{key}", "rule": key, "search": x} for key, x in searches.items()]
    table = ask(ds.compare, market, auctions=auctions)
    if not market.is_alike:  # Myerson's auction then needs more than the bids, and is refused
        table = table.drop("myerson")
    returned = {f"{name}_again": rule for name, rule in table.rule.items()}
    again = ask(ds.compare, market, auctions=returned).loc[list(returned)]
    assert_alike(market, table, again.set_axis(table.index), ["revenue", "bidder_surplus"])


@pytest.mark.parametrize("seed", seeds(24))
def test_no_rule_beats_myerson_refit(seed):
    market = replace(random_market(f"ceiling {seed}", mixed=seed % 2), risk_aversion=0)
    prices = sorted({*telling_prices(market), *range(10, TOP, 20)})
    searches = {
        "posted_price": {"price": prices},
        "draw": {"c": prices, "c_multiple": [0, 0.5], "v_star": telling_prices(market)[:2]},
    }
    if market.is_alike:  # these are not truthful, but their figures are of an equilibrium
        searches |= {"bin_tac": {"price": prices}, "first_price": {"v_star": prices}}
    auctions = [{"name": f"my_{key}", "rule": key, "search": x} for key, x in searches.items()]
    cube = ask(ds.revenue_cube, market, auctions=auctions, c=prices, v_star=prices)

    for name in ["second_price", "reserve", "myerson", "draw", *(a["name"] for a in auctions)]:
        lead = (cube[name] - cube.myerson_refit) * (-1 if market.lowest_wins else 1)
        allowed = 2 * accuracy(market)
        if f"{name}_se" in cube:
            allowed = allowed + noise(cube[f"{name}_se"], market.greatest_amount)
        assert (lead <= allowed).all(), f"{name} leads by {lead.max().item()} in {market}"


@pytest.mark.parametrize("seed", seeds(12))
def test_first_price_earns_what_a_reserve_does_among_alike_neutral_bidders(seed):
    unlike = {"known_high": 0, "dealers": 0, "dealer_values": (), "risk_aversion": 0}
    market = replace(random_market(f"equivalence {seed}", mixed=seed % 2), **unlike)
    first_price = {
        "name": "first",
        "rule": "first_price",
        "search": {"v_star": telling_prices(market)},
    }
    cube = ask(ds.revenue_cube, market, auctions=[first_price])
    assert cube["first"].values == pytest.approx(cube.reserve.values, abs=accuracy(market)), market


@pytest.mark.parametrize("seed", seeds(40))
def test_draws_price_on_a_point_mass_earns_what_one_a_shade_less_tempting_does(seed):
    """An indifferent bidder declines. This sees faults that are too small for sampling to see."""
    market = random_market(f"shade {seed}", mixed=True)
    market = replace(market, known_high=0, dealers=0, dealer_values=())
    prices = np.array(telling_prices(market))
    shaded = prices + (-1e-7 if market.lowest_wins else 1e-7)

    def revenues(c):
        search = {"c": c, "v_star": prices[:1]}
        with_reserve = {"name": "with_reserve", "rule": "draw", "search": search}
        cube = ask(ds.revenue_cube, market, c=c, auctions=[with_reserve])
        return np.append(cube.draw, cube.with_reserve)

    allowed = 1e-5 + 2 * accuracy(market)
    assert revenues(prices) == pytest.approx(revenues(shaded), abs=allowed), market


def as_points(parts, count):
    """Each uniform part as so many points, set a little off centre so that none is on a price."""
    points = []
    for weight, low, high in parts:
        places = low + (high - low) * (np.arange(count) + 0.4871) / count
        points += [point(x, weight / count) for x in places] if low < high else [point(low, weight)]
    return tuple(points)


@pytest.mark.parametrize("seed", seeds(3))
def test_a_continuous_factor_is_the_limit_of_discrete_ones(seed):
    """The oracle cannot play first price or BIN-TAC under a continuous factor."""
    factor, count = (Part(1.0, 0.5, 1.5),), 400
    market = random_market(f"factor {seed}", mixed=seed % 2, common=factor)
    plain = {"known_high": 0, "dealers": 0, "dealer_values": (), "entry_cost": 0, "informed": False}
    market = replace(market, **plain)
    rules = exact_rules(seed, market)
    smooth = ask(ds.revenue_cube, market, auctions=rules)
    stepped = ask(ds.revenue_cube, replace(market, common=as_points(factor, count)), auctions=rules)
    # Each jump in revenue is misplaced by up to half a step, and they add up to about one price.
    allowed = market.greatest_amount / count
    for name in [*rules, "myerson_refit"]:
        assert smooth[name].item() == pytest.approx(stepped[name].item(), abs=allowed), market
