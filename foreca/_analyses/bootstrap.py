"""`bootstrap`: standard errors from refits to blocks of the rows, drawn at random."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import check_count, make_workers
from .._data.labels import Labels
from .._data.panel import Panel
from .._data.readers.tables import is_lazy
from .._data.rows import Rows
from .._fit.fit import fit_components
from .._fit.fitter import Fitter
from .._fit.model import Model
from .._fit.result import ForecaFit
from .._options.band import Band
from .._options.controls import AlgorithmLike, EntropyLike, SpectrumControl, SpectrumLike
from .._options.docstrings import fill_docstring
from .._options.fit_options import FitOptions
from .._preprocess.sources import RowSource
from .._preprocess.whitening import Whitening
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy, warn
from .._report.remedies import USE_WELCH
from .._report.tables import Printable
from .._spectra.baseband import band_pass
from .._spectra.plan import SpectrumPlan
from .._spectra.segmentation import segment_step
from .._types import (
    Array,
    Data,
    Figure,
    Matrix,
    NanPolicy,
    Prepare,
    Rank,
    Seed,
    Vector,
    public_record,
)
from .refits import Refit, Refitter, as_samples, match_components

DEFAULT_N_RESAMPLES = 199
_MAX_RESAMPLES = 100_000
_MIN_BLOCKS = 3  # in a resample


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
        0.9 the component is unstable: it is noise, or a mixture of sources of similar Omega.
    n_resamples : int
        The number of resamples that could be fitted.
    block_length : int
        The rows in each block of a resample.
    """

    fit: ForecaFit
    correlations_se: Matrix
    patterns_se: Matrix
    stability: Vector
    n_resamples: int
    block_length: int

    def plot(self) -> Figure:
        """Draw the correlations with their error bars; see `foreca.plot.bootstrap`."""
        from ..plot import bootstrap

        return bootstrap(self)


@fill_docstring
def bootstrap(
    series: Data,
    n_comp: int = 2,
    *,
    n_resamples: int = DEFAULT_N_RESAMPLES,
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
) -> Bootstrap:
    """Estimate the standard errors of a fit, and the stability of its components.

    A resample has as many rows as the data, in blocks of two overlapping Welch segments that begin
    at random. It keeps the fit's rank and its imputed cells. Its components are matched with the
    fit's by their correlations on the data.

    .. versionadded:: 0.3.0

    Parameters
    ----------
    %(series)s
    %(n_comp)s
    n_resamples : int
        The number of resamples to fit.
    %(rank)s
    %(series_weights)s
    %(prepare)s
    %(fs)s
    %(band)s
    spectrum_control : SpectrumControl, dict or str, optional
        The settings of Welch's estimator, which is the default here and the only one.
    %(entropy_control)s
    %(algorithm_control)s
    %(nan_policy)s
    %(random_state)s
    %(n_jobs)s
    %(progress)s
    %(options)s

    Returns
    -------
    Bootstrap
        The fit, the standard errors of its correlations and patterns, and each component's
        stability.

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
    if is_lazy(series):
        raise TypeError("bootstrap refits the data many times: compute() a part of the array")
    n_resamples = check_count(
        n_resamples, "n_resamples", 2, _MAX_RESAMPLES, "A few hundred are plenty"
    )
    fit_options = FitOptions.from_keywords(
        bootstrap,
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
    check_is_welch(fit_options.spectrum)
    return resample_fit(fit_components(series, fit_options), fit_options, n_resamples)


def check_is_welch(control: SpectrumControl) -> None:
    """Refuse any estimator but Welch's, whose segments the blocks are made of."""
    if control.method != "welch":
        message = f"the bootstrap resamples Welch's segments, so it cannot use {control.method!r}"
        raise Diagnostic(Code.INCOMPATIBLE_OPTIONS, message, [USE_WELCH]).as_error()


def resample_fit(
    fit: ForecaFit, options: FitOptions, n_resamples: int = DEFAULT_N_RESAMPLES
) -> Bootstrap:
    """Bootstrap a Welch fit that was made with these options."""
    model = fit._model
    control = model.controls.spectrum
    series = fit._series.as_if_given_in_memory()
    if series.nan_policy == "fill":
        series = series.with_absent_rows()
    sampler = BlockSampler(model.clean(series).rows, control.nperseg or 0, options.seed)
    plan = SpectrumPlan.for_length(control, sampler.block_length)

    def fit_resample(number: int, fitter: Fitter) -> Model:
        (table,) = sampler.draw(range(number, number + 1))
        resample = Panel(Rows.from_stretches(table, sampler.lengths), Labels(table.shape[1]))
        return fitter.solve(RowSource(resample, plan, fitter.workers))

    with make_workers(options.n_jobs) as workers:
        rank = model.whitener.rank if model.whitener.truncated else None
        fitter = Fitter(
            replace(options, controls=model.controls, rank=rank),
            model.preprocessor.with_whitening(Whitening(rank)),
            workers,
        )
        shape = (sum(sampler.lengths), model.labels.count)
        stacked_plan = plan.for_stretches(sampler.lengths)
        refitter = Refitter(fitter, shape, stacked_plan, sampler.draw, fit_resample)

        centred = sampler.rows.with_values(sampler.values - model.whitener.center)
        spread = _Spread(Refit.from_model(model), band_pass(centred, control))
        errors = []
        for outcome in refitter.fit_each(range(n_resamples), "resamples", spread.compare):
            if isinstance(outcome, ValueError):
                errors.append(outcome)
            else:
                spread.add(*outcome)

    if errors:
        failed = f"{len(errors):,} of {n_resamples:,} resamples cannot be fitted"
        if len(errors) > n_resamples / 2 or spread.count < 2:
            raise Diagnostic(Code.FAILED_REFITS, f"{failed}: {errors[0]}").as_error()
        warn(Diagnostic(Code.FAILED_REFITS, f"{failed}, and are left out"))

    # A resample of m blocks has a variance that is too small by the factor 1 - 1 / m.
    shrinkage = np.sqrt(1 - 1 / len(sampler.lengths))
    patterns_se, correlations_se = spread.standard_errors()
    return Bootstrap(
        fit=fit,
        correlations_se=model.labels.matrix(correlations_se / shrinkage, columns=model.names),
        patterns_se=model.labels.matrix(patterns_se / shrinkage, columns=model.names),
        stability=model.labels.vector(spread.total_similarity / spread.count, model.names),
        n_resamples=spread.count,
        block_length=sampler.block_length,
    )


class BlockSampler:
    """Draws the resamples of a circular block bootstrap.

    A block begins at any row of a gap-free stretch that can hold a segment, and wraps round the end
    of that stretch.
    """

    def __init__(self, rows: Rows, nperseg: int, seed: int) -> None:
        self.rows = rows
        self.values = rows.read()
        self._seed = seed
        self._stretch_lengths = np.repeat(rows.lengths, rows.lengths)  # of each row's stretch
        self._positions = rows.positions  # of each row in its stretch
        self._starts = np.flatnonzero(self._stretch_lengths >= nperseg)

        # With one segment in a block, a resample has only half as many segments as the data.
        self.block_length = nperseg + segment_step(nperseg)
        if len(self._starts) <= _MIN_BLOCKS * self.block_length:
            self.block_length = nperseg
        n_blocks = round(len(self._starts) / self.block_length)
        if n_blocks < _MIN_BLOCKS:
            message = (
                f"too few rows: the bootstrap needs {_MIN_BLOCKS} segments of {self.block_length:,}"
            )
            remedy = Remedy("Lower nperseg", "Lower --nperseg")
            raise Diagnostic(Code.TOO_FEW_ROWS, message, [remedy]).as_error()
        self.lengths = [self.block_length] * n_blocks

    def draw(self, numbers: range) -> Array:
        """Return the resamples with these numbers, (count, T, n).

        Each depends on the seed and on its own number alone, however they are shared out.
        """
        n_blocks = len(self.lengths)
        bits = np.random.PCG64(self._seed).advance(numbers.start * n_blocks)
        uniform = np.random.Generator(bits).random((len(numbers), n_blocks, 1))
        starts = self._starts[(uniform * len(self._starts)).astype(int)]

        stretch_starts = starts - self._positions[starts]
        positions = self._positions[starts] + np.arange(self.block_length)
        rows = stretch_starts + positions % self._stretch_lengths[starts]
        tables: Array = self.values.take(rows.reshape(len(numbers), -1), axis=0)
        return tables


class _Spread:
    """Running sums of how the resamples' patterns and correlations differ from the fit's."""

    def __init__(self, fit: Refit, rows: Array) -> None:
        self._fit = fit
        self._samples = as_samples(rows)
        if len(rows) > rows.shape[1]:  # QR's triangle is smaller, with the same Gram matrix
            self._samples = np.asarray(np.linalg.qr(self._samples, mode="r"))
        self._reference = self._measure(fit)
        self._sums = np.zeros_like(self._reference)
        self._squares = np.zeros_like(self._reference)
        self.count = 0
        self.total_similarity = np.zeros(len(fit.omega))

    def compare(self, _number: int, refit: Refit) -> tuple[Array, Array]:
        """Match a resample's components with the fit's. Return their difference and similarity."""
        order, signs, similarity = match_components(
            self._samples, self._fit.loadings, refit.loadings
        )
        return self._measure(refit.reorder(order, signs)) - self._reference, similarity

    def add(self, difference: Array, similarity: Array) -> None:
        """Add what `compare` has found for a resample to the sums."""
        self.count += 1
        self.total_similarity += similarity
        self._sums += difference
        self._squares += difference**2

    def standard_errors(self) -> tuple[Array, Array]:
        """Return the standard deviations of the patterns and of the correlations."""
        variances = (self._squares - self._sums**2 / self.count) / (self.count - 1)
        relative_patterns, correlations = np.sqrt(np.maximum(variances, 0))
        return np.nan_to_num(relative_patterns * self._fit.scale[:, np.newaxis]), correlations

    def _measure(self, refit: Refit) -> Array:
        """Return (2, n, n_comp): the patterns over the fit's scale, and the correlations.

        A series that is constant in the resample alone has correlations of 0.
        """
        own_scale = np.where(np.isnan(refit.scale), self._fit.scale, refit.scale)
        measures: Array = refit.patterns / np.array([self._fit.scale, own_scale])[..., np.newaxis]
        return measures
