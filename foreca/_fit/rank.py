"""The choice of a rank by blocked cross-validation. docs/method.md gives the reasons."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from .._data.panel import Panel
from .._data.rows import Rows
from .._measures.autoregression import forecast_r2
from .._options.controls import AlgorithmControl, Controls, EntropyControl, SpectrumControl
from .._options.fit_options import FitOptions
from .._preprocess.preprocessor import Preprocessor
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, describe_option
from .._report.progress import track_progress
from .._report.tables import Printable
from .._search.extraction import Search, SearchLimits
from .._spectra.plan import SpectrumPlan
from .._spectra.segmentation import segment_length
from .._spectra.units import band_share
from .._spectra.whitened import WhitenedSpectrum
from .._threads import Workers
from .._types import Array, Axes, FloatArray, IntArray, public_record
from .folds import N_FOLDS, Fold, exclude_block, make_folds

DEFAULT_N_SCORED = 3  # components, where the caller has not said how many
_MIN_ROWS = 2 * N_FOLDS
_MAX_RANK_PER_ROW = 0.4
_RANK_LADDER = (
    1.25,
    2,
    3.2,
    5,
    8,
)  # times each power of ten: each rank is about 1.6 times the last
_MIN_SEGMENT = 4  # rows

# Of data with more rows than both of these, the choice reads only a part.
_ENOUGH_ROWS = 20_000
_ENOUGH_ROWS_PER_SERIES = 50

# On held-out rows a good optimum does as well as the best, so the folds get a quick search.
_QUICK_ALGORITHM = AlgorithmControl(tol=1e-6)
_QUICK_LIMITS = SearchLimits(max_starts=6, max_starts_between=6, is_rough=True)


@public_record
class RankCurve(Printable):
    """How ``rank="auto"`` chose: the cross-validated R^2 at each rank that it tried.

    Attributes
    ----------
    ranks : (tried,)
        The ranks that were tried, rising.
    r2, standard_error : (tried,)
        The mean over the folds of the components' one-step R^2, and its standard error.
    rank : int
        The smallest rank whose R^2 is within one standard error of the best.
    nperseg : int or None
        With Welch's estimator, the segment length that the curve and the fit use.
    """

    ranks: IntArray
    r2: FloatArray
    standard_error: FloatArray
    rank: int
    nperseg: int | None

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the R^2 at each rank; see `foreca.plot.rank_curve`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.
        """
        from ..plot import rank_curve

        return rank_curve(self, ax)


# A way to find components. For a fold and some ranks, it yields the (rank, n_comp) directions at
# each rank, or None where it finds none.
Method = Callable[[Fold, Sequence[int], Workers], Iterable[Array | None]]


def choose_rank(
    series: Panel, options: FitOptions, preprocessor: Preprocessor, workers: Workers
) -> RankCurve:
    """Cross-validate ForeCA's rank, together with Welch's `nperseg` if that is not given."""
    spectra = candidate_spectra(options.controls, series.rows)
    n_scored = options.n_comp or DEFAULT_N_SCORED
    methods = [_foreca_method(spectrum, options.controls.entropy, n_scored) for spectrum in spectra]
    curves = cross_validate(series, methods, options, preprocessor, workers)
    best = int(np.argmax([np.nanmax(curve.r2, initial=-np.inf) for curve in curves]))
    return replace(curves[best], nperseg=spectra[best].nperseg)


def candidate_spectra(controls: Controls, rows: Rows) -> list[SpectrumControl]:
    """Return the estimators that ``rank="auto"`` chooses among.

    Welch's default segment resolves sharp cycles, and a quarter of it is less noisy.
    """
    control = controls.spectrum
    if control.method != "welch":
        return [control]
    lengths = [segment_length(control, rows.lengths)]
    is_fixed = control.nperseg or control.band or controls.entropy.prior_probs is not None
    even_quarter = max(2 * (lengths[0] // 8), _MIN_SEGMENT)
    if not is_fixed and even_quarter not in lengths:
        lengths.append(even_quarter)
    return [replace(control, nperseg=length) for length in lengths]


def cross_validate(
    series: Panel,
    methods: Sequence[Method],
    options: FitOptions,
    preprocessor: Preprocessor,
    workers: Workers,
) -> list[RankCurve]:
    """Return a curve for each method, all from the same folds."""
    share = band_share(options.spectrum)
    sample = _sample_rows(series, share)
    rows = sample.rows
    min_rank = options.n_comp or 1
    max_rank = max(int(_MAX_RANK_PER_ROW * share * rows.count), min_rank)

    folds = make_folds(sample, max_rank, options.spectrum, preprocessor, workers)
    n_directions = max(fold.white.width for fold in folds)
    has_every_direction = n_directions < max_rank or max_rank == rows.width
    ranks = _candidate_ranks(min_rank, n_directions, has_every_direction)
    across_folds, within_fold = workers.split_for_fits(folds[0].white.size)

    def score(job: tuple[Method, Fold]) -> Array:
        method, fold = job
        feasible_ranks = [min(rank, fold.white.width) for rank in ranks]
        return _score_fold(fold, list(method(fold, feasible_ranks, within_fold)))

    jobs = list(product(methods, folds))
    scores = across_folds.stream(score, jobs, are_long=True)
    scores = track_progress(scores, len(jobs), "choosing the rank", options.progress)
    by_method = np.reshape(list(scores), (len(methods), N_FOLDS, len(ranks)))
    return [_make_curve(ranks, by_fold) for by_fold in by_method]


def _sample_rows(series: Panel, share: float) -> Panel:
    """Load the rows to cross-validate: all of them, or of long data one stretch for each fold.

    A band with only this `share` of the frequencies needs more rows.
    """
    rows = series.rows
    if rows.count < _MIN_ROWS:
        need = f"needs {_MIN_ROWS} rows to cross-validate, but n_samples = {rows.count}"
        message = describe_option("rank", need, "auto")
        raise Diagnostic(
            Code.TOO_FEW_ROWS, message, ["With too few rows, give a number"]
        ).as_error()
    if rows.count * share < _MIN_ROWS:
        message = describe_option("band", "is too narrow to cross-validate")
        raise Diagnostic(Code.NARROW_BAND, message, ["Widen it"]).as_error()

    enough = int(max(_ENOUGH_ROWS, _ENOUGH_ROWS_PER_SERIES * rows.width) / share)
    if rows.count > enough:
        length = enough // N_FOLDS
        starts = np.linspace(0, rows.count - length, N_FOLDS).astype(int).tolist()
        first, *others = [rows.between(start, start + length) for start in starts]
        rows = sum(others, first)
    rows = series.load_rows(rows)

    # Make each empty series a constant, so that it does not count as a gap.
    if series.labels.empty:
        values = rows.read().copy()
        values[:, list(series.labels.empty)] = 0
        rows = rows.with_values(values)

    # Without a gap, no fold needs to learn an imputation.
    has_gaps = np.isnan(rows.trials[0]).any()
    return Panel(rows, series.labels, "fill" if has_gaps else "raise")


def _candidate_ranks(min_rank: int, max_rank: int, includes_max: bool) -> list[int]:
    """Return the ranks to try. `max_rank` is one of them if it stands for every direction."""
    ranks = [min(max(min_rank, DEFAULT_N_SCORED), max_rank)]
    for power in range(len(str(max_rank))):
        for step in _RANK_LADDER:
            rank = round(step * 10**power)
            if ranks[0] < rank <= max_rank:
                ranks.append(rank)
    if includes_max and max_rank > ranks[-1]:
        ranks.append(max_rank)
    return ranks


def _score_fold(fold: Fold, directions_by_rank: Sequence[Array | None]) -> Array:
    """Return the mean R^2 of each rank's components on the held-out block; -inf if it has none."""
    white = fold.white.trials[0]
    has_components = [directions is not None for directions in directions_by_rank]
    components_by_rank = [
        white[:, : len(directions)] @ directions
        for directions in directions_by_rank
        if directions is not None
    ]
    scores = np.full(len(directions_by_rank), -np.inf)
    if components_by_rank:
        # Side by side, one call fits the autoregressions of all.
        components = fold.white.with_values(np.hstack(components_by_rank))
        r2 = forecast_r2(components, exclude_block(components, fold.held_out), fold.held_out)
        borders = np.cumsum([part.shape[1] for part in components_by_rank[:-1]])
        scores[has_components] = [part.mean() for part in np.split(np.nan_to_num(r2), borders)]
    return scores


def _make_curve(ranks: list[int], scores: Array) -> RankCurve:
    """Apply the one-standard-error rule to the scores of each fold at each rank."""
    with np.errstate(invalid="ignore"):  # a rank that failed in some fold has a score of -inf
        r2 = scores.mean(axis=0)
        standard_error = scores.std(axis=0, ddof=1) / math.sqrt(N_FOLDS)
    best = r2.argmax()
    chosen = int(np.argmax(r2 >= r2[best] - standard_error[best]))
    r2 = np.where(np.isfinite(r2), r2, np.nan)
    return RankCurve(np.array(ranks), r2, standard_error, rank=ranks[chosen], nperseg=None)


def _foreca_method(spectrum: SpectrumControl, entropy: EntropyControl, n_comp: int) -> Method:
    """Return ForeCA, with a quick search, as a method to cross-validate."""
    # The searches without a gradient are far slower, so their smooth relatives stand in.
    method = "multitaper" if spectrum.method == "pspectrum" else spectrum.method
    spectrum = replace(spectrum, method=method, smoothing=False)
    if spectrum.band:  # the baseband has fewer rows, so the same frequencies need a shorter segment
        nperseg = spectrum.nperseg
        if nperseg is not None:
            nperseg = max(round(nperseg * band_share(spectrum)), _MIN_SEGMENT)
        spectrum = SpectrumControl(method, nperseg=nperseg)
    entropy = EntropyControl(prior_weight=entropy.prior_weight)
    controls = Controls(spectrum, entropy, _QUICK_ALGORITHM)

    def find_directions(
        fold: Fold, ranks: Sequence[int], workers: Workers
    ) -> Iterator[Array | None]:
        estimate = _training_spectrum(fold, spectrum, workers)
        for rank in ranks:
            # The seed is fixed, so that `random_state` moves the fit and not the choice.
            search = Search(estimate.select_leading(rank), controls, 0, workers)
            (directions,) = search.run(min(n_comp, rank), limits=_QUICK_LIMITS).directions
            yield None if math.isnan(directions[0, 0]) else directions.T

    return find_directions


def _training_spectrum(fold: Fold, control: SpectrumControl, workers: Workers) -> WhitenedSpectrum:
    """Estimate the spectrum of a fold's training rows."""
    rows = fold.training
    if control.nperseg is None or control.nperseg > max(rows.lengths):
        # The estimator needs the series in one piece, so the held-out rows are set to the mean.
        values = fold.white.trials[0].copy()
        values[fold.held_out] = 0
        rows = fold.white.with_values(values) if control.nperseg else Rows.from_array(values)
    longest = max(rows.lengths)
    if control.nperseg and control.nperseg > longest:  # of long data, only stretches were read
        control = replace(control, nperseg=longest)
    plan = SpectrumPlan.for_length(control, longest)
    return WhitenedSpectrum.from_rows(rows, np.zeros(rows.width), None, plan, workers)
