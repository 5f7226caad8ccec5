"""`Forecast`: the result of `ForecaFit.forecast`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._data.panel import Panel
from .._optional import import_extra
from .._report.tables import Printable
from .._types import Array, Figure, Matrix, public_record

if TYPE_CHECKING:
    import pandas


class ForecastTables(NamedTuple):
    """The tables of a forecast, before they are put into the user's kind of container."""

    mean: Panel
    lower: Panel
    upper: Panel
    scores: Panel
    recent: Panel


@public_record
class Forecast(Printable):
    """The result of `ForecaFit.forecast`, in the units of the series that were fitted.

    If the history was a `TimeSeries`, the tables are in the form that it wrapped, with the future's
    times. Otherwise they are pandas tables after pandas, and arrays after anything else. After
    irregular times, such as opening hours, the rows are numbered as "steps ahead", from 1.

    Attributes
    ----------
    mean, lower, upper : (steps, n)
        The forecast, and an interval that should hold each value with chance `level`. After
        ``prepare="logdiff"``, `mean` is the median.
    scores : (steps, n_comp)
        The forecast of the components; with `prepare`, those of the changes.
    level : float
        The share of the values that the intervals should hold. If several were asked for, this is
        the highest, and `to_frame` has them all.
    recent : (rows, n)
        The last rows of the history, for plots.
    names : list of str
        The names of the series.
    seasons : tuple of int
        The length of each season that was used, in rows.

        .. versionadded:: 0.4.0
    """

    mean: Matrix
    lower: Matrix
    upper: Matrix
    scores: Matrix
    level: float
    recent: Matrix
    names: list[str]
    _tables: ForecastTables | None = None  # if the public ones do not show all that is known
    seasons: tuple[int, ...] = ()
    _season_names: tuple[str, ...] = ()
    _narrower_levels: tuple[float, ...] = ()
    _narrower_bounds: tuple[Array, ...] = ()  # the lower and the upper one of each, in turn

    def to_frame(self, name: str | None = None) -> "pandas.DataFrame":
        """Return a long pandas table, with a row for each series and step.

        Its columns are ``unique_id``, ``ds`` and ``mean``, and for each level two such as ``lo-90``
        and ``hi-90``. The cells of a field's mask are left out.

        .. versionadded:: 0.4.0

        Parameters
        ----------
        name : str, optional
            A name for the model. With "ForeCA", the columns are ``ForeCA``, ``ForeCA-lo-90`` and so
            on, as statsforecast has them. utilsforecast needs that to score or draw the intervals.
        """
        import_extra("pandas", "pandas")
        import pandas as pd

        plain = with_plain_tables(self)
        mean = pd.DataFrame(plain.mean)
        is_labelled = isinstance(plain.mean, pd.DataFrame)
        times = mean.index if is_labelled else pd.RangeIndex(1, len(mean) + 1)
        ids = mean.columns if is_labelled and mean.columns.nlevels == 1 else pd.Index(self.names)

        prefix = "" if name is None else f"{name}-"
        titles = [name or "mean"]
        for level in (*self._narrower_levels, self.level):
            titles += [f"{prefix}{side}-{100 * level:g}" for side in ("lo", "hi")]
        tables = (mean, *self._narrower_bounds, plain.lower, plain.upper)

        kept = np.flatnonzero(mean.notna().any())
        columns: dict[str, Any] = {
            "unique_id": ids[kept].repeat(len(times)),
            "ds": times[np.tile(np.arange(len(times)), len(kept))],
        }
        for title, table in zip(titles, tables, strict=True):
            columns[title] = np.asarray(table)[:, kept].ravel("F")
        return pd.DataFrame(columns)

    def plot(self, series: Sequence[int | str] | None = None) -> Figure:
        """Draw the forecast after the recent rows; see `foreca.plot.forecast`.

        Parameters
        ----------
        series : sequence of int or str, optional
            The series to draw, by position or by name. The default is the first few.
        """
        from ..plot import forecast

        return forecast(self, series)


def wrap_forecast(tables: ForecastTables, **others: Any) -> Forecast:
    """Make a forecast whose tables are in the form of its history."""
    labels = tables.mean.labels
    containers: dict[str, Any] = {
        name: panel.to_container() for name, panel in tables._asdict().items()
    }
    is_plain = labels.form is None and (labels.pandas or tables.recent.labels.times[0] is None)
    return Forecast(
        **containers, **others, names=labels.names, _tables=None if is_plain else tables
    )


def with_plain_tables(forecast: Forecast) -> Forecast:
    """Return a forecast whose tables are pandas tables with their times, or else arrays.

    Plots and printouts read those, whatever container the history came in.
    """
    if forecast._tables is None:
        return forecast
    tables: dict[str, Any] = {
        name: panel.as_tables().to_container() for name, panel in forecast._tables._asdict().items()
    }
    return replace(forecast, **tables, _tables=None)
