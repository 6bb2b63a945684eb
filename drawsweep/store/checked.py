"""A Zarr store that refuses what Zarr would read without a word: a missing or swapped chunk."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from zarr.abc.store import ByteRequest
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import LocalStore, WrapperStore

from drawsweep.store import receipts


class CheckedStore(WrapperStore[LocalStore]):
    """For reading. Raises `DamageError` for a file that is not as on `receipt_of(key)`."""

    def __init__(self, path: Path, receipt_of: Callable[[str], receipts.Receipt]) -> None:
        super().__init__(LocalStore(path, read_only=True))
        self._path, self._receipt_of = path, receipt_of

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer:
        assert byte_range is None  # only shards are read in part, and we write none
        content = await asyncio.to_thread(receipts.content, self._path, self._receipt_of(key), key)
        return prototype.buffer.from_bytes(content)
