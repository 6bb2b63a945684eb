"""The data behind the page's map of revenue over (k, c), small enough to embed."""

import base64
from typing import Any

import numpy as np
from matplotlib import colormaps

from drawsweep.analysis.surfaces import base_surface
from drawsweep.auctions.catalogue import DRAW, SECOND_PRICE
from drawsweep.config.grid import Index
from drawsweep.report import words
from drawsweep.report.style import CONTRAST
from drawsweep.study.plan import Plan
from drawsweep.study.store import Cubes

_BYTES = 5_000_000
_MOST_K, _MOST_C = 100, 201


def affordable_scenarios(plan: Plan) -> list[Index]:
    k, c = plan.alternative(DRAW).axes.values()
    cells = min(len(k), _MOST_K) * min(len(c), _MOST_C)
    return plan.spread(int(_BYTES / (cells * 4 / 3 + 8 * min(len(k), _MOST_K) + 12 * _MOST_C)))


def surface(plan: Plan, cubes: Cubes, index: Index) -> dict[str, Any]:
    """A scenario's base revenue at one byte a cell, thinned out but keeping its best cell."""
    (k, c), shown, best = base_surface(plan, cubes, index, DRAW, (_MOST_K, _MOST_C))
    low, high = sorted([shown.min(), shown.max()], reverse=plan.config.lowest_wins)  # worst, best
    shades = np.round(255 * abs(shown - low) / max(abs(high - low), 1e-9 * plan.scale)).astype(
        np.uint8
    )
    return {
        "label": words.scenario(plan, index),
        "k": k.tolist(),
        "c": [float(f"{price:.6g}") for price in c],
        "best": list(best),
        "low": float(low),
        "high": float(high),
        "secondPrice": float(base_surface(plan, cubes, index, SECOND_PRICE, ()).revenue),
        "shades": base64.b64encode(shades.tobytes()).decode(),
    }


def palette() -> list[str]:
    shares = np.linspace(0, 1, 256) ** CONTRAST
    return ["#" + bytes(colour[:3]).hex() for colour in colormaps["viridis"](shares, bytes=True)]
