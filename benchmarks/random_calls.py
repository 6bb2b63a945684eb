"""Seeded random calls of drawsweep's public functions, each as Python text."""

import random
from dataclasses import dataclass
from typing import Any

Settings = dict[str, Any]

_MARKET_FEATURES = (
    "seller_value",
    "turnout",
    "common",
    "known_high",
    "groups",
    "entry",
    "informed_entry",
    "risk_aversion",
    "lowest_wins",
)
_STUDY_FEATURES = (
    *_MARKET_FEATURES,
    "surplus_weight",
    "robustness",
    "cheats",
    "monte_carlo",
    "bin_tac",
    "posted_price",
    "first_price",
    "draw_v_star",
    "c_multiple",
    "own_rule",
    "several_n",
)
_CALL_FEATURES = (*_STUDY_FEATURES, "continuous", "given_rule")
_NOT_AN_OPTION = {
    "compare": set(),
    "best_parameters": {"robustness", "cheats"},
    "revenue_cube": {"continuous", "cheats"},
}
# Each pair sets the same key.
_EXCLUSIVE = ({"entry", "informed_entry"}, {"seller_value", "lowest_wins"})
# A refusal compares no numbers, so features on opposite sides here are seldom drawn together.
_REFUSED = (
    ({"entry", "informed_entry"}, {"groups", "known_high", "risk_aversion", "continuous"}),
    ({"groups", "known_high", "surplus_weight"}, {"continuous"}),
    ({"groups"}, {"known_high"}),
    ({"informed_entry"}, {"monte_carlo"}),
)


@dataclass(frozen=True)
class Call:
    text: str
    features: tuple[str, ...]
    scale: float  # about the size of the amounts of money in it


class Code(str):
    """Python text, which is written without quotes inside a list or a dictionary."""

    def __repr__(self) -> str:
        return str(self)


def calls(count: int, studies: int, seed: int) -> list[Call]:
    """A smaller sample is part of a larger one, as each call has a seed of its own."""
    notebook = [RandomCall(f"{seed} call {place}").in_notebook(place) for place in range(count)]
    whole = [RandomCall(f"{seed} study {place}").study(place) for place in range(studies)]
    return [*_calls_on_bids(), *notebook, *whole]


def _calls_on_bids() -> list[Call]:
    config = "configfile='examples/dollars.yaml'"
    rules = [
        "'second-price'",
        "'reserve', v_star=205",
        "'first-price', v_star=300",
        "'draw', k=2, c=500",
        "'draw', k=2, c=100, c_multiple=0.9, v_star=150, tick=5",
        "'posted-price', price=205",
        "ds.Draw(3, 400)",
        f"'myerson', {config}",
        f"'bin-tac', d=2, price=400, {config}",
    ]
    found = []
    for rule in rules:
        start = f"ds.clear('examples/synthetic_sale.csv', {rule}, seed=1"
        found.append(Call(f"{start})", ("clear",), 1000))
        found.append(Call(f"{start}, lowest_wins=True)", ("clear", "lowest_wins"), 1000))
    start = "ds.advise('examples/synthetic_past_bids.csv'"
    found.append(Call(f"{start})", ("advise",), 1000))
    tenders = f"{start}, lowest_wins=True, seller_value=1500)"
    found.append(Call(tenders, ("advise", "lowest_wins"), 1000))
    return found


class RandomCall:
    """One small market with a few features.

    Amounts are tenths of the scale, so that prices often sit on point masses and on the ends of
    components. A few combinations that are refused stay in, since a refusal can change too.
    """

    def __init__(self, seed: str) -> None:
        self._rng = random.Random(seed)
        self._kind = self._one_of("modes", "uniform", "curved", "point_mass", "observed")
        self._scale = 1.0 if self._kind == "modes" else self._one_of(1.0, 100.0, 100.0, 1e-3, 1e6)
        self._n = self._one_of(2, 3, 3, 4, 5)
        self._features: list[str] = []

    def in_notebook(self, place: int) -> Call:
        self._choose_features(_CALL_FEATURES, place, further=self._one_of(0, 1, 1, 2, 2, 2, 3))
        if self._kind == "observed" and "known_high" in self._features:
            self._kind = "point_mass"  # observed values have no high mode
        offered = ["compare", "compare", "compare", "best_parameters", "revenue_cube"]
        function = self._one_of(
            *(name for name in offered if _NOT_AN_OPTION[name].isdisjoint(self._features))
        )
        options = self._search() | self._market(self._features) | self._settings()
        if "groups" in self._features:
            options["groups"] = {"keen": self._keen_group()}
        if "robustness" in self._features:
            options["robustness"] = self._robustness()
        if "cheats" in self._features:
            options["cheats"] = self._cheats()
        if "continuous" in self._features:
            options["continuous"] = True
        if auctions := self._auctions(own_rule=Code("SoftFloor")):
            options["auctions"] = auctions
        keywords = ", ".join(f"{key}={value!r}" for key, value in options.items())
        text = f"ds.{function}({self._values()}, {self._bidders()}, {keywords})"
        return Call(text, (function, self._kind, *self._features), self._scale)

    def study(self, place: int) -> Call:
        self._choose_features(_STUDY_FEATURES, place, further=self._one_of(2, 3))
        grid: Settings = {"n": self._bidders()}
        model = self._market(self._features)
        if self._kind == "observed":  # which a config can only list as point masses
            self._kind = "point_mass"
        if "groups" in self._features:
            others = {"count": "rest", "mixture": self._components()}
            model["groups"] = {"keen": self._keen_group(), "others": others}
        elif self._kind == "modes":
            grid |= {"np": [0.2, 0.5], "a": self._amount(1, 4), "b": self._amount(6, 8)}
            model |= self._shapes()
        else:
            model["mixture"] = self._components()
        robustness = self._robustness() if "robustness" in self._features else {"splits": []}
        if "cheats" in self._features:
            robustness["cheats"] = self._cheats()
        config = {
            "results": "study",
            "cluster": {"dashboard": False},
            "grid": grid,
            "model": model,
            "search": self._search(),
            "auctions": self._auctions(own_rule="examples/soft_floor.py:SoftFloor"),
            "robustness": robustness,
        }
        text = f"ds.run_study({config | self._settings()})"
        return Call(text, ("run_study", self._kind, *self._features), self._scale)

    def _choose_features(self, offered: tuple[str, ...], place: int, further: int) -> None:
        # The first goes round in turn, so that even a small sample has every feature.
        chosen = {offered[place % len(offered)]}
        if place >= len(offered) and self._rng.random() < 0.05:
            return
        # Most faults lie where a rule or another feature meets a feature of the market.
        for pool in (_MARKET_FEATURES, offered, offered)[:further]:
            more = chosen | {self._one_of(*pool)}
            if any(pair <= more for pair in _EXCLUSIVE):
                continue
            is_refused = any(more & these and more & those for these, those in _REFUSED)
            if not is_refused or self._rng.random() < 0.15:
                chosen = more
        self._features = sorted(chosen)

    def _bidders(self) -> int | list[int]:
        return [self._n, self._n + 2] if "several_n" in self._features else self._n

    def _values(self) -> str:
        if self._kind == "modes":
            modes = {"p": self._one_of(0.05, 0.2), "a": self._amount(1, 4), "b": self._amount(6, 8)}
            keywords = ", ".join(f"{k}={v!r}" for k, v in (modes | self._shapes()).items())
            return f"ds.bimodal({keywords})"
        if self._kind == "observed":
            return str([self._amount(0, 10) for _ in range(self._one_of(3, 8))])
        needs_components = not {"known_high", "robustness"}.isdisjoint(self._features)
        if self._kind == "curved" and not needs_components and self._rng.random() < 0.4:
            family = self._one_of("lognorm(0.4", "gamma(3", "weibull_min(2")
            return f"stats.{family}, scale={self._amount(1, 3)})"
        return f"ds.mixture({', '.join(map(repr, self._components()))})"

    def _shapes(self) -> Settings:
        return self._one_of(
            {}, {}, {"epsilon": 0.05}, {"low": {"beta": [2, 3]}}, {"high": {"normal": [0.5, 0.2]}}
        )

    def _components(self) -> list[Settings]:
        """The low component first, and the high one last."""
        low: Settings = {"uniform": [self._amount(0, 1), self._amount(2, 6)]}
        high: Settings = {"uniform": [self._amount(5, 8), self._amount(9, 10)]}
        if self._kind == "curved":
            beta = {"beta": [self._one_of(0.7, 2), 3], "range": low["uniform"]}
            low = self._one_of(beta, beta, {"exponential": self._amount(1, 1)})
            high = self._one_of(high, {"normal": [self._amount(7, 8), self._scale / 20]})
        if self._kind == "point_mass":
            low_point, high_point = {"point": self._amount(1, 4)}, {"point": self._amount(5, 9)}
            low, high = self._one_of((low_point, high), (low, high_point), (low_point, high_point))
        weights = self._one_of((0.9, 0.1), (0.7, 0.3), (0.5, 0.5))
        return [{"weight": weights[0]} | low, {"weight": weights[1]} | high]

    def _keen_group(self) -> Settings:
        values = {"weight": 1, "uniform": [self._amount(0, 5), self._amount(7, 10)]}
        return {"count": 1, "mixture": [values]}

    def _market(self, features: list[str]) -> Settings:
        counts = {"counts": {1: 0.3, self._n: 0.7}}
        turnouts = ["poisson", {"binomial": 0.7}]
        if "several_n" not in self._features:  # counts fix n
            turnouts.append(counts)
        factor = self._one_of({"uniform": [0.8, 1.2]}, {"lognormal": [0, 0.2]}, {"point": 1.5})
        cost = self._one_of(0.005, 0.02, 0.06) * self._scale
        keys = {
            "seller_value": {"seller_value": self._amount(1, 5)},
            "turnout": {"turnout": self._one_of(*turnouts)},
            "common": {"common": factor},
            "known_high": {"known_high": 1},
            "entry": {"entry": {"cost": cost}},
            "informed_entry": {"entry": {"cost": cost, "informed": True}},
            "risk_aversion": {"risk_aversion": self._one_of(0.2, 0.5)},
            "lowest_wins": {"lowest_wins": True, "seller_value": self._amount(8, 15)},
        }
        market: Settings = {}
        for feature in features:
            market |= keys.get(feature, {})
        return market

    def _settings(self) -> Settings:
        settings: Settings = {"simulations": 2000}
        if "monte_carlo" in self._features:
            settings |= {"engine": "monte_carlo", "seed": self._rng.randrange(100)}
        if "surplus_weight" in self._features:
            settings["surplus_weight"] = self._one_of(0.3, 1)
        return settings

    def _robustness(self) -> Settings:
        other = self._one_of("turnout", "common", "known_high", "entry", "risk_aversion")
        changes = self._one_of(
            {"splits": self._one_of([2], [1, 2])},
            {"high_shifts": self._one_of([-self._amount(1, 3)], [0, self._amount(1, 1)])},
            {"np_factors": self._one_of([0, 0.5], [1, 1.5])},
            {"models": [self._market([other])]},
        )
        return {"splits": []} | changes

    def _cheats(self) -> Settings:
        return self._one_of({"names": 2}, {"ring": 2}, {"names": 3, "ring": 2})

    def _search(self) -> Settings:
        if not self._features or self._rng.random() < 0.03:
            return {}  # the default grids, which are dear
        return {"c": self._amounts(4), "v_star": [0, *self._amounts(3)]}

    def _auctions(self, own_rule: str) -> list[Any]:
        reserves = [0, self._amount(1, 6)]
        floor = self._one_of({}, {"v_star": reserves})
        searches = {
            "bin_tac": ("bin_tac", {"price": self._amounts(3)} | floor),
            "posted_price": ("posted_price", {"price": self._amounts(4)}),
            "first_price": ("first_price", {"v_star": reserves}),
            "draw_v_star": ("draw", {"c": self._amounts(3), "v_star": reserves}),
            "c_multiple": ("draw", {"c": reserves, "c_multiple": [0.5, 1.5]} | floor),
            "own_rule": (own_rule, {"floor": reserves}),
        }
        auctions: list[Any] = [
            {"name": f"my_{feature}", "rule": rule, "search": search}
            for feature, (rule, search) in searches.items()
            if feature in self._features
        ]
        if "given_rule" in self._features:
            auctions.append(self._given_rule())
        return auctions

    def _given_rule(self) -> Any:
        low, high = self._amount(1, 4), self._amount(5, 9)
        return self._one_of(
            Code(f"ds.Draw(2, {high})"),
            Code(f"ds.Draw(2, {low}, c_multiple=0.5, v_star={low})"),
            Code(f"ds.Reserve({high})"),
            Code(f"ds.FirstPrice({low})"),
            Code(f"ds.PostedPrice({high})"),
            Code(f"ds.BinTac(2, {high})"),
            Code(f"ds.Myerson({low}, (({low}, {high}),))"),
            Code(f"SoftFloor({high})"),
            {"auction": "draw", "k": 2, "c": high, "lowest_wins": "lowest_wins" in self._features},
        )

    def _amounts(self, count: int) -> list[float]:
        tenths = sorted(self._rng.sample(range(1, 11), count))
        return [self._amount(each, each) for each in tenths]

    def _amount(self, least: int, most: int) -> float:
        """Between so many tenths of the scale."""
        return round(self._rng.randint(least, most) * self._scale / 10, 10)

    def _one_of(self, *options: Any) -> Any:
        return self._rng.choice(options)
