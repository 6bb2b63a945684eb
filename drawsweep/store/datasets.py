"""Writing and reading a store with xarray. Whatever is written goes on a receipt."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec

from drawsweep.store import receipts
from drawsweep.store.checked import CheckedStore

_ENCODING = {
    "compressors": [BloscCodec(cname="lz4", clevel=5, shuffle="shuffle"), Crc32cCodec()],
    "chunk_key_encoding": {"name": "default", "separator": "."},  # a folder for each array
    "_FillValue": None,
}


def write_store(
    path: Path,
    dataset: xr.Dataset,
    *,
    chunks: Mapping[str, tuple[int, ...]] = {},
    groups: Mapping[str, xr.Dataset] = {},
    **facts: Any,
) -> None:
    """A new store, whose `layout` receipt also holds the `facts`.

    Of a Dask array only the metadata is written. An array not named in `chunks` has one chunk.
    """
    names = [*dataset.variables, *groups]
    names += [f"{group}/{name}" for group, member in groups.items() for name in member.variables]
    # The root is written first and names the rest, so that a kill here can be cleaned up after.
    root = dataset.assign_attrs(
        format_version=receipts.FORMAT_VERSION, arrays=" ".join(map(str, names))
    )
    for group, member in {"": root, **groups, receipts.GROUP: xr.Dataset()}.items():
        member.to_zarr(
            path,
            mode="w-",
            group=group or None,
            zarr_format=3,
            encoding={
                name: _ENCODING | {"chunks": chunks.get(str(name), variable.shape)}
                for name, variable in member.variables.items()
            },
            compute=False,
            consolidated=False,
            write_empty_chunks=True,
        )
    with warnings.catch_warnings():  # Zarr warns if we consolidate, and xarray if we do not
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(path, zarr_format=3)
    files = sorted(file.relative_to(path).as_posix() for file in path.rglob("*") if file.is_file())
    facts = {"parts": [], "format_version": receipts.FORMAT_VERSION} | facts
    receipts.issue(path, receipts.LAYOUT, dataset.attrs["fingerprint"], files, **facts)


def read_store(path: Path, fingerprint: str, group: str | None = None) -> xr.Dataset:
    """All of a dataset that `write_store` wrote whole, in memory and checked to the byte."""
    layout = receipts.verified(path, receipts.LAYOUT, fingerprint)
    store = CheckedStore(path, lambda key: layout)
    return xr.open_zarr(store, group=group, chunks=None, zarr_format=3, consolidated=True).load()
