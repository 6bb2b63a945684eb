"""The whole config. Its defaults are the paper's study."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from drawsweep.config.auctions import Auctions
from drawsweep.config.cluster import Cluster, ClusterChoice
from drawsweep.config.distributions import Distribution
from drawsweep.config.fields import NumberOrAxis, Prices, Range, Section, Unchecked, Whole, places
from drawsweep.config.grid import Grid, Scenarios
from drawsweep.config.model import MODE_KEYS, Model
from drawsweep.config.results import ResultsFolder
from drawsweep.config.robustness import Robustness
from drawsweep.release import digest, engine_version

DEFAULT_STEPS = {"c": 100, "v_star": 1000}


class Search(Section):
    """The parameters to try in the paper's own auctions, and whether any may leave its grid."""

    k: Annotated[Literal["all"] | tuple[int, ...], BeforeValidator(places)] = "all"
    c: Prices = Range()
    v_star: Prices = Range()
    continuous: bool = False


class Method(Section):
    """What to compute in a market, and how. The Python functions take the same keys."""

    search: Search = Search()
    auctions: Auctions = ()
    robustness: Robustness = Robustness()
    surplus_weight: NumberOrAxis = 0
    engine: Literal["exact", "monte_carlo"] = "exact"
    simulations: Annotated[Whole, Field(ge=2)] = 1_000_000
    seed: Annotated[Whole, Field(ge=0)] = 0


class Config(Method):
    results: ResultsFolder = "results"
    grid: Grid = Grid()
    template: Unchecked = Field(default={}, alias="model")  # it may hold the names of axes
    skip_impossible: bool = False
    cluster: ClusterChoice = Cluster()

    @cached_property
    def scenarios(self) -> Scenarios:
        others = {"surplus_weight": self.surplus_weight}
        return Scenarios(self.grid, self.template, self.robustness, self.skip_impossible, others)

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The dimensions that scenarios range over."""
        return self.scenarios.axes

    @property
    def model(self) -> Model:
        """The first scenario's."""
        return self._first_models[0]

    @property
    def _first_models(self) -> list[Model]:
        return self.scenarios.models(self.scenarios.point(self.scenarios.first))

    @property
    def has_unit_prices(self) -> bool:
        """Whether values lie in [0, 1], as the paper's do."""
        return self.scenarios.has_modes and self.model.common is None

    @property
    def lowest_wins(self) -> bool:
        return self.model.lowest_wins

    @property
    def has_entry(self) -> bool:
        """Whether the base or any variant has."""
        return any(model.entry for model in self._first_models)

    @property
    def entry_cost_axis(self) -> str:
        """The axis that gives the model's entry cost, if one does."""
        entry = self.template.get("entry")
        cost = entry.get("cost") if isinstance(entry, dict) else None
        return cost if cost in self.axes else ""

    def plain(self) -> dict[str, Any]:
        """The settings as they would be written in a file."""
        grid = {name: list(axis) for name, axis in self.axes.items()}
        model = self.template
        if not self.scenarios.named:
            unused = set() if self.scenarios.has_modes else set(MODE_KEYS)
            model = self.model.model_dump(mode="json", exclude_none=True, exclude=unused)
        settings: dict[str, Any] = {"results": self.results, "grid": grid, "model": model}
        settings |= self.model_dump(mode="json", exclude_none=True, exclude={"grid", "template"})
        for name, steps in DEFAULT_STEPS.items():
            if isinstance(given := getattr(self.search, name), Range) and self.has_unit_prices:
                settings["search"][name] = vars(given.within(0.0, 1.0, steps))
        return settings

    def computation(self) -> dict[str, Any]:
        """The settings that the stores depend on, and the version of the engine's code."""
        settings = self.plain()
        settings["robustness"].pop("cheats", None)
        random = ["simulations", "seed"] if self._may_simulate() else []
        keys = ["grid", "model", "search", "robustness", "surplus_weight", "engine", *random]
        return {key: settings[key] for key in keys} | {
            "axes": list(self.axes),
            "auctions": [added.identity() for added in self.auctions],
            "engine_version": engine_version(),
        }

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.computation())

    def _may_simulate(self) -> bool:
        """Revenue or the measures. Only the paper's auctions in its kind of market never are."""
        models, base = [self.template, *self.robustness.models], self.model
        return (
            self.engine == "monte_carlo"
            or bool(self.auctions or base.mixture or base.common or base.entry)
            or not base.turnout.is_fixed
            or any(model.get("groups") or model.get("known_high") for model in models)
        )

    @model_validator(mode="after")
    def _refuse_objects(self) -> Self:
        """Which the Python functions take, but a study cannot save or send to its workers."""
        for model in self._first_models:
            groups = (model.groups or {}).values()
            if not isinstance(model.common, Distribution | None) or not all(
                isinstance(group.mixture, tuple) for group in groups
            ):
                raise ValueError(
                    "model: a study takes no distribution as an object. Write common as in "
                    "{lognormal: [0, 0.2]}, and a mixture as in [{weight: 1, uniform: [0, 9]}]."
                )
        for place, added in enumerate(self.auctions):
            if isinstance(added.rule, type):
                raise ValueError(
                    f"auctions[{place}].rule: a study's workers load a rule from its file. Give a "
                    f"built-in rule's name, or write your own as file.py:{added.rule.__name__}."
                )
        return self

    @model_validator(mode="after")
    def _check_search(self) -> Self:
        fewest, sizes = self.axes["n"][self.scenarios.first[0]], self.search.k
        if sizes != "all" and int(sizes[0]) >= fewest and not self.model.turnout.poisson:
            raise ValueError(f"search.k: every k is too large for n = {fewest}. Add one below it.")
        for name, steps in DEFAULT_STEPS.items():
            if isinstance(given := getattr(self.search, name), Range) and self.has_unit_prices:
                try:
                    given.within(0.0, 1.0, steps).points()
                except ValueError as error:
                    raise ValueError(f"search.{name}: {error}") from None
        return self
