"""Small studies from the whole space of configs, each run through its self-check and report."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Client

import drawsweep as ds
from benchmarks.measure import show
from drawsweep.cluster.local import local_client

STUDIES = 300
_OWN_RULE = f"{Path(__file__).parents[1] / 'examples' / 'soft_floor.py'}:SoftFloor"

Settings = dict[str, Any]


class RandomConfig:
    """Each method draws one part of a valid config, in a money unit of its own."""

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._has_modes = self._chance(0.3)
        self._unit = 1.0 if self._has_modes else self._one_of(1e-3, 1.0, 100.0, 1e6)
        self._n = self._one_of(2, 3, 4, 6, 9)

    def settings(self) -> Settings:
        model = self._values() | self._market()
        if "groups" not in model and self._chance(0.2):
            model["known_high"] = 1
        model |= self._response(is_alike=not {"groups", "known_high"} & set(model))
        grid = {"n": self._n}
        if self._has_modes:
            grid |= {"np": self._between(0.05, 0.9), "a": self._between(0.1, 0.5), "b": 0.7}
        robustness = {"splits": self._one_of([], [], [2])}
        if self._chance(0.25):
            robustness["high_shifts"] = [self._one_of(-0.9, -0.2, 0.3) * self._unit]
        if self._chance(0.25):
            robustness["np_factors"] = [self._one_of(0, 0.5)]
        if self._chance(0.3):
            robustness["models"] = [self._market() or {"turnout": "fixed"}]
        if self._chance(0.1):
            robustness["cheats"] = {"names": 2, "ring": 2}
        elif self._chance(0.3) and not any(
            "common" in m for m in [model, *robustness.get("models", [])]
        ):
            model |= {"lowest_wins": True, "seller_value": self._between(0.8, 2) * self._unit}
            for changes in robustness.get("models", []):
                changes.pop("seller_value", None)
                changes.setdefault("turnout", "fixed")
        is_informed = model.get("entry", {}).get("informed")
        return {
            "grid": grid,
            "model": model,
            "search": {"c": self._prices(), "v_star": self._prices()},
            "auctions": self._auctions(),
            "robustness": robustness,
            "engine": "exact" if is_informed else self._one_of("exact", "exact", "monte_carlo"),
            "surplus_weight": self._one_of(0, 0, 0, 0.5),
            "simulations": 20_000,
            "seed": int(self._rng.integers(1000)),
        }

    def _values(self) -> Settings:
        if self._has_modes:
            shapes = {"low": self._shape(), "high": self._shape()}
            return shapes | {"epsilon": self._one_of(0, 0, 0.05)}
        if self._chance(0.7):
            return {"mixture": self._mixture()}
        counts = {"few": 1, "others": "rest"}
        return {"groups": {g: {"count": m, "mixture": self._mixture()} for g, m in counts.items()}}

    def _market(self) -> Settings:
        observed = {"counts": {self._one_of(0, 1): 0.3, self._n: 0.7}}
        keys = {
            "turnout": self._one_of("poisson", {"binomial": self._between(0.2, 1)}, observed),
            "common": self._distribution(1.0),
            "seller_value": self._between(0, 0.7) * self._unit,
        }
        return {key: setting for key, setting in keys.items() if self._chance(0.35)}

    def _response(self, is_alike: bool) -> Settings:
        entry = {"cost": self._between(0.01, 0.2) * self._unit / 4, "informed": self._chance(0.5)}
        averse = {"risk_aversion": self._between(0.1, 0.8)}
        return self._one_of({}, {}, averse, {"entry": entry} if is_alike else {})

    def _auctions(self) -> list[Settings]:
        few = [0, self._between(0.1, 0.6) * self._unit]
        every = [
            {"rule": "bin_tac", "search": {"price": self._prices()}},
            {"rule": "bin_tac", "search": {"d": [1, 2], "price": self._prices(), "v_star": few}},
            {"rule": "posted_price"},
            {"rule": "first_price", "search": {"v_star": few}},
            {"rule": "draw", "search": {"k": [1, 2], "c": self._prices(), "v_star": few}},
            {"rule": "draw", "search": {"c": few, "c_multiple": [0.5, 1, 2]}},
            {"rule": _OWN_RULE, "search": {"floor": few}},
        ]
        return [each | {"name": f"x{i}"} for i, each in enumerate(every) if self._chance(0.25)]

    def _shape(self) -> Any:
        beta = {"beta": [self._between(0.5, 4), self._between(0.5, 4)]}
        return self._one_of("uniform", beta, {"normal": [self._between(0, 1), 0.2]})

    def _mixture(self) -> list[Settings]:
        weights = self._one_of([0.9, 0.1], [0.5, 0.5], [0.7, 0.25, 0.05])
        sizes = self._unit * np.sort(self._rng.uniform(0.1, 1, len(weights)))
        return [{"weight": w} | self._distribution(x) for w, x in zip(weights, sizes, strict=True)]

    def _distribution(self, size: float) -> Settings:
        """Of about this size. Any of them can be a component or a common factor."""
        size, spread = float(f"{size:.2g}"), self._between(0.05, 1)
        ends = [size * (1 - spread), size * (1 + spread)]
        return self._one_of(
            {"uniform": ends},
            {"beta": [self._between(0.5, 4), self._between(0.5, 4)], "range": ends},
            {"normal": [size, 0.3 * size * spread]},
            {"lognormal": [float(np.log(size)), spread]},
            {"exponential": size},
            {"point": size},
        )

    def _prices(self) -> Settings:
        return {"start": 0, "stop": 1.5 * self._unit, "step": self._unit / 10}

    def _one_of(self, *options: Any) -> Any:
        return options[self._rng.integers(len(options))]

    def _between(self, low: float, high: float) -> float:
        return round(self._rng.uniform(low, high), 2)

    def _chance(self, chance: float) -> bool:
        return bool(self._rng.random() < chance)


def run(seed: int, folder: Path, client: Client) -> Path:
    """The results folder. A failed self-check raises."""
    return ds.run_study(RandomConfig(seed).settings() | {"results": str(folder)}, client)


def measure(seeds: range = range(STUDIES)) -> None:
    finished = 0
    with local_client(1, processes=False) as client:
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                try:
                    run(seed, Path(folder), client)
                    finished += 1
                except Exception as fault:
                    print(f"Seed {seed}: {fault!r}", flush=True)
    show("Random studies that finish", f"of {len(seeds)}", finished, least=len(seeds))
