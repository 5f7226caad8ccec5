"""The result of `foreca()`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import check_flag, make_workers
from .._data.panel import Panel
from .._data.read import align_columns, prepared, read_panel
from .._data.readers.xarrays import is_single_time
from .._data.rows import Rows
from .._forecast.result import Forecast
from .._machine import check_memory
from .._optional import is_instance_of
from .._report.fit_page import page_of
from .._stored.archive.write import encode_archive
from .._stored.safe_write import write_files
from .._threads import SERIAL
from .._types import Array, Data, Figure, Labelled, public_record
from .dataset import as_dataset
from .fields import Biplotted, ComponentFields
from .forecasting import REFIT, forecast_from
from .rank import RankCurve
from .summary import Summary, summarise


@public_record
class ForecaFit(ComponentFields, Biplotted):
    """The result of `foreca`, with R's fields. They are labelled if the input came from pandas."""

    @property
    def loadings(self) -> Labelled:
        """(n, n_comp): ``scores = (series - center) @ loadings``."""
        return self._model.labels.matrix(self._model.loadings.copy(), columns=self._model.names)

    @property
    def loadings_normalized(self) -> Labelled:
        """The loadings, with columns of unit length."""
        return self.loadings / np.hypot.reduce(self._model.loadings, axis=0)

    @property
    def patterns(self) -> Labelled:
        """(n, n_comp): the regression of each series on the components, in the series' units."""
        return self._model.labels.matrix(self._model.mixing, columns=self._model.names)

    @property
    def correlations(self) -> Labelled:
        """(n, n_comp): of each series with each component; NaN for a constant series."""
        return self._model.labels.matrix(self._model.correlations.copy(), columns=self._model.names)

    @property
    def variance_share(self) -> Labelled:
        """(n_comp,): each component's mean squared correlation with the series."""
        return self._by_component(self._model.variance_share)

    @property
    def periods(self) -> Labelled:
        """(n_comp,): each component's main cycle, in rows; with `fs`, in its unit of time.

        Infinite where there is none. NaN where the data cannot tell: of a Dask array or a stream,
        for whatever is slower than a Welch segment.
        """
        return self._by_component(self._cycles.periods / (self.spectrum_control.fs or 1))

    @property
    def frequencies(self) -> Labelled:
        """(n_comp,): one over the `periods`, so 0 where there is no cycle."""
        return 1 / self.periods

    @property
    def cycle_shares(self) -> Labelled:
        """(n, n_comp): the share of each series' whole variance that is the component's cycle,
        in whatever phase; NaN where there is no cycle.

        It comes from the last four million numbers, which of a Dask array are read for it.
        """
        return self._by_series(self._carriers.shares)

    @property
    def phases(self) -> Labelled:
        """(n, n_comp): how far each series leads the component's cycle, from -pi to pi."""
        return self._by_series(self._carriers.phases)

    @property
    def center(self) -> Labelled:
        """(n,): the mean of each series."""
        return self._model.labels.vector(self._model.center)

    @property
    def whitening(self) -> Labelled:
        """(n, rank), symmetric at full rank: ``loadings = whitening @ weightvectors``."""
        whitener = self._model.whitener
        return self._model.labels.matrix(whitener.matrix @ whitener.polar[1], None, self._u_names)

    @property
    def omega_orig(self) -> Labelled:
        """(n,): Omega of each original series; NaN for a constant one."""
        return self._model.labels.vector(self._model.omega_orig.copy())

    sdev = lambdas = ComponentFields.omega  # R's other names for it

    @property
    def omega_matrix(self) -> Labelled:
        """(n, n): ``loadings @ diag(omega) @ loadings.T``."""
        loadings = self._model.loadings
        return self._model.labels.matrix((loadings * self._model.components.omega) @ loadings.T)

    @property
    def omega_u_matrix(self) -> Labelled:
        """(rank, rank): the same of the weight vectors."""
        vectors, names = self._weightvectors, self._u_names
        matrix = (vectors * self._model.components.omega) @ vectors.T
        return self._model.labels.matrix(matrix, names, names)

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
        return self._shown[1]

    @cached_property
    def series(self) -> Labelled:
        """The data, or with `prepare` their changes: a copy, unless on disk or in Dask."""
        return self._with_rows(self._series).copy_rows(SERIAL).to_container()

    def transform(self, new_rows: Data) -> Labelled:
        """Scores of other data with the same columns.

        Parameters
        ----------
        new_rows : (m, n), or (n,) for one row
            In any form that `foreca` takes. Named columns are matched by name. Gaps are treated
            as the fit's `nan_policy` says. With `prepare` these are levels, and the scores are
            of their m - 1 changes.

        Returns
        -------
        (m, n_comp), or (n_comp,)

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
        >>> foreca.foreca(returns[:1000]).transform(returns[1000:]).shape
        (859, 2)
        """
        if isinstance(new_rows, list | tuple) and new_rows and np.ndim(new_rows[0]) == 0:
            new_rows = np.asarray(new_rows)
        if is_instance_of(new_rows, "xarray", "DataArray") and is_single_time(new_rows):
            return self.transform(new_rows.expand_dims("time"))[0]
        count = self._model.labels.count
        if is_instance_of(new_rows, "pandas", "Series") and len(new_rows) - count in (
            0,
            1,
        ):  # with a time
            return self.transform(new_rows.to_frame().T.infer_objects()).iloc[0]
        if getattr(new_rows, "ndim", 0) == 1 and len(new_rows) == count:
            return self.transform(new_rows[None])[0]
        with make_workers(None) as workers:
            return self._model.scores(self._aligned(new_rows), workers).to_container()

    def inverse_transform(self, scores: Data) -> Labelled:
        """The series that these scores stand for: ``scores @ patterns.T + center``.

        With as many components as series, it undoes `transform`.

        .. versionadded:: 0.3.0

        Parameters
        ----------
        scores : (m, n_comp), or (n_comp,) for one row
            In any form that `transform` gives.

        Returns
        -------
        (m, n), or (n,)

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
        >>> fit = foreca.foreca(returns, 4)
        >>> bool(abs(fit.inverse_transform(fit.scores) - returns).max() < 1e-12)
        True
        """
        if getattr(scores, "ndim", 0) == 1 and len(scores) == len(self._model.names):
            if is_instance_of(scores, "pandas", "Series"):
                return self.inverse_transform(scores.to_frame().T).iloc[0]
            return self.inverse_transform(scores[None])[0]
        return self._model.series_of(read_panel(scores, "omit")).to_container()

    def remove(self, components: int | str | Sequence[int | str], series: Data = None) -> Labelled:
        """The series without some components: less their scores times their patterns.

        After a fit within a band, that takes out the same directions at every frequency. With
        `prepare`, the result is of the changes.

        .. versionadded:: 0.3.0

        Parameters
        ----------
        components : int, str, or a sequence of them
            Positions from 0, or names such as ``"ForeC1"``.
        series : (m, n), optional
            Other rows, as for `transform`. By default, those that were fitted.

        Returns
        -------
        (m, n)
            With the labels and the gaps of the series. Under ``nan_policy="omit"``, an incomplete
            row has no score, and so is all NaN.

        Examples
        --------
        >>> import foreca
        >>> fit = foreca.foreca(foreca.datasets.load_eu_stock_markets(returns=True))
        >>> bool(abs(fit.transform(fit.remove("ForeC1"))[:, 0]).max() < 1e-12)
        True
        """
        panel = self._with_rows(self._series) if series is None else self._aligned(series)
        return self._model.without(self._model.positions_of(components), panel).to_container()

    def forecast(self, steps: int, history: Data = None, level: float = 0.9) -> Forecast:
        """Forecast the series, with intervals, and the components.

        The components and what they leave of each series get autoregressions, and that forecast
        is averaged with others: of principal components, without the season that the dates suggest,
        and of the changes. With `prepare`, the history and the forecast are in levels.

        Parameters
        ----------
        steps : int
        history : (T, n), optional
            The rows to go on from, in place of those that were fitted: at least 20, and more are
            better. The components stay as they are; the autoregressions are those of these rows.
            Trials and streams need it.
        level : float
            Of the intervals.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
        >>> foreca.foreca(returns).forecast(5).mean.shape
        (5, 4)
        """
        return forecast_from(
            self._model,
            self._levels or self._series,
            self._series.nan_policy,
            steps,
            history,
            level,
        )

    def summary(self, lag: int = 10, alpha: float = 0.05) -> Summary:
        """Omega and a Ljung-Box test, for each component and each series.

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

        References
        ----------
        Ljung, G. M. and Box, G. E. P. (1978). On a measure of lack of fit in time series models.
        Biometrika 65, 297-303.

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
        >>> foreca.foreca(returns, 4).summary().selected
        array([0, 1, 2])
        """
        series = self._model.filled(self._with_rows(self._series))
        return summarise(self._model, series, self._scores, lag, alpha)

    def to_xarray(self) -> Any:
        """The results as a Dataset, on the input's own dimensions and coordinates.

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
        return as_dataset(self._model, self._scores, np.asarray(self.periods))

    def to_html(self, *others: Any) -> str:
        """One self-contained page for a colleague: findings, pictures, notes and settings.

        .. versionadded:: 0.3.0

        Parameters
        ----------
        *others : Significance, Holdout, Bootstrap or Forecast
            Of the same data. Each adds a section.

        Returns
        -------
        str

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
        >>> foreca.foreca(returns).to_html()[:15]
        '<!DOCTYPE html>'
        """
        return page_of(self, others, self._model.notes)

    def save(self, path: str | PathLike[str], rows: bool = True) -> None:
        """Write the fit to a file that `foreca.load` opens. It holds numbers and text, and no code.

        .. versionadded:: 0.3.0

        Parameters
        ----------
        path : str or Path
            Replaced only once the new file is whole.
        rows : bool
            False leaves out the series, their scores and their times. The fit still prints, and
            transforms and forecasts other rows.

        Examples
        --------
        >>> import foreca, tempfile
        >>> fit = foreca.foreca(foreca.datasets.load_eu_stock_markets(returns=True))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/stocks.foreca")
        ...     str(foreca.load(f"{folder}/stocks.foreca")) == str(fit)
        True
        """
        write_files({Path(path): encode_archive(self._to_save(check_flag(rows, "rows")))})

    def _to_save(self, rows: bool) -> "ForecaFit":
        """With what it has found from its rows, and with those in memory or gone."""
        model, series = replace(self._model, cycles=self._cycles), self._series
        if rows and series.lazy:
            check_memory(series.rows.trials[0].shape, 24, "The table of rows", "Pass rows=False.")
            series = series.in_memory()
        elif not rows:
            series = Panel(
                Rows.from_trials([np.empty((0, model.labels.count))]),
                model.labels,
                series.nan_policy,
            )
        scores = self._scores if series is self._series else model.scores(series)
        levels = self._levels.in_memory() if rows and self._levels else None
        saved = ForecaFit(model, series, scores, levels)
        vars(saved)["_shown"] = self._shown
        if not rows:
            vars(saved)["_carriers"] = self._carriers
        return saved

    def plot(self, lag: int = 10, alpha: float = 0.05) -> Figure:
        """Draw the overview; see `foreca.plot.overview`."""
        from .._plots.fits import overview

        return overview(self, lag, alpha)

    def _aligned(self, rows: Data) -> Panel:
        labels = self._model.labels
        panel = align_columns(read_panel(rows, self._series.nan_policy, [REFIT], labels), labels)
        return prepared(panel.ignore_series(labels.empty), labels.prepare)

    def _by_series(self, values: Array) -> Labelled:
        labels = self._model.labels
        return labels.matrix(values[: labels.count].copy(), columns=self._model.names)
