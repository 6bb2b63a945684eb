"""Plain, slow ways to the numbers that the engines compute. They share no code with the engines."""

from itertools import combinations_with_replacement, pairwise
from math import factorial, prod

import numpy as np
from scipy import stats
from scipy.optimize import isotonic_regression
from scipy.special import bdtrc


def gauss(cuts, nodes=20):
    """Nodes and weights of a Gauss rule on each interval between the cuts."""
    roots, weights = np.polynomial.legendre.leggauss(nodes)
    cuts = np.unique(cuts)
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (1 + roots)).ravel(), (half * weights).ravel()


def graded(knots, low, high, levels):
    """Cuts that crowd towards each knot, where an integrand may be steep or infinite."""
    knots = np.unique(np.clip([*knots, low, high], low, high))
    shares = np.concatenate([0.5 ** np.arange(1, levels), np.linspace(0, 1, 9)])
    parts = [[a + (b - a) * shares, b - (b - a) * shares] for a, b in pairwise(knots)]
    return np.unique(np.clip(np.append(parts, knots), low, high))


class Oracle:
    """Revenue for weighted frozen scipy distributions, from the textbook formulas."""

    def __init__(self, parts, n, levels=16):
        self.parts, self.n, self.levels = parts, n, levels
        ends = [[max(d.support()[0], 0), min(d.support()[1], d.isf(1e-15))] for _, d in parts]
        medians = [d.median() for _, d in parts]  # where a symmetric density has its corner
        self.knots, self.top = np.append(ends, medians), np.max(ends)

    def above(self, x):
        return np.minimum(sum(weight * d.sf(x) for weight, d in self.parts), 1)

    def reserve(self, v, seller_value=0):
        s, weights = gauss(graded(self.knots, min(v, self.top), self.top, self.levels))
        unsold = (1 - self.above(v)) ** self.n
        return v * (1 - unsold) + seller_value * unsold + weights @ bdtrc(1, self.n, self.above(s))

    def draw(self, k, c, multiple=0, reserve=0):
        """Average the mean price given y over y, component by component in its own quantiles."""
        n, revenue = self.n, 0.0
        order = stats.beta(k + 1, n - k)
        fine = graded(self.knots, 0, self.top, self.levels)
        levels = order.ppf(stats.norm.cdf(np.arange(-7, 8)))
        bump = np.interp(-levels, -self.above(fine), fine)
        kinks = [reserve, c / (1 - multiple + 1e-30), *self.knots]
        if k * multiple != 1:
            steep = np.append(
                self.knots, np.interp(-np.geomspace(0.1, 20, 6) / n, -self.above(fine), fine)
            )
            kinks += list(((k - 1) * steep - k * c) / (k * multiple - 1))
        for weight, d in self.parts:
            u, du = gauss([*graded(d.cdf(kinks), 0, 1, self.levels), *d.cdf(bump)], 12)
            y = d.ppf(np.minimum(u, 1 - 1e-16))
            mass = weight * du * order.pdf(self.above(y))
            kept = (mass > 1e-17) & (y >= reserve)
            revenue += mass[kept] @ self._price_given(y[kept], k, c + multiple * y[kept], fine)
        for j in range(1, k + 1) if reserve else ():  # so few bids meet it that it stands for y
            price = self._price_given(np.array([reserve]), j, c + multiple * reserve, fine)[0]
            revenue += stats.binom.pmf(j, n, self.above(reserve)) * price
        return revenue

    def _price_given(self, y, k, c, fine):
        if k == 1:
            return y
        s, ds = gauss(fine, 12)
        t, from_y = np.maximum(y, (k * c - y) / (k - 1)), self.above(y)
        r = self.above(t) / from_y
        price = y * (1 - r) ** k + c * k * r * (1 - r) ** (k - 1) + t * bdtrc(1, k, r)
        price = np.where(t > y, price, y)
        # The tail integral: whole intervals above t, then the rest of the one that t is in.
        next_cut = np.maximum(fine[np.minimum(np.searchsorted(fine, t), len(fine) - 1)], t)
        above = self.above(s)
        for some in np.array_split(np.argsort(next_cut), len(y) // 32 + 1) if len(y) else ():
            tail = slice(np.searchsorted(s, next_cut[some[0]]), None)
            chance = np.minimum(above[tail] / from_y[some, None], 1)
            price[some] += (two_or_more(k, chance) * (s[tail] > next_cut[some, None])) @ ds[tail]
        share, weights = gauss([0, 1], 12)
        chance = self.above(t[:, None] + np.outer(next_cut - t, share)) / from_y[:, None]
        return price + two_or_more(k, np.minimum(chance, 1)) @ weights * (next_cut - t)

    def myerson(self, seller_value=0, points=2_000_000):
        """The highest ironed virtual value, ironing by isotonic regression on a fine grid."""
        cuts = graded(self.knots, 0, self.top, 20)
        x = np.interp(
            np.arange(0, len(cuts), 2.0 ** -int(np.log2(points / len(cuts)))),
            np.arange(len(cuts)),
            cuts,
        )
        q, highest = np.unique(self.above(x[::-1]), return_index=True)
        profit = (x[::-1][highest] - seller_value) * q
        virtual = isotonic_regression(
            np.diff(profit) / np.diff(q), weights=np.diff(q), increasing=False
        ).x
        with np.errstate(divide="ignore"):
            top_is_there = np.diff(-np.expm1(self.n * np.log1p(-q)))
        return seller_value + np.maximum(virtual, 0) @ top_is_there


def two_or_more(m, chance):
    # A power that underflows is many times slower.
    return 1 - np.maximum(1 - chance, 1e-30 ** (1 / (m - 1))) ** (m - 1) * (1 + (m - 1) * chance)


def enumerate_outcomes(rule, atoms, n):
    """Every bid vector from point masses {value: chance}, with its chance and its outcome."""
    for bids in combinations_with_replacement(atoms, n):
        ways = factorial(n) / prod(factorial(bids.count(value)) for value in atoms)
        yield ways * prod(atoms[bid] for bid in bids), bids, rule.outcome(bids)


def enumerated_revenue(rule, atoms, n, seller_value=0):
    return sum(
        chance * takings(outcome, seller_value)
        for chance, _, outcome in enumerate_outcomes(rule, atoms, n)
    )


def simulated_revenue(rule, values, n, sales=100_000, seller_value=0):
    """The mean and its standard error."""
    ranked = -np.sort(-values.sample(np.random.default_rng(1), (sales, n)), axis=1)
    prices = np.nan_to_num(rule.prices(ranked), nan=seller_value)
    return prices.mean(), prices.std() / np.sqrt(sales)


def takings(outcome, seller_value):
    sold = float(sum(outcome.exact_chances))
    return sold * (outcome.price or 0) + (1 - sold) * seller_value


def bin_tac_price(oracle, d, t, reserve):
    """The price at which a bidder of value t is indifferent, from the d-th best rival's CDF."""
    s, weights = gauss(graded(oracle.knots, reserve, t, oracle.levels))
    below = (1 - oracle.above(s)) / (1 - oracle.above(t))
    return t - weights @ stats.binom.cdf(d - 1, oracle.n - 1, 1 - below) / d


def bin_tac_revenue(oracle, d, t, reserve):
    """Myerson's identity: each value's chance of winning, times its virtual value."""
    n, cdf = oracle.n, 1 - oracle.above(t)

    def in_the_lottery(s):
        return stats.binom.cdf(d - 1, n - 1, np.clip(1 - (1 - oracle.above(s)) / cdf, 0, 1))

    cuts = graded(oracle.knots, reserve, t, oracle.levels)
    s, ds = gauss(cuts)
    virtual = -ds @ (oracle.above(s) * in_the_lottery(s))
    for weight, law in oracle.parts:  # in its own quantiles, as its density may be infinite
        u, du = gauss(law.cdf(cuts))
        s = law.ppf(np.minimum(u, 1 - 1e-16))
        virtual += weight * du @ (s * in_the_lottery(s))
    return oracle.reserve(t) + n * cdf ** (n - 1) / d * virtual
