"""The layout of a results folder, and the moves that keep its stores whole at every moment."""

import logging
import uuid
from dataclasses import dataclass
from pathlib import Path

from drawsweep.store import receipts

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Folder:
    root: Path

    @property
    def revenue(self) -> Path:
        return self.root / "revenue.zarr"

    @property
    def optima(self) -> Path:
        return self.root / "optima.zarr"

    @property
    def tables(self) -> Path:
        return self.root / "tables"

    @property
    def figures(self) -> Path:
        return self.root / "figures"

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def work(self) -> Path:
        """Locks, stamps, logs and unfinished stores: out of reach of Snakemake's clean-ups."""
        return self.root / ".drawsweep"

    @property
    def logs(self) -> Path:
        return self.work / "logs"

    @property
    def settings(self) -> Path:
        """The config of the latest run, for its steps to read."""
        return self.work / "settings.json"

    @property
    def surfaces(self) -> Path:
        """The data for the report's map of revenue over k and c."""
        return self.work / "surfaces.json"

    @property
    def rules(self) -> Path:
        """Copies of the user's own rules, where every worker can read them."""
        return self.work / "rules"

    @property
    def shares(self) -> Path:
        """Sums of shares of the draws, until their chunks are written."""
        return self.work / "shares"

    @property
    def scheduler(self) -> Path:
        """Where steps find the run's Slurm workers, or the reason why there are none."""
        return self.work / "scheduler.json"

    @property
    def credentials(self) -> Path:
        return self.work / "tls"

    def unfinished(self, name: str) -> Path:
        return self.work / f"unfinished-{name}.zarr"

    def spare_stores(self) -> list[Path]:
        """Stores that runs left behind, whose scenarios may serve again."""
        return sorted(self.work.glob("*.zarr"))

    def publish(self, finished: Path, name: Path) -> None:
        """Give a finished store its public name, in place of any that had it."""
        replaced = self._set_aside(name)
        finished.rename(name)
        self._delete(replaced)

    def discard(self, store: Path) -> None:
        self._delete(self._set_aside(store))

    def _delete(self, store: Path) -> None:
        kept = self.root / "kept" / uuid.uuid4().hex[:8]
        if store.exists() and receipts.discard(store, kept):
            log.info("A replaced store held files that are not drawsweep's. They are in %s.", kept)

    def _set_aside(self, store: Path) -> Path:
        """So that a kill never leaves half a store under a public name."""
        aside = self.work / f"replaced-{uuid.uuid4().hex[:8]}.zarr"
        return store.rename(aside) if store.exists() else aside
