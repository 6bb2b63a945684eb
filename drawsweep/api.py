"""Revenue, best parameters and comparisons for one market, with no workflow or cluster."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from drawsweep.arguments import Arguments
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import DRAW, MYERSON, SECOND_PRICE
from drawsweep.auctions.procurement.offered import offered
from drawsweep.auctions.rule import Rule
from drawsweep.errors import InputError, NotTruthfulWarning
from drawsweep.market.tender import Tender
from drawsweep.revenue.chosen import choose
from drawsweep.revenue.engines import compute
from drawsweep.revenue.misreports import search_for_false_names, search_for_lies
from drawsweep.revenue.scenario import Cube, Scenario, array_names
from drawsweep.revenue.welfare import welfare, with_cheats
from drawsweep.study.labels import (
    Labelled,
    axis_coordinates,
    parameter_coordinates,
    variant_coordinates,
)


@dataclass(frozen=True)
class Best:
    """The best parameters, and each auction's expected revenue with them."""

    k: int
    c: float
    v_star: float
    revenue: dict[str, float]
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)  # of each added auction
    standard_error: dict[str, float] = field(default_factory=dict)  # of each simulated one
    entry: dict[str, float] = field(default_factory=dict)  # the chance that a bidder enters


def revenue_cube(
    values: Any = None,
    n: Any = None,
    *,
    k: Any = "all",
    c: Any = None,
    v_star: Any = None,
    seller_value: float | None = None,
    robustness: dict[str, Any] | None = None,
    engine: str = "exact",
    simulations: int = 1_000_000,
    seed: int = 0,
    auctions: Any = (),
    turnout: Any = "fixed",
    common: Any = None,
    known_high: int = 0,
    groups: Any = None,
    entry: Any = None,
    risk_aversion: float = 0.0,
    surplus_weight: float = 0.0,
    lowest_wins: bool = False,
) -> xr.Dataset:
    """Expected revenue of every auction with n bidders, labelled as in `revenue.zarr`.

    `values` are `Values`, a SciPy distribution or observed values. A list of n gives a dimension.
    The options are the config's keys. `c` and `v_star` default to the span of the values. The cube
    has a `variant` dimension only if `robustness` is given; `{}` gives the paper's 20 variants.
    With `lowest_wins`, the values and the results are costs, and `seller_value` must be given.
    """
    asked = Arguments(**locals())
    first = asked.scenarios[0]
    arrays: Labelled = {}
    for name, alternative in array_names(first.alternatives, asked.simulated).items():
        shape = len(asked.scenarios), len(first.variants), *map(len, alternative.axes.values())
        arrays[name] = ("n", "variant", *alternative.dimensions.values()), np.full(shape, np.nan)
    for place, scenario in enumerate(asked.scenarios):
        found = compute(scenario, asked.simulated)
        _warn_if_unsolved(scenario, found, stacklevel=3)
        for name, array in found.items():
            arrays[name][1][place, *map(slice, array.shape)] = array
    cube = xr.Dataset(
        arrays,
        axis_coordinates({"n": asked.bidders})
        | parameter_coordinates(first.alternatives)
        | variant_coordinates(first.variants, first.stated[0]),
    )
    for key, variable in cube.variables.items():
        variable.attrs.update(asked.attributes[str(key)])
    cube = cube if asked.has_several else cube.isel(n=0)
    return cube.isel(variant=0, drop=True) if robustness is None else cube


def best_parameters(
    values: Any = None, n: Any = None, *, continuous: bool = False, **options: Any
) -> Any:
    """The parameters that earn most, as a `Best`; for a list of n, a dict from each n to one.

    `options` are as in `revenue_cube`. With `continuous`, Draw's c is the best of all prices and
    not only of the grid.
    """
    asked = _on_the_base(values, n, options)
    found = {}
    for scenario in asked.scenarios:
        chosen = _at_their_best(asked, scenario, continuous)
        usual = {p: x for e, best in chosen.items() if not e.is_added for p, x in best.cell.items()}
        found[scenario.base.n] = Best(
            **usual,
            revenue={e.name: best.revenue for e, best in chosen.items()},
            parameters={e.name: best.cell for e, best in chosen.items() if e.is_added},
            standard_error={e.name: b.error for e, b in chosen.items() if b.error is not None},
            entry={e.name: best.entry for e, best in chosen.items() if "entry" in e.quantities},
        )
    return found if asked.has_several else found[asked.bidders[0]]


def compare(values: Any = None, n: Any = None, **options: Any) -> pd.DataFrame:
    """The auctions at their best, a row each. `options` are those of `best_parameters`.

    With `cheats={"names": 3, "ring": 3}` it also has the columns of a study's `cheating.csv`.
    """
    continuous = options.pop("continuous", False)
    asked = _on_the_base(values, n, options)
    tables = {}
    for scenario in asked.scenarios:
        chosen = {e.name: best for e, best in _at_their_best(asked, scenario, continuous).items()}
        rules = {name: best.rule for name, best in chosen.items()}
        measures = welfare(scenario, rules, {name: best.entry for name, best in chosen.items()})
        rows = {
            name: {
                "revenue": best.revenue,
                **({"se": best.error or 0.0} if asked.simulated else {}),
                "percent_of_myerson": 100 * best.revenue / (chosen[MYERSON].revenue or np.nan),
                **(
                    {"saving": chosen[SECOND_PRICE].revenue - best.revenue}
                    if scenario.lowest_wins
                    else {}
                ),
                **({"entry": best.entry} if scenario.base.entry else {}),
                **{key: x for key, x in measures[name].items() if key != "sales"},
                **(
                    {
                        "truthful": best.truthful,
                        "false_name_proof": search_for_false_names(
                            [("", best.rule, scenario.base)], scenario.seed
                        ).holds,
                        "parameters": best.cell,
                    }
                    if scenario.method.auctions
                    else {}
                ),
                **with_cheats(scenario, best.rule, best.revenue, best.error or 0.0, best.entry),
                "rule": best.shown,
            }
            for name, best in chosen.items()
        }
        tables[scenario.base.n] = pd.DataFrame.from_dict(rows, orient="index").rename_axis(
            "auction"
        )
    return pd.concat(tables, names=["n"]) if asked.has_several else tables[asked.bidders[0]]


@dataclass(frozen=True)
class _AtBest:
    cell: dict[str, Any]
    rule: Rule  # as the engines take it
    shown: Any  # and as users do
    revenue: float
    error: float | None
    truthful: bool | None
    entry: float


def _on_the_base(values: Any, n: Any, options: dict[str, Any]) -> Arguments:
    robustness = options.pop("robustness", {"cheats": options.pop("cheats", None)})
    if not isinstance(robustness, dict) or list(robustness) != ["cheats"]:
        raise InputError("These parameters are best for the base. For variants, use revenue_cube.")
    return Arguments(values, n, robustness={"splits": [], **robustness}, **options)


def _at_their_best(
    asked: Arguments, scenario: Scenario, continuous: bool
) -> dict[Alternative, _AtBest]:
    base, scale, found = scenario.base, scenario.stated[0].span[1], {}
    if continuous and (base.entry or scenario.surplus_weight):
        key = "entry" if base.entry else "surplus_weight"
        raise InputError(f"continuous: it cannot be combined with {key}. Use a finer grid of c.")
    cube = compute(scenario, asked.simulated)
    _warn_if_unsolved(scenario, cube, stacklevel=4)
    chosen = choose(scenario, cube, scale, ["base"])
    for alternative in scenario.alternatives[:-1]:
        choice = chosen[alternative]
        cell, revenue = choice.parameters[0], choice.revenue.item()
        error = None if choice.error is None else choice.error.item()
        if continuous and alternative.name == DRAW:
            cell, revenue = alternative.auction.best_off_the_grid(base, scenario.axes(alternative))
            revenue, error, choice = (
                scenario.real(revenue),
                None,
                replace(choice, parameters=[cell]),
            )
        _warn_at_the_edge(alternative, cell, scenario)
        rule = choice.rule(scenario, alternative)
        shown = getattr(rule, "instance", rule)  # a user's own object
        if isinstance(base, Tender):
            shown = offered(alternative.auction, rule, cell, base, scale)
        verdict = alternative.auction.verdict([base]) or search_for_lies(
            [("", rule, base)], scenario.seed
        )
        if verdict.holds is False and alternative.auction.assumes_sincere_bids:
            what = f"The {alternative.measure} of {alternative.name}"
            warning = f"{what} assumes sincere bids. {verdict.why}"
            warnings.warn(warning, NotTruthfulWarning, stacklevel=3)
        found[alternative] = _AtBest(cell, rule, shown, revenue, error, verdict.holds, choice.entry)
    return found


def _warn_if_unsolved(scenario: Scenario, cube: Cube, stacklevel: int) -> None:
    for alternative in scenario.alternatives:
        revenue, why = cube[alternative.name], alternative.auction.why_unsolved
        if why and (blank := np.isnan(revenue).sum()):
            where = f"in {blank:,} of {revenue.size:,} cells, which are NaN and never chosen"
            what = f"the {alternative.measure} of {alternative.name}"
            warning = f"We cannot tell {what} {where}: {why}."
            warnings.warn(warning, stacklevel=stacklevel)


def _warn_at_the_edge(alternative: Alternative, cell: dict[str, Any], scenario: Scenario) -> None:
    base = scenario.stated[0]
    greatest = max(part.support[1] for part in base.values.present)
    greatest *= base.common.present[0].support[1] if base.common else 1
    least = base.span[0]
    if scenario.lowest_wins:
        greatest = min(greatest, base.seller_value)
    for parameter in alternative.parameters:
        tried, name = alternative.axes[parameter.name], alternative.dimensions[parameter.name]
        is_last = len(tried) > 1 + alternative.is_added and cell[parameter.name] == tried[-1]
        limit = {"number": np.inf, "price": greatest, "places": 0}[parameter.kind]
        if is_last and tried[-1] < limit:
            warnings.warn(f"The best {name} is the last one tried. Try higher ones.", stacklevel=4)
        is_first = len(tried) > 1 and cell[parameter.name] == tried[0] > least * (1 + 1e-9)
        if is_first and scenario.lowest_wins and parameter.kind == "price" and cell.get("k") != 1:
            warnings.warn(f"The best {name} is the first one tried. Try lower ones.", stacklevel=4)
