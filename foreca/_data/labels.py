"""How the user's data were labelled and laid out, and results put back into that form."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from .._report.text import format_list
from .._types import Array, Labelled, record
from .grid import Grid
from .times.axis import TimeAxis, TimeStep


def numbered_names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


@record
class Labels:
    count: int  # of the series
    given: Sequence[Any] | None = None  # the user's column names
    pandas: bool = False  # whether results are to be pandas objects
    layout: Literal["vector", "table", "list", "stack"] = "table"
    indexes: Sequence[Any] = (None,)  # each trial's pandas index
    times: Sequence[TimeAxis | None] = (None,)  # of each trial
    time_column: tuple[int, Any] | None = None  # the place and the name that it had
    step: TimeStep | None = None  # from one row to the next, where the times do not tell
    empty: tuple[int, ...] = ()  # the series that have no value, and are left out
    grid: Grid | None = None  # of an xarray field
    weights: Array | None = None  # (n,): of the standardised variances, in principal components
    prepare: str | None = None  # if the series are the changes of what the user gave

    @property
    def names(self) -> list[str]:
        return (
            numbered_names("Series ", self.count)
            if self.given is None
            else list(map(str, self.given))
        )

    @property
    def has_trials(self) -> bool:
        return self.layout in ("list", "stack")

    @property
    def is_empty(self) -> Array:
        """(n,): flags the `empty` series."""
        return np.isin(np.arange(self.count), self.empty)

    @property
    def time_step(self) -> TimeStep | None:
        return self.step or (None if self.times[0] is None else self.times[0].unit)

    def cite(self, *columns: int, max_shown: int = 8) -> str:
        """Columns as messages name them: by their labels, or else by their positions from 0."""
        labels = [k if self.given is None else self.given[k] for k in columns]
        return format_list(
            [repr(x.item() if isinstance(x, np.generic) else x) for x in labels], max_shown
        )

    def format_row(self, trial: int, row: int) -> str:
        """By its position from 0, and its label if it has one."""
        where = f"trial {trial}, row {row}" if len(self.times) > 1 else f"row {row}"
        times, index = self.times[trial], self.indexes[trial]
        label = times.cite(row) if times else row if index is None else index[row]
        return where if str(label) == str(row) else f"{where} ({label})"

    def only(self, columns: Sequence[int]) -> "Labels":
        """Of some columns, which messages still cite as they were."""
        return Labels(len(columns), [k if self.given is None else self.given[k] for k in columns])

    def without_rows(self) -> "Labels":
        grid = self.grid and self.grid.without_rows()
        kept: dict[str, Any] = {
            "empty": self.empty,
            "weights": self.weights,
            "prepare": self.prepare,
        }
        return Labels(self.count, self.given, self.pandas, grid=grid, **kept)

    def with_names(self, names: Sequence[Any]) -> "Labels":
        """Of other series on the same rows."""
        return replace(self, count=len(names), given=names, empty=(), weights=None)

    def from_row(self, trial: int, row: int) -> "Labels":
        def cut(of_trials: Sequence[Any]) -> list[Any]:
            first, *others = of_trials[trial:]
            return [None if first is None else first[row:], *others]

        layout = "list" if self.layout == "stack" else self.layout
        grid = self.grid and (
            self.grid.without_rows() if self.has_trials else self.grid.rows(slice(row, None))
        )
        return replace(
            self, layout=layout, indexes=cut(self.indexes), times=cut(self.times), grid=grid
        )

    def to_container(self, trials: Sequence[Any], as_frames: bool = True) -> Labelled:
        """A (T, count) table for each trial, in the kind of container that the data came in."""
        tables = [
            self.matrix(trial, index) if as_frames and index is not None else trial
            for trial, index in zip(trials, self.indexes, strict=True)
        ]
        if self.layout == "list":
            return tables
        return np.stack(tables) if self.layout == "stack" else tables[0]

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

        index, columns = (self.given if axis is None else axis for axis in (index, columns))
        return pd.DataFrame(values, index, columns, copy=False)
