"""Does the paper's unprinted choice of (k, c) explain the gaps to its Table 3?

Run as `python -m benchmarks.paper_gaps results`, on the results of the paper's study.

The paper takes the best of cells that each average a million fresh sales. This repeats that choice
many times, on exact revenues plus noise of that size, and asks where the printed figure falls.
Second price has no parameter, so its column measures Draw's revenue alone.
"""

import sys

import numpy as np
import pandas as pd
import xarray as xr

import drawsweep as ds
from drawsweep.report.paper.published import published

SALES, REPEATS = 1_000_000, 4000
NEAR = 4  # standard errors below the best, for a pair to count as within the noise
PRINTED_NOISE = 0.1  # points by which a printed figure may miss, being simulated itself


class Row:
    """One row of the tables. Each array of revenue holds the base's, then the variants' mean."""

    def __init__(self, cube: xr.Dataset, errors: pd.Series) -> None:
        self.errors, self._cube = errors, cube
        self.second_price = _base_and_varied(cube["second_price"].sum("n").values)
        self.draw = {
            n: _base_and_varied(cube["draw"].sel(n=n, k=slice(n - 1)).values) for n in errors.index
        }
        self.best = {n: revenue[:, [revenue[0].argmax()]] for n, revenue in self.draw.items()}

    def tables(self, draw: np.ndarray) -> np.ndarray:
        """Second price's figure in Tables 2 and 3, from Draw's revenue summed over n."""
        return 100 * self.second_price / draw

    def shortfall(self, n: int) -> np.ndarray:
        """Of each pair from the best, in standard errors."""
        return (self.best[n][0] - self.draw[n][0]) / self.errors[n]

    def repeated_choice(self, rng: np.random.Generator) -> np.ndarray:
        """The range that holds Table 3's figure in 99% of repeats of the paper's search."""
        total = 0
        for n, revenue in self.draw.items():
            near = np.flatnonzero(self.shortfall(n) < 10)
            luck = rng.normal(size=(REPEATS, len(near))) - self.shortfall(n)[near]
            total += revenue[:, near[luck.argmax(axis=1)]]
        return np.quantile(self.tables(total)[1], [0.005, 0.995])

    def within_noise(self) -> np.ndarray:
        """The least and greatest figure in Table 3 that any pairs near the best can give."""
        near = [revenue[1, self.shortfall(n) <= NEAR] for n, revenue in self.draw.items()]
        return self.tables(sum(np.array([each.max(), each.min()]) for each in near))[1]

    def one_other_pair(self, printed: np.ndarray) -> str:
        """The best pair, for one n alone, with which both tables come out as printed."""
        found = []
        for n, revenue in self.draw.items():
            gaps = self.tables(sum(self.best.values()) - self.best[n] + revenue) - printed[:, None]
            for cell in np.flatnonzero((np.abs(gaps) < PRINTED_NOISE).all(axis=0)):
                k, c = divmod(cell, self._cube.sizes["c"])
                found.append((self.shortfall(n)[cell], n, k + 1, self._cube["c"].values[c]))
        return "n = {1}: ({2}, {3:g}), {0:.0f} se short".format(*min(found)) if found else "none"


def _base_and_varied(by_variant: np.ndarray) -> np.ndarray:
    flat = by_variant.reshape(len(by_variant), -1)
    return np.array([flat[0], flat[1:].mean(axis=0)])


def main(results: str) -> None:
    cubes, rng = ds.open_results(results)[["draw", "second_price"]], np.random.default_rng(0)
    welfare = pd.read_csv(f"{results}/tables/welfare.csv").query("auction == 'draw'")
    errors = welfare.set_index(["np", "a", "b", "n"])["price_sd"].sort_index() / SALES**0.5
    lines = {}
    for key, printed in published()[["table2_second_price", "table3_second_price"]].iterrows():
        row = Row(cubes.sel(np=key[0], a=key[1], b=key[2]).load(), errors[key])
        line = {"printed": printed.iloc[1], "exact": row.tables(sum(row.best.values()))[1, 0]}
        ranges = {"likely": row.repeated_choice(rng), "possible": row.within_noise()}
        for name, (low, high) in ranges.items():
            line[name] = f"{low:.2f} to {high:.2f}"
            line[f"is_{name}"] = low - PRINTED_NOISE <= printed.iloc[1] <= high + PRINTED_NOISE
        line["other_pair"] = "" if line["is_likely"] else row.one_other_pair(printed.to_numpy())
        lines[key] = line
    table = pd.DataFrame.from_dict(lines, orient="index").rename_axis(["np", "a", "b"])
    print(table.round(2).to_string(), table[["is_likely", "is_possible"]].sum(), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1])
