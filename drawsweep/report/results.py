"""What the page and its figures are drawn from."""

from functools import cached_property

import numpy as np
import pandas as pd

from drawsweep.analysis.findings import findings_of
from drawsweep.arrays import Floats
from drawsweep.report.standings import Standings
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan


class Results:
    def __init__(self, plan: Plan, folder: Folder) -> None:
        self.plan, self._folder = plan, folder
        self.standings = Standings(plan, folder.tables)
        self.labels = {
            alternative.name: self.standings.label(alternative, 200)
            for alternative in plan.compared
        }
        self.has_variants = len(plan.variants) > 1
        self._tables: dict[str, pd.DataFrame] = {}

    def has(self, measure: str) -> bool:
        return measure in findings_of(self.plan.config)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            # Only an empty cell is missing: an auction may be called NA or None.
            path = self._folder.tables / f"{name}.csv"
            self._tables[name] = pd.read_csv(
                path, dtype={"auction": str}, keep_default_na=False, na_values=[""]
            )
        return self._tables[name]

    @cached_property
    def errors(self) -> dict[str, Floats]:
        """Each simulated auction's standard errors, by row of the table `optima` and by variant."""
        if not self.plan.simulated:
            return {}
        from drawsweep.analysis.optima import read_optima  # loads xarray and Zarr

        optima, rows = read_optima(self.plan, self._folder), tuple(np.array(self.plan.possible).T)
        found = {name: optima[f"{name}_se"].values[rows] for name in self.plan.simulated}
        return {name: np.where(se > 1e-8 * self.plan.scale, se, 0) for name, se in found.items()}

    def base_error(self, name: str) -> Floats:
        return self.errors[name][:, 0] if name in self.errors else np.zeros(self.plan.count)
