"""From a saved file to a result. Nothing in the file is trusted, and none of it is run."""

import json
import math
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..._machine import check_memory
from ..._types import Array
from . import MANIFEST, VERSION
from .labels import READERS

_MOST_SHRINKING = 200  # of a file that was zipped again; we store it uncompressed
_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


class Refusal(ValueError):
    """Its text follows the name of the file."""


def read_archive(path: Path, restore: Callable[[str, int, Any], Any]) -> Any:
    """`restore` makes a result from its kind, the version of its state, and that state."""
    with path.open("rb") as file:
        start = file.read(2)
        try:
            if start != b"PK":
                hint = ". If it is a pickle that you trust, open it with pickle"
                raise Refusal("is not a file that foreca saved" + hint * start.startswith(b"\x80"))
            with zipfile.ZipFile(file) as archive:
                return _result(archive, path.stat().st_size, restore)
        except Refusal as error:
            raise ValueError(f"{path} {error}") from None
        except (ImportError, MemoryError) as error:
            raise type(error)(f"{path}: {error}") from None
        except Exception as error:  # a damaged file can fail in any way at all
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            raise ValueError(f"{path} is cut short or damaged ({cause})") from None


def _result(archive: zipfile.ZipFile, size: int, restore: Callable[[str, int, Any], Any]) -> Any:
    if MANIFEST not in archive.namelist():
        raise Refusal("is a zip file, but not one that foreca saved")
    if (
        declared := sum(member.file_size for member in archive.infolist())
    ) > _MOST_SHRINKING * size:
        raise Refusal(f"declares {declared:,} bytes, but has only {size:,}")
    check_memory((declared,), 2, "Its content", "Open it on a larger machine.")
    manifest = json.loads(archive.read(MANIFEST))
    if not isinstance(manifest, dict) or manifest.get("format") != "foreca":
        raise Refusal("is a zip file, but not one that foreca saved")
    if manifest["version"] > VERSION:
        raise Refusal(
            f"was saved by a newer foreca, in format {manifest['version']}: upgrade foreca"
        )
    makers: dict[str, Any] = READERS | {
        "float": float,
        "tuple": lambda *items: items,
        "dict": lambda *items: dict(items),
        "array": cache(lambda number: _array(archive, f"{number}.npy")),
        "objects": lambda shape, items: np.fromiter(items, object, len(items)).reshape(shape),
        "generator": lambda state: np.random.Generator(_bit_generator(state)),
        "random state": _random_state,
        "result": restore,
    }

    def decoded(value: Any) -> Any:
        if isinstance(value, dict):
            ((tag, parts),) = value.items()
            return makers[tag](*decoded(parts))
        return list(map(decoded, value)) if isinstance(value, list) else value

    return decoded(manifest["result"])


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    npy = np.lib.format
    with archive.open(name) as member:
        is_first = npy.read_magic(member) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
            member
        )
        held = archive.getinfo(name).file_size - member.tell()
    if dtype.kind not in "biufcmMUS" or not dtype.itemsize:
        raise Refusal(f"holds an array of {dtype}, which foreca never saves")
    if math.prod(shape) * dtype.itemsize != held:
        raise Refusal(f"declares an array of shape {shape} in {held:,} bytes")
    with archive.open(name) as member:
        return npy.read_array(member, allow_pickle=False)


def _bit_generator(state: dict[str, Any]) -> Any:
    source = getattr(np.random, _GENERATORS[_GENERATORS.index(state["bit_generator"])])()
    source.state = state
    return source


def _random_state(state: dict[str, Any]) -> Any:
    source = np.random.RandomState(_bit_generator(state))
    source.set_state(state)
    return source
