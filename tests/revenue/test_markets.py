"""Uncertain turnout, a common factor, known high bidders and groups."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

import drawsweep as ds
from tests.markets import CURVED, added, points
from tests.oracles import Oracle, enumerated_revenue, gauss, graded, takings

UNIFORM = stats.uniform()
PAPER = ds.bimodal(p=0.06, a=0.2, b=0.6)
PRICES = [0.1, 0.19, 0.4, 0.62]
EVERY_AUCTION = [
    {"rule": "posted_price", "search": {"price": PRICES}},
    {"rule": "bin_tac", "search": {"d": [1, 3], "price": PRICES[1:], "v_star": [0, 0.1]}},
    {"name": "floored", "rule": "draw", "search": {"k": [2, 4], "c": PRICES[2:], "v_star": 0.1}},
    {"name": "sloped", "rule": "draw", "search": {"k": 3, "c": [0, 0.3], "c_multiple": [0.5, 3]}},
]
NAMES = [
    "second_price",
    "reserve",
    "myerson",
    "draw",
    "posted_price",
    "bin_tac",
    "floored",
    "sloped",
]
GROUPS = {
    "dealers": {"count": 2, "mixture": [{"weight": 1, "uniform": [0.3, 0.9]}]},
    "public": {"count": "rest", "mixture": PAPER},
}
KINDS = {
    "plain": {},
    "poisson": {"turnout": "poisson"},
    "observed": {"turnout": {"counts": {0: 0.1, 1: 0.2, 2: 0.3, 5: 0.4}}},
    "factor": {"common": {"lognormal": [0, 0.3]}},
    "known high": {"known_high": 1},
    "everything": {"groups": GROUPS, "turnout": {"binomial": 0.6}, "common": {"uniform": [0.5, 2]}},
}


def test_closed_forms():
    poisson = ds.revenue_cube(UNIFORM, 2, v_star=0.5, turnout="poisson").squeeze()
    assert poisson.second_price == pytest.approx(2 / np.e**2, abs=1e-10)
    for name in ("reserve", "myerson", "myerson_refit"):
        assert poisson[name] == pytest.approx(1 / np.e, abs=1e-10)

    groups = {"weak": {"count": 1}, "strong": {"count": 1, "mixture": stats.uniform(0, 2)}}
    unlike = ds.revenue_cube(UNIFORM, 2, v_star=0.75, groups=groups, simulations=2)
    found = [
        unlike[name].item() for name in ("second_price", "reserve", "myerson", "myerson_refit")
    ]
    assert found == pytest.approx([5 / 12, 107 / 192, 31 / 48, 31 / 48], abs=1e-10)

    common = ds.revenue_cube(UNIFORM, 2, v_star=0.75, common={"uniform": [1, 2]})
    assert (common.second_price, common.myerson_refit) == pytest.approx((1 / 2, 5 / 8), abs=1e-9)
    assert common.reserve.item() == pytest.approx(1 / 2 + 0.75**2 * np.log(2) - 0.75**3 * 2 / 3)


def test_turnout_is_an_average_over_every_sale_with_none_or_one_included():
    atoms, counts = {0.1: 0.6, 0.3: 0.25, 0.7: 0.15}, {0: 0.1, 1: 0.2, 2: 0.3, 3: 0.1, 5: 0.3}
    values = points(atoms)
    options = {"c": 0.4, "v_star": 0.3, "seller_value": 0.05, "turnout": {"counts": counts}}
    cube = ds.revenue_cube(values, auctions=EVERY_AUCTION, **options)
    cells = {
        "second_price": ({}, lambda n: ds.SecondPrice()),
        "reserve": ({}, lambda n: ds.Reserve(0.3)),
        "myerson": ({}, lambda n: ds.Myerson.optimal(values, 0.05)),
        "draw": ({"k": 4}, lambda n: ds.Draw(4, 0.4)),
        "posted_price": ({"price": 0.19}, lambda n: ds.PostedPrice(0.19)),
        "bin_tac": (
            {"d": 3, "price": 0.4, "v_star": 0.1},
            lambda n: ds.BinTac(3, 0.4, 0.1).among(values, n),
        ),
        "floored": ({"k": 4, "c": 0.4}, lambda n: ds.Draw(4, 0.4, v_star=0.1)),
        "sloped": ({"c": 0, "c_multiple": 3}, lambda n: ds.Draw(3, 0, 3)),
    }
    for name, (cell, rule) in cells.items():
        prefix = "" if name == "draw" else f"{name}_"
        ours = cube[name].sel({prefix + key: x for key, x in cell.items()}).item()
        each = [enumerated_revenue(rule(n), atoms, n, 0.05) if n else 0.05 for n in counts]
        assert ours == pytest.approx(np.dot(each, list(counts.values())), abs=1e-12), name


def test_binomial_turnout_is_a_plain_market_in_which_some_values_are_0():
    absent = ds.mixture((0.3, [0.0, 0.0, 1e-300]), (0.7, PAPER))
    plain = ds.revenue_cube(absent, 40, k=1, v_star=PRICES)
    binomial = ds.revenue_cube(PAPER, 40, k=1, v_star=PRICES, turnout={"binomial": 0.7})
    for name in ("second_price", "reserve", "myerson"):
        assert binomial[name].values == pytest.approx(plain[name].values, abs=1e-10)


@pytest.mark.parametrize(
    "values, n, factor",
    [
        (PAPER, 60, stats.lognorm(0.4)),
        (PAPER, 6, stats.uniform(0.99, 0.02)),
        (PAPER, 6, stats.powerlaw(0.5, 0, 3)),
        (ds.mixture(*CURVED["narrow"]), 5, stats.lognorm(1.0)),
    ],
)
def test_a_common_factor_matches_plain_markets_on_a_fine_grid_of_it(values, n, factor):
    price, seller_value = 0.43, 0.05
    u, weights = gauss(np.union1d(graded([], 0, 1, 30), np.linspace(0, 1, 2001)), 4)
    z = factor.ppf(np.minimum(u, 1 - 1e-16))
    # At each z the plain market is asked about price / z, so one call serves them all.
    kept = price / z < 1e6
    z, weights, rest = z[kept], weights[kept], weights[~kept].sum()
    scaled, place = np.unique(price / z, return_inverse=True)

    def plain(v0):
        search = {"d": 3, "price": scaled}
        auctions = [{"rule": "bin_tac", "search": search}]
        return ds.revenue_cube(
            values, n, k=3, c=scaled, v_star=scaled, seller_value=v0, auctions=auctions
        )

    auctions = [{"rule": "bin_tac", "search": {"d": 3, "price": price}}]
    options = {"k": 3, "c": price, "v_star": price, "auctions": auctions}
    ours = ds.revenue_cube(values, n, common=factor, seller_value=seller_value, **options)
    paid, with_one = plain(0), plain(1)
    for name in ("draw", "reserve", "bin_tac"):
        payment, unsold = (
            a.values.ravel()[place] for a in (paid[name], with_one[name] - paid[name])
        )
        expected = weights @ (z * payment + seller_value * unsold) + rest * seller_value * unsold[0]
        assert ours[name].item() == pytest.approx(expected, abs=1e-6), name


def test_a_factor_moves_two_prices_together_and_point_masses_across_them():
    atoms, factor = {0.1: 0.6, 0.3: 0.25, 0.7: 0.15}, stats.uniform(0.5, 1.5)
    # The outcome changes only where some multiple of the values meets a price.
    sums = [x + y for x, y in product(atoms, atoms)]
    jumps = [0.15 / x for x in atoms] + [0.8 / s for s in sums] + [0.65 / x for x in atoms]
    z, weights = gauss(np.clip([0.5, 2, *jumps], 0.5, 2), 2)
    rule = ds.Draw(2, 0.4, v_star=0.15)
    each = [enumerated_revenue(rule, {x * f: p for x, p in atoms.items()}, 3, 0.05) for f in z]
    search = {"k": 2, "c": 0.4, "v_star": 0.15}
    ours = added(points(atoms), 3, "draw", search, common=factor, seller_value=0.05).item()
    assert ours == pytest.approx(weights @ each / 1.5, abs=1e-6)


def test_under_a_factor_myerson_is_designed_for_the_overall_values_and_the_ceiling_is_told():
    cube = ds.revenue_cube(UNIFORM, 2, common={"uniform": [1, 2]}, seller_value=0.3)

    def demand(v):  # of U(0, 1) × U(1, 2), for v up to 1
        return 1 - v * np.log(2)

    best = optimize.minimize_scalar(lambda v: -(v - 0.3) * demand(v), bounds=(0, 1)).x
    same = ds.revenue_cube(UNIFORM, 2, common={"uniform": [1, 2]}, seller_value=0.3, v_star=best)
    assert cube.myerson == pytest.approx(same.reserve.item(), abs=1e-6)
    z, weights = gauss([1, 2])
    oracle = Oracle([(1, UNIFORM)], 2)
    told = [f * oracle.reserve((1 + 0.3 / f) / 2, 0.3 / f) for f in z]
    assert cube.myerson_refit == pytest.approx(weights @ told, abs=1e-6)


def test_groups_of_point_masses_match_enumeration():
    weak, strong = {0.1: 0.7, 0.5: 0.3}, {0.3: 0.6, 0.5: 0.1, 0.9: 0.3}
    groups = {"weak": {"count": 2}, "strong": {"count": "rest", "mixture": points(strong)}}
    options = {"k": 2, "c": 0.4, "v_star": 0.3, "seller_value": 0.05, "simulations": 200_000}
    cube = ds.revenue_cube(points(weak), 4, groups=groups, **options).squeeze()
    sales = list(product(weak.items(), weak.items(), strong.items(), strong.items()))

    def mean(of_bids):
        return sum(np.prod([p for _, p in sale]) * of_bids([x for x, _ in sale]) for sale in sales)

    assert cube.reserve == pytest.approx(mean(lambda b: takings(ds.Reserve(0.3).outcome(b), 0.05)))
    exact = mean(lambda bids: ds.Draw(2, 0.4).outcome(bids).price)
    assert abs(cube.draw - exact) < 4.5 * cube.draw_se < 0.003
    # The slopes of each group's concave hull of revenue: 0.3 and 0.5 iron to one.
    virtual = [{0.1: -0.05 / 0.7, 0.5: 0.5}] * 2 + [
        {0.3: 0.03 / 0.7, 0.5: 0.03 / 0.7, 0.9: 0.9}
    ] * 2
    ceiling = mean(lambda bids: max(0.05, *(v[x] for v, x in zip(virtual, bids, strict=True))))
    assert cube.myerson_refit == pytest.approx(ceiling, abs=1e-10)


def test_two_groups_that_are_alike_are_one_market():
    values = ds.mixture(*CURVED["three modes"])
    options = {"k": 1, "c": 0, "v_star": PRICES, "seller_value": 0.02, "simulations": 2}
    split = ds.revenue_cube(values, 30, groups={"some": {"count": 7}}, **options)
    whole = ds.revenue_cube(values, 30, **options)
    for name in ("second_price", "reserve", "myerson", "myerson_refit"):
        assert split[name].values == pytest.approx(whole[name].values, abs=1e-7)


def test_known_high_bidders_always_come_and_the_others_keep_their_chance():
    cube = ds.revenue_cube(PAPER, 3, known_high=1, turnout="poisson", v_star=0.7, simulations=2)
    s, weights = gauss([0.7, 1])
    known, others = (1 - s) / 0.4, 2 * 0.06 * (1 - s) / 0.4  # above s: a chance, and a mean number
    two = 1 - np.exp(-others) * (1 + others * (1 - known))
    sold = 1 - 0.25 * np.exp(-2 * 0.06 * 0.75)
    assert cube.reserve.item() == pytest.approx(0.7 * sold + weights @ two, abs=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_the_two_engines_agree(kind):
    options = {"c": PRICES, "v_star": PRICES, "seller_value": 0.03, "auctions": EVERY_AUCTION}
    options |= KINDS[kind] | {
        "simulations": 40_000,
        "robustness": {"splits": [], "high_shifts": -0.1},
    }
    exact = ds.revenue_cube(PAPER, 5, seed=1, **options)
    simulated = ds.revenue_cube(PAPER, 5, engine="monte_carlo", **options)
    for name in [*NAMES, "myerson_refit"]:
        error = np.hypot(simulated[f"{name}_se"], exact.get(f"{name}_se", 0))
        assert (abs(simulated[name] - exact[name]) < 4.5 * error + 1e-12).all(), name
        assert error.max() < 0.004


@pytest.mark.filterwarnings("ignore:The mixture.* mode")
@pytest.mark.parametrize("seed", range(12))
def test_no_truthful_auction_beats_the_ceiling(seed):
    rng = np.random.default_rng(seed)

    def values():
        starts, weights = rng.uniform(0, 0.8, 3), rng.dirichlet([2, 0.5, 0.3])
        shapes = [{"uniform": [x, x + rng.exponential(0.2)]} for x in starts[:2]]
        shapes.append({"point": round(starts[2] + 0.2, 2)})
        return ds.mixture(*({"weight": w, **s} for w, s in zip(weights, shapes, strict=True)))

    kinds = [
        {"turnout": {"binomial": rng.uniform(0.3, 1)}},
        {"common": {"uniform": [0.5, rng.uniform(0.6, 3)]}},
        {"groups": {"few": {"count": 2, "mixture": values()}}} if seed % 3 else {"known_high": 1},
    ]
    options = {
        key: x for i, kind in enumerate(kinds) if (seed % 7 + 1) >> i & 1 for key, x in kind.items()
    }
    options |= {
        "seller_value": rng.choice([0, 0.2]),
        "robustness": {"splits": [], "high_shifts": 0.1},
    }
    truthful = [a for a in EVERY_AUCTION if a["rule"] != "bin_tac" or seed % 7 < 3]
    cube = ds.revenue_cube(values(), 5, auctions=truthful, simulations=20_000, **options)
    for name in set(NAMES) & set(cube):
        noise = 5 * cube.get(f"{name}_se", 0) + 2e-6
        assert (cube[name] <= cube.myerson_refit + noise).all(), name


def test_a_model_as_a_variant_is_that_market_under_the_base_parameters():
    models = [{"turnout": "poisson"}, {"common": {"lognormal": [0, 0.2]}, "known_high": 1}]
    options = {"c": PRICES, "v_star": PRICES, "simulations": 1000}
    cube = ds.revenue_cube(PAPER, 5, robustness={"splits": [], "models": models}, **options)
    assert cube.variant_label.values.tolist()[1:] == [
        "Poisson turnout",
        "common factor lognormal(0, 0.2); 1 bidder known to be high",
    ]
    assert not cube.draw_se[:2].any()
    assert cube.draw_se[2].all()
    for variant, model in enumerate(models, 1):
        alone = ds.revenue_cube(PAPER, 5, **model, **options)
        for name in ("reserve", "myerson_refit"):
            assert cube[name][variant].values == pytest.approx(alone[name].values, abs=1e-12)
    assert cube.myerson[2] < 0.9 * cube.myerson_refit[2]


@pytest.mark.filterwarnings("ignore:.* below 0")
@pytest.mark.parametrize(
    "options, message",
    [
        (
            {"turnout": {"counts": {2: 0.5, 5: 0.4}}},
            "^turnout.counts: the chances add up to 0.9",
        ),
        ({"turnout": {"counts": {2: 0.5, 7: 0.5}}}, "^n: .* their largest, 7, and not 5"),
        ({"turnout": {"binomial": 1.2}}, "^turnout.binomial: "),
        ({"turnout": "posson"}, "^turnout: write fixed, poisson"),
        ({"common": {"uniform": [-1, 2]}}, "^common: uniform is"),
        ({"common": {"normal": [1, 0.6]}}, "^common: .* can be negative"),
        ({"common": stats.norm(1, 0.6)}, "common: .* can be negative"),
        ({"common": stats.pareto(0.9)}, "common: .* no finite mean"),
        ({"known_high": 6}, "^known_high: 6 is more than n = 5"),
        ({"groups": {"a": {"count": 6}}}, "^groups: they hold 6 bidders"),
        ({"groups": GROUPS, "known_high": 1}, "known_high .* groups"),
        ({"robustness": {"models": [{"known_high": 9}]}}, r"robustness.models\[0\].known_high: 9"),
        ({"robustness": {"models": [{"turnot": "poisson"}]}}, "turnot: .* mean 'turnout'"),
    ],
)
def test_bad_markets_are_refused_by_key(options, message):
    with pytest.raises(ds.DrawsweepError, match=message):
        ds.revenue_cube(PAPER, 5, **options)
