"""`TimeSeries`: data together with what their parts mean. All data are read through it."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

import numpy as np

from .._optional import import_extra
from .._report.tables import Printable
from .._types import Data
from .containers import read_container
from .declaration import Absent, Aggregate, Axis, Declaration
from .panel import Panel
from .readers.tables import read_table
from .readers.xarrays import check_field_memory
from .times.axis import TimeAxis
from .writers.tables import make_wide_frame

if TYPE_CHECKING:
    import pandas

NameOrNames: TypeAlias = Hashable | Sequence[Hashable]


class TimeSeries(Printable):
    """Data, together with what their columns or axes mean.

    Every analysis takes a `TimeSeries` wherever it takes data. Use one to say which column is the
    time or which axis has the series, to read a long table, or to get results back in the form of
    your data. Print it to see what was understood.

    With a `TimeSeries`, the `series` of a fit, `remove`, `inverse_transform` and forecasts come in
    the kind of container that was wrapped, and the scores carry their times. The fit keeps the
    declaration, and reads new data of that kind in the same way. Your own object is never changed,
    and its values are not copied unless they must be converted or sorted.

    .. versionadded:: 0.4.0

    Parameters
    ----------
    data : table, array, DataArray, Dataset, recording, or list of these
        A table of pandas, polars or Arrow; an array of NumPy or Dask; a DataArray or a Dataset of
        xarray; or a Raw, an Epochs or an Evoked of MNE. The items of a list are separate trials.
    time : name, list of names, or False, optional
        The column, the level of the index, the dimension or the coordinate that has the times.
        Several columns may make them together, such as a date and a clock. A table's rows are
        then sorted by time. With False, the rows are taken as they stand. By default the time is
        guessed, as it is for data that are not wrapped.
    time_format : str, optional
        How the times are written, in the codes of `pandas.to_datetime`, such as "%d/%m/%Y" or, for
        ISO weeks, "%G%V". The values of several columns are joined with spaces.
    id : name or list of names, optional
        The columns that tell the series of a long table apart. Each id becomes one series, in
        sorted order. A table with the columns ``unique_id``, ``ds`` and ``y`` needs no names.
    value : name or list of names, optional
        The column with the values of a long table. For other data, it selects the columns, the
        variables or the channels that are the series. The default is all that have no other role.
    trials : name, list of names, or False, optional
        The column, the level of the index or the dimension that tells separate runs of the same
        series apart. With False, a dimension that is named like trials gives more series instead.
    aggregate : {"sum", "mean"}, optional
        How to combine the rows that have the same time and id, such as the lines of orders. If one
        of them has a missing value, so has the result. By default such rows are an error.
    absent : {"gap", "zero"}
        What a time without a row means: that its value is not known, or that it is zero.
    axes : sequence of {"trial", "time", "series"}, optional
        The role of each axis of an array. The default is time and series, with trials before them
        if there are three axes.
    names : sequence, optional
        The names of an array's series.
    fs : float, optional
        The sampling rate, for periods and bands in its units. A recording has its own.

    Raises
    ------
    ValueError
        If the declaration does not suit the data. The message names the column or the row.

    Examples
    --------
    >>> import foreca, pandas as pd
    >>> lines = pd.DataFrame(
    ...     {
    ...         "day": pd.to_datetime(["2024-03-01", "2024-03-01", "2024-03-02", "2024-03-03"]),
    ...         "product": ["tea", "tea", "jam", "tea"],
    ...         "amount": [2, 1, 4, 5],
    ...     }
    ... )
    >>> data = foreca.TimeSeries(
    ...     lines, time="day", id="product", value="amount", aggregate="sum", absent="zero"
    ... )
    >>> data.names
    ['jam', 'tea']
    >>> data.to_frame()["tea"].tolist()
    [3.0, 0.0, 5.0]
    """

    _panel: Panel  # with all the rows, whatever values they hold

    def __init__(
        self,
        data: Data,
        *,
        time: NameOrNames | Literal[False] | None = None,
        time_format: str | None = None,
        id: NameOrNames | None = None,
        value: NameOrNames | None = None,
        trials: NameOrNames | Literal[False] | None = None,
        aggregate: Aggregate | None = None,
        absent: Absent = "gap",
        axes: Sequence[Axis] | None = None,
        names: Sequence[Hashable] | None = None,
        fs: float | None = None,
    ) -> None:
        if isinstance(data, TimeSeries):
            raise TypeError(
                "these data are a TimeSeries already: wrap the table or the array itself"
            )
        declaration = Declaration.from_arguments(
            time, time_format, id, value, trials, aggregate, absent, axes, names, fs
        )
        self._panel = read_container(data, declaration, may_be_lazy=True)
        if self._panel.labels.count == 0:
            raise ValueError("the data have no series: no column or axis is left for them")

    @classmethod
    def _from_panel(cls, panel: Panel) -> Self:
        """Wrap rows that have been read already."""
        series = cls.__new__(cls)
        series._panel = panel
        return series

    @property
    def names(self) -> list[str]:
        """The names of the series, as text."""
        return self._panel.labels.names

    @property
    def fs(self) -> float | None:
        """The sampling rate that was given, or that of a recording; otherwise None."""
        return self._panel.labels.fs

    def to_frame(self) -> "pandas.DataFrame":
        """Return what was understood as a wide pandas table: a copy, with a column for each series.

        Its index has the times, and before those the trials if there are any.
        """
        import_extra("pandas", "pandas")
        trials = self._load().rows.trials
        labels = self._panel.labels
        if self.fs is not None and labels.times[0] is None and not labels.pandas:
            times = [TimeAxis(np.arange(len(trial)) / self.fs) for trial in trials]
            labels = replace(labels, times=times)
        lengths = [len(trial) for trial in trials]
        return make_wide_frame(np.concatenate(trials, dtype=float), lengths, labels)

    def _load(self) -> Panel:
        """Return the panel with its values in memory, where Dask held them."""
        if not self._panel.lazy:
            return self._panel
        (lazy_values,) = self._panel.rows.trials
        check_field_memory(lazy_values.shape)
        values, _ = read_table(lazy_values.compute())
        return self._panel.with_trials([values])
