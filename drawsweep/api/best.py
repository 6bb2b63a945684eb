"""The parameters that earn most, in one market."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, overload

from drawsweep.api.chosen import at_their_best
from drawsweep.api.types import (
    Auctions,
    Bidders,
    Count,
    Engine,
    Factor,
    Groups,
    Places,
    Points,
    Several,
    Turnout,
)
from drawsweep.arguments import Arguments, in_keywords
from drawsweep.errors import checked_keywords


@dataclass(frozen=True)
class Best:
    """The best parameters, and each auction's revenue with them. `best_parameters` returns it.

    Attributes
    ----------
    k, c : int and float
        Draw's lottery size and fixed price.
    v_star : float
        The reserve, or in procurement the ceiling.
    revenue : dict
        From each auction's name to its expected revenue, or in procurement its cost.
    parameters : dict
        From the name of each of `auctions` to its parameters.
    standard_error : dict
        That of each revenue that was simulated.
    entry : dict
        With an entry cost, the chance that a bidder enters under each auction.

    Examples
    --------
    >>> from scipy import stats
    >>> import drawsweep as ds
    >>> best = ds.best_parameters(stats.uniform(0, 120), n=2)
    >>> best.v_star, round(best.revenue["reserve"], 6)
    (60.0, 50.0)
    """

    k: int
    c: float
    v_star: float
    revenue: dict[str, float]
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    standard_error: dict[str, float] = field(default_factory=dict)
    entry: dict[str, float] = field(default_factory=dict)


@overload
def best_parameters(
    values: Bidders | None = None,
    n: Count | None = None,
    *,
    k: Places = "all",
    c: Points | None = None,
    v_star: Points | None = None,
    auctions: Auctions = (),
    continuous: bool = False,
    surplus_weight: float = 0.0,
    seller_value: float | None = None,
    lowest_wins: bool | None = None,
    turnout: Turnout | None = None,
    common: Factor | None = None,
    known_high: int | None = None,
    groups: Groups | None = None,
    entry: Mapping[str, float | bool] | None = None,
    risk_aversion: float | None = None,
    engine: Engine = "exact",
    simulations: int = 1_000_000,
    seed: int = 0,
) -> Best: ...


@overload
def best_parameters(
    values: Bidders | None = None,
    n: Several = ...,
    *,
    k: Places = "all",
    c: Points | None = None,
    v_star: Points | None = None,
    auctions: Auctions = (),
    continuous: bool = False,
    surplus_weight: float = 0.0,
    seller_value: float | None = None,
    lowest_wins: bool | None = None,
    turnout: Turnout | None = None,
    common: Factor | None = None,
    known_high: int | None = None,
    groups: Groups | None = None,
    entry: Mapping[str, float | bool] | None = None,
    risk_aversion: float | None = None,
    engine: Engine = "exact",
    simulations: int = 1_000_000,
    seed: int = 0,
) -> dict[float, Best]: ...


@checked_keywords
@in_keywords()
def best_parameters(
    values: Bidders | None = None,
    n: Count | Several | None = None,
    *,
    k: Places = "all",
    c: Points | None = None,
    v_star: Points | None = None,
    auctions: Auctions = (),
    continuous: bool = False,
    surplus_weight: float = 0.0,
    seller_value: float | None = None,
    lowest_wins: bool | None = None,
    turnout: Turnout | None = None,
    common: Factor | None = None,
    known_high: int | None = None,
    groups: Groups | None = None,
    entry: Mapping[str, float | bool] | None = None,
    risk_aversion: float | None = None,
    engine: Engine = "exact",
    simulations: int = 1_000_000,
    seed: int = 0,
) -> Best | dict[float, Best]:
    """The parameters that earn most in each auction.

    Parameters
    ----------
    values : Values, SciPy distribution, observed values or advice
        The distribution of a bidder's value, or the market that `advise` fitted.
    n : int or list of int
        The number of bidders.
    k, c, v_star, auctions, continuous, surplus_weight
        What to try, as in `compare`, which describes every option.
    seller_value, lowest_wins, turnout, common, known_high, groups, entry, risk_aversion
        The market, as in `compare`.
    engine, simulations, seed
        How revenue is computed, as in `compare`.

    Returns
    -------
    Best or dict
        For a list of n, a dictionary from each to its `Best`.

    Examples
    --------
    >>> import drawsweep as ds
    >>> values = ds.bimodal(p=0.03, a=0.2, b=0.8)
    >>> best = ds.best_parameters(values, n=10)
    >>> best.k, best.c, best.v_star
    (3, 0.57, 0.8)
    >>> list(ds.best_parameters(values, n=[5, 10]))
    [5, 10]
    """
    options = {name: given for name, given in locals().items() if name != "continuous"}
    asked, found = Arguments(**options), {}
    for count, scenario in zip(asked.bidders, asked.scenarios, strict=True):
        chosen = at_their_best(asked, scenario, continuous)
        usual = {p: x for e, best in chosen.items() if not e.is_added for p, x in best.cell.items()}
        found[count] = Best(
            **usual,
            revenue={e.name: best.revenue for e, best in chosen.items()},
            parameters={e.name: best.cell for e, best in chosen.items() if e.is_added},
            standard_error={e.name: b.error for e, b in chosen.items() if b.error is not None},
            entry={
                e.name: best.choice.entry for e, best in chosen.items() if "entry" in e.quantities
            },
        )
    return found if asked.has_several else found[asked.bidders[0]]
