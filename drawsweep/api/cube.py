"""Revenue at every parameter, in one market."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from drawsweep.api.arguments import (
    Auctions,
    Count,
    Engine,
    Factor,
    Groups,
    Places,
    Points,
    Several,
    Turnout,
    ValuesOrAdvice,
    in_keywords,
    question_of,
)
from drawsweep.errors import checked_keywords, warn
from drawsweep.revenue.cube import compute
from drawsweep.revenue.scenario import Cube, Scenario, array_names
from drawsweep.study.labels import (
    Labelled,
    attributes,
    axis_coordinates,
    parameter_coordinates,
    variant_coordinates,
)


@checked_keywords
@in_keywords()
def revenue_cube(
    values: ValuesOrAdvice | None = None,
    n: Count | Several | None = None,
    *,
    k: Places = "all",
    c: Points | None = None,
    v_star: Points | None = None,
    auctions: Auctions = (),
    surplus_weight: float = 0.0,
    seller_value: float | None = None,
    lowest_wins: bool | None = None,
    turnout: Turnout | None = None,
    common: Factor | None = None,
    known_high: int | None = None,
    groups: Groups | None = None,
    entry: Mapping[str, float | bool] | None = None,
    risk_aversion: float | None = None,
    robustness: Mapping[str, Any] | None = None,
    engine: Engine = "exact",
    simulations: int = 1_000_000,
    seed: int = 0,
) -> xr.Dataset:
    """The expected revenue of every auction, at every parameter that is tried.

    Parameters
    ----------
    values : Values, SciPy distribution, observed values or advice
        The distribution of a bidder's value, or the market that `advise` fitted.
    n : int or list of int
        The number of bidders.
    k, c, v_star, auctions, surplus_weight
        What to try, as in `compare`, which describes every option.
    seller_value, lowest_wins, turnout, common, known_high, groups, entry, risk_aversion
        The market, as in `compare`.
    engine, simulations, seed
        How revenue is computed, as in `compare`.
    robustness : mapping, optional
        Variants of the market, as in `compare`. They become the dimension `variant`.

    Returns
    -------
    xarray.Dataset
        A variable for each auction, over its parameters, and labelled as a study's `revenue.zarr`
        is. A list of n adds a dimension. A simulated auction `x` has its standard error in `x_se`.

    Examples
    --------
    >>> from scipy import stats
    >>> import drawsweep as ds
    >>> cube = ds.revenue_cube(stats.uniform(0, 120), n=2, v_star=[0, 60, 90])
    >>> cube.reserve.values.round(3).tolist()
    [40.0, 50.0, 40.0]
    >>> cube.draw.dims
    ('k', 'c')
    """
    asked = question_of(**locals())
    first = asked.scenarios[0]
    arrays: Labelled = {}
    for name, alternative in array_names(first.alternatives, asked.simulated).items():
        shape = len(asked.scenarios), len(first.variants), *map(len, alternative.axes.values())
        arrays[name] = ("n", "variant", *alternative.dimensions.values()), np.full(shape, np.nan)
    for place, scenario in enumerate(asked.scenarios):
        found = compute(scenario, asked.simulated)
        warn_if_unsolved(scenario, found)
        for name, array in found.items():
            arrays[name][1][place, *map(slice, array.shape)] = array
    cube = xr.Dataset(
        arrays,
        axis_coordinates({"n": asked.bidders})
        | parameter_coordinates(first.alternatives)
        | variant_coordinates(first.variants, first.stated[0]),
    )
    described = attributes(first.alternatives, ["n"], has_modes=False)
    for key, variable in cube.variables.items():
        variable.attrs.update(described[str(key)])
    cube = cube if asked.has_several else cube.isel(n=0)
    return cube.isel(variant=0, drop=True) if robustness is None else cube


def warn_if_unsolved(scenario: Scenario, cube: Cube) -> None:
    for alternative in scenario.alternatives:
        revenue, why = cube[alternative.name], alternative.auction.why_unsolved
        if why and (blank := np.isnan(revenue).sum()):
            where = f"in {blank:,} of {revenue.size:,} cells, which are NaN and never chosen"
            what = f"the {alternative.word_for_revenue} of {alternative.name}"
            warning = f"We cannot tell {what} {where}: {why}."
            warn(warning)
