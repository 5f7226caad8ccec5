"""The types that every layer shares, and how to declare a bundle of arrays."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure

Array: TypeAlias = NDArray[Any]
# Whatever users hold their numbers in: arrays, lists, pandas, polars, Dask, lists of trials.
Data: TypeAlias = Any
# An array, or its labelled pandas twin when the input came from pandas.
Labelled: TypeAlias = Any
# How many principal components a fit searches: all, a number, or "auto".
Rank: TypeAlias = int | str | None
Seed: TypeAlias = "int | np.random.Generator | np.random.RandomState | None"
Axes: TypeAlias = "matplotlib.axes.Axes"
Figure: TypeAlias = "matplotlib.figure.Figure"
T = TypeVar("T")
R_OMEGA = property(lambda result: result.omega, doc="`omega`, as R spells it.")


@dataclass_transform(eq_default=False, frozen_default=True)
def public_record(cls: type[T]) -> type[T]:
    """A frozen dataclass without ==, hash and repr: arrays do not support the first two, and
    generating them for every class slows the import."""
    return dataclass(frozen=True, eq=False, repr=False)(cls)


@dataclass_transform(eq_default=False, frozen_default=True)
def record(cls: type[T]) -> type[T]:
    """The same for what users never hold. Only mypy keeps it frozen, so it is quicker to make."""
    return dataclass(eq=False, repr=False)(cls)
