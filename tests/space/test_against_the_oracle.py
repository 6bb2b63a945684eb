"""In random markets, every figure of both engines is what playing the sales gives."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

import drawsweep as ds
from tests.space import oracle
from tests.space.markets import (
    EXACT,
    SIMULATIONS,
    Market,
    Part,
    accuracy,
    ask,
    components,
    mean,
    noise,
    point,
    random_market,
    random_rules,
    random_values,
    seeds,
)


def greatest_noise(greatest):
    """For a mean of amounts from 0 to `greatest` that comes with no standard error."""
    return noise(greatest / 2 / np.sqrt(SIMULATIONS), greatest)


def differences(what, found, figure, allowed):
    """A list, so that a test can show all that is wrong in its market at once."""
    if abs(found - figure.value) <= figure.error + allowed:
        return []
    return [f"{what} is {found:.12g}, not {figure.value:.12g} ± {figure.error + allowed:.2g}"]


def faults_of_entry(name, market, rule, entry, allowed):
    """Nobody who enters expects a loss, and nobody who stays out would expect a gain."""
    enters = stays_out = None
    if market.informed:
        enters, stays_out = oracle.values_at_the_cutoff(market, entry)
        allowed += 1e-5  # the oracle finds the value that stays out by a small step
    faults = []
    if entry > 0:
        payoff = oracle.entrants_payoff(market, rule, entry, enters)
        if payoff.value < market.entry_cost - payoff.error - allowed:
            faults.append(f"{name}: at entry {entry}, an entrant expects only {payoff}")
    if entry < 1 - 1e-8:
        payoff = oracle.entrants_payoff(market, rule, entry, stays_out)
        if payoff.value > market.entry_cost + payoff.error + allowed:
            faults.append(f"{name}: at entry {entry}, one more entrant would expect {payoff}")
    return faults


def faults_of_row(name, row, market, rule):
    greatest, exact = market.greatest_amount, accuracy(market, rule)
    entry, standard_error = row.get("entry", 1.0), row.get("se", 0.0)
    truth = oracle.expected(market, rule, entry)
    # A simulation whose sales all fetched one price has no standard error.
    is_simulated = standard_error > 0 or name == "own" or row.engine == "monte_carlo"
    may_be_simulated = is_simulated or not market.is_alike

    allowed = exact + (noise(standard_error, greatest) if is_simulated else 0)
    faults = differences(f"{name}: revenue", row.revenue, truth.revenue, allowed)
    if not market.entry_cost and standard_error > greatest / np.sqrt(SIMULATIONS):
        faults.append(f"{name}: no price varies enough for a standard error of {standard_error}")

    allowed = exact + (greatest_noise(greatest) if may_be_simulated else 0)
    faults += differences(f"{name}: surplus", row.bidder_surplus, truth.bidder_surplus, allowed)
    if market.entry_cost:
        faults += faults_of_entry(name, market, rule, entry, allowed)

    allowed = greatest_noise(1)
    return faults + differences(f"{name}: sale_chance", row.sale_chance, truth.sale_chance, allowed)


def check_table(market, rules, engine="exact"):
    table = ask(ds.compare, market, auctions=rules, engine=engine).assign(engine=engine)
    tuned = {
        "second_price": ds.SecondPrice(),
        "reserve": ds.Reserve(**table.parameters["reserve"]),
        "draw": ds.Draw(**table.parameters["draw"]),
    }
    if market.is_alike and not market.lowest_wins:
        tuned["myerson"] = table.rule["myerson"]
    faults = []
    for name, rule in (tuned | rules).items():
        if oracle.can_play(market, rule):
            found = faults_of_row(name, table.loc[name], market, rule)
            faults += [f"{fault}, for {rule}" for fault in found]
    assert not faults, "\n".join([str(market), *faults])


@pytest.mark.parametrize("seed", seeds(32))
def test_point_masses(seed):
    market = random_market(seed)
    check_table(market, random_rules(seed, market))


@pytest.mark.parametrize("seed", seeds(11))
def test_point_masses_among_continuous_parts(seed):
    market = random_market(seed, mixed=True)
    check_table(market, random_rules(seed, market))


@pytest.mark.parametrize("seed", seeds(10))
def test_monte_carlo(seed):
    market = random_market(f"simulated {seed}", mixed=seed % 4 == 0)
    market = replace(market, informed=False)  # which this engine refuses
    check_table(market, random_rules(seed, market), engine="monte_carlo")


@pytest.mark.parametrize("seed", seeds(60))
def test_myerson_refit_is_the_greatest_virtual_value(seed):
    market = replace(random_market(seed), entry_cost=0, informed=False)
    cube = ask(ds.revenue_cube, market)
    optimum = pytest.approx(oracle.optimal_revenue(market), abs=EXACT)
    assert cube.myerson_refit.item() == optimum, market
    if not market.common:  # then the seller knows all that the bound is told
        assert cube.myerson.item() == optimum, market


def random_variants(seed, market):
    """The keys of `robustness`, and the markets that they stand for, in their order."""
    random = Random(f"variants {seed}")
    key = random.choice(["splits", "high_shifts", "np_factors", "models", "models"])
    if key == "splits":
        return {"splits": [2]}, [oracle.with_split(market, part, 2) for part in (1, 2)]
    if key == "high_shifts":
        return {"high_shifts": [10]}, [oracle.with_shift(market, 10)]
    if key == "np_factors" and not market.dealers:
        return {"np_factors": [0.5]}, [oracle.with_np_factor(market, 0.5)]

    values = random_values(random, mixed=False)
    models = [
        ({"turnout": {"binomial": 0.5}}, replace(market, turnout={"binomial": 0.5})),
        ({"seller_value": 40}, replace(market, seller_value=40)),
    ]
    if not market.dealers:
        models.append(({"mixture": components(values)}, replace(market, values=values)))
    if not market.entry_cost:
        models.append(({"risk_aversion": 0.5}, replace(market, risk_aversion=0.5)))
    if not market.entry_cost and market.is_alike and market.turnout == "fixed":
        models.append(({"known_high": 1}, replace(market, known_high=1)))
    if not market.lowest_wins:
        models.append(({"common": {"point": 1.5}}, replace(market, common=(point(1.5),))))
    model, variant = random.choice(models)
    return {"models": [model]}, [variant]


@pytest.mark.parametrize("seed", seeds(16))
def test_variants(seed):
    market = random_market(f"variants {seed}")
    if market.dealers and mean(market.dealer_values) == pytest.approx(mean(market.values)):
        market = replace(market, dealers=0, dealer_values=())  # neither group is the keener
    rules = random_rules(seed, market)
    del rules["own"], rules["a_first_price"]  # to keep to figures that are exact on both sides
    robustness, variants = random_variants(seed, market)
    cube = ask(ds.revenue_cube, market, auctions=rules, robustness={"splits": []} | robustness)
    assert cube.sizes["variant"] == 1 + len(variants)

    faults = []
    for place, variant in enumerate(variants, start=1):
        found = {name: array.isel(variant=place) for name, array in cube.data_vars.items()}
        for name, rule in rules.items():
            entry = found[f"{name}_entry"].item() if market.entry_cost else 1.0
            allowed = EXACT
            if f"{name}_se" in found:
                allowed += noise(found[f"{name}_se"].item(), variant.greatest_amount)
            truth = oracle.expected(variant, rule, entry).revenue
            faults += differences(f"{rule} in variant {place}", found[name].item(), truth, allowed)
            if market.entry_cost:
                faults += faults_of_entry(name, variant, rule, entry, EXACT)
        if not market.entry_cost:
            optimum = oracle.Figure(oracle.optimal_revenue(variant), 0.0)
            faults += differences("myerson_refit", found["myerson_refit"].item(), optimum, EXACT)
    assert not faults, "\n".join([str(market), str(robustness), *faults])


UNIFORM = (Part(1.0, 0, 100),)
THREE_POINTS = (point(2, 1 / 2), point(3, 1 / 6), point(5, 1 / 3))
UNLIKE = Market(UNIFORM, 2, dealers=1, dealer_values=(Part(1.0, 0, 200),))


@pytest.mark.parametrize(
    ("market", "rule", "revenue"),
    [
        (Market(THREE_POINTS, 2), ds.SecondPrice(), 89 / 36),
        (Market(THREE_POINTS, 2), ds.Reserve(5), 25 / 9),
        (Market(UNIFORM, 2), ds.Draw(2, 60, v_star=40), 2900 / 75),
        (Market(UNIFORM, 3), ds.BinTac(2, 800 / 15), 39.76),
        (Market(UNIFORM, 2, risk_aversion=0.5), ds.FirstPrice(), 400 / 9),
        (Market(UNIFORM, 2, turnout="poisson"), ds.Reserve(50), 100 / np.e),
        (Market(UNIFORM, 2, common=(Part(1.0, 1, 2),)), ds.Reserve(75), 60.8645),
        (Market(UNIFORM, 2, lowest_wins=True, seller_value=100), ds.Reserve(50), 700 / 12),
        (UNLIKE, ds.Reserve(75), 10700 / 192),
        (UNLIKE, ds.FirstPrice(), 45.9005),
    ],
)
def test_the_oracle_itself_gives_known_answers_within_a_small_error(market, rule, revenue):
    found = oracle.expected(market, rule).revenue
    assert found.value == pytest.approx(revenue, abs=found.error + 1e-12)
    assert found.error < 0.01 * revenue
