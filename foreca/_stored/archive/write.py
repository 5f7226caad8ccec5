"""Turn a result into the bytes of a saved file, by the same states that its pickle has."""

import copyreg
import io
import json
import math
import zipfile
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..._types import Array, record
from ..safe_write import write_files
from . import ARRAY_KINDS, MANIFEST, VERSION
from .labels import encode_label


@record
class StoredState:
    """The state of a result that is not registered with pickle, which is the estimator."""

    kind: str
    version: int
    state: dict[str, Any]


def save_archive(result: object, path: str | PathLike[str]) -> None:
    """Write a result to a saved file."""
    write_files({Path(path): encode_archive(result)})


def encode_archive(result: object) -> bytes:
    """Return the bytes of the saved file of a result."""
    arrays: list[Array] = []
    manifest = {"format": "foreca", "version": VERSION, "result": _encode(result, arrays)}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), json.dumps(manifest, allow_nan=False))
        for number, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                # NumPy 1 warns of the empty metadata that it gives to a copied dtype of dates.
                plain = array.view(array.dtype.str)
                np.lib.format.write_array(member, plain, allow_pickle=False)
    return content.getvalue()


def _encode(value: Any, arrays: list[Array]) -> Any:
    """Return a value as JSON. Each array is appended to `arrays`, and replaced by its number."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in ARRAY_KINDS:
        arrays.append(value)
        return {"array": [len(arrays) - 1]}
    tag, *parts = _split_into_parts(value)
    return {tag: [_encode(part, arrays) for part in parts]}


def _split_into_parts(value: Any) -> tuple[Any, ...]:
    """Return the tag of a value that JSON lacks, followed by its parts."""
    if isinstance(value, float):
        return "float", repr(value)
    if isinstance(value, tuple):
        return "tuple", *value
    if isinstance(value, dict):
        return "dict", *map(list, value.items())
    if isinstance(value, np.ndarray):
        return "objects", value.shape, value.ravel().tolist()
    if isinstance(value, np.random.Generator):
        return "generator", value.bit_generator.state
    if isinstance(value, np.random.RandomState):
        return "random state", value.get_state(legacy=False)
    if isinstance(value, StoredState):
        return "result", value.kind, value.version, value.state

    reduce = copyreg.dispatch_table.get(type(value))
    if reduce is not None and type(value).__module__.startswith("foreca."):
        arguments_of_load = reduce(value)[1]
        return "result", *arguments_of_load

    parts = encode_label(value)
    if parts is not None:
        return parts
    limit = "a saved file holds only numbers, text and times"
    if callable(value):
        raise TypeError(f"{limit}, and a kernel is code. Use pickle")
    raise TypeError(
        f"{limit}, and {value!r} is of a type that it lacks. Make such labels text, or use pickle"
    )
