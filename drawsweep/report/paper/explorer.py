"""The data behind the page's map of revenue over (k, c), small enough to embed."""

import base64
from typing import Any

import numpy as np
from matplotlib import colormaps

from drawsweep.arrays import Integers
from drawsweep.auctions.catalogue import BASELINE, FOCUS
from drawsweep.auctions.choice import best_cell
from drawsweep.config.grid import Index
from drawsweep.report import words
from drawsweep.report.style import CONTRAST
from drawsweep.revenue.scenario import Cube
from drawsweep.sweep.plan import Plan

_BYTES = 5_000_000
_MOST_K, _MOST_C = 100, 201


def affordable_scenarios(plan: Plan) -> list[Index]:
    k, c = plan.entry(FOCUS).axes.values()
    cells = min(len(k), _MOST_K) * min(len(c), _MOST_C)
    return plan.spread(int(_BYTES / (cells * 4 / 3 + 8 * min(len(k), _MOST_K) + 12 * _MOST_C)))


def surface(plan: Plan, index: Index, cube: Cube) -> dict[str, Any]:
    """A scenario's base revenue at one byte a cell, thinned out but keeping its best cell."""
    k, c = plan.scenario(index).axes(plan.entry(FOCUS)).values()
    revenue = cube[FOCUS][0, : len(k)]
    best = best_cell(revenue, plan.scale)
    rows = _thinned(revenue.shape[0], _MOST_K, best[0])
    columns = _thinned(revenue.shape[1], _MOST_C, best[1])
    shown = revenue[np.ix_(rows, columns)]
    low, high = shown.min(), shown.max()
    shades = np.round(255 * (shown - low) / max(high - low, 1e-9 * plan.scale)).astype(np.uint8)
    return {
        "label": words.scenario(plan, index),
        "k": k[rows].tolist(),
        "c": [float(f"{price:.6g}") for price in c[columns]],
        "best": [int(np.searchsorted(rows, best[0])), int(np.searchsorted(columns, best[1]))],
        "low": float(low),
        "high": float(high),
        "secondPrice": float(cube[BASELINE][0]),
        "shades": base64.b64encode(shades.tobytes()).decode(),
    }


def palette() -> list[str]:
    shares = np.linspace(0, 1, 256) ** CONTRAST
    return ["#" + bytes(colour[:3]).hex() for colour in colormaps["viridis"](shares, bytes=True)]


def _thinned(length: int, most: int, keep: int) -> Integers:
    return np.union1d(np.linspace(0, length - 1, min(length, most)).round().astype(int), [keep])
