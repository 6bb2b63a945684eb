"""A Dask cluster that somebody else started, whose workers may not suit this run."""

import time
import uuid
from pathlib import Path

from distributed import Client

from drawsweep.cluster.allocator import keep_freed_memory
from drawsweep.errors import DrawsweepError
from drawsweep.files import write_whole
from drawsweep.release import __version__, engine_version
from drawsweep.store.folder import Folder

_SECONDS_WITHOUT_WORKERS = 120


def connect(address: str) -> Client:
    try:
        return Client(address, timeout=15, set_as_default=False)
    except (OSError, RuntimeError, TypeError) as error:
        raise DrawsweepError(
            f"cluster.address: cannot use a Dask scheduler at {address} ({error}). "
            "Start it, or correct the address."
        ) from None


class WorkerCheck:
    """A call checks each worker that has joined since the last, and that there are some."""

    def __init__(self, client: Client, folder: Folder, *, is_users_client: bool) -> None:
        self._client, self._folder, self._is_users_client = client, folder, is_users_client
        self._key = "client" if is_users_client else "cluster.address"
        self._last_seen = time.monotonic()
        self._checked: set[str] = set()

    def __call__(self) -> None:
        if self._client.status != "running":
            return
        if present := set(self._client.nthreads()):
            self._last_seen = time.monotonic()
        elif time.monotonic() > self._last_seen + _SECONDS_WITHOUT_WORKERS:
            raise DrawsweepError(
                f"{self._key}: the scheduler has had no workers for {_SECONDS_WITHOUT_WORKERS} "
                "seconds. Start some, then run again."
            )
        if new := sorted(present - self._checked):
            # Under a new name each time, since NFS may show a node a file's old content.
            probe = self._folder.work.resolve() / f"probe-{uuid.uuid4().hex}"
            write_whole(probe, "")
            try:
                self._check(new, probe)
            finally:
                probe.unlink(missing_ok=True)
            if not self._is_users_client:
                self._client.run(keep_freed_memory, workers=new, on_error="ignore")
            self._checked.update(new)

    def _check(self, addresses: list[str], probe: Path) -> None:
        def inspect(path: str) -> tuple[str, bool]:
            """Nested, so that it is sent whole to workers that may lack drawsweep."""
            import os

            is_shared = os.access(path, os.R_OK | os.W_OK)
            try:
                from drawsweep import release
            except ImportError:
                return "none", is_shared
            return f"{release.__version__} (engine {release.engine_version()})", is_shared

        ours = f"{__version__} (engine {engine_version()})"
        replies = self._client.run(inspect, str(probe), workers=addresses, on_error="ignore")
        for address, (version, is_shared) in replies.items():
            if version != ours:
                raise DrawsweepError(
                    f"{self._key}: the worker {address} has drawsweep version {version}, and "
                    f"this run has {ours}. Install the same version on every worker."
                )
            if not is_shared:
                raise DrawsweepError(
                    f"{self._key}: the worker {address} cannot see or write the results folder "
                    f"{self._folder.root.resolve()}. Put `results` on a shared file system."
                )
