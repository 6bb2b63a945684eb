"""Zarr 3's metadata and chunks, as bytes.

Steps do without the `zarr` package. Loading it and going through its event loop took longer than
a small study's sums, and with the bytes in hand a reader can hash exactly what it decodes.
"""

from typing import Any

import numpy as np
from numcodecs import Blosc, VLenUTF8, blosc
from numcodecs.checksum32 import CRC32C

from drawsweep.config.grid import Index

blosc.use_threads = False  # each worker has one core

_COMPRESSION = {"cname": "lz4", "clevel": 5}
_BLOSC = Blosc(**_COMPRESSION, shuffle=Blosc.SHUFFLE)
_BYTES_IN_A_CHECKSUM = 4

Metadata = dict[str, Any]


def group_metadata(attributes: dict[str, Any], members: dict[str, Metadata]) -> Metadata:
    """With its members' own, since xarray warns if it must look for them."""
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": members},
    }


def array_metadata(
    dimensions: tuple[str, ...], shape: Index, chunks: Index, dtype: Any, attributes: dict[str, str]
) -> Metadata:
    dtype = np.dtype(dtype)
    is_text = dtype.kind in "OU"
    layout = ("vlen-utf8", {}) if is_text else ("bytes", {"endian": "little"})
    shuffle = {"shuffle": "shuffle", "typesize": 1 if is_text else dtype.itemsize, "blocksize": 0}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": "string" if is_text else dtype.name,
        "fill_value": "" if is_text else "NaN" if dtype.kind == "f" else 0,
        "chunk_grid": _named("regular", {"chunk_shape": chunks}),
        "chunk_key_encoding": _named("default", {"separator": "."}),
        "codecs": [_named(*layout), _named("blosc", _COMPRESSION | shuffle), {"name": "crc32c"}],
        "dimension_names": dimensions,
        "attributes": attributes,
    }


def chunk_file(name: str, place: Index) -> str:
    return ".".join([f"{name}/c", *map(str, place)])


def encode(chunk: Any) -> bytes:
    if chunk.dtype.kind in "OU":
        plain = VLenUTF8().encode(chunk.astype(object).ravel())
    else:
        plain = np.ascontiguousarray(chunk, chunk.dtype.newbyteorder("<"))
    return bytes(CRC32C().encode(_BLOSC.encode(plain)))


def decode(content: bytes, shape: Index, data_type: str = "float64") -> Any:
    """Of bytes whose hash has been checked, which says more than their CRC."""
    compressed = memoryview(content)[:-_BYTES_IN_A_CHECKSUM]
    if data_type == "string":
        return VLenUTF8().decode(_BLOSC.decode(compressed)).reshape(shape)
    chunk = np.empty(shape, np.dtype(data_type).newbyteorder("<"))
    _BLOSC.decode(compressed, chunk)
    return chunk


def _named(name: str, configuration: dict[str, Any]) -> Metadata:
    return {"name": name, "configuration": configuration}
