"""The class `ForeCA`."""

from collections.abc import Callable
from copy import copy, deepcopy
from dataclasses import replace
from difflib import get_close_matches
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, Self, SupportsIndex

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state

from .._analyses.significance import tested
from .._arguments import check_count, check_flag, check_rank, make_workers, resolve_seed
from .._data.checks.times import check_times
from .._data.panel import Panel
from .._data.read import align_columns, read_panel, read_to_fit
from .._data.times.axis import TimeStep
from .._fit.fitter import Fitter
from .._fit.forecasting import REFIT, forecast_from
from .._fit.model import Model
from .._fit.result import ForecaFit
from .._forecast.result import Forecast
from .._measures.omega import panel_entropies
from .._measures.periods import MainPeriods
from .._messages import warn
from .._options.band import Band
from .._options.controls import (
    AlgorithmControl,
    Controls,
    EntropyControl,
    SpectrumControl,
    SpectrumLike,
)
from .._preprocess.weights import weighted
from .._spectra.stream import WelchStream
from .._spectra.tapers import band_slice
from .._spectra.units import resolve_band
from .._stored import FORMAT, load
from .._stored.archive.write import Stored, encode_archive
from .._stored.safe_write import write_files
from .._stored.states import picked
from .._threads import SERIAL, Workers
from .._types import Array, Data, Rank, Seed
from .features import (
    GAP_CURES,
    check_features,
    check_table,
    read_features,
    record_features,
    series_labels,
)
from .fields import FittedFields

_RECENT_NUMBERS, _RECENT_ROWS = 1 << 20, 2000  # a fit keeps its last rows, up to the larger
# What stands here for the keywords of `foreca`.
_OWN_NAMES = {"n_comp": "n_components", "spectrum_control": "spectrum", "seed": "random_state"}
_OWN_NAMES |= {"algorithm_control": "algorithm and its limits", "entropy_control": "prior_weight"}
P = ParamSpec("P")


class _NotOnOfferError(ValueError, AttributeError):
    """An AttributeError too, so that `hasattr` is False, which scikit-learn goes by."""


def _naming_its_keywords(init: Callable[P, None]) -> Callable[P, None]:
    """scikit-learn reads the signature, which must not end in ``**others``."""

    @wraps(init)
    def checking(*args: P.args, **keywords: P.kwargs) -> None:
        for name in keywords.keys() - _PARAMETERS:
            close = _OWN_NAMES.get(name) or " or ".join(get_close_matches(name, _PARAMETERS))
            advice = f"use {close}" if close else f"it has {', '.join(_PARAMETERS)}"
            raise TypeError(f"ForeCA has no parameter {name!r}: {advice}")
        init(*args, **keywords)

    return checking


class ForeCA(FittedFields, ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Forecastable Component Analysis, as a scikit-learn transformer.

    Rows are consecutive times, so split with `TimeSeriesSplit` and never shuffle.

    Parameters
    ----------
    n_components : int, "auto" or None
        None keeps as many as the rank allows. ``"auto"`` keeps those that pass
        `foreca.significance`, which may be none.
    rank : int, "auto" or None
        Search only this many principal components of the standardised series; None searches
        every direction. With few rows per series, use ``"auto"``, which chooses the number by
        cross-validation, and with it Welch's `nperseg` unless that is given.
        `partial_fit` needs a number or None.
    series_weights, fs, band : optional
        As in `foreca.foreca`.

        .. versionadded:: 0.3.0
    spectrum : str, dict or SpectrumControl
        The estimator; see `foreca.SpectrumControl`.
    nperseg : int, optional
        Rows in a Welch segment; about 3 sqrt(T) by default. `partial_fit` needs it.
    algorithm : {"accelerated", "EM"}
        The search; see `foreca.AlgorithmControl`.
    num_starts, max_iter, tol
        As in `foreca.AlgorithmControl`.
    prior_weight : float
        As in `foreca.EntropyControl`.
    n_surrogates, alpha
        Of the test behind ``n_components="auto"``.
    random_state : int, Generator, RandomState or None
        None draws from NumPy's global generator, which ``np.random.seed`` sets.
    nan_policy, n_jobs, progress
        As in `foreca.foreca`.

    Attributes
    ----------
    components_ : (n_components, n)
        ``transform(X) = (X - mean_) @ components_.T``.
    mixing_ : (n, n_components)
        ``inverse_transform(S) = S @ mixing_.T + mean_``.
    patterns_, correlations_ : (n, n_components)
        The regression of each series on the components, as in ``mixing_``, and their correlations.
    variance_share_, periods_ : (n_components,)
        As the fields of `foreca.ForecaFit`.
    mean_ : (n,)
        Of each series.
    omega_ : (n_components,)
        In percent, falling.
    n_components_ : int
        The number that were kept.
    rank_ : int
        The number of directions that were searched.
    rank_curve_ : RankCurve or None
        The cross-validation behind ``rank="auto"``.
    n_iter_ : int
        The most steps that any component took.
    n_features_in_, feature_names_in_
        Of every column. One of dates counts here, but is not among the n series.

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

    @_naming_its_keywords
    def __init__(
        self,
        n_components: int | str | None = None,
        *,
        rank: Rank = None,
        series_weights: Data = None,
        fs: float | None = None,
        band: Band | None = None,
        spectrum: SpectrumLike = "welch",
        nperseg: int | None = None,
        algorithm: str = "accelerated",
        num_starts: int = AlgorithmControl.num_starts,
        max_iter: int | None = None,
        tol: float | None = None,
        prior_weight: float = 1e-3,
        n_surrogates: int = 199,
        alpha: float = 0.05,
        nan_policy: str = "raise",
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
        """Find the components of `X`, in any form that `foreca.foreca` takes; `y` is ignored."""
        check_table(X)
        with make_workers(self.n_jobs) as workers:
            is_tested = self.n_components == "auto"
            fitter = self._fitter(None if is_tested else self._n_asked(), workers, X)
            panel = read_to_fit(
                X,
                self.nan_policy,
                GAP_CURES,
                weights=self.series_weights,
                rank=fitter.rank,
                may_be_lazy=fitter.controls.spectrum.method == "welch" and not is_tested,
            )
            model = (self._after_test(panel, fitter) if is_tested else fitter).fit(panel)
        record_features(self, panel)
        self._model: Model | None = model
        self._stream: WelchStream | None = None
        # For the periods, forecasts and plots. It is never pickled.
        panel = panel.ignore_series(model.labels.empty)
        recent = panel.last(max(_RECENT_NUMBERS // panel.labels.count, _RECENT_ROWS))
        self._recent: Panel | None = recent.copy_rows(SERIAL)
        return self

    @property
    def partial_fit(self) -> Callable[..., Self]:
        """``partial_fit(X, y=None)`` takes the next rows of a stream, in chunks of any size.

        It keeps sums, not rows, and solves only when a result is asked for. A chunk that is
        refused leaves the stream as it was. Needs Welch's estimator and an `nperseg`.
        """
        given = getattr(self.spectrum, "__dict__", self.spectrum)
        if self.nperseg is None and not (isinstance(given, dict) and given.get("nperseg")):
            raise _NotOnOfferError(
                "partial_fit needs spectrum='welch' and an nperseg, since a stream's length is "
                "not known in advance: for example ForeCA(nperseg=1024)"
            )
        for name in ("n_components", "rank"):
            if getattr(self, name) == "auto":
                raise _NotOnOfferError(
                    f'{name}="auto" reads the rows again, and partial_fit keeps none. Give a '
                    f"number, such as the {name}_ that fit chooses on a part of the data"
                )
        if self.nan_policy == "fill":
            raise _NotOnOfferError(
                "nan_policy='fill' reads the rows many times, and partial_fit keeps none. Pass "
                "nan_policy='omit', or use fit"
            )
        return self._partial_fit

    def _partial_fit(self, X: Data, y: object = None) -> Self:
        panel = read_features(X, self.nan_policy, 0, GAP_CURES[1:])
        if panel.lazy or len(panel.rows.trials) > 1:
            raise TypeError("partial_fit takes one table of consecutive rows; fit takes the others")
        stream = getattr(self, "_stream", None)
        if stream is not None:
            check_features(self, panel)
        with make_workers(self.n_jobs) as workers:
            fitter = self._fitter(self._n_asked(), workers, X)
            fitter.check(panel.labels.count)
            nperseg = check_count(fitter.controls.spectrum.nperseg, "nperseg")
            if stream is not None and stream.nperseg != nperseg:
                raise ValueError(f"the stream began with nperseg={stream.nperseg}, not {nperseg}")
            step: TimeStep | None = panel.labels.time_step if stream is None else self._stream_step
            control = resolve_band(fitter.controls.spectrum, step)
            band_slice(control, nperseg)  # to refuse one that is too narrow now, not at the end
            if stream is None:
                weights = weighted(panel.labels, self.series_weights, fitter.rank).weights
                if self.__sklearn_is_fitted__():
                    warn("partial_fit begins a new stream, without the data that fit was given")
                record_features(self, panel)
                stream, self._recent = WelchStream.empty(nperseg), None
                self._stream_weights: Array | None = weights
            check_times(panel)
            self._stream, self._model = stream.extend(panel.rows.trials[0], workers), None
            self._stream_params: dict[str, Any] = self._settled_params() | picked(
                control, "fs band"
            )
            self._stream_step: TimeStep | None = step
        return self

    @property
    def periods_(self) -> Array:
        if (cycles := self._cycles()) is None:
            raise _NotOnOfferError(
                "foreca 0.1.0 stored neither the periods nor the rows that they come from: "
                "fit again, or use as_fit(X).periods"
            )
        return cycles.periods / (self._solved().controls.spectrum.fs or 1)

    def transform(self, X: Data) -> Data:
        """The components of `X`: an array, or one for each trial, or a lazy Dask array."""
        return _unlabelled(self._scores(X))

    def inverse_transform(self, X: Data) -> Data:
        """The series that these components predict; exact when every component is kept."""
        if self.n_components_ == 0 and np.shape(X)[1:] == (0,):
            return np.tile(self.mean_, (len(X), 1))
        scores = read_panel(X, self.nan_policy.replace("fill", "omit"), GAP_CURES[1:])
        return _unlabelled(self._solved().series_of(scores))

    def score(self, X: Data, y: object = None) -> float:
        """The mean Omega of the components on `X`, or 0 if there are none.

        The yardstick is always Welch's estimator with its default segments and prior, whatever
        this estimator's own settings, so that a grid search compares like with like.
        Only the band is kept.
        """
        if self.n_components_ == 0:
            return 0.0
        scores, own = self._scores(X), self._solved().controls.spectrum
        controls = SpectrumControl("welch", fs=own.fs, band=own.band), EntropyControl()
        with make_workers(self.n_jobs) as workers:
            entropies, _ = panel_entropies(scores, *controls, workers, same_gaps=True)
        return float(100 * (1 - entropies.mean()))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """``foreca0``, ``foreca1`` and so on. `input_features`, if given, are only checked."""
        check_is_fitted(self)
        if input_features is not None and list(input_features) == series_labels(self).names:
            input_features = None
        return super().get_feature_names_out(input_features)

    def forecast(self, steps: int, history: Data = None, level: float = 0.9) -> Forecast:
        """As `foreca.ForecaFit.forecast`. After `partial_fit` or a pickle it needs a `history`."""
        return forecast_from(self._solved(), self._recent, self.nan_policy, steps, history, level)

    def as_fit(self, X: Data = None) -> ForecaFit:
        """The components as a `foreca.ForecaFit`, which prints, summarises and plots.

        Its series and scores are those of `X`. By default they are the last rows that were fitted,
        up to about a million numbers, which a pickle does not keep.
        """
        model, panel = self._solved(), self._recent
        if X is not None:
            panel = read_features(X, self.nan_policy, like=model.labels)
            panel = align_columns(panel, model.labels).copy_rows(SERIAL)
        elif self._stream is not None:
            panel = read_panel(np.concatenate(self._stream.waiting), "omit")
        if panel is None:
            raise ValueError("a pickle does not store a ForeCA's rows: pass them, as in as_fit(X)")
        if not panel.labels.pandas:
            model = replace(model, labels=replace(model.labels, pandas=False))
        return ForecaFit(model, panel, model.scores(panel))

    def save(self, path: str | PathLike[str], rows: bool = True) -> None:
        """Write the estimator to a file that `foreca.load` opens.

        .. versionadded:: 0.3.0

        Parameters
        ----------
        path : str or Path
        rows : bool
            False leaves out the rows that `forecast` goes on from. A stream is then saved as its
            result, and cannot be continued.
        """
        if type(self) is not ForeCA:
            raise TypeError(f"a saved file holds no code, so no {type(self).__name__}: use pickle")
        state = {key: x for key, x in self.__getstate__().items() if key != "_sklearn_version"}
        if not check_flag(rows, "rows") and state.get("_stream"):
            state |= {"_model": replace(self._solved(), cycles=self._cycles()), "_stream": None}
        elif rows and getattr(self, "_recent", None):
            state["_recent"] = self._recent and self._recent.in_memory()
        write_files({Path(path): encode_archive(Stored("ForeCA", FORMAT, state))})

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """Pickle by the public name. The model and the stream in the state see to themselves."""
        if type(self) is not ForeCA:
            return super().__reduce_ex__(protocol)
        return load, ("ForeCA", FORMAT, {}), self.__getstate__()

    def __copy__(self) -> Self:
        """Unlike a pickle, a copy keeps the recent rows."""
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = copy(self)
        twin.__dict__.update(deepcopy(vars(self), memo))
        return twin

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_model" in state:
            state = {
                "_recent": None,
                "_time_column": None,
                "_stream_step": None,
                "_stream_weights": None,
                **state,
            }
        later = dict.fromkeys(["rank", "series_weights", "fs", "band"])  # than 0.1.0
        super().__setstate__(later | state)
        if state.get("_stream") is not None and "_stream_params" not in state:
            self._stream_params = self._settled_params()

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if state.pop("_recent", None) is not None:
            state["_model"] = replace(self._solved(), cycles=self._cycles())
        return state

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        return tags

    def __dir__(self) -> list[str]:
        # Notebooks and completers read every attribute that is listed, which would force a solve.
        waiting = getattr(self, "_model", None) is None
        lazy = {name for name in dir(ForeCA) if isinstance(getattr(ForeCA, name), property)}
        names = [name for name in object.__dir__(self) if not (waiting and name in lazy)]
        return [name for name in names if name == "_repr_html_" or hasattr(self, name)]

    def _solved(self) -> Model:
        check_is_fitted(self)
        self._model = self._model or self._solved_stream()
        return self._model

    def _solved_stream(self) -> Model:
        assert self._stream is not None
        asked = ForeCA(**self._stream_params)
        with make_workers(self.n_jobs) as workers:
            fitter = asked._fitter(asked._n_asked(), workers)
            labels = replace(
                series_labels(self), step=self._stream_step, weights=self._stream_weights
            )
            return fitter.fit_stream(self._stream, labels)

    def _scores(self, X: Data) -> Panel:
        model = self._solved()
        panel = read_features(X, self.nan_policy, cures=[REFIT], like=model.labels)
        check_features(self, panel)
        with make_workers(self.n_jobs) as workers:
            return model.scores(panel, workers)

    def _settled_params(self) -> dict[str, Any]:
        """A stream is solved later, but with the parameters that it was fed under."""
        params = {name: getattr(self, name) for name in _PARAMETERS}
        return params | {"spectrum": copy(self.spectrum), "random_state": self._seed()}

    def _seed(self) -> Seed:
        if self.random_state is None:
            return int(check_random_state(None).randint(2**31 - 1))
        return self.random_state

    def _cycles(self) -> MainPeriods | None:
        model = self._solved()
        if model.cycles is None and self._stream is not None:  # 0.1.0 did not look for them
            return self._solved_stream().cycles
        return model.cycles if self._recent is None else model.cycles_in(self._recent)

    def _n_asked(self) -> int | None:
        if isinstance(count := self.n_components, str):
            raise ValueError(f"n_components must be a number, None or 'auto', not {count!r}")
        return None if count is None else check_count(count, "n_components")

    def _fitter(self, n_comp: int | None, workers: Workers, X: Data = None) -> Fitter:
        search = {"num_starts": self.num_starts, "max_iter": self.max_iter, "tol": self.tol}
        entropy, algorithm = {"prior_weight": self.prior_weight}, {"type": self.algorithm, **search}
        options: dict[str, Any] = {"fs": self.fs, "band": self.band}
        options |= {} if self.nperseg is None else {"nperseg": self.nperseg}
        controls = Controls.read(
            self.spectrum, entropy, algorithm, options, takes_band=True, data=X
        )
        seed, rank = resolve_seed(self._seed()), check_rank(self.rank)
        return Fitter(n_comp, controls, seed, workers, self.progress, rank)

    def _after_test(self, panel: Panel, fitter: Fitter) -> Fitter:
        test = tested(panel, fitter, None, self.n_surrogates, self.alpha)
        if not test.n_forecastable:
            warn("no component is more forecastable than noise, so transform() gives no columns")
        return replace(fitter, n_comp=test.n_forecastable).following(test.rank_curve)


_PARAMETERS = ForeCA._get_param_names()  # reading the signature would slow each chunk of a stream


def _unlabelled(panel: Panel) -> Data:
    """In scikit-learn it is `set_output` that makes frames."""
    return panel.labels.to_container(panel.rows.trials, as_frames=False)
