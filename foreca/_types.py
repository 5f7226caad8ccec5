"""The types that every layer shares, and two ways to declare a bundle of arrays."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import dask.array
    import matplotlib.axes
    import matplotlib.figure
    import pandas

T = TypeVar("T")

Array: TypeAlias = NDArray[Any]
FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]

# Whatever users hold their numbers in: arrays, lists, pandas, polars, xarray, MNE, Dask.
Data: TypeAlias = Any

# Results are arrays, or their labelled pandas twins if the input came from pandas.
Vector: TypeAlias = "FloatArray | pandas.Series[float]"
IntVector: TypeAlias = "IntArray | pandas.Series[int]"
Matrix: TypeAlias = "FloatArray | pandas.DataFrame"
# A result with a row for each time. Trials give a list or a 3-D array, and Dask stays lazy.
SeriesData: TypeAlias = "Matrix | list[Matrix] | dask.array.Array"

Axes: TypeAlias = "matplotlib.axes.Axes"
Figure: TypeAlias = "matplotlib.figure.Figure"

# The values of options.
Rank: TypeAlias = int | Literal["auto"] | None
NanPolicy: TypeAlias = Literal["raise", "omit", "fill"]
Prepare: TypeAlias = Literal["diff", "logdiff"]
SpectrumMethod: TypeAlias = Literal[
    "mvspec", "pgram", "direct", "periodogram", "wosa", "multitaper", "welch", "ar", "pspectrum"
]
EntropyMethod: TypeAlias = Literal["MLE"]
AlgorithmType: TypeAlias = Literal["accelerated", "EM"]
Seed: TypeAlias = "int | np.random.Generator | np.random.RandomState | None"

R_OMEGA = property(lambda result: result.omega, doc="`omega`, as R spells it.")


@dataclass_transform(eq_default=False, frozen_default=True)
def public_record(cls: type[T]) -> type[T]:
    """Make a frozen dataclass without ==, hash and repr.

    Arrays do not support the first two, and generating all three for every class slows the import.
    """
    return dataclass(frozen=True, eq=False, repr=False)(cls)


@dataclass_transform(eq_default=False, frozen_default=True)
def record(cls: type[T]) -> type[T]:
    """Make a `public_record` for a class that users never hold.

    Only mypy keeps it frozen, which makes instances quicker to create.
    """
    return dataclass(eq=False, repr=False)(cls)
