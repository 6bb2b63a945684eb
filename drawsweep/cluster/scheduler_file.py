"""How a run's steps find its Slurm workers: a file with the scheduler's address, or a failure."""

import json
import shutil
import time
from contextlib import suppress

from distributed import Client, Security

from drawsweep.errors import DrawsweepError
from drawsweep.files import write_whole
from drawsweep.store.folder import Folder

_SECONDS_FOR_THE_SCHEDULER = 180  # it first waits for a killed run's jobs to go


def write(folder: Folder, *, address: str = "", failure: str = "") -> None:
    write_whole(folder.scheduler, json.dumps({"address": address, "failure": failure}))


def raise_any_failure(folder: Folder) -> None:
    if failure := _read(folder).get("failure"):
        raise DrawsweepError(failure)


def connect(folder: Folder) -> Client:
    deadline = time.monotonic() + _SECONDS_FOR_THE_SCHEDULER
    while not _read(folder) and time.monotonic() < deadline:
        time.sleep(0.05)
    raise_any_failure(folder)
    if address := _read(folder).get("address"):
        with suppress(OSError):
            security = _credentials(folder) if address.startswith("tls") else None
            return Client(address, security=security, timeout=30, set_as_default=False)
    raise_any_failure(folder)
    raise DrawsweepError(
        f"cluster.slurm: this run's Dask scheduler does not answer. "
        f"See the logs in {folder.logs}, and run again."
    )


def new_credentials(folder: Folder) -> Security:
    """In files of ours: dask-jobqueue would remove its own only when they are collected."""
    made = Security.temporary()
    shutil.rmtree(folder.credentials, ignore_errors=True)
    folder.credentials.mkdir(mode=0o700)
    (folder.credentials / "cert.pem").write_text(made.tls_worker_cert)
    (folder.credentials / "key.pem").write_text(made.tls_worker_key)
    return _credentials(folder)


def _credentials(folder: Folder) -> Security:
    cert, key = (str(folder.credentials.resolve() / name) for name in ("cert.pem", "key.pem"))
    files = {
        f"tls_{role}_{kind}": path
        for role in ("client", "scheduler", "worker")
        for kind, path in (("cert", cert), ("key", key))
    }
    return Security(require_encryption=True, tls_ca_file=cert, **files)


def _read(folder: Folder) -> dict[str, str]:
    with suppress(FileNotFoundError):
        return json.loads(folder.scheduler.read_bytes())
    return {}
