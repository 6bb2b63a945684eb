"""A plan in the form that is sent to Dask's workers."""

import json
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from threading import Lock

from drawsweep.config.study import Config
from drawsweep.errors import ResultsError
from drawsweep.files import write_whole
from drawsweep.study.plan import Plan

_loading = Lock()  # a user's rule is loaded through sys.path and sys.modules


@dataclass(frozen=True)
class PortablePlan:
    """A plan may hold a user's class, which cannot be pickled. So each worker builds its own."""

    settings: str
    fingerprint: str

    @classmethod
    def of(cls, plan: Plan, rules: Path | None = None) -> "PortablePlan":
        """The user's own rules are copied to the folder `rules`, for workers that see no other."""
        settings = plan.config.plain()
        for added, plain in zip(plan.config.auctions, settings["auctions"], strict=True):
            if rules and added.is_own and added.location[0].endswith(".py"):
                home, files = rules.resolve() / added.identity()["rule"], added.source_files()
                for file in files:
                    write_whole(home / file.name, file.read_bytes())
                plain["rule"] = f"{home / files[0].name}:{added.location[1]}"
        return cls(json.dumps(settings), plan.config.fingerprint)

    def load(self) -> Plan:
        with _loading:
            return _plan(self)


@lru_cache(maxsize=2)
def _plan(portable: PortablePlan) -> Plan:
    config = Config.model_validate_json(portable.settings)
    if config.fingerprint != portable.fingerprint:
        raise ResultsError(
            "A worker has another version of drawsweep or of your own rule, or cannot read the "
            "rule's file. Start every worker from this environment, on a shared file system."
        )
    return Plan(config)
