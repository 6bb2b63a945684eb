"""Opening a study's stores, refusing any that is not whole."""

import warnings
from pathlib import Path
from typing import Literal

import xarray as xr

from drawsweep.errors import InputError, ResultsError
from drawsweep.store import receipts
from drawsweep.store.folder import Folder


def open_results(
    path: str | Path = "results", store: Literal["revenue", "optima"] = "revenue"
) -> xr.Dataset:
    """Open a results folder's `revenue.zarr` or `optima.zarr` lazily. `path` may name a store.

    Unlike `xarray.open_zarr`, which reads a missing chunk as NaN, it raises `DrawsweepError` if the
    store is unfinished or damaged.
    """
    if store not in ("revenue", "optima"):
        raise InputError(f"store is 'revenue' or 'optima', not {store!r}.")
    path = Path(path).expanduser()
    unfinished = list(Folder(path).work.glob("unfinished-*.zarr"))
    if path.suffix != ".zarr" and not receipts.is_ours(path):
        path = getattr(Folder(path), store)
    if not path.exists():
        state = "its study is unfinished" if unfinished else "check the path"
        raise ResultsError(f"There is no {path}: {state}. `drawsweep run` computes it.")
    receipts.refuse_newer_format(path)
    receipts.verify_whole(path, receipts.fingerprint_of(path), thorough=False)
    if unfinished:
        warnings.warn(f"{path} predates a run that is unfinished.", stacklevel=2)
    # The store's own chunks and codecs would clash with any that the user saves it in.
    return xr.open_zarr(path).drop_encoding()
