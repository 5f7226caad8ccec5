"""`rolling`: a fit to each of a run of windows, with the components followed through them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from .._arguments import check_choice, check_count, make_workers
from .._data.labels import numbered_names
from .._data.panel import MIN_ROWS, Panel
from .._data.rows import Rows, as_floats
from .._data.times.axis import TimeStep
from .._data.writers.plain import label_as_tables
from .._fit.fitter import Fitter, read_for_fit
from .._fit.model import Model
from .._machine import check_memory
from .._optional import import_extra
from .._options.band import Band
from .._options.controls import AlgorithmLike, EntropyLike, SpectrumControl, SpectrumLike
from .._options.docstrings import fill_docstring
from .._options.fit_options import FitOptions
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, WarningCollector, diagnostic_of, warn
from .._report.remedies import TRANSPOSE
from .._report.tables import Printable
from .._report.text import format_count
from .._spectra.baseband import band_pass
from .._spectra.whitened import make_plan
from .._types import (
    Array,
    Data,
    Figure,
    FloatArray,
    IntArray,
    Matrix,
    NanPolicy,
    Prepare,
    Rank,
    Seed,
    public_record,
)
from .refits import Refit, Refitter, as_samples, match_components

if TYPE_CHECKING:
    import pandas

MIN_SIMILARITY = 0.8  # to the window before; below it, a component counts as changed
_BYTES_PER_LOADING = 24  # with its correlation, and a copy of one of them


@public_record
class Rolling(Printable):
    """The result of `rolling`. It prints as a table. A window that could not be fitted is NaN.

    From pandas, the attributes with a row for each window are labelled by that window's last time.

    Attributes
    ----------
    omega : (windows, n_comp)
        Omega in percent. Only the first window is in falling order: the others follow it.
    similarity : (windows, n_comp)
        The correlation of each component with its predecessor, on the rows of its own window.
        NaN in the first. Near 1 it is the same component.
    scores : (T, n_comp)
        The scores of each row, by the last window that ends before it. NaN in the first `window`
        rows.
    loadings, correlations : (windows, n, n_comp)
        The weight of each series in each component, and their correlation. `to_frame` gives them
        with their labels.
    center : (windows, n)
        The mean of each series in each window.
    ranks : (windows,)
        The number of directions that were searched; 0 without a fit.
    last_rows : (windows,)
        The position of each window's last row.
    notes : list of str
        For each window, why it has no fit or what its fit warned of; or else ``""``.
    names : list of str
        The names of the series.
    window, step : int
        The rows in a window, and from one window to the next.
    spectrum_control : SpectrumControl
        The estimator that was asked for.
    """

    omega: Matrix
    similarity: Matrix
    scores: Matrix
    loadings: FloatArray
    correlations: FloatArray
    center: Matrix
    ranks: IntArray
    last_rows: IntArray
    notes: list[str]
    names: list[str]
    window: int
    step: int
    spectrum_control: SpectrumControl
    _least_similar_at: list[str]  # for each component, the end of the window where that is so
    _time_step: TimeStep | None

    def to_frame(
        self, field: Literal["loadings", "correlations"] = "loadings"
    ) -> "pandas.DataFrame":
        """Return the loadings or the correlations, with a row for each window and series.

        Parameters
        ----------
        field : {"loadings", "correlations"}
            Which of the two to return.

        Returns
        -------
        pandas.DataFrame
            With a column for each component.

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True, as_frame=True)
        >>> foreca.rolling(returns, 2, window=1000, step=400).to_frame().shape
        (12, 2)
        """
        pd = import_extra("pandas", "cli")
        values = getattr(self, check_choice(field, "field", ("loadings", "correlations")))
        n_windows, n_series, n_comp = values.shape

        window_labels, series_labels = getattr(self.center, "axes", (self.last_rows, self.names))
        windows = pd.Index(window_labels, tupleize_cols=False).to_flat_index()
        series = pd.Index(series_labels, tupleize_cols=False).to_flat_index()
        index = pd.MultiIndex.from_arrays(
            [windows.repeat(n_series), series.take(np.tile(np.arange(n_series), n_windows))],
            names=[windows.name or "window", "series"],
        )
        frame: pandas.DataFrame = pd.DataFrame(
            values.reshape(len(index), n_comp), index, numbered_names("ForeC", n_comp)
        )
        return frame

    def plot(self) -> Figure:
        """Draw Omega and the correlations through time; see `foreca.plot.rolling`."""
        from ..plot import rolling

        return rolling(self)


@fill_docstring
def rolling(
    series: Data,
    n_comp: int = 2,
    *,
    window: int,
    step: int = 1,
    rank: Rank = None,
    series_weights: Data = None,
    prepare: Prepare | None = None,
    fs: float | None = None,
    band: Band | None = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    algorithm_control: AlgorithmLike = None,
    nan_policy: NanPolicy = "raise",
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Rolling:
    """Fit each window ``series[k * step : k * step + window]``, and follow the components.

    Every window gets a whole search of its own, and chooses its rank and learns its imputation
    from its own rows. Its components then take the order and the signs of those that they
    correlate with most in the window before.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    series : (T, n) array-like
        One table in memory, with a row for each time: an array, a list, a pandas, polars or Arrow
        table, an xarray field, or MNE's Raw.
    %(n_comp)s
    window : int
        The number of rows in a window.
    step : int
        The number of rows from one window to the next.
    %(rank)s
    %(series_weights)s
    %(prepare)s
        The windows and the scores are then of the T - 1 changes.
    %(fs)s
    %(band)s
    %(spectrum_control_welch)s
    %(entropy_control)s
    %(algorithm_control)s
    %(nan_policy)s
    %(random_state)s
    %(n_jobs)s
    %(progress)s
    %(options)s

    Returns
    -------
    Rolling
        Each window's Omega and loadings, and scores that use no later row.

    Warns
    -----
    DataWarning
        Once for all the windows that cannot be fitted, and once for all whose fits would warn.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> run = foreca.rolling(returns, 2, window=500, step=20)
    >>> run.loadings.shape, run.scores.shape
    ((68, 4, 2), (1859, 2))
    """
    fit_options = FitOptions.from_keywords(
        rolling,
        series,
        n_comp=n_comp,
        rank=rank,
        series_weights=series_weights,
        prepare=prepare,
        fs=fs,
        band=band,
        spectrum_control=spectrum_control,
        entropy_control=entropy_control,
        algorithm_control=algorithm_control,
        nan_policy=nan_policy,
        random_state=random_state,
        n_jobs=n_jobs,
        progress=progress,
        other_keywords=options,
        default_method="welch",
    )
    n_comp = fit_options.require_n_comp()
    with make_workers(fit_options.n_jobs) as workers:
        fitter, _, panel = read_for_fit(series, fit_options, workers)
        if panel.lazy or panel.labels.has_trials:
            raise TypeError(
                "rolling takes one table in memory: pass one trial, or compute() the array"
            )
        n_rows, n_series = panel.rows.trials[0].shape
        limit = f"The table has {format_count(n_rows, 'row')}"
        window = check_count(window, "window", MIN_ROWS, n_rows, limit)
        step = check_count(step, "step")
        shape = ((n_rows - window) // step + 1, n_series, n_comp)
        check_memory(shape, _BYTES_PER_LOADING, "The result", "Raise step.")
        fitter.options.check_for_fit(n_series)

        # For its warnings alone. What it changes in the table could tell a window of the future.
        fitter.validate(panel)
        try:
            return _WindowTracker(panel, fitter, window, step).run()
        except ValueError as error:
            diagnostic = diagnostic_of(error)
            if diagnostic is None or TRANSPOSE not in diagnostic.remedies or n_rows < n_series:
                raise
            # It is only the windows that have more series than rows.
            remedies = [
                "Lengthen the window" if remedy == TRANSPOSE else remedy
                for remedy in diagnostic.remedies
            ]
            raise replace(diagnostic, remedies=remedies).as_error() from None


class _Window(NamedTuple):
    """A window's refit, and the rows that it has cleaned and centred."""

    refit: Refit
    samples: Array  # of its own rows, within the band, as `match_components` takes them
    following: Array  # the rows up to the end of the next window


class _WindowTracker:
    """Fits the windows in order, matches each with the one before, and records the results."""

    def __init__(self, panel: Panel, fitter: Fitter, window: int, step: int) -> None:
        self.panel = panel
        self.fitter = fitter
        self.window = window
        self.step = step
        self.values = panel.rows.trials[0]
        self.control = fitter.options.spectrum
        self.ends = np.arange(window, len(self.values) + 1, step)

        n_windows = len(self.ends)
        n_rows, n_series = self.values.shape
        n_comp = fitter.options.require_n_comp()
        self.scores = np.full((n_rows, n_comp), np.nan)
        self.omega = np.full((n_windows, n_comp), np.nan)
        self.similarity = np.full((n_windows, n_comp), np.nan)
        self.loadings = np.full((n_windows, n_series, n_comp), np.nan)
        self.correlations = np.full((n_windows, n_series, n_comp), np.nan)
        self.center = np.full((n_windows, n_series), np.nan)
        self.ranks = np.zeros(n_windows, np.intp)
        self.notes = [""] * n_windows

    def run(self) -> Rolling:
        """Fit every window. If none can be fitted, raise the error of the first."""
        previous = None
        first_error = None
        for number, window in enumerate(self._fit_windows()):
            if isinstance(window, ValueError):
                self.notes[number] = str(window)
                first_error = first_error or window
                continue
            refit = window.refit if previous is None else self._match(number, window, previous)
            self._record(number, refit, window.following)
            previous = refit
        if previous is None and first_error is not None:
            raise first_error

        is_fitted = self.ranks > 0
        has_note = np.array(self.notes, bool)
        self._warn(~is_fitted, Code.FAILED_REFITS, "cannot be fitted, and are NaN")
        self._warn(is_fitted & has_note, Code.WARNINGS_IN_REFITS, "drew a note; see `notes`")
        return self._make_result()

    def _fit_windows(self) -> Iterator[_Window | ValueError]:
        """Yield each window with its refit, or the error that its fit raised."""
        views = np.lib.stride_tricks.sliding_window_view(self.values, self.window, axis=0)
        windows = views.swapaxes(1, 2)[:: self.step]

        def get_tables(numbers: range) -> Array:
            return np.array(windows[numbers.start : numbers.stop], float, order="C")

        def fit_window(number: int, fitter: Fitter) -> Model:
            start = number * self.step
            with WarningCollector(silent=True):  # the whole table has had these warnings
                series = fitter.validate(self.panel.between(start, start + self.window))
            return fitter.fit_validated(series)

        plan = None
        imputes = self._needs_imputation_alone()
        if imputes or not self.fitter.preprocessor.cleans:
            plan = make_plan(self.control, self.panel.between(0, self.window))
        shape = (self.window, self.panel.labels.count)
        refitter = Refitter(self.fitter, shape, plan, get_tables, fit_window, imputes)

        # The first window gets every check, and the usual signs, which the others then follow.
        first = refitter.fit_alone(0, self.fitter)
        others = refitter.fit_each(range(1, len(self.ends)), "windows", self._add_rows)
        return chain([first if isinstance(first, ValueError) else self._add_rows(0, first)], others)

    def _needs_imputation_alone(self) -> bool:
        """Tell whether cleaning a window fills its gaps, but adds no row and drops no series."""
        has_absent_rows = self.panel.with_absent_rows() is not self.panel
        return self.panel.nan_policy == "fill" and not (has_absent_rows or self.panel.labels.empty)

    def _add_rows(self, number: int, refit: Refit) -> _Window:
        """Clean and centre a window's rows, and those that follow, as its own fit would."""
        end = int(self.ends[number])
        start = end - self.window
        stop = min(end + self.step, len(self.values))

        if refit.samples is not None:  # the stack has dealt with the window's own rows
            following = self.values[end:stop]
            if refit.imputer is not None and stop > end:
                following = refit.imputer(as_floats(following))
            return _Window(refit, refit.samples, following - refit.center)

        values = self.values[start:stop]
        if refit.model is not None and refit.model.preprocessor.cleans:
            values = refit.model.clean(self.panel.between(start, stop)).rows.trials[0]
        centred = values - refit.center
        rows = centred[: self.window]
        if self.panel.nan_policy == "omit" or self.control.band:
            rows = band_pass(Rows.complete_only([rows]), self.control)
        return _Window(refit, as_samples(rows), centred[self.window :])

    def _match(self, number: int, window: _Window, previous: Refit) -> Refit:
        """Give a window's components the order and the signs of the previous window's."""
        refit = window.refit
        order, signs, similarity = match_components(
            window.samples, previous.loadings, refit.loadings
        )
        self.similarity[number] = similarity
        return refit.reorder(order, signs)

    def _record(self, number: int, refit: Refit, following: Array) -> None:
        """Keep a window's results, and score the rows that follow it."""
        end = int(self.ends[number])
        self.scores[end : end + len(following)] = following @ refit.loadings

        self.omega[number] = refit.omega
        self.loadings[number] = refit.loadings
        self.correlations[number] = refit.patterns / refit.scale[:, np.newaxis]
        self.notes[number] = ". ".join(map(str, refit.warnings))
        self.center[number] = refit.center if refit.model is None else refit.model.center
        self.ranks[number] = refit.rank

    def _warn(self, is_affected: Array, code: Code, predicate: str) -> None:
        """Warn once for all the affected windows, with the note of the first."""
        if not is_affected.any():
            return
        first = int(is_affected.argmax())
        last_row = self.panel.labels.format_row(0, self.ends[first] - 1)
        message = (
            f"{is_affected.sum():,} of {format_count(len(is_affected), 'window')} {predicate}. "
            f"The first ends at {last_row}: {self.notes[first]}"
        )
        warn(Diagnostic(code, message))

    def _make_result(self) -> Rolling:
        """Label what has been recorded."""
        labels = self.panel.labels
        if labels.form is not None:
            labels = label_as_tables(labels)
        (index,) = labels.indexes
        (times,) = labels.times
        names = numbered_names("ForeC", self.omega.shape[1])
        last_rows = self.ends - 1
        window_index = None if index is None else index[last_rows]

        least_similar = np.nan_to_num(self.similarity, nan=np.inf).argmin(axis=0)
        least_similar_at = [
            f"row {row}" if times is None else str(times.format_time(row))
            for row in last_rows[least_similar].tolist()
        ]
        return Rolling(
            omega=labels.matrix(self.omega, window_index, names),
            similarity=labels.matrix(self.similarity, window_index, names),
            scores=labels.matrix(self.scores, index, names),
            loadings=self.loadings,
            correlations=self.correlations,
            center=labels.matrix(self.center, window_index),
            ranks=self.ranks,
            last_rows=last_rows,
            notes=self.notes,
            names=labels.names,
            window=self.window,
            step=self.step,
            spectrum_control=self.control,
            _least_similar_at=least_similar_at,
            _time_step=labels.time_step,
        )
