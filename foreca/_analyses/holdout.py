"""`holdout`: fit on the early rows, and see how well the components forecast the late ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_number, make_workers
from .._data.checks.rounding import flatten_rounding_noise
from .._data.labels import numbered_names
from .._data.moments import difference_covariance
from .._data.panel import Panel
from .._data.rows import Rows
from .._data.validate import drop_empty_series
from .._fit.fitter import Fitter, read_for_fit
from .._fit.folds import Fold
from .._fit.model import Model
from .._fit.rank import DEFAULT_N_SCORED, RankCurve, cross_validate
from .._measures.autoregression import forecast_r2
from .._measures.entropy import SpectralEntropy
from .._measures.omega import series_entropies
from .._options.band import Band
from .._options.controls import AlgorithmLike, Controls, EntropyLike, SpectrumControl, SpectrumLike
from .._options.docstrings import fill_docstring
from .._options.fit_options import FitOptions
from .._preprocess.principal_components import principal_components
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, describe_option
from .._report.tables import Printable
from .._spectra.baseband import Baseband
from .._spectra.plan import SpectrumPlan
from .._threads import Workers
from .._types import (
    Array,
    Axes,
    BoolArray,
    Data,
    Matrix,
    NanPolicy,
    Prepare,
    Rank,
    Seed,
    Vector,
    public_record,
)

DEFAULT_TEST_SHARE = 0.3
_MIN_TRAINING_ROWS = 10
_MIN_TEST_ROWS = 4
# On m rows of white noise, the best lag-one forecast has R^2 = chi^2(1) / m, and 95% of chi^2(1)
# lies below this.
_CHI_SQUARE_95 = 3.84
_N_NOISE_SERIES = 39  # one more series beats all but one of them with a chance of 5%


@public_record
class Holdout(Printable):
    """The result of `holdout`. It prints as a table with a verdict.

    Each R^2 is of one-step forecasts on the late rows, against the mean of the early ones: 0 is
    no better than that mean, and below 0 is worse.

    Attributes
    ----------
    r2 : (n_comp,)
        The R^2 of each ForeCA component.
    r2_pca, r2_sfa : (n_comp,)
        The R^2 of the leading principal components of the standardised series, and of the slowest
        features.
    r2_series : (n_comp,)
        The R^2 of the single series that were easiest to forecast on the early rows.
    best_series : list of str
        The names of those series.
    loadings : (n, n_comp)
        The loadings of the ForeCA components, from the early rows.
    rank, rank_sfa : int
        The number of directions that ForeCA and SFA searched.
    rank_curve : RankCurve or None
        The cross-validation behind ForeCA's ``rank="auto"``.
    n_train, n_test : int
        The number of early and of late rows.
    omega_train, omega_test : (n_comp,) or None
        With a `band`, each component's Omega within it, on the early and on the late rows.

        .. versionadded:: 0.4.0
    omega_noise : float or None
        With a `band`, the Omega that 95% of white noise stays below, on as many rows as the late
        ones. A component holds up if its `omega_test` is higher.

        .. versionadded:: 0.4.0

    Notes
    -----
    A narrow band makes anything easy to forecast one row ahead. So with a `band`, read
    `omega_test`. The R^2 are then of the band alone, at the lowest sampling rate that holds it.
    """

    r2: Vector
    r2_pca: Vector
    r2_sfa: Vector
    r2_series: Vector
    best_series: list[str]
    loadings: Matrix
    rank: int
    rank_sfa: int
    rank_curve: RankCurve | None
    n_train: int
    n_test: int
    _is_trending: BoolArray | tuple[()] = ()
    omega_train: "Vector | None" = None
    omega_test: "Vector | None" = None
    omega_noise: float | None = None

    @property
    def holds_up(self) -> BoolArray:
        """(n_comp,): whether each component does better on the late rows than luck would.

        .. versionadded:: 0.4.0
        """
        if self.omega_noise is not None:
            return np.asarray(self.omega_test) > self.omega_noise
        return np.asarray(self.r2) > _CHI_SQUARE_95 / self.n_test

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw each method's R^2; see `foreca.plot.holdout`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.
        """
        from ..plot import holdout

        return holdout(self, ax)


@fill_docstring
def holdout(
    series: Data,
    n_comp: int | None = None,
    *,
    test_share: float = DEFAULT_TEST_SHARE,
    rank: Rank = "auto",
    series_weights: Data = None,
    prepare: Prepare | None = None,
    fs: float | None = None,
    band: Band | None = None,
    spectrum_control: SpectrumLike = "welch",
    entropy_control: EntropyLike = None,
    algorithm_control: AlgorithmLike = None,
    nan_policy: NanPolicy = "raise",
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Holdout:
    """Fit on the early rows, and see how well each component can be forecast on the late ones.

    Each component gets an autoregression on the early rows, which forecasts the late rows one
    step ahead. PCA, SFA and the best single series are scored in the same way. The imputation, the
    centring, the scaling, the rank and the choice of series all come from the early rows alone.

    Parameters
    ----------
    %(series)s
        Trials are taken in their order.
    n_comp : int, optional
        The number of components to score. The default is three, or as many as the rank allows.
    test_share : float
        The share of the rows that is held out, at the end.
    %(rank)s
        With ``"auto"``, SFA gets a cross-validation of its own.
    %(series_weights)s

        .. versionadded:: 0.3.0
    %(prepare)s

        .. versionadded:: 0.3.0
    %(fs)s

        .. versionadded:: 0.4.0
    %(band)s

        .. versionadded:: 0.4.0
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
    Holdout
        The R^2 of ForeCA and of its rivals on the late rows.

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> rng = np.random.default_rng(0)
    >>> cycle = np.sin(np.arange(200) / 2)
    >>> panel = np.outer(cycle, rng.standard_normal(300)) + rng.standard_normal((200, 300))
    >>> bool(foreca.holdout(panel, 1).r2[0] > 0.9)
    True
    """
    fit_options = FitOptions.from_keywords(
        holdout,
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
    return hold_out(series, fit_options, check_number(test_share, "test_share", 0, 1, "()"))


def hold_out(data: Data, options: FitOptions, test_share: float = DEFAULT_TEST_SHARE) -> Holdout:
    """Read the data, fit the early rows, and score ForeCA and its rivals on the late ones."""
    with make_workers(options.n_jobs) as workers:
        fitter, _, series = read_for_fit(data, options, workers)
        if series.lazy:
            raise TypeError("holdout needs the rows in memory: compute() a part of the array")
        series = fitter.validate(series)
        labels = series.labels
        n_train = _count_training_rows(series.rows.count, test_share)
        early = flatten_rounding_noise(drop_empty_series(series.first(n_train)))

        # The imputation of the early rows serves all rows, for ForeCA and its rivals alike.
        rows = series.load_rows(series.rows)
        preprocessor = fitter.preprocessor.fit_cleaning(early, workers)
        cleaned = preprocessor.clean(early.with_rows(rows, early.labels), workers).rows
        training = preprocessor.clean(early, workers).rows
        split = _Split(cleaned, training, ~np.isnan(rows.trials[0]))
        control = fitter.options.spectrum
        if control.band:
            split = split.within_band(control)
        weights = preprocessor.weights_for(split.training)

        def principal_axes(count: int) -> Array:
            return principal_components(split.training, labels, count, workers, weights).matrix

        n_comp = options.n_comp
        if n_comp is None:
            wanted = min(DEFAULT_N_SCORED, options.fixed_rank or DEFAULT_N_SCORED)
            n_comp = principal_axes(wanted).shape[1]
        fitter = fitter.with_n_comp(n_comp)
        fitter.options.check_for_fit(labels.count)
        model = fitter.fit_validated(early)

        rank_sfa = (
            _choose_sfa_rank(early, fitter) if options.rank == "auto" else model.whitener.rank
        )
        centred = split.rows.read() - (0 if control.band else model.whitener.center)
        white = centred @ principal_axes(rank_sfa)
        white_training = split.training.with_values(white[: split.training.count])
        changes = difference_covariance(white_training, 1, workers)
        slow_features = white @ _slowest_directions(changes, n_comp)

        best = split.rank_series(centred, model)[:n_comp]
        best_names = [labels.names[column] for column in best]
        result = Holdout(
            r2=labels.vector(split.test(centred @ model.loadings), model.names),
            r2_pca=labels.vector(split.test(white[:, :n_comp]), numbered_names("PC", n_comp)),
            r2_sfa=labels.vector(split.test(slow_features), numbered_names("SF", n_comp)),
            r2_series=labels.vector(split.test_series(centred, best), best_names),
            best_series=best_names,
            loadings=labels.matrix(model.loadings, columns=model.names),
            rank=model.whitener.rank,
            rank_sfa=white.shape[1],
            rank_curve=model.rank_curve,
            n_train=n_train,
            n_test=rows.count - n_train,
            _is_trending=model.find_periods(series).trending,
        )
        if not control.band:
            return result

        scores = cleaned.with_values(cleaned.project(model.whitener.center, model.loadings))
        omegas = _measure_omegas(scores, n_train, model.controls, options.seed, workers)
        return replace(
            result,
            omega_train=labels.vector(omegas.early, model.names),
            omega_test=labels.vector(omegas.late, model.names),
            omega_noise=omegas.noise,
        )


class _Split(NamedTuple):
    """The early and the late rows. It scores series by autoregressions of their early rows."""

    rows: Rows  # all of them, cleaned
    training: Rows  # the early ones, cleaned without a look at the late ones
    is_observed: BoolArray  # (T, n): False for an imputed cell

    def within_band(self, control: SpectrumControl) -> "_Split":
        """Return what a band holds, at its own rate. Each part is filtered apart from the other."""
        early = Baseband.from_rows(self.training, control).rows
        late = Baseband.from_rows(self.rows.between(self.training.count, self.rows.count), control)
        if early.count < _MIN_TRAINING_ROWS or late.rows.count < _MIN_TEST_ROWS:
            message = describe_option("band", "is too narrow to hold some rows out")
            raise Diagnostic(Code.NARROW_BAND, message, ["Widen it"]).as_error()
        values = np.concatenate([early.read(), late.rows.read()])
        rows = Rows.from_stretches(values, [*early.lengths, *late.rows.lengths])
        return _Split(rows, early, np.ones(values.shape, bool))

    def test(self, components: Array) -> Array:
        """Return the R^2 of each column on the late rows."""
        return self._r2(components, self._late, True)

    def test_series(self, centred: Array, columns: Array) -> Array:
        """Return the R^2 of some original series on the late rows. Imputed cells do not count."""
        return self._r2(centred[:, columns], self._late, self.is_observed[:, columns])

    def rank_series(self, centred: Array, model: Model) -> Array:
        """Order the series by falling R^2 on the early rows. Those without a test go last."""
        r2 = self._r2(centred, slice(0, self.training.count), self.is_observed)
        is_constant = model.whitener.scale == 0
        has_late_values = self.is_observed[self._late].any(axis=0)
        r2[is_constant | ~has_late_values] = np.nan
        return np.argsort(-r2, kind="stable")

    @property
    def _late(self) -> slice:
        """The late rows."""
        return slice(self.training.count, self.rows.count)

    def _r2(self, values: Array, scored: slice, is_observed: Array | bool) -> Array:
        """Return the R^2 of each column on the `scored` rows."""
        rows = self.rows.with_values(values)
        return forecast_r2(rows, rows.between(0, self.training.count), scored, is_observed)


class _Omegas(NamedTuple):
    """The Omega of each component on either part of the rows, and that of white noise."""

    early: Array
    late: Array
    noise: float


def _measure_omegas(
    scores: Rows, n_train: int, controls: Controls, seed: int, workers: Workers
) -> _Omegas:
    """Measure the components on both parts, with segments that the shorter part has room for."""
    early = scores.between(0, n_train)
    late = scores.between(n_train, scores.count)
    control = controls.spectrum
    if control.nperseg is not None:
        control = replace(control, nperseg=min(control.nperseg, max(late.lengths)))

    def omega_of(rows: Rows) -> Array:
        plan = SpectrumPlan.for_length(control, max(rows.lengths))
        measure = SpectralEntropy.from_control(controls.entropy, len(plan.frequencies))
        entropies, _ = series_entropies(rows, plan, measure.entropy_or_raise, workers)
        omegas: Array = 100 * (1 - entropies)
        return omegas

    noise = np.random.default_rng(seed).standard_normal((late.count, _N_NOISE_SERIES))
    second_highest = np.sort(omega_of(late.with_values(noise)))[-2]
    return _Omegas(omega_of(early), omega_of(late), float(second_highest))


def _count_training_rows(n_rows: int, test_share: float) -> int:
    """Return the number of early rows. Refuses a split that leaves either part too short."""
    n_train = int((1 - test_share) * n_rows)
    n_test = n_rows - n_train
    if n_train < _MIN_TRAINING_ROWS or n_test < _MIN_TEST_ROWS:
        message = (
            f"too few rows: test_share={test_share:g} leaves {n_train} to fit and {n_test} to "
            f"test, but holdout needs {_MIN_TRAINING_ROWS} and {_MIN_TEST_ROWS}"
        )
        raise Diagnostic(Code.TOO_FEW_ROWS, message).as_error()
    return n_train


def _slowest_directions(change_covariance: Array, count: int) -> Array:
    """Return the directions of white series whose changes have the least variance."""
    _, eigenvectors = np.linalg.eigh(change_covariance)
    directions: Array = eigenvectors[:, :count]
    return directions


def _choose_sfa_rank(series: Panel, fitter: Fitter) -> int:
    """Cross-validate the rank of SFA as that of ForeCA is, so that the comparison is fair."""
    n_comp = fitter.options.require_n_comp()

    def find_directions(fold: Fold, ranks: Sequence[int], workers: Workers) -> Iterator[Array]:
        changes = difference_covariance(fold.training, 1, workers)
        for rank in ranks:
            yield _slowest_directions(changes[:rank, :rank], n_comp)

    (curve,) = cross_validate(
        series, [find_directions], fitter.options, fitter.preprocessor, fitter.workers
    )
    return curve.rank
