"""Laws from what people have at hand: SciPy's distributions, and observed values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.errors import InputError, warn
from drawsweep.values.laws import NEGLIGIBLE, Continuous, Discrete, Law

MOST_ATOMS = 20_000
AS_CHANCES = (
    "For values with their chances, give "
    'mixture([{"point": x, "weight": p} for x, p in chances.items()]).'
)


@dataclass(frozen=True)
class _Frozen:
    """One of SciPy's newer distributions, such as `stats.Normal`, under the older names."""

    variable: Any

    def __getattr__(self, name: str) -> Any:
        renamed = {"sf": "ccdf", "isf": "iccdf", "ppf": "icdf", "var": "variance"}
        if name not in renamed and name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.variable, renamed.get(name, name))

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        return self.variable.sample((int(size),), rng=random_state)

    def expect(self, ub: float) -> float:
        from scipy.integrate import quad

        return ub * self.variable.cdf(ub) - quad(self.variable.cdf, self.support()[0], ub)[0]


def is_scipy(given: Any) -> bool:
    return hasattr(given, "rvs") or hasattr(given, "iccdf")


def scipy_name(given: Any) -> str:
    if hasattr(given, "iccdf"):
        return " ".join(str(given).split())
    numbers = [f"{number:g}" for number in getattr(given, "args", ())]
    numbers += [f"{key}={number:g}" for key, number in getattr(given, "kwds", {}).items()]
    return f"{getattr(given, 'dist', given).name}({', '.join(numbers)})"


def scipy_law(given: Any) -> Law:
    """The law of a `scipy.stats` distribution, continuous or discrete, given a value ≥ 0."""
    is_newer = hasattr(given, "iccdf")
    frozen, family = _Frozen(given) if is_newer else given, getattr(given, "dist", given)
    needs_shapes = family is given and getattr(family, "numargs", None)
    if not is_scipy(given) or isinstance(given, type) or needs_shapes or np.ndim(frozen.mean()):
        raise InputError(f"Expected one frozen scipy.stats distribution, not {given!r}.")
    name = scipy_name(given)
    if not np.isfinite(frozen.mean()):
        raise InputError(
            f"The distribution {name} has no finite mean, so it has no best auction. "
            "Check its parameters, or use one with a lighter or truncated tail."
        )
    if not frozen.sf(0.0) > 0:
        raise InputError(f"The distribution {name} has no values above 0. Shift it up.")
    # The class is not public, and pmf fails on some continuous distributions.
    if any(kind.__name__ == "DiscreteDistribution" for kind in type(given).__mro__):
        return _discrete(*_whole_numbers(given.icdf(NEGLIGIBLE), frozen, name))
    if is_newer or not hasattr(frozen, "pmf"):
        return Continuous(frozen)
    if hasattr(family, "xk"):  # built from a list of values
        return _discrete(family.xk + (frozen.support()[0] - family.xk[0]), family.pk)
    # Unshifted, because pmf gives 0 wherever value − loc is not a whole number in floats.
    named = dict(frozen.kwds)
    shift = named.pop("loc", sum(frozen.args[family.numargs :]))
    plain = family(*frozen.args[: family.numargs], **named)
    steps, chances = _whole_numbers(plain.ppf(NEGLIGIBLE), plain, name)
    return _discrete(steps + shift, chances)


def observed_law(given: Any) -> Discrete:
    """Each value equally likely. Past `MOST_ATOMS` distinct ones, neighbours pool at their mean."""
    try:
        values: Any = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim == 0 or values.size != max(values.shape):
        is_tally = isinstance(given, Mapping) and not any(isinstance(key, str) for key in given)
        raise InputError(
            "Describe values with bimodal(…), mixture(…), a scipy.stats distribution or one "
            f"column of observed values, not {_briefly(given)}. "
            + (AS_CHANCES if is_tally else "For a fitted market, give `compare` the whole advice.")
        )
    _check_not_a_tally(given, values)
    values = np.sort(values[~np.isnan(values)])
    if not len(values) or values[0] < 0 or not 0 < values[-1] < np.inf:
        raise InputError("Observed values must be finite and 0 or more, with one above 0.")
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) > MOST_ATOMS:
        starts = np.linspace(0, len(distinct), MOST_ATOMS, endpoint=False).astype(int)
        sums, counts = np.add.reduceat(distinct * counts, starts), np.add.reduceat(counts, starts)
        distinct = sums / counts
    return Discrete(distinct, counts / len(values))


def _briefly(given: Any) -> str:
    if hasattr(given, "columns"):
        return f"a table of {', '.join(map(str, given.columns)):.80}"
    return f"{given!r:.80}"


def _check_not_a_tally(given: Any, numbers: Floats) -> None:
    """Pandas counts values with the values in the index, and their chances in the column."""
    if not hasattr(given, "iloc"):
        return
    name = given.name if given.ndim == 1 else given.columns[0]
    adds_up = len(given) > 1 and abs(np.nansum(numbers) - 1) < 1.001e-3
    is_numbered = given.index.dtype.kind in "fiu"
    is_sure = str(name) in ("proportion", "count") or (adds_up and is_numbered)
    is_binned = given.index.dtype.name == "category"
    has_sizes = name is None and given.index.name and given.dtype.kind == "i"  # of a groupby
    if not (is_sure or (has_sizes and is_numbered) or (adds_up and is_binned)):
        return
    problem = "This column looks like the chances or counts of the values in its index"
    if is_sure and list(given.index) != list(range(len(given))):
        raise InputError(f"{problem}. {AS_CHANCES} If it does hold values, give it as a list.")
    warn(f"{problem}, but it is taken for observed values. {AS_CHANCES}")


def _whole_numbers(first: float, frozen: Any, name: str) -> tuple[Floats, Floats]:
    steps = first + np.arange(MOST_ATOMS, dtype=float)
    if frozen.sf(steps[-1]) > 1e-12:
        raise InputError(
            f"The distribution {name} has over {MOST_ATOMS:,} possible values. "
            "Use a continuous one instead."
        )
    return steps, frozen.pmf(steps)


def _discrete(values: Floats, chances: Floats) -> Discrete:
    kept = (values >= 0) & (chances > NEGLIGIBLE)
    return Discrete(values[kept].astype(float), chances[kept] / chances[kept].sum())
