"""From a result to the bytes of a saved file, by the same states that its pickle has."""

import copyreg
import io
import json
import math
import zipfile
from typing import Any

import numpy as np

from ..._types import Array, record
from . import MANIFEST, VERSION
from .labels import label_parts


@record
class Stored:
    """A result that has no state of its own among the pickles'."""

    kind: str
    version: int
    state: dict[str, Any]


def encode_archive(result: Any) -> bytes:
    arrays: list[Array] = []
    manifest = {"format": "foreca", "version": VERSION, "result": _encoded(result, arrays)}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), json.dumps(manifest, allow_nan=False))
        for number, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return content.getvalue()


def _encoded(value: Any, arrays: list[Array]) -> Any:
    """What JSON lacks is an object with one key, which names its type."""

    def tagged(tag: str, *parts: Any) -> dict[str, Any]:
        return {tag: [_encoded(part, arrays) for part in parts]}

    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else tagged("float", repr(value))
    if isinstance(value, list):
        return [_encoded(item, arrays) for item in value]
    if isinstance(value, tuple):
        return tagged("tuple", *value)
    if isinstance(value, dict):
        return tagged("dict", *map(list, value.items()))
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufcmMUS":
        arrays.append(value)
        return {"array": [len(arrays) - 1]}
    if isinstance(value, np.ndarray):
        return tagged("objects", value.shape, value.ravel().tolist())
    if isinstance(value, np.random.Generator):
        return tagged("generator", value.bit_generator.state)
    if isinstance(value, np.random.RandomState):
        return tagged("random state", value.get_state(legacy=False))
    reduce = copyreg.dispatch_table.get(type(value))
    if reduce and type(value).__module__.startswith("foreca."):
        return tagged("result", *reduce(value)[1])
    if isinstance(value, Stored):
        return tagged("result", value.kind, value.version, value.state)
    if parts := label_parts(value):
        return tagged(*parts)
    what = "a kernel is code" if callable(value) else f"{value!r} is of a type that it lacks"
    cure = "Use pickle" if callable(value) else "Make such labels text, or use pickle"
    raise TypeError(f"a saved file holds only numbers, text and times, and {what}. {cure}")
