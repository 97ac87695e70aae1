"""A SHA-256 of a whole file, kept after its end, where HDF5 ignores it.

An intact seal shows in one quick pass that nothing in the file has changed since it was written.
A file without one, or edited since, is still read: each unit is then checked by its own checksum.
"""

import hashlib
import os
from typing import BinaryIO

SEAL_BYTES = 32
_BLOCK_BYTES = 1 << 20


def append_seal(file: BinaryIO) -> None:
    seal = _digest(file, file.seek(0, os.SEEK_END))
    file.write(seal)


def is_intact(file: BinaryIO, copy_to: BinaryIO | None = None) -> bool:
    """Whether the seal matches. `copy_to` receives the very bytes that were checked."""
    length = file.seek(0, os.SEEK_END) - SEAL_BYTES
    return length > 0 and _digest(file, length, copy_to) == file.read(SEAL_BYTES)


def _digest(file: BinaryIO, length: int, copy_to: BinaryIO | None = None) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    while length and (block := file.read(min(length, _BLOCK_BYTES))):
        digest.update(block)
        length -= len(block)
        if copy_to is not None:
            copy_to.write(block)
    return digest.digest()
