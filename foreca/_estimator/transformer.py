"""The class `ForeCA`."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any, Self, SupportsIndex

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state

from .._analyses.significance import significance
from .._fit.fitter import Fitter
from .._fit.forecasting import forecast_from
from .._fit.model import Model
from .._fit.result import ForecaFit
from .._forecast.result import Forecast
from .._inputs.arguments import check_count, check_rank, generator, workers_for
from .._inputs.checks import check_times
from .._inputs.controls import (
    AlgorithmControl,
    Controls,
    EntropyControl,
    SpectrumControl,
    SpectrumLike,
)
from .._inputs.labels import Labels
from .._inputs.panel import Panel, aligned, read_panel
from .._measures.cycles import MOST_ROWS, Cycles, cycles_of
from .._measures.omega import panel_entropies
from .._messages import warn
from .._spectra.stream import WelchStream
from .._stored import FORMAT, load
from .._threads import SERIAL, Workers
from .._types import Array, Data, Rank, Seed
from .features import check_features, read_features, record_features, series_labels
from .fields import FittedFields

_RECENT_NUMBERS, _RECENT_ROWS = 1 << 20, 2000  # a fit keeps its last rows, up to the larger


class _CannotStreamError(ValueError, AttributeError):
    """An AttributeError too, so that scikit-learn does not take `partial_fit` to be on offer."""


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

    Examples
    --------
    >>> import foreca
    >>> returns = foreca.datasets.load_eu_stock_markets(returns=True)
    >>> model = foreca.ForeCA(2).fit(returns)
    >>> model.transform(returns).shape
    (1859, 2)
    """

    def __init__(
        self,
        n_components: int | str | None = None,
        *,
        rank: Rank = None,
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
        panel = read_features(X, self.nan_policy)
        with workers_for(self.n_jobs) as workers:
            if self.n_components == "auto":
                model = self._fit_significant(X, panel, workers)
            else:
                model = self._fitter(self._n_asked(), workers).fit(panel)
        record_features(self, panel)
        self._model: Model | None = model
        self._stream: WelchStream | None = None
        # For the periods, forecasts and plots. It is never pickled.
        recent = panel.last(max(_RECENT_NUMBERS // panel.labels.count, _RECENT_ROWS))
        self._recent: Panel | None = recent.detached(SERIAL)
        return self

    @property
    def partial_fit(self) -> Callable[..., Self]:
        """``partial_fit(X, y=None)`` takes the next rows of a stream, in chunks of any size.

        It keeps sums, not rows, and solves only when a result is asked for. A chunk that is
        refused leaves the stream as it was. Needs Welch's estimator and an `nperseg`.
        """
        given = (
            self.spectrum
            if isinstance(self.spectrum, dict)
            else getattr(self.spectrum, "__dict__", {})
        )
        if self.nperseg is None and given.get("nperseg") is None:
            raise _CannotStreamError(
                "partial_fit needs spectrum='welch' and an nperseg, since a stream's length is "
                "not known in advance: for example ForeCA(nperseg=1024)"
            )
        if self.n_components == "auto":
            raise _CannotStreamError(
                "partial_fit keeps no rows to test: n_components='auto' needs fit"
            )
        if self.rank == "auto":
            raise _CannotStreamError(
                'rank="auto" reads the rows several times, and partial_fit keeps none. Give a '
                "number, such as the rank_ that fit chooses on a part of the data"
            )
        return self._partial_fit

    def _partial_fit(self, X: Data, y: object = None) -> Self:
        panel = read_features(X, self.nan_policy, least_rows=0)
        if panel.lazy or len(panel.rows.trials) > 1:
            raise TypeError("partial_fit takes one table of consecutive rows; fit takes the others")
        stream = getattr(self, "_stream", None)
        if stream is not None:
            check_features(self, panel)
        with workers_for(self.n_jobs) as workers:
            fitter = self._fitter(self._n_asked(), workers)
            fitter.check(panel.labels.count)
            nperseg = check_count(fitter.controls.spectrum.nperseg, "nperseg")
            if stream is not None and stream.nperseg != nperseg:
                raise ValueError(f"the stream began with nperseg={stream.nperseg}, not {nperseg}")
            if stream is None:
                if self.__sklearn_is_fitted__():
                    warn("partial_fit begins a new stream, without the data that fit was given")
                record_features(self, panel)
                stream, self._recent = WelchStream.empty(nperseg), None
            if (times := panel.times[0]) is not None:
                check_times(times, panel.rows)
            self._stream, self._model = stream.extended(panel.rows.trials[0], workers), None
            self._stream_params = self._settled_params()
        return self

    def transform(self, X: Data) -> Data:
        """The components of `X`: an array, or one for each trial, or a lazy Dask array."""
        model = self._solved()
        panel = read_features(X, self.nan_policy)
        check_features(self, panel)
        with workers_for(self.n_jobs) as workers:
            return _unlabelled(model.scores(panel, workers))

    def inverse_transform(self, X: Data) -> Data:
        """The series that these components predict; exact when every component is kept."""
        mixing, mean = self.mixing_, self.mean_
        if self.n_components_ == 0 and np.shape(X)[1:] == (0,):
            return np.tile(mean, (len(X), 1))
        scores = read_panel(X, self.nan_policy)
        if scores.labels.count != self.n_components_:
            raise ValueError(
                f"X has {scores.labels.count} columns, but n_components_ is {self.n_components_}"
            )
        return _unlabelled(scores.mapped(lambda block: block @ mixing.T + mean, Labels(len(mean))))

    def score(self, X: Data, y: object = None) -> float:
        """The mean Omega of the components on `X`, or 0 if there are none.

        The yardstick is always Welch's estimator with its default segments and prior, whatever
        this estimator's own settings, so that a grid search compares like with like.
        """
        if self.n_components_ == 0:
            return 0.0
        panel = read_features(X, self.nan_policy)
        check_features(self, panel)
        with workers_for(self.n_jobs) as workers:
            scores, controls = (
                self._solved().scores(panel),
                (SpectrumControl("welch"), EntropyControl()),
            )
            entropies, _ = panel_entropies(scores, *controls, workers, same_gaps=True)
        return float(100 * (1 - entropies.mean()))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """``foreca0``, ``foreca1`` and so on. `input_features`, if given, are only checked."""
        check_is_fitted(self)
        if input_features is not None and list(input_features) == series_labels(self).names:
            input_features = None
        names: Array = super().get_feature_names_out(input_features)
        return names

    def forecast(self, steps: int, history: Data = None, level: float = 0.9) -> Forecast:
        """As `foreca.ForecaFit.forecast`. After `partial_fit` or a pickle it needs a `history`."""
        omit = self.nan_policy == "omit"
        return forecast_from(self._solved(), self._recent, steps, history, level, omit)

    def as_fit(self, X: Data = None) -> ForecaFit:
        """The components as a `foreca.ForecaFit`, which prints, summarises and plots.

        Its series and scores are those of `X`. By default they are the last rows that were fitted,
        up to about a million numbers, which a pickle does not keep.
        """
        model, panel = self._solved(), self._recent
        if X is not None:
            panel = aligned(read_features(X, self.nan_policy), model.labels).detached(SERIAL)
        elif self._stream is not None:
            panel = read_panel(np.concatenate(self._stream.waiting), "omit")
        if panel is None:
            raise ValueError("a pickle does not store a ForeCA's rows: pass them, as in as_fit(X)")
        if not panel.labels.pandas:
            model = replace(model, labels=replace(model.labels, pandas=False))
        return ForecaFit(model, panel, model.scores(panel))

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """Pickle by the public name. The model and the stream in the state see to themselves."""
        if type(self) is not ForeCA:
            return super().__reduce_ex__(protocol)
        return load, ("ForeCA", FORMAT, {}), self.__getstate__()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_model" in state:
            state = {"_recent": None, "_time_column": None, **state}
        super().__setstate__({"rank": None, **state})  # 0.1.0 had none of these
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
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags

    def __dir__(self) -> list[str]:
        # Notebooks and completers read every attribute that is listed, which would force a solve.
        waiting = getattr(self, "_model", None) is None
        return [
            name
            for name in object.__dir__(self)
            if not (waiting and isinstance(getattr(ForeCA, name, None), property))
            and (name == "_repr_html_" or hasattr(self, name))
        ]

    def _solved(self) -> Model:
        check_is_fitted(self)
        if self._model is None:
            assert self._stream is not None
            asked = ForeCA(**self._stream_params)
            with workers_for(self.n_jobs) as workers:
                fitter = asked._fitter(asked._n_asked(), workers)
                self._model = fitter.fit_stream(self._stream, series_labels(self))
        return self._model

    def _settled_params(self) -> dict[str, Any]:
        """A stream is solved later, but with the parameters that it was fed under."""
        params = {name: getattr(self, name) for name in _PARAMETERS}
        return params | {"spectrum": copy(self.spectrum), "random_state": self._seed()}

    def _seed(self) -> Seed:
        if self.random_state is None:
            return int(check_random_state(None).randint(2**31 - 1))
        return self.random_state

    def _cycles(self) -> Cycles | None:
        model = self._solved()
        if model.cycles is not None:
            return model.cycles
        if len(model.names) == 0:
            return Cycles(np.empty(0), np.empty(0, bool))
        if self._stream is not None:  # solved by 0.1.0, which did not look for them
            with workers_for(self.n_jobs) as workers:
                fitter = ForeCA(**self._stream_params)._fitter(len(model.names), workers)
                return fitter.fit_stream(self._stream, model.labels).cycles
        if self._recent is None:
            return None
        return cycles_of(model.scores(self._recent.last(MOST_ROWS)).rows)

    def _n_asked(self) -> int | None:
        if isinstance(self.n_components, str):
            raise ValueError(
                f"n_components must be a number, None or 'auto', not {self.n_components!r}"
            )
        return None if self.n_components is None else check_count(self.n_components, "n_components")

    def _controls(self) -> Controls:
        algorithm = {"type": self.algorithm, "num_starts": self.num_starts}
        return Controls.read(
            self.spectrum,
            {"prior_weight": self.prior_weight},
            {**algorithm, "max_iter": self.max_iter, "tol": self.tol},
            {} if self.nperseg is None else {"nperseg": self.nperseg},
        )

    def _fitter(self, n_comp: int | None, workers: Workers) -> Fitter:
        return Fitter(
            n_comp=n_comp,
            controls=self._controls(),
            rng=generator(self._seed()),
            workers=workers,
            progress=self.progress,
            rank=check_rank(self.rank),
        )

    def _fit_significant(self, X: Data, panel: Panel, workers: Workers) -> Model:
        controls = self._controls()
        test = significance(
            X,
            rank=self.rank,
            n_surrogates=self.n_surrogates,
            alpha=self.alpha,
            spectrum_control=controls.spectrum,
            entropy_control=controls.entropy,
            algorithm_control=controls.algorithm,
            nan_policy=self.nan_policy,
            random_state=self._seed(),
            n_jobs=self.n_jobs,
            progress=self.progress,
        )
        fitter = self._fitter(test.n_forecastable or 1, workers).following(test.rank_curve)
        model = replace(fitter.fit(panel), rank_curve=test.rank_curve)
        if test.n_forecastable:
            return model
        warn("no component is more forecastable than noise, so transform() gives no columns")
        return replace(model, components=model.components.first(0))


_PARAMETERS = ForeCA._get_param_names()  # reading the signature would slow each chunk of a stream


def _unlabelled(panel: Panel) -> Data:
    """In scikit-learn it is `set_output` that makes frames."""
    return replace(panel, indexes=[None] * len(panel.indexes)).to_user()
