"""Advice, through JSON and `clear`, earns on fresh sales what it claimed.

The markets, the bids and the past rule's prices are worked out here, with NumPy alone.
"""

import json
import shlex
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import drawsweep as ds

# A bidder's value is a multiple of the lot's worth. A supplier's cost is TOP less such a value.
TOP = 5.0
FRESH = 1500  # sales
MARKETS = {  # the number of bidders, and the knots of the values' distribution function
    "keen": (5, [0.5, 1, 3.5, 4], [0, 0.94, 0.94, 1]),
    "plain": (2, [0.2, 3], [0, 1]),
    "busy": (6, [1, 2], [0, 1]),
}


class Setting(NamedTuple):
    markets: tuple[str, ...]  # several are segments
    format: str = "sealed"
    lowest_wins: bool = False
    scaled: bool = False
    floors: tuple[float, ...] = (0,)  # each sale has one of these
    changes: bool = True

    def money(self, values):
        return TOP - values if self.lowest_wins else values

    def options(self):
        unit = 1 if self.scaled else 100
        return {
            "format": self.format,
            "lowest_wins": self.lowest_wins,
            "seller_value": unit * self.money(0),
            **({"scale_by": "worth"} if self.scaled else {}),
            **({"by": "kind"} if len(self.markets) > 1 else {}),
            **({"floor_column": "limit"} if any(self.floors) else {"floor": 0}),
        }


def draw_sales(setting, market, rng, count, reserve=0):
    """Ranked values, with NaN under the floor; their first-price bids; floors; and worths."""
    n, knots, levels = MARKETS[market]
    values = -np.sort(-np.interp(rng.random((count, n)), levels, knots))
    floors, shaded = rng.choice(setting.floors, count), np.empty((count, n))
    for floor in setting.floors:
        grid = np.linspace(max(floor, reserve), knots[-1], 4000)
        wins = np.interp(grid, knots, levels) ** (n - 1)
        bids = grid - (np.cumsum(wins) - wins[0]) * (grid[1] - grid[0]) / np.maximum(wins, 1e-12)
        shaded[floors == floor] = np.interp(values[floors == floor], grid, bids)
    shaded = np.where(values < reserve, values, shaded)
    hidden = np.where(values >= floors[:, None], 0, np.nan)
    worth = (100 * rng.lognormal(0, 0.7, count)).round() if setting.scaled else np.full(count, 100)
    came = values[:, 0] >= floors
    return (values + hidden)[came], (shaded + hidden)[came], floors[came], worth[came]


def as_table(setting, market, bids, floors, worth):
    sale, seat = np.nonzero(~np.isnan(bids))
    limits = np.where(floors > 0, setting.money(floors) * worth, np.nan).round(6)
    amounts = (setting.money(bids) * worth[:, None])[sale, seat].round(6)
    lots = [f"{market} {i}" for i in sale]
    columns = {"auction": lots, "bid": amounts, "kind": market, "worth": worth[sale]}
    return pd.DataFrame(columns | ({"limit": limits[sale]} if floors.any() else {}))


def past_log(setting, market, rng):
    values, shaded, floors, worth = draw_sales(setting, market, rng, 700)
    if setting.format == "ascending":
        values[:, 0] = np.fmax(values[:, 1], floors)
    bids = shaded if setting.format == "first-price" else values
    return as_table(setting, market, bids, floors, worth)


def check_round_trip(setting, command, seed):
    rng = np.random.default_rng(seed)
    log = pd.concat([past_log(setting, market, rng) for market in setting.markets])
    advice = ds.advise(log, **setting.options())
    Path("advice.json").write_text(json.dumps(advice))
    printed = [line.partition(" FILE ")[2] for line in repr(advice).splitlines()]
    printed = [line for line in printed if line.startswith("--auction")]
    parts = advice.segments or {setting.markets[0]: advice}

    def held(table, options):
        sales = command("clear", table.to_csv(index=False), [*options, "--seed=1", "--json"])
        return [[sale["auction"], sale["winner"], sale["price"]] for sale in sales]

    def held_in_python(table, rule):
        sales = ds.clear(table, rule, seed=1).astype(object)
        return sales.where(sales.notna(), None).values.tolist()

    samples, expected = [], []
    for (market, part), options in zip(parts.items(), printed, strict=True):
        same, unit = deepcopy(rng), 1 if setting.scaled else 100
        values, shaded, floors, worth = draw_sales(setting, market, rng, FRESH)
        bids = shaded if part.auction == "first-price" else values
        if part.auction == "first-price" and part.change:  # bidders respond to the new reserve
            reserve = setting.money(part.rule.v_star / unit)
            bids = draw_sales(setting, market, same, FRESH, reserve)[1]
        fresh = as_table(setting, market, bids, floors, worth)
        Path("rule.json").write_text(json.dumps(part.rule))
        by_file = held(fresh, ["--rule", "rule.json"])
        prices = np.array([sale[2] for sale in by_file], float)

        earned = np.nan_to_num(setting.money(prices / worth), nan=0)
        today = shaded[:, 0] if setting.format == "first-price" else np.fmax(values[:, 1], floors)
        gains = unit * (earned - today)
        luck = 3 * gains.std() / len(gains) ** 0.5 + 1e-6 * unit
        assert part.gain.low - luck <= gains.mean() <= part.gain.high + luck
        assert part.status_quo.revenue == pytest.approx(unit * setting.money(today.mean()), 0.1)

        samples.append(some := fresh[fresh["auction"].isin(fresh["auction"].unique()[:40])])
        expected += (sales := held(some, shlex.split(options)))
        assert by_file[:40] == held_in_python(some, part.rule) == sales
        assert part.command == f"drawsweep clear FILE {options}"
    together = pd.concat(samples)
    assert held(together, ["--rule", "advice.json"]) == expected
    assert held_in_python(together, advice) == expected
    return parts


@pytest.mark.parametrize(
    "setting",
    [
        Setting(("keen",), scaled=True),
        Setting(("keen",), lowest_wins=True, floors=(0.6, 0.7)),
        Setting(("keen", "plain"), lowest_wins=True, scaled=True),
        Setting(("keen", "plain"), scaled=True, floors=(0, 0.6)),
        Setting(("keen",), "ascending", lowest_wins=True, scaled=True),
        Setting(("plain",), "first-price"),
        Setting(("busy",), "first-price", changes=False),
        Setting(("busy",), "first-price", True, True, (1.1, 1.2), changes=False),
    ],
    ids=str,
)
def test_the_advised_rule_earns_what_was_claimed(setting, command):
    for part in check_round_trip(setting, command, seed=0).values():
        assert part.change == setting.changes
        assert part.status_quo.rule.auction.startswith("first") == (setting.format == "first-price")
        assert part.change or part.rule == part.status_quo.rule
