"""The names of the series, and results that carry them: pandas in, pandas out."""

import sys
from collections.abc import Sequence
from typing import Any

from .._record import record
from .._types import Array, Labelled


def is_from(data: object, library: str, *classes: str) -> bool:
    """`isinstance` for a library that may not be installed, and is never imported here."""
    module = sys.modules.get(library)
    return module is not None and isinstance(data, tuple(getattr(module, n, ()) for n in classes))


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


@record
class Labels:
    count: int
    given: Sequence[Any] | None = None  # the user's column names
    pandas: bool = False  # whether results are to be pandas objects

    @property
    def names(self) -> list[str]:
        return numbered("Series ", self.count) if self.given is None else list(map(str, self.given))

    def cite(self, column: int) -> str:
        """A column as messages name it: by its label, or else by its position from 0."""
        return str(column) if self.given is None else repr(self.given[column])

    def only(self, columns: Sequence[int]) -> "Labels":
        """Of some columns, which messages still cite as they were."""
        return Labels(len(columns), [k if self.given is None else self.given[k] for k in columns])

    def vector(self, values: Array, index: Any = None) -> Labelled:
        """One number for each series, or for each of `index`."""
        if not self.pandas:
            return values
        import pandas as pd

        return pd.Series(values, index=self.given if index is None else index)

    def matrix(self, values: Array, index: Any = None, columns: Any = None) -> Labelled:
        """A matrix whose rows and columns are the series, unless given."""
        if not self.pandas:
            return values
        import pandas as pd

        return pd.DataFrame(
            values,
            index=self.given if index is None else index,
            columns=self.given if columns is None else columns,
            copy=False,
        )
