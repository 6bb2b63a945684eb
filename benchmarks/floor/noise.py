"""The least that any such workflow does: start the cluster, and write the cubes' shapes to Zarr."""

import sys

import numpy as np
import zarr
from zarr.codecs import BloscCodec

from drawsweep.cluster.local import local_client

GRID = (4, 5, 2, 2, 21)
ARRAYS = {
    "draw": (99, 101),
    "reserve": (1001,),
    "second_price": (),
    "myerson": (),
    "myerson_refit": (),
}


def write(chunk: tuple[int, int], path: str) -> None:
    for name, inner in ARRAYS.items():
        noise = np.random.default_rng(chunk).random(GRID[2:] + inner)
        zarr.open_array(f"{path}/{name}", mode="r+")[chunk] = noise


if __name__ == "__main__":
    group = zarr.create_group(sys.argv[1])
    for name, inner in ARRAYS.items():
        chunks, codec = (1, 1, *GRID[2:], *inner), BloscCodec(cname="lz4")
        group.create_array(name, shape=GRID + inner, chunks=chunks, dtype=float, compressors=codec)
    with local_client(int(sys.argv[2])) as client:
        client.gather(client.map(write, list(np.ndindex(GRID[:2])), path=sys.argv[1]))
