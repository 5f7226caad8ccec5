"""`ForeCA`: Forecastable Component Analysis as a scikit-learn transformer."""

from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import replace
from difflib import get_close_matches
from functools import wraps
from os import PathLike
from typing import Any, Literal, ParamSpec, Self, SupportsIndex

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state

from .._analyses.significance import compare_with_surrogates
from .._arguments import check_count, check_flag, make_workers
from .._data.checks.times import check_times
from .._data.new_data import align_columns
from .._data.panel import Panel
from .._data.read import read_panel
from .._data.times.axis import TimeStep
from .._fit.fitter import Fitter, read_for_fit
from .._fit.forecasting import forecast_with_model
from .._fit.model import Model
from .._fit.result import ForecaFit
from .._forecast.request import Level, Request, SeasonLengths
from .._forecast.result import Forecast
from .._measures.omega import panel_entropies
from .._measures.periods import MainPeriods
from .._options.band import Band
from .._options.controls import AlgorithmControl, EntropyControl, SpectrumControl, SpectrumLike
from .._options.docstrings import fill_docstring
from .._options.fit_options import FitOptions
from .._preprocess.preprocessor import Preprocessor
from .._preprocess.weights import NEEDS_ROWS
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy, warn
from .._report.remedies import OMIT_GAPS, REFIT_TO_FILL
from .._spectra.frequencies import band_slice
from .._spectra.stream import WelchStream
from .._spectra.units import resolve_band
from .._stored import ESTIMATOR_KIND, FORMAT, load
from .._stored.archive.write import StoredState, save_archive
from .._threads import SERIAL
from .._types import AlgorithmType, Array, Data, FloatArray, NanPolicy, Rank, Seed, SeriesData
from .attributes import FittedAttributes, NotAvailableError
from .features import check_features, check_table, get_series_labels, read_features, record_features
from .storage import attributes_to_state, state_to_attributes

P = ParamSpec("P")

# `fit` keeps its last rows for periods, forecasts and plots. It takes the larger of these limits.
_MAX_RECENT_CELLS = 1 << 20
_MIN_RECENT_ROWS = 2000

_SET_POLICY = Remedy("Scores may have gaps only after set_params(nan_policy='omit')", command="")

# Keywords of the function `foreca`, and what stands for each here.
_OWN_NAMES = {
    "n_comp": "n_components",
    "spectrum_control": "spectrum",
    "algorithm_control": "algorithm and its limits",
    "entropy_control": "prior_weight",
    "seed": "random_state",
}


def _explain_unknown_parameters(init: Callable[P, None]) -> Callable[P, None]:
    """Wrap `__init__` so that an unknown keyword gets advice.

    A ``**keywords`` in the signature would be simpler, but scikit-learn does not allow it.
    """

    @wraps(init)
    def checked_init(*args: P.args, **keywords: P.kwargs) -> None:
        for name in keywords.keys() - _PARAMETERS:
            meant = _OWN_NAMES.get(name) or " or ".join(get_close_matches(name, _PARAMETERS))
            advice = f"use {meant}" if meant else f"it has {', '.join(_PARAMETERS)}"
            raise TypeError(f"ForeCA has no parameter {name!r}: {advice}")
        init(*args, **keywords)

    return checked_init


@fill_docstring
class ForeCA(FittedAttributes, ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Forecastable Component Analysis, as a scikit-learn transformer.

    Rows are consecutive times, so split with `TimeSeriesSplit` and never shuffle.

    Parameters
    ----------
    n_components : int, "auto" or None
        The number of components to keep. None keeps as many as the rank allows. ``"auto"`` keeps
        those that pass `foreca.significance`, which may be none.
    %(rank)s
        `partial_fit` needs a number or None.
    %(series_weights)s

        .. versionadded:: 0.3.0
    %(fs)s

        .. versionadded:: 0.3.0
    %(band)s

        .. versionadded:: 0.3.0
    spectrum : str, dict or SpectrumControl
        How to estimate the spectrum: the name of a method, or the settings of a
        `foreca.SpectrumControl`. A dict that names no method keeps Welch's.
    nperseg : int, optional
        The rows in a Welch segment; about 3 sqrt(T) by default. `partial_fit` needs it.
    algorithm : {"accelerated", "EM"}
        How to search: by quasi-Newton climbs from many starts, or by the paper's iteration.
    num_starts : int
        The number of starts for each component. The accelerated search may add more.
    max_iter : int, optional
        The steps allowed to each start. The default is 1000, or R's 50 for EM.
    tol : float, optional
        The change in entropy at which a search stops. The default is 1e-14, or R's 1e-6 for EM.
    prior_weight : float
        The share of a uniform prior that is mixed into each spectrum before its entropy is taken.
    n_surrogates : int
        The number of copies with random signs in the test behind ``n_components="auto"``.
    alpha : float
        The level of that test.
    %(nan_policy)s
    random_state : int, Generator, RandomState or None
        Seeds the starts of the search, and the test. None draws from NumPy's global generator,
        which ``np.random.seed`` sets.
    %(n_jobs)s
    %(progress)s

    Attributes
    ----------
    components_ : (n_components, n)
        The weights of the series, with ``transform(X) = (X - mean_) @ components_.T``.
    mixing_ : (n, n_components)
        The map back, with ``inverse_transform(S) = S @ mixing_.T + mean_``.
    patterns_, correlations_ : (n, n_components)
        The regression of each series on the components, which is ``mixing_``, and their
        correlations.
    variance_share_ : (n_components,)
        Each component's mean squared correlation with the series.
    periods_ : (n_components,)
        The period of each component's main cycle, in rows or in the unit of `fs`. It is infinite
        where there is no cycle, and NaN where the data cannot tell.
    mean_ : (n,)
        The mean of each series.
    omega_ : (n_components,)
        The Omega of each component in percent, falling.
    n_components_ : int
        The number of components that were kept.
    rank_ : int
        The number of directions that were searched.
    rank_curve_ : RankCurve or None
        The cross-validation behind ``rank="auto"``.
    n_iter_ : int
        The most steps that any component took.
    n_features_in_, feature_names_in_
        The number and the names of all columns. One of dates counts here, but is not among the n
        series.

    References
    ----------
    Goerg, G. M. (2013). Forecastable component analysis. Proceedings of the 30th International
    Conference on Machine Learning, 64-72.

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> model = foreca.ForeCA(2).fit(returns)
    >>> model.transform(returns).shape
    (1859, 2)
    """

    # The state of a fitted estimator. storage.py has the keys under which it is stored.
    _model: Model | None  # None while a stream waits to be solved
    _recent_rows: Panel | None  # the last that `fit` was given; a pickle leaves them out
    _stream: WelchStream | None
    _stream_params: dict[str, Any]  # those under which the stream was fed
    _stream_step: TimeStep | None
    _stream_weights: Array | None
    _earlier_loadings: Array | None  # of the stream's last solution, whose signs the next one keeps

    @_explain_unknown_parameters
    def __init__(
        self,
        n_components: int | Literal["auto"] | None = None,
        *,
        rank: Rank = None,
        series_weights: Data = None,
        fs: float | None = None,
        band: Band | None = None,
        spectrum: SpectrumLike = "welch",
        nperseg: int | None = None,
        algorithm: AlgorithmType = "accelerated",
        num_starts: int = AlgorithmControl.num_starts,
        max_iter: int | None = None,
        tol: float | None = None,
        prior_weight: float = 1e-3,
        n_surrogates: int = 199,
        alpha: float = 0.05,
        nan_policy: NanPolicy = "raise",
        random_state: Seed = 0,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.n_components = n_components
        self.rank = rank
        self.series_weights = series_weights
        self.fs = fs
        self.band = band
        self.spectrum = spectrum
        self.nperseg = nperseg
        self.algorithm = algorithm
        self.num_starts = num_starts
        self.max_iter = max_iter
        self.tol = tol
        self.prior_weight = prior_weight
        self.n_surrogates = n_surrogates
        self.alpha = alpha
        self.nan_policy = nan_policy
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: Data, y: object = None) -> Self:
        """Find the components.

        Parameters
        ----------
        X : (T, n) array-like
            The series, with a row for each time, in any container that `foreca.foreca` takes.
        y : None
            Ignored.
        """
        check_table(X)
        options = self._make_options(X)
        is_tested = self.n_components == "auto"
        with make_workers(self.n_jobs) as workers:
            fitter, _, series = read_for_fit(X, options, workers, may_be_lazy=not is_tested)
            if is_tested:
                fitter = self._limit_to_significant(series, fitter)
            model = fitter.fit(series)
        record_features(self, series)
        self._model = model
        self._stream = None

        n_recent = max(_MAX_RECENT_CELLS // series.labels.count, _MIN_RECENT_ROWS)
        recent = series.ignore_series(model.labels.empty).last(n_recent)
        self._recent_rows = recent.copy_rows(SERIAL)
        return self

    @property
    def partial_fit(self) -> Callable[..., Self]:
        """``partial_fit(X, y=None)`` takes the next rows of a stream, in chunks of any size.

        It keeps sums, not rows, and solves only when a result is asked for. Each component keeps
        the sign that it had when it was last asked for. A chunk that is refused leaves the stream
        as it was. It needs Welch's estimator and an `nperseg`.
        """
        # As a property it can be absent, which is how scikit-learn tells whether it is on offer.
        settings = self.spectrum if isinstance(self.spectrum, Mapping | SpectrumControl) else {}
        if self.nperseg is None and not {**settings}.get("nperseg"):
            raise NotAvailableError(
                "partial_fit needs spectrum='welch' and an nperseg, since a stream's length is "
                "not known in advance: for example ForeCA(nperseg=1024)"
            )
        for name in ("n_components", "rank"):
            if getattr(self, name) == "auto":
                raise NotAvailableError(
                    f'{name}="auto" reads the rows again, and partial_fit keeps none. Give a '
                    f"number, such as the {name}_ that fit chooses on a part of the data"
                )
        if self.nan_policy == "fill":
            raise NotAvailableError(
                "nan_policy='fill' reads the rows many times, and partial_fit keeps none. Pass "
                "nan_policy='omit', or use fit"
            )
        return self._partial_fit

    def _partial_fit(self, X: Data, y: object = None) -> Self:
        """Check the next chunk, and add it to the stream."""
        chunk = read_features(X, self.nan_policy, [OMIT_GAPS], min_rows=0)
        if chunk.lazy or len(chunk.rows.trials) > 1:
            raise TypeError("partial_fit takes one table of consecutive rows; fit takes the others")
        stream = getattr(self, "_stream", None)
        if stream is not None:
            check_features(self, chunk)

        options = self._make_options(X)
        options.check_for_fit(chunk.labels.count)
        nperseg = check_count(options.spectrum.nperseg, "nperseg")
        if stream is not None and stream.nperseg != nperseg:
            raise ValueError(f"the stream began with nperseg={stream.nperseg}, not {nperseg}")
        step = chunk.labels.time_step if stream is None else self._stream_step
        control = resolve_band(options.spectrum, step)
        band_slice(control, nperseg)  # to refuse a band that is too narrow now, and not at the end

        with make_workers(self.n_jobs) as workers:
            if stream is None:
                stream = self._begin_stream(chunk, options, nperseg)
            elif self._model is not None:
                self._earlier_loadings = self._model.loadings
            check_times(chunk)
            self._stream = stream.extend(chunk.rows.trials[0], workers)
        self._model = None
        self._stream_params = self._freeze_params() | {"fs": control.fs, "band": control.band}
        self._stream_step = step
        return self

    def _begin_stream(self, chunk: Panel, options: FitOptions, nperseg: int) -> WelchStream:
        """Take note of what only the first chunk's labels tell, and return an empty stream."""
        if options.has_automatic_weights:
            raise NEEDS_ROWS.as_error()
        weights = Preprocessor.from_options(options, chunk.labels).weights_for(chunk.rows)
        if self.__sklearn_is_fitted__():
            message = "partial_fit begins a new stream, without the data that fit was given"
            warn(Diagnostic(Code.NEW_STREAM, message), UserWarning)
        record_features(self, chunk)
        self._stream_weights = weights
        self._recent_rows = None
        self._earlier_loadings = None
        return WelchStream.empty(nperseg)

    @property
    def periods_(self) -> FloatArray:
        main_periods = self._find_periods()
        if main_periods is None:
            raise NotAvailableError(
                "foreca 0.1.0 stored neither the periods nor the rows that they come from: "
                "fit again, or use as_fit(X).periods"
            )
        return main_periods.periods / (self._get_model().controls.spectrum.fs or 1)

    def transform(self, X: Data) -> SeriesData:
        """Compute the scores of some rows.

        Parameters
        ----------
        X : (m, n) array-like
            Rows of the series that were fitted, in any container that `fit` takes.

        Returns
        -------
        (m, n_components)
            An array, or one for each trial, or a lazy Dask array.
        """
        return _to_arrays(self._compute_scores(X))

    def inverse_transform(self, X: Data) -> SeriesData:
        """Compute the series that some scores stand for; exactly, if no component is left out.

        Parameters
        ----------
        X : (m, n_components) array-like
            Scores, in any form that `transform` gives.

        Returns
        -------
        (m, n)
            An array, or one for each trial, or a lazy Dask array.
        """
        if self.n_components_ == 0 and np.shape(X)[1:] == (0,):
            return np.tile(self.mean_, (len(X), 1))
        scores = read_panel(X, "raise" if self.nan_policy == "raise" else "omit", [_SET_POLICY])
        return _to_arrays(self._get_model().inverse_transform(scores))

    def score(self, X: Data, y: object = None) -> float:
        """Return the mean Omega of the components on some rows, or 0 if there are none.

        The yardstick is always Welch's estimator with its default segments and prior, whatever
        this estimator's own settings, so that a grid search compares like with like.
        Only the band is kept.

        Parameters
        ----------
        X : (m, n) array-like
            Rows of the series that were fitted, in any container that `fit` takes.
        y : None
            Ignored.
        """
        if self.n_components_ == 0:
            return 0.0
        scores = self._compute_scores(X)
        fitted = self._get_model().controls.spectrum
        _check_same_rate(scores.labels.fs, self._get_model().labels.fs or fitted.fs)
        yardstick = SpectrumControl("welch", fs=fitted.fs, band=fitted.band)
        with make_workers(self.n_jobs) as workers:
            entropies = panel_entropies(
                scores, yardstick, EntropyControl(), workers, same_gaps=True
            )
        return float(100 * (1 - entropies.values.mean()))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the scores' columns: ``foreca0``, ``foreca1`` and so on.

        Parameters
        ----------
        input_features : sequence of str, optional
            The names of the input's columns, which are only checked against those that were fitted.
        """
        check_is_fitted(self)
        if input_features is not None and list(input_features) == get_series_labels(self).names:
            input_features = None  # they may lack the column of dates
        names: Array = super().get_feature_names_out(input_features)
        return names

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

        Parameters
        ----------
        steps : int
            The number of rows to forecast.
        history : (T, n) array-like, optional
            The rows to go on from: at least 20, and more are better. The default is the last rows
            that `fit` was given, which a stream and a pickle do not have.
        %(forecast_options)s

        Returns
        -------
        Forecast
            The means and the intervals, dated if the history is.
        """
        model = self._get_model()
        request = Request.from_arguments(steps, level, seasons, allow_negative)
        return forecast_with_model(model, self._recent_rows, self.nan_policy, history, request)

    def as_fit(self, X: Data = None) -> ForecaFit:
        """Return the components as a `foreca.ForecaFit`, which prints, summarises and plots.

        Parameters
        ----------
        X : (m, n) array-like, optional
            The rows that are to be its series. The default is the last rows that were fitted, up
            to about a million cells, which a pickle does not keep.
        """
        model = self._get_model()
        series = self._recent_rows
        if X is not None:
            series = read_features(X, self.nan_policy, [REFIT_TO_FILL], like=model.labels)
            series = align_columns(series, model.labels).copy_rows(SERIAL)
        elif self._stream is not None:
            series = read_panel(np.concatenate(self._stream.waiting), "omit")
        if series is None:
            raise ValueError("a pickle does not store a ForeCA's rows: pass them, as in as_fit(X)")
        if not series.labels.pandas:
            model = replace(model, labels=replace(model.labels, pandas=False))
        return ForecaFit(model, series, model.transform(series))

    def save(self, path: str | PathLike[str], rows: bool = True) -> None:
        """Write the estimator to a file that `foreca.load` opens.

        .. versionadded:: 0.3.0

        Parameters
        ----------
        path : str or Path
            The file to write. An existing one is replaced only once the new one is whole.
        rows : bool
            False leaves out the rows that `forecast` goes on from. A stream is then saved as its
            result, and cannot be continued.
        """
        if type(self) is not ForeCA:
            raise TypeError(f"a saved file holds no code, so no {type(self).__name__}: use pickle")
        attributes = self._attributes_to_store()
        attributes.pop("_sklearn_version", None)
        recent_rows = getattr(self, "_recent_rows", None)
        if check_flag(rows, "rows"):
            if recent_rows is not None:
                attributes["_recent_rows"] = recent_rows.as_if_given_in_memory()
        elif attributes.get("_stream") is not None:
            attributes["_model"] = self._model_with_periods()
            attributes["_stream"] = None
        save_archive(StoredState(ESTIMATOR_KIND, FORMAT, attributes_to_state(attributes)), path)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """Pickle as a call of `load`. The model and the stream in the state see to themselves."""
        if type(self) is not ForeCA:
            return super().__reduce_ex__(protocol)
        return load, (ESTIMATOR_KIND, FORMAT, {}), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return attributes_to_state(self._attributes_to_store())

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes = state_to_attributes(state)
        super().__setstate__(attributes)
        if attributes.get("_stream") is not None and "_stream_params" not in attributes:  # 0.1.0
            self._stream_params = self._freeze_params()

    def __copy__(self) -> Self:
        """Return a shallow copy. Unlike a pickle, it keeps the recent rows."""
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = copy(self)
        twin.__dict__.update(deepcopy(vars(self), memo))
        return twin

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        return tags

    def __dir__(self) -> list[str]:
        """List the attributes that can be read, but none that would make a stream be solved.

        Notebooks and completers read every attribute that is listed.
        """
        names = list(object.__dir__(self))
        if getattr(self, "_model", None) is None:
            names = [
                name for name in names if not isinstance(getattr(ForeCA, name, None), property)
            ]
        return [name for name in names if name == "_repr_html_" or hasattr(self, name)]

    def _make_options(self, X: Data = None) -> FitOptions:
        """Check the parameters. With ``n_components="auto"``, `n_comp` is None until the test."""
        n_comp = None
        if isinstance(self.n_components, str):
            if self.n_components != "auto":
                raise ValueError(
                    f"n_components must be a number, None or 'auto', not {self.n_components!r}"
                )
        elif self.n_components is not None:
            n_comp = check_count(self.n_components, "n_components")
        return FitOptions.from_keywords(
            ForeCA,
            X,
            n_comp=n_comp,
            rank=self.rank,
            series_weights=self.series_weights,
            fs=self.fs,
            band=self.band,
            spectrum_control=self.spectrum,
            entropy_control={"prior_weight": self.prior_weight},
            algorithm_control={
                "type": self.algorithm,
                "num_starts": self.num_starts,
                "max_iter": self.max_iter,
                "tol": self.tol,
            },
            nan_policy=self.nan_policy,
            random_state=self._draw_seed(),
            n_jobs=self.n_jobs,
            progress=self.progress,
            other_keywords={} if self.nperseg is None else {"nperseg": self.nperseg},
            default_method="welch",
        )

    def _draw_seed(self) -> Seed:
        """Return `random_state`. By scikit-learn's convention, None is NumPy's global generator."""
        if self.random_state is None:
            return int(check_random_state(None).randint(2**31 - 1))
        return self.random_state

    def _freeze_params(self) -> dict[str, Any]:
        """Return the parameters as they are now. A stream is solved later, but by these."""
        params = {name: getattr(self, name) for name in _PARAMETERS}
        return params | {"spectrum": copy(self.spectrum), "random_state": self._draw_seed()}

    def _limit_to_significant(self, series: Panel, fitter: Fitter) -> Fitter:
        """Run the test, and return the fitter of the components that pass, at the tested rank."""
        test = compare_with_surrogates(series, fitter, self.n_surrogates, self.alpha)
        if test.n_forecastable == 0:
            message = (
                "no component is more forecastable than white noise, "
                "so transform() gives no columns"
            )
            warn(Diagnostic(Code.NOTHING_FORECASTABLE, message), UserWarning)
        return fitter.with_n_comp(test.n_forecastable).with_rank_curve(test.rank_curve)

    def _get_model(self) -> Model:
        """Return the model, after solving a stream that has had rows since it was last solved."""
        check_is_fitted(self)
        if self._model is None:
            self._model = self._solve_stream()
        return self._model

    def _solve_stream(self) -> Model:
        """Fit the sums of the stream."""
        assert self._stream is not None
        options = ForeCA(**self._stream_params)._make_options()
        options = replace(options, series_weights=self._stream_weights)
        labels = replace(get_series_labels(self), step=self._stream_step)
        with make_workers(self.n_jobs) as workers:
            fitter = Fitter(options, Preprocessor.from_options(options, labels), workers)
            model = fitter.fit_stream(self._stream, labels)
        if self._earlier_loadings is None:
            return model
        return model.with_signs_like(self._earlier_loadings)

    def _compute_scores(self, X: Data) -> Panel:
        """Check some rows against those that were fitted, and return their scores."""
        model = self._get_model()
        series = read_features(X, self.nan_policy, [REFIT_TO_FILL], like=model.labels)
        check_features(self, series)
        with make_workers(self.n_jobs) as workers:
            return model.transform(series, workers)

    def _find_periods(self) -> MainPeriods | None:
        """Return the components' main periods, or None for a `fit` that 0.1.0 pickled."""
        model = self._get_model()
        if model.main_periods is None and self._stream is not None:  # 0.1.0 did not look for them
            return self._solve_stream().main_periods
        if self._recent_rows is None:
            return model.main_periods
        return model.find_periods(self._recent_rows)

    def _model_with_periods(self) -> Model:
        """Return the model with the periods in it, so that it can do without the rows."""
        return replace(self._get_model(), main_periods=self._find_periods())

    def _attributes_to_store(self) -> dict[str, Any]:
        """Return the attributes without the recent rows."""
        attributes = dict(super().__getstate__())
        if attributes.pop("_recent_rows", None) is not None:
            attributes["_model"] = self._model_with_periods()
        return attributes


_PARAMETERS = ForeCA._get_param_names()  # reading the signature would slow each chunk of a stream


def _to_arrays(panel: Panel) -> SeriesData:
    """Return a panel's values without labels; in scikit-learn, `set_output` makes frames."""
    return panel.labels.to_tables(panel.rows.trials, as_frames=False)


def _check_same_rate(new_rate: float | None, fitted_rate: float | None) -> None:
    """Refuse rows at another sampling rate, where Omega and a band mean other things."""
    if new_rate is not None and fitted_rate is not None and new_rate != fitted_rate:
        raise ValueError(
            f"the fit has the sampling rate {fitted_rate:g}, but the new data have {new_rate:g}. "
            "Resample them"
        )
