"""The whole config: its defaults, which are the paper's study, and the checks across keys."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from drawsweep.config.cluster import Cluster, ClusterChoice
from drawsweep.config.fields import (
    Axis,
    ListOf,
    Number,
    Prices,
    Range,
    Section,
    Whole,
    WholeAxis,
    axis,
    whole,
)
from drawsweep.config.model import Model
from drawsweep.config.results import ResultsFolder
from drawsweep.errors import InputError
from drawsweep.release import digest, engine_version

MOST_BIDDERS = 100_000

DEFAULT_STEPS = {"c": 100, "v_star": 1000}
PAPER_ONLY = {"grid": ("np", "a", "b"), "model": ("epsilon", "low", "high")}


class Grid(Section):
    n: WholeAxis = (10, 20, 50, 100)
    np: Axis = (0.1, 0.2, 0.3, 0.4, 0.5)
    a: Axis = (0.2, 0.4)
    b: Axis = (0.6, 0.8)


def _lottery_sizes(given: Any) -> Any:
    if given == "all":
        return given
    if (sizes := axis(given, whole))[0] < 1:
        raise ValueError(f"k must be 1 or more, not {sizes[0]}.")
    return sizes


class Search(Section):
    k: Annotated[Literal["all"] | tuple[int, ...], BeforeValidator(_lottery_sizes)] = "all"
    c: Prices = Range()
    v_star: Prices = Range()

    def lottery_sizes(self, n: int) -> tuple[int, ...]:
        """The k that can be used with n bidders."""
        return tuple(range(1, n)) if self.k == "all" else tuple(k for k in self.k if k < n)

    def prices(self, name: str, span: tuple[float, float]) -> tuple[float, ...]:
        """The points of `c` or `v_star`; what a range leaves out comes from the values' span."""
        given = getattr(self, name)
        if not isinstance(given, Range):
            return given
        try:
            return given.within(*span, DEFAULT_STEPS[name]).points()
        except ValueError as error:
            raise InputError(f"search.{name}: {error}") from None


class Robustness(Section):
    splits: ListOf[Annotated[Whole, Field(ge=1, le=100)]] = (2, 3, 4, 5, 6)
    high_shifts: ListOf[Number] = ()
    np_factors: ListOf[Annotated[Number, Field(ge=0)]] = ()


class Config(Section):
    results: ResultsFolder = "results"
    grid: Grid = Grid()
    model: Model = Model()
    search: Search = Search()
    robustness: Robustness = Robustness()
    engine: Literal["exact", "monte_carlo"] = "exact"
    simulations: Annotated[Whole, Field(ge=2)] = 1_000_000
    seed: Annotated[Whole, Field(ge=0)] = 0
    cluster: ClusterChoice = Cluster()

    @property
    def axes(self) -> dict[str, tuple[float, ...]]:
        """The dimensions that scenarios range over."""
        names = ["n"] if self.model.mixture else ["n", *PAPER_ONLY["grid"]]
        return {name: getattr(self.grid, name) for name in names}

    def plain(self) -> dict[str, Any]:
        """The settings as they would be written in a file."""
        unused = {name: set(keys) for name, keys in PAPER_ONLY.items() if self.model.mixture}
        settings = self.model_dump(mode="json", exclude_none=True, exclude=unused)
        for name, steps in DEFAULT_STEPS.items():
            if isinstance(given := getattr(self.search, name), Range) and not self.model.mixture:
                settings["search"][name] = vars(given.within(0.0, 1.0, steps))
        return settings

    def computation(self) -> dict[str, Any]:
        """The settings that revenue depends on, and the version of the code that computes it."""
        settings = self.plain()
        random = ["simulations", "seed"] if self.engine == "monte_carlo" else []
        keys = ["grid", "model", "search", "robustness", "engine", *random]
        return {key: settings[key] for key in keys} | {"engine_version": engine_version()}

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.computation())

    @model_validator(mode="after")
    def _check_bidders(self) -> Self:
        fewest, most = self.grid.n[0], self.grid.n[-1]
        if fewest < 2 or most > MOST_BIDDERS:
            bad = fewest if fewest < 2 else most
            raise ValueError(f"grid.n: use from 2 to {MOST_BIDDERS:,} bidders, not {bad}.")
        if not self.search.lottery_sizes(fewest):
            raise ValueError(f"search.k: every k is too large for n = {fewest}. Add one below it.")
        return self

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        if mixture := self.model.mixture:
            for section, keys in PAPER_ONLY.items():
                for key in sorted(getattr(self, section).model_fields_set & set(keys)):
                    raise ValueError(f"{section}.{key}: not used with model.mixture. Remove it.")
            high, room = mixture[-1].weight, mixture[0].weight + mixture[-1].weight
            if len(mixture) == 1 and self.robustness.np_factors:
                raise ValueError("robustness.np_factors: needs two components or more. Remove it.")
        else:
            self._check_modes()
            high, room = self.grid.np[-1] / self.grid.n[0], 1 - self.model.epsilon
        if (factor := max(self.robustness.np_factors, default=0)) * high > room:
            raise ValueError(
                f"robustness.np_factors: {factor:g} leaves the low mode a negative weight. "
                f"Use factors up to {room / high:g}."
            )
        return self

    def _check_modes(self) -> None:
        n, np, a, b = self.grid.n, self.grid.np, self.grid.a, self.grid.b
        if a[0] <= 0:
            raise ValueError(f"grid.a: must be above 0, not {a[0]:g}.")
        if b[-1] >= 1:
            raise ValueError(f"grid.b: must be below 1, not {b[-1]:g}. For money, use a mixture.")
        if a[-1] >= b[0]:
            raise ValueError(f"grid.a: {a[-1]:g} is not below grid.b's {b[0]:g}. Keep every a < b.")
        if np[0] < 0 or np[-1] >= n[0]:
            bad = np[0] if np[0] < 0 else np[-1]
            raise ValueError(f"grid.np: must be at least 0 and below n = {n[0]}, not {bad:g}.")
        if np[-1] / n[0] + self.model.epsilon >= 1:
            raise ValueError(
                f"model.epsilon: leaves nothing for the low mode at np = {np[-1]:g}, n = {n[0]}. "
                f"Use a value below {1 - np[-1] / n[0]:g}."
            )
        for name in DEFAULT_STEPS:
            self.search.prices(name, (0.0, 1.0))
