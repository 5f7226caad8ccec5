"""Type aliases shared by every layer."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# Whatever users hold their numbers in: arrays, lists, pandas, polars, Dask, lists of trials.
Data: TypeAlias = Any
# An array, or its labelled pandas twin when the input came from pandas.
Labelled: TypeAlias = Any
# How many principal components a fit searches: all, a number, or "auto".
Rank: TypeAlias = int | str | None
Seed: TypeAlias = "int | np.random.Generator | np.random.RandomState | None"
