"""`Labels`: how the user's data were named and laid out, so that results can take the same form."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np

from .._report.text import format_list
from .._types import Array, BoolArray, Matrix, SeriesData, Vector, record
from .form import Form
from .grid import Grid
from .sensors import Sensors
from .times.axis import TimeAxis, TimeStep

# One series, one table, a list of trials, or a 3-D array of trials.
Layout: TypeAlias = Literal["vector", "table", "list", "stack"]


def numbered_names(prefix: str, count: int) -> list[str]:
    """Return names such as "ForeC1", "ForeC2" and so on."""
    return list(_numbered_names(prefix, count))


@lru_cache(maxsize=8)
def _numbered_names(prefix: str, count: int) -> tuple[str, ...]:
    """Return the `numbered_names`, in a form that can be shared."""
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))


@record
class Labels:
    """All that is known of some series, other than their values."""

    count: int  # of the series
    columns: Sequence[Any] | None = None  # the user's column labels
    pandas: bool = False  # whether results are to be pandas objects
    layout: Layout = "table"
    indexes: Sequence[Any] = (None,)  # each trial's pandas index
    times: Sequence[TimeAxis | None] = (None,)  # each trial's times
    time_column: tuple[int, Any] | None = None  # the position and the name of the column of times
    step: TimeStep | None = None  # from one row to the next, where `times` does not tell
    empty: tuple[int, ...] = ()  # the series that have no value, such as the mask of a field
    grid: Grid | None = None  # the dimensions and coordinates of an xarray field
    sensors: Sensors | None = None  # the channels of a recording
    form: Form | None = None  # the container that a `TimeSeries` wrapped; None for any other data

    @property
    def names(self) -> list[str]:
        """The names of the series, as text."""
        if self.columns is None:
            return numbered_names("Series ", self.count)
        return list(map(str, self.columns))

    @property
    def has_trials(self) -> bool:
        """Whether the data came as separate trials, even if there was only one."""
        return self.layout in ("list", "stack")

    @property
    def is_empty(self) -> BoolArray:
        """(n,): flags the `empty` series."""
        return np.isin(np.arange(self.count), self.empty)

    @property
    def time_step(self) -> TimeStep | None:
        """The time from one row to the next, if that is known and even."""
        if self.step is not None:
            return self.step
        times = self.times[0]
        return None if times is None else times.unit

    @property
    def fs(self) -> float | None:
        """The sampling rate of a recording, or that which the user has declared."""
        if self.sensors is not None:
            return self.sensors.fs
        return None if self.form is None else self.form.declaration.fs

    def format_columns(self, *columns: int, max_shown: int = 8) -> str:
        """Name columns for a message: by their labels, or else by their positions from 0."""
        texts = []
        for label in self._labels_of(columns):
            texts.append(repr(label.item() if isinstance(label, np.generic) else label))
        return format_list(texts, max_shown)

    def format_row(self, trial: int, row: int) -> str:
        """Name a row for a message: by its position from 0, and by its label if it has one."""
        position = f"trial {trial}, row {row}" if len(self.times) > 1 else f"row {row}"
        times = self.times[trial]
        index = self.indexes[trial]
        if times is not None:
            label = times.format_time(row)
        elif index is not None:
            label = index[row]
        else:
            return position
        return position if str(label) == str(row) else f"{position} ({label})"

    def select_columns(self, columns: Sequence[int]) -> "Labels":
        """Return bare labels for some columns, which messages still name as they were named."""
        return Labels(len(columns), self._labels_of(columns))

    def without_rows(self) -> "Labels":
        """Return the labels of the series alone, without anything that grows with the rows."""
        grid = None if self.grid is None else self.grid.without_rows()
        form = None if self.form is None else self.form.without_rows()
        return Labels(
            self.count,
            self.columns,
            self.pandas,
            empty=self.empty,
            grid=grid,
            sensors=self.sensors,
            form=form,
        )

    def with_names(self, names: Sequence[Any]) -> "Labels":
        """Return the labels of other series on the same rows, such as the components."""
        form = self.form
        if form is not None:
            form = replace(form.with_other_rows(), of_components=True)
        changes: dict[str, Any] = {"count": len(names), "columns": names, "empty": (), "form": form}
        return Labels(**vars(self) | changes)  # `replace` would be a noticeable part of a small fit

    def from_row(self, trial: int, row: int) -> "Labels":
        """Return the labels of the rows from this row of this trial on."""
        grid = self.grid
        if grid is not None:
            grid = grid.without_rows() if self.has_trials else grid.select_times(slice(row, None))
        return replace(
            self,
            layout="list" if self.layout == "stack" else self.layout,  # their lengths now differ
            indexes=_drop_before(self.indexes, trial, row),
            times=_drop_before(self.times, trial, row),
            grid=grid,
            form=None if self.form is None else self.form.with_other_rows(slice(trial, None)),
        )

    def select_trial(self, trial: int) -> "Labels":
        """Return the labels of one trial, as a table of its own."""
        if not self.has_trials:
            return self
        trials = slice(trial, trial + 1)
        return replace(
            self,
            layout="table",
            indexes=self.indexes[trials],
            times=self.times[trials],
            grid=None if self.grid is None else self.grid.select_trial(trial),
            form=None if self.form is None else self.form.with_other_rows(trials),
        )

    def select_rows(self, rows: slice) -> "Labels":
        """Return the labels of the same rows of every trial."""
        return replace(
            self,
            indexes=[None if index is None else index[rows] for index in self.indexes],
            times=[None if times is None else times[rows] for times in self.times],
            grid=None if self.grid is None else self.grid.select_times(rows),
            form=None if self.form is None else self.form.with_other_rows(),
        )

    def to_tables(self, trials: Sequence[Any], as_frames: bool = True) -> SeriesData:
        """Return a (T, count) table for each trial as plain arrays, or as pandas tables."""
        tables: list[Any] = []
        for trial, index in zip(trials, self.indexes, strict=True):
            is_frame = as_frames and index is not None and isinstance(trial, np.ndarray)
            tables.append(self.matrix(trial, index) if is_frame else trial)
        if self.layout == "list":
            return tables
        if self.layout == "stack":
            return np.stack(tables)
        table: SeriesData = tables[0]
        return table

    def vector(self, values: Array, index: Any = None) -> Vector:
        """Label a vector, if the data came from pandas. By default it is over the series."""
        if not self.pandas:
            return values
        import pandas as pd

        index = self.columns if index is None else index
        return pd.Series(values, index)

    def matrix(self, values: Array, index: Any = None, columns: Any = None) -> Matrix:
        """Label a matrix, if the data came from pandas. By default each axis is over the series."""
        if not self.pandas:
            return values
        import pandas as pd

        index = self.columns if index is None else index
        columns = self.columns if columns is None else columns
        return pd.DataFrame(values, index, columns, copy=False)

    def _labels_of(self, columns: Sequence[int]) -> list[Any]:
        """Return the user's labels of some columns, or their positions if they have none."""
        if self.columns is None:
            return list(columns)
        return [self.columns[column] for column in columns]


def _drop_before(axes: Sequence[Any], trial: int, row: int) -> list[Any]:
    """From an index or a time axis for each trial, drop all that comes before a row of a trial."""
    first, *others = axes[trial:]
    return [None if first is None else first[row:], *others]


def whitened_names(labels: Labels, rank: int) -> list[str]:
    """Return the names of the whitened series: those that the user gave, or else U1, U2, ...

    At full rank, symmetric whitening keeps each series as near to its original as it can be, so
    the series keeps its name.
    """
    if labels.columns is not None and len(labels.columns) == rank:
        return list(labels.columns)
    return numbered_names("U", rank)
