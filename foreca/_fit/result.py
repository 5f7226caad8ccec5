"""`ForecaFit`: the result of `foreca`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import check_flag, make_workers
from .._data.checks.times import check_times
from .._data.new_data import align_columns, as_labels_of_scores
from .._data.panel import Panel
from .._data.read import read_panel, restore_bad_spans
from .._data.readers.xarrays import is_single_time
from .._data.rows import Rows
from .._data.sensors import Sensors
from .._forecast.request import Level, Request, SeasonLengths
from .._forecast.result import Forecast
from .._machine import check_memory
from .._optional import is_instance_of
from .._options.docstrings import fill_docstring
from .._report.remedies import REFIT_TO_FILL
from .._threads import SERIAL
from .._types import Array, Data, Figure, Matrix, SeriesData, Vector, public_record
from .components import FittedComponents, HasBiplot
from .forecasting import forecast_with_model
from .rank import RankCurve
from .summary import Summary, make_summary
from .to_xarray import fit_to_dataset

if TYPE_CHECKING:
    import xarray

    from .._report.pages.fit import OtherResult

_BYTES_PER_SAVED_CELL = 24  # in the array, in its scores' input, and in the file's content


@public_record
class ForecaFit(FittedComponents, HasBiplot):
    """The result of `foreca`, with R's attributes, which are labelled after pandas input."""

    @property
    def loadings(self) -> Matrix:
        """(n, n_comp): the series' weights, with ``scores = (series - center) @ loadings``."""
        return self._by_series(self._model.loadings)

    @property
    def loadings_normalized(self) -> Matrix:
        """(n, n_comp): the loadings, scaled to columns of unit length."""
        loadings = self._model.loadings
        return self._by_series(loadings / np.hypot.reduce(loadings, axis=0))

    @property
    def patterns(self) -> Matrix:
        """(n, n_comp): the regression of each series on the components, in the series' units."""
        return self._by_series(self._model.patterns)

    @property
    def correlations(self) -> Matrix:
        """(n, n_comp): the correlation of each series with each component; NaN if constant."""
        return self._by_series(self._model.correlations)

    @property
    def variance_share(self) -> Vector:
        """(n_comp,): each component's mean squared correlation with the series."""
        return self._by_component(self._model.variance_share)

    @property
    def periods(self) -> Vector:
        """(n_comp,): the period of each component's main cycle, in rows or in the unit of `fs`.

        It is infinite where there is no cycle, and NaN where the data cannot tell. For a Dask array
        or a stream, that is so of whatever is slower than a Welch segment.
        """
        return self._by_component(self._main_periods.periods / (self.spectrum_control.fs or 1))

    @property
    def frequencies(self) -> Vector:
        """(n_comp,): one over the `periods`, so 0 where there is no cycle.

        If the fit's band does not reach down to 0, a component without a cycle has NaN instead.
        """
        periods = self._main_periods.periods / (self.spectrum_control.fs or 1)
        return self._by_component(
            np.where(np.isinf(periods), self._model.no_frequency, 1 / periods)
        )

    @property
    def cycle_shares(self) -> Matrix:
        """(n, n_comp): the share of each series' variance that is the component's cycle.

        The cycle counts in whatever phase the series has it. The share is NaN where there is no
        cycle. It comes from the last four million cells, which are read for it from a Dask array.
        """
        return self._by_series(self._carriers.shares)

    @property
    def phases(self) -> Matrix:
        """(n, n_comp): how far each series leads the component's cycle, from -pi to pi."""
        return self._by_series(self._carriers.phases)

    @property
    def center(self) -> Vector:
        """(n,): the mean of each series."""
        return self._model.labels.vector(self._model.center)

    @property
    def whitening(self) -> Matrix:
        """(n, rank): the whitening matrix, with ``loadings = whitening @ weightvectors``.

        At full rank it is symmetric.
        """
        whitener = self._model.whitener
        _, rotation = whitener.polar
        return self._model.labels.matrix(whitener.matrix @ rotation, columns=self._white_names)

    @property
    def omega_orig(self) -> Vector:
        """(n,): Omega of each original series; NaN for a constant one."""
        return self._model.labels.vector(self._model.omega_orig.copy())

    sdev = lambdas = FittedComponents.omega  # R's other names for it

    @property
    def omega_matrix(self) -> Matrix:
        """(n, n): ``loadings @ diag(omega) @ loadings.T``."""
        loadings = self._model.loadings
        return self._model.labels.matrix((loadings * self._model.components.omega) @ loadings.T)

    @property
    def omega_u_matrix(self) -> Matrix:
        """(rank, rank): ``weightvectors @ diag(omega) @ weightvectors.T``."""
        vectors = self._weightvectors
        matrix = (vectors * self._model.components.omega) @ vectors.T
        return self._model.labels.matrix(matrix, self._white_names, self._white_names)

    @property
    def rank(self) -> int:
        """The number of directions that were searched."""
        return self._model.whitener.rank

    @property
    def rank_curve(self) -> RankCurve | None:
        """The cross-validation behind ``rank="auto"``; None for any other rank."""
        return self._model.rank_curve

    @property
    def n_obs(self) -> int:
        """The number of rows that were fitted. With ``nan_policy="fill"``, absent times count."""
        return self._model.n_obs

    @property
    def n_omitted(self) -> int:
        """The number of rows that ``nan_policy="omit"`` left out."""
        return self._row_facts.n_omitted

    @cached_property
    def series(self) -> SeriesData:
        """(T, n): the data, or with `prepare` their changes. A copy, unless on disk or in Dask."""
        return self._require_rows(self._series).copy_rows(SERIAL).to_container()

    def transform(self, new_rows: Data) -> "SeriesData | Vector":
        """Compute the scores of other rows of the same series.

        Parameters
        ----------
        new_rows : (m, n), or (n,) for one row
            In any form that `foreca` takes. Named columns are matched by name. Gaps are treated
            as the fit's `nan_policy` says. With `prepare` these are levels, and the scores are
            of their m - 1 changes.

        Returns
        -------
        (m, n_comp), or (n_comp,)
            The scores, in the form of `new_rows`.

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
        >>> foreca.foreca(returns[:1000]).transform(returns[1000:]).shape
        (859, 2)
        """
        table = _single_row_as_table(new_rows, self._model.labels.count)
        with make_workers(None) as workers:
            if table is None:
                series = self._read_new_rows(new_rows)
            else:
                series = self._read_new_rows(table, as_declared=False)
            scores = self._model.transform(series, workers).to_container()
        return scores if table is None else _first_row(scores)

    def inverse_transform(self, scores: Data) -> "SeriesData | Vector":
        """Compute the series that some scores stand for: ``scores @ patterns.T + center``.

        With as many components as series, it undoes `transform`. With `prepare`, the result is
        the changes and not the levels.

        .. versionadded:: 0.3.0

        Parameters
        ----------
        scores : (m, n_comp), or (n_comp,) for one row
            In any form that `transform` gives.

        Returns
        -------
        (m, n), or (n,)
            The series, in the form of `scores`.

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
        >>> fit = foreca.foreca(returns, 4)
        >>> bool(abs(fit.inverse_transform(fit.scores) - returns).max() < 1e-12)
        True
        """
        is_single_row = getattr(scores, "ndim", 0) == 1 and len(scores) == len(self._model.names)
        if is_single_row:
            is_series = is_instance_of(scores, "pandas", "Series")
            scores = scores.to_frame().T if is_series else scores[np.newaxis]
        like = None if is_single_row else as_labels_of_scores(self._model.labels)
        series = self._model.inverse_transform(read_panel(scores, "omit", like=like))
        if is_single_row:
            return _first_row(series.labels.to_tables(series.unmasked()))
        return series.to_container()

    def remove(
        self, components: int | str | Sequence[int | str], series: Data = None
    ) -> SeriesData:
        """Remove some components from the series, by subtracting their scores times their patterns.

        After a fit within a band, that takes out the same directions at every frequency. With
        `prepare`, the result is of the changes.

        .. versionadded:: 0.3.0

        Parameters
        ----------
        components : int, str, or a sequence of them
            Positions from 0, or names such as ``"ForeC1"``.
        series : (m, n), optional
            Other rows of the same series, in any form that `foreca` takes; with `prepare`, their
            levels. The default is the rows that were fitted.

        Returns
        -------
        (m, n)
            With the labels and the gaps of the series. Under ``nan_policy="omit"``, an incomplete
            row has no score, and so is all NaN. For a `TimeSeries`, the result is a container like
            the one that was wrapped.

        Examples
        --------
        >>> import foreca
        >>> fit = foreca.foreca(foreca.datasets.load_eu_stock_markets(returns=True))
        >>> bool(abs(fit.transform(fit.remove("ForeC1"))[:, 0]).max() < 1e-12)
        True
        """
        panel = self._require_rows(self._series) if series is None else self._read_new_rows(series)
        positions = self._model.find_positions(components)
        return self._model.remove(positions, restore_bad_spans(panel)).to_container()

    @fill_docstring
    def forecast(
        self,
        steps: int,
        history: Data = None,
        level: Level = 0.9,
        *,
        seasons: SeasonLengths = None,
        allow_negative: bool = False,
    ) -> Forecast:
        """Forecast the series, with intervals, and the components.

        The components and what they leave of each series get autoregressions, and that forecast
        is averaged with others: of principal components, without the seasons, and of the
        changes. With `prepare`, the history and the forecast are in levels.

        Parameters
        ----------
        steps : int
            The number of rows to forecast.
        history : (T, n), optional
            The rows to go on from, in place of those that were fitted: at least 20, and more are
            better. The components stay as they are; the autoregressions are those of these rows.
            Trials and streams need it.
        %(forecast_options)s

        Returns
        -------
        Forecast
            The means and the intervals, dated if the history is.

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
        >>> foreca.foreca(returns).forecast(5).mean.shape
        (5, 4)
        """
        levels = self._series if self._levels is None else self._levels
        nan_policy = self._series.nan_policy
        request = Request.from_arguments(steps, level, seasons, allow_negative)
        return forecast_with_model(self._model, levels, nan_policy, history, request)

    def summary(self, lag: int = 10, alpha: float = 0.05) -> Summary:
        """Tabulate Omega and a Ljung-Box test, for each component and each series.

        The components were chosen to look forecastable, so their p-values are too small.
        `significance` allows for that. Of a Dask array, this reads the data once more.

        Parameters
        ----------
        lag : int
            The number of autocorrelations in the test.
        alpha : float
            The level below which a component is `selected`.

        Returns
        -------
        Summary
            The Omegas and the p-values. It prints as two tables.

        References
        ----------
        Ljung, G. M. and Box, G. E. P. (1978). On a measure of lack of fit in time series models.
        Biometrika 65, 297-303.

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
        >>> foreca.foreca(returns, 4).summary().selected.tolist()
        [0, 1, 2]
        """
        series = self._model.clean(self._require_rows(self._series))
        return make_summary(self._model, series, self._scores, lag, alpha)

    def to_xarray(self) -> "xarray.Dataset":
        """Return the results as a Dataset, on the input's own dimensions and coordinates.

        The new dimension is ``component``. The cells of a mask are NaN. It writes to NetCDF.

        .. versionadded:: 0.3.0

        Returns
        -------
        xarray.Dataset
            With the `scores`, `patterns`, `correlations`, `loadings`, `omega`, `periods`,
            `variance_share` and `center`.

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
        >>> foreca.foreca(returns).to_xarray().scores.dims
        ('time', 'component')
        """
        return fit_to_dataset(self._model, self._scores, np.asarray(self.periods))

    def to_html(self, *others: "OtherResult") -> str:
        """Return one self-contained page for a colleague: findings, pictures, notes and settings.

        .. versionadded:: 0.3.0

        Parameters
        ----------
        *others : Significance, Cycles, Holdout, Bootstrap or Forecast
            Other results for the same data. Each adds a section. A test or a bootstrap must have
            the fit's settings too, since its verdicts are shown beside the fit's components.

        Returns
        -------
        str
            The HTML. It loads nothing and runs no script.

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
        >>> foreca.foreca(returns).to_html()[:15]
        '<!DOCTYPE html>'
        """
        from .._report.pages.fit import render_fit_page

        return render_fit_page(self, others, self._model.notes)

    def save(self, path: str | PathLike[str], rows: bool = True) -> None:
        """Write the fit to a file that `foreca.load` opens. It holds numbers and text, and no code.

        .. versionadded:: 0.3.0

        Parameters
        ----------
        path : str or Path
            The file to write. An existing one is replaced only once the new one is whole.
        rows : bool
            False leaves out the series, their scores and their times. The fit still prints, and
            transforms and forecasts other rows. One that was loaded without rows is saved so.

        Examples
        --------
        >>> import foreca, tempfile
        >>> fit = foreca.foreca(foreca.datasets.load_eu_stock_markets(returns=True))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/stocks.foreca")
        ...     str(foreca.load(f"{folder}/stocks.foreca")) == str(fit)
        True
        """
        from .._stored.archive.write import save_archive

        save_archive(self._to_save(check_flag(rows, "rows")), path)

    def plot(self, lag: int = 10, alpha: float = 0.05) -> Figure:
        """Draw an overview of the fit; see `foreca.plot.overview`.

        Parameters
        ----------
        lag : int
            The number of autocorrelations in the Ljung-Box test that the picture shows.
        alpha : float
            The level of that test.
        """
        from ..plot import overview

        return overview(self, lag, alpha)

    def _to_save(self, keeps_rows: bool) -> "ForecaFit":
        """Return a copy that holds its rows in memory, or else what it has found from them."""
        model = replace(self._model, main_periods=self._main_periods)
        if keeps_rows and self._series.has_rows:
            series = self._series
            scores = self._scores
            if series.lazy:
                shape = series.rows.trials[0].shape
                check_memory(shape, _BYTES_PER_SAVED_CELL, "The table of rows", "Pass rows=False.")
                series = series.as_if_given_in_memory()
                scores = model.transform(series)
            levels = None if self._levels is None else self._levels.as_if_given_in_memory()
            saved = ForecaFit(model, series, scores, levels)
        else:
            no_rows = Rows.from_trials([np.empty((0, model.labels.count))])
            series = Panel(no_rows, model.labels, self._series.nan_policy)
            saved = ForecaFit(model, series, model.transform(series))
            vars(saved)["_carriers"] = self._carriers  # fills the cached property
        vars(saved)["_row_facts"] = self._row_facts
        return saved

    def _read_new_rows(self, data: Data, as_declared: bool = True) -> Panel:
        """Read other rows of the same series, and take their changes if the fit did.

        With `as_declared`, they are read by the fit's declaration, if it has one.
        """
        labels = self._model.labels
        like = labels if as_declared else replace(labels, form=None)
        levels = read_panel(data, self._series.nan_policy, [REFIT_TO_FILL], like)
        levels = align_columns(levels, labels).ignore_series(labels.empty)
        series = self._model.preprocessor.prepare(levels)
        if series.differenced is not None:  # otherwise each row stands by itself
            check_times(series)
        return series

    def _by_series(self, values: Array) -> Matrix:
        """Return a labelled copy of the first n rows of an array of shape (..., n_comp)."""
        labels = self._model.labels
        return labels.matrix(values[: labels.count].copy(), columns=self._model.names)


def with_plain_tables(fit: ForecaFit) -> ForecaFit:
    """Return a fit whose `series` and `scores` are pandas tables with their times, or arrays.

    Plots read those, whatever container the data came in.
    """
    labels = fit._series.labels
    if labels.form is None and (labels.pandas or labels.times[0] is None):
        return fit
    twin = replace(fit, _series=fit._series.as_tables(), _scores=fit._scores.as_tables())
    # What the fit has found from its rows need not be found again, and may have no rows left.
    found = {name: value for name, value in vars(fit).items() if name not in ("series", "scores")}
    vars(twin).update(found | vars(twin))
    return twin


def find_sensors(fit: ForecaFit) -> Sensors | None:
    """Return the channels of the recording that was fitted, or None for any other data."""
    return fit._model.labels.sensors


def _single_row_as_table(data: Data, n_series: int) -> Data:
    """Return a single row of `n_series` values as a table. Return None for any other data."""
    if isinstance(data, list | tuple) and data and np.ndim(data[0]) == 0:
        data = np.asarray(data)
    if is_instance_of(data, "xarray", "DataArray") and is_single_time(data):
        return data.expand_dims("time")
    # A row of a pandas table may hold its time too.
    if is_instance_of(data, "pandas", "Series") and len(data) in (n_series, n_series + 1):
        return data.to_frame().T.infer_objects()
    if getattr(data, "ndim", 0) == 1 and len(data) == n_series:
        return data[np.newaxis]
    return None


def _first_row(table: Any) -> Vector:
    """Return the first row of an array or of a pandas table."""
    row: Vector = table.iloc[0] if hasattr(table, "iloc") else table[0]
    return row
