"""A quick look at a distribution, for a notebook."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import pyplot

from drawsweep.arrays import Floats

_MOST_STEMS = 50  # more point masses than this are observations, and read better as a histogram


def plot_values(
    density: Callable[[Floats], Floats], atoms: dict[float, float], top: float, axes: Any
) -> Any:
    axes = axes or pyplot.gca()
    x = np.linspace(0, 1.05 * top, 1001)
    if (height := density(x)).any():
        axes.fill_between(x, np.where(np.isfinite(height), height, np.nan), alpha=0.7, lw=0)
    axes.set(xlabel="A bidder's value", ylabel="Density", xlim=(0, x[-1]))
    values, chances = np.array(list(atoms.items())).reshape(-1, 2).T
    if len(atoms) > _MOST_STEMS:
        axes.hist(values, x[::20], weights=chances / x[20], alpha=0.7)
    elif atoms:
        stems = axes.twinx() if height.any() else axes
        stems.stem(values, chances, linefmt="C1", basefmt=" ")
        stems.set(ylabel="Chance of a point mass", ylim=(0, None))
    axes.set_ylim(0, None)
    return axes
