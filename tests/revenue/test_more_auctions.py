"""BIN-TAC, a posted price, and Draw with a reserve or a multiple, in plain markets."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import drawsweep as ds
from tests.markets import CURVED, added, points, uniform_modes
from tests.oracles import Oracle, bin_tac_price, bin_tac_revenue, enumerated_revenue

TWO_MODES = ds.mixture((0.95, stats.uniform()), (0.05, stats.uniform(3, 1)))
UNIFORM = stats.uniform()


@pytest.mark.parametrize(
    "values, n, rule, search, revenue, digits",
    [
        (TWO_MODES, 5, "bin_tac", {"d": 2, "price": 1.826251, "v_star": 1 / 1.9}, 0.8519490, 7),
        (TWO_MODES, 5, "bin_tac", {"d": 3, "price": 2.187451, "v_star": 1 / 1.9}, 0.8306088, 7),
        (TWO_MODES, 5, "bin_tac", {"d": 2, "price": 1.8}, 0.8289227, 7),
        (TWO_MODES, 5, "draw", {"k": 2, "c": 1.5, "c_multiple": 0.5}, 0.8289227, 7),
        (UNIFORM, 3, "bin_tac", {"d": 2, "price": 8 / 15}, 0.3976, 12),
        (UNIFORM, 3, "draw", {"k": 2, "c": 0.6}, 0.3012, 12),
        (UNIFORM, 2, "draw", {"k": 2, "c": 0.6, "v_star": 0.4}, 29 / 75, 12),
        (UNIFORM, 2, "posted_price", {"price": 3**-0.5}, 2 / 27**0.5, 12),
    ],
)
def test_figures_that_were_computed_apart(values, n, rule, search, revenue, digits):
    assert added(values, n, rule, search).item() == pytest.approx(revenue, abs=10.0**-digits)


def markets():
    for n in (3, 10, 100, 3000):
        yield pytest.param(uniform_modes(0.4 / n, 0.3, 0.65, 0.01), n, 16, 1e-9, id=f"uniform {n}")
    for turn, name in enumerate(CURVED):
        yield pytest.param(CURVED[name], (4, 30)[turn % 2], 24, 1e-7, id=name)


@pytest.mark.parametrize("parts, n, levels, error", list(markets()))
def test_draw_with_a_multiple_and_a_reserve_matches_the_oracle(parts, n, levels, error):
    oracle, values = Oracle(parts, n, levels), ds.mixture(*parts)
    cells = [(2, 0, 2.2, 0), (n - 1, 0.5, 0, 0.12), (max(n // 3, 2), 0.2, 0.7, 0.21)]
    for k, c, multiple, reserve in cells:
        search = {"k": k, "c": c, "c_multiple": multiple} | ({"v_star": reserve} if reserve else {})
        if reserve and k > 500:  # where the oracle would be slow, only many bids meeting it count
            search["k"], k = 40, 40
        expected = oracle.draw(k, c, multiple, reserve)
        assert added(values, n, "draw", search).item() == pytest.approx(expected, abs=error)


@pytest.mark.parametrize("n", [3, 50, 5000])
@pytest.mark.parametrize("shape", ["uniform", {"beta": [0.5, 2]}])
def test_the_two_draw_kernels_agree_on_every_cell(n, shape):
    values, sizes = (
        ds.bimodal(p=0.3 / n, a=0.2, b=0.6, low=shape, high=shape),
        [2, n // 2 + 1, n - 1],
    )
    general = added(values, n, "draw", {"k": sizes, "v_star": 0}).values[..., 0]
    assert general == pytest.approx(ds.revenue_cube(values, n, k=sizes).draw.values, abs=1e-9)


@pytest.mark.parametrize("parts, n, levels, error", list(markets()))
def test_bin_tac_matches_the_oracle_in_equilibrium(parts, n, levels, error):
    oracle, values = Oracle(parts, n, levels), ds.mixture(*parts)
    for d, t, reserve in [(2, 0.7, 0), (n - 1, 0.45, 0.1), (max(n // 3, 2), 0.92, 0.2)]:
        price = bin_tac_price(oracle, d, t, reserve)
        assert ds.BinTac(d, price, reserve).among(values, n).threshold == pytest.approx(t, abs=1e-7)
        revenue = added(values, n, "bin_tac", {"d": d, "price": price, "v_star": reserve}).item()
        assert revenue == pytest.approx(bin_tac_revenue(oracle, d, t, reserve), abs=error)


@pytest.mark.parametrize("n", [2, 4])
@pytest.mark.parametrize(
    "atoms", [{0.1: 0.5, 0.3: 0.3, 0.4: 0.1, 0.7: 0.1}, {0: 0.6, 0.6: 0.4}, {0.5: 1}]
)
def test_point_masses_match_enumeration_with_ties_and_indifference(atoms, n):
    values, prices, floors = points(atoms), [0, 0.1, 0.2, 0.25, 0.3, 0.5, 0.9], [0, 0.1, 0.35]
    sizes = list(range(1, n))

    def check(rule, build, **search):
        ours = added(values, n, rule, search, seller_value=0.2).values
        for found, cell in zip(ours.ravel(), product(*search.values()), strict=True):
            expected = enumerated_revenue(build(*cell), atoms, n, 0.2)
            assert found == pytest.approx(expected, abs=1e-12), cell

    check("draw", ds.Draw, k=[*sizes, n], c=prices, c_multiple=[0, 0.5, 1, 2], v_star=floors)
    check("draw", ds.Draw, k=sizes, c=prices, c_multiple=[0.25, 0.5, 1, 2])
    check("posted_price", ds.PostedPrice, price=prices)
    check(
        "bin_tac", lambda *p: ds.BinTac(*p).among(values, n), d=sizes, price=prices, v_star=floors
    )


def test_under_a_variant_bidders_find_a_new_threshold():
    search = {"d": 2, "price": 0.45}
    cube = added(ds.bimodal(p=0.1, a=0.2, b=0.6), 5, "bin_tac", search, robustness={"splits": 2})
    moved = ds.mixture(*uniform_modes(0.1, 0.2, 0.6, low=(0.5, 1)))
    assert cube.sel(variant=2).item() == pytest.approx(added(moved, 5, "bin_tac", search).item())


def test_added_auctions_are_chosen_and_compared():
    table = ds.compare(UNIFORM, 2, auctions=["posted_price", ds.BinTac])
    assert table.index.tolist()[-2:] == ["posted_price", "bin_tac"]
    posted = table.loc["posted_price"]
    assert posted["rule"] == ds.PostedPrice(0.577)
    # One of those at or above p wins, so the winner's mean value is (1 + p) / 2.
    assert posted["sale_chance"] == pytest.approx(1 - 0.577**2, abs=0.003)
    assert posted["bidder_surplus"] == pytest.approx((1 - 0.577**2) * (1 - 0.577) / 2, abs=0.001)
    assert posted["highest_wins"] == pytest.approx(1 - 0.577**2 - (1 - 0.577) ** 2 / 2, abs=0.003)


@pytest.mark.parametrize(
    "auctions, message",
    [
        (["bintac"], "auctions.0..rule: there is no rule 'bintac'. Did you mean 'bin_tac'"),
        (["draw"], "already use the name 'draw'. Give the auction a `name`"),
        (["bin_tac", "bin_tac"], "already use the name 'bin_tac'"),
        ([{"name": "k", "rule": "draw"}], "already use the name 'k'"),
        ([{"name": "a b", "rule": "draw"}], "the name 'a b' becomes a column"),
        ([{"rule": "bin_tac", "search": {"prize": 1}}], "search.prize: .* Did you mean 'price'"),
        ([{"rule": "bin_tac", "search": {"d": 3}}], "search.d: every d is too large for n = 3"),
        ([{"rule": "bin_tac", "search": {"d": 1.5}}], "search.d: expected a whole number"),
        ([{"rule": "posted_price", "search": {"price": -1}}], "search.price: prices must be 0"),
        ([{"name": "x", "rule": "draw", "search": {"c_multiple": -1}}], "must be 0 or more"),
    ],
)
def test_mistakes_are_refused_by_key(auctions, message):
    with pytest.raises(ds.DrawsweepError, match=message):
        ds.revenue_cube(UNIFORM, 3, auctions=auctions)


def test_a_default_search_covers_the_values():
    cube = ds.revenue_cube(stats.uniform(100, 200), [3, 5], auctions=["bin_tac"])
    assert cube.bin_tac.dims == ("n", "bin_tac_d", "bin_tac_price")
    assert cube.bin_tac_price.values == pytest.approx(np.linspace(100, 300, 101))
    assert (cube.bin_tac.isnull() == (cube.bin_tac_d >= cube.n)).all()
