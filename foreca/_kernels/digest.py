"""A checksum of the kernels' sources. setup.py compiles it in, and the import compares it."""

import zlib
from pathlib import Path


def source_digest(folder: Path) -> int:
    """Return the CRC-32 of the Cython sources and C headers in the subfolders of `folder`."""
    digest = 0
    for suffix in ("h", "pxd", "pxi", "pyx"):
        for path in sorted(folder.glob(f"*/[a-z]*.{suffix}")):  # skips an editor's lock files
            digest = zlib.crc32(path.read_bytes(), digest)
    return digest
