"""Opening a study's stores, refusing any that is not whole."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Literal

import xarray as xr

from drawsweep.errors import InputError, ResultsError
from drawsweep.store import receipts
from drawsweep.store.folder import Folder


def open_results(
    path: str | PathLike[str] = "results", store: Literal["revenue", "optima"] = "revenue"
) -> xr.Dataset:
    """Open one of a study's stores, lazily.

    `xarray.open_zarr` reads a missing chunk as NaN. This checks first that the store is whole.

    Parameters
    ----------
    path : str or Path, default "results"
        A study's results folder, or a store in it.
    store : {"revenue", "optima"}, default "revenue"
        Revenue at every parameter, or each auction's best parameters and its revenue with them.

    Returns
    -------
    xarray.Dataset
        Backed by Dask. Each variable has a `long_name` and `units`.

    Raises
    ------
    DrawsweepError
        If the store is missing, unfinished or damaged.

    Examples
    --------
    >>> import drawsweep as ds
    >>> results = ds.run_study({"grid": {"n": 4, "np": 0.3, "a": 0.2, "b": 0.6}})
    >>> ds.open_results(results).draw.dims
    ('n', 'np', 'a', 'b', 'variant', 'k', 'c')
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
    return _in_written_order(xr.open_zarr(path).drop_encoding())


def _in_written_order(dataset: xr.Dataset) -> xr.Dataset:
    """Zarr sorts the arrays by name, which would shuffle `to_dataframe`'s columns and levels."""
    names = [*dataset.attrs.get("arrays", "").split(), *dataset.variables]
    data, coordinates = (
        {name: each[name].variable for name in names if name in each}
        for each in (dataset.data_vars, dataset.coords)
    )
    return xr.Dataset(data, coordinates, dataset.attrs)
