"""How sure a fit's patterns are: refits to blocks of its rows, drawn at random."""

from typing import Any

import numpy as np

from .._arguments import check_count, make_workers, resolve_seed
from .._data.labels import Labels
from .._data.panel import Panel
from .._data.readers.tables import is_lazy
from .._data.rows import Rows
from .._fit.fit import foreca
from .._fit.fitter import Fitter
from .._fit.model import Model
from .._fit.result import ForecaFit
from .._messages import Message, Words, warn_of_data
from .._options.band import Band
from .._options.controls import (
    AlgorithmLike,
    EntropyLike,
    SpectrumLike,
    read_spectrum_control,
    welch_by_default,
)
from .._preprocess.sources import RowSource
from .._report.tables import Printable, Table
from .._report.text import format_list
from .._spectra.band import band_pass
from .._spectra.plan import SpectrumPlan
from .._spectra.tapers import segment_step
from .._types import Array, Data, Figure, Labelled, Rank, Seed, public_record
from .refits import Refit, Refits, matching

STABLE = 0.9
_MOST_RESAMPLES, _LEAST_BLOCKS, _MOST_SHOWN = 10**5, 3, 12


@public_record
class Bootstrap(Printable):
    """The result of `bootstrap`. It prints as a table.

    Attributes
    ----------
    fit : ForecaFit
        The fit to the data themselves.
    correlations_se, patterns_se : (n, n_comp)
        The standard errors of its `correlations` and `patterns`. A 90% interval reaches 1.645 of
        them to either side.
    stability : (n_comp,)
        The mean correlation of each component with its match in a resample, on the data. Below
        0.9 it is no single thing: noise, or a mixture of sources of like Omega.
    n_resamples : int
        Those that could be fitted.
    block_length : int
        The rows in each block of a resample.
    """

    fit: ForecaFit
    correlations_se: Labelled
    patterns_se: Labelled
    stability: Labelled
    n_resamples: int
    block_length: int

    def plot(self) -> Figure:
        """Draw the correlations with their error bars; see `foreca.plot.bootstrap`."""
        from .._plots.refits import bootstrap

        return bootstrap(self)

    def _cells(self) -> dict[str, list[str]]:
        """For each component, every series' correlation with its error."""
        columns = zip(
            np.asarray(self.fit.correlations).T, np.asarray(self.correlations_se).T, strict=True
        )
        cells = [[f"{x:z.2f} +- {se:.2f}" for x, se in zip(*one, strict=True)] for one in columns]
        return dict(zip(self.fit._model.names, cells, strict=True))

    def _verdict(self) -> list[str | Table]:
        names, stability = self.fit._model.names, np.asarray(self.stability)
        columns = {"Omega %": [f"{x:.2f}" for x in self.fit.omega]}
        columns["stability"] = [f"{x:.2f}" for x in stability]
        lines: list[str | Table] = [
            f"Bootstrap: {self.n_resamples:,} resamples, in blocks of {self.block_length:,} rows",
            Table(names, columns),
        ]
        if unstable := [name for name, x in zip(names, stability, strict=True) if x < STABLE]:
            lines.append(
                f"{format_list(unstable)} {'is' if len(unstable) == 1 else 'are'} unstable: noise, or "
                "a mixture of sources of like Omega.\nSuch errors are only rough."
            )
        return lines

    def _report(self) -> list[str | Table]:
        names, strengths = self.fit.names, np.nan_to_num(np.abs(np.asarray(self.fit.correlations)))
        shown = np.sort(np.argsort(-strengths.max(axis=1), kind="stable")[:_MOST_SHOWN])
        cells = {name: [column[i] for i in shown] for name, column in self._cells().items()}
        part = f": the {len(shown)} closest of {len(names):,} series" * (len(shown) < len(names))
        table = Table([names[i] for i in shown], cells)
        return [*self._verdict(), f"Correlations and their standard errors{part}", table]


def bootstrap(
    series: Data,
    n_comp: int = 2,
    *,
    n_resamples: int = 199,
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
) -> Bootstrap:
    """Standard errors of a fit's correlations and patterns, and the stability of its components.

    A resample is as many rows as the data have, in blocks of two overlapping Welch segments that
    begin at random. Its components are matched with the fit's by their correlations on the data.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    series : (T, n)
        As in `foreca`, but not a Dask array.
    n_comp : int
    n_resamples : int
    rank, series_weights, prepare, fs, band, nan_policy
        As in `foreca`. The resamples keep the fit's rank, and its filled cells.
    spectrum_control : SpectrumControl, dict or str, optional
        Welch's estimator, which is the default here and the only one.
    entropy_control, algorithm_control, random_state, n_jobs, progress, **options
        As in `foreca`.

    Returns
    -------
    Bootstrap

    References
    ----------
    Politis, D. N. and Romano, J. P. (1992). A circular block-resampling procedure for stationary
    data. In Exploring the Limits of Bootstrap, 263-270. Wiley.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> foreca.bootstrap(returns, 2).correlations_se.shape
    (4, 2)
    """
    check_resamples(n_resamples)
    if is_lazy(series):
        raise TypeError("bootstrap refits the data many times: compute() a part of the array")
    options |= {"fs": fs, "band": band}
    spectrum = read_spectrum_control(welch_by_default(spectrum_control), options, True, series)
    check_welch(spectrum.method)
    seed = resolve_seed(random_state)
    fit = foreca(
        series,
        n_comp,
        algorithm_control,
        rank=rank,
        series_weights=series_weights,
        prepare=prepare,
        spectrum_control=spectrum,
        entropy_control=entropy_control,
        nan_policy=nan_policy,
        random_state=seed,
        n_jobs=n_jobs,
        progress=progress,
    )
    return resampled(fit, n_resamples, seed, n_jobs, progress)


def check_resamples(count: object) -> int:
    return check_count(count, "n_resamples", 2, _MOST_RESAMPLES, "A few hundred are plenty")


def check_welch(method: str) -> None:
    if method != "welch":
        cause = f"the bootstrap resamples Welch's segments, so it cannot use {method!r}"
        cure = Words("Pass spectrum_control='welch'", "Pass --spectrum welch")
        raise ValueError(Message(cause, cure))


def resampled(
    fit: ForecaFit, count: int, seed: int = 0, n_jobs: int | None = None, progress: bool = False
) -> Bootstrap:
    model, control, count = fit._model, fit.spectrum_control, check_resamples(count)
    panel = fit._series.in_memory()
    panel = panel.with_absent_rows() if panel.nan_policy == "fill" else panel
    blocks, labels = _Blocks(model.filled(panel).rows, control.nperseg or 0, seed), model.labels
    plan = SpectrumPlan.for_length(control, blocks.length)

    def alone(number: int, fitter: Fitter) -> Model:
        rows = Rows.from_stretches(blocks.tables(range(number, number + 1))[0], blocks.lengths)
        return fitter.solve(
            RowSource(Panel(rows, Labels(rows.width, weights=labels.weights)), plan, fitter.workers)
        )

    with make_workers(n_jobs) as workers:
        rank = model.whitener.rank if model.whitener.truncated else None
        fitter = Fitter(len(model.names), model.controls, seed, workers, progress, rank)
        shape, stacked = (sum(blocks.lengths), labels.count), plan.for_stretches(blocks.lengths)
        refits = Refits(fitter, shape, stacked, blocks.tables, alone).each(
            range(count), "resamples"
        )
        rows = band_pass(blocks.rows.with_values(blocks.values - model.whitener.center), control)
        spread, errors = _Spread(Refit.of(model), rows), []
        for refit in refits:
            if isinstance(refit, ValueError):
                errors.append(str(refit))
            else:
                spread.add(refit)
    if len(errors) > count / 2 or spread.count < 2:
        raise ValueError(f"{len(errors):,} of {count:,} resamples cannot be fitted: {errors[0]}")
    if errors:
        warn_of_data(f"{len(errors):,} of {count:,} resamples cannot be fitted, and are left out")
    # A resample of m blocks varies less than the data would, by the factor 1 - 1 / m.
    sizes = np.array(spread.errors()) / np.sqrt(1 - 1 / len(blocks.lengths))
    patterns, correlations = (labels.matrix(se, columns=model.names) for se in sizes)
    stability = labels.vector(spread.likeness / spread.count, model.names)
    return Bootstrap(fit, correlations, patterns, stability, spread.count, blocks.length)


class _Blocks:
    """Each begins at any row of a stretch that holds a segment, and wraps round its end."""

    def __init__(self, rows: Rows, nperseg: int, seed: int) -> None:
        self.rows, self.values, self.seed = rows, rows.read(), seed
        self.sizes, self.ages = np.repeat(rows.lengths, rows.lengths), rows.ages
        self.starts = np.flatnonzero(self.sizes >= nperseg)
        # With one segment each, a resample has only half as many segments as the data.
        length = nperseg + segment_step(nperseg)
        self.length = length = length if len(self.starts) > _LEAST_BLOCKS * length else nperseg
        self.lengths = [length] * round(len(self.starts) / length)
        if len(self.lengths) < _LEAST_BLOCKS:
            cause = f"too few rows: the bootstrap needs {_LEAST_BLOCKS} segments of {length:,}"
            raise ValueError(Message(cause, Words("Lower nperseg", "Lower --nperseg")))

    def tables(self, numbers: range) -> Array:
        """(count, T, n). A resample depends on the seed and on its number alone."""
        count = len(self.lengths)
        source = np.random.PCG64(self.seed).advance(numbers.start * count)
        draws = np.random.Generator(source).random((len(numbers), count, 1))
        first = self.starts[(draws * len(self.starts)).astype(int)]
        later = (self.ages[first] + np.arange(self.length)) % self.sizes[first]
        return self.values.take((first - self.ages[first] + later).reshape(len(numbers), -1), 0)


class _Spread:
    """Sums over the resamples, of how their patterns and correlations differ from the fit's."""

    def __init__(self, fit: Refit, rows: Array) -> None:
        self.fit, self.rows, self.count = fit, rows, 0
        self.own, self.likeness = self._measures(fit), np.zeros(len(fit.omega))
        self.sums, self.squares = np.zeros_like(self.own), np.zeros_like(self.own)

    def _measures(self, refit: Refit) -> Array:
        """Patterns over the fit's scale, and correlations: 0 for a series that is constant."""
        scales = self.fit.scale, np.where(np.isnan(refit.scale), self.fit.scale, refit.scale)
        return refit.patterns / np.array(scales)[..., None]

    def add(self, refit: Refit) -> None:
        order, signs, likeness = matching(self.rows, self.fit.loadings, refit.loadings)
        difference = self._measures(refit.matched(order, signs)) - self.own
        self.count, self.likeness = self.count + 1, self.likeness + likeness
        self.sums += difference
        self.squares += difference**2

    def errors(self) -> tuple[Array, Array]:
        variances = (self.squares - self.sums**2 / self.count) / (self.count - 1)
        patterns, correlations = np.sqrt(np.maximum(variances, 0))
        return np.nan_to_num(patterns * self.fit.scale[:, None]), correlations
