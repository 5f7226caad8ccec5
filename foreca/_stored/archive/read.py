"""Turn a saved file into a result. Nothing in the file is trusted, and none of it is run."""

import json
import math
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..._machine import check_memory
from ..._types import Array
from . import ARRAY_KINDS, MANIFEST, VERSION
from .labels import LABEL_DECODERS

_ZIP_MAGIC = b"PK"
_PICKLE_MAGIC = b"\x80"
_MAX_COMPRESSION_RATIO = 200  # of a file that someone zipped again; we store it uncompressed
_MAX_CAUSE_LENGTH = 200  # characters
_BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
_FOREIGN_ZIP = "is a zip file, but not one that foreca saved"

# Makes a result from its kind, the version of its state, and that state.
Restore: TypeAlias = Callable[[str, int, Any], Any]


class InvalidArchiveError(ValueError):
    """What is wrong with a file. Its text continues a sentence that begins with the file's name."""


def read_archive(path: Path, restore: Restore) -> Any:
    """Return the result in a saved file. Every error names the file."""
    with path.open("rb") as file:
        magic = file.read(len(_ZIP_MAGIC))
        if magic != _ZIP_MAGIC:
            message = f"{path} is not a file that foreca saved"
            if magic.startswith(_PICKLE_MAGIC):
                message += ". If it is a pickle that you trust, open it with pickle"
            raise ValueError(message)
        try:
            with zipfile.ZipFile(file) as archive:
                manifest = _read_manifest(archive, path.stat().st_size)
                return _decode(manifest["result"], _make_decoders(archive, restore))
        except InvalidArchiveError as error:
            raise ValueError(f"{path} {error}") from None
        except (ImportError, MemoryError) as error:
            raise type(error)(f"{path}: {error}") from None
        except Exception as error:  # a damaged file can fail in any way at all
            cause = f"{type(error).__name__}: {str(error)[:_MAX_CAUSE_LENGTH]}"
            raise ValueError(f"{path} is cut short or damaged ({cause})") from None


def _read_manifest(archive: zipfile.ZipFile, file_size: int) -> dict[str, Any]:
    """Check that the archive is ours and fits in memory, and return its JSON."""
    if MANIFEST not in archive.namelist():
        raise InvalidArchiveError(_FOREIGN_ZIP)
    declared_size = sum(member.file_size for member in archive.infolist())
    if declared_size > _MAX_COMPRESSION_RATIO * file_size:
        raise InvalidArchiveError(f"declares {declared_size:,} bytes, but has only {file_size:,}")
    check_memory((declared_size,), 2, "Its content", "Open it on a larger machine.")

    manifest = json.loads(archive.read(MANIFEST))
    if not isinstance(manifest, dict) or manifest.get("format") != "foreca":
        raise InvalidArchiveError(_FOREIGN_ZIP)
    if manifest["version"] > VERSION:
        raise InvalidArchiveError(
            f"was saved by a newer foreca, in format {manifest['version']}: upgrade foreca"
        )
    return manifest


def _make_decoders(archive: zipfile.ZipFile, restore: Restore) -> dict[str, Callable[..., Any]]:
    """Return, for each tag, the function that makes a value from its parts."""
    return LABEL_DECODERS | {
        "float": float,
        "tuple": lambda *items: items,
        "dict": lambda *items: dict(items),
        # Cached, so that a small file cannot fill the memory by naming one array many times.
        "array": cache(lambda number: _read_array(archive, f"{number}.npy")),
        "objects": lambda shape, items: np.fromiter(items, object, len(items)).reshape(shape),
        "generator": lambda state: np.random.Generator(_make_bit_generator(state)),
        "random state": _make_random_state,
        "result": restore,
    }


def _decode(value: Any, decoders: dict[str, Callable[..., Any]]) -> Any:
    """Return the value that some JSON stands for."""
    if isinstance(value, dict):
        ((tag, parts),) = value.items()
        return decoders[tag](*_decode(parts, decoders))
    if isinstance(value, list):
        return [_decode(item, decoders) for item in value]
    return value


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    """Read a .npy member, once its header is known to agree with its size."""
    npy = np.lib.format
    with archive.open(name) as member:
        is_version_1 = npy.read_magic(member) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(member)
        n_bytes = archive.getinfo(name).file_size - member.tell()
    if dtype.kind not in ARRAY_KINDS or not dtype.itemsize:
        raise InvalidArchiveError(f"holds an array of {dtype}, which foreca never saves")
    if math.prod(shape) * dtype.itemsize != n_bytes:
        raise InvalidArchiveError(f"declares an array of shape {shape} in {n_bytes:,} bytes")
    with archive.open(name) as member:
        return npy.read_array(member, allow_pickle=False)


def _make_bit_generator(state: dict[str, Any]) -> Any:
    """Return one of NumPy's bit generators, in this state."""
    name = state["bit_generator"]
    if name not in _BIT_GENERATORS:
        raise ValueError(f"{name!r} is no bit generator")
    bit_generator = getattr(np.random, name)()
    bit_generator.state = state
    return bit_generator


def _make_random_state(state: dict[str, Any]) -> np.random.RandomState:
    """Return NumPy's legacy generator, in this state."""
    random_state = np.random.RandomState(_make_bit_generator(state))
    random_state.set_state(state)
    return random_state
