"""A fit to each of a run of windows, with the components followed from one to the next."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from .._arguments import check_choice, check_count, check_rank, make_workers, resolve_seed
from .._data.labels import numbered_names
from .._data.panel import MIN_ROWS, TRANSPOSE, Panel
from .._data.read import read_to_fit
from .._data.rows import Rows, as_floats
from .._data.times.axis import TimeStep
from .._data.validate import validate_panel
from .._fit.fitter import Fitter
from .._fit.model import Model
from .._machine import check_memory
from .._messages import Listener, Message, warn_of_data
from .._optional import import_extra
from .._options.band import Band
from .._options.controls import (
    AlgorithmLike,
    Controls,
    EntropyLike,
    SpectrumControl,
    SpectrumLike,
    welch_by_default,
)
from .._report.printouts.fit import band_text
from .._report.tables import Printable, Table
from .._report.text import escape_controls, format_count
from .._spectra.band import band_pass
from .._spectra.units import resolve_band
from .._spectra.whitened import make_plan
from .._types import Array, Data, Figure, Labelled, Rank, Seed, public_record
from .refits import Refit, Refits, matching

CHANGED = 0.8  # a similarity below this


@public_record
class Rolling(Printable):
    """The result of `rolling`. It prints as a table. A window that could not be fitted is NaN.

    From pandas, the fields with a row for each window are labelled by that window's last time.

    Attributes
    ----------
    omega : (windows, n_comp)
        In percent. Only the first window is in falling order: the others follow it.
    similarity : (windows, n_comp)
        The correlation of each component with its predecessor, on the rows of its own window.
        NaN in the first. Near 1 it is the same component.
    scores : (T, n_comp)
        Each row's, by the last window that ends before it. NaN in the first `window` rows.
    loadings, correlations : (windows, n, n_comp)
        As in `ForecaFit`. `to_frame` gives them with their labels.
    center : (windows, n)
        The mean of each series in each window.
    ranks : (windows,)
        The number of directions that were searched; 0 without a fit.
    last_rows : (windows,)
        The position of each window's last row.
    notes : list of str
        For each window, why it has no fit or what its fit warned of; or else ``""``.
    names : list of str
        Of the series.
    window, step : int
        The rows in a window, and from one window to the next.
    spectrum_control : SpectrumControl
        The estimator that was asked for.
    """

    omega: Labelled
    similarity: Labelled
    scores: Labelled
    loadings: Array
    correlations: Array
    center: Labelled
    ranks: Array
    last_rows: Array
    notes: list[str]
    names: list[str]
    window: int
    step: int
    spectrum_control: SpectrumControl
    _weakest: list[str]  # where each component's similarity is least
    _time_step: TimeStep | None

    def to_frame(self, field: str = "loadings") -> Any:
        """The loadings or the correlations, with a row for each window and series.

        Parameters
        ----------
        field : {"loadings", "correlations"}

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import foreca
        >>> returns = foreca.datasets.load_eu_stock_markets(returns=True, as_frame=True)
        >>> foreca.rolling(returns, 2, window=1000, step=400).to_frame().shape
        (12, 2)
        """
        pd = import_extra("pandas", "cli")
        values = getattr(self, check_choice(field, "field", ("loadings", "correlations")))
        axes = getattr(self.center, "axes", (self.last_rows, self.names))
        rows = np.repeat(np.arange(len(values)), len(self.names))
        series = np.tile(np.arange(len(self.names)), len(values))
        keys = [
            pd.Index(axis, tupleize_cols=False).to_flat_index().take(at)
            for axis, at in zip(axes, (rows, series), strict=True)
        ]
        index = pd.MultiIndex.from_arrays(keys, names=[keys[0].name or "window", "series"])
        return pd.DataFrame(
            values.reshape(len(index), -1), index, numbered_names("ForeC", values.shape[2])
        )

    def plot(self) -> Figure:
        """Draw Omega and the correlations through time; see `foreca.plot.rolling`."""
        from .._plots.refits import rolling

        return rolling(self)

    def _report(self) -> list[str | Table]:
        is_fitted, control = self.ranks > 0, self.spectrum_control
        omega, similarity = np.asarray(self.omega)[is_fitted], np.asarray(self.similarity)
        summaries = {"least": omega.min(0), "median": np.median(omega, 0), "most": omega.max(0)}
        columns = {"last Omega %": [f"{x:.2f}" for x in omega[-1]]}
        columns |= {name: [f"{x:.2f}" for x in values] for name, values in summaries.items()}
        lines = []
        if len(omega) > 1:
            columns["changes"] = list(map(str, np.sum(similarity < CHANGED, axis=0)))
            columns["least similarity"] = [f"{x:.2f}" for x in np.nanmin(similarity, axis=0)]
            columns["at"] = self._weakest
            lines.append(f"A change is a similarity below {CHANGED} with the window before.")
        if not is_fitted.all():
            failed = format_count(int(np.sum(~is_fitted)), "window")
            lines.append(
                f"Without a fit: {failed}. {escape_controls(self.notes[is_fitted.argmin()])}"
            )
        heading = (
            f"Rolling ForeCA: {format_count(omega.shape[1], 'component')} of {len(self.names):,} "
            f"series, {format_count(len(is_fitted), 'window')} of {self.window:,} rows, "
            f"{self.step:,} apart, spectrum {control.method!r}{band_text(control, self._time_step)}"
        )
        return [heading, Table(numbered_names("ForeC", omega.shape[1]), columns), *lines]


def rolling(
    series: Data,
    n_comp: int = 2,
    *,
    window: int,
    step: int = 1,
    rank: Rank = None,
    series_weights: Data = None,
    prepare: str | None = None,
    fs: float | None = None,
    band: Band | None = None,
    spectrum_control: SpectrumLike = None,
    entropy_control: EntropyLike = None,
    algorithm_control: AlgorithmLike = None,
    nan_policy: str = "raise",
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Rolling:
    """Fit each window ``series[k * step : k * step + window]``, and follow the components.

    Every window gets a whole search of its own. Its components then take the order and the signs
    of those that they correlate with most in the window before.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    series : (T, n)
        One table in memory, as in `foreca`.
    n_comp : int
    window, step : int
        The rows in a window, and from one window to the next.
    rank, series_weights, fs, band, nan_policy
        As in `foreca`. Each window chooses its rank, and learns its fill, from its own rows.
    prepare : {"diff", "logdiff"}, optional
        The windows and the scores are then of the T - 1 changes.
    spectrum_control : SpectrumControl, dict or str, optional
        Welch's estimator by default.
    entropy_control, algorithm_control, random_state, n_jobs, progress, **options
        As in `foreca`.

    Returns
    -------
    Rolling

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
    options |= {"fs": fs, "band": band}
    spectrum = welch_by_default(spectrum_control)
    controls = Controls.read(
        spectrum, entropy_control, algorithm_control, options, takes_band=True, data=series
    )
    n_comp, rank = check_count(n_comp, "n_comp"), check_rank(rank)
    panel = read_to_fit(series, nan_policy, prepare=prepare, weights=series_weights, rank=rank)
    if panel.lazy or panel.labels.has_trials:
        raise TypeError("rolling takes one table in memory: pass one trial, or compute() the array")
    n_rows, width = panel.rows.trials[0].shape
    cure = f"The table has {format_count(n_rows, 'row')}"
    window, step = (
        check_count(window, "window", MIN_ROWS, n_rows, cure),
        check_count(step, "step"),
    )
    check_memory(((n_rows - window) // step + 1, width, n_comp), 24, "The result", "Raise step.")
    spectrum = resolve_band(controls.spectrum, panel.labels.time_step)
    with make_workers(n_jobs) as workers:
        controls, seed = replace(controls, spectrum=spectrum), resolve_seed(random_state)
        fitter = Fitter(n_comp, controls, seed, workers, progress, rank)
        fitter.check(width)
        validate_panel(
            panel, spectrum.method
        )  # for its warnings: what it changes could tell the future
        try:
            return _Windows(panel, fitter, n_comp, window, step).followed()
        except ValueError as error:
            parts = getattr(error.args[0], "parts", ()) if error.args else ()
            if n_rows < width or TRANSPOSE not in parts:
                raise
            cures = ("Lengthen the window" if part == TRANSPOSE else part for part in parts)
            raise ValueError(Message(*cures)) from None


class _Windows:
    def __init__(self, panel: Panel, fitter: Fitter, n_comp: int, window: int, step: int) -> None:
        self.panel, self.fitter, self.window, self.step = panel, fitter, window, step
        self.values, self.control = panel.rows.trials[0], fitter.controls.spectrum
        self.ends = np.arange(window, len(self.values) + 1, step)
        count, width = len(self.ends), panel.labels.count
        self.scores = np.full((len(self.values), n_comp), np.nan)
        self.omega, self.similarity = (np.full((count, n_comp), np.nan) for _ in range(2))
        self.loadings, self.correlations = (
            np.full((count, width, n_comp), np.nan) for _ in range(2)
        )
        self.center, self.ranks = np.full((count, width), np.nan), np.zeros(count, int)
        self.notes = [""] * count

    def followed(self) -> Rolling:
        before, first_error = None, None
        for k, refit in enumerate(self._refits()):
            if isinstance(refit, ValueError):
                self.notes[k], first_error = str(refit), first_error or refit
            else:
                before = self._recorded(k, refit, before)
        if first_error and before is None:
            raise first_error
        self._warn(self.ranks == 0, "cannot be fitted, and are NaN")
        self._warn((self.ranks > 0) & np.array(self.notes, bool), "drew a note; see `notes`")
        return self._result()

    def _refits(self) -> Iterator[Refit | ValueError]:
        panel, fitter, window, step = self.panel, self.fitter, self.window, self.step
        every = np.lib.stride_tricks.sliding_window_view(self.values, window, 0).swapaxes(1, 2)

        def tables(some: range) -> Array:
            return as_floats(every[some.start * step : some.stop * step : step], "C")

        def alone(k: int, fitter: Fitter) -> Model:
            with Listener(silent=True):  # the whole table has had these warnings
                rows = validate_panel(
                    panel.between(k * step, k * step + window), self.control.method
                )
            return fitter.fit_admitted(rows)

        is_complete = panel.nan_policy == "raise"
        plan = make_plan(self.control, panel.between(0, window)) if is_complete else None
        refits = Refits(fitter, (window, panel.labels.count), plan, tables, alone)
        first = refits.single(0, replace(fitter, progress=False))  # with every check, and its signs
        return chain([first], refits.each(range(1, len(self.ends)), "windows"))

    def _recorded(self, k: int, refit: Refit, before: Refit | None) -> Refit:
        end = int(self.ends[k])
        if before:
            rows = self._centred(refit, end - self.window, end)
            if self.panel.nan_policy == "omit" or self.control.band:
                rows = band_pass(Rows.complete_only([rows]), self.control)
            order, signs, self.similarity[k] = matching(rows, before.loadings, refit.loadings)
            refit = refit.matched(order, signs)
        if end < len(self.values):
            rows = self._centred(refit, end, end + self.step)
            self.scores[end : end + self.step] = rows @ refit.loadings
        self.omega[k], self.loadings[k] = refit.omega, refit.loadings
        self.correlations[k] = refit.patterns / refit.scale[:, None]
        self.center[k] = refit.model.center if refit.model else refit.center
        self.ranks[k] = refit.model.whitener.rank if refit.model else len(refit.center)
        self.notes[k] = ". ".join(refit.notes)
        return refit

    def _centred(self, refit: Refit, first: int, last: int) -> Array:
        """Some rows, filled as this window would fill them."""
        if refit.model and refit.model.filler:
            return refit.model.filled(self.panel.between(first, last)).rows.trials[0] - refit.center
        return self.values[first:last] - refit.center

    def _warn(self, flags: Array, what: str) -> None:
        if flags.any():
            first, count = int(flags.argmax()), format_count(len(flags), "window")
            where = f"The first ends at {self.panel.labels.format_row(0, self.ends[first] - 1)}"
            warn_of_data(f"{flags.sum():,} of {count} {what}", f"{where}: {self.notes[first]}")

    def _result(self) -> Rolling:
        labels, last_rows = self.panel.labels, self.ends - 1
        names, (index,), (times,) = (
            numbered_names("ForeC", self.omega.shape[1]),
            labels.indexes,
            labels.times,
        )
        at = None if index is None else index[last_rows]
        weakest = last_rows[np.nan_to_num(self.similarity, nan=2).argmin(axis=0)].tolist()
        return Rolling(
            omega=labels.matrix(self.omega, at, names),
            similarity=labels.matrix(self.similarity, at, names),
            scores=labels.matrix(self.scores, index, names),
            loadings=self.loadings,
            correlations=self.correlations,
            center=labels.matrix(self.center, at),
            ranks=self.ranks,
            last_rows=last_rows,
            notes=self.notes,
            names=labels.names,
            window=self.window,
            step=self.step,
            spectrum_control=self.control,
            _weakest=[str(times.cite(row)) if times else f"row {row}" for row in weakest],
            _time_step=labels.time_step,
        )
