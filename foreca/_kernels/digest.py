"""A checksum of the kernels' sources. setup.py compiles it in, and the import compares it."""

import zlib
from pathlib import Path


def source_digest(folder: Path) -> int:
    digest = 0
    for pattern in ("[a-z]*.h", "[a-z]*.pxi", "modules/[a-z]*.pyx"):  # no editor's lock files
        for path in sorted(folder.glob(pattern)):
            digest = zlib.crc32(path.read_bytes(), digest)
    return digest
