"""Trials: how often the interval holds the true difference, and whether a planned one is enough."""

import numpy as np

from benchmarks.lots import TWO_MODES, prices
from benchmarks.measure import show
from benchmarks.true_markets import Sampler, lognormal
from drawsweep.advice.trial.difference import difference, sales_to_show

_SALES, _TRIALS = 400_000, 1000
SIZES = ((10, 10), (20, 20), (15, 300), (300, 15), (50, 50), (40, 1000), (1000, 40), (400, 400))


def revenues(
    values: Sampler, bidders: int, k: int = 1, c: float = 0, reserve: float = 0, spread: float = 0
) -> np.ndarray:
    """Of many sales, whose lots differ by `spread` in logs."""
    rng = np.random.default_rng(7)
    ranked = -np.sort(-values(rng, (_SALES, bidders)))
    return prices(ranked, k, c, 0, np.full(_SALES, reserve)) * rng.lognormal(0, spread, _SALES)


def markets() -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The new rule's revenues, and the old one's."""
    second_price, smooth = revenues(TWO_MODES, 8), lognormal(100, 0.5)
    return {
        "Draw against second price": (revenues(TWO_MODES, 8, 3, 450, 120), second_price),
        "No difference": (second_price, second_price),
        "A reserve that seldom sells": (revenues(TWO_MODES, 8, reserve=600), second_price),
        "A floor, smooth values": (revenues(smooth, 3, reserve=200), revenues(smooth, 3)),
        "A long tail in one arm": (revenues(smooth, 3, spread=1.2), revenues(smooth, 3)),
        "Lots that differ widely": (
            revenues(TWO_MODES, 8, 3, 450, spread=1.2),
            revenues(TWO_MODES, 8, spread=1.2),
        ),
    }


def coverage(new: np.ndarray, old: np.ndarray, sizes: tuple[int, int], trials: int) -> float:
    rng, truth = np.random.default_rng(sizes), new.mean() - old.mean()
    found = [
        difference(rng.choice(new, sizes[0]), rng.choice(old, sizes[1])) for _ in range(trials)
    ]
    return float(np.mean([each.low <= truth <= each.high for each in found]))


def power(new: np.ndarray, old: np.ndarray, trials: int) -> tuple[int, float]:
    """The planned number of sales, and how often so many find the better arm."""
    rng, truth = np.random.default_rng(0), new.mean() - old.mean()
    each = sales_to_show(truth, new.std(), old.std()) // 2
    found = [difference(rng.choice(new, each), rng.choice(old, each)) for _ in range(trials)]
    return 2 * each, float(np.mean([one.sign == np.sign(truth) for one in found]))


def measure() -> None:
    for name, (new, old) in markets().items():
        held = {sizes: coverage(new, old, sizes, _TRIALS) for sizes in SIZES}
        worst = min(held, key=lambda sizes: held[sizes])
        detail = f"worst with {worst[0]} and {worst[1]} sales; best {max(held.values()):.3f}"
        show(f"Trial, {name.lower()}: intervals that hold", detail, held[worst], least=0.9)
        if new is not old:
            sales, found = power(new, old, _TRIALS)
            show(f"Trial, {name.lower()}: found as planned", f"{sales} sales", found, least=0.75)
