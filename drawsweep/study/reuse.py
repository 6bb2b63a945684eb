"""Finding what earlier runs computed, by scenario and by auction."""

import logging
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from drawsweep.config.grid import Index
from drawsweep.errors import DamageError
from drawsweep.store import receipts
from drawsweep.study.plan import Plan
from drawsweep.study.tasks import Task, scenarios_in

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    """A scenario in an earlier store, and the keys of the auctions that it has there."""

    store: Path
    fingerprint: str
    index: Index
    auctions: frozenset[str]


Sources = dict[Index, dict[str, Source]]  # by scenario, and by the auction's name


class Earlier:
    def __init__(self, stores: list[Path]) -> None:
        self._by_scenario: dict[str, list[Source]] = defaultdict(list)
        for store in stores:
            layout = receipts.read(store, receipts.LAYOUT) or {}
            fingerprint = layout.get("fingerprint", "")
            if "chunking" in layout and receipts.is_sound(store, receipts.LAYOUT, fingerprint):
                self._add(store.resolve(), fingerprint)

    def sources(self, plan: Plan, task: Task) -> Sources:
        """For each of the task's scenarios, the auctions that need not be computed."""
        n, found = plan.axes["n"][task.place[0]], {}
        for index in scenarios_in(plan, task.region):
            found[index] = {
                alternative.name: source
                for source in self._by_scenario.get(plan.scenario_key(index), [])
                for alternative in plan.alternatives
                if plan.auction_key(alternative, n) in source.auctions
            }
        return found

    def _add(self, store: Path, fingerprint: str) -> None:
        for name in sorted(receipts.names(store) - {receipts.LAYOUT}):
            try:
                receipt = receipts.verified(store, name, fingerprint, thorough=False)
            except DamageError as damage:
                log.info("%s, and will not be reused.", damage.fault)
                continue
            auctions = frozenset(receipt["auctions"])
            for key, index in receipt["scenarios"].items():
                source = Source(store, fingerprint, tuple(index), auctions)
                if source not in self._by_scenario[key]:
                    self._by_scenario[key].append(source)
