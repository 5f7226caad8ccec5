"""The compiled kernels, in the widest instruction set that this processor has."""

import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from .digest import source_digest

_FOLDER = Path(__file__).parent
_SOURCES = _FOLDER.parents[1] / "src_cython"  # only a checkout has them

if find_spec(f"{__name__}.cpu") is None:
    raise ImportError(
        f"foreca's compiled kernels are missing from {_FOLDER}. This is a source "
        "checkout that has not been built for this Python, and it hides any installed copy. "
        "Build it with `make build` or `pip install -e .`, or run from another directory."
    )

from . import cpu  # noqa: E402

# Every module must match the sources in a checkout, and the other modules in an installed copy.
_IS_CHECKOUT = (_SOURCES / "simd/simd.h").exists()
_DIGEST = source_digest(_SOURCES) if _IS_CHECKOUT else cpu.SOURCE_DIGEST


def load(name: str) -> ModuleType:
    """Import one compiled module, and check that it was built from the present sources."""
    module = import_module(f"{__name__}.{name}")
    if getattr(module, "SOURCE_DIGEST", None) != _DIGEST:
        raise ImportError(
            f"{module.__file__} is stale: src_cython has changed since it was compiled. "
            "Rebuild with `make dev`, `make build` or `pip install -e .`"
        )
    return module


def _find_instruction_sets() -> list[str]:
    """Return the instruction sets that were built and that this processor has, the widest first.

    The environment variable FORECA_KERNELS picks a single one, so that they can be compared.
    """
    supported = load("cpu").instruction_sets()
    available = [name for name in supported if find_spec(f"{__name__}.float64_{name}")]
    wanted = os.environ.get("FORECA_KERNELS")
    if wanted:
        if wanted not in available:
            raise ImportError(f"FORECA_KERNELS is {wanted!r}, but those at hand are {available}")
        return [wanted]
    if not available:
        raise ImportError(
            "foreca's kernels were built for another processor: run `make build` here"
        )
    return available


INSTRUCTION_SETS = _find_instruction_sets()

if TYPE_CHECKING:  # one stub describes both precisions, in every instruction set
    from . import common
    from . import float64_baseline as float32
    from . import float64_baseline as float64
else:
    common = load("common")
    float32 = load(f"float32_{INSTRUCTION_SETS[0]}")
    float64 = load(f"float64_{INSTRUCTION_SETS[0]}")

__all__ = ["INSTRUCTION_SETS", "common", "float32", "float64", "load"]
